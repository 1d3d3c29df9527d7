"""Rt and growth_rate, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from support import CONTACTS, aged, at_baseline, ode, reference, sir

import gsa


def outputs_of(model, end, **outputs):
    table = gsa.run({"model": model, "time": {"end": end}, "solver": {"rtol": 1e-9}, "outputs": outputs}).uncertainty
    return {name: rows.baseline.to_numpy().squeeze() for name, rows in table.groupby("output")}


def test_in_sir_it_follows_the_susceptibles_the_season_and_the_events():
    model = ode(
        {"beta": 0.3},
        {"infected": ["I"]},
        {"new": "beta*(1 + sin(t/9)/2)*S*(I + 0.01)/(S + I + R)"},
        S=(900, "-new"),
        I=(100, "new - 0.1*I"),
        R=(0, "0.1*I"),
    ) | {"events": {"lockdown": {"at": 10.1, "set": {"beta": 0.1}}}}
    found = outputs_of(model, 50, Rt="Rt", expected="beta*(1 + sin(t/9)/2)*S/100")
    assert found["Rt"] == pytest.approx(found["expected"], rel=1e-12)


def test_every_reduction_of_groups_matches_scipy():
    sizes, gamma = np.array([300, 500, 200]), np.array([0.2, 0.15, 0.1])
    contact = 0.05 * np.array(CONTACTS) / sizes

    def rates(t, y):
        new = y[:3] * (contact @ y[3:])
        return [*-new, *(new - gamma * y[3:])]

    course = reference(rates, 60, [300, 499, 200, 0, 1, 0]).sol

    def rt(t):
        return np.linalg.eigvals(course(t)[:3, None] * contact / gamma).real.max()

    outputs = {"at": "at(Rt, 30)", "first": "first_time(Rt < 1)", "total": "integral(Rt)", "peak": "peak(t*Rt)"}
    found = outputs_of(aged(), 60, **outputs)
    assert found["at"] == pytest.approx(rt(30), rel=1e-7)
    assert found["first"] == pytest.approx(brentq(lambda t: rt(t) - 1, 0, 60), rel=1e-7)
    assert found["total"] == pytest.approx(quad(rt, 0, 60)[0], rel=1e-7)
    assert found["peak"] == pytest.approx(-minimize_scalar(lambda t: -t * rt(t), bounds=(0, 30)).fun, rel=1e-7)
    stiff = at_baseline(aged(), "integral(Rt)", 60, solver={"method": "stiff"})
    assert stiff == pytest.approx(found["total"], rel=1e-5)


def seis(force, recovery="0.1*I", onset="0.2*E", start=0.01):
    return ode(
        {"p": 1},
        {"infected": ["E", "I"], "new_infections": {"E": f"{force}*S"}},
        S=(1 - start, f"{recovery} - {force}*S"),
        E=(0, f"{force}*S - ({onset})"),
        I=(start, f"{onset} - ({recovery})"),
    )


NONLINEAR = [
    {"force": "0.3*I/(1 + 5*I)"},
    {"force": "(1 - exp(-0.3*I - 0.1*E))"},
    {"force": "0.3*I^p"},
    {"force": "0.3*I*(I > 0)"},
    {"force": "0.3*I", "recovery": "0.1*I + min(0.05*I, 0.005)"},
    {"force": "0.3*I", "onset": "0.2*E + 3*I*E"},
]


@pytest.mark.parametrize("terms", NONLINEAR)
def test_it_is_one_at_an_endemic_state_and_r0_with_no_one_infected(terms):
    assert at_baseline(seis(**terms), "equilibrium(Rt)") == pytest.approx(1, rel=1e-9)
    empty = seis(**terms, start=0)
    assert outputs_of(empty, 9, y="peak(Rt)")["y"] == pytest.approx(at_baseline(empty, "R0"), rel=1e-9)


def test_reinfection_is_a_rate_of_the_latent():
    model = seis("0.3*I", onset="0.2*E + 3*I*E")
    model["equations"]["E"] += " - 0.1*E"
    found = outputs_of(model, 30, Rt="Rt", expected="3*S*(0.2 + 3*I)/(0.3 + 3*I)")
    assert found["Rt"] == pytest.approx(found["expected"], rel=1e-12)


def test_hosts_and_vectors_without_equations_for_the_susceptibles():
    model = ode({}, {"infected": ["x", "y"]}, x=(0.1, "0.4*y*(1 - x) - 0.05*x"), y=(0, "0.1*x*(1 - y) - 0.2*y"))
    found = outputs_of(model, 90, Rt="Rt", expected="2*sqrt((1 - x)*(1 - y))", mean="mean(Rt^2/(1 - x)/(1 - y))")
    assert found["Rt"] == pytest.approx(found["expected"], rel=1e-12) and found["mean"] == pytest.approx(4)


def test_it_has_a_value_long_after_the_infection_has_died_out():
    found = outputs_of(sir(), 20_000, last="final(Rt)", expected="3*final(S)/N")
    assert found["last"] == pytest.approx(found["expected"], rel=1e-12)


def test_an_infection_that_never_ends_has_a_growth_rate_and_no_rt():
    assert at_baseline(sir(gamma=0), "growth_rate") == pytest.approx(0.3)
    for output in ("at(Rt, 1)", "peak(Rt)"):
        with pytest.raises(gsa.GsaError, match="not finite|undefined"):
            at_baseline(sir(gamma=0), output, 10)


def test_the_growth_rate_of_seir_solves_its_characteristic_equation():
    rate = at_baseline(seis("0.3*I"), "growth_rate")
    assert rate > 0 and (rate + 0.2) * (rate + 0.1) == pytest.approx(0.3 * 0.2)


@pytest.mark.parametrize("name", ["Rt", "growth_rate"])
def test_a_name_of_the_model_comes_first(name):
    assert at_baseline(sir(**{name: 7}), name) == 7
