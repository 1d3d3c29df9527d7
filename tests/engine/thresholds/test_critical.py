import numpy as np
import pytest
from support import aged, at_baseline, evaluate, ode, sir

from gsa.engine.status import FAILURE, Status


def with_r0(formula, **parameters):
    r0 = {"infected": ["I"], "new_infections": {"I": f"({formula})*I"}}
    return ode({"p": 0.5} | parameters, r0, I=(1, f"({formula})*I - I"))


def test_each_sample_gets_its_own_root_whether_the_parameter_raises_r0_or_lowers_it():
    beta, gamma = np.random.default_rng(1).uniform(0.05, 0.9, (2, 200))
    outputs = {"b": "critical(beta, 0, 1000)", "g": "critical(gamma, 0, 2*beta)"}  # R0 is undefined at gamma = 0
    found = evaluate({"model": sir(), "outputs": outputs}, beta=beta, gamma=gamma)
    assert found.values == pytest.approx(np.c_[gamma, beta], rel=1e-13)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_root_of_any_size(scale):
    assert at_baseline(with_r0(f"sqrt(p/{scale})"), "critical(p, 0, 1e10)") / scale == pytest.approx(1, rel=1e-12)


def test_a_root_on_a_bound():
    assert at_baseline(sir(), "critical(beta, 0.1, 1)") == at_baseline(sir(), "critical(beta, 0, 0.1)") == 0.1


def test_a_jump_over_one_is_no_second_root():
    assert at_baseline(with_r0("if(p > 0, 2*p, 3)*(p < 0.9)"), "critical(p, 0, 1)") == pytest.approx(0.5)


def test_an_element_of_an_array():
    model = aged()
    model["parameters"]["q"] = 0.017
    gamma = at_baseline(model, "critical(gamma[adult], 0.01, 5)")
    contacts = np.array(model["parameters"]["C"]["value"])
    assert max(np.linalg.eigvals(0.017 * contacts / [0.2, gamma, 0.1]).real) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "failure"),
    [
        ("p/2", Status.NO_THRESHOLD),
        ("if(p > 0.3, 2, 0.5)", Status.NO_THRESHOLD),
        ("8*p*(1 - p)", Status.SEVERAL_THRESHOLDS),
        ("1.00001*exp(-(p - 0.53)^2)", Status.SEVERAL_THRESHOLDS),  # both between two levels of the grid
        ("0.99999*exp(-(p - 0.53)^2)", Status.NO_THRESHOLD),
        ("log(8*p)", Status.NEGATIVE_F),
    ],
)
def test_a_run_with_no_single_root_fails_with_its_reason(formula, failure):
    found = evaluate({"model": with_r0(formula), "outputs": {"c": "critical(p, 0, 1)"}}, p=[0.5])
    assert np.isnan(found.values[0, 0]) and found.status[0, 0] & FAILURE == failure
