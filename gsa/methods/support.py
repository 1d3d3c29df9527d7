"""How far a sample of blocks supports shares of the variance, for Sobol's indices and Shapley effects alike."""

from collections.abc import Callable, Sequence

import numpy as np

from gsa.methods import trust
from gsa.methods.base import CONSTANT, TOO_FEW, Indices, Runs
from gsa.methods.sobol_sums import Survey
from gsa.model.graph import Array

# The runs that must hold the variance. With about 10, the intervals of lognormal products and ratios cover under 90%.
_LEAST_RUNS = 30
# An output is mostly flat if two independent runs tie this often, as they do for any with up to three values.
_OFTEN_TIED = 0.25


def series_of(runs: Runs) -> list[slice]:
    return [span for span, output in zip(runs.columns.spans, runs.columns.outputs, strict=True) if output.series]


class Support:
    """Arrays have an entry for each column, then one for each whole series."""

    def __init__(self, runs: Runs, first_pass: Survey, sd: Array, kurtosis: Callable[[Array], Array]) -> None:
        """`kurtosis` takes the numbers of complete blocks."""
        self._planned = runs.design.blocks
        self._series = series_of(runs)
        self._output = self._with_series(runs.columns.name, lambda names: names[0])
        self._time = self._with_series(runs.columns.time, lambda times: np.nan)

        self._blocks = self._with_series(first_pass.complete, np.max)
        self._dropped = self._with_series(first_pass.mixture_failed, np.max)
        self._mostly_flat = self._with_series(first_pass.tied >= _OFTEN_TIED * first_pass.complete, np.all)
        self._kurtosis = kurtosis(self._blocks)

        varies = runs.varies(first_pass.mean, sd)
        not_crossed = runs.thresholded & (first_pass.tied == first_pass.complete)
        why_none = np.select([first_pass.complete < 2, varies, not_crossed], [TOO_FEW, "", trust.NOT_CROSSED], CONSTANT)
        self._why_none = self._with_series(why_none, lambda each: min(each, key=len))  # "" if any time has an index

    def doubt(self, points: float = np.inf) -> Array:
        """If the runs come from a table of draws, that is worth so many `points`."""
        dominated = trust.few_runs_dominate(np.minimum(2 * self._blocks, points), self._kurtosis, _LEAST_RUNS)
        cause = np.where(self._mostly_flat, trust.RARE_EVENT, trust.HEAVY_TAIL)
        return np.where(dominated, cause, trust.dropping_note(self._dropped))

    def widened(self, half_width: Array, blocks: int, ceiling: Array | float) -> Array:
        """For what the first `blocks` may have missed. A far tail could add at most the `ceiling`.

        What moves a rare event or a far tail may do so in no block of the sample, and then shows no scatter.
        As in Wilson's interval, allow for Z² such blocks, each with one run's part of the variance.
        """
        share = blocks / self._planned
        unseen = trust.Z**2 * (self._kurtosis + 1) / (share * np.maximum(self._blocks, 1))
        in_tail = np.where(self._kurtosis > trust.LIGHT_TAIL, np.minimum(unseen, ceiling), 0.0)
        half_width = half_width * trust.widening(share * self._dropped)
        return np.hypot(half_width, np.where(self._mostly_flat, unseen, in_tail))

    def table(self, index: str, parameters: Sequence[str], value: Array, half_width: Array, doubt: Array) -> Indices:
        has_index = self._why_none == ""
        indices = Indices.empty(index, parameters, self._output, self._time)
        indices.value = np.where(has_index, value, np.nan)
        indices.low = indices.value - half_width
        indices.high = indices.value + half_width
        indices.note[:] = np.where(has_index, doubt, self._why_none).astype(object)
        return indices

    def _with_series(self, of_columns: Array, summary: Callable[[Array], object]) -> Array:
        of_series = np.array([summary(of_columns[span]) for span in self._series], of_columns.dtype)
        return np.concatenate([of_columns, of_series])
