"""[fit] on an influenza outbreak, against emcee with `odeint`.

The data are the CSV file that FLU names, with the columns `day` and `in_bed`; or else a simulated outbreak like it.
"""

import os
from pathlib import Path

import emcee
import numpy as np
import pandas as pd
from scipy.integrate import odeint
from scipy.special import gammaln

import gsa
from benchmarks.commands import FOLDER, imports, run, write
from benchmarks.measure import Row, in_turns

STUDY = """
[model]
parameters = { beta = 1, gamma = 0.3 }
initial = { S = 762, I = 1 }
equations = { S = "-beta*S*I/763", I = "beta*S*I/763 - gamma*I" }
r0 = { infected = ["I"] }
[ranges]
beta = [0.5, 4]
gamma = [0.1, 1]
k = { dist = "loguniform", min = 1, max = 1000 }
[fit]
data = "flu.csv"
time = "day"
observe.in_bed = { model = "I", noise = "negative_binomial", dispersion = "k" }
"""
LOW, HIGH = np.array([[0.5, 0.1, 0], [4, 1, np.log(1000)]])
WALKERS, BURNT, STEPS = 16, 200, 400


def school_rates(y, _, beta, gamma):
    new = beta * y[0] * y[1] / 763
    return -new, new - gamma * y[1]


def in_bed(beta, gamma, days):
    return odeint(school_rates, [762, 1], [0, *days], (beta, gamma), rtol=1e-6, atol=1e-8)[1:, 1]


def flu_data():
    if "FLU" in os.environ:
        return pd.read_csv(os.environ["FLU"])
    days = np.arange(1, 15)
    counts = np.random.default_rng(0).negative_binomial(10, 10 / (10 + in_bed(1.73, 0.54, days)))
    return pd.DataFrame({"day": days, "in_bed": counts})


def with_emcee(days, y, start):
    """A sampler that has started in the posterior, and made its burn-in."""

    def density(x):
        if (x < LOW).any() or (x > HIGH).any():
            return -np.inf
        m, k = np.maximum(in_bed(x[0], x[1], days), 1e-300), np.exp(x[2])
        return (gammaln(y + k) - gammaln(k) - k * np.log1p(m / k) + y * np.log(m / (k + m))).sum()

    np.random.seed(0)
    sampler = emcee.EnsembleSampler(WALKERS, 3, density)
    sampler.run_mcmc(start, BURNT)
    return sampler


def flu():
    data = flu_data()
    data.to_csv(Path(FOLDER.name, "flu.csv"), index=False)
    study = gsa.load_study(Path(FOLDER.name, write("flu.toml", STUDY)))
    result = gsa.run(study, jobs=1)
    draws = result.posterior.assign(k=np.log(result.posterior.k))[["beta", "gamma", "k"]].to_numpy()
    sampler = with_emcee(data.day.to_numpy(), data.in_bed.to_numpy(), draws[:WALKERS])
    seconds = in_turns(lambda: gsa.run(study, jobs=1), lambda: sampler.run_mcmc(None, STEPS), seconds=15)
    chain = sampler.get_chain(discard=BURNT)
    assert (np.abs(chain.mean(axis=(0, 1)) - draws.mean(axis=0)) < 0.25 * draws.std(axis=0)).all()

    effective = WALKERS * STEPS / emcee.autocorr.integrated_time(chain, tol=0).max()
    ours, theirs = [result.fit.ess.min(), effective] / seconds
    text = f"gsa {ours:,.0f}; emcee {theirs:.0f}"
    yield Row("The influenza fit: effective draws a second against emcee with `odeint`", text, ours / theirs, 30)
    seconds = run("flu.toml", "--no-figures")[0]
    text = f"{seconds:.2f} s; imports {imports():.2f} s"
    yield Row("Its whole study with `--no-figures`: time against the imports", text, seconds / imports(), 4, True)


BENCHMARKS = [flu]
