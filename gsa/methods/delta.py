"""Borgonovo's (2007) delta: the most by which a set of (input, output) pairs is likelier than under independence.

That set is found by smoothing a table of the ranks. Its excess is too high in the runs that chose it, and too low when
each run is judged by the set that the others choose, so the two enclose delta. SALib smooths the output's own
density, which gives too little where that has a long tail, an edge or an atom, with intervals that do not allow for it.
"""

from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from gsa.methods import trust
from gsa.methods.base import TOO_FEW, Findings, Runs
from gsa.methods.hypercube import OnHypercube
from gsa.methods.ranks import rank
from gsa.model.graph import Array
from gsa.progress import tracked

_LEAST_SAMPLES = 100
_MOST_BINS = 128
_WIDTHS = np.geomspace(0.004, 0.25, 10)  # of the kernels that are tried, as shares of the ranks
_BLURRED_BINS = 2  # at each edge of the set, within which the table cannot place it
_LEFT_OUT_SCATTER = 2**0.5  # near 0, each pair of runs counts twice in the lower estimate: once as either is left out
_LEAST_RUNS = 20  # that must differ from the commonest value
_MOST_LEVELS = 20  # of an input that is taken to be discrete


class _Binned:
    """A variable's ranks in bins, with ties together. Empty bins are left out."""

    def __init__(self, ranks: Array) -> None:
        positions = (ranks - 0.5) / len(ranks)
        self.most_bins = min(_MOST_BINS, round(2 * len(ranks) ** 0.5))
        _, self.bins, counts = np.unique((positions * self.most_bins).astype(int), False, True, True)
        self.shares = counts / len(ranks)

        centres = np.bincount(self.bins, positions) / counts
        kernels = np.exp(-0.5 * np.minimum((centres[:, None] - centres) ** 2 / _WIDTHS[:, None, None] ** 2, 50))
        self.kernels = kernels / (kernels @ self.shares)[:, :, None]
        self.own_weight = np.diagonal(self.kernels, axis1=1, axis2=2) - 1


class _Estimate(NamedTuple):
    value: float
    low: float
    high: float


def _estimate(x: Array, of_x: _Binned, y: _Binned, points: float) -> _Estimate:
    """`x` is the bin of each run, and the runs are worth so many independent `points`."""
    independent = np.outer(of_x.shares, y.shares)
    joint = np.bincount(x * len(y.shares) + y.bins, minlength=independent.size).reshape(independent.shape) / len(x)

    # For each width, the ratio of the joint density to the independent one, less 1; and the same without a run's own.
    smoothed = of_x.kernels @ (joint - independent) @ y.kernels.transpose(0, 2, 1)
    left_out = smoothed - of_x.own_weight[:, :, None] * y.own_weight[:, None, :] / points
    squared_error = np.tensordot(smoothed * (smoothed + 2), independent) - 2 * np.tensordot(left_out, joint)
    best = np.argmin(squared_error)

    likelier = smoothed[best] > 0
    most = (joint - independent)[likelier].sum()
    least = min(most, joint[left_out[best] > 0].sum() - independent[likelier].sum())

    influence = likelier - (likelier @ y.shares)[:, None] - of_x.shares @ likelier
    variance = (joint * influence**2).sum() - (joint * influence).sum() ** 2
    half_width = trust.Z * np.sqrt(max(variance, 0) / points) + trust.Z**2 / points
    edges = of_x.shares @ np.diff(likelier, axis=1).sum(axis=1)  # at an average value of the input
    high = most * (1 + _BLURRED_BINS * edges / y.most_bins) + half_width
    return _Estimate(*np.clip([(least + most) / 2, least - _LEFT_OUT_SCATTER * half_width, high], 0, 1))


class Delta(OnHypercube):
    name: ClassVar[str] = "delta"
    accepts_dependence: ClassVar[bool] = True
    ranks_by: ClassVar[str] = "delta"

    def least_samples(self, axes: int) -> int:
        return _LEAST_SAMPLES

    def analyse(self, runs: Runs) -> Findings:
        indices = runs.blank("delta", runs.space.names)
        findings = Findings([indices], diagnostics={"noise_floor": {}})
        axes = np.flatnonzero(runs.varying)
        if not len(axes):
            return findings

        for succeeded, columns, values in runs.complete():
            count = succeeded.sum()
            if count < _LEAST_SAMPLES:
                indices.note[:, columns] = TOO_FEW
                continue

            x = runs.inputs[succeeded].T[axes]
            inputs = [_Binned(ranks) for ranks in rank(x)]
            points = min(count * runs.worth(len(succeeded)), _distinct_points(x))
            for column, ranks in zip(tracked(columns), rank(values, runs.noise[columns]), strict=True):
                y = _Binned(ranks)
                floor = min(1.0, _noise_floor(tuple(np.bincount(y.bins).tolist())) * (count / points) ** 0.5)
                doubt = trust.RARE_EVENT if points * (1 - y.shares.max()) < _LEAST_RUNS else ""

                for axis, each in zip(axes, inputs, strict=True):
                    found = _estimate(each.bins, each, y, points)
                    indices.value[axis, column], indices.low[axis, column], indices.high[axis, column] = found
                    indices.note[axis, column] = trust.joined(
                        doubt, trust.below_floor(floor) if found.value <= floor else ""
                    )
                if column in runs.columns.scalars:
                    findings.diagnostics["noise_floor"][runs.columns.name[column]] = floor
        return findings


def _distinct_points(x: Array) -> int:
    """Of inputs with the shape (axes, runs). Replicates at one point of continuous inputs count once."""
    levels = max(len(np.unique(each)) for each in x)
    are_replicates = _MOST_LEVELS < levels < x.shape[1] and np.unique(x, axis=1).shape[1] == levels
    return levels if are_replicates else x.shape[1]


@lru_cache(maxsize=256)
def _noise_floor(sizes: tuple[int, ...]) -> float:
    """What 95% of inputs with no effect stay under, for an output with so many runs in each bin."""
    y = _Binned(rank(np.repeat(np.arange(len(sizes)), sizes)[None])[0])
    count = len(y.bins)
    random = np.random.default_rng(count)
    dummy = _Binned(np.arange(1.0, count + 1))
    deltas = [_estimate(random.permutation(dummy.bins), dummy, y, count).value for _ in range(trust.DUMMIES)]
    return float(np.sort(deltas)[trust.FLOOR_PLACE])
