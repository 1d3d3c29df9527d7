"""The sampler on posteriors that are known. benchmarks/calibration.py has the long versions."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from gsa.analyses.fit.population import effective_size, rhat
from gsa.analyses.fit.posterior import Scored
from gsa.analyses.fit.sampler import Sampler, has_converged


def sample(log_likelihood, axes, seed=0, max_runs=2_000_000):
    return Sampler(lambda z: Scored(log_likelihood(z), Counter()), axes, 2000, max_runs, seed).run()


def test_a_correlated_normal_in_ten_dimensions():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(10, 10)) * np.geomspace(1, 300, 10)
    y = design @ rng.normal(size=10)
    covariance = np.linalg.inv(design.T @ design + np.eye(10))
    population = sample(lambda z: -0.5 * ((z @ design.T - y) ** 2).sum(axis=1), 10)

    errors = population.scores.reshape(-1, 10) - covariance @ design.T @ y
    standard = np.linalg.solve(np.linalg.cholesky(covariance), errors.T)
    assert has_converged(population)
    assert np.abs(standard.mean(axis=1)).max() < 0.08  # 5 standard errors
    assert np.abs(np.cov(standard) - np.eye(10)).max() < 0.11


@pytest.mark.parametrize("weight", [0.5, 0.15])
def test_two_modes_of_different_widths_get_their_weights(weight):
    def log_likelihood(z):
        narrow, wide = stats.norm.logpdf(z, 1.0, 0.01).sum(axis=1), stats.norm.logpdf(z, -0.7, 0.05).sum(axis=1)
        return np.logaddexp(np.log(weight) + narrow, np.log(1 - weight) + wide) + (z**2).sum(axis=1) / 2

    population = sample(log_likelihood, 2)
    assert has_converged(population)
    assert (population.scores[:, :, 0] > 0).mean() == pytest.approx(weight, abs=0.04)


def test_a_thin_curved_ridge_against_quadrature():
    population = sample(lambda z: -0.5 * ((z[:, 1] - z[:, 0] ** 2 + 1) / 0.02) ** 2, 2)
    x = np.linspace(-4, 4, 4001)
    cdf = np.cumsum(stats.norm.pdf(x) * stats.norm.pdf(x**2 - 1))
    assert stats.kstest(population.scores[:, :, 0].ravel(), lambda z: np.interp(z, x, cdf / cdf[-1])).statistic < 0.05


def test_the_effective_size_is_that_of_the_scatter_between_seeds():
    """With too few runs to forget the families."""
    populations = [sample(lambda z: -50 * ((z - 1) ** 2).sum(axis=1), 3, seed, 2400) for seed in range(40)]
    means = np.array([each.scores.mean(axis=(0, 1)) for each in populations])
    claimed = [each.scores.var(axis=(0, 1)) / effective_size(each.scores, each.families) for each in populations]
    assert 0.4 < means.var(axis=0).mean() / np.mean(claimed) < 2
    assert all(each.runs <= 2400 and not has_converged(each) for each in populations)


def test_rhat_sees_a_shift_and_a_change_of_scale():
    values = np.random.default_rng(0).normal(size=(4, 500, 3))
    values[0, :, 1] += 0.6
    values[0, :, 2] *= 2
    assert (rhat(values) > 1.01).tolist() == [False, True, True]


def test_a_narrow_mode_that_tempering_would_lose():
    def log_likelihood(z):
        narrow, wide = stats.norm.logpdf(z, 1.0, 0.02).sum(axis=1), stats.norm.logpdf(z, -0.7, 0.05).sum(axis=1)
        return np.logaddexp(np.log(0.3) + narrow, np.log(0.7) + wide) + (z**2).sum(axis=1) / 2

    assert (sample(log_likelihood, 5).scores[:, :, 0] > 0).mean() == pytest.approx(0.3, abs=0.04)


def test_the_rank_of_the_truth_is_uniform():
    times, ranks = np.arange(5.0), []
    for seed in range(40):
        rng = np.random.default_rng([seed, 1])
        truth = rng.normal(size=2)
        y = rng.poisson(np.exp(3 + truth[0] + truth[1] * times / 3))

        def log_likelihood(z, y=y):
            log_mean = 3 + z[:, :1] + z[:, 1:] * times / 3
            return (y * log_mean - np.exp(np.minimum(log_mean, 50))).sum(axis=1)

        ranks.append((sample(log_likelihood, 2, seed, 9000).scores < truth).mean(axis=(0, 1)))
    assert stats.kstest(np.ravel(ranks), "uniform").pvalue > 0.001
