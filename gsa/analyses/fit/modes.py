"""The separate peaks of a posterior, and its highest point."""

import numpy as np

from gsa.analyses.fit.climbing import climb
from gsa.analyses.fit.posterior import Posterior
from gsa.model.graph import Array

_WINDOWS, _LEAST_WINDOW = 50, 30  # the density is taken over so many windows of the sorted draws, of so many draws
_DEPTH = 4.0  # the ratio of the lower peak to the valley. Chance gives up to 2.5
_LEAST_GAIN = 1e-12  # in the log density
_MOST_ITERATIONS = 200


def scaled(posterior: Posterior, values: Array) -> Array:
    """With each parameter on the scale of its prior."""
    laws = posterior.space.distributions.values()
    return np.column_stack([np.log(x) if law.is_logarithmic else x for law, x in zip(laws, values.T, strict=True)])


def find_modes(x: Array) -> tuple[list[Array], list[int]]:
    """The rows of each mode, the heaviest first; and the columns of `x` in which a valley parts two of them."""
    modes, parting, todo = [], [], [np.arange(len(x))]
    while todo:
        rows = todo.pop()
        valleys = [(*_deepest_valley(column), axis) for axis, column in enumerate(x[rows].T)]
        depth, place, axis = max(valleys, default=(0.0, 0.0, 0))
        if depth < _DEPTH:
            modes.append(rows)
        else:
            todo += [rows[x[rows, axis] < place], rows[x[rows, axis] >= place]]
            parting.append(axis)
    return sorted(modes, key=len, reverse=True), list(dict.fromkeys(parting))


def _deepest_valley(column: Array) -> tuple[float, float]:
    x = np.unique(column)
    window = max(_LEAST_WINDOW, len(x) // _WINDOWS)
    if len(x) < 3 * window:
        return 0.0, 0.0
    widths = x[window:] - x[:-window]
    depths = widths / np.maximum(np.minimum.accumulate(widths), np.minimum.accumulate(widths[::-1])[::-1])
    first = int(depths.argmax())
    gap = first + int(np.diff(x[first : first + window + 1]).argmax())
    return float(depths[first]), float(x[gap + 1])


def continuous_axes(posterior: Posterior) -> Array:
    return np.flatnonzero([not law.is_discrete for law in posterior.space.distributions.values()])


def best_scores(posterior: Posterior, scores: Array, log_likelihood: Array, modes: list[Array]) -> Array:
    """The highest density that a climb from the best draw of each mode reaches."""

    def density(points: Array) -> Array:
        return posterior(points).log_likelihood + posterior.log_prior(points)

    heights = log_likelihood + posterior.log_prior(scores)
    starts = scores[[rows[heights[rows].argmax()] for rows in modes]]
    axes = continuous_axes(posterior)
    if not len(axes):
        return starts[0]

    frames = np.zeros((len(modes), len(axes), scores.shape[1]))
    for frame, rows in zip(frames, modes, strict=True):
        variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(scores[np.ix_(rows, axes)].T)))
        frame[:, axes] = (directions * np.sqrt(np.abs(variances))).T
    tops, _, heights = climb(density, starts, frames, _MOST_ITERATIONS, _LEAST_GAIN)
    return tops[heights.argmax()]
