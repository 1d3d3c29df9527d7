import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from support import at_baseline, evaluate, ode, python_study, reference, sir, study_refusal

import gsa

EPIDEMIC = reference(lambda t, y: [-3e-4 * y[0] * y[1], 3e-4 * y[0] * y[1] - 0.1 * y[1]], 200, [999, 1]).sol


def weekly(t, window=7):
    return EPIDEMIC(np.maximum(t - window, 0))[0] - EPIDEMIC(t)[0]


@pytest.mark.parametrize("method", ["explicit", "stiff"])
def test_cumulative_and_weekly_cases_follow_the_susceptibles(method):
    t = np.linspace(0, 200, 101)
    study = {"solver": {"method": method}}
    assert at_baseline(sir(), "cumulative(beta*S*I/N)", 200, **study) == pytest.approx(weekly(t, 200), rel=2e-5)
    assert at_baseline(sir(), "cumulative(beta*S*I/N, 7)", 200, **study) == pytest.approx(weekly(t), rel=5e-5)


def test_a_window_works_inside_every_reduction():
    top = minimize_scalar(lambda t: -weekly(t), bounds=(20, 60), options={"xatol": 1e-9})
    t = np.linspace(0, 200, 20001)
    expected = {
        "peak({})": -top.fun,
        "peak_time({})": top.x,
        "final({})": weekly(200),
        "at({}, 3)": weekly(3),
        "at({}, 40.5)": weekly(40.5),
        "first_time({} > 100)": brentq(lambda t: weekly(t) - 100, 1, top.x),
        "integral({})": np.trapezoid(weekly(t), t),
        "final(cumulative({}))": np.trapezoid(weekly(t), t),
    }
    for form, value in expected.items():
        assert at_baseline(sir(), form.format("cumulative(beta*S*I/N, 7)"), 200) == pytest.approx(value, rel=2e-5)


def test_a_window_may_be_sampled_and_a_total_may_hold_a_reduction():
    outputs = {"a": "at(cumulative(beta*S*I/N, w), 50)", "b": "peak(cumulative(1, w))"}
    study = {"model": sir(w=7), "time": {"end": 100}, "outputs": outputs}
    found = evaluate(study, w=[1, 20, 80, -1]).values
    np.testing.assert_allclose(found[:3], [[weekly(50, w), w] for w in (1, 20, 80)], rtol=2e-5)
    assert np.isnan(found[3]).all()
    assert at_baseline(sir(), "cumulative(I/integral(I))", 100)[-1] == pytest.approx(1, rel=1e-5)


def test_a_window_follows_events_and_a_late_start():
    model = ode({"k": 1}, x=(1, 0)) | {"events": {"e": {"at": 0, "every": 4, "set": {"x": "x + k", "k": "-2*k"}}}}
    time = {"start": 2, "end": 11, "step": 3}  # x is 1 until 4, 2 until 8, and then 0
    assert at_baseline(model, "cumulative(x, 5)", time=time) == pytest.approx([0, 4, 9, 4])
    assert at_baseline(model, "peak(cumulative(x, 5))", time=time) == pytest.approx(9)


def test_a_python_model_adds_up_its_straight_lines():
    outputs = {"all": "cumulative(x)", "part": "final(cumulative(x, 1.5))"}
    study = python_study("def f(a, b, t):\n    return {'x': a*t}", time={"end": 4, "step": 1}, outputs=outputs)
    baseline = gsa.run(study).uncertainty.groupby("output").baseline.apply(list)
    assert baseline["all"] == pytest.approx([0, 0.25, 1, 2.25, 4])
    assert baseline["part"] == pytest.approx([0.25 * (16 - 2.5**2)])


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("cumulative(I, 0)", "length of time"),
        ("cumulative(I, S)", "length of time"),
        ("equilibrium(cumulative(I))", "no equilibrium"),
    ],
)
def test_faults(output, words):
    assert words in study_refusal({"time": {"end": 9}, "outputs": {"y": output}})
