"""Conditions on the states switch on time."""

import numpy as np
import pytest
from support import at_baseline, evaluate, ode

from gsa.engine.status import Status

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])
WAVE = ode({"level": 0.5}, x=(0, "cos(t)"))


def test_time_above_a_threshold_that_is_barely_crossed():
    model = ode({"level": 0.5}, x=(0, "cos(t)"))
    outputs = {"days": "integral(x > level)", "first": "peak_time(x > level)"}
    level = np.array([0.5, 0.99, 0.9999])
    study = {"model": model, "time": {"end": 3}, "outputs": outputs, "solver": {"rtol": 1e-9}}
    np.testing.assert_allclose(
        evaluate(study, level=level).values.T, [2 * np.arccos(level), np.arcsin(level)], rtol=1e-4
    )


def test_a_condition_that_chatters_finishes_or_fails_within_its_budget():
    study = {"model": ode({"k": 1}, x=(0, "if(x > 1, -k, k)")), "time": {"end": 50}, "outputs": {"x": "final(x)"}}
    outcome = evaluate(study, k=[0.01, 0.021, 1, 1000])
    assert outcome.values[:2, 0] == pytest.approx([0.5, 1], rel=1e-3)
    for value, status in zip(outcome.values[2:, 0], outcome.status[2:, 0], strict=True):
        assert status == Status.CHATTERING if np.isnan(value) else value == pytest.approx(1, rel=1e-3)


def test_a_large_flow_that_a_state_switches_on():
    model = ode(x=(1, "0.1*x"), V=(0, "1e6*(x > 100)"))
    assert at_baseline(model, "final(V)", 100) == pytest.approx(1e6 * (100 - 10 * np.log(100)), rel=1e-5)


@METHODS
def test_a_threshold_that_is_barely_passed_is_found(method):
    level = 1 - np.logspace(-4, -1, 20)
    solver = {"method": method, "rtol": 1e-8}
    study = {"model": WAVE, "time": {"end": 300}, "solver": solver, "outputs": {"y": "first_time(x > level)"}}
    np.testing.assert_allclose(evaluate(study, level=level).values[:, 0], np.arcsin(level), rtol=1e-5)
