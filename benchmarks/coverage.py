"""How often the 95% intervals of Shapley effects cover the truth: python -m benchmarks.coverage [REPEATS].

Each repeat has a new seed, and a new table of draws. Every truth is from a formula or from quadrature.
"""

import sys
from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np

import gsa
from gsa.methods.base import Runs
from gsa.sampling.dependence import Draws

ROWS = 2000
NORMAL = {"dist": "normal", "mean": 0, "sd": 1}
GRID = np.linspace(-8, 8, 4001)
BELL = np.exp(-(GRID**2) / 2) / np.exp(-(GRID**2) / 2).sum()


def linear_effects(weights, covariance):
    """Of a weighted sum of normal variables, from the definition (Owen and Prieur 2017)."""
    count = len(weights)
    with_output = covariance @ weights

    def explained(given):
        given = list(given)
        return with_output[given] @ np.linalg.lstsq(covariance[np.ix_(given, given)], with_output[given], 1e-12)[0]

    effects = np.zeros(count)
    for j in range(count):
        for size in range(count):
            for given in combinations(set(range(count)) - {j}, size):
                effects[j] += (explained((*given, j)) - explained(given)) / comb(count - 1, size) / count
    return effects / (weights @ with_output)


def of_two(first, second):
    """From the share of the variance that each explains alone."""
    return np.array([1 + first - second, 1 + second - first]) / 2


def normal_draws(covariance, finish=lambda table: table):
    return lambda random, rows: finish(random.multivariate_normal(np.zeros(len(covariance)), covariance, rows))


def banana(random, rows):
    x, scatter = random.standard_normal((2, rows))
    return np.c_[x, x**2 + 0.3 * scatter]


def two_modes(random, rows):
    return random.choice([-2, 2], (rows, 1)) + random.standard_normal((rows, 2))


IOOSS = np.array([[1, 0, 0], [0, 1, 1.8], [0, 1.8, 4]])
RIDGE = 0.1 * np.array([[1, 0, 1], [0, 1, 1], [1, 1, 2.0001]])
CHAIN = 0.8 ** np.abs(np.subtract.outer(range(10), range(10)))
WEIGHTS = np.array([3, -2, 1, 0, 0, 2, 0, 1, -1, 0.5])

# The output, its effects, and the table of draws or the study's own ranges.
CASES = {
    "Ishigami": (
        "sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1)",
        np.array([0.435747, 0.442411, 0.121842]),
        {"ranges": {"*": [-np.pi, np.pi]}},
    ),
    "copula": (
        "x1 + x2 + 2*x3",
        linear_effects(np.ones(3), IOOSS),
        {"ranges": {"*": NORMAL}, "correlations": {"x2, x3": 0.891456}},
    ),
    "normal draws": ("x1 + x2 + x3", linear_effects(np.ones(3), IOOSS), normal_draws(IOOSS)),
    "curved draws": ("x1 + x2", of_two(3 / 3.09, 2.09 / 3.09), banana),
    "two modes": ("x1", of_two(1, 4 * BELL @ np.tanh(2 * (2 + GRID)) ** 2 / 5), two_modes),
    "thin ridge": ("x1*x2/x3", linear_effects(np.array([1, 1, -1]), RIDGE), normal_draws(RIDGE, np.exp)),
    "ten columns": (
        " + ".join(f"({weight})*x{j + 1}" for j, weight in enumerate(WEIGHTS)),
        linear_effects(WEIGHTS, CHAIN),
        normal_draws(CHAIN),
    ),
}


def coverage(case, repeats, samples=4096, rows=ROWS):
    """The share of intervals that cover, their mean half-width, the worst bias, and the share of repeats in doubt."""
    formula, truth, law = CASES[case]
    names = tuple(f"x{j + 1}" for j in range(len(truth)))
    ranges = {"ranges": {"*": NORMAL}} if callable(law) else law
    model = {"parameters": dict.fromkeys(names, 1)}
    study = gsa.load_study({"model": model, "outputs": {"y": formula}, "shapley": {"samples": samples}} | ranges)
    (method,) = study.methods
    evaluator = study.evaluator(study.scenarios[0])

    found = []
    for seed in range(repeats):
        variation = study.variation
        if callable(law):
            variation = variation.with_draws(Draws(names, "draws", law(np.random.default_rng(seed), rows), rows), {})
        space = variation.common.space
        design = method.design(replace(study.setting, spaces=[space], seed=seed))
        y = evaluator(design.values(space, 0, samples), samples * design.block_rows).values
        runs = Runs(design, space, np.ones(len(names), bool), study.columns, lambda y=y: iter([y]), np.zeros(1))
        found += method.analyse(runs).indices

    value, low, high = (np.array([getattr(each, key)[:, 0] for each in found]) for key in ("value", "low", "high"))
    doubted = np.mean([each.note[0, 0] != "" for each in found])
    covered = (low <= truth) & (truth <= high)
    return covered.mean(), (high - low).mean() / 2, np.abs(value.mean(axis=0) - truth).max(), doubted


if __name__ == "__main__":
    print("| Parameters | Covered | Half-width | Worst bias | In doubt |\n|---|---:|---:|---:|---:|")
    for name in CASES:
        repeats = int(sys.argv[1]) if sys.argv[1:] else 40
        print("| {} | {:.1%} | {:.3f} | {:.4f} | {:.0%} |".format(name, *coverage(name, repeats)), flush=True)
