"""Derivatives and elasticities at the baseline.

Each parameter is moved by a ladder of steps on both sides, and Richardson extrapolation picks the rung at
which truncation and noise balance. That works through R0, equilibria, peaks and users' functions alike, and
from one side where the model is undefined on the other.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gsa.methods.base import Findings, Indices, Method, Runs, Setting
from gsa.model.graph import Array
from gsa.sampling.design import Design
from gsa.sampling.space import Space

_NUDGE = 1e-3  # of a parameter's sd, for the slope at the centre of the ranges


@dataclass(frozen=True)
class Ladder(Design):
    """The baseline; the steps up and then down of each parameter; and a pair of rows about the centre for each axis."""

    name = "local"
    random = False
    tightening = 1e6

    rungs: int
    first_step: float
    stochastic: bool

    def steps(self, space: Space) -> Array:
        """Shape (parameters, rungs). A parameter at 0 takes its scale from its range, if it has one."""
        spreads = {name: law.moments[1] for name, law in space.distributions.items() if not space.baseline[name]}
        scales = [abs(value) or spreads.get(name, 1.0) for name, value in space.baseline.items()]
        return np.outer(2.0 ** np.round(np.log2(scales)), self.first_step * 0.5 ** np.arange(self.rungs))

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        rows, steps, values = np.arange(start, stop), self.steps(space), {}
        moved, rung = np.divmod(rows - 1, 2 * self.rungs)
        axis, side = np.divmod(rows - 1 - 2 * steps.size, 2)
        for j, (name, value) in enumerate(space.baseline.items()):
            values[name] = value + np.where(moved == j, np.concatenate([steps[j], -steps[j]])[rung], 0.0)
            if name in space.distributions:
                mean, sd = space.distributions[name].moments
                nudge = np.where(axis == space.names.index(name), (1 - 2 * side) * _NUDGE * sd, 0.0)
                values[name] = np.where(axis >= 0, mean + nudge, values[name])
        return values


class _Estimate(NamedTuple):
    value: Array
    error: Array


def _extrapolate(quotients: Array, noise: Array, power: int) -> _Estimate:
    """The limit of difference quotients, shape (rungs, columns), whose error is a series in step^power."""
    values, errors = quotients.copy(), np.full(quotients.shape, np.inf)
    table = quotients
    for order in range(1, min(5, len(quotients))):
        coarse, table = table, table[1:] + np.diff(table, axis=0) / (2.0 ** (power * order) - 1)
        error = np.abs(table - coarse[1:]) + 2 * noise[order:]
        error[1:] = np.maximum(error[1:], np.abs(np.diff(table, axis=0)) / 2)
        better = error < errors[order:]
        values[order:][better], errors[order:][better] = table[better], error[better]
    # From the smallest step up. Large steps may agree by chance, so they must also agree with the small ones.
    value, error = np.full(quotients.shape[1], np.nan), np.full(quotients.shape[1], np.inf)
    for rung in reversed(range(len(quotients))):
        better = (errors[rung] < error) & ~(np.abs(values[rung] - value) > 30 * error)
        value, error = np.where(better, values[rung], value), np.where(better, errors[rung], error)
    return _Estimate(value, error)


def _slope(base: Array, up: Array, down: Array, steps: Array, noise: Array) -> tuple[Array, Array, Array]:
    """The derivative, its error, and whether the two sides disagree."""
    h = steps[:, None]
    # The scatter over the smallest steps measures the noise of the solver, or of a stochastic model.
    scatter = np.fmax(*(np.abs(side[-3:-1] - 2 * side[-2:] + base).max(axis=0) for side in (up, down)))
    noise = np.fmax(noise, np.nan_to_num(scatter) if len(steps) > 20 else 0.0) / h
    right, left = _extrapolate((up - base) / h, noise, 1), _extrapolate((base - down) / h, noise, 1)
    central = _extrapolate((up - down) / (2 * h), noise / 2, 2)
    gap = np.abs(right.value - left.value)
    kink = (gap > 100 * (right.error + left.error)) & (gap > 1e-4 * np.abs(right.value))
    best = np.argmin([central.error, 4 * right.error, 4 * left.error], axis=0)
    value, error = (np.choose(best, parts) for parts in zip(central, right, left, strict=True))
    return value, error, kink


class Local(Method):
    name: ClassVar[str] = "local"
    needs_ranges: ClassVar[bool] = False
    ranks_by: ClassVar[str] = "elasticity"

    def design(self, setting: Setting) -> Ladder:
        rungs, first_step = (6, 2.0**-6) if setting.costly else (44, 2.0**-2)
        rows = 1 + 2 * rungs * len(setting.spaces[0].baseline) + 2 * len(setting.names)
        return Ladder(rows, rungs, first_step, setting.stochastic)

    def analyse(self, runs: Runs) -> Findings:
        space, columns, base = runs.space, runs.columns, runs.values[0]
        names, steps = list(space.baseline), runs.design.steps(space)
        derivative, elasticity = (
            Indices.empty(i, names, columns.name, columns.time) for i in ("derivative", "elasticity")
        )
        ladders = runs.values[1 : 1 + 2 * steps.size].reshape(len(names), 2, steps.shape[1], len(columns))
        exact = runs.exact_slopes() if runs.exact_slopes else np.full(derivative.value.shape, np.nan)
        noise = np.maximum(runs.noise / runs.design.tightening, 4e-16 * np.abs(base))
        with np.errstate(all="ignore"):
            for j, (up, down) in enumerate(ladders):
                value, error, kink = _slope(base, up, down, steps[j], noise)
                value = np.where(np.abs(value) <= error, 0.0, value)
                trusted = error <= 1e-4 * np.maximum(np.abs(value), np.abs(base) / steps[j, 0] * runs.design.first_step)
                # With its random numbers held, a model that counts events is flat between its jumps.
                trusted &= (value != 0) | (not runs.design.stochastic)
                # An effect that saturates within the smallest steps looks flat from the larger ones.
                for change, expected in ((up - base, value), (down - base, -value)):
                    missed = change - steps[j][:, None] * expected
                    trusted &= ~(_falls_slowly(missed, noise, 0.4) & (np.abs(missed[-1]) > 0.1 * np.abs(change[-1])))
                # Near an infinite slope or a jump, the quotients keep growing as the step shrinks.
                growing = np.fmax(*(_falls_slowly(side - base, noise, 0.55) for side in (up, down))) > 0
                has_formula = np.isfinite(exact[j]) & ~kink & ~growing
                usable = (has_formula | (trusted & ~kink & ~growing & ~np.isinf(exact[j]))) & ~np.isnan(base)
                derivative.value[j] = np.where(usable, np.where(has_formula, exact[j], value), np.nan) + 0.0
                derivative.note[j] = np.select(
                    [usable, np.isnan(base), kink],
                    ["", "the baseline run failed", "no derivative: the slopes on the two sides differ"],
                    "no derivative: the output jumps, is infinitely steep, or is too noisy here",
                )
            point = np.array(list(space.baseline.values()))[:, None]
            elasticity.value = np.where(base != 0, derivative.value * point / base, np.nan) + 0.0
        elasticity.note = np.where(base == 0, "no elasticity: the output is 0 at the baseline", derivative.note)
        pairs = runs.values[1 + 2 * steps.size :].reshape(len(space.names), 2, len(columns))
        effects = (pairs[:, 0] - pairs[:, 1]) / (2 * _NUDGE)
        central = {
            columns.name[c]: dict(zip(space.names, effects[:, c].tolist(), strict=True)) for c in columns.scalars
        }
        return Findings([elasticity, derivative], diagnostics={"effect_at_centre": central})


def _falls_slowly(changes: Array, noise: Array, share: float) -> Array:
    """Whether each last halving of the step leaves over `share` of the change, which is well above the noise."""
    last = np.abs(changes[-4:])
    stands_out = (last[1:] > 1e5 * noise) & (last[1:] > 1e-9 * np.abs(changes[0]))
    return ((last[1:] > share * last[:-1]) & stands_out).all(axis=0)
