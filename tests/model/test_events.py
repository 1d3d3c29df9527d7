from datetime import date

import pytest
from support import at_baseline, model_refusal, ode, sir, study_refusal

import gsa


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({}, "either at or when"),
        ({"at": 1, "when": "I > 1"}, "either at or when"),
        ({"at": []}, "no times"),
        ({"at": "I"}, "parameters only"),
        ({"at": "1/0"}, "no finite value"),
        ({"at": "2020-03-01"}, "origin"),
        ({"when": "t >= 2021-10-13"}, "the date 2021-10-13"),
        ({"when": "t >= 2021/03/13"}, "the date 2021/03/13"),
        ({"at": 1, "every": "2021-01-03"}, "the date 2021-01-03"),
        ({"at": 1, "delay": date(2021, 1, 3)}, "the date 2021-01-03"),
        ({"at": 1, "every": 0}, "above 0"),
        ({"at": 1, "every": "gamma", "set": {"gamma": 1}}, "cannot lay out"),
        ({"at": 1, "delay": -1}, "negative"),
        ({"at": 1, "at_start": False}, "goes with when"),
        ({"when": "I > 1", "every": 2}, "goes with at"),
        ({"when": "I"}, "not a condition"),
        ({"when": "I == 500"}, "changes continuously"),
        ({"when": "peak(I) > 1"}, "[outputs]"),
        ({"at": 1, "set": {}}, "set"),
        ({"at": 1, "set": {"gama": 1}}, "Did you mean 'gamma'"),
        ({"at": 1, "set": {"all": 1}}, "cannot be set"),
        ({"at": 1, "evry": 2}, "Did you mean 'every'"),
    ],
    ids=str,
)
def test_bad_events_are_refused(event, words):
    model = sir() | {"definitions": {"all": "S + I + R"}, "events": {"e": {"set": {"S": 0}} | event}}
    assert words in model_refusal(model)


def test_a_parameter_that_is_set_starts_from_its_value_in_each_scenario():
    model = ode({"k": 1}, x=("k", "k")) | {"events": {"e": {"at": 1, "set": {"k": "3*k"}}}}
    study = {"time": {"end": 2, "step": 1}, "scenarios": {"double": {"k": "2*k"}}}
    assert at_baseline(model, "k", **study).tolist() == [2, 6, 6]
    assert at_baseline(model, "x", **study) == pytest.approx([2, 4, 10])


def test_each_group_may_have_its_own_event():
    model = {
        "dimensions": {"patch": 3},
        "parameters": {"k": {"over": "patch", "value": [1, 2, 4]}, "c": {"over": "patch", "value": 1}},
        "initial": {"x": 0},
        "equations": {"x[p in patch]": "c[p]*k[p]"},
        "events": {
            "full[p in patch]": {"when": "x[p] > 6", "set": {"k[p]": 0}},
            "halve": {"at": 2, "set": {"c": "c/2"}},
        },
    }
    assert at_baseline(model, "final(x[1] + 10*x[2] + 100*x[3])", 4) == pytest.approx(3 + 60 + 600)


def test_control_is_refused_with_events():
    model = sir() | {"events": {"e": {"at": 1, "set": {"S": 0}}}}
    control = {"bounds": {"gamma": [0, 1]}, "cost": "I"}
    assert "through its events" in study_refusal({"model": model, "time": {"end": 9}, "control": control})


def test_a_target_that_does_not_exist_is_reported_in_a_study_with_a_series():
    model = sir() | {"series": {"r": {"times": [0, 9], "values": [1, 2]}}, "events": {"e": {"at": 1, "set": {"z": 1}}}}
    assert "'z' is not a state" in study_refusal({"model": model, "time": {"end": 5}})


@pytest.mark.parametrize(
    ("event", "study", "words"),
    [
        ({"at": [1, 7]}, {}, "before the start"),
        ({"at": "day"}, {}, "no time before the end"),
        ({"at": "day"}, {"ranges": {"day": [6, 30]}}, ""),
        ({"at": "day"}, {"scenarios": {"never": {}, "soon": {"day": 6}}}, ""),
        ({"at": 5}, {}, ""),
        ({"at": 10}, {}, ""),
        ({"when": "t > 1"}, {}, ""),
    ],
    ids=str,
)
def test_an_event_outside_the_horizon_gets_a_warning(event, study, words):
    model = ode({"day": 20}, x=(1, "-x")) | {"events": {"dose": event | {"set": {"x": "x + 1"}}}}
    result = gsa.run({"model": model, "time": {"start": 5, "end": 10}, **study})
    found = [warning for warning in result.warnings if "dose" in warning]
    assert [words in warning for warning in found] == [True] * bool(words)
