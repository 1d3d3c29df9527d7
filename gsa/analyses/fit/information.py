"""What the data tell of each parameter, and what is left to its prior."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gsa.analyses.fit.modes import continuous_axes
from gsa.analyses.fit.posterior import Posterior
from gsa.model.connectivity import strong_components
from gsa.model.graph import Array

_PLACES, _REPLICATES = 9, 24  # draws at which the information is taken, and simulated data sets at each
_STEP = 1e-4  # of a parameter's posterior spread, in a difference
_FROM_PRIOR = 0.5  # the share of a parameter's variance that the priors must set,
_INFLATION = 8.0  # and the factor by which it would fall if the others were known, for it to be fixed only jointly
_LINKED = 0.2  # the correlation that puts two such parameters in one combination
_UNCHANGED = 0.06  # the Kolmogorov distance between prior and posterior, on top of that of chance
_TOUCHING = 0.15  # the 5% point of the distance to a bound, over its median. It is 0.09 if the peak is at the bound
_NEAR = 0.25  # the median's distance to that bound, in the prior's probability
_FAR_TAIL = 0.002


class Pressure(NamedTuple):
    axis: int
    side: str  # "lower" or "upper"
    bound: float  # infinite, for a tail


def joint_groups(posterior: Posterior, scores: Array, rng: np.random.Generator) -> list[list[int]]:
    """The sets of parameters of which the data fix only a combination, from Fisher's information at some draws.

    In scores the priors' precision is the identity, so with information H the covariance is near C = (H + I)^-1,
    of which C C comes from the priors.
    """
    axes = continuous_axes(posterior)
    if len(axes) < 2:
        return []
    votes = np.zeros((len(axes), len(axes)))
    for point in scores[:_PLACES]:
        precision = _information(posterior, point, axes, _STEP * scores.std(axis=0)[axes], rng) + np.eye(len(axes))
        sizes = np.sqrt(precision.diagonal())
        covariance = np.linalg.pinv(precision / np.outer(sizes, sizes), hermitian=True) / np.outer(sizes, sizes)
        variances = covariance.diagonal()
        is_joint = ((covariance**2).sum(axis=1) > _FROM_PRIOR * variances) & (variances * sizes**2 > _INFLATION)
        votes += np.outer(is_joint, is_joint) & (covariance**2 > _LINKED**2 * np.outer(variances, variances))

    links = {str(a): [str(b) for b in axes[row > _PLACES / 2]] for a, row in zip(axes, votes, strict=True)}
    return sorted(sorted(map(int, group)) for group in strong_components(links) if len(group) > 1)


@np.errstate(all="ignore")
def _information(posterior: Posterior, point: Array, axes: Array, steps: Array, rng: np.random.Generator) -> Array:
    """The mean square of the slopes of the log likelihood, over data that the model makes there."""
    offsets = np.eye(len(point))[axes] * steps[:, None]
    pairs, _ = posterior.predictions(point + np.vstack([0 * point, offsets, -offsets]))
    if not all(np.isfinite(part[0]).all() for pair in pairs for part in pair):
        return np.zeros((len(axes), len(axes)))

    data = []
    for observed, pair in zip(posterior.problem.observed, pairs, strict=True):
        mean, argument = (np.broadcast_to(part[0], (_REPLICATES, 1, len(observed.rows))) for part in pair)
        data.append(observed.noise.draw(rng, mean, argument))
    above, below = np.split(np.dstack(posterior.terms(pairs, data))[:, 1:], 2, axis=1)
    slopes = np.nan_to_num((above - below) / (2 * steps[:, None]), posinf=0.0, neginf=0.0)
    return (slopes @ slopes.transpose(0, 2, 1)).mean(axis=0)


def uninformed(levels: Array, effective: Array) -> Array:
    """Whether each parameter's posterior is its prior, in which the levels are uniform."""
    uniform = (np.arange(len(levels)) + 0.5) / len(levels)
    distances = np.abs(np.sort(levels, axis=0) - uniform[:, None]).max(axis=0)
    return distances < _UNCHANGED + np.minimum(1 / np.sqrt(effective), _UNCHANGED)


def _touches(distances: Array) -> bool:
    near, median = np.quantile(distances, [0.05, 0.5], method="nearest")
    return bool(near < _TOUCHING * median)


def pressures(posterior: Posterior, levels: Array) -> Iterator[Pressure]:
    """A prior that fades out before its bound, as a gamma or a beta one does, has a tail there."""
    values = posterior.space.at_levels(levels)
    for axis, (name, law) in enumerate(posterior.space.distributions.items()):
        distances = (levels[:, axis], 1 - levels[:, axis])
        for side, bound, distance in zip(("lower", "upper"), law.support, distances, strict=True):
            if (law.is_logarithmic and bound == 0) or not _touches(np.abs(values[name] - bound)):
                bound = -np.inf
            median = np.median(distance)
            presses = median < _NEAR and _touches(distance) if np.isfinite(bound) else median < _FAR_TAIL
            if presses and not law.is_discrete:
                yield Pressure(axis, side, bound)
