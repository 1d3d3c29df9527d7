"""The data beside what the posterior says of a new observation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import bdtrc, ndtri

from gsa.analyses.fit.posterior import Posterior
from gsa.analyses.fit.settings import Observed
from gsa.model.graph import Array

_NEW_OBSERVATIONS = 4000  # at each time,
_MOST_VALUES = 8_000_000  # or fewer, to keep within this
_CHANCE = 0.01  # of so many observations outside the band, below which it is no accident
_LEAST_OUTSIDE = 0.1  # as a share
_LEAST_CORRELATION, _STANDARD_ERRORS = 0.4, 2.8  # of a residual with the next


def compare_with_data(
    posterior: Posterior, scores: Array, best: Array, rng: np.random.Generator
) -> tuple[list[dict[str, Any]], list[str]]:
    """For each column, its part of fitted.csv; and the warnings."""
    problem = posterior.problem
    count = min(_NEW_OBSERVATIONS, max(400, _MOST_VALUES // sum(len(each.rows) for each in problem.observed)))
    pairs, _ = posterior.predictions(np.vstack([best, scores[:count]]))

    parts = []
    warnings: list[str] = []
    for observed, pair in zip(problem.observed, pairs, strict=True):
        order = np.argsort(problem.data.times[observed.rows], kind="stable")
        mean, argument = (part[:, order] for part in np.broadcast_arrays(*pair))
        rows = np.resize(np.arange(1, len(mean)), count)
        new = observed.noise.draw(rng, mean[rows], argument[rows]).astype(float)
        method: Any = "inverted_cdf" if observed.noise.is_count else "linear"
        low, median, high = np.quantile(new, [0.025, 0.5, 0.975], axis=0, method=method)

        y = observed.values[order]
        at_best = mean[0] * argument[0] if observed.kind == "binomial" else mean[0]
        columns = {"time": problem.data.times[observed.rows][order], "observed": y, "best": at_best}
        columns |= {"q025": low, "median": median, "q975": high}
        parts.append({"column": observed.column} | {name: values.tolist() for name, values in columns.items()})
        places = ((new < y).sum(axis=0) + rng.random(len(y)) * (new == y).sum(axis=0) + 0.5) / (count + 1)
        warnings += _warnings(observed, int(((y < low) | (y > high)).sum()), ndtri(places))
    return parts, warnings


def _warnings(observed: Observed, outside: int, residuals: Array) -> Iterator[str]:
    count = len(residuals)
    if outside > _LEAST_OUTSIDE * count and bdtrc(outside - 1, count, 0.05) < _CHANCE:
        remedy = {
            "poisson": 'Counts often scatter more than a Poisson\'s: try noise = "negative_binomial".',
            "binomial": "Look for people who were sampled in clusters.",
        }.get(observed.kind, f"Let the {observed.noise.argument} of the noise be larger.")
        yield (
            f"{outside:,} of the {count:,} values of '{observed.column}' lie outside the 95% predictive band, where "
            f"about {0.05 * count:.1f} should. The model or its noise does not fit, so the intervals are too narrow. "
            f"{remedy} Look in the residuals for a pattern that the model lacks."
        )
        return

    correlation = float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))
    if correlation > max(_LEAST_CORRELATION, _STANDARD_ERRORS / np.sqrt(count)):
        yield (
            f"The values of '{observed.column}' stay on one side of the fit for long stretches (each residual has a "
            f"correlation of {correlation:.2f} with the next), so the intervals are too narrow. The model may lack "
            "something. If the column is a running total, fit its increments, as in cumulative(x, 7)."
        )
