"""A system can settle once it stops depending on t."""

import pytest
from support import evaluate, ode

from gsa.engine.status import Status


def settled(model, output, **columns):
    return evaluate({"model": model, "outputs": {"out": f"equilibrium({output})"}}, **columns)


@pytest.mark.parametrize(
    "ramp",
    [
        "min(1, t/days)",
        "max(0, min(1, (t - 300)/days))",
        "if(t < days, sin(t)^2, 1)",
        "(t < days)*t/days + (t >= days)",
        "1 - (mod(t, 7) < 1)*(t < days)",
    ],
)
def test_a_system_settles_once_a_ramp_has_ended(ramp):
    model = ode({"days": 10}, definitions={"cover": ramp}, x=(1, "3*cover - x"))
    assert settled(model, "x + cover", days=[0.1, 10, 500]).values[:, 0] == pytest.approx(4, rel=1e-10)


def test_whether_a_ramp_ends_is_decided_for_each_sample():
    outcome = settled(ode({"k": 1}, x=(1, "max(0, 1 - k*t) + 2 - x")), "x", k=[1, -1])
    assert outcome.values[0, 0] == pytest.approx(2) and outcome.status[1, 0] == Status.NO_EQUILIBRIUM
    assert settled(ode({"k": 1}, x=(1, "-x")), "max(0, 1 - k*t)", k=[-1]).status[0, 0] == Status.NO_EQUILIBRIUM
