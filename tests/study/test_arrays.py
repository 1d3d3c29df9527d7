"""The names of arrays and their elements, wherever a study or a command takes a parameter."""

from pathlib import Path

import numpy as np
import pytest
from support import aged, at_baseline, index, study_refusal, write

import gsa

SUMS = {"model": aged(), "outputs": {"y": "gamma[child] + 10*gamma[adult] + C[child, adult]"}}


@pytest.mark.parametrize("name", ["gamma", "rates"])
def test_a_group_of_sobol_may_name_an_array_or_a_row(name):
    ranges = {"gamma[*]": [0, 1], "C[child, *]": [0, 10]}
    sobol = {"samples": 1024, "groups": {name: ["gamma"], "row": ["C[1, *]"]}}
    found = index(gsa.run(SUMS | {"ranges": ranges, "sobol": sobol}), "ST")
    assert found.to_dict() == pytest.approx({name: 101 / 201, "row": 100 / 201}, abs=0.02)


def test_a_factor_that_would_do_nothing_is_refused():
    each = {"gamma[*]": "±20%"}
    assert "would do nothing" in study_refusal(SUMS | {"ranges": each | {"gamma": "±50%"}})
    assert "would do nothing" in study_refusal(SUMS | {"ranges": each, "scenarios": {"wide": {"gamma": "±50%"}}})


def test_a_scenario_takes_a_list_of_values():
    scenarios = {"a": {"gamma": [1, 2, 3], "gamma[adult]": "2*q", "C": np.ones((3, 3))}}
    assert at_baseline(aged(), SUMS["outputs"]["y"], scenarios=scenarios) == pytest.approx(3)


def test_a_map_takes_any_spelling_of_an_element():
    write("s.csv", 'gamma[2],"C[child, adult]"\n1,100\n2,200')
    assert gsa.run(SUMS | {"map": {"sites": "s.csv"}}).map.baseline.tolist() == pytest.approx([110.2, 220.2])
    grid = {"C[1, 2]": {"min": 0, "max": 1, "points": 2}}
    assert gsa.run(SUMS | {"map": {"grid": grid}}).map.baseline.tolist() == pytest.approx([1.7, 2.7])


@pytest.mark.parametrize("heading", ["gamma", "gamma[*]", "gamma[adlt]"])
def test_a_column_of_sites_that_names_no_one_element_is_refused(heading):
    write("s.csv", f"q,{heading}\n1,2\n3,4")
    assert "one element of the array 'gamma'" in study_refusal(SUMS | {"ranges": {}, "map": {"sites": "s.csv"}})


def test_elements_do_not_crowd_other_outputs_out_of_a_map(cli):
    write(
        "s.toml",
        """model = { dimensions = { age = 20 }, parameters = { q = 1 } }
        outputs = { "each[i in age]" = "i*q", whole = "q" }
        map = { grid = { q = { min = 1, max = 2, points = 2 } } }""",
    )
    assert "whole runs from 1 to 2" in cli("run", "s.toml", "--no-figures")[1]


def test_a_warning_names_the_array_for_its_elements():
    study = {"model": aged(), "ranges": {"q": "±20%", "gamma": "±20%"}, "outputs": {"y[i in age]": "q/gamma[i]"}}
    warnings = gsa.run(study | {"prcc": {"samples": 12}}).warnings
    assert any("too small" in warning and "for 3 elements of 'y'" in warning for warning in warnings)


def test_a_comma_in_brackets_does_not_split_the_names_of_a_command(cli):
    rows = "".join(f"{a},{b},{a + b}\n" for a, b in np.random.default_rng(0).random((40, 2)))
    write("runs.csv", '"C[child,adult]",q,"y[a,b]"\n' + rows)
    names = ["--inputs", "C[child,adult], q", "--outputs", "y[a,b]"]
    assert cli("analyze", "runs.csv", *names, "--out", "out", "--no-figures")[0] == 0
    assert set(gsa.load(Path("out")).indices.parameter) == {"C[child,adult]", "q"}


def test_each_element_may_be_a_control():
    """With x' = -u and the cost x + w*u², the best u is (1 - t)/2w, and the cost is -1/12w."""
    model = {
        "dimensions": {"g": 2},
        "parameters": {"u": {"over": "g", "value": 0}, "w": {"over": "g", "value": [1, 2]}},
        "initial": {"x[i in g]": 0},
        "equations": {"x[i in g]": "-u[i]"},
    }
    control = {"bounds": {"u[*]": [0, 1]}, "cost": "sum(x + w*u^2)"}
    result = gsa.run({"model": model, "time": {"end": 1}, "control": control})
    assert result.strategies.cost.item() == pytest.approx(-1 / 12 - 1 / 24, rel=1e-5)


def test_an_array_that_a_scenario_fixes_gets_one_warning():
    study = SUMS | {"ranges": {"gamma[*]": [0.1, 0.3]}, "scenarios": {"a": {}, "b": {"gamma": 0.4}}}
    (warning,) = (warning for warning in gsa.run(study).warnings if "fixes" in warning)
    assert """write 'gamma[child]' = "2*gamma[child]".""" in warning
