import numpy as np
import pytest
from support import at_baseline, evaluate, index, ode, sir

import gsa
from gsa.engine.status import Status

ENDEMIC = ode(
    {"beta": 1, "gamma": 0.2, "mu": 4e-5, "N": 1e6, "I0": 1},
    S=("N - I0", "mu*N - beta*S*I/N - mu*S"),
    I=("I0", "beta*S*I/N - (gamma + mu)*I"),
    R=(0, "gamma*I - mu*R"),
    cases=(0, "beta*S*I/N"),
)


def settled(model, output, **columns):
    return evaluate({"model": model, "outputs": {"out": f"equilibrium({output})"}}, **columns)


def test_infection_that_seems_gone_between_waves_returns_over_centuries():
    rng = np.random.default_rng(0)
    beta, mu = 10 ** rng.uniform(-1, 0.6, 100), 10 ** rng.uniform(-5, -3, 100)
    expected = np.maximum(1e6 * mu * (1 / (0.2 + mu) - 1 / beta), 0)
    np.testing.assert_allclose(settled(ENDEMIC, "I", beta=beta, mu=mu).values[:, 0], expected, rtol=1e-10)


def test_infection_that_was_never_introduced_stays_absent():
    assert settled(ENDEMIC, "I", I0=[0]).values[0, 0] == 0


def test_a_counter_never_settles_but_troubles_no_other_output():
    outcome = evaluate({"model": ENDEMIC, "outputs": {"a": "equilibrium(cases)", "b": "equilibrium(S/N)"}}, beta=[1])
    assert outcome.status[0, 0] == Status.NO_EQUILIBRIUM
    assert outcome.values[0, 1] == pytest.approx(0.20004, rel=1e-12)


def test_the_start_decides_between_two_equilibria():
    model = ode({"x0": 0}, x=("x0", "x*(x - 0.3)*(1 - x)"))
    assert settled(model, "x", x0=[0.299, 0.301, 5, -2]).values[:, 0] == pytest.approx([0, 1, 1, 0], abs=1e-12)


@pytest.mark.parametrize(
    "states",
    [
        {"x": (2, "y"), "y": (0, "k*(1 - x^2)*y - x")},
        {"x": (2, "x - k*x*y"), "y": (1, "x*y - y")},
        {"x": (1.01, "x - k*x*y"), "y": (1, "x*y - y")},
        {"x": (1.00001, "0.37*(x - k*x*y)"), "y": (1, "x*y - y")},
        {"x": (1, "if(t < 5*k, 1, 2 + (sin(t) > 0)) - x")},
        {"x": (1, "1e-6*k*x")},
        {"x": (1, "1e-6*k")},
        {"x": (1, "k/x")},
    ],
    ids=["limit cycle", "centre", "small cycle", "tiny cycle", "forced late", "slow growth", "drift", "slowing growth"],
)
def test_what_never_settles_is_a_failed_run(states):
    assert settled(ode({"k": 1}, **states), "x", k=[1]).status[0, 0] == Status.NO_EQUILIBRIUM


def test_stiff_slow_and_switched_systems_settle():
    stiff = ode(x=(0, "1e5*(y - x)"), y=(0, "1e-4*(3 - x)"))
    assert at_baseline(stiff, "equilibrium(x)") == pytest.approx(3, rel=1e-10)
    assert at_baseline(ode(x=(1, "-x^2")), "equilibrium(x)") == pytest.approx(0, abs=1e-8)
    assert at_baseline(ode(x=(1, "if(t < 500, 1, 4) - x")), "equilibrium(x)") == pytest.approx(4, rel=1e-10)
    with pytest.raises(gsa.GsaError, match="keeps changing"):
        at_baseline(ode(x=(1, "(mod(t, 7) < 1) - x")), "equilibrium(x)")


def test_local_indices_of_equilibria():
    found = index(gsa.run({"model": ENDEMIC, "outputs": {"y": "equilibrium(I)"}, "local": {}}), "derivative")
    expected = {
        "beta": 40,
        "gamma": -40 / 0.20004**2,
        "mu": 1e6 * (0.2 / 0.20004**2 - 1),
        "N": 4e-5 * (1 / 0.20004 - 1),
    }
    assert found.to_dict() == pytest.approx(expected | {"I0": 0}, rel=1e-8)
    result = gsa.run({"model": sir(), "outputs": {"y": "equilibrium(S)"}, "local": {}})
    s = result.uncertainty.baseline[0]  # log(s/999) = -R0 (1000 - s)/1000, differentiated
    assert index(result, "derivative").beta == pytest.approx(-(1000 - s) / 100 / (1 / s - 0.003), rel=1e-8)


@pytest.mark.parametrize("states", [4, 12])
def test_closed_populations_keep_their_total_on_both_sides_of_the_threshold(states):
    stages = {f"R{i}": (0, f"{f'w*R{i - 1}' if i else '0.1*I'} - w*R{i}") for i in range(states - 2)}
    new = f"b*S*I/(S + I + {' + '.join(stages)})"
    model = ode({"b": 1, "w": 1}, S=(990, f"w*R{states - 3} - {new}"), I=(10, f"{new} - 0.1*I"), **stages)
    b, w = np.random.default_rng(0).uniform([[0.02], [0.2]], [[0.25], [1]], (2, 60))
    found = settled(model, "I", b=b, w=w).values[:, 0]
    np.testing.assert_allclose(found, np.maximum(1000 * (1 - 0.1 / b) / (1 + 0.1 * (states - 2) / w), 0), rtol=1e-9)
    assert np.array_equal(found[5:6], settled(model, "I", b=b[5:6], w=w[5:6]).values[0])


def test_a_stable_focus_inside_a_cycle_is_reached_from_within_only():
    growth = (
        "(-0.1 + (x - 3)^2 + (y - 3)^2 - ((x - 3)^2 + (y - 3)^2)^2)"  # it is 0 on circles of radius 0.336 and 0.942
    )
    model = ode({"r": 0}, x=("3 + r", f"{growth}*(x - 3) - (y - 3)"), y=(3, f"{growth}*(y - 3) + (x - 3)"))
    outcome = settled(model, "x", r=[0.33, 0.34])
    assert outcome.values[0, 0] == pytest.approx(3, rel=1e-12) and outcome.status[1, 0] == Status.NO_EQUILIBRIUM
