"""The tables of a fit, and its entry in the manifest."""

from typing import Any

import numpy as np
import pandas as pd

from gsa.analyses.fit.posterior import Posterior
from gsa.results.tables import Layout

LAYOUTS = {
    "fit": Layout("parameter best mean sd q025 median q975 ess rhat note"),
    "posterior": Layout("draw", "log_likelihood"),
    "fitted": Layout("column time observed best q025 median q975"),
}
PRIOR_LEVELS = np.concatenate([[0.001], np.linspace(0.01, 0.99, 99), [0.999]])  # at which the manifest has each prior


def fit_tables(found: dict[str, Any]) -> dict[str, pd.DataFrame]:
    draws = np.array(found["draws"])
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=1)
    columns = [found["names"], found["best"], draws.mean(axis=1), draws.std(axis=1, ddof=1), low, median, high]
    columns += [np.rint(found["ess"]).astype(int), found["rhat"], found["notes"]]

    headings = LAYOUTS["posterior"].headings(list(found["names"])).values()
    posterior = {"draw": np.arange(1, draws.shape[1] + 1), **dict(zip(headings, draws, strict=True))}
    return {
        "fit": pd.DataFrame(dict(zip(LAYOUTS["fit"].columns, columns, strict=True))),
        "posterior": pd.DataFrame(posterior | {"log_likelihood": found["log_likelihood"]}),
        "fitted": pd.concat(map(pd.DataFrame, found["bands"]), ignore_index=True),
    }


def summary(posterior: Posterior, found: dict[str, Any]) -> dict[str, Any]:
    priors = {
        name: {
            "distribution": str(law),
            "logarithmic": law.is_logarithmic,
            "discrete": law.is_discrete,
            "quantiles": law.quantile(PRIOR_LEVELS).tolist(),
        }
        for name, law in posterior.space.distributions.items()
    }
    return {
        **{key: found[key] for key in ("converged", "runs", "failed")},
        "noises": {each.column: each.kind for each in posterior.problem.observed},
        "priors": priors,
        "not_fitted": [name for name in posterior.study.sampled if name not in priors],
    }
