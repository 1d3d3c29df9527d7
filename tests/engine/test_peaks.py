"""Plateaus, peaks at the start, and first_time."""

import numpy as np
import pytest
from support import evaluate, index, ode

import gsa

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])
LOGISTIC = ode({"r": 1}, x=(0.01, "r*x*(1 - x)"))
WAVE = ode({"level": 0.5}, x=(0, "cos(t)"))


def run(model, output, end, **study):
    return gsa.run({"model": model, "outputs": {"y": output}, "time": {"end": end}, **study})


@METHODS
@pytest.mark.parametrize("end", [60, 1e5])
def test_a_plateau_has_no_peak_time_and_no_indices_of_one(method, end):
    study = {"ranges": {"r": [0.5, 2]}, "prcc": {"samples": 30}, "local": {}, "solver": {"method": method}}
    result = run(LOGISTIC, "peak_time(x)", end, **study)
    assert result.uncertainty[["baseline", "median"]].isna().all(axis=None) and result.indices.value.isna().all()
    assert result.indices.note.str.contains("no distinct peak").all()
    (warning,) = result.warnings
    assert "no distinct peak" in warning and "30 of 30" in warning


def test_runs_that_peak_at_the_start_or_never_pass_are_counted():
    study = {"ranges": {"r": [-1, 3]}, "uncertainty": {"samples": 40}}
    model = ode({"r": 1}, x=(1, "(r - t)*x"))
    assert "at the start in 10 of 40 runs" in run(model, "peak_time(x)", 6, **study).uncertainty.note[0]
    (warning,) = run(model, "peak_time(x > exp(0.5))", 6, **study).warnings
    assert "20 of 40" in warning and "first_time" in warning


@METHODS
@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("first_time(x > level)", np.pi / 6),
        ("first_time(x < level)", 0),
        ("first_time(x > 0)", 0),
        ("first_time(x > 2, -level)", -0.5),
        ("first_time(level < x < level + 1e-6)", np.pi / 6),
        ("first_time((x > level)*(t > 3))", 13 * np.pi / 6),
        ("first_time((x > level)*(x > level + 1e-4))", np.arcsin(0.5001)),
        ("first_time(t >= 10)", 10),
        ("first_time(t <= 0)", 0),
        ("first_time(t^2 > 50)", np.sqrt(50)),
        ("first_time(x > peak(x)/2)", np.pi / 6),
        ("at(x, first_time(x < -level))", -0.5),
        ("first_time(x > 2, peak_time(x))", np.pi / 2),
    ],
)
def test_first_time_has_its_closed_form(method, output, expected):
    found = evaluate(
        {"model": WAVE, "time": {"end": 10}, "solver": {"method": method}, "outputs": {"y": output}}, level=[0.5]
    )
    assert found.values[0, 0] == pytest.approx(expected, abs=2e-5)


def test_first_time_has_local_indices_and_fails_where_it_never_comes():
    assert index(run(LOGISTIC, "first_time(x > 0.5)", 20, local={}), "elasticity").r == pytest.approx(-1, rel=1e-6)
    with pytest.raises(gsa.GsaError, match=r"never holds.*first_time\(I > 500, 365\)"):
        run(LOGISTIC, "first_time(x > 2)", 20)


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("first_time(x)", "needs a condition"),
        ("first_time(x > 1, x)", "vary"),
        ("first_time(x == 0.5, 20)", "'x' changes continuously"),
        ("first_time(x > 0 and t == 3, 20)", "'t' changes continuously"),
    ],
)
def test_first_time_refuses_what_is_no_condition_or_no_number(output, message):
    with pytest.raises(gsa.GsaError, match=message):
        run(LOGISTIC, output, 20)


def test_first_time_takes_an_equality_of_what_changes_in_jumps():
    model = {
        "parameters": {"closed": 0},
        "initial": {"x": 0},
        "equations": {"x": 2},
        "events": {"closure": {"when": "x > 5", "set": {"closed": 1}}},
    }
    outputs = {"closure": "first_time(closed == 1)", "third": "first_time(floor(x) == 3)"}
    result = gsa.run({"model": model, "time": {"end": 10}, "outputs": outputs})
    assert list(result.uncertainty.baseline) == pytest.approx([2.5, 1.5], rel=1e-6)


def test_a_peak_at_the_end_is_noted_with_its_count():
    study = {"ranges": {"*": "±10%"}, "uncertainty": {"samples": 100}}
    result = run(ode({"top": 5}, x=(0, "top - t")), "peak(x)", 5, **study)
    assert "the peak is at the end of the horizon in 50 of 100 runs" in result.uncertainty.note[0]
    assert run(ode({"top": 5}, x=(0, "top - t")), "peak(x)", 6, **study).warnings == []
