"""The estimator of Shapley effects, as sums that are taken for all outputs at once and chunk by chunk.

Half the squared difference between A and a later row of its walk estimates the variance that is left when the kept
parameters are known. A parameter's effect is the mean rise in that at its own step (Song, Nelson and Staum 2016).
The rises of a walk add up to its estimate of the whole variance, so the effects add up to 1.
"""

import numpy as np

from gsa.methods.base import Runs
from gsa.methods.sobol_sums import FIRST_CHECKPOINT, Ratio, Survey, pieces, series_scales
from gsa.methods.trust import Z
from gsa.methods.walks import Ends
from gsa.model.graph import Array
from gsa.sampling.dependence import Draws

_GROUPS = 512  # into which the rows of a table are dealt at random, to bound the memory
_MOST_VALUES = 20_000_000  # in the sums of those groups; if there would be more, there are fewer groups
_LEAST_GROUPS = 64


class TableError:
    """The error of having only one table of draws, which no number of runs removes.

    Blocks that begin or end at the same draw err together. Their covariance is the variance from the table.
    """

    def __init__(self, draws: Draws, runs: Runs, ends: Ends) -> None:
        rows = len(draws.table)
        self.repeats = rows / min(draws.points, rows)
        self.count = min(rows, _GROUPS, max(_LEAST_GROUPS, _MOST_VALUES // (runs.design.axes * len(runs.columns))))
        dealt = np.random.default_rng(0).permutation(rows) % self.count
        axes = runs.space.axes_of(draws)
        self.groups = [dealt[(draws.levels(end[:, axes])[:, 0] * rows).astype(int)] for end in (ends.a, ends.b)]
        self.sums: Array = np.empty(0)

    def add(self, start: int, terms: Array) -> None:
        """`terms` are (blocks, each numerator and then the denominator, columns)."""
        if not start:
            self.sums = np.zeros((self.count, *terms.shape[1:]))
        for groups in self.groups:
            for group, term in zip(groups[start:], terms, strict=False):
                self.sums[group] += term

    def half_width(self, value: Array, of_runs: Array) -> Array:
        """`of_runs` is the half-width from the number of runs. Each block is in the sums twice."""
        u, d = self.sums[:, :-1], self.sums[:, -1:]
        together = Z**2 * np.square(u - value * d).sum(axis=0) / np.square(d.sum(axis=0) / 2)
        return np.sqrt(self.repeats * np.maximum(together - 2 * of_runs**2, 0))


class Sums:
    """Arrays have an entry for each column, then one for each whole series."""

    def __init__(self, runs: Runs, first_pass: Survey, series: list[slice], tables: list[Draws]) -> None:
        design = runs.design
        self.scale, self.weights = series_scales(runs, first_pass, series)
        self.effects = Ratio(self.weights)
        # Every row has the output's own distribution, if parameters are drawn again from the right law.
        # So the squared deviation from the mean should not change at any parameter's step.
        self.drift = Ratio(self.weights)
        self.checkpoints: list[tuple[int, tuple[Array, Array]]] = []
        self._squares = np.zeros(self.weights.shape[0] + len(series))  # of the rows between A and B

        ends = design.ends(0, design.blocks)
        self._tables = [TableError(draws, runs, ends) for draws in tables]
        steps = design.axes - 1 - ends.place
        start = 0
        for y, block_sums in pieces(runs):
            centred = np.where(np.isnan(block_sums)[:, None], 0.0, (y - first_pass.mean) / self.scale)
            self._add(start, centred, steps[start : start + len(y), :, None])
            start += len(y)
            if start.bit_count() == 1 and FIRST_CHECKPOINT <= start < design.blocks:
                self.checkpoints.append((start, self.effects.estimate()))

    def _add(self, start: int, y: Array, steps: Array) -> None:
        def at_own_step(along_walk: Array) -> Array:
            return np.take_along_axis(np.diff(along_walk, axis=1), steps, axis=1)

        walk = y[:, -steps.shape[1] - 1 :]  # from the second run of A, if the model has noise
        left = 0.5 * np.square(walk - y[:, :1])
        rises, whole = at_own_step(left), left[:, -1]
        self.effects.add(rises, whole)
        self._squares += np.square(self._with_series(left)).mean(axis=1).sum(axis=0)

        if self._tables:
            self.drift.add(at_own_step(0.5 * np.square(walk)), whole)
            terms = self._with_series(np.concatenate([rises, whole[:, None]], axis=1))
            for table in self._tables:
                table.add(start, terms)

    def _with_series(self, of_columns: Array) -> Array:
        return np.concatenate([of_columns, of_columns @ self.weights], axis=-1)

    def sd(self, blocks: Array) -> Array:
        """Of each column alone."""
        return self.scale * np.sqrt(self.effects.sums[3, 0, : len(self.scale)] / np.maximum(blocks, 1))

    def kurtosis(self, blocks: Array) -> Array:
        """Of the output. For half the squared difference d of two independent runs, E[d²]/E[d]² is (kurtosis + 3)/2.

        The rows between A and B may meet a far value that both miss.
        """
        d, dd = self.effects.sums[3:, 0]
        return 2 * blocks * np.maximum(dd, self._squares) / d**2 - 3

    def error_of_tables(self) -> Array | float:
        """Half the 95% interval that would be left after any number of runs."""
        estimate = self.effects.estimate()
        return np.sqrt(sum(table.half_width(*estimate) ** 2 for table in self._tables))
