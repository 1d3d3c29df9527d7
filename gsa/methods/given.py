"""The methods that need more than ranks, for runs that were made elsewhere: the table stands in for the ranges.

Shapley effects need runs that no table holds. So a polynomial is fitted to each output, and takes the model's place
in the walks of [shapley], with the table for its draws.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gsa.methods import trust
from gsa.methods.base import Findings, Runs
from gsa.methods.shapley import Shapley
from gsa.methods.smoothed_draws import between_draws, has_steps
from gsa.methods.surrogate.basis import Polynomials, products
from gsa.methods.surrogate.chaos import Chaos, fit_chaos
from gsa.methods.surrogate.method import Surrogate
from gsa.methods.walks import Walks
from gsa.model.graph import Array
from gsa.progress import tracked
from gsa.sampling.dependence import Draws, Empirical
from gsa.sampling.space import Space

_SKEWED = 1.0  # the skewness above which a column may be better taken by its logarithm
_EVEN = 3  # slices, by which the values of a Latin hypercube may miss an even grid between their extremes
_WALKS = 16_384
_BLOCK = 10_000  # points
_LEAST_RUNS, _RUNS_FOR_AN_INPUT = 100, 20  # for the law of the inputs and a polynomial, both
_POOR = 0.1  # the share of the variance that is missed


def _moment(values: Array, power: int) -> float:
    scaled = values / np.abs(values).max()
    return float((((scaled - scaled.mean()) / scaled.std()) ** power).mean())


@dataclass(frozen=True, eq=False)
class _Column(Empirical):
    @cached_property
    def _has_steps(self) -> bool:
        return has_steps(self.values)

    @cached_property
    def is_logarithmic(self) -> bool:
        skewness = _moment(self.values, 3)
        return bool(self.values[0] > 0 and skewness > max(_SKEWED, 2 * abs(_moment(np.log(self.values), 3))))

    def quantile(self, u: Array) -> Array:
        return super().quantile(u) if self._has_steps else between_draws(self.values, u)

    def levels(self, x: Array) -> Array:
        return np.interp(x, self.values, (np.arange(len(self.values)) + 0.5) / len(self.values))

    def is_stratified(self) -> bool:
        """Whether it covers a uniform or log-uniform range so evenly that it has no sampling error."""
        scales = [self.values, np.log(self.values)] if self.values[0] > 0 else [self.values]
        places = np.arange(len(self.values))
        return any(np.abs((x - x[0]) / np.ptp(x) * places[-1] - places).max() < _EVEN for x in scales)


def _laws(runs: Runs) -> dict[str, _Column]:
    columns = zip(runs.space.names, runs.inputs.T, runs.varying, strict=True)
    return {name: _Column("draws", {}, np.sort(x)) for name, x, varies in columns if varies}


def _error_of_laws(shares: Array, outputs: Array) -> Array:
    """A 95% half-width. Another sample would give other laws, and other shares even from a perfect fit."""
    kurtosis = np.array([_moment(y, 4) if np.ptp(y) else np.nan for y in outputs.T])
    return trust.Z * np.sqrt(shares * (1 - shares) * np.maximum(kurtosis - 1, 1) / len(outputs))


class GivenSurrogate(Surrogate):
    def analyse(self, runs: Runs) -> Findings:
        laws = _laws(runs)
        findings = super().analyse(replace(runs, space=Space(runs.space.names, {}, dict(laws))))
        if all(law.is_stratified() for law in laws.values()):
            return findings

        for indices in findings.indices:
            shares = indices.value
            of_laws = _error_of_laws(shares, runs.values)
            indices.low = np.maximum(shares - np.hypot(shares - indices.low, of_laws), 0)
            indices.high = np.minimum(shares + np.hypot(indices.high - shares, of_laws), 1)
        return findings


class GivenShapley(Shapley):
    def least_samples(self, axes: int) -> int:
        return max(_LEAST_RUNS, _RUNS_FOR_AN_INPUT * axes)

    def analyse(self, runs: Runs) -> Findings:
        laws, table = _laws(runs), runs.inputs[:, runs.varying]
        draws = Draws(tuple(laws), "the given runs", table, len(table))
        space = Space(tuple(laws), {}, dict(laws), (draws,))
        walks = Walks(_WALKS, len(laws), 0, False, (), {})
        predicted, missed, unknown = _predictions(list(laws.values()), table, runs.values, walks.inputs(space))

        on_walks = Runs(walks, space, np.ones(len(laws), bool), runs.columns, lambda: iter([predicted]), runs.noise)
        (found,) = super().analyse(on_walks).indices
        indices = runs.blank("shapley", runs.space.names)
        cells = np.ix_(runs.varying, ~np.isnan(missed))

        # The walks allow for the table's error too, but for too little of it where inputs are discrete.
        shares = np.clip(np.nan_to_num(found.value), 0, 1)
        half_width = np.maximum(np.nan_to_num(found.high - found.value, nan=1), _error_of_laws(shares, runs.values))

        # What the polynomial misses may be due to any one input, or to none.
        low = np.clip(shares - half_width, 0, 1) * (1 - unknown)
        high = np.clip(shares + half_width, 0, 1) * (1 - unknown) + unknown
        value = np.clip(shares, low, high)
        note = np.where(missed > _POOR, trust.POOR_POLYNOMIAL, found.note)
        for target, source in zip(
            (indices.value, indices.low, indices.high, indices.note), (value, low, high, note), strict=True
        ):
            target[cells] = source[:, ~np.isnan(missed)]
        explained = {name: 1 - float(miss) for name, miss in zip(runs.columns.name, missed, strict=True) if miss >= 0}
        return Findings([indices], diagnostics={"explained_shapley": explained})


def _predictions(laws: list[_Column], table: Array, outputs: Array, points: Array) -> tuple[Array, Array, Array]:
    """Each output at the points; the share of its variance that is missed out of sample; and a limit on that share."""
    polynomials = [Polynomials(law) for law in laws]
    known, wanted = (np.array([law.levels(x) for law, x in zip(laws, each.T, strict=True)]) for each in (table, points))
    predicted = np.zeros((len(points), outputs.shape[1]))
    missed, unknown = np.full((2, outputs.shape[1]), np.nan)
    for column in tracked(np.flatnonzero(np.ptp(outputs, axis=0))):
        y = outputs[:, column] / np.abs(outputs[:, column]).max()
        fit = fit_chaos(polynomials, known.T, y[:, None])
        # Beyond what any run gave, a polynomial only extrapolates.
        predicted[:, column] = np.clip(_at(fit.chaos, polynomials, wanted), y.min(), y.max())
        misses = fit.residuals**2 / y.var()
        missed[column] = min(misses.mean(), 1)
        unknown[column] = min(misses.mean() + trust.Z * misses.std() / np.sqrt(len(misses)), 1)
    return predicted, missed, unknown


def _at(chaos: Chaos, polynomials: list[Polynomials], levels: Array) -> Array:
    """`levels` are (inputs, points)."""
    parts = []
    for first in range(0, levels.shape[1], _BLOCK):
        tables = [each.at(row) for each, row in zip(polynomials, levels[:, first : first + _BLOCK], strict=True)]
        parts.append(chaos.from_sums(products(chaos.terms, tables).T @ chaos.coefficients))
    return np.vstack(parts)[:, 0]
