"""Taylor's method, which `method = "auto"` chooses for smooth systems."""

import numpy as np
import pytest
from fuzzing import SMOOTH_EXPRESSION
from hypothesis import given, settings
from scipy.special import erf
from support import at_baseline, evaluate, ode, reference, sir, value_of

import gsa
from gsa.engine import augmented
from gsa.engine.solver.workspace import DORMAND_PRINCE, ROSENBROCK, TAYLOR

TIGHT = {"rtol": 1e-11}


@pytest.fixture
def methods(monkeypatch):
    """Those that the solver is called with."""
    called, integrate = [], augmented.integrate
    monkeypatch.setattr(
        augmented, "integrate", lambda task, *rest: (called.append(task.method), integrate(task, *rest))
    )
    return called


@pytest.mark.parametrize("order", [4, 7])
def test_the_method_has_the_order_that_it_is_given(order, methods, monkeypatch):
    monkeypatch.setattr(augmented, "taylor_order", lambda *_: order)
    monkeypatch.setattr(augmented.AugmentedSystem, "taylor_below", 1.0)
    # The solver stops at each switch, so a condition that changes nothing fixes its step.
    model = ode({"h": 1}, x=(1, "x + 0*(mod(t, h) < 0)"))
    study = {"model": model, "time": {"end": 100}, "outputs": {"x": "at(x, 1.5)"}, "solver": {"rtol": 0.1}}
    steps = np.array([1 / 4, 1 / 8, 1 / 16]) * 0.75
    errors = np.abs(evaluate(study, h=steps).values[:, 0] - np.exp(1.5))
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.2)
    assert methods == [TAYLOR]


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("x^y + 2^x + x^p + x^-2 + y^3", lambda t, x, y: x**y + 2**x + x**0.7 + x**-2 + y**3),
        (
            "sqrt(x) + log(y) + log10(x + y) + exp(-x*y)",
            lambda t, x, y: x**0.5 + np.log(y) + np.log10(x + y) + np.exp(-x * y),
        ),
        (
            "sin(x*t) + cos(y) + tan(y/3) + 1/(1 + t)",
            lambda t, x, y: np.sin(x * t) + np.cos(y) + np.tan(y / 3) + 1 / (1 + t),
        ),
        ("asin(y/3) + 2*acos(y/4) + atan(x)", lambda t, x, y: np.arcsin(y / 3) + 2 * np.arccos(y / 4) + np.arctan(x)),
        ("sinh(y) + cosh(y) + tanh(x) + erf(x - y)", lambda t, x, y: np.exp(y) + np.tanh(x) + erf(x - y)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_each_function_follows_scipy(text, rate, methods):
    model = ode({"p": 0.7}, x=(1, f"0.1*({text}) - x"), y=(1.5, "-x*y/(1 + y)"))
    truth = reference(lambda t, z: [0.1 * rate(t, *z) - z[0], -z[0] * z[1] / (1 + z[1])], 3, [1, 1.5], rtol=1e-13)
    assert at_baseline(model, "x", 3, solver=TIGHT) == pytest.approx(truth.sol(np.linspace(0, 3, 101))[0], rel=1e-10)
    assert set(methods) == {TAYLOR}


@settings(max_examples=10)
@given(SMOOTH_EXPRESSION)
def test_any_smooth_rate_follows_scipy(text):
    model = ode(x=(0.3, f"tanh({text})"), y=(-1.1, "x"))
    truth = reference(lambda t, z: [np.tanh(value_of(text, x=z[0], y=z[1])), z[0]], 0.5, [0.3, -1.1]).y[0, -1]
    study = {"model": model, "time": {"end": 0.5}, "outputs": {"x": "final(x)"}, "solver": TIGHT}
    assert evaluate(study, unused=[0]).values[0, 0] == pytest.approx(truth, abs=1e-9)


def test_coefficients_that_vanish_by_chance_do_not_fool_it(methods, monkeypatch):
    monkeypatch.setattr(augmented.AugmentedSystem, "taylor_below", 1.0)
    model = ode(x=(0, 1), y=(1, "x^8*x^8*x^8"))
    assert at_baseline(model, "final(y)", 2, solver=TIGHT) == pytest.approx(1 + 2**25 / 25, rel=1e-10)
    assert set(methods) == {TAYLOR}


@pytest.mark.parametrize("ramp", ["tanh({})", "erf({})", "(2/(1 + exp(-{})) - 1)"])
def test_it_finds_a_short_window_between_two_ramps(ramp, methods):
    window = f"{ramp.format('(t - 500.3)*40')} - {ramp.format('(t - 501.3)*40')}"
    study = {"model": ode(x=(0, window)), "time": {"end": 510}, "outputs": {"x": "final(x)"}, "solver": TIGHT}
    assert evaluate(study, unused=[0]).values[0, 0] == pytest.approx(2, rel=1e-8)
    assert TAYLOR in methods


def test_other_methods_take_what_it_cannot_do(methods):
    def solved(model, output, end):
        methods.clear()
        study = {"model": model, "time": {"end": end}, "outputs": {"y": output}, "solver": {"rtol": 1e-8}}
        return evaluate(study, unused=[0]).values[0, 0], methods

    assert solved(sir(), "final(S + I + R)", 99) == (pytest.approx(1000), [TAYLOR])
    assert solved(ode(x=(0, 1), y=(1, "x^1.5")), "final(y)", 1) == (pytest.approx(1.4), [TAYLOR, DORMAND_PRINCE])
    assert solved(ode(x=(2, "1e6*(1 - x)")), "final(x)", 1) == (pytest.approx(1), [TAYLOR, ROSENBROCK])
    assert solved(ode(x=(2, "-min(x, 1)")), "final(x)", 2) == (pytest.approx(1 / np.e), [DORMAND_PRINCE])


def test_a_small_wave_keeps_its_peak():
    model = ode({"size": 1}, x=("1 + size", "v"), v=(0, "1 - x + 0.02*v"))
    sizes = np.logspace(-8, -1, 15)
    study = {"model": gsa.load_model(model), "time": {"end": 70}, "outputs": {"y": "peak(x)"}, "solver": TIGHT}
    last_crest = 22 * np.pi / np.sqrt(1 - 0.01**2)
    assert evaluate(study, size=sizes).values[:, 0] == pytest.approx(1 + sizes * np.exp(0.01 * last_crest), abs=1e-9)
