"""A plateau is told from a peak, and from a value that arrives at a constant."""

import numpy as np
import pytest
from support import at_baseline, evaluate, ode

from gsa.engine.status import FAILURE, Status

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])
LOGISTIC = ode({"r": 1}, x=(0.01, "r*x*(1 - x)"))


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
