"""The explicit method."""

import numpy as np
import pytest
from support import evaluate, ode


def test_the_method_has_order_5():
    # The solver stops at each switch, so a condition that changes nothing fixes its step.
    model = ode({"h": 1}, x=(1, "cos(t)*x^2/3 + 0*(mod(t, h) < 0)"))
    study = {"model": model, "time": {"end": 100}, "outputs": {"x": "at(x, 1.5)"}}
    steps = np.array([1 / 8, 1 / 16, 1 / 32]) * 0.75
    found = evaluate(study | {"solver": {"method": "explicit", "rtol": 0.1, "atol": 1e-3}}, h=steps).values[:, 0]
    errors = np.abs(found - 1 / (1 - np.sin(1.5) / 3))
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(5, abs=0.35)
