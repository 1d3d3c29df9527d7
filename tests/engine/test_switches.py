"""No pulse is stepped over."""

import math

import numpy as np
import pytest
from support import at_baseline, evaluate, ode

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])


@METHODS
@pytest.mark.parametrize(
    ("rate", "dose"),
    [
        ("day < t < day + 1", 1),
        ("if(t >= day, t <= day + 0.001, 0)", 0.001),
        ("abs(t - day) < 0.5", 1),
        ("(t - day)^2 < 0.25", 1),
        ("mod(t - day, 73) < 0.25", 1.25),
        ("mod(day - t, 36.5)/2 < 0.1", 2),
        ("max(0, 1 - abs(t - day))", 1),
        ("exp(-((t - day)/0.05)^2)", 0.05 * np.sqrt(np.pi)),
        ("cos(2*pi*(t - day)/365) > cos(pi/365)", 1),
        ("day < clock < day + 1", 1),
        ("1/(1 + exp(min(500, 40*(day - t)))) - 1/(1 + exp(min(500, 40*(day + 1 - t))))", 1),
        ("if(t > day, (t - day)*exp((day - t)/0.005), 0)/0.005^2", 1),
        ("max(0, 1 - abs(clock - day))", 1),
    ],
)
def test_a_short_pulse_in_a_quiet_year_is_never_missed(method, rate, dose):
    model = ode({"day": 1}, x=(1, f"-0.7*x*({rate})"), clock=(0, 1))
    study = {"model": model, "time": {"end": 365}, "solver": {"method": method}, "outputs": {"x": "final(x)"}}
    days = np.random.default_rng(1).uniform(1, 36, 40) + 36.5 * np.random.default_rng(2).integers(0, 9, 40)
    np.testing.assert_allclose(evaluate(study, day=days).values, np.exp(-0.7 * dose), rtol=1e-5)


def test_a_century_of_smooth_yearly_pulses():
    found = at_baseline(ode(x=(0, "cos(pi*t/365)^200")), "final(x)", 36500, solver={"rtol": 1e-8})
    assert found == pytest.approx(36500 * math.comb(200, 100) / 2**200, rel=1e-5)
