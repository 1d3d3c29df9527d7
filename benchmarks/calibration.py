"""python -m benchmarks.calibration [FITS]: whether [fit] gives the right posterior.

Simulation-based calibration (Talts and others 2018) draws the truth from the priors, and data from SciPy's solution.
The truth's rank among the posterior's draws must then be uniform.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import odeint

import gsa

DAYS = np.arange(1.0, 15)
SCHOOL = {
    "parameters": {"beta": 1, "gamma": 0.3},
    "initial": {"S": 762, "I": 1},
    "equations": {"S": "-beta*S*I/763", "I": "beta*S*I/763 - gamma*I"},
}
PRIORS = {"beta": [0.5, 4], "gamma": [0.1, 1], "k": {"dist": "loguniform", "min": 1, "max": 1000}}


def fitted(model, ranges, observed, data, seed):
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(data).to_csv(path := Path(folder, "data.csv"), index=False)
        study = {"model": model, "ranges": ranges, "fit": {"data": path, "observe": {"y": observed}}, "seed": seed}
        return gsa.run(study | {"outputs": {"out": next(iter(ranges))}, "uncertainty": {"samples": 2}}, jobs=1)


def ranks(seed):
    """The share of the draws that are below the truth, for each parameter and for the log likelihood."""
    rng = np.random.default_rng(seed)
    beta, gamma, k = rng.uniform(0.5, 4), rng.uniform(0.1, 1), 1000 ** rng.random()

    def rates(y, _):
        return -beta * y[0] * y[1] / 763, beta * y[0] * y[1] / 763 - gamma * y[1]

    law = stats.nbinom(k, k / (k + odeint(rates, [762, 1], [0, *DAYS], rtol=1e-10, atol=1e-12)[1:, 1]))
    y = law.rvs(random_state=rng)
    observed = {"model": "I", "noise": "negative_binomial", "dispersion": "k"}
    draws = fitted(SCHOOL, PRIORS, observed, {"day": DAYS, "y": y}, seed).posterior.drop(columns="draw")
    return (draws < [beta, gamma, k, law.logpmf(y).sum()]).mean()


def weight_of_upper_mode(seed):
    """Found and exact, where y = a^2 and the prior of a is not symmetric."""
    prior, grid = stats.norm(0.4, 1), np.linspace(-2, 2, 40001)
    density = prior.pdf(grid) * stats.norm.pdf(2, grid**2, 0.02)
    ranges, observed = {"a": {"dist": "normal", "mean": 0.4, "sd": 1}}, {"model": "a^2", "sd": 0.02}
    draws = fitted({"parameters": {"a": 1}}, ranges, observed, {"t": [1], "y": [2]}, seed).posterior.a
    return (draws > 0).mean(), density[grid > 0].sum() / density.sum()


if __name__ == "__main__":
    table = pd.DataFrame([ranks(seed) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 200)])
    for name, column in table.items():
        p, covered = stats.kstest(column, "uniform").pvalue, column.between(0.025, 0.975).mean()
        print(f"{name}: uniform ranks over {len(column)} fits have p = {p:.2f}; 95% intervals cover {covered:.1%}")
    found, exact = np.array([weight_of_upper_mode(seed) for seed in range(20)]).T
    print(f"One of two modes: weight {found.mean():.4f}, sd {found.std():.4f} over 20 seeds; exact {exact[0]:.4f}")
