"""Runs that are solved again: past a pole, through a trough, or by the other method."""

import numpy as np
import pytest
from support import at_baseline, evaluate, ode, reference

import gsa
from gsa.engine.integrator import integrator
from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE, WENT_NEGATIVE, Status
from gsa.model.graph import TIME, apply

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_saturated_decay_stops_short_of_its_pole(method):
    """x + K log(x/100) = 100 - V t, so nothing is left soon after t = 100/V."""
    rng = np.random.default_rng(0)
    V, K = rng.uniform(3, 9, 60), 100 * 10 ** rng.uniform(-9, -4, 60)
    model = ode({"V": 1, "K": 1}, x=(100, "-V*x/(K + x)"), gone=(0, "V*x/(K + x)"))
    study = {"model": model, "time": {"end": 50}, "solver": {"method": method}, "outputs": {"y": "final(gone)"}}

    outcome = evaluate(study, V=V, K=K)
    np.testing.assert_allclose(outcome.values, 100, rtol=1e-5)
    assert not (outcome.status & WENT_NEGATIVE).any()


def test_only_the_stiff_samples_change_method():
    model = ode({"k": 1}, x=(0, "k*(cos(t) - x)"))
    study, k = {"model": model, "time": {"end": 10}, "outputs": {"x": "final(x)"}}, np.array([0.5, 1e8, 2, 1e5])
    auto, explicit = (evaluate(study | {"solver": {"method": method}}, k=k) for method in ("auto", "explicit"))
    np.testing.assert_allclose(
        auto.values[:, 0], k * (k * np.cos(10) + np.sin(10) - k * np.exp(-10 * k)) / (k**2 + 1), rtol=1e-5
    )
    assert (explicit.status[:, 0] & FAILURE).tolist() == [0, Status.OUT_OF_STEPS, 0, Status.OUT_OF_STEPS]
    never_stiff = evaluate(study | {"solver": {"max_steps": 10**9}}, k=k[::2])
    assert (auto.values[::2] == never_stiff.values).all()


@METHODS
def test_a_state_that_is_refilled_after_it_empties_is_not_troubled(method):
    window = "(tanh(3*(mod(t, 365) - 100)) - tanh(3*(mod(t, 365) - 110)))/2"
    model = ode(S=(1, f"V - 0.1*S*{window}"), V=(0, f"0.1*S*{window} - V"))
    with_scipy = reference(
        lambda t, v: 0.05 * (1 - v) * (np.tanh(3 * (t - 100)) - np.tanh(3 * (t - 110))) - v, 105, [0], max_step=0.2
    )
    found = at_baseline(model, "at(V, 9*365 + 105)", 3650, solver={"method": method})
    assert found == pytest.approx(with_scipy.y[0, -1], rel=1e-5)


@pytest.mark.parametrize("method", ["explicit", "stiff"])
def test_a_tank_that_empties_in_a_finite_time_stays_empty(method):
    p = np.array([0.2, 0.5, 0.8])
    model = ode({"p": 0.5}, x=(1, "-x^p"), out=(0, "x^p"))
    outputs = {"half": "at(x, 1)", "all": "final(out)", "flow": "final(x^p)"}
    found = evaluate({"model": model, "time": {"end": 20}, "solver": {"method": method}, "outputs": outputs}, p=p)
    np.testing.assert_allclose(found.values.T, [p ** (1 / (1 - p)), [1] * 3, [0] * 3], rtol=1e-5)


def test_a_negative_state_is_not_solved_again_while_its_divisor_stays_positive():
    def steps(drain):
        model = ode(x=(1, f"-{drain} + 0*x/(x + y)"), y=(1, drain))
        system = gsa.load_study({"model": model, "time": {"end": 9}}).model.system
        return integrator(system, [apply("sin", TIME)]).solve({}, np.ones((2, 1)), 0, 9, Solver()).steps[0]

    assert steps(1) < 2 * steps(0.01)
