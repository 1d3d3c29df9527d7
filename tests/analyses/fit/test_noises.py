"""Each noise against SciPy."""

import numpy as np
import pytest
from scipy import stats

from gsa.analyses.fit.noises import NOISES

CASES = {
    "normal": (7.5, 2.0, stats.norm(7.5, 2)),
    "lognormal": (7.5, 0.4, stats.lognorm(0.4, scale=7.5)),
    "poisson": (7.5, 1.0, stats.poisson(7.5)),
    "negative_binomial": (7.5, 3.0, stats.nbinom(3, 3 / 10.5)),
    "binomial": (0.3, 25.0, stats.binom(25, 0.3)),
}


@pytest.mark.parametrize("kind", NOISES)
def test_the_density_and_the_draws(kind):
    (m, a, law), noise, y = CASES[kind], NOISES[kind], np.arange(1.0, 26)
    assert noise.log_density(y, m, a) == pytest.approx(law.logpmf(y) if noise.is_count else law.logpdf(y), rel=1e-12)
    draws = noise.draw(np.random.default_rng(0), np.full(40_000, m), np.full(40_000, a))
    assert (draws[:, None] <= y).mean(axis=0) == pytest.approx(law.cdf(y), abs=0.01)


@pytest.mark.parametrize("kind", ["poisson", "negative_binomial", "binomial"])
def test_a_mean_of_0_makes_0_certain(kind):
    assert NOISES[kind].log_density(np.array([0.0, 1.0]), 0.0, 5.0).tolist() == pytest.approx([0, -np.inf])
