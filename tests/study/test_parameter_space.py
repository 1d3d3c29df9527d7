import json
from pathlib import Path

import numpy as np
import pytest
from support import AGES, aged, at_baseline, index, study_refusal, write

import gsa

WEIGHTS = {
    "dimensions": {"age": AGES},
    "parameters": {"w": {"over": "age", "value": [1, 10, 100]}, "k": 2},
    "definitions": {"y": "k*sum(w)"},
}


def test_a_relative_range_is_one_factor_and_local_indices_treat_it_so():
    result = gsa.run({"model": WEIGHTS, "ranges": {"*": "±20%"}, "local": {}, "uncertainty": {"samples": 50}})
    samples = result.samples
    assert samples.w.between(0.8, 1.2).all() and samples.w.std() > 0.1
    np.testing.assert_allclose(samples.y, 111 * samples.w * samples.k)
    assert index(result, "elasticity").to_dict() == pytest.approx({"w": 1, "k": 1})


def test_each_element_may_have_its_own_range():
    ranges = {"w[*]": "±20%", "w[1]": [0, 200]}
    result = gsa.run({"model": WEIGHTS, "ranges": ranges, "sobol": {"samples": 2048}, "local": {}})
    widths = np.array([200, 4, 40])
    names = [f"w[{age}]" for age in AGES]
    assert index(result, "S1")[names].tolist() == pytest.approx(widths**2 / sum(widths**2), abs=0.002)
    assert index(result, "derivative").to_dict() == pytest.approx(dict.fromkeys(names, 2) | {"k": 111})


def test_an_element_with_a_range_leaves_the_factor_and_scenarios_follow_both():
    scenarios = {"a": {}, "b": {"w": "2*w", "w[elder]": "w[child]"}, "c": {"w": 5}, "d": {"w[child]": [7, 8]}}
    study = {"model": WEIGHTS, "ranges": {"w": "±50%", "w[adult]": [20, 30]}, "scenarios": scenarios}
    samples = gsa.run(study | {"uncertainty": {"samples": 20}}).samples
    a, b, c, d = (samples[samples.scenario == name] for name in scenarios)
    np.testing.assert_allclose(a.y / 2, 101 * a.w + a["w[adult]"])
    np.testing.assert_allclose(b.y / 2, 3 * b.w + 2 * b["w[adult]"])
    np.testing.assert_allclose(c.y / 2, 10 * c.w + 5)
    np.testing.assert_allclose(d.y / 2, 100 * d.w + d["w[adult]"] + d["w[child]"])


def test_set_and_combinations_take_arrays_and_elements():
    assert at_baseline(WEIGHTS, "y", set={"w[2]": 7, "w": 1}) == 18
    assert at_baseline(WEIGHTS, "y", set={"w": [3, 2, 1]}) == 12
    assert at_baseline(WEIGHTS, "y", combinations={"w": 2, "k": 3}).tolist() == [0, 0, 0, 18]
    assert gsa.load_model(aged()).r0(C=1, gamma=0.1) == pytest.approx(1.5)


def test_a_table_of_ranges_and_a_map_name_elements():
    write("r.csv", "parameter,range\nw,±10%\nw[elder],50-150\n")
    write("sites.csv", "place,w[child]\na,1000\nb,2000\n")
    result = gsa.run({"model": WEIGHTS, "ranges": "r.csv", "map": {"sites": "sites.csv"}})
    assert result.manifest["sampled"] == ["w", "w[elder]"]
    assert result.map.baseline.tolist() == [2220, 4220]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ranges": {"w": [0.8, 1.2]}}, "of a factor or of values"),
        ({"ranges": {"w[teen]": "±5%"}}, "not a label of age"),
        ({"ranges": {"k[1]": "±5%"}}, "no parameter 'k[1]'"),
        ({"set": {"w[4]": 1}}, "out of range"),
        ({"set": {"w": [1, 2]}}, "3 groups"),
        ({"scenarios": {"s": {"k": "w"}}}, "sum(w)"),
        ({"outputs": {"z": "w"}}, "sum(w)"),
        ({"outputs": {"z[i in ages]": "w[i]"}}, "unknown dimension"),
    ],
    ids=str,
)
def test_faults(change, words):
    assert words in study_refusal({"model": WEIGHTS, "ranges": {}} | change)


def test_a_submitted_study_keeps_the_tables_that_it_had(cli, monkeypatch):
    monkeypatch.setattr("gsa.execution.slurm.shutil.which", lambda name: name)
    monkeypatch.setattr("gsa.execution.slurm._sbatch", lambda *arguments: "1")
    write("w.csv", "1\n10\n")
    write("s.csv", "date,s\n2020-01-01,1\n2020-01-03,3\n")
    write(
        "study.toml",
        '[model]\norigin = 2020-01-01\ntime_unit = "day"\ndimensions = { n = 2 }\nseries.s.table = "s.csv"\n'
        'parameters.w = { over = "n", table = "w.csv" }\n[time]\nend = 2\n[outputs]\ny = "sum(w)*integral(s)"\n',
    )
    assert cli("submit", "study.toml", "--shards", 1)[0] == 0
    write("w.csv", "5\n5\n")
    Path("s.csv").unlink()
    (frozen,) = Path("results").rglob("*.frozen")
    assert "table" not in json.dumps(json.loads(frozen.read_text())["study"])
    assert gsa.run(frozen).uncertainty.baseline[0] == pytest.approx(44)
