"""Periodic R0, against published values, closed forms and plain integration in SciPy."""

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from support import aged, at_baseline, evaluate, ode, sir, study_refusal, write

import gsa
from gsa.engine.status import FAILURE, R0_AT_START, Status

SEASON = "(1 + a*cos(2*pi*t/365))"
VECTOR = ode(
    {"a": 0.8},
    {"infected": ["x", "y"], "new_infections": {"x": "0.2*y", "y": f"0.03*{SEASON}*x"}, "period": 365},
    x=(1, "0.2*y - 0.05*x"),
    y=(0, f"0.03*{SEASON}*x - 0.1*y"),
)
LATENT = ode(
    {"a": 0.8, "b": 0.15},
    {"infected": ["E", "I"], "period": 365},
    E=(1, f"b*{SEASON}*I - 0.02*E"),
    I=(0, "0.02*E - 0.02*I"),
)
PULSES = ode(
    {"mu": 0.02, "beta": 1800, "gamma": 100, "c": 0.6, "first": 0, "T": 4},
    {"infected": ["I"], "period": "T"},
    S=(0.1, "mu*(1 - S) - beta*S*I"),
    I=(1e-4, "beta*S*I - (gamma + mu)*I"),
) | {"events": {"campaign": {"at": "first", "every": "T", "set": {"S": "(1 - c)*S"}}}}


def periodic(model, period=365, **more):
    return model | {"r0": model["r0"] | {"period": period}} | more


def r0_of(model, output="R0", **columns):
    outcome = evaluate({"model": model, "outputs": {"y": output}}, **columns)
    return outcome.values[:, 0], outcome.status[:, 0]


def pulsed(c, period, mu=0.02):
    """Shulgin, Stone and Agur (1998): R0 follows the mean of S."""
    kept = np.exp(-mu * period)
    after = (1 - c) * (1 - kept) / (1 - (1 - c) * kept)
    return 1800 / (100 + mu) * (1 - (1 - after) * (1 - kept) / (mu * period))


def test_reference_values_are_met():
    assert r0_of(VECTOR, a=[0, 0.8])[0] == pytest.approx([1.09544512, 1.05075603], rel=1e-7)
    assert r0_of(LATENT, a=[0, 0.8])[0] == pytest.approx([7.5, 6.94360641], rel=1e-7)
    assert gsa.load_model(PULSES).r0() == pytest.approx(1.54430267, rel=1e-7)


def test_campaigns_of_any_interval_and_first_time_match_the_closed_form():
    rng = np.random.default_rng(0)
    c, period, first = rng.uniform(0, 1, 40), 10 ** rng.uniform(-1.5, 1.3, 40), rng.uniform(-5, 60, 40).round()
    found, _ = r0_of(PULSES, c=c, T=period, first=first)
    assert found == pytest.approx(pulsed(c, period), rel=1e-6)
    assert r0_of(PULSES, c=c[3:4], T=period[3:4], first=first[3:4])[0] == found[3]


def test_critical_coverage_of_pulse_vaccination():
    expected = brentq(lambda c: pulsed(c, 4) - 1, 0.01, 1)
    assert at_baseline(PULSES, "critical(c, 0, 1)") == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("model", [sir(), aged()])
def test_without_forcing_it_is_r0(model):
    for output in ("R0", "growth_rate"):
        assert at_baseline(periodic(model, 30), output) == pytest.approx(at_baseline(model, output), rel=1e-7)


def test_a_growth_that_would_overflow_in_a_period():
    assert at_baseline(PULSES, "growth_rate", set={"c": 0, "T": 10}) == pytest.approx(1800 - 100.02, rel=1e-7)


def test_a_repeating_series_and_events_that_set_a_parameter_give_the_mean_of_one_compartment():
    model = periodic(sir(k=1), definitions={"contact": "k*season"})
    model["equations"] = {name: rate.replace("beta", "beta*contact") for name, rate in model["equations"].items()}
    model["r0"] = {"infected": ["I"], "period": 365}
    model["series"] = {"season": {"times": [0, 100], "values": [2, 1], "between": "step", "repeat": 365}}
    model["events"] = {
        "close": {"at": 3000 - 80 + 40, "delay": 10, "every": 365, "set": {"k": 0.5}},  # on day 50
        "open": {"when": "mod(t, 365) > 200", "set": {"k": 1}},
    }
    assert at_baseline(model, "R0") == pytest.approx(3 * (50 * 2 + 50 + 100 * 0.5 + 165) / 365, rel=1e-7)


def test_mass_treatment_acts_on_the_infected():
    events = {"round": {"at": 20, "every": 50, "set": {"I": "0.2*I", "R": "R + 0.8*I"}}}
    assert at_baseline(periodic(sir(), 100, events=events), "R0") == pytest.approx(0.3 / (0.1 + np.log(5) / 50))


@pytest.mark.parametrize("births", [0.02, 0.03, 0.012])
def test_seasonal_births_are_taken_in_proportions_whether_or_not_the_population_grows(births):
    model = ode(
        {"b": births},
        {"infected": ["I"], "period": 1},
        {"N": "S + V + I", "born": "b*(1 + cos(2*pi*t))"},
        S=(900, "born*N - 50*S*I/N - 0.12*S"),
        V=(90, "0.1*S - 0.02*V"),
        I=(10, "50*S*I/N - 10*I"),
    )

    def year(share):
        def rates(t, y):
            return [births * (1 + np.cos(2 * np.pi * t)) * (1 - y[0]) - 0.1 * y[0], y[0]]

        return solve_ivp(rates, (0, 1), [share, 0], rtol=1e-11, atol=1e-13).y[:, -1]

    share = brentq(lambda s: year(s)[0] - s, 0, 1)
    assert at_baseline(model, "R0") == pytest.approx(5 * year(share)[1], rel=1e-6)


MOSQUITOES = ode(
    {"k": 0.02, "a": 0.7, "g": 0.25, "c": 0.5},
    {"infected": ["I", "W"], "period": 365},
    {"K": f"5*{SEASON}"},
    I=(1e-9, "k*W*(1 - I) - 0.02*I"),
    M=(0.01, "g*(M + W) - 0.1*M - 0.15*M*(M + W)/K - k*M*I"),
    W=(0, "k*M*I - 0.1*W - 0.15*W*(M + W)/K"),
) | {"events": {"spray": {"at": 400, "every": 365, "set": {"M": "c*M", "W": "c*W"}}}}


def yearly_factor(k, a, g, c):
    """Of a tiny infection in the whole model, once the mosquitoes have settled."""

    def rates(t, y):
        i, m, w = y
        crowding = 0.15 * (m + w) / (5 * (1 + a * np.cos(2 * np.pi * t / 365)))
        return [
            k * w * (1 - i) - 0.02 * i,
            g * (m + w) - (0.1 + crowding + k * i) * m,
            k * m * i - (0.1 + crowding) * w,
        ]

    y = np.array([1e-12, 1, 0])
    for _ in range(3):
        before = y[0]
        y = solve_ivp(rates, (35, 400), y, "DOP853", rtol=1e-8, atol=1e-25).y[:, -1] * [1, c, c]
    return y[0] / before


def test_infection_grows_just_above_one_and_dies_out_just_below_with_seasonal_sprayed_vectors():
    rng = np.random.default_rng(1)
    draws = {"a": rng.uniform(0, 0.9, 3), "g": rng.uniform(0.15, 0.4, 3), "c": rng.uniform(0.1, 1, 3)}
    r0, _ = r0_of(MOSQUITOES, **draws)
    for row, k in enumerate(0.02 / r0):  # R0 is in proportion to k
        others = {name: column[row] for name, column in draws.items()}
        assert yearly_factor(0.999 * k, **others) < 1 < yearly_factor(1.001 * k, **others)
    (exponent,), _ = r0_of(MOSQUITOES, "growth_rate", k=[1.1 * k], **{name: [x] for name, x in others.items()})
    assert exponent == pytest.approx(np.log(yearly_factor(1.1 * k, **others)) / 365, rel=1e-5)


def test_r0_is_zero_where_vectors_die_out_or_nothing_is_passed_on():
    found, status = r0_of(MOSQUITOES, g=[0.05, 0.25], k=[0.02, 0])
    assert found.tolist() == [0, 0] and not (status & FAILURE).any()


def test_vectors_that_die_out_give_zero_though_rates_are_divided_by_their_number():
    model = MOSQUITOES | {"equations": MOSQUITOES["equations"] | {"I": "k*W/(M + W)*(1 - I) - 0.02*I"}}
    found, _ = r0_of(model, g=[0.05, 0.25])
    assert found[0] == 0 < found[1]


@pytest.mark.parametrize("young", [0.1, 0.6])
def test_births_in_a_yearly_pulse(young):
    model = ode(
        {"b": young},
        {"infected": ["I"], "period": 1},
        S=(90, "-0.8*S - 9*S*I/(S + V + I)"),
        V=(0, "0.5*S - 0.3*V"),
        I=(10, "9*S*I/(S + V + I) - 3*I"),
    ) | {"events": {"births": {"at": 0.25, "every": 1, "set": {"S": "S + b*(S + V + I)"}}}}
    share = young / (1 + young - np.exp(-0.5))
    assert at_baseline(model, "R0") == pytest.approx(3 * share * (1 - np.exp(-0.5)) / 0.5, rel=1e-7)


def test_a_closed_population_that_campaigns_drain_is_taken_at_the_start():
    events = {"campaign": {"at": 10, "every": 365, "set": {"S": "0.7*S", "R": "R + 0.3*S"}}}
    found, status = r0_of(periodic(sir(), events=events), beta=[0.3])
    assert found == pytest.approx(3) and status == R0_AT_START


def test_a_closed_population_with_waning_keeps_its_size_and_a_stated_state_is_only_a_start():
    model = periodic(sir(), events={"campaign": {"at": 10, "every": 365, "set": {"S": "S/2", "R": "R + S/2"}}})
    model["equations"] |= {"S": "R/500 - beta*S*I/N", "R": "gamma*I - R/500"}
    immune = 0.5 / (1 - 0.5 * np.exp(-365 / 500))
    expected = 3 * (1 - quad(lambda t: immune * np.exp(-t / 500), 0, 365)[0] / 365)
    assert at_baseline(model, "R0") == pytest.approx(expected, rel=1e-7)
    model["r0"]["disease_free"] = {"S": "N"}
    assert at_baseline(model, "R0") == pytest.approx(expected, rel=1e-7)


def test_a_run_fails_with_its_reason():
    assert r0_of(LATENT, a=[1.5])[1] == Status.NEGATIVE_F
    assert r0_of(periodic(PULSES, 4), T=[2, 3])[1].tolist() == [Status.OK, Status.NOT_PERIODIC]
    assert r0_of(periodic(sir()), gamma=[0])[1] == Status.NEGATIVE_INVERSE
    growing = ode({"a": 0.5}, {"infected": ["I"], "period": 365}, S=(1, f"{SEASON} - S*I"), I=(1, "S*I - I"))
    assert r0_of(growing, a=[0.5])[1] == Status.NO_CYCLE


def forced(factor, **more):
    return ode({}, {"infected": ["I"], "period": 365}, S=(0.9, f"-{factor}*S*I"), I=(0.1, f"{factor}*S*I - I")) | more


def campaign(**times):
    return {"events": {"round": times | {"set": {"I": "I/2"}}}}


@pytest.mark.parametrize(
    ("model", "culprit"),
    [
        (forced("(2 + cos(2*pi*t/360))"), "cos"),
        (forced("(2 + cos(2*pi*t/365.25))"), "cos"),
        (forced("exp(-1e-6*t)"), "exp"),
        (forced("if(5000 < t < 5002, 1, 2)"), "5000"),
        (forced("if(mod(t, 300) < 0.1, 1, 2)"), "300"),
        (forced("s", series={"s": {"times": [900, 901], "values": [1, 2], "outside": "hold"}}), "s is not"),
        (forced("2", **campaign(at=0, every=100)), "comes every 100"),
        (forced("2", **campaign(at=0, every=365, until=3650)), "until"),
    ],
)
def test_a_period_that_the_model_does_not_have_is_refused(model, culprit):
    message = study_refusal({"model": model, "ranges": {}})
    assert "does not repeat with r0.period = 365" in message and culprit in message


@pytest.mark.parametrize("factor", ["(2 + cos(6.2832*t/365))", "4*sin(pi*t/365)*sin(pi*t/365)", "(2 + 0*t)"])
def test_a_period_is_accepted_however_it_is_written(factor):
    assert at_baseline(forced(factor), "R0") == pytest.approx(2, rel=1e-5)


def test_a_model_with_t_and_no_period_is_told_what_to_add():
    model = LATENT | {"r0": {"infected": ["E", "I"]}}
    for output in ("R0", "growth_rate"):
        assert "period = 365" in study_refusal({"model": model, "ranges": {}, "outputs": {"y": output}})


def test_check_describes_the_cycle(cli):
    events = '[events.lockdown]\nwhen = "I > 0.9"\nset = { a = 0.1 }\n[events.gift]\nat = 5\nset = { nets = 1 }'
    text = cli("check", write("model.toml", f'extends = "nets_periodic"\n{events}'))[1]
    assert "period: 1095" in text and "the periodic solution" in text
    assert "states set off (lockdown)" in text and "do not repeat (gift)" in text


@pytest.mark.parametrize("between", ["linear", "smooth", "step"])
def test_a_repeating_series_is_one_factor_of_the_infections_that_are_found(between):
    series = {"s": {"times": [0, 100, 250], "values": [1, 1.6, 0.3], "repeat": 365, "between": between}}
    model = ode({}, {"infected": ["I"]}, I=(1, "0.03*s*I - 0.02*I"))
    model = periodic(model, 730, series=series)
    assert at_baseline(model, "R0") == pytest.approx(1.5 * at_baseline(model, "mean(s)", 365), rel=1e-5)


@pytest.mark.parametrize(
    ("leaving", "to_s", "susceptible"),
    [("v*Q + 2*v*Q^2/1000", "v*Q", 300 + 500 * np.log(2.2)), ("v*Q", "v*Q*S/(S + I + R + Q)", 300 * np.exp(0.6))],
)
def test_an_end_that_depends_on_the_way_there_is_the_one_that_the_start_leads_to(leaving, to_s, susceptible):
    model = ode(
        {"a": 0.5},
        {"infected": ["I"], "period": 365},
        {"v": f"0.0005*{SEASON}", "leaving": leaving, "to_s": to_s},
        S=(290, "to_s - 3e-4*S*I"),
        I=(10, "3e-4*S*I - 0.1*I"),
        Q=(600, "-leaving"),
        R=(100, "0.1*I + leaving - to_s"),
    )
    assert at_baseline(model, "R0") == pytest.approx(3e-3 * susceptible, rel=1e-6)
