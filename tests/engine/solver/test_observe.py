"""Recorded times, and troughs."""

import numpy as np
import pytest
from support import at_baseline, evaluate, ode, reference

import gsa

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])


def test_series_start_at_start_and_close_with_end():
    frame = gsa.load_model(ode({"k": 2}, x=("k", "-t*x"))).simulate(start=-1, end=1, step=0.3, k=3)
    assert frame.time.tolist() == pytest.approx([-1, -0.7, -0.4, -0.1, 0.2, 0.5, 0.8, 1])
    np.testing.assert_allclose(frame.x, 3 * np.exp((1 - frame.time**2) / 2), rtol=1e-7)


@METHODS
@pytest.mark.parametrize("stages", [0, 8])
def test_infection_returns_on_time_from_far_below_atol(method, stages):
    """With S held at 1, the logarithm of I is known. Its trough is near 1e-39 on the longest lockdown."""
    chain = {f"R{i}": (0, f"{f'R{i - 1}' if i else 'I'} - R{i}") for i in range(stages)}
    model = ode(
        {"days": 1}, I=(1e-6, f"I*if(20 < t < 20 + days, -0.2, 0.4) + 1e-30*{list(chain)[-1] if chain else 0}"), **chain
    )
    days = np.array([10, 100, 200, 300] if stages else [10, 100, 300, 420])
    study = {"model": model, "time": {"end": 700}, "solver": {"method": method}}
    found = evaluate(study | {"outputs": {"y": "at(I, 1.5*days + 40)"}}, days=days).values[:, 0]
    np.testing.assert_allclose(found, 1e-6 * np.exp(16), rtol=2e-4)


def test_recurrent_epidemics_match_a_solution_for_the_logarithm():
    mu, model = 1 / 25550, ode(S=(0.9999, "(1 - S)/25550 - 0.4*S*I"), I=(1e-4, "(0.4*S - 0.1 - 1/25550)*I"))

    def rates(t, y):
        return mu * (1 - y[0]) - 0.4 * y[0] * np.exp(min(y[1], 0)), 0.4 * y[0] - 0.1 - mu

    truth = reference(rates, 10950, [0.9999, np.log(1e-4)], max_step=5).y[0, -1]
    assert at_baseline(model, "final(S)", 10950) == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize(("depth", "warned"), [(200, False), (300, True)])
def test_a_return_from_below_the_range_of_numbers_warns(depth, warned):
    model = ode({"half": depth * np.log(10)}, x=(1, "x*if(t < half, -1, 1)/(1 + 1e-30*x)"))
    result = gsa.run({"model": model, "time": {"end": 2 * depth * np.log(10)}, "outputs": {"y": "final(x)"}})
    assert any("grew back from below" in warning for warning in result.warnings) == warned
    assert warned or result.uncertainty.baseline[0] == pytest.approx(1, rel=1e-3)
