"""A smooth law for a table of draws, from which some columns can be drawn again given the others.

It is a mixture of normal distributions, so it can follow curves and separate modes. Its scale is the one that fits
best: the values (where sums are constrained), their logarithms (products), or normal scores (a Gaussian copula).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from gsa.methods.gaussians import Gaussians, fit_gaussians
from gsa.model.graph import Array
from gsa.sampling.dependence import Draws

_MOST_FITTED = 4000  # rows. More would cost time, and change the fit little
_FEW_VALUES = 20  # a column with no more than these, which it repeats, is discrete
_MOST_CLASSES = 12  # combinations of discrete values. More would use up the components, so are taken as normal scores
_CLUSTER_SD = 0.03  # of the distance between two classes
_KNOTS = np.linspace(-2, 2, 9)  # normal scores. Between them the scale is straight, and so has no noise of ranks
_TRIAL_SPLITS = 2  # of the mixture, by which the scales are compared
_MOST_SPLITS = 5
_LEEWAY = 1e-8  # standard deviations, by which rounding may move a draw
_MOST_REMEMBERED = 64


def has_steps(values: Array) -> bool:
    """Whether nothing lies between the sorted values of a column, as with whole numbers."""
    distinct = 1 + int(np.count_nonzero(np.diff(values)))
    return distinct <= min(_FEW_VALUES, max(1, len(values) / 2)) or bool((values == np.round(values)).all())


def _middles(rows: int) -> Array:
    return (np.arange(rows) + 0.5) / rows


def between_draws(values: Array, levels: Array) -> Array:
    """The quantiles of sorted `values`. To round them to the nearest draw would leave a thin ridge."""
    place = np.clip(levels * len(values) - 0.5, 0, len(values) - 1)
    below = np.minimum(place.astype(np.intp), len(values) - 2)
    return values[below] + (place - below) * (values[below + 1] - values[below])


class _Scale(NamedTuple):
    """Of one column."""

    forward: Callable[[Array], Array]  # from levels
    back: Callable[[Array], Array]
    log_slope: float  # its mean over the draws, which makes densities on different scales comparable


def _classes(values: Array) -> _Scale:
    """Each distinct value is a narrow cluster, so that it gets components of its own."""
    shares = np.unique(values, return_counts=True)[1] / len(values)
    starts = shares.cumsum() - shares

    def forward(levels: Array) -> Array:
        which = np.searchsorted(starts[1:], levels)
        return which + _CLUSTER_SD * ndtri(np.clip((levels - starts[which]) / shares[which], 0, 1))

    def back(points: Array) -> Array:
        return (starts + shares / 2)[np.clip(np.round(points), 0, len(shares) - 1).astype(np.intp)]

    return _Scale(forward, back, 0.0)


def _scale(values: Array, kind: str, has_few_classes: bool) -> _Scale:
    """`values` are sorted."""
    if has_steps(values):
        return _classes(values) if has_few_classes else _Scale(ndtri, ndtr, 0.0)

    middles = _middles(len(values))
    if kind == "scores":
        levels = np.unique(np.clip([0, *ndtr(_KNOTS), 1], middles[0], middles[-1]))
        knots, first = np.unique(between_draws(values, levels), return_index=True)
        scores = ndtri(levels[first])
        scaled = np.interp(values, knots, scores)
        piece = np.searchsorted(knots[1:-1], values)
        log_slope = np.log(np.diff(scores) / np.diff(knots))[piece].mean()
    elif kind == "logarithms" and values[0] > 0:
        scaled = np.log(values)
        log_slope = -scaled.mean()
    else:
        scaled, log_slope = values, 0.0

    standard = (scaled - scaled.mean()) / scaled.std()
    return _Scale(
        lambda levels: between_draws(standard, levels),
        lambda points: np.interp(points, standard, middles),
        float(log_slope - np.log(scaled.std())),
    )


def _points(scales: list[_Scale], levels: Array) -> Array:
    return np.stack([scale.forward(column) for scale, column in zip(scales, levels.T, strict=True)], axis=1)


@dataclass(frozen=True)
class Smoothed:
    scales: list[_Scale]
    mixture: Gaussians

    def points(self, levels: Array) -> Array:
        """Both have the shape (rows, columns)."""
        return _points(self.scales, levels)

    def is_outside(self, points: Array) -> Array:
        """Of the range of the draws. The columns are along the last axis."""
        low, high = self.points(np.outer([0, 1], np.ones(len(self.scales))))
        return ((points < low - _LEEWAY) | (points > high + _LEEWAY)).any(axis=-1)

    def levels(self, points: Array) -> Array:
        """The columns are along the last axis."""
        return np.stack([scale.back(points[..., j]) for j, scale in enumerate(self.scales)], axis=-1)


_remembered: dict[str, Smoothed] = {}  # by content, as each chunk brings a worker a new copy of the table


def smoothed(draws: Draws, columns: list[int]) -> Smoothed:
    key = repr([draws.identity(), draws.points, columns])
    if key not in _remembered:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        _remembered[key] = _fitted(draws, columns)
    return _remembered[key]


def _fitted(draws: Draws, columns: list[int]) -> Smoothed:
    rows = min(len(draws.table), _MOST_FITTED)
    levels = draws.levels(np.tile(_middles(rows)[:, None], len(draws.names)))[:, columns]
    effective = min(rows, draws.points)
    ordered = np.sort(draws.table[:, columns], axis=0).T
    classes = math.prod(len(np.unique(values)) for values in ordered if has_steps(values))

    candidates = []
    for kind in ("values", "logarithms", "scores"):
        scales = [_scale(values, kind, classes <= _MOST_CLASSES) for values in ordered]
        mixture, score = fit_gaussians(_points(scales, levels), effective, _TRIAL_SPLITS)
        candidates.append((score + sum(scale.log_slope for scale in scales), Smoothed(scales, mixture)))
    _, best = max(candidates, key=lambda candidate: candidate[0])
    if len(best.mixture.weights) <= 2 ** (_TRIAL_SPLITS - 1):  # it stopped of its own accord
        return best
    return Smoothed(best.scales, fit_gaussians(best.points(levels), effective, _MOST_SPLITS)[0])
