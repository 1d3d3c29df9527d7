"""Each warning is given where it is due, and a sound fit gets none."""

import numpy as np
import pytest
from fitting import TIMES, fit_of, line, warned

from gsa.analyses.fit.modes import find_modes


def observed(model, sd=1):
    return {"y": {"model": model, "sd": sd}}


@pytest.mark.parametrize(
    ("observe", "ranges", "data", "words"),
    [
        (observed("a*t + b/1000"), {"a": [0, 5], "b": [0, 1]}, line(), "say little or nothing of b:"),
        (observed("a*t"), {"a": [0, 1.98]}, line(), "a presses on the upper bound of its range, 1.98"),
        (observed("a*t"), {"a": {"dist": "normal", "mean": 3, "sd": 0.2}}, line(), "lower tail of its prior"),
        (observed("a^2*t"), {"a": [-3, 3]}, line(), "has 2 separate modes"),
        (observed("a*t", 0.3), {"a": [0, 5]}, line(), "values of 'y' lie outside the 95% predictive band"),
        ({"y": "a"}, {"a": [0, 50]}, line(), "stay on one side of the fit"),
        (observed("sqrt(a)*t", 30), {"a": [-1, 1]}, line(0.1, 30), "in and around the posterior failed"),
        ({"y": "a*t"}, {"a": [0, 5]}, line(sd=0), "fits the data almost exactly"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_warning(observe, ranges, data, words):
    result = fit_of(observe, ranges, data)
    assert warned(result, words)
    assert not warned(result, "NOT CONVERGED")


def test_parameters_that_are_correlated_but_identified_get_no_warning():
    result = fit_of(observed("a*(t + 100) + b"), {"a": [-100, 100], "b": [-1e4, 1e4]}, line())
    assert result.posterior.a.corr(result.posterior.b) < -0.99
    assert not result.warnings


def test_a_prior_that_fades_out_before_its_bound_is_not_pressed_on():
    result = fit_of(observed("a*t"), {"a": {"dist": "gamma", "shape": 20, "scale": 0.17}}, line(sd=4))
    assert not warned(result, "presses on")


def test_shares_that_the_data_do_not_see_take_the_rest_with_no_warning():
    ranges = {"p, q, r": {"dist": "dirichlet", "alpha": [20, 15, 5]}}
    model = {"parameters": {"p": 0.5, "q": 0.3, "r": 0.2}}
    result = fit_of(observed("6.5*p*t"), ranges, line(), model, outputs={"y": "2*p"})
    p, q, r = result.fit["mean"]
    assert (q, r) == pytest.approx((0.75 * (1 - p), 0.25 * (1 - p)), abs=0.01)
    assert not result.warnings


def test_a_product_is_fixed_only_jointly():
    result = fit_of(observed("a*b*t + c"), {"a": [0.5, 4], "b": [0.5, 4], "c": [-9, 9]}, line())
    assert result.fit.note.tolist() == ["fixed only jointly with b", "fixed only jointly with a", ""]
    assert len(result.warnings) == 1 and warned(result, "only a combination of a, b,")


def test_too_few_runs():
    data = {"t": TIMES, "y": np.sin(1.3 * TIMES)}
    result = fit_of(observed("sin(a*t + b)", 0.05), {"a": [0, 3], "b": [-3, 3]}, data, fit={"max_runs": 1000})
    assert warned(result, "HAS NOT CONVERGED within max_runs (1,000)")
    assert result.manifest["fit"]["runs"] <= 1000


@pytest.mark.parametrize("law", ["normal", "uniform", "exponential", "lognormal", "standard_cauchy"])
def test_chance_makes_no_second_mode(law):
    assert len(find_modes(getattr(np.random.default_rng(0), law)(size=(2000, 40)))[0]) == 1


def test_three_modes_and_their_weights():
    x = np.random.default_rng(0).normal(size=(2000, 3))
    x[:600, 1] += 9
    x[:100, 2] -= 12
    modes, parting = find_modes(x)
    assert [len(rows) for rows in modes] == [1400, 500, 100]
    assert sorted(parting) == [1, 2]
