import numpy as np
import pytest
from scipy.optimize import minimize
from support import KENYA_START, ROOT, evaluate, kenya_rates, ode

import gsa


def solve(model, cost, bounds, end, **more):
    return gsa.run({"model": model, "time": {"end": end}, "control": {"bounds": bounds, "cost": cost}, **more})


def test_a_linear_quadratic_problem_has_its_closed_form():
    result = solve(ode({"u": 0}, x=(1, "u")), "x^2 + u^2", {"u": [-5, 5]}, 2)
    assert result.strategies[["strategy", "converged"]].values.tolist() == [["u", True]]
    assert result.strategies.cost[0] == pytest.approx(np.tanh(2), rel=1e-8)
    left = 2 - result.control.time
    np.testing.assert_allclose(result.control[["u", "x"]].T, [-np.sinh(left), np.cosh(left)] / np.cosh(2), atol=1e-4)


def test_a_cost_that_is_linear_in_the_control_gives_bang_bang():
    result = solve(ode({"u": 0}, x=(1, "u*x")), "-(1 - u)*x", {"u": [0, 1]}, 3)
    assert result.strategies.cost[0] == pytest.approx(-np.exp(2), rel=1e-5)
    assert (result.control.u[result.control.time < 1.95] == 1).all() and (
        result.control.u[result.control.time > 2.05] == 0
    ).all()


def test_a_stiff_forced_problem_with_an_active_bound():
    result = solve(ode({"u": 0}, x=(0, "1e5*(u - x)")), "(x - t)^2 + u^2", {"u": [0, 0.5]}, 2)
    np.testing.assert_allclose(result.control.u[:-3], np.minimum(result.control.time[:-3] / 2, 0.5), atol=2e-3)


@pytest.mark.parametrize("size", [1, 0.01])
def test_a_stationary_point_is_not_taken_for_the_optimum(size):
    """The slope is 0 at u = 0, the best constant. The optimum has u^2 = size*sin/2 while the sine is positive."""
    result = solve(ode({"u": 0}, x=(0, "u")), f"u^4 - {size}*u^2*sin({2 * np.pi}*t)", {"u": [-1, 1]}, 1)
    assert result.strategies.cost[0] == pytest.approx(-(size**2) / 16, rel=1e-4) and result.strategies.converged[0]


def test_a_sweep_that_runs_out_says_so(monkeypatch):
    monkeypatch.setattr("gsa.analyses.control.sweep._SWEEPS", 1)
    result = solve(ode({"u": 0}, x=(1, "u")), "x^2 + u^2", {"u": [-5, 5]}, 9)
    assert not result.strategies.converged[0] and "did not converge" in result.warnings[0]


@pytest.fixture(scope="module")
def kenya():
    return gsa.run(ROOT / "studies/kenya_control.toml")


def direct_cost(u, knots):
    """Classical Runge-Kutta for many piecewise linear schedules at once; `u` is (3, knots, schedules)."""
    base, times = gsa.load_model("kenya").parameters, np.linspace(0, 100, 1601)
    along = np.einsum("tk,cks->tcs", np.array([np.interp(times, knots, row) for row in np.eye(len(knots))]).T, u)

    def rates(y, u):
        changes = {
            "b": (1 - u[0]) * base["b"],
            "gamma_h": base["gamma_h"] + u[1],
            "alpha_h": (1 - u[2]) * base["alpha_h"],
        }
        return np.array(
            [*kenya_rates(y, base | changes), y[1] + y[3] + y[5] + 250 * (u[0] ** 2 + u[1] ** 2) + 25 * u[2] ** 2]
        )

    y, h = np.outer([*KENYA_START, 0], np.ones(u.shape[2])), 2 * times[1]
    for start, middle, end in zip(along[:-1:2], along[1::2], along[2::2], strict=True):
        k1 = rates(y, start)
        k2 = rates(y + h / 2 * k1, middle)
        k3 = rates(y + h / 2 * k2, middle)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(y + h * k3, end))
    return y[6]


@pytest.mark.parametrize(("strategy", "on"), [("u_1+u_2+u_3", [1, 1, 1]), ("u_1", [1, 0, 0])])
def test_kenya_agrees_with_direct_optimisation(kenya, strategy, on):
    knots = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 30, 50, 100])
    scale = np.tile(np.gradient(knots) ** -0.5, 3)

    def cost_and_gradient(x):
        costs = direct_cost(
            (scale[:, None] * (x[:, None] + 1e-7 * np.eye(len(x), len(x) + 1, 1))).reshape(3, len(knots), -1), knots
        )
        return costs[0] / 1000, (costs[1:] - costs[0]) / 1e-4

    top = np.repeat(on, len(knots)) / scale
    direct = minimize(
        cost_and_gradient, 0.3 * top, jac=True, method="L-BFGS-B", bounds=[(0, b) for b in top], options={"ftol": 1e-6}
    )
    ours = kenya.strategies.set_index("strategy").cost[strategy]
    assert 1000 * direct.fun * 0.995 < ours < 1000 * direct.fun * 1.0001


def test_kenya_beats_every_constant_control_and_each_schedule_becomes_a_scenario(kenya):
    costs, levels = kenya.strategies.set_index("strategy").cost, np.mgrid[0:1:11j, 0:1:11j, 0:1:11j].reshape(3, -1)
    cost = "integral(I_h + I_q + I_r + 250*u_1^2 + 250*u_2^2 + 25*u_3^2)"
    constants = evaluate(
        {"model": "kenya_control", "time": {"end": 100}, "outputs": {"c": cost}},
        **dict(zip(("u_1", "u_2", "u_3"), levels, strict=True)),
    )
    assert kenya.strategies.converged.all() and len(costs) == 8
    assert costs.min() == costs["u_1+u_2+u_3"] < constants.values.min()
    applied = kenya.uncertainty.query("output == 'cost'").set_index("scenario")
    np.testing.assert_allclose(applied.baseline, costs, rtol=1e-5)
    assert (applied.sd > 0).all() and kenya.ranking.share_lowest.sum() == pytest.approx(1)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_simulate_and_optimal_control_in_any_unit(unit):
    frame = gsa.load_model(ode({"u": 1}, x=("u", "-x"))).simulate(end=5, u=unit)
    np.testing.assert_allclose(frame.x, unit * np.exp(-frame.time), rtol=1e-8)

    # The least integral of x^2 + c^2, where x' = c and x starts at 1, is tanh of the horizon.
    control = {"cost": "(x/u)^2 + c^2", "bounds": {"c": [-2, 2]}}
    study = {"model": ode({"u": unit, "c": 0}, x=("u", "c*u")), "time": {"end": 1}, "control": control}
    assert gsa.run(study).strategies.cost.min() == pytest.approx(np.tanh(1), rel=1e-6)
