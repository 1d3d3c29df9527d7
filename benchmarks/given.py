"""How often the intervals from runs that were made elsewhere hold the truth."""

import numpy as np
import pandas as pd

import gsa
from benchmarks.measure import Row

TABLES = 30
RUNS = 2000


def ishigami(random):
    a, b, c = random.uniform(-np.pi, np.pi, (3, RUNS))
    return pd.DataFrame({"a": a, "b": b, "c": c, "y": np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2})


def correlated_sum(random):
    """Iooss and Prieur (2019)."""
    a, b, c = random.multivariate_normal(np.zeros(3), [[1, 0, 0], [0, 1, 1.8], [0, 1.8, 4]], RUNS).T
    return pd.DataFrame({"a": a, "b": b, "c": c, "y": a + b + c})


def coverage(method, table, truth):
    found = [gsa.analyze(table(np.random.default_rng(seed)), "y", methods=method).indices for seed in range(TABLES)]
    covered = np.mean([(each.low <= truth) & (truth <= each.high) for each in found])
    error = np.median([(each.value - truth).abs().max() for each in found])
    work = f"{method} of {table.__name__}, from {RUNS:,} given runs: coverage"
    return Row(work, f"{TABLES} tables; median worst error {error:.3f}", covered, 0.9)


def given_shapley():
    yield coverage("shapley", ishigami, [0.435747, 0.442411, 0.121842])
    yield coverage("shapley", correlated_sum, [0.104167, 0.418229, 0.477604])


def given_surrogate():
    yield coverage("surrogate", ishigami, [0.313905, 0.442411, 0, 0.557589, 0.442411, 0.243684])


BENCHMARKS = [given_shapley, given_surrogate]
