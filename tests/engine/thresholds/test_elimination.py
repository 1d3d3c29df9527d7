import numpy as np
import pytest
from bifurcating import leaky_thresholds, leaky_vaccine, least, sis
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import aged, evaluate, ode, sir

from gsa.engine.status import FAILURE, Status


def outcome(model, output, **columns):
    columns = columns or {name: [model["parameters"][name]] for name in list(model["parameters"])[:1]}
    return evaluate({"model": model, "outputs": {"y": output}}, **columns)


def value(model, output):
    return outcome(model, output).values[0, 0]


def vaccine_sample(rows):
    random = np.random.default_rng(2)
    ranges = {"gamma": (0.05, 1), "phi": (0.05, 0.6), "sigma": (0.02, 0.5), "theta": (0.005, 0.05)}
    return {name: random.uniform(*ends, rows) for name, ends in ranges.items()}


def test_the_fold_of_the_references():
    assert value(leaky_vaccine(), "elimination(beta, 0, 10)") == pytest.approx(2.25691287, rel=1e-8)
    assert value(leaky_vaccine(gamma=0.1), "elimination(beta, 0, 10)") == pytest.approx(0.605, rel=1e-12)


@pytest.mark.parametrize(("size", "closed"), [(1, False), (1e-9, True), (1e9, True), (1e9, False)])
def test_every_sample_meets_the_closed_form(size, closed):
    sample, model = vaccine_sample(100), leaky_vaccine(size, closed)
    critical, fold = leaky_thresholds(**sample)
    assert 20 < (fold < critical).sum() < 80
    assert outcome(model, "elimination(beta, 0, 100)", **sample).values[:, 0] == pytest.approx(fold, rel=1e-9)

    for beta in (fold * 0.9999, fold * 1.0001, critical * 0.9999, critical * 1.0001):
        expected = (fold < beta) & (beta < critical)
        assert (outcome(model, "bistable", beta=beta, **sample).values[:, 0] == expected).all()


def test_a_result_does_not_depend_on_the_other_rows():
    sample = vaccine_sample(12)
    together = outcome(leaky_vaccine(closed=True), "elimination(beta, 0, 100)", **sample).values
    alone = outcome(leaky_vaccine(closed=True), "elimination(beta, 0, 100)", **{k: v[5:6] for k, v in sample.items()})
    assert together[5] == alone.values[0]


def test_a_parameter_that_lowers_r0_and_moves_the_disease_free_state():
    expected = brentq(lambda phi: leaky_thresholds(phi=phi)[1] - 2.5, 0.1, 5, xtol=1e-14)
    assert value(leaky_vaccine(), "elimination(phi, 0, 5)") == pytest.approx(expected, rel=1e-9)


def test_a_parameter_that_sets_the_size_of_a_closed_population():
    model = leaky_vaccine(closed=True)
    for table in (model["equations"], model["r0"]["new_infections"]):
        table |= {state: rate.replace("/N", "") for state, rate in table.items()}
    assert value(model, "elimination(N, 0, 1e6)") == pytest.approx(2.25691287 / 2.5, rel=1e-8)


@pytest.mark.parametrize("high", [10, 1.001], ids=["joined", "joined beyond the bounds"])
def test_a_forward_bifurcation_with_a_fold(high):
    expected = least(lambda i: 1 / ((1 + 12 * i**2) * (1 - i)), 0.1, 0.99)
    assert value(sis("1 + 12*I^2"), f"elimination(beta, 0, {high})") == pytest.approx(expected, rel=1e-9)


def test_an_island_of_endemic_states_where_r0_is_below_one():
    model = sis("1 + 40*I*exp(-((beta - 0.6)/0.1)^2)")

    def best_gain(beta):
        return -least(lambda i: -beta * (1 + 40 * i * np.exp(-(((beta - 0.6) / 0.1) ** 2))) * (1 - i), 0.01, 0.99)

    expected = brentq(lambda beta: best_gain(beta) - 1, 0.2, 0.6, xtol=1e-13)
    assert value(model, "elimination(beta, 0, 2)") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("half", [1e-2, 1e-7])
def test_a_treatment_that_saturates_at_any_scale(half):
    expected = least(lambda i: (1 + 2 / (1 + i / half)) / (1 - i), 1e-9, 0.9)
    found = value(sis(recovery=f"1 + 2/(1 + I/{half})"), "elimination(beta, 0, 10)")
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_treatment_of_limited_capacity_makes_a_corner():
    model = sis()
    model["equations"]["I"] += " - min(2*I, 0.02)"
    expected = least(lambda i: (1 + np.minimum(2, 0.02 / i)) / (1 - i), 1e-3, 0.9)
    assert value(model, "elimination(beta, 0, 10)") == pytest.approx(expected, rel=1e-9)


def test_a_strain_that_is_not_the_first_to_invade_may_be_the_last_to_go():
    new = {"A": "beta*(1 - A - B)*A", "B": "0.8*beta*(1 + 9*B)*(1 - A - B)*B"}
    r0 = {"infected": ["A", "B"], "new_infections": new}
    model = ode({"beta": 0.7}, r0, A=(0.01, new["A"] + " - A"), B=(0.01, new["B"] + " - B"))
    assert value(model, "elimination(beta, 0, 3)") == pytest.approx(0.45, rel=1e-9)
    assert value(model, "bistable") == 1


@pytest.mark.parametrize("incidence", ["1 - exp(-I/1000)", "log(1 + I/1000)", "1 - (1 - I/1500)^1.5"])
def test_an_incidence_that_cancels_when_infection_is_scarce(incidence):
    model = ode(
        {"beta": 1},
        {"infected": ["I"], "new_infections": {"I": f"beta*S*({incidence})"}},
        S=(999, f"0.01*R - beta*S*({incidence})"),
        I=(1, f"beta*S*({incidence}) - 0.2*I"),
        R=(0, "0.2*I - 0.01*R"),
    )
    assert value(model, "elimination(beta, 0, 100)") == pytest.approx(0.2, rel=1e-12)


def test_a_first_dose_that_is_far_below_the_steady_load():
    model = ode(
        {"k": 2e-8},
        {"infected": ["I", "V"], "new_infections": {"I": "k*T*V"}},
        T=(1e6, "1e4 - 0.01*T - k*T*V"),
        I=(0, "k*T*V - 0.7*I"),
        V=(1e-6, "100*I - 13*V"),
    )
    assert value(model, "elimination(k, 0, 1)") == pytest.approx(0.7 * 13 / 1e8, rel=1e-12, abs=0)


def test_a_stated_disease_free_state_that_leaves_out_the_first_case():
    r0 = {"infected": ["I"], "disease_free": {"S": 100}}
    model = ode({"beta": 0.1}, r0, S=(100, "I - beta*S*I"), I=(1, "beta*S*I - I"))
    assert value(model, "elimination(beta, 0, 1)") == pytest.approx(0.01, rel=1e-12)


GROWING = ode(
    {"beta": 0.05, "b": 0.02},
    {"infected": ["I"]},
    S=(99, "b*(S + I) - beta*S*I/(S + I) + 0.1*I - 0.01*S"),
    I=(1, "beta*S*I/(S + I) - 0.11*I"),
)


@pytest.mark.parametrize(
    ("model", "bounds"),
    [(sir(beta=0.05), "beta, 0, 1"), (sir(), "gamma, 0, 1"), (aged(), "q, 0, 1"), (GROWING, "beta, 0, 1")],
)
def test_a_model_with_no_endemic_state_gives_the_critical_value(model, bounds):
    assert value(model, f"elimination({bounds}) - critical({bounds}) + bistable") == 0


def test_an_infection_that_keeps_its_share_of_a_growing_population_gets_no_number():
    new = "beta*(1 + 9*I/(S + I))*S*I/(S + I)"
    r0 = {"infected": ["I"], "new_infections": {"I": new}}
    model = ode({"beta": 0.9}, r0, S=(50, f"0.02*(S + I) - {new} + I - 0.01*S"), I=(50, f"{new} - 1.01*I"))
    for output in ("bistable", "elimination(beta, 0, 2)"):
        assert outcome(model, output).status[0, 0] & FAILURE == Status.BRANCH_LOST


def test_reinfection_with_no_births_leaves_no_branch_at_the_threshold():
    model = ode(
        {"beta": 0.7},
        {"infected": ["I"], "new_infections": {"I": "beta*S*I + 2*beta*R*I"}},
        S=(0.99, "-beta*S*I"),
        I=(0.01, "beta*S*I + 2*beta*R*I - I"),
        R=(0, "I - 2*beta*R*I"),
    )
    assert value(model, "elimination(beta, 0, 3)") == pytest.approx(0.5, rel=1e-6)
    assert value(model, "bistable") == 1


@pytest.mark.parametrize(
    ("model", "output", "failure"),
    [
        (leaky_vaccine(), "elimination(beta, 2.3, 10)", Status.ENDEMIC_AT_BOUND),
        (leaky_vaccine(), "elimination(beta, 0, 2.5)", Status.NO_THRESHOLD),
        (sis("1 + 9*I", "1 + sqrt(0.1 - I)"), "elimination(beta, 0, 5)", Status.BRANCH_LOST),
        (sis("1 + 9*I", "1 + sqrt(0.1 - I)"), "bistable", Status.BRANCH_LOST),
    ],
)
def test_failures(model, output, failure):
    found = outcome(model, output)
    assert np.isnan(found.values[0, 0]) and found.status[0, 0] & FAILURE == failure


def host_vector(_, y, bites, death, recovery):
    s, i, u, w = y
    in_people, in_vectors = bites * s * w / (s + i), bites * u * i / (s + i)
    people = [10 - in_people + recovery * i - 0.01 * s, in_people - (recovery + death + 0.01) * i]
    return [*people, 0.2 * (u + w) * (1 - (u + w) / 4000) - in_vectors - 0.1 * u, in_vectors - 0.1 * w]


@pytest.mark.parametrize("seed", range(3))
def test_infection_lasts_just_above_each_threshold_and_dies_out_just_below(seed):
    death, recovery = np.random.default_rng(seed).uniform([0, 0.01], [0.12, 0.05])
    model = ode(
        {"bites": 0.1, "death": death, "recovery": recovery},
        {"infected": ["I", "W"]},
        {"in_people": "bites*S*W/(S + I)", "in_vectors": "bites*U*I/(S + I)"},
        S=(900, "10 - in_people + recovery*I - 0.01*S"),
        I=(1, "in_people - (recovery + death + 0.01)*I"),
        U=(50, "0.2*(U + W)*(1 - (U + W)/4000) - in_vectors - 0.1*U"),
        W=(0, "in_vectors - 0.1*W"),
    )

    def after(start, bites, end):
        arguments = (bites, death, recovery)
        return solve_ivp(host_vector, (0, end), start, "LSODA", args=arguments, rtol=1e-8, atol=1e-14).y[:, -1]

    critical, fold = (value(model, f"{name}(bites, 0, 1)") for name in ("critical", "elimination"))
    scarce = [1000, 1e-6, 2000, 0]
    assert after(scarce, 0.99 * critical, 5000)[1] < 1e-7 < 1e-5 < after(scarce, 1.01 * critical, 5000)[1]

    endemic = [100, 100, 1000, 1000]
    for factor in (1.3, 1.1, 1.03, 1.01):
        endemic = after(endemic, factor * fold, 1e4)
    assert after(endemic, 0.99 * fold, 1e5)[1] < 1e-6 < 1 < after(endemic, 1.01 * fold, 1e5)[1]
    assert outcome(model, "bistable", bites=[0.99 * fold, 1.01 * fold]).values[:, 0].tolist() == [0, fold < critical]
