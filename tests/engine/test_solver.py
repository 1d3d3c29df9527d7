import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq
from support import KENYA_START, at_baseline, evaluate, kenya_rates, ode, reference, sir

import gsa
from gsa.engine.status import FAILURE, Status

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])
ROBERTSON = ode(
    {"k1": 0.04, "k2": 3e7, "k3": 1e4},
    a=(1, "-k1*a + k3*b*c"),
    b=(0, "k1*a - k3*b*c - k2*b^2"),
    c=(0, "k2*b^2"),
)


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


@pytest.mark.parametrize(("method", "order"), [("explicit", 5), ("stiff", 4)])
def test_each_method_has_its_order(method, order):
    # The solver stops at each switch, so a condition that changes nothing fixes its step.
    model = ode({"h": 1}, x=(1, "cos(t)*x^2/3 + 0*(mod(t, h) < 0)"))
    study = {"model": model, "time": {"end": 100}, "outputs": {"x": "at(x, 1.5)"}}
    steps = np.array([1 / 8, 1 / 16, 1 / 32]) * 0.75
    found = evaluate(study | {"solver": {"method": method, "rtol": 0.1, "atol": 1e-3}}, h=steps).values[:, 0]
    errors = np.abs(found - 1 / (1 - np.sin(1.5) / 3))
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.35)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_robertson_matches_radau(method):
    rates = np.array([[0.04, 3e7, 1e4]]) * np.random.default_rng(0).uniform(0.5, 1.5, (4, 3))
    solver = {"method": method, "atol": 1e-13}
    study = {"model": ROBERTSON, "time": {"end": 1e4}, "solver": solver, "outputs": {"a": "a", "b": "b"}}
    for found, (k1, k2, k3) in zip(
        evaluate(study, k1=rates[:, 0], k2=rates[:, 1], k3=rates[:, 2]).values, rates, strict=True
    ):

        def f(t, y, k1=k1, k2=k2, k3=k3):
            return [-k1 * y[0] + k3 * y[1] * y[2], k1 * y[0] - k3 * y[1] * y[2] - k2 * y[1] ** 2, k2 * y[1] ** 2]

        truth = reference(f, 1e4, [1, 0, 0], "Radau", rtol=1e-10, atol=1e-16).sol(np.linspace(0, 1e4, 101))
        np.testing.assert_allclose(found, truth[:2].ravel(), rtol=1e-5)


def test_only_the_stiff_samples_change_method():
    model = ode({"k": 1}, x=(0, "k*(cos(t) - x)"))
    study, k = {"model": model, "time": {"end": 10}, "outputs": {"x": "final(x)"}}, np.array([0.5, 1e8, 2, 1e5])
    auto, explicit = (evaluate(study | {"solver": {"method": method}}, k=k) for method in ("auto", "explicit"))
    np.testing.assert_allclose(
        auto.values[:, 0], k * (k * np.cos(10) + np.sin(10) - k * np.exp(-10 * k)) / (k**2 + 1), rtol=1e-5
    )
    assert (explicit.status[:, 0] & FAILURE).tolist() == [0, Status.OUT_OF_STEPS, 0, Status.OUT_OF_STEPS]
    assert (auto.values[::2] == explicit.values[::2]).all()


@METHODS
def test_a_hundred_states_match_the_matrix_exponential(method):
    n, rng = 100, np.random.default_rng(0)
    matrix = rng.random((n, n)) * (rng.random((n, n)) < 0.04)
    matrix -= np.diag(matrix.sum(axis=0) + 0.1)
    rows = {
        f"x{i}": (1, "+".join(f"({float(m)!r})*x{j}" for j, m in enumerate(row) if m)) for i, row in enumerate(matrix)
    }
    found = at_baseline(ode(**rows), "final(x7)", 5, solver={"method": method})
    assert found == pytest.approx(expm(5 * matrix).sum(axis=1)[7], rel=1e-5)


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


def test_time_above_a_threshold_that_is_barely_crossed():
    model = ode({"level": 0.5}, x=(0, "cos(t)"))
    outputs = {"days": "integral(x > level)", "first": "peak_time(x > level)"}
    level = np.array([0.5, 0.99, 0.9999])
    study = {"model": model, "time": {"end": 3}, "outputs": outputs, "solver": {"rtol": 1e-9}}
    np.testing.assert_allclose(
        evaluate(study, level=level).values.T, [2 * np.arccos(level), np.arcsin(level)], rtol=1e-4
    )


def test_a_condition_that_chatters_finishes_or_fails_within_its_budget():
    study = {"model": ode({"k": 1}, x=(0, "if(x > 1, -k, k)")), "time": {"end": 50}, "outputs": {"x": "final(x)"}}
    outcome = evaluate(study, k=[0.01, 0.021, 1, 1000])
    assert outcome.values[:2, 0] == pytest.approx([0.5, 1], rel=1e-3)
    for value, status in zip(outcome.values[2:, 0], outcome.status[2:, 0], strict=True):
        assert status == Status.CHATTERING if np.isnan(value) else value == pytest.approx(1, rel=1e-3)


def test_a_large_flow_that_a_state_switches_on():
    model = ode(x=(1, "0.1*x"), V=(0, "1e6*(x > 100)"))
    assert at_baseline(model, "final(V)", 100) == pytest.approx(1e6 * (100 - 10 * np.log(100)), rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_a_blow_up_fails_and_leaves_its_neighbours_unchanged_to_the_bit(method):
    outputs = {"x": "x", "peak": "peak(x*sin(9*t))"}
    study = {
        "model": ode({"k": 1}, x=(1, "k*x^2")),
        "time": {"end": 1},
        "solver": {"method": method},
        "outputs": outputs,
    }
    calm = np.random.default_rng(0).uniform(-1, 0.9, 100)
    wild = np.where(np.arange(100) % 7 == 3, 2.0, calm)
    before, after = evaluate(study, k=calm), evaluate(study, k=wild)
    assert after.failed[wild == 2].all() and np.isnan(after.values[wild == 2]).all()
    assert after.values[wild != 2].tobytes() == before.values[wild != 2].tobytes()


def test_rows_give_the_same_bits_however_they_are_split():
    study = {"model": "kenya", "time": {"end": 100}, "outputs": {"a": "I_h", "b": "peak(I_q/S_q)", "c": "R0"}}
    sample = kenya_sample(90)
    parts = [
        evaluate(study, **{k: v[part] for k, v in sample.items()}).values for part in np.split(np.arange(90), [1, 38])
    ]
    assert np.concatenate(parts).tobytes() == evaluate(study, **sample).values.tobytes()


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


def test_series_start_at_start_and_close_with_end():
    frame = gsa.load_model(ode({"k": 2}, x=("k", "-t*x"))).simulate(start=-1, end=1, step=0.3, k=3)
    assert frame.time.tolist() == pytest.approx([-1, -0.7, -0.4, -0.1, 0.2, 0.5, 0.8, 1])
    np.testing.assert_allclose(frame.x, 3 * np.exp((1 - frame.time**2) / 2), rtol=1e-7)


def test_an_output_does_not_fail_for_anothers_fault():
    outputs = {"bad": "integral(sqrt(x - k))", "good": "final(x)", "late": "at(x, 3*k)"}
    outcome = evaluate({"model": ode({"k": 0}, x=(1, "-x")), "time": {"end": 1}, "outputs": outputs}, k=[0, 0.5])
    assert (outcome.status & FAILURE).tolist()[1][1:] == [0, Status.OUTSIDE_HORIZON]
    assert outcome.failed[:, 0].tolist() == [False, True]
    assert outcome.values[:, 1] == pytest.approx(np.exp(-1), rel=1e-5)


def test_a_century_of_smooth_yearly_pulses():
    found = at_baseline(ode(x=(0, "cos(pi*t/365)^200")), "final(x)", 36500, solver={"rtol": 1e-8})
    assert found == pytest.approx(36500 * math.comb(200, 100) / 2**200, rel=1e-5)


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


@METHODS
def test_a_state_that_is_refilled_after_it_empties_is_not_troubled(method):
    window = "(tanh(3*(mod(t, 365) - 100)) - tanh(3*(mod(t, 365) - 110)))/2"
    model = ode(S=(1, f"V - 0.1*S*{window}"), V=(0, f"0.1*S*{window} - V"))
    with_scipy = reference(
        lambda t, v: 0.05 * (1 - v) * (np.tanh(3 * (t - 100)) - np.tanh(3 * (t - 110))) - v, 105, [0], max_step=0.2
    )
    found = at_baseline(model, "at(V, 9*365 + 105)", 3650, solver={"method": method})
    assert found == pytest.approx(with_scipy.y[0, -1], rel=1e-5)
