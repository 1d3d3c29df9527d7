import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import at_baseline, evaluate, index, ode, sir

import gsa
from gsa.model.typesetting import TEXT, typeset
from gsa.study.r0_review import Review


def r0(model, **changes):
    return gsa.load_model(model).r0(**changes)


def infection(term, **more):
    return {"infected": ["I"], "new_infections": {"I": term}, **more}


def test_in_a_closed_population_the_infected_rejoin_the_one_class():
    assert r0(sir(I0=100)) == pytest.approx(3, rel=1e-14)


def test_those_immune_for_life_stay_immune():
    model = sir() | {"initial": {"S": 700, "I": 100, "R": 200}}
    assert r0(model) == pytest.approx(2.4)
    assert r0(model | {"r0": infection("beta*S*I/N", disease_free={"S": 1000})}) == pytest.approx(3)


def test_a_closed_population_with_flows_between_its_classes():
    model = ode(
        {"beta": 0.5, "v": 0.03, "w": 0.01},
        infection("beta*S*I/1000"),
        S=(990, "w*V - v*S - beta*S*I/1000 + 0.1*I"),
        V=(0, "v*S - w*V"),
        I=(10, "beta*S*I/1000 - 0.1*I"),
    )
    v = np.random.default_rng(0).uniform(0, 0.1, 200)
    np.testing.assert_allclose(evaluate({"model": model}, v=v).values[:, 0], 5 * 0.01 / (0.01 + v), rtol=1e-10)


def test_a_sample_with_no_births_is_closed_while_its_neighbours_are_not():
    model = ode({"mu": 0.1}, infection("S*I"), S=(8, "mu*20 - mu*S - S*I"), I=(2, "S*I - (1 + mu)*I"))
    np.testing.assert_allclose(evaluate({"model": model}, mu=[0.25, 0, 1]).values[:, 0], [16, 10, 10])


def test_bacteria_in_water_do_not_join_the_people():
    model = ode(
        {"b": 1e-4, "xi": 10, "g": 0.2, "d": 0.5},
        {"infected": ["I", "W"], "new_infections": {"I": "b*S*W"}},
        S=(999, "-b*S*W"),
        I=(1, "b*S*W - g*I"),
        W=(5000, "xi*I - d*W"),
    )
    assert r0(model) == pytest.approx(1e-4 * 1000 * 10 / (0.2 * 0.5), rel=1e-13)


LOGISTIC = ode(
    {"r": 0.5, "K": 1000, "d": 0.1, "beta": 1e-3},
    infection("beta*S*I"),
    S=(1, "r*S*(1 - (S + I)/K) - d*S - beta*S*I"),
    I=(1, "beta*S*I - 0.2*I"),
    D=(0, "d*S"),
)


def test_logistic_growth_settles_at_capacity_or_at_extinction():
    r = np.linspace(0.02, 1, 100)
    expected = 5 * np.maximum(1 - 0.1 / r, 0)
    np.testing.assert_allclose(evaluate({"model": LOGISTIC}, r=r).values[:, 0], expected, rtol=1e-11, atol=1e-12)


def test_derivatives_go_through_the_disease_free_state():
    found = index(gsa.run({"model": LOGISTIC, "local": {}}), "elasticity")
    assert found.to_dict() == pytest.approx({"r": 0.25, "K": 1, "d": -0.25, "beta": 1}, rel=1e-9)


def test_the_start_chooses_between_two_stable_states():
    model = ode({"s": 1}, infection("S*I"), S=("s", "S*(S/20 - 1)*(1 - S/100) - S*I"), I=(0, "S*I - 10*I"))
    np.testing.assert_allclose(evaluate({"model": model}, s=[19, 21, 500]).values[:, 0], [0, 10, 10], atol=1e-11)


@pytest.mark.filterwarnings("ignore:R0 is 0")
@given(st.integers(1, 6), st.integers(0, 1000))
def test_any_number_of_groups_gives_the_spectral_radius(n, seed):
    rng = np.random.default_rng(seed)
    f, moves = rng.random((n, n)) * (rng.random((n, n)) < 0.7), rng.random((n, n)) * (1 - np.eye(n))
    v = np.diag(moves.sum(axis=0) + 0.3) - moves
    parameters = {f"{name}{i}{j}": m[i, j] for name, m in (("f", f), ("v", v)) for i in range(n) for j in range(n)}
    rows = {name: ["+".join(f"{name}{i}{j}*I{j}" for j in range(n)) for i in range(n)] for name in "fv"}
    table = {"infected": [f"I{i}" for i in range(n)], "new_infections": {f"I{i}": rows["f"][i] for i in range(n)}}
    model = ode(parameters, table, **{f"I{i}": (1, f"{rows['f'][i]} - ({rows['v'][i]})") for i in range(n)})
    assert r0(model) == pytest.approx(np.abs(np.linalg.eigvals(f @ np.linalg.inv(v))).max(), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("equation", "term"),
    [
        ("beta*S*I/N - gamma*I", "beta*S*I"),
        ("beta*S*I/N - gamma*I", "0.5*beta*S*I/N"),
        ("(1 - gamma)*beta*S*I/N - gamma*I", "beta*S*I/N"),
        ("beta*S*I/(S + I + R) - gamma*I", "beta*S*I/(S + I)"),
        ("beta*S*I/N - gamma*I", "gamma*I"),
    ],
)
def test_a_term_that_is_not_in_its_equation_is_refused(equation, term):
    model = sir(N=1)  # with N = 1 the numbers alone could not tell
    model["equations"]["I"], model["r0"] = equation, infection(term)
    with pytest.raises(gsa.GsaError, match="does not occur in the equation"):
        gsa.load_model(model)


@pytest.mark.parametrize(
    ("equation", "term"),
    [
        ("(beta*S/N - gamma)*I", "I*beta*S/N"),
        ("beta*(S/N)*I - gamma*I", "beta*I*S*N^-1"),
        ("0.3*I*S/(R + I + S) - 0.1*I", "0.3*S*I/(S + I + R)"),
        ("beta*I*(1 - I/N) - gamma*I", "beta*I"),
        ("beta*S*I/(N*(1 + I)) - if(I > 0, gamma*I, 0)", "beta*S/N*I/(I + 1)"),
        ("beta*S*max(0, I)/N - min(gamma*I, 5)", "beta*S*max(0, I)/N"),
    ],
)
def test_a_term_may_be_written_another_way(equation, term):
    model = sir()
    model["equations"]["I"], model["r0"] = equation, infection(term)
    assert r0(model) == pytest.approx(3, rel=1e-12)


def test_a_wrong_formula_warns_and_is_not_used():
    model = sir(u=0) | {"r0": infection("beta*S*I/N", formula="(1 - u)*beta/gamma")}
    with pytest.warns(UserWarning, match="DISAGREES"):
        assert r0(model, u=0.5) == pytest.approx(3)
    with pytest.warns(UserWarning, match="agrees at the baseline, but"):
        gsa.run({"model": model})
    assert not gsa.run({"model": sir() | {"r0": infection("beta*S*I/N", formula="beta/gamma")}}).warnings


OPEN = {"S": (1, "1 - S"), "I": (1, "k*S*I - I")}
TWO = {"infected": ["I", "J"], "new_infections": {"I": "J"}}


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (ode({"k": -1}, infection("k*S*I"), **OPEN), "F, the matrix of new infections, has a negative entry"),
        (ode({"k": 1}, infection("k*S*I", disease_free={"S": 2}), **OPEN), "not a steady state"),
        (ode({"k": 1}, infection("k*I"), I=(1, "k*I - 2*I + 0.01")), "not a steady state"),
        (ode({"k": -1}, TWO, I=(1, "J - I"), J=(1, "k*I - J")), "positive entry off its diagonal"),
        (ode({"k": -1}, TWO, I=(1, "J - I"), J=(1, "I - k*J")), "inverse has a negative entry"),
        (ode({}, infection("S*I"), S=(1, "0.1*S + 1"), I=(1, "S*I - I")), "does not settle"),
        (ode({}, infection("S*S*I"), S=(1, "-1 - S"), I=(1, "S*S*I - I")), "is negative"),
        (ode({}, infection("cos(t)*I"), I=(1, "cos(t)*I - I")), "depends on t"),
    ],
)
def test_the_condition_that_fails_is_named(model, words):
    with pytest.raises(gsa.GsaError, match=words):
        at_baseline(model, "R0")


WATER = ode(
    {"direct": 0.1, "water": 0.5},
    infection("(direct*I + water*W)*S"),
    S=(0.99, "-(direct*I + water*W)*S"),
    I=(0.01, "(direct*I + water*W)*S - 0.25*I"),
    W=(0, "I - W"),
)


def test_a_state_that_carries_infection_must_be_listed():
    with pytest.raises(gsa.GsaError, match="Add W to r0.infected"):
        gsa.run({"model": WATER})
    assert evaluate({"model": WATER}, water=[0, 0.5]).failed[:, 0].tolist() == [False, True]
    assert r0(WATER | {"r0": WATER["r0"] | {"infected": ["I", "W"]}}) == pytest.approx(2.4)


FAST_AND_SLOW = ode(
    {"beta": 2, "p": 0.1, "v": 0.5},
    {"infected": ["L", "I"], "new_infections": {"L": "(1 - p)*beta*S*I", "I": "p*beta*S*I"}},
    S=(1, "1 - S - beta*S*I"),
    L=(0, "(1 - p)*beta*S*I - (1 + v)*L"),
    I=(0.1, "p*beta*S*I + v*L - I"),
)


def test_an_infection_term_that_is_not_listed_warns():
    assert gsa.run({"model": FAST_AND_SLOW}).warnings == []
    with pytest.warns(UserWarning, match="equation of 'I' has a term that infects 'S'"):
        r0(FAST_AND_SLOW | {"r0": {"infected": ["L", "I"], "new_infections": {"L": "(1 - p)*beta*S*I"}}})


def vaccinated(**more):
    return ode(
        {"beta": 0.5, "v": 0.03, "w": 0.01},
        infection("beta*(S + V/5)*I", **more),
        S=(0.99, "w*V - v*S - beta*S*I"),
        V=(0, "v*S - w*V - beta*V*I/5"),
        I=(0.01, "beta*(S + V/5)*I - 0.1*I"),
    )


def test_a_stated_state_that_changes_a_closed_total_warns():
    with pytest.warns(UserWarning, match="add up to 4, and the whole model starts with 1"):
        r0(vaccinated(disease_free={"S": 1}))
    assert gsa.run({"model": vaccinated(disease_free={"S": "w/(v + w)"})}).warnings == []


@pytest.mark.parametrize(
    ("model", "state", "expected"), [(FAST_AND_SLOW, {}, 0.8), (vaccinated(), {"S": 0.25, "V": 0.75}, 2)]
)
def test_the_formula_that_is_shown_gives_r0(model, state, expected):
    found = Review(gsa.load_model(model)._equations, model["parameters"])
    text = typeset(found.formulas()[0][1], TEXT)
    assert "sqrt" not in text and at_baseline({"parameters": model["parameters"] | state}, text) == pytest.approx(
        expected
    )


def test_a_formula_that_is_the_square_is_a_convention():
    result = gsa.run({"model": sir() | {"r0": infection("beta*S*I/N", formula="(beta/gamma)^2")}})
    assert not result.warnings and "The stated formula is its square, by the convention" in repr(result)


def lists(*infected, **new):
    return {"infected": list(infected), "new_infections": new}


VECTORS = lists("I", "Iv", I="0.3*S*Iv/1000", Iv="0.3*Sv*I/1000")
HOSTS = {"S": (900, "-0.3*S*Iv/1000"), "I": (100, "0.3*S*Iv/1000 - 0.1*I"), "Iv": (100, "0.3*Sv*I/1000 - 0.1*Iv")}
CLOSED = {
    "virions are not cells": (
        ode({}, lists("I", "V", I="T*V"), T=(2, "-T*V"), I=(0, "T*V - I"), V=(7, "5*I - 3*V - T*V")),
        2,
    ),
    "two shares": (
        ode(
            {"p": 0.3, "q": 0.7},
            lists("E", "I", "A", E="S*(I + A)"),
            S=(7, "-S*(I + A)"),
            E=(1, "S*(I + A) - E"),
            I=(1, "p*E - I"),
            A=(1, "q*E - A"),
        ),
        10,
    ),
    "a count of cases": (ode({}, infection("S*I"), S=(2, "-S*I"), I=(1, "S*I - I"), C=(1, "S*I")), 3),
    "S is implied": (ode({}, infection("3*(1 - I - R)*I"), I=(0.1, "3*(1 - I - R)*I - I"), R=(0, "I")), 3),
    "open vectors": (ode({}, VECTORS, **HOSTS, Sv=(9, "500 - 0.3*Sv*I/1000 - 0.1*Sv")), 45**0.5),
    "only infected vectors": (
        ode({}, VECTORS, **HOSTS, Sv=(0, "0.5*(Sv + Iv)*(1 - (Sv + Iv)/5000) - 0.3*Sv*I/1000 - 0.1*Sv")),
        6,
    ),
}


@pytest.mark.filterwarnings("ignore:.*initial value of I, A")
@pytest.mark.parametrize("name", CLOSED)
def test_the_infected_rejoin_their_own_population(name):
    assert r0(CLOSED[name][0]) == pytest.approx(CLOSED[name][1], rel=1e-9)


def test_a_reservoir_that_looks_like_people_warns_until_the_population_is_stated():
    def cholera(**stated):
        new = "(3e-4*I + 1e-4*W)*S"
        states = {"S": (999, f"-{new}"), "I": (1, f"{new} - 0.2*I"), "R": (0, "0.2*I"), "W": (500, "0.2*I - 0.1*W")}
        return ode({}, lists("I", "W", I=new) | stated, **states)

    with pytest.warns(UserWarning, match="'S' is 1500. For a reservoir, such as water, it should be 1000"):
        gsa.run({"model": cholera()})
    result = gsa.run({"model": cholera(disease_free={"S": 1000})})
    assert result.uncertainty.baseline[0] == pytest.approx(2.5) and not result.warnings


@pytest.mark.parametrize(
    "more", [{"S": (900, "-S*I"), "R": (0, "I")}, {"S": ("1000 - I0", "-S*I")}], ids=["they recover", "S says so"]
)
def test_a_last_stage_that_is_plainly_people_does_not_warn(more):
    model = ode({"I0": 100}, lists("E", "I", E="S*I"), E=(0, "S*I - 2*E"), I=("I0", "2*E - I"), **more)
    result = gsa.run({"model": model, "outputs": {"y": "R0"}})
    assert result.uncertainty.baseline[0] == pytest.approx(1000) and not result.warnings


def test_the_infected_never_join_a_state_that_is_no_class():
    assert r0(ode({}, infection("(N - I)*I"), N=(10, "-I"), I=(1, "(N - I)*I - 2*I"))) == pytest.approx(5)
    assert r0(ode({}, infection("(10 - C)*I"), C=(1, "(10 - C)*I"), I=(1, "(10 - C)*I - I"))) == pytest.approx(10)
