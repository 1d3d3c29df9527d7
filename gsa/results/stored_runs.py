"""A plan's stored runs, as the methods and the summaries see them."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gsa.engine.rounding import ACCUMULATED
from gsa.engine.status import FAILURE, Outcome, Status
from gsa.execution.plan import Plan
from gsa.methods.base import Runs
from gsa.model.graph import Array
from gsa.sampling.design import Design

_ROUNDING_BLOCKS = 8  # of the design, whose median rounding error stands for all
_MATERIAL_ERROR = 1e-3  # of an output's size: it would show in three figures
# Of an output's spread. A smaller error cannot move the indices, and with a larger one the output counts as constant.
_DISTURBING_ERROR = (0.01, 0.3)
_NEGLIGIBLE_SPREAD = 1e-6  # of an output's size: the default rtol, below which no variation was asked for
# The noise is the lesser of these multiples of the largest error and of the upper quartile of the errors.
# The quartile keeps one run that crosses a threshold from passing for the noise of them all.
_TIMES_LARGEST, _TIMES_QUARTILE = 2, 30


class StoredRuns:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.study = plan.study
        self.columns = plan.study.columns
        self.accuracy: dict[str, dict[str, Any]] = {}  # by scenario, for the manifest
        self.warnings: list[str] = []
        self._noise = {name: self._measure_noise(name) for name in plan.scenarios}

    def baseline(self, scenario: str) -> Outcome:
        return next(self.plan.outcomes(scenario, self.plan.baseline))

    def noise(self, name: str) -> Array:
        """The numerical error of each column, in a scenario or a difference."""
        return sum(self._noise[part] for part in self.study.differences.get(name, [name]))  # type: ignore[return-value]

    def runs(self, design: Design) -> dict[str, Runs]:
        """By scenario; and, for a random design, by difference of scenarios."""
        runs = {name: self._scenario_runs(name, design) for name in self.plan.scenarios}
        if not design.random:
            return runs

        for name, (first, second) in self.study.differences.items():
            a, b = runs[first], runs[second]
            differences = partial(self._differences, first, second, design)
            runs[name] = Runs(design, a.space, a.varying | b.varying, self.columns, differences, self.noise(name))
            runs[name].plateaus = a.plateaus | b.plateaus
            runs[name].reference = b.space
        return runs

    def _scenario_runs(self, scenario: str, design: Design) -> Runs:
        space = self.plan.scenarios[scenario].space
        varying = np.array([axis in space.distributions for axis in space.names], bool)
        chunks = partial(self._values, scenario, design)
        slopes = partial(self.plan.evaluators[scenario].exact_slopes, space.baseline)
        plateaus = self._plateaus(scenario, design)
        return Runs(design, space, varying, self.columns, chunks, self.noise(scenario), slopes, plateaus)

    def _plateaus(self, scenario: str, design: Design) -> frozenset[str]:
        chunks = self.plan.chunks_of[scenario, design if design.random else self.plan.baseline]
        found = np.zeros(len(self.columns.outputs), bool)
        for chunk in filter(self.plan.store.may_have_failures, chunks):
            found |= has_plateau(self.plan.store.read(chunk)).any(axis=0)
        return frozenset(output.name for output, has in zip(self.columns.outputs, found, strict=True) if has)

    def _values(self, scenario: str, design: Design) -> Iterator[Array]:
        outcomes = self.plan.outcomes(scenario, design)
        if design.random or not (plateau := has_plateau(self.baseline(scenario))[0]).any():
            return (outcome.values for outcome in outcomes)
        # At its tighter tolerances, a design about the baseline could find a time where the baseline has none.
        return (np.where(plateau[self.columns.owner], np.nan, outcome.values) for outcome in outcomes)

    def _differences(self, first: str, second: str, design: Design) -> Iterator[Array]:
        return map(np.subtract, self._values(first, design), self._values(second, design))

    def draws(self, scenario: str, most: int | None = None) -> Outcome:
        """The main design's independent draws from the ranges."""
        design = self.plan.main
        parts = []
        count = 0
        for outcome in self.plan.outcomes(scenario, design):
            rows = independent_rows(design, len(outcome.values) // design.block_rows)
            parts.append(Outcome(outcome.values[rows], outcome.status[rows]))
            count += len(rows)
            if most and count >= most:
                break
        return Outcome.joined(parts)

    def _measure_noise(self, scenario: str) -> Array:
        """The rounding error of algebraic outputs, and the solver's error as the rechecked runs show it."""
        plan = self.plan
        blocks = min(_ROUNDING_BLOCKS, plan.main.blocks)
        values = plan.main.values(plan.scenarios[scenario].space, 0, blocks)
        noise = plan.evaluators[scenario].rounding(values, blocks * plan.main.block_rows)
        if plan.recheck is None:
            return noise

        tight = Outcome.joined(list(plan.outcomes(scenario, plan.recheck))).values
        stride = len(plan.main.independent_rows)
        draws = self.draws(scenario, stride * len(tight))
        loose = draws.values[::stride][: len(tight)]
        plateaus = has_plateau(draws).T

        self.accuracy[scenario] = {}
        for output, span, plateau in zip(self.columns.outputs, self.columns.spans, plateaus, strict=True):
            succeeded = ~np.isnan(tight[:, span.start] + loose[:, span.start])
            if not succeeded.any():
                continue
            recheck = _Recheck(loose[succeeded, span], tight[succeeded, span], noise[span])
            noise[span] = recheck.noise()
            self.accuracy[scenario][output.name] = recheck.record()
            if recheck.could_change_answer() and not plateau.any():
                self._warn_of_error(output.name, recheck)
        return noise

    def _warn_of_error(self, output: str, recheck: "_Recheck") -> None:
        tolerances = "rtol and atol" if self.study.solver.atol else "rtol"
        self.warnings.append(
            f"Solved again at tighter tolerances, '{output}' moved by up to {recheck.worst:.2g} "
            f"({recheck.relative:.2g} of its size), which could change the answer. Lower {tolerances} in [solver]."
        )


class _Recheck:
    """One output at the study's tolerances and at tighter ones, each of shape (runs, columns)."""

    def __init__(self, loose: Array, tight: Array, rounding: Array) -> None:
        self.error = np.abs(loose - tight)
        self.rounding = np.maximum(rounding, ACCUMULATED * np.median(np.abs(tight), axis=0))
        self.sizes = np.abs(tight).max(axis=0)
        self.worst = float(self.error.max())
        size = max(self.sizes.max(), np.abs(loose).max())
        self.relative = float(self.worst / size) if self.worst else 0.0

        spread = np.ptp(tight, axis=0).max()
        least, most = _DISTURBING_ERROR
        self.exceeds_rounding = (self.error > self.rounding).any()
        self.disturbs_spread = self.exceeds_rounding and least * spread < self.worst < most * spread
        self.spread_is_negligible = spread < _NEGLIGIBLE_SPREAD * size

    def noise(self) -> Array:
        """By column. A negligible spread that the error disturbs is all noise, and so gets no indices."""
        largest = self.error.max(axis=0)
        quartile = np.quantile(self.error, 0.75, axis=0)
        noise = self.rounding + np.minimum(_TIMES_LARGEST * largest, _TIMES_QUARTILE * quartile)
        if self.disturbs_spread and self.spread_is_negligible:
            return np.maximum(noise, _NEGLIGIBLE_SPREAD * self.sizes)
        return noise

    def could_change_answer(self) -> bool:
        is_material = self.exceeds_rounding and self.relative > _MATERIAL_ERROR
        return bool(is_material or (self.disturbs_spread and not self.spread_is_negligible))

    def record(self) -> dict[str, Any]:
        return {"runs": len(self.error), "error": self.worst, "relative_error": self.relative}


def has_plateau(outcome: Outcome) -> Array:
    """For each run and output, whether it needs the time of a peak that is not distinct."""
    return (outcome.status & FAILURE) == Status.NO_DISTINCT_PEAK


def independent_rows(design: Design, blocks: int) -> Array:
    return (np.arange(blocks)[:, None] * design.block_rows + design.independent_rows).ravel()
