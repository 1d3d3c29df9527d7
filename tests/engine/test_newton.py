"""What the linearisation keeps: conserved totals and small balances."""

import numpy as np
from support import at_baseline, evaluate, ode


def settled(model, output, **columns):
    return evaluate({"model": model, "outputs": {"out": f"equilibrium({output})"}}, **columns)


def test_a_closed_population_keeps_its_total():
    model = ode({"w": 0.01}, S=(99, "w*R - 0.005*S*I"), I=(1, "0.005*S*I - 0.1*I"), R=(0, "0.1*I - w*R"))
    w = np.logspace(-4, 1, 30)
    np.testing.assert_allclose(settled(model, "I", w=w).values[:, 0], 80 * w / (w + 0.1), rtol=1e-9)


def test_an_equilibrium_below_the_tolerance_is_told_from_an_extinction():
    model = ode({"a": 1}, x=(0, "a - x"), y=(0, "x - 4*y"), gone=(1, "-gone"), after=(0, "gone - 2*after"))
    a = np.array([1e-9, 1e-11, 1e-14])
    np.testing.assert_allclose(settled(model, "y + gone + after", a=a).values[:, 0], a / 4, rtol=1e-8)
    assert at_baseline(model, "equilibrium(after)") == 0
