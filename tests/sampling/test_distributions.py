import numpy as np
import pytest
from scipy import stats
from support import algebraic, study_refusal

import gsa
from gsa.sampling.distributions import Distribution


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ([2, "2*3"], stats.uniform(2, 4)),
        ("±25%", stats.uniform(-5, 2)),
        ("+-50%", stats.uniform(-6, 4)),
        ({"dist": "loguniform", "min": 1e-3, "max": 10}, stats.loguniform(1e-3, 10)),
        ({"dist": "triangular", "min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
        ({"dist": "pert", "min": 1, "mode": 2, "max": 5}, stats.beta(2, 4, 1, 4)),
        ({"dist": "normal", "mean": 1, "sd": 2, "min": 0}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ({"dist": "normal", "mean": 0, "sd": 1, "min": 9, "max": 10}, stats.truncnorm(9, 10)),
        ({"dist": "lognormal", "median": 3, "sdlog": 0.5}, stats.lognorm(0.5, scale=3)),
        ({"dist": "gamma", "shape": 1, "scale": 2, "max": 3}, stats.truncexpon(1.5, scale=2)),
        ({"dist": "beta", "a": 2, "b": 5}, stats.beta(2, 5)),
    ],
)
def test_each_stratum_of_each_distribution_gets_one_run(entry, law):
    samples = gsa.run(algebraic("x", {"x": entry}, -4, uncertainty={"samples": 200})).samples
    assert sorted((200 * law.cdf(samples.x)).astype(int)) == list(range(200))


@pytest.mark.parametrize("dist", ["normal", "lognormal", "gamma", "beta"])
def test_mean_and_sd_are_those_of_the_value_itself(dist):
    row = gsa.run(
        algebraic("x", {"x": {"dist": dist, "mean": 0.3, "sd": 0.1}}, uncertainty={"samples": 20000})
    ).uncertainty
    assert (row["mean"][0], row.sd[0]) == pytest.approx((0.3, 0.1), rel=2e-3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"ranges": {"beta": [2, 1]}}, "min must be below max"),
        ({"ranges": {"beta": {"dist": "normal", "mean": 1}}}, "Give mean, sd"),
        ({"ranges": {"beta": {"dist": "loguniform", "min": 0, "max": 1}}}, "above 0"),
        ({"ranges": {"beta": {"dist": "beta", "mean": 0.5, "sd": 0.6}}}, "no beta distribution"),
        ({"ranges": {"beta": {"dist": "gamma", "mean": 1, "sd": 1, "max": -1}}}, "nothing to sample"),
        ({"ranges": {"beta": {"dist": "pert", "min": 0, "mode": 2, "max": 1}}}, "mode must lie"),
    ],
)
def test_bad_arguments_are_refused(change, words):
    assert words in study_refusal(change)


@pytest.mark.parametrize(
    ("dist", "arguments", "law"),
    [
        ("uniform", {"min": 2, "max": 5}, stats.uniform(2, 3)),
        ("pert", {"min": 1, "mode": 2, "max": 5}, stats.beta(2, 4, 1, 4)),
        ("normal", {"mean": 1, "sd": 2, "min": 0}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ("lognormal", {"median": 3, "sdlog": 1}, stats.lognorm(1, scale=3)),
        ("gamma", {"shape": 1, "scale": 2, "max": 3}, stats.truncexpon(1.5, scale=2)),
    ],
)
def test_support_and_moments_are_those_after_truncation(dist, arguments, law):
    ours = Distribution(dist, arguments)
    assert ours.support == law.support()
    assert ours.moments == pytest.approx((law.mean(), law.std()), rel=1e-6)
