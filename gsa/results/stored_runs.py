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


class StoredRuns:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.study, self.columns = plan, plan.study, plan.study.columns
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
        runs = {}
        for name, scenario in self.plan.scenarios.items():
            space, evaluator = scenario.space, self.plan.evaluators[name]
            varying = np.array([axis in space.distributions for axis in space.names], bool)
            chunks, slopes = partial(self._values, name, design), partial(evaluator.exact_slopes, space.baseline)
            runs[name] = Runs(
                design, space, varying, self.columns, chunks, self.noise(name), slopes, self._plateaus(name, design)
            )
        for name, (first, second) in self.study.differences.items() if design.random else ():
            a, b = runs[first], runs[second]
            differences = partial(self._differences, first, second, design)
            runs[name] = Runs(design, a.space, a.varying | b.varying, self.columns, differences, self.noise(name))
            runs[name].plateaus = a.plateaus | b.plateaus
        return runs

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
        design, parts, count = self.plan.main, [], 0
        for outcome in self.plan.outcomes(scenario, design):
            rows = independent_rows(design, len(outcome.values) // design.block_rows)
            parts.append(Outcome(outcome.values[rows], outcome.status[rows]))
            count += len(rows)
            if most and count >= most:
                break
        return Outcome.joined(parts)

    def _measure_noise(self, scenario: str) -> Array:
        """The rounding error of algebraic outputs, and the solver's error as the rechecked runs show it."""
        plan, space = self.plan, self.plan.scenarios[scenario].space
        blocks = min(8, plan.main.blocks)
        noise = plan.evaluators[scenario].rounding(plan.main.values(space, 0, blocks), blocks * plan.main.block_rows)
        if plan.recheck is None:
            return noise
        step = len(plan.main.independent_rows)
        tight = Outcome.joined(list(plan.outcomes(scenario, plan.recheck))).values
        draws = self.draws(scenario, step * len(tight))
        loose, plateaus = draws.values[::step][: len(tight)], has_plateau(draws).T
        self.accuracy[scenario] = {}
        tolerances = "rtol and atol" if self.study.solver.atol else "rtol"
        for output, span, plateau in zip(self.columns.outputs, self.columns.spans, plateaus, strict=True):
            both = ~np.isnan(tight[:, span.start] + loose[:, span.start])
            if not both.any():
                continue
            truth = tight[both, span]
            error = np.abs(loose[both, span] - truth)
            noise[span] = np.maximum(noise[span], ACCUMULATED * np.median(np.abs(truth), axis=0))
            beyond_rounding = (error > noise[span]).any()
            # The quartile keeps one run that crosses a threshold from passing for the noise of them all.
            noise[span] += np.minimum(2 * error.max(axis=0), 30 * np.quantile(error, 0.75, axis=0))
            worst, size, spread = error.max(), np.abs(truth).max(), np.ptp(truth, axis=0).max()
            relative = float(worst / max(size, np.abs(loose[both, span]).max())) if worst else 0.0
            self.accuracy[scenario][output.name] = {
                "runs": int(both.sum()),
                "error": float(worst),
                "relative_error": relative,
            }
            if beyond_rounding and not plateau.any() and (relative > 1e-3 or 0.01 * spread < worst < 0.3 * spread):
                self.warnings.append(
                    f"Solved again at tighter tolerances, '{output.name}' moved by up to {worst:.2g} "
                    f"({relative:.2g} of its size), which could change the answer. Lower {tolerances} in [solver]."
                )
        return noise


def has_plateau(outcome: Outcome) -> Array:
    """For each run and output, whether it needs the time of a peak that is not distinct."""
    return (outcome.status & FAILURE) == Status.NO_DISTINCT_PEAK


def independent_rows(design: Design, blocks: int) -> Array:
    return (np.arange(blocks)[:, None] * design.block_rows + design.independent_rows).ravel()
