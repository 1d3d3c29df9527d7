from pathlib import Path

import numpy as np
import pytest
from fuzzing import FULL_STUDY, assert_read_or_refused, mutated
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KENYA_CLIMATE, algebraic, index, sir, study_refusal, write

import gsa
from gsa.analyses import ANALYSES


def test_a_place_has_the_numbers_of_a_study_set_to_that_place():
    grid = {"T": {"min": 20, "max": 30, "points": 3}, "R": {"min": 50, "max": 200, "points": 4}}
    place = (
        gsa.run(KENYA_CLIMATE | {"map": {"grid": grid, "samples": 300}})
        .map.query("T == 25 and R == 200")
        .set_index("output")
    )
    ranges = {name: "±10%" for name in gsa.load_model("kenya_climate").parameters if name not in grid}
    alone = gsa.run(
        KENYA_CLIMATE | {"set": {"delta_v": 0, "T": 25, "R": 200}, "ranges": ranges, "prcc": {"samples": 300}}
    )
    columns = ["baseline", "mean", "q025", "median", "q975"]
    np.testing.assert_allclose(
        place[columns], alone.uncertainty.set_index("output").loc[["R0", "risk"], columns], rtol=1e-12
    )
    assert index(alone, "prcc", "R0").abs().idxmax() == place.top_parameter.R0


def test_an_undefined_or_missing_place_is_empty_and_the_rest_go_on():
    write("sites.csv", "Name;note;X;code\n=a;n;4,5;007\nb;n;-1;008\nc;n;;009\n")
    study = algebraic("k*sqrt(x)", {"k": [0, 2]}, map={"sites": "sites.csv"}) | {
        "model": {"parameters": {"k": 1, "x": -1}}
    }
    gsa.run(study, "out")
    table = gsa.load("out").map
    assert table.columns[:7].tolist() == ["scenario", "output", "Name", "note_", "x", "code", "baseline"]
    assert table.loc[0, ["Name", "code", "top_parameter"]].tolist() == ["=a", "007", "k"]
    assert table["mean"].tolist() == pytest.approx([4.5**0.5, np.nan, np.nan], rel=1e-3, nan_ok=True)
    assert table.note.tolist() == ["", "left empty: the value is not finite", "the value of x is missing"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"map": {"grid": {"N": {"min": 1, "max": 2}}}, "scenarios": {"a": {"N": 3}}}, "would do nothing"),
        ({"map": {}}, "exactly one of"),
        ({"map": {"grid": {"beta": {"min": 0, "max": 1}}}}, "takes its value from the map"),
    ],
)
def test_bad_maps_are_refused(change, words):
    assert words in study_refusal(change)


@pytest.mark.skipif("control" not in ANALYSES, reason="needs optimal control too")
def test_a_study_cannot_have_a_map_and_a_control():
    both = {"map": {"grid": {"N": {"min": 1, "max": 2}}}, "control": {"bounds": {"gamma": [0, 1]}, "cost": "I"}}
    assert "[map] or [control], not both" in study_refusal(both | {"time": {"end": 1}})


@settings(max_examples=400)
@given(st.data())
def test_any_damage_gives_a_map_or_our_error(data):
    study = FULL_STUDY | {"map": {"grid": {"I0": {"min": 1, "max": 2, "points": 2}}, "samples": 4}}
    assert_read_or_refused(mutated(study, data.draw))


def test_a_study_without_a_map_has_an_empty_one():
    result = gsa.run({"model": sir()})
    assert result.map.empty and "top_parameter" in result.map and result.rasters == {}


def test_the_example_comes_with_the_model_that_its_model_extends(cli):
    assert cli("example", "kenya_climate")[0] == 0 and Path("models/kenya.toml").exists()
