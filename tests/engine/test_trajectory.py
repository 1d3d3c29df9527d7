"""Series and reductions, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support import KENYA_START, at_baseline, evaluate, kenya_rates, ode, reference, sir

import gsa
from gsa.engine.status import Status

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])


def kenya_sample(rows):
    rng = np.random.default_rng(3)
    return {name: value * rng.uniform(0.5, 1.5, rows) for name, value in gsa.load_model("kenya").parameters.items()}


@METHODS
def test_trajectories_and_reductions_match_dop853(method):
    outputs = ["final(I_h)", "at(I_h, 33.3)", "integral(I_h)", "mean(I_h)", "peak(I_h)", "peak_time(I_h)", "I_h"]
    study = {"model": "kenya", "time": {"end": 100}, "solver": {"method": method}, "outputs": {o: o for o in outputs}}
    sample = kenya_sample(12)
    for i, found in enumerate(evaluate(study, **sample).values):
        p = {name: column[i] for name, column in sample.items()}
        turn = lambda t, y, p=p: kenya_rates(y, p)[1]  # noqa: E731
        truth = reference(lambda t, y, p=p: [*kenya_rates(y, p), y[1]], 100, [*KENYA_START, 0], events=turn)
        when = max([0, *truth.t_events[0], 100], key=lambda t, truth=truth: truth.sol(t)[1])
        area, series = truth.y[6, -1], truth.sol(np.arange(101))[1]
        expected = [series[-1], truth.sol(33.3)[1], area, area / 100, truth.sol(when)[1], when, *series]
        np.testing.assert_allclose(np.delete(found, 5), np.delete(expected, 5), rtol=1e-5)
        assert found[5] == pytest.approx(when, rel=1e-5, abs=0 if method == "explicit" else 1e-5 * 100)


def test_sir_has_its_closed_forms():
    beta = np.linspace(0.15, 0.9, 50)
    outputs = {"peak": "peak(I)", "left": "final(S)", "settled": "equilibrium(S)", "S*": "at(S, peak_time(I))"}
    found = evaluate({"model": sir(), "time": {"end": 1500}, "outputs": outputs}, beta=beta).values.T
    turn = 100 / beta
    left = [brentq(lambda s, k=k: 1000 - s + k * np.log(s / 999), 1e-9, k, xtol=1e-14) for k in turn]
    np.testing.assert_allclose(found[[0, 1, 3]], [1000 - turn + turn * np.log(turn / 999), left, turn], rtol=1e-5)
    np.testing.assert_allclose(found[2], left, rtol=1e-8)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("peak_time(x)", np.pi / 2),  # the earliest of equal peaks
        ("peak_time(min(x, 0.5))", np.pi / 6),
        ("peak(x*exp(t/10))", np.exp((4 * np.pi + np.arctan(-10) + np.pi) / 10) * 10 / np.sqrt(101)),
        ("peak(-abs(x - 0.3)) + 1", 1),
        ("mean((x - mean(x))^2)", 0.5),
        ("integral(t*(t < 2))", 2),
        ("at(x + t, 1)/final(1 + t)", (np.sin(1) + 1) / (1 + 6 * np.pi)),
        ("peak(sin(40*t)*(t < 0.1))", 1),
    ],
)
def test_reductions_combine_and_ignore_the_step(output, expected):
    found = at_baseline(ode(x=(0, "cos(t)")), output, time={"end": 6 * np.pi, "step": 5}, solver={"rtol": 1e-8})
    assert found == pytest.approx(expected, rel=1e-5)


def test_a_failed_run_gets_no_remark_from_the_times_that_it_never_reached(monkeypatch):
    monkeypatch.setattr(np, "empty", lambda shape, dtype=float: np.full(shape, 1e-300).astype(dtype))
    study = {"model": ode({"k": 1}, x=(1, "k*x^2")), "time": {"end": 1}, "outputs": {"a": "x", "b": "at(x, 0.9)"}}
    assert (evaluate(study, k=[2]).status == Status.STEP_TOO_SMALL).all()
