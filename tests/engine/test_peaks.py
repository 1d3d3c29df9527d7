"""Plateaus, peaks at the start, and first_time."""

import numpy as np
import pytest
from support import at_baseline, evaluate, index, ode, write

import gsa
from gsa.engine.status import FAILURE, Status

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


def test_only_the_runs_that_level_off_lose_their_peak_time():
    model = ode({"damping": 1}, x=(0, "v"), v=(0, "1 - x - damping*v"))
    outputs = {"when": "peak_time(x)", "height": "peak(x)"}
    outcome = evaluate({"model": model, "time": {"end": 200}, "outputs": outputs}, damping=[1, 3])
    assert outcome.values[0, 0] == pytest.approx(2 * np.pi / np.sqrt(3), rel=1e-5)
    assert outcome.status[1, 0] & FAILURE == Status.NO_DISTINCT_PEAK
    assert outcome.values[1, 1] == pytest.approx(1, rel=1e-5)


@METHODS
@pytest.mark.parametrize(("x", "when"), [("min(x, 0.5)", np.log(99)), ("x > 0.5", np.log(99)), ("min(t, 3)", 3)])
def test_a_value_that_arrives_at_a_constant_keeps_its_time(method, x, when):
    assert at_baseline(LOGISTIC, f"peak_time({x})", 500, solver={"method": method}) == pytest.approx(when, rel=1e-5)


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


@METHODS
def test_a_threshold_that_is_barely_passed_is_found(method):
    level = 1 - np.logspace(-4, -1, 20)
    solver = {"method": method, "rtol": 1e-8}
    study = {"model": WAVE, "time": {"end": 300}, "solver": solver, "outputs": {"y": "first_time(x > level)"}}
    np.testing.assert_allclose(evaluate(study, level=level).values[:, 0], np.arcsin(level), rtol=1e-5)


def test_first_time_has_local_indices_and_fails_where_it_never_comes():
    assert index(run(LOGISTIC, "first_time(x > 0.5)", 20, local={}), "elasticity").r == pytest.approx(-1, rel=1e-6)
    with pytest.raises(gsa.GsaError, match=r"never holds.*first_time\(I > 500, 365\)"):
        run(LOGISTIC, "first_time(x > 2)", 20)


@pytest.mark.parametrize(
    ("output", "message"), [("first_time(x)", "needs a condition"), ("first_time(x > 1, x)", "vary")]
)
def test_first_time_refuses_what_is_no_condition_or_no_number(output, message):
    with pytest.raises(gsa.GsaError, match=message):
        run(LOGISTIC, output, 20)


def test_a_python_model_has_first_times_between_its_points_and_plateaus(tmp_path):
    source = "import numpy as np\ndef f(t, k):\n    return {'x': k*t, 'y': 1 - np.exp(-t), 'flag': 1.0*(t > 6.5)}\n"
    expected = {
        "first_time(x > 5)": 2.5,
        "first_time(4.2 < x < 4.4)": 2.1,
        "first_time((x > 1)*(t > 7.25))": 7.25,
        "first_time(x >= 0)": 0,
        "first_time(flag)": 7,
        "first_time(x > 1000, 99)": 99,
        "peak_time(min(x, 8))": 4,
        "peak_time(y)": np.nan,
    }
    model = {"function": f"{write(str(tmp_path / 'sim.py'), source)}:f", "parameters": {"k": 2}}
    result = gsa.run({"model": model, "time": {"end": 30, "step": 1}, "outputs": {name: name for name in expected}})
    np.testing.assert_allclose(result.uncertainty.baseline, list(expected.values()))
