"""[surrogate]: S1 and ST, with intervals that allow for all that the surrogate misses."""

from collections.abc import Sequence
from functools import cache, partial
from typing import ClassVar, NamedTuple

import numpy as np

from gsa.methods import trust
from gsa.methods.base import TOO_FEW, Findings, Runs
from gsa.methods.hypercube import OnHypercube
from gsa.model.graph import Array
from gsa.sampling.distributions import Distribution

_POOR = 0.1  # the share of the variance that is missed
_CLOSE = 0.01  # the same, below which a heavy tail is followed well enough
_LEAST_RUNS = 20  # that must otherwise hold the variance
_POINTS, _POINTS_OF_SERIES = 2**15, 2**11  # at which a surrogate of a logarithm is sampled
_POINTS_OF_FOLDS = 2**10
_STUDENT = 2.776  # the 97.5% point of t for five folds
_LEAST_WIDTH = 1e-4  # the quadrature's own error, for a discrete parameter


class Surrogate(OnHypercube):
    name: ClassVar[str] = "surrogate"
    ranks_by: ClassVar[str] = "ST"
    accepts_dependence: ClassVar[bool] = False

    def least_samples(self, axes: int) -> int:
        return max(30, 4 * axes)

    def analyse(self, runs: Runs) -> Findings:
        axes = np.flatnonzero(runs.varying)
        both = [runs.with_series(runs.blank(index, runs.space.names)) for index in ("S1", "ST")]
        findings = Findings(both, diagnostics={"explained": {}})
        if not len(axes):
            return findings

        laws = [runs.space.distributions.get(runs.space.names[axis]) for axis in axes]
        levels = runs.design.points[:, axes]
        estimator = _Estimator(laws, levels)
        # Polynomials that follow a jump or a kink swing wildly in a tail that no run reaches. Levels have no tails.
        without_tails = [law if law and (law.is_discrete or not any(law.tails)) else None for law in laws]
        in_levels = cache(partial(_Estimator, without_tails, levels))
        for output, succeeded, places, values in runs.by_output():
            cells = np.ix_(axes, places)
            if succeeded.sum() < self.least_samples(len(axes)):
                for indices in both:
                    indices.note[cells] = TOO_FEW
                continue

            found = estimator.estimate(succeeded, values.T, output.series)
            if 1 - found.explained[-1] > _CLOSE and without_tails != laws:
                other = in_levels().estimate(succeeded, values.T, output.series)
                found = max(found, other, key=lambda each: each.explained[-1])
            for i, indices in enumerate(both):
                indices.value[cells], indices.low[cells], indices.high[cells] = (each[i] for each in found[:3])
                indices.note[cells] = found.notes
            findings.diagnostics["explained"][output.name] = float(found.explained[-1])
        return findings


class _Estimate(NamedTuple):
    value: Array  # (S1 and ST, axes, columns), as are the next two
    low: Array
    high: Array
    notes: Array  # for each column, as is the next
    explained: Array


class _Estimator:
    def __init__(self, laws: Sequence[Distribution | None], levels: Array) -> None:
        from gsa.methods.surrogate.basis import Polynomials
        from gsa.methods.surrogate.variances import Decomposer

        self.levels = levels
        self.polynomials = [Polynomials(law) for law in laws]
        self.decompose = Decomposer(self.polynomials, _POINTS)

    def estimate(self, succeeded: Array, y: Array, is_series: bool) -> _Estimate:
        """`y` is (runs, columns). A series gets one more column, for the whole."""
        from gsa.methods.surrogate.chaos import fit_chaos

        sizes = np.abs(y).max(axis=0)
        y = y / sizes
        weights = (sizes / sizes.max()) ** 2
        fit = fit_chaos(self.polynomials, self.levels[succeeded], y)

        points = _POINTS_OF_SERIES if is_series else _POINTS
        found = [self.decompose(fit.chaos, points), *(self.decompose(each, _POINTS_OF_FOLDS) for each in fit.of_folds)]
        alike = self.decompose(fit.chaos, _POINTS_OF_FOLDS)
        squares, misses = (y - y.mean(axis=0)) ** 2, fit.residuals**2
        if is_series:
            alike, *found = (each.with_series(weights) for each in (alike, *found))
            squares, misses = (np.column_stack([each, each @ weights]) for each in (squares, misses))

        # Variance that comes and goes with a fifth of the runs lies where there are none to test it.
        whole, *of_folds = (each.whole.mean(axis=0) for each in (alike, *found[1:]))
        drift = np.abs(np.array(of_folds) - whole).mean(axis=0) / np.maximum(whole, squares.mean(axis=0))
        missed = np.minimum(np.maximum(misses.mean(axis=0) / squares.mean(axis=0), drift), 1.0)
        # The failed runs are a part of the ranges in which the surrogate has not been tried.
        unknown = missed + trust.Z * misses.std(axis=0) / squares.mean(axis=0) / np.sqrt(len(misses))
        unknown = np.minimum(unknown + 2 * (1 - succeeded.mean()), 1.0)

        value = np.clip(found[0].shares(), 0, 1)
        jackknife = np.sqrt((len(found) - 2) * np.var([each.shares() for each in found[1:]], axis=0))
        of_coefficients = 2 * np.sqrt(value * (1 - value) * unknown / len(misses))
        scatter = np.maximum(_STUDENT * jackknife, trust.Z * of_coefficients)
        half_width = np.hypot(scatter, _STUDENT * found[0].sampling_error()) + _LEAST_WIDTH
        low = np.maximum(value * (1 - unknown) - half_width, 0)
        high = np.minimum(value * (1 - unknown) + unknown + half_width, 1)
        return _Estimate(value, low, high, _notes(missed, squares), 1 - missed)


def _notes(missed: Array, squares: Array) -> Array:
    dominated = trust.few_runs_dominate(len(squares), trust.kurtosis(np.sqrt(squares.T)), _LEAST_RUNS)
    notes = np.where(dominated & (missed > _CLOSE), trust.HEAVY_TAIL, "").astype(object)
    for column in np.flatnonzero(missed > _POOR):
        notes[column] = f"{trust.POOR_SURROGATE}; it explains {1 - missed[column]:.0%} of the variance out of sample"
    return notes
