"""Each distribution against `scipy.stats`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gsa.sampling.chains import effective_rows
from gsa.sampling.dependence import Copula
from gsa.sampling.discrete import distribution
from gsa.sampling.distributions import FROM_INTERVAL
from gsa.sampling.durations import Reciprocal
from gsa.sampling.shares import Dirichlet

LEVELS = np.array([1e-9, 0.01, 0.3, 0.5, 0.77, 0.999])


@pytest.mark.parametrize(
    ("dist", "arguments", "truth"),
    [
        ("loguniform", {"min": 1e-3, "max": 20}, stats.loguniform(1e-3, 20)),
        ("triangular", {"min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
        ("triangular", {"min": 1, "mode": 1, "max": 5}, stats.triang(0, 1, 4)),
        ("pert", {"min": 1, "mode": 2, "max": 5}, stats.beta(2, 4, 1, 4)),
        ("normal", {"mean": 1, "sd": 2, "min": 17}, stats.truncnorm(8, np.inf, 1, 2)),
        ("lognormal", {"median": 3, "sdlog": 0.7, "min": -1}, stats.lognorm(0.7, scale=3)),
        ("gamma", {"shape": 0.6, "scale": 3}, stats.gamma(0.6, scale=3)),
        ("weibull", {"shape": 2, "scale": 5}, stats.weibull_min(2, scale=5)),
        ("weibull", {"shape": 2, "scale": 5, "min": 6, "max": 9}, stats.truncweibull_min(2, 1.2, 1.8, scale=5)),
        ("beta", {"a": 2, "b": 7}, stats.beta(2, 7)),
    ],
)
def test_quantiles_and_densities_of_a_value_and_of_its_rate(dist, arguments, truth):
    law = distribution(dist, arguments)
    x = truth.ppf(LEVELS)
    assert law.quantile(LEVELS) == pytest.approx(x, rel=1e-10)
    assert law.support == pytest.approx(truth.support())
    assert np.ptp(law.log_density(x) - truth.logpdf(x) - law.is_logarithmic * np.log(x)) < 1e-6

    rate, u = Reciprocal.of(law), LEVELS[1:]
    assert rate.quantile(u) == pytest.approx(1 / truth.isf(u), rel=1e-9)
    scale = np.log if rate.is_logarithmic else np.asarray
    slope = scale(rate.quantile(u + 1e-7)) - scale(rate.quantile(u - 1e-7))
    assert np.ptp(rate.log_density(rate.quantile(u)) + np.log(slope)) < 1e-4


@given(st.sampled_from(FROM_INTERVAL), st.floats(1e-6, 0.999), st.floats(1e-4, 0.99))
def test_an_interval_gives_its_own_ends(dist, high, ratio):
    law = distribution(dist, {"ci95": [ratio * high, high]})
    assert law.quantile(np.array([0.025, 0.975])) == pytest.approx([ratio * high, high], rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("dist", "arguments", "values", "masses"),
    [
        ("integer", {"min": -1, "max": 2}, [-1, 0, 1, 2], [0.25] * 4),
        ("choice", {"values": [5, 1, 9, 2], "weights": [1, 2, 0, 1]}, [1, 2, 5], [0.5, 0.25, 0.25]),
    ],
)
def test_separate_values_have_their_probabilities(dist, arguments, values, masses):
    law = distribution(dist, arguments)
    x = law.quantile((np.arange(400) + 0.5) / 400)
    assert [(x == value).mean() for value in values] == masses
    assert law.moments == pytest.approx((x.mean(), x.std()))
    assert tuple(law.quantile(np.array([0.0, 1.0]))) == law.support == (values[0], values[-1])
    assert np.ptp(law.log_density(np.array(values)) - np.log(masses)) < 1e-12


@pytest.mark.parametrize("alpha", [[8, 3, 1], [0.05, 0.3, 0.1, 2], [900, 2]])
def test_shares_add_up_and_have_the_moments_of_a_dirichlet(alpha):
    joint = Dirichlet(tuple("pqrs"[: len(alpha)]), "", np.array(alpha, float))
    levels = joint.levels(stats.qmc.Sobol(len(alpha), seed=0).random(4096))
    x = np.array([law.quantile(u) for law, u in zip(joint.laws.values(), levels.T, strict=True)])
    assert x.sum(axis=0) == pytest.approx(1, abs=1e-9)
    assert x.mean(axis=1) == pytest.approx(stats.dirichlet(alpha).mean(), rel=0.02)
    assert np.cov(x) == pytest.approx(stats.dirichlet(alpha).cov(), abs=0.02 * x.var(axis=1).max())


def test_the_densities_of_the_joints():
    points = np.random.default_rng(0).random((9, 3))
    joint = Dirichlet(("p", "q", "r"), "", np.array([8, 3, 1.5]))
    levels, laws = joint.levels(points), joint.laws.values()
    x = np.array([law.quantile(u) for law, u in zip(laws, levels.T, strict=True)])
    ours = joint.log_density(levels) + sum(law.log_density(each) for law, each in zip(laws, x, strict=True))
    assert np.ptp(ours - stats.dirichlet(joint.alpha).logpdf(x)) < 1e-8

    matrix, z = np.array([[1, 0.5, -0.2], [0.5, 1, 0.3], [-0.2, 0.3, 1]]), stats.norm.ppf(points)
    truth = stats.multivariate_normal(cov=matrix).logpdf(z) - stats.norm.logpdf(z).sum(axis=1)
    assert np.ptp(Copula(("a", "b", "c"), "", matrix).log_density(points) - truth) < 1e-10


def test_a_chain_is_worth_what_its_autocorrelation_leaves():
    from scipy.signal import lfilter

    noise = np.random.default_rng(0).standard_normal((40_000, 2))
    assert effective_rows(noise) == 40_000
    assert effective_rows(lfilter([1], [1, -0.8], noise, axis=0)) == pytest.approx(40_000 / 9, rel=0.2)
    walkers = lfilter([1], [1, -0.8], noise[:, 0].reshape(-1, 20), axis=0)
    assert 40_000 / 18 < effective_rows(walkers.reshape(-1, 1)) < 40_000 / 4
