"""Small studies with [fit]."""

import numpy as np
import pandas as pd

import gsa

TIMES = np.arange(1.0, 21)
SCHOOL = {
    "parameters": {"beta": 1, "gamma": 0.3, "c": 1},
    "initial": {"S": 762, "I": 1},
    "equations": {"S": "-c*beta*S*I/763", "I": "c*beta*S*I/763 - gamma*I"},
    "r0": {"infected": ["I"]},
}
PRIORS = {"beta": [0.5, 4], "gamma": [0.1, 1]}


def study_of(observe, ranges, data, model=None, fit=None, **study):
    """By default the model has only parameters: those with a range."""
    if isinstance(data, str):
        with open("data.csv", "w", encoding="utf-8") as file:
            file.write(data)
    else:
        pd.DataFrame(data).to_csv("data.csv", index=False)
    if model is None:
        model = {"parameters": dict.fromkeys(ranges, 1)}
        study.setdefault("outputs", {"first": f"2*{next(iter(ranges))}"})
    return {"model": model, "ranges": ranges, "fit": {"data": "data.csv", "observe": observe, **(fit or {})}, **study}


def fit_of(*arguments, **study):
    return gsa.run(study_of(*arguments, **study))


def line(slope=2.0, sd=1.0, seed=0):
    return {"t": TIMES, "y": slope * TIMES + np.random.default_rng(seed).normal(0, sd, len(TIMES))}


def warned(result, words):
    return any(words in warning for warning in result.warnings)
