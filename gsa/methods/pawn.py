"""PAWN (Pianosi and Wagener 2018): how far the output's distribution moves when one input is held in a slice.

The values equal SALib's `analyze.pawn`. They are computed here because that fails for 6, 9 or 21 slices, and
spends its time on p-values that it discards.
"""

from typing import ClassVar

import numpy as np
from pydantic import Field

from gsa.files.document import Count
from gsa.methods.base import TOO_FEW, Findings, Runs
from gsa.methods.hypercube import OnHypercube
from gsa.methods.ranks import rank
from gsa.methods.trust import DUMMIES, FLOOR_PLACE, below_floor
from gsa.model.graph import Array
from gsa.progress import tracked

_REPEATS = 0.1  # of a slice. A draw that fills less than this is merely used again, and is no level of its own
_UNEVEN = 0.25  # of a slice. An input whose slices are further than this from their share has a floor of its own
_EVEN = np.empty(0, int)


def slice_numbers(x: Array, slices: int, repeats: float = 1) -> Array:
    """The slice of each value. As in SALib, slices are open above, so the largest value is in none.

    An input with few distinct values would lose a whole level that way, so a tied largest value has its own.
    It must have more runs than the `repeats` that any value may have.
    """
    number = np.searchsorted(np.quantile(x, np.arange(slices + 1) / slices), x, side="right") - 1
    largest = x == x.max()
    number[largest] = slices if largest.sum() > repeats else -1
    return number


def median_distance(numbers: Array, ranks: Array) -> Array:
    """The median over slices of the Kolmogorov-Smirnov distance, for `numbers` of shape (inputs, runs)."""
    order = np.argsort(ranks, kind="stable")
    jumps = np.flatnonzero(np.diff(ranks[order], append=np.inf))  # the last run of each set of ties
    unconditional_cdf = (jumps + 1) / len(ranks)

    medians = []
    for slice_of_run in numbers[:, order]:
        occupied = np.flatnonzero(np.bincount(slice_of_run + 1)[1:])  # leaves out -1, which is no slice
        counts = np.cumsum(occupied[:, None] == slice_of_run, axis=1)
        distances = np.abs(counts[:, jumps] / counts[:, -1:] - unconditional_cdf).max(axis=1)
        medians.append(np.median(distances))
    return np.array(medians)


class Pawn(OnHypercube):
    name: ClassVar[str] = "pawn"
    accepts_dependence: ClassVar[bool] = True
    ranks_by: ClassVar[str] = "median"

    slices: Count = Field(default=10, ge=2, le=1000)

    def least_samples(self, axes: int) -> int:
        return 2 * self.slices

    def analyse(self, runs: Runs) -> Findings:
        indices = runs.blank("median", runs.space.names)
        findings = Findings([indices], diagnostics={"noise_floor": {}})
        axes = np.flatnonzero(runs.varying)
        if not len(axes):
            return findings

        reuses_draws = any(np.isfinite(space.most_points) for space in runs.spaces)
        floors: dict[tuple[bytes, bytes], float] = {}  # by the ties and the sizes of the slices, which alone matter
        for succeeded, columns, values in runs.complete():
            count = succeeded.sum()
            if count < self.least_samples(len(axes)):
                indices.note[:, columns] = TOO_FEW
                continue

            repeats = max(1, _REPEATS * count / self.slices) if reuses_draws else 1
            numbers = np.array([slice_numbers(x, self.slices, repeats) for x in runs.inputs[succeeded].T[axes]])
            sizes = [self._uneven_sizes(each) for each in numbers]
            widening = runs.worth(len(succeeded)) ** -0.5
            for column, ranks in zip(tracked(columns), rank(values, runs.noise[columns]), strict=True):
                sorted_ranks = np.sort(ranks)
                ties = sorted_ranks.tobytes()
                for each in (_EVEN, *sizes):
                    if (ties, each.tobytes()) not in floors:
                        floors[ties, each.tobytes()] = min(1.0, widening * self._noise_floor(sorted_ranks, each))

                indices.value[axes, column] = median_distance(numbers, ranks)
                for axis, each in zip(axes, sizes, strict=True):
                    floor = floors[ties, each.tobytes()]
                    is_below = indices.value[axis, column] <= floor
                    indices.note[axis, column] = below_floor(floor) if is_below else ""
                if column in runs.columns.scalars:
                    findings.diagnostics["noise_floor"][runs.columns.name[column]] = floors[ties, _EVEN.tobytes()]
        return findings

    def _uneven_sizes(self, numbers: Array) -> Array:
        """The runs in no slice and then in each, for an input whose ties make the slices uneven."""
        sizes = np.bincount(numbers + 1, minlength=self.slices + 1)
        share = len(numbers) / self.slices
        return sizes if np.abs(sizes[1:] - share).max() > max(2, _UNEVEN * share) else _EVEN

    def _noise_floor(self, ranks: Array, sizes: Array) -> float:
        """What 95% of inputs with no effect stay under."""
        rng = np.random.default_rng(len(ranks))
        if len(sizes):
            dummies = [rng.permutation(np.repeat(np.arange(len(sizes)) - 1, sizes)) for _ in range(DUMMIES)]
        else:
            dummies = [slice_numbers(rng.random(len(ranks)), self.slices) for _ in range(DUMMIES)]
        return float(np.sort(median_distance(np.array(dummies), ranks))[FLOOR_PLACE])
