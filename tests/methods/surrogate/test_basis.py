import numpy as np
import pytest
from scipy.special import eval_hermitenorm, eval_legendre, factorial, ndtri

from gsa.methods.surrogate.basis import Polynomials
from gsa.sampling.discrete import distribution
from gsa.sampling.distributions import Distribution

LEVELS, DEGREES = np.linspace(0.01, 0.99, 9), np.arange(6)[:, None]


def test_a_uniform_has_legendres():
    found = Polynomials(Distribution("uniform", {"min": 1e-9, "max": 3e-9})).at(LEVELS, 5)
    assert found == pytest.approx(eval_legendre(DEGREES, 2 * LEVELS - 1) * np.sqrt(2 * DEGREES + 1), abs=1e-8)


def test_a_lognormal_has_hermites_of_its_logarithm():
    found = Polynomials(Distribution("lognormal", {"median": 5, "sdlog": 2})).at(LEVELS, 5)
    assert found == pytest.approx(eval_hermitenorm(DEGREES, ndtri(LEVELS)) / np.sqrt(factorial(DEGREES)), abs=0.01)


def test_three_values_have_two():
    assert Polynomials(distribution("integer", {"min": 1, "max": 3})).degree == 2
