"""The outputs of a model written as equations."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gsa.engine.after_events import final_steady_state
from gsa.engine.autonomy import LATE, keeps_changing
from gsa.engine.outputs import Columns, Reduction, assemble, in_stages, numbers_in, over_time
from gsa.engine.r0 import Numbers, reproduction_number
from gsa.engine.rounding import error_of_sums
from gsa.engine.seeds import Seeds
from gsa.engine.settings import Solver, Time
from gsa.engine.status import CODE, FAILURE, IN_SOLVER, REMARKED, Outcome, Status, is_among, mark
from gsa.engine.totals import is_cumulative
from gsa.model.calculus import jacobian, magnitude
from gsa.model.equations import Function, Infection, System
from gsa.model.graph import (
    THRESHOLDS,
    ZERO,
    Array,
    Node,
    flatten,
    is_reduction,
    names_in,
    names_of,
    substitute,
    symbol,
    walk,
)
from gsa.model.numeric import TABLE, Values, evaluate, take_rows, with_changes

if TYPE_CHECKING:
    from gsa.engine.trajectory import Trajectory

_LEAST_ROWS = 64  # solved at once: enough to fill the solver's lanes twice
_ROUNDING = 1e-15  # of the terms of a formula: a few units in their last place
_MOST_HELD = 2_000_000  # values at once
_ARRAYS_OF_A_STATE = 4


@dataclass(frozen=True, eq=False)
class Evaluator:
    """Everything that turns parameter values into outputs. It can be sent to another machine."""

    columns: Columns
    time: Time | None
    solver: Solver
    system: System = System()
    without_events: System = System()  # for R0
    infection: Infection | None = None
    function: Function | None = None
    table: Array | None = None  # for "lookup"
    changes: dict[str, Node] = field(default_factory=dict)  # a scenario's, to the parameters of each run

    @property
    def roots(self) -> tuple[Node, ...]:
        return tuple(output.node for output in self.columns.outputs)

    @cached_property
    def numbers(self) -> dict[str, tuple[str, Infection]]:
        return numbers_in(self.roots, self.infection)

    @property
    def uses_solver(self) -> bool:
        if self.numbers and self.infection and self.infection.period:
            return True
        nodes = (node for node in walk(self.roots) if node.op not in THRESHOLDS)
        return any(_is_over_time(node) or node.name in self.system.rate for node in nodes) and not self.function

    def r0(self, values: Values, rows: int) -> tuple[Array, Array]:
        """R0 and its status, for parameters as the equations see them. Every threshold is defined by it."""
        assert self.infection
        return reproduction_number(self.without_events, self.infection, values, rows, self.solver)

    def identity(self) -> list[Any]:
        """All that determines the values, as plain data. Titles, labels and the names of outputs are not in it."""
        parts: list[Any] = [
            self.system.states,
            flatten([*self.roots, *self.system.roots, *self.system.initial]),
            self.time and self.time.model_dump(),
            self.solver.model_dump(),
        ]
        for event in self.system.events:
            parts.append([[target for target, _ in event.changes], event.is_persistent, event.uses_trigger_values])
        for infection in (self.infection, *self.infection.parts) if self.infection else ():
            entries = (*infection.new_infections, *infection.disease_free)
            names = [name for name, _ in entries]
            nodes = [node for _, node in entries]
            parts += [infection.infected, names, flatten(nodes)]
            if infection.name or infection.period:
                parts += [infection.name, flatten([infection.period or ZERO])]
        if function := self.function:
            parts += [function.name, function.digest, function.vectorized, function.timeout]
        if self.changes:
            parts += [list(self.changes), flatten(list(self.changes.values()))]
        parts.append(None if self.table is None else self.table.tolist())
        return parts

    def __call__(self, values: Values, rows: int, seeds: Seeds | None = None) -> Outcome:
        if self.function:
            from gsa.engine.simulator import simulate

            seeds = seeds or Seeds(0, 0, np.arange(rows))
            return simulate(self.function, self.columns, with_changes(values, self.changes), seeds)

        changed = sum(count for name, count in self._changes_by_source.items() if np.ndim(values.get(name, 0)))
        held = self._held_per_row + min(changed, len(self._changes))
        block = max(_LEAST_ROWS, _MOST_HELD // held // _LEAST_ROWS * _LEAST_ROWS)
        outcome = Outcome(np.empty((rows, len(self.columns))), np.zeros((rows, len(self.roots)), CODE))
        with np.errstate(all="ignore"):
            for first in range(0, rows, block):
                part = slice(first, first + block)
                self._fill(Outcome(outcome.values[part], outcome.status[part]), self._inputs(take_rows(values, part)))
        return outcome

    @cached_property
    def _held_per_row(self) -> int:
        """Roughly: the recorded states, and the arrays that the solver has for every state."""
        in_series = names_in(output.node for output in self.columns.outputs if output.series)
        recorded = (len(self.system.rate.keys() & in_series) + 1) * len(self.columns.times) if in_series else 0
        return 1 + recorded + len(self.columns) + _ARRAYS_OF_A_STATE * len(self.system.states)

    @cached_property
    def _changes(self) -> dict[str, Node]:
        """Those that are read by name. The system may have the elements of a large array in it already."""
        roots = [*self.roots, *self.system.roots, *self.system.initial]
        if self.numbers:
            return self.changes
        used = set(names_in(roots)) if self.changes else set()
        return {name: node for name, node in self.changes.items() if name in used}

    @cached_property
    def _changes_by_source(self) -> Counter[str]:
        """How many of them read each parameter."""
        return Counter(name for node in self._changes.values() for name in names_of(node))

    def integrations(self, values: Values, rows: int, output: int) -> list["Trajectory"]:
        """Compute one output again, and return the integrations behind it."""
        evaluation = _Evaluation(self._only(output), self._inputs(values), rows)
        with np.errstate(all="ignore"):
            evaluation.outcome()
        return evaluation.trajectories

    def rounding(self, values: Values, rows: int) -> Array:
        """The rounding error to expect in each column that is algebraic or a sum of states, and 0 in the others."""
        errors = [size * _ROUNDING for size in magnitude(self._algebraic_roots(values))]
        if self.uses_solver:
            for j, error in enumerate(error_of_sums(self.roots, self.system, self.time, self.solver)):
                if _is_algebraic(error, values):
                    errors[j] += error

        by_row = self._by_formula(errors, values, rows)
        return np.median(np.nan_to_num(by_row, posinf=0.0), axis=0)

    def exact_slopes(self, point: dict[str, float]) -> Array:
        """The derivatives of algebraic outputs, and NaN for the others. Shape (parameters, columns)."""
        gradients = jacobian(self._algebraic_roots(point), [symbol(name) for name in point])
        slopes = np.empty((len(point), len(self.columns)))
        for j in range(len(point)):
            derivatives = [gradient.get(j, ZERO) for gradient in gradients]
            slopes[j] = self._by_formula(derivatives, point, 1)[0]

        is_algebraic = np.array([_is_algebraic(root, point) for root in self.roots])
        return np.where(is_algebraic[self.columns.owner], slopes, np.nan)

    def _inputs(self, values: Values) -> Values:
        values = with_changes(values, self._changes)
        return values if self.table is None else {**values, TABLE: self.table}

    def _fill(self, outcome: Outcome, values: Values) -> None:
        """Outputs share one integration. Where it fails, each tries alone, so that none fails for another's fault."""
        _Evaluation(self, values, len(outcome.values)).outcome(outcome)
        if len(self.roots) == 1 or not outcome.failed.any():
            return

        solver_failed = is_among(outcome.status, IN_SOLVER)
        several_failed = solver_failed.sum(axis=1) > 1
        for j, span in enumerate(self.columns.spans):
            again = np.flatnonzero(solver_failed[:, j] & several_failed)
            if len(again):
                alone = _Evaluation(self._only(j), take_rows(values, again), len(again)).outcome()
                outcome.values[again, span] = alone.values
                outcome.status[again, j] = alone.status[:, 0]

    def _only(self, output: int) -> "Evaluator":
        return replace(self, columns=Columns((self.columns.outputs[output],), self.columns.times))

    def _algebraic_roots(self, values: Values) -> list[Node]:
        """The outputs in terms of the parameters before a scenario's changes; 0 for those that are not algebraic."""
        roots = [root if _is_algebraic(root, values) else ZERO for root in self.roots]
        return substitute(roots, {symbol(name): node for name, node in self.changes.items()})

    def _by_formula(self, formulas: Sequence[Node], values: Values, rows: int) -> Array:
        """One algebraic formula for each output. Shape (rows, columns)."""
        result = np.empty((rows, len(self.columns)))
        for formula, output, span in zip(formulas, self.columns.outputs, self.columns.spans, strict=True):
            times = self.columns.times if output.series else np.zeros(1)
            result[:, span] = over_time([formula], values, {}, times)[0]
        return result


def _is_over_time(node: Node) -> bool:
    return is_reduction(node) or is_cumulative(node)


def _is_algebraic(root: Node, values: Values) -> bool:
    """Whether it is a formula of `values` and t alone."""
    if any(_is_over_time(node) or node.op == "lookup" for node in walk([root])):
        return False
    return all(name in values or name == "t" for name in names_of(root))


class _Evaluation:
    """R0, then each stage of reductions, then the outputs."""

    def __init__(self, evaluator: Evaluator, values: Values, rows: int) -> None:
        self.evaluator = evaluator
        self.system = evaluator.system
        self.rows = rows
        self.values = dict(values)  # the parameters, and then R0 and the reductions as they are computed
        self.series: dict[str, Array] = {}
        self.series_roots: dict[Node, Node] = {}  # in terms of `series`
        self.statuses: dict[str, Array] = {}  # of each computed value and series
        self.trajectories: list[Trajectory] = []

    def outcome(self, into: Outcome | None = None) -> Outcome:
        columns = self.evaluator.columns
        self._compute_r0()

        roots, stages = in_stages(self.evaluator.roots)
        series = [root for root, output in zip(roots, columns.outputs, strict=True) if output.series]
        # The series come with the first stage, unless one of them adds up a reduction.
        in_totals = names_in(filter(is_cumulative, walk(series)))
        needs_reductions = any(reduction.name in in_totals for stage in stages for reduction in stage)
        for stage in stages:
            self._settle([reduction for reduction in stage if reduction.op == "equilibrium"])
            self._find_thresholds([reduction for reduction in stage if reduction.op in THRESHOLDS])
            over_horizon = [reduction for reduction in stage if reduction.op not in ("equilibrium", *THRESHOLDS)]
            self._integrate(over_horizon, series if stage is stages[0] and not needs_reductions else [])
        if needs_reductions:
            self._integrate([], series)

        roots = [self.series_roots.get(root, root) for root in roots]
        return assemble(columns, roots, self.values, self.series, self.statuses, self.rows, into)

    def _compute_r0(self) -> None:
        evaluator = self.evaluator
        if not evaluator.infection:
            return
        numbers = Numbers(evaluator.without_events, evaluator.infection, dict(self.values), self.rows, evaluator.solver)
        for name, which in evaluator.numbers.items():
            self.values[name], self.statuses[name] = numbers.of(*which)

    def _find_thresholds(self, reductions: list[Reduction]) -> None:
        if not reductions:
            return
        from gsa.engine.thresholds.outputs import Thresholds

        evaluator = self.evaluator
        system, infection = evaluator.without_events, evaluator.infection
        assert infection
        thresholds = Thresholds(system, infection, evaluator.solver, evaluator.r0, self.values, self.rows)
        for reduction in reductions:
            self.values[reduction.name], self.statuses[reduction.name] = thresholds.of(reduction)

    def _settle(self, reductions: list[Reduction]) -> None:
        """Each equilibrium() needs only the states behind it, so a counter that never settles troubles no other."""
        time = self.evaluator.time
        start = time.start if time else 0.0
        steady_states = {}
        for reduction in reductions:
            system = self.system.behind(reduction.args)
            if system not in steady_states:
                steady_states[system] = final_steady_state(system, self.values, self.rows, start, self.evaluator.solver)
            steady = steady_states[system]

            states = dict(zip(system.states, steady.state, strict=True))
            value = evaluate(reduction.args, {**self.values, **states, "t": LATE})[0]
            found = steady.found & ~keeps_changing(system, reduction.args, self.values, self.rows)
            self._store(reduction, value, np.where(found, Status.OK, Status.NO_EQUILIBRIUM).astype(CODE))

    def _integrate(self, reductions: list[Reduction], series: list[Node]) -> None:
        evaluator = self.evaluator
        series_use_states = any(node.name in self.system.rate or is_cumulative(node) for node in walk(series))
        if evaluator.time is None or not (reductions or series_use_states):
            return
        from gsa.engine.trajectory import Trajectory  # it loads Numba, which an algebraic study never needs

        times = evaluator.columns.times
        trajectory = Trajectory(
            self.system, evaluator.time, evaluator.solver, self.values, self.rows, reductions, series, times
        )
        self.trajectories.append(trajectory)
        self.series_roots.update(zip(series, trajectory.series_roots, strict=True))
        for state in trajectory.states_in_series:
            self.series[state], self.statuses[state] = trajectory.series(state)
        for reduction in reductions:
            self._store(reduction, *trajectory.reduce(reduction))

    def _store(self, reduction: Reduction, value: Any, status: Array) -> None:
        """Where a reduction has no value, the failure of R0 or of a reduction inside it is given as the cause."""
        failure = status & FAILURE
        combined = status & REMARKED
        for name in names_in(reduction.args):
            if name in self.statuses and name not in self.system.rate:
                has_no_value = (failure != 0) | ~np.isfinite(value)
                mark(combined, has_no_value, self.statuses[name] & FAILURE)
        mark(combined, failure != 0, failure)

        self.values[reduction.name] = np.where(failure, np.nan, value)
        self.statuses[reduction.name] = combined
