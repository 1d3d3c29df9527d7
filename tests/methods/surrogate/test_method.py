"""What is the surrogate's own. tests/methods/test_contract.py has what all methods share."""

import numpy as np
import pytest
from support import algebraic, index

import gsa


def both(result, column="value", output=None):
    return np.array([index(result, name, output, column) for name in ("S1", "ST")])


def test_a_polynomial_of_normal_and_discrete_parameters_is_exact():
    ranges = {"a": {"dist": "normal", "mean": 0, "sd": 1}, "b": {"dist": "choice", "values": [-1, 1]}, "c": [0, 1]}
    result = gsa.run(algebraic("a^2 + 2*a*b + 0*c", ranges, surrogate={"samples": 40}))
    assert both(result) == pytest.approx(np.array([[2, 0, 0], [6, 4, 0]]) / 6, abs=1e-4)


def test_a_product_of_lognormals_is_found_through_its_logarithm():
    ranges = dict.fromkeys("abc", {"dist": "lognormal", "median": 1, "sdlog": 1})
    result = gsa.run(algebraic("a*b*c", ranges, surrogate={"samples": 60}))
    assert both(result) == pytest.approx(np.outer([1, np.e**2], [np.e - 1] * 3) / (np.e**3 - 1), abs=1e-3)
    assert not result.indices.note.any()


def test_kenyas_r0_from_500_runs_against_sobols_design():
    study = {"model": "kenya", "ranges": {"delta_v": [0, 0.7311], "*": "±50%"}, "outputs": {"R0": "R0"}}
    truth = both(gsa.run(study | {"sobol": {"samples": 2**16}}))
    assert both(gsa.run(study | {"surrogate": {"samples": 500}})) == pytest.approx(truth, abs=0.015)


def test_each_time_of_a_series_and_the_whole():
    study = algebraic("a + t*b", dict.fromkeys("ab", [0, 1]), time={"end": 2, "step": 1}, surrogate={"samples": 40})
    rows = gsa.run(study).indices.query("index == 'S1' and parameter == 'b'")
    assert rows.value.tolist() == pytest.approx([0, 1 / 2, 4 / 5, 5 / 8], abs=1e-4)


def test_a_poor_fit_never_looks_sure():
    result = gsa.run(algebraic("sin(200*a*b) + c/5", dict.fromkeys("abc", [0, 1]), surrogate={"samples": 100}))
    assert result.indices.note.str.contains("the surrogate fits poorly").all()
    assert (both(result, "high") - both(result, "low")).min() > 0.7
    assert any("fits poorly" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", [1, 6, 8])  # at these, Hermite's polynomials put nearly all the variance in a's tails
def test_a_jump_in_a_normal_parameter_is_not_extrapolated(seed):
    ranges = dict.fromkeys("abcd", {"dist": "normal", "mean": 0, "sd": 1})
    result = gsa.run(algebraic("2*(a > 0) + b + c/2 + 0*d", ranges, surrogate={"samples": 300}, seed=seed))
    truth = np.array([4, 4, 1, 0]) / 9
    assert (both(result, "low") <= truth).all() and (truth <= both(result, "high")).all()
    assert both(result)[0] == pytest.approx(truth, abs=0.04)
