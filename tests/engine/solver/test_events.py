import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import at_baseline, evaluate, index, ode, sir

import gsa
from gsa.engine.status import FAILURE, Status

METHODS = pytest.mark.parametrize("method", ["explicit", "stiff"])


def counter(**event):
    """n counts the firings, and `last` is the time of the latest."""
    model = ode({"day": 3, "gap": 2}, n=(0, 0), last=(-1, 0), x=(0, 1))
    return model | {"events": {"tick": {"set": {"n": "n + 1", "last": "t"}} | event}}


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"at": "day"}, [0, 0, 0, 1, 1, 1, 1]),
        ({"at": [6, 0, 2.5, -1, 7]}, [1, 1, 1, 2, 2, 2, 3]),
        ({"at": [3, "day"]}, [0, 0, 0, 2, 2, 2, 2]),
        ({"at": 0, "every": "gap"}, [1, 1, 2, 2, 3, 3, 4]),
        ({"at": -3, "every": 2, "until": 3}, [0, 1, 1, 2, 2, 2, 2]),
        ({"at": 0.1, "every": 0.1, "until": 0.7}, [0, 7, 7, 7, 7, 7, 7]),
        ({"at": 0.1, "every": 0.1}, [0, 10, 20, 30, 40, 50, 60]),
        ({"at": [0, 1], "every": 3}, [1, 2, 2, 3, 4, 4, 5]),
        ({"at": [1, 5], "until": 4}, [0, 1, 1, 1, 1, 1, 1]),
        ({"when": "t >= 3"}, [0, 0, 0, 1, 1, 1, 1]),
        ({"when": "t > 3"}, [0, 0, 0, 0, 1, 1, 1]),
        ({"when": "t == 3"}, [0, 0, 0, 1, 1, 1, 1]),
        ({"when": "mod(t, 2) == 1"}, [0, 1, 1, 2, 2, 3, 3]),
        ({"when": "t < 3"}, [1, 1, 1, 1, 1, 1, 1]),
        ({"when": "t < 3", "at_start": False}, [0, 0, 0, 0, 0, 0, 0]),
        ({"when": "x >= 3"}, [0, 0, 0, 1, 1, 1, 1]),
        ({"when": "x > 0"}, [0, 1, 1, 1, 1, 1, 1]),
        ({"when": "x > 2.5 and x < 2.5001"}, [0, 0, 0, 1, 1, 1, 1]),
        ({"when": "(x - 2.5)^2 < 1e-6"}, [0, 0, 0, 1, 1, 1, 1]),
        ({"when": "sin(2*pi*t) > 0.999"}, [0, 1, 2, 3, 4, 5, 6]),
        ({"when": "floor(x + 0.5) == 2"}, [0, 0, 1, 1, 1, 1, 1]),
        ({"when": "mod(t, 1) >= 0.5", "delay": 2.25}, [0, 0, 0, 1, 2, 3, 4]),
        ({"when": "x > 1 and x < 2", "delay": 1.5, "persistent": False}, [0, 0, 0, 0, 0, 0, 0]),
        ({"when": "x > 1 and x < 2", "delay": 1.5}, [0, 0, 0, 1, 1, 1, 1]),
        ({"when": "t >= last + gap"}, [0, 1, 1, 2, 2, 3, 3]),
    ],
    ids=str,
)
def test_an_event_fires_just_when_it_should(event, expected):
    for method in ("explicit", "stiff"):
        study = {"time": {"end": 6, "step": 1}, "solver": {"method": method}}
        assert at_baseline(counter(**event), "n", **study).tolist() == expected


@METHODS
@pytest.mark.parametrize("start", [1, 1 - 1e-9])
def test_a_margin_that_creeps_by_less_than_its_rounding_is_still_crossed(method, start):
    model = ode(x=(start, 1e-8), n=(0, 0)) | {"events": {"e": {"when": "x > 1", "set": {"n": "t + 1"}}}}
    assert at_baseline(model, "final(n)", 5, solver={"method": method}) == pytest.approx(
        1 + (1 - start) / 1e-8, abs=1e-5
    )


def test_changes_use_the_values_from_before_and_events_follow_the_file():
    model = ode(a=(1, 0), b=(2, 0))
    swap, double = {"at": 1, "set": {"a": "b", "b": "a"}}, {"at": 1, "set": {"a": "10*a"}}
    output = "final(a + b/100)"
    assert at_baseline(model | {"events": {"swap": swap, "double": double}}, output, 2) == 20.01
    assert at_baseline(model | {"events": {"double": double, "swap": swap}}, output, 2) == 2.1
    early = double | {"values_at": "trigger"}
    assert at_baseline(model | {"events": {"swap": swap, "double": early}}, output, 2) == 10.01


def test_one_event_sets_off_another_and_moves_its_time():
    events = {
        "lift": {"at": "end_day", "set": {"k": 1}},
        "alarm": {"when": "y > 0", "set": {"k": 0, "end_day": "t + 2"}},
        "jump": {"when": "x > 1", "set": {"y": 1}},
    }
    model = ode({"k": 1, "end_day": 1e9}, x=(0, "k"), y=(0, 0)) | {"events": events}
    assert at_baseline(model, "x", time={"end": 4, "step": 1}) == pytest.approx([0, 1, 1, 1, 2], rel=1e-7)
    assert at_baseline(model, "mean(k)", 4) == pytest.approx(0.5, rel=1e-7)


def dosed(interval=2.0, **event):
    event = {"at": "first", "every": "interval", "set": {"x": "x + dose"}} | event
    return ode({"k": 0.5, "dose": 3, "first": 1, "interval": interval}, x=(0, "-k*x")) | {"events": {"dose": event}}


@METHODS
def test_sampled_times_give_the_closed_form_in_every_reduction(method):
    rng = np.random.default_rng(0)
    first, interval, k = rng.uniform([[0], [0.3], [0.1]], [[4], [5], [2]], (3, 70))
    outputs = ["final(x)", "at(x, 5)", "integral(x)", "peak(x)", "first_time(x > 1)", "-peak(-x)", "at(x, first)"]
    study = {"model": dosed(), "time": {"end": 10}, "outputs": {f"y{i}": text for i, text in enumerate(outputs)}}
    found = evaluate(study | {"solver": {"method": method}}, first=first, interval=interval, k=k).values

    doses = first + interval * np.arange(40)[:, None]

    def level(t):
        return np.where(doses <= t, 3 * np.exp(-k * np.maximum(t - doses, 0)), 0).sum(axis=0)

    given_in_all = 3 * (doses <= 10).sum(axis=0)
    last = np.where(doses <= 10, doses, 0).max(axis=0)
    expected = [level(10), level(5), (given_in_all - level(10)) / k, level(last), first, 0 * k, 3 + 0 * k]
    np.testing.assert_allclose(found, np.transpose(expected), rtol=2e-5)


def test_a_peak_sees_both_sides_at_the_start_within_and_at_the_end():
    for day, change, peak, time in [(0, "0", 5, 0), (2, "0", 7, 2), (4, "0", 9, 4), (4, "20", 20, 4)]:
        model = ode(x=(5, 1)) | {"events": {"e": {"at": day, "set": {"x": change}}}}
        assert at_baseline(model, "peak(x)", 4) == pytest.approx(peak)
        assert at_baseline(model, "peak_time(x)", 4) == pytest.approx(time)


def lockdown():
    events = {
        "close": {"when": "I > limit", "set": {"beta": "0.1*beta"}},
        "open": {"when": "I < 10 and beta < 0.1", "set": {"beta": "10*beta"}},
    }
    return sir(limit=50) | {"events": events}


def lockdown_by_scipy(beta, limit, end=200):
    t, y, is_open = 0, [999, 1], True
    while t < end:
        b, level = (beta, limit) if is_open else (beta / 10, 10)

        def rates(t, y, b=b):
            return [-b * y[0] * y[1] / 1000, b * y[0] * y[1] / 1000 - 0.1 * y[1]]

        def crossing(t, y, level=level):
            return y[1] - level

        crossing.terminal, crossing.direction = True, 1 if is_open else -1
        solution = solve_ivp(rates, (t, end), y, "DOP853", events=crossing, rtol=1e-13, atol=1e-13)
        t, y, is_open = solution.t[-1], solution.y[:, -1], not is_open
    return y


@METHODS
@pytest.mark.parametrize("rtol", [1e-6, 1e-10])
def test_triggers_are_located_to_the_tolerance(method, rtol):
    beta, limit = np.random.default_rng(1).uniform([[0.2], [20]], [[0.6], [120]], (2, 12))
    study = {"model": lockdown(), "time": {"end": 200}, "outputs": {"S": "final(S)", "I": "final(I)"}}
    found = evaluate(study | {"solver": {"method": method, "rtol": rtol}}, beta=beta, limit=limit).values
    np.testing.assert_allclose(found, list(map(lockdown_by_scipy, beta, limit)), rtol=50 * rtol)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(["explicit", "stiff"]))
def test_no_run_depends_on_its_neighbours(seed, method):
    rng = np.random.default_rng(seed)
    beta, limit = rng.uniform([[0.05], [20]], [[0.9], [300]], (2, 80))
    study = {"model": lockdown(), "time": {"end": 200}, "outputs": {"I": "I", "top": "peak(I)"}}
    study["solver"] = {"method": method}
    some = rng.permutation(80)[:9]
    together = evaluate(study, beta=beta, limit=limit).values
    assert np.array_equal(together[some], evaluate(study, beta=beta[some], limit=limit[some]).values)


def test_local_indices_follow_a_trigger_and_a_sampled_time():
    study = {"model": lockdown(), "time": {"end": 200}, "outputs": {"S": "final(S)"}, "local": {}}
    found = index(gsa.run(study), "derivative")
    step = 1e-5
    by_beta = (lockdown_by_scipy(0.3 + step, 50) - lockdown_by_scipy(0.3 - step, 50))[0] / (2 * step)
    by_limit = (lockdown_by_scipy(0.3, 50 + step) - lockdown_by_scipy(0.3, 50 - step))[0] / (2 * step)
    assert found[["beta", "limit"]].tolist() == pytest.approx([by_beta, by_limit], rel=1e-4)

    outputs = {"later": "at(x, 2)", "then": "at(x, 1)", "last": "final(x)"}
    result = gsa.run({"model": dosed(interval=4), "time": {"end": 5}, "outputs": outputs, "local": {}})
    assert index(result, "derivative", "later")["first"] == pytest.approx(1.5 * math.exp(-0.5), rel=1e-6)
    assert index(result, "derivative", "then")["dose"] == pytest.approx(1)
    for output, name in [("then", "first"), ("last", "first"), ("last", "interval")]:
        assert np.isnan(index(result, "derivative", output)[name])
        assert "no derivative" in index(result, "derivative", output, "note")[name]


BALL = ode({"e": 0.7}, h=(1, "v"), v=(0, -9.8)) | {"events": {"bounce": {"when": "h < 0", "set": {"v": "-e*v"}}}}
FLIP = {"on": {"when": "x < 1", "set": {"u": 1}}, "off": {"when": "x > 1", "set": {"u": -1}}}
RING = {"up": {"when": "x < 1", "set": {"x": 2}}, "down": {"when": "x > 1", "set": {"x": 0}}}


@METHODS
@pytest.mark.parametrize(
    ("model", "failure"),
    [
        (BALL, Status.ENDLESS_EVENT),
        (BALL | {"parameters": {"e": 0.05}}, Status.ENDLESS_EVENT),
        (ode({"u": 1}, x=(0, "u")) | {"events": FLIP}, Status.ENDLESS_EVENT),
        (ode(x=(0, 0)) | {"events": RING}, Status.ENDLESS_EVENT),
        (dosed(1e-7), Status.ENDLESS_EVENT),
        (dosed(1e-20), Status.ENDLESS_EVENT),
        (dosed(-1), Status.UNDEFINED_EVENT),
        (dosed(set={"x": "log(x)"}), Status.UNDEFINED_EVENT),
        (dosed(delay="-k"), Status.UNDEFINED_EVENT),
    ],
)
def test_an_event_without_end_or_value_fails_the_run(model, failure, method):
    state = next(iter(model["initial"]))
    study = {"model": model, "time": {"end": 5}, "outputs": {"y": f"final({state})"}, "solver": {"method": method}}
    assert evaluate(study, unused=[0]).status[0, 0] & FAILURE == failure


def test_the_failure_names_the_event_and_a_ball_is_right_until_it_rests():
    with pytest.raises(gsa.GsaError, match=r"(?s)fires without end.*'bounce', by t = 2\.56"):
        gsa.load_model(BALL).simulate(end=5)
    fall = math.sqrt(2 / 9.8)
    third_apex = fall * (1 + 2 * 0.7 + 2 * 0.7**2 + 0.7**3)
    assert at_baseline(BALL, "final(h)", third_apex) == pytest.approx(0.7**6, rel=1e-6)


def test_an_equilibrium_comes_after_the_last_event():
    model = ode({"k": 0.5, "inflow": 1}, x=(0, "inflow - k*x"))
    raises = {"at": 10, "every": 100, "until": 500, "set": {"inflow": "inflow + 1"}}
    assert at_baseline(model | {"events": {"e": raises}}, "equilibrium(x)") == pytest.approx(12)
    late = {"when": "x > 1.999", "delay": 1e4, "set": {"k": "k/4"}}
    assert at_baseline(model | {"events": {"e": late}}, "equilibrium(x)") == pytest.approx(8)
    never = {"when": "x > 2.001", "set": {"k": "k/4"}}
    assert at_baseline(model | {"events": {"e": never}}, "equilibrium(x)") == pytest.approx(2)

    resets = {
        "model": model | {"events": {"e": {"when": "x > 1", "set": {"x": 0}}}},
        "outputs": {"y": "equilibrium(x)"},
    }
    assert evaluate(resets, k=[0.5, 2]).status[:, 0].tolist() == [Status.NO_EQUILIBRIUM, Status.OK]
    with pytest.raises(gsa.GsaError, match="keeps changing"):
        at_baseline(dosed(), "equilibrium(x)")


def test_r0_leaves_events_out_and_says_so():
    result = gsa.run({"model": lockdown(), "outputs": {"R0": "R0"}})
    assert result.uncertainty.baseline[0] == pytest.approx(3)
    assert any("R0 leaves out the events (close, open)" in warning for warning in result.warnings)
