"""Derivatives and elasticities at the baseline.

Each parameter is moved by a ladder of steps on both sides, and Richardson extrapolation picks the rung at
which truncation and noise balance. That works through R0, equilibria, peaks and users' functions alike, and
from one side where the model is undefined on the other.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gsa.methods.base import Findings, Indices, Method, Runs, Setting
from gsa.methods.differences import ACCURACY, diverges, saturates, slope
from gsa.model.graph import Array
from gsa.sampling.design import Design
from gsa.sampling.space import Space

_NUDGE = 1e-3  # of a parameter's sd, for the slope at the centre of the ranges
_ROUNDING = 4e-16  # the least relative noise of an output: about two units in the last place

# The number of rungs, and the first step as a share of the parameter. Powers of two keep the steps exact.
_FULL_LADDER = (44, 2.0**-2)  # reaches down to the rounding of the parameter
_EVENT_LADDER = (22, 2.0**-2)  # ends before the solver takes two times for one, which would hide a jump
_SHORT_LADDER = (6, 2.0**-6)  # for a Python function, whose runs are costly


@dataclass(frozen=True)
class Ladder(Design):
    """The baseline; the steps up and then down of each parameter; and a pair of rows about the centre for each axis."""

    name = "local"
    random = False
    tightening = 1e6  # a quotient divides the solver's error by the step

    rungs: int
    first_step: float
    stochastic: bool

    def steps(self, space: Space) -> Array:
        """Shape (parameters, rungs). A parameter at 0 takes its scale from its range, if it has one."""
        spreads = {name: law.moments[1] for name, law in space.distributions.items() if not space.baseline[name]}
        scales = [abs(value) or spreads.get(name) or 1.0 for name, value in space.baseline.items()]
        return np.outer(2.0 ** np.round(np.log2(scales)), self.first_step * 0.5 ** np.arange(self.rungs))

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        rows = np.arange(start, stop)
        steps = self.steps(space)
        moved_parameter, rung = np.divmod(rows - 1, 2 * self.rungs)
        nudged_axis, side = np.divmod(rows - 1 - 2 * steps.size, 2)  # the axis is negative on the ladders

        values = {}
        for j, (name, baseline) in enumerate(space.baseline.items()):
            signed_steps = np.concatenate([steps[j], -steps[j]])
            values[name] = baseline + np.where(moved_parameter == j, signed_steps[rung], 0.0)
            if name in space.distributions:
                law = space.distributions[name]
                _, sd = law.moments
                nudge = np.where(nudged_axis == space.names.index(name), (1 - 2 * side) * _NUDGE * sd, 0.0)
                values[name] = np.where(nudged_axis >= 0, law.centre + nudge, values[name])
        return values


class Local(Method):
    name: ClassVar[str] = "local"
    accepts_dependence: ClassVar[bool] = True
    needs_ranges: ClassVar[bool] = False
    ranks_by: ClassVar[str] = "elasticity"

    def design(self, setting: Setting) -> Ladder:
        rungs, first_step = _SHORT_LADDER if setting.costly else _EVENT_LADDER if setting.has_events else _FULL_LADDER
        rows = 1 + 2 * rungs * len(setting.spaces[0].baseline) + 2 * len(setting.names)
        return Ladder(rows, rungs, first_step, setting.stochastic)

    def analyse(self, runs: Runs) -> Findings:
        steps = runs.design.steps(runs.space)
        end_of_ladders = 1 + 2 * steps.size
        base = runs.values[0]

        derivative = _derivatives(runs, base, runs.values[1:end_of_ladders], steps)
        elasticity = _elasticities(runs.space, base, derivative)
        effects = _effects_at_centre(runs, runs.values[end_of_ladders:])
        return Findings([elasticity, derivative], diagnostics={"effect_at_centre": effects})


def _derivatives(runs: Runs, base: Array, ladder_rows: Array, steps: Array) -> Indices:
    """By formula where there is one, and otherwise by differences. The ladders show where there is no derivative."""
    design, columns = runs.design, runs.columns
    derivative = Indices.empty("derivative", list(runs.space.baseline), columns.name, columns.time)
    ladders = ladder_rows.reshape(len(steps), 2, design.rungs, len(columns))
    exact = runs.exact_slopes() if runs.exact_slopes else np.full(derivative.value.shape, np.nan)
    noise = np.maximum(runs.noise / design.tightening, _ROUNDING * np.abs(base))
    failed = np.isnan(base)

    with np.errstate(all="ignore"):
        for j, (up, down) in enumerate(ladders):
            value, error, kink = slope(base, up, down, steps[j], noise)
            value = np.where(np.abs(value) <= error, 0.0, value)

            slope_of_unit_elasticity = np.abs(base) / steps[j, 0] * design.first_step
            trusted = error <= ACCURACY * np.maximum(np.abs(value), slope_of_unit_elasticity)
            trusted &= ~saturates(up - base, steps[j], value, noise)
            trusted &= ~saturates(down - base, steps[j], -value, noise)
            trusted &= ~np.isinf(exact[j])
            if design.stochastic:  # with its random numbers held, a model that counts events is flat between jumps
                trusted &= value != 0

            smooth = ~(kink | diverges(up - base, noise) | diverges(down - base, noise))
            has_formula = np.isfinite(exact[j])
            usable = (has_formula | trusted) & smooth & ~failed

            derivative.value[j] = _where_defined(usable, np.where(has_formula, exact[j], value))
            derivative.note[j] = np.select(
                [usable, failed, kink],
                ["", "the baseline run failed", "no derivative: the slopes on the two sides differ"],
                "no derivative: the output jumps, is infinitely steep, or is too noisy here",
            )
    return derivative


def _elasticities(space: Space, base: Array, derivative: Indices) -> Indices:
    elasticity = Indices.empty("elasticity", derivative.parameters, derivative.output, derivative.time)
    parameters = np.array(list(space.baseline.values()))[:, None]
    with np.errstate(all="ignore"):
        elasticity.value = _where_defined(base != 0, derivative.value * parameters / base)
    elasticity.note = np.where(base == 0, "no elasticity: the output is 0 at the baseline", derivative.note)
    return elasticity


def _where_defined(defined: Array, values: Array) -> Array:
    return np.where(defined, values, np.nan) + 0.0  # the sum turns -0.0 into 0.0


def _effects_at_centre(runs: Runs, pair_rows: Array) -> dict[str, dict[str, float]]:
    """The change of each scalar output for one sd of each parameter, at the centre of the ranges."""
    names, columns = runs.space.names, runs.columns
    pairs = pair_rows.reshape(len(names), 2, len(columns))
    effects = (pairs[:, 0] - pairs[:, 1]) / (2 * _NUDGE)
    return {columns.name[c]: dict(zip(names, effects[:, c].tolist(), strict=True)) for c in columns.scalars}
