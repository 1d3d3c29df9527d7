"""No answer depends on the unit of amount."""

import numpy as np
import pytest
from scipy.special import gammainc
from support import at_baseline, evaluate, ode, reference

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])


def random_model(rng):
    """Infection, then a chain of random length with random flows back. `u` is the unit of amount."""
    stages = int(rng.integers(2, 5))
    inflow = rng.choice(["0.02*u", "0.02*u*(t > 7)", "0.02*u*min(1, t/5)"])
    back = rng.uniform(0, 0.1, stages).round(3)
    returning = "+".join(f"{rate}*x{i}" for i, rate in enumerate(back))
    states = {"S": (rng.choice(["u", "0"]), f"{inflow} - 0.02*S - b*S*x0/u + {returning}")}
    for i, rate in enumerate(back):
        gain = f"0.2*x{i - 1}" if i else "b*S*x0/u + 1e-4*S"
        states[f"x{i}"] = (0, f"{gain} - (0.22 + {rate})*x{i}")
    return ode({"u": 1, "b": 1}, **states), f"x{stages - 1}"


@METHODS
@pytest.mark.parametrize("seed", range(3))
def test_outputs_are_the_same_in_any_unit(method, seed):
    rng = np.random.default_rng(seed)
    model, last = random_model(rng)
    amounts = [last, f"final({last})", "at(x0, 11)", "peak(x0)", f"integral({last})", "mean(S)", "equilibrium(x0)"]
    times = ["peak_time(x0)", "first_time(x0 > 0.01*u)", "integral(x0 > 0.01*u)"]
    outputs = {name: name for name in [*(f"{amount}/u" for amount in amounts), *times]}
    study = {"model": model, "time": {"end": 120}, "solver": {"method": method}, "outputs": outputs}

    outcome = evaluate(study, u=np.repeat([1, 1e-15, 1e15], 4), b=np.tile(rng.uniform(0.8, 2, 4), 3))
    assert not outcome.failed.any()
    ordinary, *others = np.split(outcome.values, 3)
    np.testing.assert_allclose(others, [ordinary] * 2, rtol=3e-5, atol=1e-12)


@METHODS
@pytest.mark.parametrize("inflow", ["u", "u*(t > 40)"])
def test_a_chain_of_empty_states_has_its_closed_form(method, inflow):
    model = ode({"u": 1}, **{f"x{i}": (0, f"{f'x{i - 1}' if i else inflow} - x{i}") for i in range(9)})
    begins = 40 if "t" in inflow else 0
    outputs = {"early": f"at(x8, {begins + 1})/u", "late": "final(x8)/u"}
    study = {"model": model, "time": {"end": begins + 10}, "solver": {"method": method}, "outputs": outputs}
    found = evaluate(study, u=[1e-40, 1e-15, 1, 1e15]).values
    np.testing.assert_allclose(found, [gammainc(9, [1, 10])] * 4, rtol=2e-5)


@METHODS
def test_states_that_differ_by_twenty_orders_are_each_followed(method):
    model = ode({"k": 1}, big=(1e10, "-0.01*big"), small=(0, "1e-20*big - k*small"), wave=(1e-10, "wave*cos(5*t)"))
    outputs = {"a": "at(small, 0.7)", "b": "final(wave)", "c": "integral(small)"}
    study = {"model": model, "time": {"end": 9}, "solver": {"method": method}, "outputs": outputs}
    small = (np.exp(-0.007) - np.exp(-2.1)) / 2.99
    area = (100 * (1 - np.exp(-0.09)) - (1 - np.exp(-27)) / 3) / 2.99
    np.testing.assert_allclose(1e10 * evaluate(study, k=[3]).values[0], [small, np.exp(np.sin(45) / 5), area], 3e-5)


@METHODS
@pytest.mark.parametrize("dose", [1e-9, 1e6, 1e18])
def test_a_state_is_followed_far_below_its_size(method, dose):
    model = ode(gut=(dose, "-2*gut"), blood=(0, "2*gut - blood"))
    found = at_baseline(model, "final(blood)", 21, solver={"method": method})
    assert found == pytest.approx(2 * dose * (np.exp(-21) - np.exp(-42)), rel=3e-5, abs=0)


def test_one_case_among_a_billion_peaks_on_time():
    model = ode(S=(1, "-0.5*S*I"), I=(1e-9, "0.5*S*I - 0.25*I"))
    truth = reference(
        lambda t, y: [-0.5 * y[0] * np.exp(y[1]), 0.5 * y[0] - 0.25],
        99,
        [1, np.log(1e-9)],
        events=lambda t, y: y[0] - 0.5,
    )
    assert at_baseline(model, "peak_time(I)", 200) == pytest.approx(truth.t_events[0][0], rel=1e-6)


def test_a_stated_atol_is_taken_as_stated():
    model = ode(x=(1e-12, "-x"))
    assert at_baseline(model, "final(x)", 1, solver={"atol": 1e-9}) == 0
    assert at_baseline(model, "final(x)", 1) == pytest.approx(1e-12 / np.e, rel=1e-6, abs=0)


def test_samples_that_are_solved_again_leave_their_neighbours_unchanged_to_the_bit():
    model = ode({"c": 1}, x=(1, "-x"), y=(0, "x - y"), z=(0, "c*y - z"))
    study = {"model": model, "time": {"end": 9}, "outputs": {"z": "z", "e": "equilibrium(z + x)"}}
    c = 10 ** np.random.default_rng(0).uniform(-30, 5, 40)
    whole = evaluate(study, c=c).values
    assert np.concatenate([evaluate(study, c=part).values for part in np.split(c, [1, 7])]).tobytes() == whole.tobytes()
    np.testing.assert_allclose(whole[:, 100], c * 40.5 * np.exp(-9), rtol=2e-5)


@pytest.mark.parametrize("unit", [1e-15, 1e15])
def test_equilibria_in_any_unit(unit):
    waning = ode({"u": 1}, S=("99*u", "0.01*R - 0.005*S*I/u"), I=("u", "0.005*S*I/u - 0.1*I"), R=(0, "0.1*I - 0.01*R"))
    bistable = ode({"u": 1}, x=("0.31*u", "x*(x/u - 0.3)*(1 - x/u)"))
    from_nothing = ode({"u": 1}, x=(0, "u - x"), y=(0, "1e-20*x - (1e20*y/u)*y/4"))
    for model, output, truth in ((waning, "I", 80 / 11), (bistable, "x", 1), (from_nothing, "y", 2e-20)):
        found = evaluate({"model": model, "outputs": {"y": f"equilibrium({output})/u"}}, u=[unit]).values
        np.testing.assert_allclose(found, truth, rtol=1e-8)
