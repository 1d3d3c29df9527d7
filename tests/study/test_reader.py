import pytest
from fuzzing import FULL_STUDY, assert_read_or_refused, mutated
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ode, sir, study_refusal

import gsa


def test_defaults():
    assert gsa.run({"model": sir(), "time": {"end": 5}}).uncertainty.groupby("output", sort=False).size().to_dict() == {
        "R0": 1, "R0 > 1": 1, "S": 101, "I": 101, "R": 101
    }  # fmt: skip
    assert len(gsa.run({"model": sir(), "ranges": {"beta": "±5%"}, "sobol": {"samples": 8}}).samples) == 16
    assert (
        len(gsa.run({"model": sir(), "ranges": {"beta": "±5%"}, "prcc": {}, "pawn": {"samples": 1e2}}).samples) == 100
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model": "nowhere.toml"}, "there is no model"),
        ({"sobel": {}}, "Did you mean 'sobol'"),
        ({"prcc": {"sample": 5}}, "Did you mean 'samples'"),
        ({"prcc": {"samples": "many"}}, "whole number"),
        ({"prcc": {"samples": 3}}, "too few"),
        ({"prcc": {"samples": 10**12}}, "limit"),
        ({"prcc": {"samples": 50}, "pawn": {"samples": 60}}, "one Latin hypercube"),
        ({"prcc": {}, "ranges": {}}, "needs parameters that vary"),
        ({"morris": {"levels": 3}}, "even"),
        ({"sobol": {"groups": {"g": ["gamma"]}}}, "has no range"),
        ({"seed": -1}, "greater than or equal to 0"),
        ({"on_failure": "skip"}, "'stop' or 'drop'"),
        ({"time": {"end": 0}}, "after start"),
        ({"time": {"end": 1, "step": 1e-9}}, "at most 100,000 points"),
        ({"solver": {"rtol": 0}}, "greater than"),
        ({"model": {"initial": {"x": 1}, "equations": {"dx/dt": "-x"}}}, 'Write x = "..."'),
        ({"model": ode(x=(1, "-x")), "ranges": {}}, "nothing to compute"),
    ],
)
def test_bad_studies_are_refused(change, words):
    assert words in study_refusal(change)


@settings(max_examples=400)
@given(st.data())
def test_any_damage_gives_a_study_or_our_error(data):
    assert_read_or_refused(mutated(FULL_STUDY, data.draw))
