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

_DUMMIES = 59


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
    steps = np.flatnonzero(np.diff(ranks[order], append=np.inf))
    whole, medians = (steps + 1) / len(ranks), []
    for row in numbers[:, order]:
        counts = np.cumsum(np.flatnonzero(np.bincount(row + 1)[1:])[:, None] == row, axis=1)
        medians.append(np.median(np.abs(counts[:, steps] / counts[:, -1:] - whole).max(axis=1)))
    return np.array(medians)


class Pawn(OnHypercube):
    name: ClassVar[str] = "pawn"
    ranks_by: ClassVar[str] = "median"

    slices: Count = Field(default=10, ge=2, le=1000)

    def least_samples(self, axes: int) -> int:
        return 2 * self.slices

    def analyse(self, runs: Runs) -> Findings:
        indices, axes = runs.blank("median", runs.space.names), np.flatnonzero(runs.varying)
        floors: dict[bytes, float] = {}
        findings = Findings([indices], diagnostics={"noise_floor": {}})
        for sound, columns, values in runs.complete() if len(axes) else ():
            if sound.sum() < self.least_samples(len(axes)):
                indices.note[:, columns] = TOO_FEW
                continue
            numbers = np.array([slice_numbers(x, self.slices) for x in runs.design.points[sound].T[axes]])
            for column, ranks in zip(columns, rank(values, runs.noise[columns]), strict=True):
                ties = np.sort(ranks)
                if ties.tobytes() not in floors:
                    floors[ties.tobytes()] = self._noise_floor(ties)
                floor, value = floors[ties.tobytes()], median_distance(numbers, ranks)
                indices.value[axes, column] = value
                indices.note[axes, column] = np.where(value <= floor, f"below the noise floor of {floor:.3g}", "")
                if column in runs.columns.scalars:
                    findings.diagnostics["noise_floor"][runs.columns.name[column]] = floor
        return findings

    def _noise_floor(self, ranks: Array) -> float:
        """What 95% of inputs with no effect stay under."""
        rng = np.random.default_rng(len(ranks))
        dummies = np.array([slice_numbers(rng.random(len(ranks)), self.slices) for _ in range(_DUMMIES)])
        return float(np.sort(median_distance(dummies, ranks))[-3])
