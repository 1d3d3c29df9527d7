"""How often 95% intervals cover the truth: python -m benchmarks.coverage [METHOD...] [--repeats N].

Each repeat has a new seed, and a new table of draws. Every truth is from a formula or from quadrature.
"""

import argparse
from dataclasses import replace
from itertools import combinations, product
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


def _delta_of_normal_mixtures(given, whole):
    """Half the mean distance between two densities. `given` has a row for each point of every tenth of GRID."""
    return BELL[::10] @ np.abs(given - whole).sum(axis=1) / BELL[::10].sum() / 2


def _bell(mean, sd):
    """The probability of each cell of 2*GRID."""
    density = np.exp(-(((2 * GRID - np.reshape(mean, (-1, 1))) / sd) ** 2) / 2)
    return density / density.sum(axis=1, keepdims=True)


def _linear_deltas(*weights):
    sd = np.linalg.norm(weights)
    return [_delta_of_normal_mixtures(_bell(w * GRID[::10], (sd**2 - w**2) ** 0.5), _bell(0, sd)) for w in weights]


def _step_deltas():
    """Of 2*(x1 > 0) + x2 + x3/2."""
    sd = 1.25**0.5
    whole = (_bell(0, sd) + _bell(2, sd)) / 2
    smooth = [(_bell(w * GRID[::10], rest) + _bell(w * GRID[::10] + 2, rest)) / 2 for w, rest in ((1, 0.5), (0.5, 1))]
    return [_delta_of_normal_mixtures(given, whole) for given in (_bell([0] * len(GRID[::10]), sd), *smooth)]


_PI = np.pi
_ISHIGAMI = np.array([(1 + _PI**4 / 50) ** 2 / 2, 49 / 8, 8 * _PI**8 / 22500])  # of x1, of x2, and of x1 with x3
_ISHIGAMI_NU = np.array([(1 + _PI**4 / 25 + _PI**8 / 900) / 2, 49 / 2, 0.08 * _PI**6 / 7, 0])
_G = 1 / 3 / (1 + np.array([0, 1, 4.5, 9])) ** 2
_G_ST = _G / (1 + _G) * np.prod(1 + _G) / (np.prod(1 + _G) - 1)

# The output, the range of its four parameters, and its indices. Across a jump ST_bound is ST, and there is no nu.
OUTPUTS = {
    "linear": (
        "3*x1 + 2*x2 + x3 + 0*x4",
        NORMAL,
        dict.fromkeys(("S1", "ST", "ST_bound"), np.array([9, 4, 1, 0]) / 14)
        | {"nu": [9, 4, 1, 0], "delta": _linear_deltas(3, 2, 1, 0)},
    ),
    "Ishigami": (
        "sin(x1) + 7*sin(x2)^2 + 0.1*x3^4*sin(x1) + 0*x4",
        [-_PI, _PI],
        {
            "S1": np.array([*_ISHIGAMI[:2], 0, 0]) / _ISHIGAMI.sum(),
            "ST": np.array([_ISHIGAMI[0] + _ISHIGAMI[2], *_ISHIGAMI[1:], 0]) / _ISHIGAMI.sum(),
            "nu": _ISHIGAMI_NU,
            "ST_bound": 4 * _ISHIGAMI_NU / _ISHIGAMI.sum(),
        },
    ),
    "g function": (
        "*".join(f"(abs(4*x{j + 1} - 2) + {a})/{1 + a}" for j, a in enumerate([0, 1, 4.5, 9])),
        [0, 1],
        {
            "S1": _G / (np.prod(1 + _G) - 1),
            "ST": _G_ST,
            "nu": 48 * _G_ST * (np.prod(1 + _G) - 1),
            "ST_bound": 48 * _G_ST / _PI**2,
        },
    ),
    "step": (
        "2*(x1 > 0) + x2 + x3/2 + 0*x4",
        NORMAL,
        dict.fromkeys(("S1", "ST", "ST_bound"), np.array([4, 4, 1, 0]) / 9)
        | {"nu": [np.nan, 1, 1 / 4, 0], "delta": [*_step_deltas(), 0]},
    ),
    "condition": (
        "x1 + x2 + 0*x3*x4 > 1",
        [0, 1],
        dict.fromkeys(("ST", "ST_bound"), np.array([2, 2, 0, 0]) / 3)
        | {"S1": np.array([1, 1, 0, 0]) / 3, "delta": [1 / 4, 1 / 4, 0, 0]},
    ),
}
INDICES = {"efast": ("S1", "ST"), "delta": ("delta",), "dgsm": ("nu", "ST_bound"), "surrogate": ("S1", "ST")}


def study_of(output, **tables):
    formula, law, _ = OUTPUTS[output]
    model = {"parameters": {f"x{j}": 1 for j in range(1, 5)}}
    return {"model": model, "ranges": {"*": law}, "outputs": {"y": formula}, **tables}


def coverage_of_method(name, output, repeats, **table):
    """For each index: the share that cover, that of the worst parameter, the mean half-width and the worst bias."""
    study = gsa.load_study(study_of(output, **{name: table}))
    (method,), (scenario,) = study.methods, study.scenarios
    evaluator = study.evaluator(scenario)

    found = []
    for seed in range(repeats):
        design = method.design(replace(study.setting, seed=seed))
        y = evaluator(design.values(scenario.space, 0, design.blocks), design.blocks * design.block_rows).values
        runs = Runs(design, scenario.space, np.ones(4, bool), study.columns, [y].__iter__, np.zeros(1))
        found += method.analyse(runs).indices

    for index in (each for each in INDICES[name] if each in OUTPUTS[output][2]):
        truth = np.array(OUTPUTS[output][2][index])
        exists = ~np.isnan(truth)
        value, low, high = np.hstack(
            [[each.value, each.low, each.high] for each in found if each.index == index]
        ).reshape(3, -1, 4)[..., exists]
        covered = ((low <= truth[exists]) & (truth[exists] <= high)).mean(axis=0)
        bias = np.abs(np.nanmean(value, axis=0) - truth[exists]).max()
        yield index, covered.mean(), covered.min(), np.nanmean(high - low) / 2, bias


def _print_methods(names, repeats):
    print("| Method | Output | Index | Covered | Worst parameter | Half-width | Worst bias |")
    print("|---|---|---|---:|---:|---:|---:|")
    for name, output in product(names, OUTPUTS):
        if not OUTPUTS[output][2].keys().isdisjoint(INDICES[name]):
            for row in coverage_of_method(name, output, repeats, **{"samples": 300} if name == "surrogate" else {}):
                print("| {} | {} | {} | {:.1%} | {:.0%} | {:.3f} | {:.4f} |".format(name, output, *row), flush=True)


def _print_shapley(repeats):
    print("\n| Parameters | Covered | Half-width | Worst bias | In doubt |\n|---|---:|---:|---:|---:|")
    for name in CASES:
        print("| {} | {:.1%} | {:.3f} | {:.4f} | {:.0%} |".format(name, *coverage(name, repeats)), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=[*INDICES, "shapley"])
    parser.add_argument("--repeats", type=int)
    arguments = parser.parse_args()
    if chosen := [name for name in arguments.methods if name != "shapley"]:
        _print_methods(chosen, arguments.repeats or 100)
    if "shapley" in arguments.methods:
        _print_shapley(arguments.repeats or 40)
