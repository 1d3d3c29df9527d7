"""A failed run says where it failed, and what to do."""

import numpy as np
import pytest
from support import at_baseline, ode

import gsa
from gsa.engine.integrator import integrator
from gsa.engine.settings import Solver
from gsa.engine.status import Status

HEATER = ode({"level": 20}, definitions={"on": "T < level"}, T=(10, "5*on - 0.1*T + (T > 99)"))


@pytest.mark.parametrize("method", ["auto", "explicit", "stiff"])
def test_chattering_fails_soon_and_names_its_condition(method):
    with pytest.raises(gsa.GsaError, match=r"It is T < level, by t = [23]\.\d.*tanh.*two events"):
        at_baseline(HEATER, "final(T)", 1000, solver={"method": method})
    system = gsa.load_study({"model": HEATER, "time": {"end": 1}}).model.system
    solution = integrator(system).solve({"level": 20.0}, np.array([[10.0]]), 0, 1000, Solver(method=method))
    assert solution.status[0] == Status.CHATTERING and solution.steps[0] < Solver().max_steps / 3


def test_two_thresholds_end_the_chattering():
    model = ode(T=(10, "5*on - 0.1*T"), on=(1, "100*((T < 19)*(1 - on) - (T > 21)*on)"))
    assert at_baseline(model, "peak(T)", 100) == pytest.approx(21, abs=0.1)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("x^0.7", r"equation of y, x\^0.7 has no value at t = 2\b.*max\(x, 0\)"),
        ("sqrt(x - 0.5)", r"sqrt\(x - 0.5\) has no value at t = 1\b.*max\(x - 0.5, 0\)"),
        ("if(t > 5, log(y - 9), 1/y)", r"1/y has no value at t = 0\. y is 0"),
        ("1 + y^2", r"At t = 1\.571, y is"),
    ],
)
def test_an_undefined_equation_is_named_with_its_part_and_time(rate, message):
    model = ode({"k": 0.5}, x=(1, "-k"), y=(0, rate))
    with pytest.raises(gsa.GsaError, match=message):
        at_baseline(model, "final(y)", 4)
    with pytest.raises(gsa.GsaError, match=message):
        gsa.load_model(model).simulate(end=4)


def test_the_diagnosis_is_of_a_run_that_failed():
    study = {"ranges": {"k": [0, 0.3]}, "sobol": {"samples": 16}, "scenarios": {"same": {}}}
    with pytest.raises(gsa.GsaError, match=r"sqrt\(x\) has no value at t = 3\."):
        at_baseline(ode({"k": 0.1}, x=(1, "-k"), y=(0, "sqrt(x)")), "final(y)", 4, **study)
