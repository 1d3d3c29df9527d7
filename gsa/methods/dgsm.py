"""Derivative-based measures (Sobol and Kucherenko 2009): nu, the mean squared derivative, and a bound on ST.

Poincaré's inequality bounds ST by the mean squared slope over the variance, with a constant of 1, in two coordinates:
pi times a parameter's quantile level, and its normal score. The first gives the classic bound of a uniform parameter,
and the second that of a normal one. Both hold for any continuous distribution, even a lognormal, which has no constant
in its own units. Neither holds across a jump, so each bound is checked against Jansen's estimate of ST itself.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from gsa.files.document import Count
from gsa.methods import trust
from gsa.methods.base import TOO_FEW, Findings, Indices, Method, Runs, Setting
from gsa.model.graph import Array
from gsa.progress import tracked
from gsa.sampling.design import Design
from gsa.sampling.sobol_sequence import sobol_points
from gsa.sampling.space import Space

_STEP = 1e-3  # in those coordinates: far above a solver's error, and small enough to give slopes to about 0.1%
_LEAST_LEVEL = 1e-9  # keeps a normal score finite
_LEAST_SAMPLES = 32
_LEAST_RUNS = 15  # that must hold the variance, or the squared slopes
_MOST_NOISE = 0.02  # that noise may add to a bound
_CROSSING = 0.01  # of the second differences: the largest may have crossed a jump, and are no measure of noise
_STEEPEST = 3000  # a squared slope that is so many times ST comes from a step that crossed a jump
_SHORT = 1e-6  # of a parameter's longest step
_ROUNDING = 1e-12  # of the output: a smaller change has under four digits
_NEGLIGIBLE = 1e-9  # an ST that rounding could give

_INSTEAD = "so this is an estimate of ST itself"
_DISCRETE = "a discrete parameter has no derivative"
_JUMPS = "derivatives miss the effect, as the output jumps or is very steep in places"
_NOISY = "the output is too rough or noisy for derivatives"
_TWO_LAWS = "no derivative: the two scenarios give the parameter different ranges"
_OUT_OF_RANGE = "too large or too small for a number: rescale the output"


@dataclass(frozen=True)
class Steps(Design):
    """A block is a point; a small step along each axis; a new value of each axis; and one small step taken twice."""

    name = "dgsm"

    flat: tuple[bool, ...]  # whether each axis moves in its level, and not in its normal score
    seed: int

    @property
    def block_rows(self) -> int:
        return 2 * len(self.flat) + 2

    def identity(self) -> object:
        return repr(replace(self, blocks=0))

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        count = len(self.flat)
        axes, blocks = np.arange(count), np.arange(stop - start)
        points = np.clip(sobol_points(2 * count, self.seed, start, stop), _LEAST_LEVEL, 1 - _LEAST_LEVEL)
        base, other = points[:count].T, points[count:].T
        doubled = (start + blocks) % count

        levels = np.repeat(base[:, None], self.block_rows, axis=1)
        levels[:, 1 + axes, axes] = self._moved(base, _STEP)
        levels[:, 1 + count + axes, axes] = other
        levels[blocks, -1, doubled] = self._moved(base, 2 * _STEP)[blocks, doubled]
        return space.at(levels.reshape(-1, count))

    def _moved(self, levels: Array, step: float) -> Array:
        """Towards the middle, so as to stay in the range."""
        from scipy.special import ndtr, ndtri

        steps = np.where(levels < 0.5, step, -step)
        return np.where(self.flat, levels + steps / np.pi, ndtr(ndtri(levels) + steps))


class Dgsm(Method):
    name: ClassVar[str] = "dgsm"
    ranks_by: ClassVar[str] = "ST_bound"

    samples: Count = Field(default=256, ge=_LEAST_SAMPLES)

    def design(self, setting: Setting) -> Steps:
        laws = [
            [each.distributions[name] for each in setting.spaces if name in each.distributions]
            for name in setting.names
        ]
        flat = tuple(all(law.dist in ("uniform", "loguniform") for law in each) for each in laws)
        return Steps(self.samples, flat, setting.seed)

    def analyse(self, runs: Runs) -> Findings:
        names, rows = runs.space.names, runs.design.block_rows
        nu, bound = (runs.blank(index, names, rows) for index in ("nu", "ST_bound"))
        laws = [[space.distributions[name] for space in runs.spaces if name in space.distributions] for name in names]
        discrete = np.array([any(law.is_discrete for law in each) for each in laws])
        two_laws = np.array([len(each) == 2 and each[0] != each[1] for each in laws])

        # In a difference, `inputs` is the mean of two scenarios', of which one may hold the parameter.
        x = runs.inputs.reshape(-1, rows, len(names))
        steps = (np.diagonal(x[:, 1:], axis1=1, axis2=2) - x[:, 0]) * [
            len(runs.spaces) / max(len(each), 1) for each in laws
        ]

        for succeeded, columns, values in runs.complete(rows):
            if succeeded.sum() < _LEAST_SAMPLES:
                nu.note[:, columns] = bound.note[:, columns] = TOO_FEW
                continue
            for column, y in zip(tracked(columns), values, strict=True):
                sample = _Sample(y.reshape(-1, rows), succeeded, discrete, runs.noise[column])
                sample.bound().store(bound, column)
                sample.nu(steps[succeeded], two_laws).store(nu, column)
        return Findings([nu, bound])


class _Estimate(NamedTuple):
    value: Array  # for each axis, as are the rest
    low: Array
    high: Array
    note: Array

    def store(self, indices: Indices, column: int) -> None:
        for whole, own in zip((indices.value, indices.low, indices.high, indices.note), self, strict=True):
            whole[:, column] = own


class _Sample:
    """One column's runs, of shape (blocks, rows). What comes of them is (blocks, axes), in units of the variance."""

    def __init__(self, y: Array, succeeded: Array, discrete: Array, noise: float) -> None:
        axes, size = len(discrete), np.abs(y).max()
        y = y / size
        base, small, large = y[:, :1], y[:, 1 : axes + 1], y[:, axes + 1 : -1]
        draws = np.hstack([base, large])
        sd = draws.std() or 1.0
        self.sd = sd * size
        self.rounding = _ROUNDING / sd
        self.deviations = (draws - draws.mean()) / sd
        self.changes = (small - base) / sd
        self.slopes = (self.changes / _STEP) ** 2
        self.jansen = ((large - base) / sd) ** 2 / 2
        self.dropped = int((~succeeded).sum())

        # A second difference has three times the noise of a first, and next to nothing else.
        doubled = np.flatnonzero(succeeded) % axes
        second = (y[:, -1] - 2 * small[np.arange(len(y)), doubled] + base[:, 0])[~discrete[doubled]] / sd
        usual = np.sort(second**2)[: int((1 - _CROSSING) * len(second))]
        self.noise = usual.sum() / max(len(usual), 1) / 3 / _STEP**2

        bound, total = self.slopes.mean(axis=0), self.jansen.mean(axis=0)
        chance = np.minimum(trust.Z * (self.jansen - self.slopes).std(axis=0) / np.sqrt(len(y)), bound)
        negligible = max(_NEGLIGIBLE, (noise / self.sd) ** 2)
        crossed = (self.slopes.max(axis=0) > _STEEPEST * total) & (bound > _MOST_NOISE)
        jumps = crossed | (total > bound + chance + negligible)
        is_noisy = self.noise > _MOST_NOISE
        self.why_no_slope = np.select([discrete, is_noisy & (total > 0), jumps], [_DISCRETE, _NOISY, _JUMPS], "")
        self.has_jump = (jumps & ~discrete).any()

    def bound(self) -> _Estimate:
        has_slope = self.why_no_slope == ""
        terms = np.where(has_slope, self.slopes, self.jansen)
        value, low, high = self._interval(terms, as_share=True)
        low = np.maximum(low - np.where(has_slope, self.noise, 0.0), 0)
        high = np.maximum(high, self._interval(self.jansen, as_share=True)[2])
        if self.has_jump:  # one that no block crossed shows no scatter. As in Wilson's interval, allow for Z² of them
            high += trust.Z**2 * self.jansen.max() / len(terms)

        instead = [f"{why}, {_INSTEAD}" if why else "" for why in self.why_no_slope]
        doubts = self._doubts(terms, np.sqrt((self.deviations**2).mean(axis=1)))
        return _Estimate(value, low, high, np.array(list(map(trust.joined, doubts, instead)), object))

    def nu(self, steps: Array, two_laws: Array) -> _Estimate:
        """`steps` are in the parameters' own units."""
        units = np.abs(steps).max(axis=0)
        with np.errstate(all="ignore"):
            # Where a distribution piles up, a step may be too short to show its slope. The others stand in for it.
            shown = (steps != 0) & ((np.abs(steps) > _SHORT * units) | (np.abs(self.changes) > self.rounding))
            terms = np.where(shown, self.changes / (steps / units), 0.0) ** 2
            terms = np.where(shown, terms, terms.sum(axis=0) / np.maximum(shown.sum(axis=0), 1))
            value, low, high = self._interval(terms, as_share=False)
            low = np.maximum(low - value * np.nan_to_num(self.noise / self.slopes.mean(axis=0)), 0)
            found = np.where(value > 0, (np.sqrt([value, low, high]) * (self.sd / units)) ** 2, 0.0)

        out_of_range = (value > 0) & ((found[0] == 0) | ~np.isfinite(found[2]))
        why_none = np.select([two_laws, out_of_range], [_TWO_LAWS, _OUT_OF_RANGE], self.why_no_slope)
        value, low, high = np.where(why_none == "", found, np.nan)
        return _Estimate(value, low, high, np.where(why_none == "", self._doubts(terms), why_none).astype(object))

    def _interval(self, terms: Array, as_share: bool) -> tuple[Array, Array, Array]:
        """The mean of each column. A mean of squares is skewed, so the interval is symmetric in its logarithm."""
        mean = terms.mean(axis=0)
        influence = terms / np.where(mean > 0, mean, 1.0)
        if as_share:
            influence = influence - (self.deviations**2).mean(axis=1, keepdims=True)
        error = influence.std(axis=0, ddof=1) / np.sqrt(len(terms))
        factor = np.exp(trust.Z * error * trust.widening(self.dropped) + _STEP)
        return mean, mean / factor, mean * factor

    def _doubts(self, terms: Array, spread: Array | None = None) -> list[str]:
        """For each axis: whether a few blocks hold its terms, or the `spread` of the output."""
        dominated = trust.few_runs_dominate(len(terms), trust.kurtosis(np.sqrt(terms.T)), _LEAST_RUNS)
        if spread is not None:
            dominated |= trust.few_runs_dominate(len(terms), trust.kurtosis(spread), _LEAST_RUNS)
        cause = trust.RARE_EVENT if np.median(self.jansen.sum(axis=1)) == 0 else trust.HEAVY_TAIL
        return np.where(dominated, cause, trust.dropping_note(self.dropped)).tolist()
