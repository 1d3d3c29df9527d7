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
from gsa.model.graph import Array
from gsa.progress import tracked

# The third largest of 59 inputs with no effect is their 95% quantile: 57 / (59 + 1) = 0.95.
_DUMMIES = 59
_FLOOR_PLACE = -3


def slice_numbers(x: Array, slices: int) -> Array:
    """The slice of each value. As in SALib, slices are open above, so the largest value is in none.

    An input with few distinct values would lose a whole level that way, so a tied largest value has its own.
    """
    number = np.searchsorted(np.quantile(x, np.arange(slices + 1) / slices), x, side="right") - 1
    largest = x == x.max()
    number[largest] = slices if largest.sum() > 1 else -1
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

        floors: dict[bytes, float] = {}  # by the pattern of ties, on which alone the floor depends
        for succeeded, columns, values in runs.complete():
            if succeeded.sum() < self.least_samples(len(axes)):
                indices.note[:, columns] = TOO_FEW
                continue

            numbers = np.array([slice_numbers(x, self.slices) for x in runs.design.points[succeeded].T[axes]])
            for column, ranks in zip(tracked(columns), rank(values, runs.noise[columns]), strict=True):
                sorted_ranks = np.sort(ranks)
                ties = sorted_ranks.tobytes()
                if ties not in floors:
                    floors[ties] = self._noise_floor(sorted_ranks)
                floor = floors[ties]

                value = median_distance(numbers, ranks)
                indices.value[axes, column] = value
                indices.note[axes, column] = np.where(value <= floor, f"below the noise floor of {floor:.3g}", "")
                if column in runs.columns.scalars:
                    findings.diagnostics["noise_floor"][runs.columns.name[column]] = floor
        return findings

    def _noise_floor(self, ranks: Array) -> float:
        """What 95% of inputs with no effect stay under."""
        rng = np.random.default_rng(len(ranks))
        dummies = np.array([slice_numbers(rng.random(len(ranks)), self.slices) for _ in range(_DUMMIES)])
        return float(np.sort(median_distance(dummies, ranks))[_FLOOR_PLACE])
