"""The three rules, on textbook models whose R0 has a closed form, and on random ones against SciPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import evaluate, index, ode

import gsa
from gsa.engine import demography

RATES = {"beta": 0.6, "gamma": 0.2, "mu": 0.01, "b": 0.03, "nu": 0.02, "omega": 0.05, "p": 0.25, "K": 1000}
PLAIN = 0.6 / 0.21  # beta/(gamma + mu)


def model(new="beta*S*I/N", total="S + I + R", stated=None, **states):
    """An infection that leaves I at the rate gamma + mu, unless the equation of I is given."""
    states = {"I": (10, "new - (gamma + mu)*I")} | states
    table = {"infected": ["I"], "new_infections": {"I": "new"}} | ({"disease_free": stated} if stated else {})
    return ode(RATES, table, {"new": new} | ({} if "N" in states else {"N": total}), **states)


def run(text, **changes):
    result = gsa.run({"model": text, "set": changes, "outputs": {"R0": "R0"}})
    return result.uncertainty.baseline[0], " ".join(result.manifest["disease_free"]), result.warnings


RECOVERED = (0, "gamma*I - mu*R")
SOUND = {
    "deaths alone": (model(total="K", S=(990, "-new - mu*S"), R=RECOVERED), PLAIN, 2),
    "deaths, and some immune": (model(S=(790, "-new - mu*S"), R=(200, "gamma*I - mu*R")), 0.8 * PLAIN, 2),
    "deaths, and some vaccinated before": (
        model(total="S + I + R + V", S=(690, "-new - mu*S"), R=RECOVERED, V=(300, "-mu*V")),
        0.7 * PLAIN,
        2,
    ),
    "deaths that are counted": (
        model(
            S=(990, "omega*R - new - (nu + mu)*S"),
            R=(0, "nu*S + gamma*I - (omega + mu)*R"),
            D=(0, "mu*N"),
            doses=(0, "nu*S"),
        ),
        PLAIN * 5 / 7,
        2,
    ),
    "growth, with mass action": (
        model(total="K", S=(490, "b*(S + I + R) - new - (nu + mu)*S"), R=(500, "nu*S + gamma*I - mu*R")),
        PLAIN * 3 / 5,
        2,
    ),
    "growth, where only S gives birth": (
        model(total="K", S=(590, "(b - mu)*S - new"), R=(400, "gamma*I - mu*R")),
        PLAIN,
        2,
    ),
    "shrinking, with a guard against 0": (model(total="max(S + I, 1)", S=(990, "mu/2*N - new - mu*S")), PLAIN, 2),
    "growth beside immigration": (
        model(S=(990, "5 + (1 - p)*b*N - new - mu*S"), R=(0, "p*b*N + gamma*I - mu*R")),
        0.75 * PLAIN,
        2,
    ),
    "growth, with vaccination that is not linear": (
        model(S=(890, "b*N - new - 0.06*S*S/N - mu*S"), R=(100, "0.06*S*S/N + gamma*I - mu*R")),
        PLAIN / 2,
        2,
    ),
    "N grows, and R has no equation": (
        model(S=(790, "(1 - p)*b*N - new - mu*S"), N=(1000, "(b - mu)*N - 0.1*I")),
        0.75 * PLAIN,
        2,
    ),
    "N shrinks": (model(S=(990, "-new - mu*S"), N=(1000, "-mu*N - 0.1*I"), R=RECOVERED), PLAIN, 2),
    "N is written in its classes": (
        model("beta*S*I/N", S=(990, "-new - mu*S"), R=RECOVERED, N=(1000, "-mu*S - mu*I - mu*R")),
        PLAIN,
        2,
    ),
    "N is open": (model(S=(90, "20 - new - mu*S"), N=(100, "20 - mu*N - 0.1*I")), PLAIN, 1),
    "N is logistic": (
        model("beta*S*I/K", S=(90, "b*N - (mu + (b - mu)*N/K)*S - new"), N=(100, "(b - mu)*N*(1 - N/K)")),
        PLAIN,
        1,
    ),
    "N grows, and S has no equation": (
        model("beta*(N - I - R)*I/K", N=(1000, "(b - mu)*N"), R=(300, "p*b*N + gamma*I - mu*R")),
        0.75 * PLAIN,
        2,
    ),
    "S has no equation, and R is infected again": (
        model("beta*(K - I - R + p*R)*I/K", total="K", R=(300, "gamma*I - mu*R - p*beta*R*I/K")),
        PLAIN,
        1,
    ),
    "a leaky vaccine wanes": (
        model(
            "beta*(S + p*V)*I/K",
            total="K",
            S=(490, "omega*V - beta*S*I/K"),
            V=(500, "-omega*V - p*beta*V*I/K"),
        ),
        PLAIN,
        1,
    ),
    "a state that acts only on the immune": (
        model(total="K", S=(790, "-new - mu*S"), R=(200, "gamma*I - mu*R*C"), C=(5, "1 - C")),
        0.8 * PLAIN,
        2,
    ),
    "a drug wears off": (model("beta*S*I/K/(1 + C)", total="K", S=(990, "-new"), C=(5, "-omega*C")), PLAIN, 1),
    "the immune die, and the rest do not": (
        model(total="K", S=(790, "-new"), R=(200, "gamma*I - mu*R")),
        0.8 * PLAIN,
        1,
    ),
    "males are born to females": (
        model("beta*S*I/K*M/(S + I)", total="K", S=(990, "b*(S + I) - mu*S - new"), M=(5, "b*(S + I) - mu*M")),
        PLAIN,
        2,
    ),
    "vaccination that wanes, at a capped rate": (
        model(total="S + I + V", S=(990, "omega*V - min(nu*N, S) - new"), V=(0, "min(nu*N, S) - omega*V")),
        0.6 * PLAIN,
        1,
    ),
    "hosts that take over empty sites": (
        model("beta*S*I", total="K", E=(0.5, "mu*S - b*S*E"), S=(0.5, "b*S*E - mu*S - new"), I=(0, "new - 0.21*I")),
        PLAIN * 2 / 3,
        1,
    ),
    "a predator is no infection": (
        model("beta*S*I/K", total="K", S=(90, "S*(1 - S/K) - 0.01*S*P - new"), P=(5, "0.001*S*P - 0.5*P")),
        PLAIN / 2,
        1,
    ),
}


@pytest.mark.parametrize("name", SOUND)
def test_r0_needs_no_stated_state_and_draws_no_warning(name):
    text, expected, rule = SOUND[name]
    r0, rules, warnings = run(text)
    assert r0 == pytest.approx(expected, rel=1e-9)
    assert f"(rule {rule})" in rules and warnings == []


def leaky(dose="nu*S", deaths=0, **more):
    return model(
        "beta*(S + p*V)*I/N",
        "S + V + I + R",
        S=(890, f"-beta*S*I/N - {dose} - {deaths}*S"),
        V=(100, f"{dose} - p*beta*V*I/N - {deaths}*V"),
        R=(0, f"gamma*I - {deaths}*R"),
        **more,
    )


LEAKY = PLAIN * (899 - 1 / 99 + (101 + 1 / 99) / 4) / 1000  # the 10 infected are shared between 890 and 100
DRAINING = {
    "leaky": (leaky(), LEAKY, "would be 0.71429 at the end"),
    "leaky, with deaths": (leaky(deaths="mu"), LEAKY, "would be 0.71429 at the end"),
    "so many doses a day": (leaky("3"), LEAKY, "no end value"),
    "up to a target": (leaky("nu*(N/2 - V)"), LEAKY, "would be 1.7857 at the end"),
    "until a target is met": (leaky("5*(V < N/2)"), LEAKY, ""),
    "so many emigrants a day": (model(S=(990, "-new - S/N"), R=(0, "gamma*I - R/N")), PLAIN, "no end value"),
    "into a class that nothing uses": (model(total="K", S=(990, "-new - nu*S"), V=(0, "nu*S")), PLAIN, "would be 0 "),
    "S has no equation": (
        model("beta*(K - I - R)*I/K", total="K", R=(0, "gamma*I + nu*(K - R - I)")),
        PLAIN,
        "would be 0 ",
    ),
}


@pytest.mark.parametrize("name", DRAINING)
def test_a_population_that_drains_is_taken_at_the_start(name):
    text, expected, end = DRAINING[name]
    with pytest.warns(UserWarning, match=f"taken at the start.*{end}"):
        r0, rules, _ = run(text)
    assert r0 == pytest.approx(expected, rel=1e-12) and "(rule 3)" in rules


@pytest.mark.filterwarnings("ignore:R0 is taken at the start")
def test_groups_that_age_without_births_are_taken_at_the_start():
    table = {"infected": ["I", "J"], "new_infections": {"I": "S*(I + J)", "J": "2*A*(I + J)"}}
    text = ode(
        {"age": 0.01},
        table,
        S=(2, "-S*(I + J) - age*S"),
        A=(3, "age*S - 2*A*(I + J)"),
        I=(1, "S*(I + J) - (1 + age)*I"),
        J=(1, "2*A*(I + J) + age*I - J"),
    )
    assert run(text)[0] == pytest.approx(3 + 2 * 4)


def test_vaccinating_every_newborn_gives_0_and_says_why():
    explicit = model(S=(990, "(1 - p)*mu*N - new - mu*S"), R=(0, "p*mu*N + gamma*I - mu*R"))
    implied = model("beta*(K - I - R)*I/K", total="K", R=(0, "p*mu*K + gamma*I - mu*R"))
    for text in (explicit, implied):
        with pytest.warns(UserWarning, match="R0 is 0 at the baseline: no one is left to infect"):
            r0, rules, _ = run(text, p=1, mu=0.013, K=777)
        assert r0 == 0 and "(rule 1)" in rules


def test_an_r0_of_0_names_the_parameter_or_the_term():
    with pytest.warns(UserWarning, match="R0 is 0 at the baseline: the infection is not passed on with p = 1"):
        run(model("(1 - p)*beta*S*I/K", total="K", S=(990, "-new")), p=1)
    with pytest.warns(UserWarning, match="no new-infection term grows in proportion"):
        run(model("beta*S*I*I", total="K", S=(990, "-new")))


def test_r0_is_continuous_as_births_pass_through_deaths():
    """With a juvenile class, the size that a balanced population settles to is not the one that it starts with."""
    text = model("beta*S*I/K", total="K", J=(0, "b*(S + I) - (omega + mu)*J"), S=(990, "omega*J - mu*S - new"))
    b = 0.012 * (1 + np.array([-0.5, -1e-9, -1e-15, 0, 1e-15, 1e-9, 0.5]))
    growth = (np.sqrt(0.05**2 + 4 * 0.05 * b) - 0.07) / 2
    expected = PLAIN / (1 + b / (growth + 0.06))
    np.testing.assert_allclose(evaluate({"model": text}, b=b).values[:, 0], expected, rtol=1e-12)


def test_a_derivative_at_a_rate_of_0_is_taken_from_above():
    study = {"model": SOUND["growth, with mass action"][0], "set": {"nu": 0}, "local": {}}
    assert index(gsa.run(study), "derivative").nu == pytest.approx(-PLAIN / 0.03, rel=1e-7)


def test_derivatives_go_through_the_proportions():
    found = index(gsa.run({"model": SOUND["growth, with mass action"][0], "local": {}}), "elasticity")
    assert found[["b", "nu", "mu", "K"]].tolist() == pytest.approx([0.4, -0.4, -1 / 21, -1], rel=1e-7)


def malaria(hosts, vectors, bites="0.3*Sv*I/N"):
    return ode(
        RATES | {"r": 0.3},
        {"infected": ["I", "Iv"], "new_infections": {"I": "0.3*S*Iv/N", "Iv": bites}},
        {"N": "S + I", "M": "Sv + Iv"},
        S=(990, f"{hosts} + gamma*I - 0.3*S*Iv/N"),
        I=(10, "0.3*S*Iv/N - (gamma + mu)*I"),
        Sv=(1900, f"{vectors} - 0.1*Sv - {bites}"),
        Iv=(100, f"{bites} - 0.1*Iv"),
    )


@pytest.mark.parametrize("hosts", ["0", "-mu*S", "b*N - mu*S", "10 - mu*S", "0*b - mu*S"])
@pytest.mark.parametrize(
    ("vectors", "per_host"), [("0", 2), ("0.1*M", 2), ("r*M", 2), ("500", 5), ("r*M*(1 - M/6000)", 4)]
)
def test_hosts_and_vectors_each_follow_their_own_rule(hosts, vectors, per_host):
    r0, _, warnings = run(malaria(hosts, vectors))
    assert r0 == pytest.approx(np.sqrt(0.09 * per_host / 0.021), rel=1e-9) and warnings == []


def test_vectors_that_are_born_in_proportion_to_growing_hosts_keep_up_with_them():
    assert run(malaria("b*N - mu*S", "r*N"))[0] == pytest.approx(np.sqrt(0.09 * 0.3 / 0.12 / 0.021), rel=1e-9)


@pytest.mark.parametrize("bites", ["0.3*Sv*I/N", "0.3*Sv*I/M"])
@pytest.mark.parametrize(("vectors", "r"), [("r*M*(1 - M/6000)", 0.05), ("r*M*(1 - M/6000)", 0), ("r", 0), ("r*N", 0)])
def test_vectors_with_too_few_births_die_out(vectors, r, bites):
    if (r, bites[-1]) == (0, "M"):  # their number cancels from R0, whatever their births
        assert run(malaria("mu*I", vectors, bites), r=0)[0] == pytest.approx(np.sqrt(0.09 / 0.021))
        return
    with pytest.warns(UserWarning, match="R0 is 0 at the baseline: the population of Sv dies out"):
        assert run(malaria("mu*I", vectors, bites), r=r)[0] == 0


def test_the_share_of_runs_in_which_r0_is_0_is_given():
    study = {
        "model": malaria("mu*I", "r*M*(1 - M/6000)"),
        "ranges": {"r": [0.05, 0.25]},
        "uncertainty": {"samples": 40},
    }
    with pytest.warns(UserWarning, match="R0 is 0 in about 25% of the runs: the population of Sv dies out"):
        assert "R0 is 0 in 10 of 40 runs" in gsa.run(study).uncertainty.note[0]


def test_hosts_whose_births_are_set_to_0_shrink():
    assert run(model(total="K", S=(990, "b - new - mu*S")), b=0)[0] == pytest.approx(PLAIN)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (leaky(stated={"S": 1000}), PLAIN),
        (model(stated={"R": 0}, S=(790, "-new - mu*S"), R=(200, "gamma*I - mu*R")), PLAIN),
        (leaky(stated={"S": 600}), 0.7 * PLAIN),
        (leaky(stated={"S": 0, "V": 1000}), PLAIN / 4),
        (model(stated={"S": 500}, S=(990, "b*N - new - mu*S"), R=RECOVERED), PLAIN),
        (model(stated={"S": 500, "N": 1000}, S=(990, "b*N - new - mu*S"), N=(1000, "(b - mu)*N")), PLAIN / 2),
        (model(stated={"S": 500}, S=(990, "b*N - new - mu*S"), N=(1000, "(b - mu)*N")), PLAIN / 2),
    ],
)
def test_a_stated_state_need_not_be_steady_under_rules_2_and_3(text, expected):
    r0, rules, warnings = run(text)
    assert r0 == pytest.approx(expected, rel=1e-12) and "stated in r0.disease_free" in rules and warnings == []


def two_infections(stated=None):
    return model(
        total="K",
        stated=stated,
        S=(970, "mu*K - new - 0.4*S*B/K - mu*S + 0.19*B"),
        L=(10, "0.4*S*B/K - omega*L"),
        B=(10, "omega*L - 0.2*B"),
    )


@pytest.mark.parametrize("stated", [None, {"S": "K"}])
def test_a_second_infection_is_named_and_taken_as_absent(stated):
    with pytest.warns(UserWarning, match=r"leaves out L, B.*absent" + r".*invasion number is 1.4286" * (not stated)):
        assert run(two_infections(stated))[0] == pytest.approx(PLAIN)


@pytest.mark.parametrize(
    "text",
    [
        model("beta*(K - I - B)*I/K", total="K", B=(10, "0.4*(K - I - B)*B/K - 0.2*B")),
        model(
            total="K",
            S=(980, "10 - new - S*(1 - exp(-0.4*B/K)) - mu*S"),
            B=(10, "S*(1 - exp(-0.4*B/K)) - 0.2*B"),
        ),
        model(
            total="K",
            S=(980, "10 - new - S*W/K - mu*S"),
            B=(10, "S*W/K - 0.2*B"),
            U=(500, "U*(1 - U/K) - U*B/K"),
            W=(0, "U*B/K - 0.1*W"),
        ),
    ],
    ids=["S has no equation", "saturating", "carried by logistic vectors"],
)
def test_a_second_infection_is_found_however_it_is_written(text):
    with pytest.warns(UserWarning, match="leaves out B(, W)?, which"):
        assert run(text)[0] == pytest.approx(PLAIN)


def test_a_second_infection_that_is_stated_is_left_alone():
    r0, _, warnings = run(two_infections({"B": 500, "L": 2000}))
    assert r0 == pytest.approx(PLAIN / 2) and warnings == []


def test_a_last_stage_of_disease_draws_no_warning_where_the_size_has_no_effect():
    new = "beta*S*(I + A)/(S + I + A)"
    states = {"S": (700, f"b*S - {new}"), "I": (100, f"{new} - gamma*I"), "A": (200, "gamma*I - 0.3*A")}
    r0, _, warnings = run(ode(RATES, {"infected": ["I", "A"], "new_infections": {"I": new}}, **states))
    assert r0 == pytest.approx(5) and warnings == []


def test_mating_is_no_infection():
    text = model(
        "beta*F*I/K",
        total="K",
        U=(10, "0.5*E - U*M/(M + 1) - 0.1*U"),
        F=(10, "U*M/(M + 1) - 0.1*F - new"),
        M=(10, "0.5*E - 0.1*M"),
        E=(10, "F*(1 - E/K) - E"),
    )
    r0, _, warnings = run(text)
    assert r0 > 1 and warnings == []


BIRTHS = {
    "closed": ("0", 0),
    "open": ("mu*(100 + 50*GROUP)", 0.02),
    "balanced": ("mu*SIZE", 0.02),
    "growing": ("1.2*mu*SIZE", 0.02),
    "shrinking": ("0.8*mu*SIZE", 0.02),
    "dying": ("0", 0.02),
    "draining": ("0", 0),
}


def random_model(rng, kind):
    """Groups of S, V, E, I and R that mix, with a leaky vaccine. N is a definition or a state."""
    (births, mu), groups, n_is_a_state = BIRTHS[kind], range(1, rng.integers(2, 5)), rng.random() < 0.5
    parameters = {"mu": mu, "beta": 1, "leak": rng.random(), "p": rng.random(), "nu": rng.uniform(0.01, 0.05)}
    parameters |= {"sigma": rng.uniform(0.2, 1), "gamma": rng.uniform(0.1, 0.5), "omega": rng.uniform(0.01, 0.05)}
    if kind == "draining":  # slowly, so that there is a start to speak of
        parameters |= {"nu": 1e-6, "omega": 0}
    states, definitions = {}, {}
    for g in groups:
        born = "(" + births.replace("GROUP", str(g)).replace("SIZE", f"N{g}") + ")"
        definitions[f"f{g}"] = "beta*(" + " + ".join(f"{rng.uniform(0.2, 1):.3f}*I{h}/N{h}" for h in groups) + ")"
        s, v, r = rng.uniform(10, 1000, 3).round()
        states |= {
            f"S{g}": (s, f"(1 - p)*{born} - f{g}*S{g} - nu*S{g} + omega*(V{g} + R{g}) - mu*S{g}"),
            f"V{g}": (v, f"p*{born} + nu*S{g} - leak*f{g}*V{g} - (omega + mu)*V{g}"),
            f"E{g}": (0, f"f{g}*(S{g} + leak*V{g}) - (sigma + mu)*E{g}"),
            f"I{g}": (1e-3, f"sigma*E{g} - (gamma + mu)*I{g}"),
            f"R{g}": (r, f"gamma*I{g} - (omega + mu)*R{g}"),
        }
        if n_is_a_state:
            states[f"N{g}"] = (s + v + r + 1e-3, f"{born} - mu*N{g}")
        else:
            definitions[f"N{g}"] = " + ".join(f"{name}{g}" for name in "SVEIR")
    table = {"infected": [f"{name}{g}" for g in groups for name in "EI"]}
    table["new_infections"] = {f"E{g}": f"f{g}*(S{g} + leak*V{g})" for g in groups}
    return ode(parameters, table, definitions, **states)


def grows_in_scipy(text, beta, wait):
    """Whether a small infection grows, once the uninfected have had the time `wait` to settle."""
    definitions = [(name, compile(source, "", "eval")) for name, source in sorted(text["definitions"].items())]
    names, rates = list(text["equations"]), compile(",".join(text["equations"].values()), "", "eval")

    def f(t, y):
        known = text["parameters"] | {"beta": beta} | dict(zip(names, y, strict=True))
        for name, code in definitions:
            known[name] = eval(code, known)
        return eval(rates, known)

    infected = np.isin(names, text["r0"]["infected"])
    y = np.where(infected, 0.0, list(text["initial"].values()))
    y = solve_ivp(f, (0, wait), y, "LSODA", rtol=1e-9, atol=1e-40).y[:, -1]
    y[infected] = 1e-12 * y.max()
    course = solve_ivp(f, (0, 200), y, "LSODA", [100, 200], rtol=1e-8, atol=1e-30 * y.max()).y[infected].sum(axis=0)
    return course[1] > course[0]


@pytest.mark.filterwarnings("ignore:R0 is taken at the start")
@pytest.mark.parametrize("kind", BIRTHS)
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_r0_is_above_1_exactly_when_a_small_infection_grows(kind, seed):
    text = random_model(np.random.default_rng(seed), kind)
    threshold = 1 / gsa.load_model(text).r0()  # R0 is proportional to beta
    wait = 1e-6 if kind == "draining" else 1200
    assert grows_in_scipy(text, 1.005 * threshold, wait) and not grows_in_scipy(text, 0.995 * threshold, wait)


def vectors_with(births):
    table = {"infected": ["I", "Y"], "new_infections": {"I": "a*Y*S/H", "Y": "a*X*I/H"}}
    return ode(
        {"a": 0.5, "gamma": 0.2, "H": 100, "L": 30, "g": 0.3, "b": 0.3},
        table,
        {},
        S=(99, "gamma*I - a*Y*S/H"),
        I=(1, "a*Y*S/H - gamma*I"),
        X=(400, f"{births} - a*X*I/H - g*X"),
        Y=(0, "a*X*I/H - g*Y"),
    )


def r0_with_vectors(count):
    return np.sqrt(0.5**2 * np.asarray(count) / 100 / (0.2 * 0.3))


def test_vectors_that_no_longer_emerge_die_out_with_no_search(monkeypatch):
    follow, followed = demography.follow, []

    def recording(population, *rest):
        followed.extend(population.classes)
        return follow(population, *rest)

    monkeypatch.setattr(demography, "follow", recording)
    emergence = np.array([30.0, 0.0, 60.0])
    outcome = evaluate({"model": vectors_with("L")}, L=emergence)
    np.testing.assert_allclose(outcome.values[:, 0], r0_with_vectors(emergence / 0.3), rtol=1e-12)
    assert "X" not in followed
    evaluate({"model": vectors_with("L + b*(X + Y)")}, L=np.zeros(1), b=np.array([0.3]))
    assert "X" in followed  # as vectors that breed must be


def test_vectors_whose_births_equal_their_deaths_but_for_rounding_do_not_die_out():
    outcome = evaluate({"model": vectors_with("L + b*(X + Y)")}, L=np.zeros(2), b=np.array([0.3, 0.7 - 0.4]))
    np.testing.assert_allclose(outcome.values[:, 0], r0_with_vectors([400, 400]), rtol=1e-12)


def test_a_population_whose_rate_is_undefined_has_no_r0():
    rates = {"S": (85, "r*S*(1 - S/K) - b*S*I"), "I": (1, "b*S*I - g*I")}
    model = ode({"r": 0.1, "K": 100, "b": 0.01, "g": 0.5}, {"infected": ["I"]}, **rates)
    outcome = evaluate({"model": model}, K=[100, 0])
    assert outcome.values[0, 0] == pytest.approx(2)
    assert outcome.failed.ravel().tolist() == [False, True]
