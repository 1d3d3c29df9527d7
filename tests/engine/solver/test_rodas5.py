"""The implicit method."""

import numpy as np
import pytest
from support import evaluate, ode, reference

ROBERTSON = ode(
    {"k1": 0.04, "k2": 3e7, "k3": 1e4},
    a=(1, "-k1*a + k3*b*c"),
    b=(0, "k1*a - k3*b*c - k2*b^2"),
    c=(0, "k2*b^2"),
)


def test_robertson_matches_radau():
    rates = np.array([[0.04, 3e7, 1e4]]) * np.random.default_rng(0).uniform(0.5, 1.5, (4, 3))

    def by_radau(k1, k2, k3):
        def f(t, y):
            return [-k1 * y[0] + k3 * y[1] * y[2], k1 * y[0] - k3 * y[1] * y[2] - k2 * y[1] ** 2, k2 * y[1] ** 2]

        return reference(f, 1e4, [1, 0, 0], "Radau", rtol=1e-10, atol=1e-16).sol(np.linspace(0, 1e4, 101))[:2].ravel()

    truth = [by_radau(*row) for row in rates]
    for method in ("auto", "stiff"):
        solver = {"method": method, "atol": 1e-13}
        study = {"model": ROBERTSON, "time": {"end": 1e4}, "solver": solver, "outputs": {"a": "a", "b": "b"}}
        found = evaluate(study, k1=rates[:, 0], k2=rates[:, 1], k3=rates[:, 2]).values
        np.testing.assert_allclose(found, truth, rtol=1e-5)


def test_the_method_has_order_5():
    # The solver stops at each switch, so a condition that changes nothing fixes its step.
    model = ode({"h": 1}, x=(1, "cos(t)*x^2/3 + 0*(mod(t, h) < 0)"))
    study = {"model": model, "time": {"end": 100}, "outputs": {"x": "at(x, 1.5)"}}
    steps = np.array([1 / 8, 1 / 16, 1 / 32]) * 0.75
    found = evaluate(study | {"solver": {"method": "stiff", "rtol": 0.1, "atol": 1e-3}}, h=steps).values[:, 0]
    errors = np.abs(found - 1 / (1 - np.sin(1.5) / 3))
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(5, abs=0.35)
