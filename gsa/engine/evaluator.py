"""The outputs of a model written as equations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gsa.engine.equilibrium import LATE, equilibrium, keeps_changing
from gsa.engine.outputs import R0, Columns, Reduction, assemble, in_stages, over_time
from gsa.engine.peaks import FROM_PEAKS, Peak, read_peak, watched
from gsa.engine.r0 import reproduction_number
from gsa.engine.rounding import error_of_sums
from gsa.engine.seeds import Seeds
from gsa.engine.settings import Solver, Time
from gsa.engine.signs import Context
from gsa.engine.status import BELOW_NOISE, CODE, FAILURE, IN_SOLVER, REMARKED, Outcome, Status, is_among, mark
from gsa.model.calculus import jacobian, magnitude
from gsa.model.equations import Function, Infection, System
from gsa.model.graph import ZERO, Array, Node, flatten, is_reduction, names_in, names_of, substitute, symbol, walk
from gsa.model.numeric import TABLE, Values, evaluate, evaluate_rows, take_rows, with_changes

if TYPE_CHECKING:
    from gsa.engine.integrator import Integrator, Solution

_MOST_RECORDED = 2_000_000  # values of states held at once


@dataclass(frozen=True, eq=False)
class Evaluator:
    """Everything that turns parameter values into outputs. It can be sent to another machine."""

    columns: Columns
    time: Time | None
    solver: Solver
    system: System = System()
    infection: Infection | None = None
    function: Function | None = None
    table: Array | None = None  # for "lookup"
    changes: dict[str, Node] = field(default_factory=dict)  # a scenario's, to the parameters of each run

    @property
    def roots(self) -> tuple[Node, ...]:
        return tuple(output.node for output in self.columns.outputs)

    @property
    def uses_solver(self) -> bool:
        in_outputs = any(is_reduction(node) or node.name in self.system.rate for node in walk(self.roots))
        return in_outputs and not self.function

    def identity(self) -> list[Any]:
        """All that determines the values, as plain data. Titles, labels and the names of outputs are not in it."""
        system, function = self.system, self.function
        parts: list[Any] = [system.states, flatten([*self.roots, *system.rates, *system.initial])]
        parts += [self.time and self.time.model_dump(), self.solver.model_dump()]
        if self.infection:
            entries = (*self.infection.new_infections, *self.infection.disease_free)
            parts += [self.infection.infected, [name for name, _ in entries], flatten([node for _, node in entries])]
        if function:
            parts += [function.name, function.digest, function.vectorized, function.timeout]
        if self.changes:
            parts += [list(self.changes), flatten(list(self.changes.values()))]
        return [*parts, None if self.table is None else self.table.tolist()]

    def __call__(self, values: Values, rows: int, seeds: Seeds | None = None) -> Outcome:
        values = with_changes(values, self.changes)
        if self.function:
            from gsa.engine.simulator import simulate

            return simulate(self.function, self.columns, values, seeds or Seeds(0, 0, np.arange(rows)))
        if self.table is not None:
            values = {**values, TABLE: self.table}
        step = max(64, _MOST_RECORDED // max(1, len(self.system.states) * len(self.columns)))
        parts = [slice(first, min(first + step, rows)) for first in range(0, rows, step)]
        with np.errstate(all="ignore"):
            return Outcome.joined([self._separately(take_rows(values, part), part.stop - part.start) for part in parts])

    def _separately(self, values: Values, rows: int) -> Outcome:
        """Outputs share one integration. Where it fails, each tries alone, so that none fails for another's fault."""
        outcome = _Pass(self, values, rows).outcome()
        failure = outcome.status & FAILURE
        if len(self.roots) > 1 and failure.any():
            in_solver = is_among(failure, IN_SOLVER)
            for j in range(len(self.roots)):
                again = np.flatnonzero(in_solver[:, j] & (in_solver.sum(axis=1) > 1))
                if len(again):
                    part = _Pass(self._alone(j), take_rows(values, again), len(again)).outcome()
                    outcome.values[again, self.columns.spans[j]] = part.values
                    outcome.status[again, j] = part.status[:, 0]
        return outcome

    def integrations(self, values: Values, rows: int, output: int) -> list["Solved"]:
        """Compute one output again, and return the integrations behind it."""
        values = with_changes(values, self.changes)
        again = _Pass(self._alone(output), values if self.table is None else {**values, TABLE: self.table}, rows)
        with np.errstate(all="ignore"):
            again.outcome()
        return again.solved

    def _alone(self, output: int) -> "Evaluator":
        return replace(self, columns=Columns(self.columns.outputs[output : output + 1], self.columns.times))

    def _by_formula(self, formulas: Sequence[Node], values: Values, rows: int) -> Array:
        """One algebraic formula for each output. Shape (rows, columns)."""
        result = np.empty((rows, len(self.columns)))
        for formula, output, span in zip(formulas, self.columns.outputs, self.columns.spans, strict=True):
            result[:, span] = over_time([formula], values, {}, self.columns.times if output.series else np.zeros(1))[0]
        return result

    @staticmethod
    def _is_algebraic(root: Node, values: Values) -> bool:
        known = {*values, "t", ""}
        return all(node.name in known and not is_reduction(node) and node.op != "lookup" for node in walk([root]))

    def _algebraic_roots(self, values: Values) -> list[Node]:
        roots = [root if self._is_algebraic(root, values) else ZERO for root in self.roots]
        return substitute(roots, {symbol(name): node for name, node in self.changes.items()})

    def rounding(self, values: Values, rows: int) -> Array:
        """The rounding error to expect in each column that is algebraic or a sum of states, and 0 in the others."""
        errors = [size * 1e-15 for size in magnitude(self._algebraic_roots(values))]
        if self.uses_solver:
            of_sums = error_of_sums(self.roots, self.system, self.time, self.solver)
            errors = [a + b if self._is_algebraic(b, values) else a for a, b in zip(errors, of_sums, strict=True)]
        return np.median(np.nan_to_num(self._by_formula(errors, values, rows), posinf=0.0), axis=0)

    def exact_slopes(self, point: dict[str, float]) -> Array:
        """The derivatives of algebraic outputs, and NaN for the others. Shape (parameters, columns)."""
        slopes = jacobian(self._algebraic_roots(point), [symbol(name) for name in point])
        found = [self._by_formula([row.get(j, ZERO) for row in slopes], point, 1)[0] for j in range(len(point))]
        algebraic = np.array([self._is_algebraic(root, point) for root in self.roots])[self.columns.owner]
        return np.where(algebraic, np.reshape(found, (len(point), len(self.columns))), np.nan)


class Solved(NamedTuple):
    """One integration, as a diagnosis needs it."""

    integrator: "Integrator"
    values: Values
    solution: "Solution"


class _Pass:
    """One evaluation: R0, then each stage of reductions, then the outputs."""

    def __init__(self, evaluator: Evaluator, values: Values, rows: int) -> None:
        self.of, self.values, self.rows = evaluator, dict(values), rows
        self.sources: dict[str, Array] = {}
        self.series: dict[str, Array] = {}
        self.solved: list[Solved] = []

    def outcome(self) -> Outcome:
        of = self.of
        if of.infection and any(R0.name in names_of(root) for root in of.roots):
            found = reproduction_number(of.system, of.infection, self.values, self.rows, of.solver)
            self.values[R0.name], self.sources[R0.name] = found
        roots, stages = in_stages(of.roots)
        moving = [root for root, output in zip(roots, of.columns.outputs, strict=True) if output.series]
        for number, stage in enumerate(stages):
            self._settle([reduction for reduction in stage if reduction.op == "equilibrium"])
            self._integrate(
                [reduction for reduction in stage if reduction.op != "equilibrium"], [] if number else moving
            )
        return assemble(of.columns, roots, self.values, self.series, self.sources, self.rows)

    def _keep(self, reduction: Reduction, value: Any, status: Array) -> None:
        own, status = status, np.zeros_like(status)
        for name in names_in(reduction.args):
            if name in self.sources and name not in self.of.system.rate:
                mark(status, ((own & FAILURE) != 0) | ~np.isfinite(value), self.sources[name] & FAILURE)
        mark(status, np.True_, own & FAILURE)
        self.values[reduction.name] = np.where(own & FAILURE, np.nan, value)
        self.sources[reduction.name] = status | (own & REMARKED)

    def _settle(self, reductions: list[Reduction]) -> None:
        systems = [self.of.system.behind(reduction.args) for reduction in reductions]
        start = self.of.time.start if self.of.time else 0.0
        steady = {s: equilibrium(s, self.values, self.rows, start, self.of.solver) for s in dict.fromkeys(systems)}
        for reduction, system in zip(reductions, systems, strict=True):
            state = dict(zip(system.states, steady[system].state, strict=True))
            value = evaluate(reduction.args, {**self.values, **state, "t": LATE})[0]
            found = steady[system].found & ~keeps_changing(system, reduction.args, self.values, self.rows)
            self._keep(reduction, value, np.where(found, 0, Status.NO_EQUILIBRIUM).astype(CODE))

    def _integrate(self, reductions: list[Reduction], moving: list[Node]) -> None:
        time, states = self.of.time, self.of.system.rate
        in_series = [name for name in names_in(moving) if name in states]
        if time is None or not (reductions or in_series):
            return
        from gsa.engine.integrator import integrator
        from gsa.engine.resolution import magnifiers

        integrands = list(dict.fromkeys(r.args[0] for r in reductions if r.op in ("integral", "mean")))
        peaks = list(dict.fromkeys(watched(r) for r in reductions if r.op in FROM_PEAKS))
        moments = [r for r in reductions if r.op == "at"]
        read = (*moving, *(r.args[0] for r in reductions))
        system = self.of.system.behind(read)
        recorded = [name for name in system.states if name in {*in_series, *names_in(r.args[0] for r in moments)}]
        shared = self.of.columns.times if in_series else np.empty(0)
        asked = np.array([np.broadcast_to(t, self.rows) for t in evaluate([r.args[1] for r in moments], self.values)])
        solution, seen = self._solve(integrator(system, integrands, peaks), shared, asked, recorded, read, time)
        final = dict(zip(system.states, solution.final, strict=True))

        def noise_in(*roots: Node) -> dict[str, Array]:
            is_magnified = magnifiers(system, roots)
            return dict(zip(system.states, solution.least_noise if is_magnified else solution.noise, strict=True))

        noise = noise_in(*moving)
        for name in in_series:
            series = seen[recorded.index(name), :, : len(shared)]
            self.series[name], self.sources[name] = series, solution.status | _denoise(series[:, 1:], noise[name])
            series[(solution.status & FAILURE) != 0] = np.nan
        for reduction in reductions:
            x, status = reduction.args[0], solution.status.copy()
            if reduction.op in ("integral", "mean"):
                value = solution.integrals[integrands.index(x)] / (time.span if reduction.op == "mean" else 1)
            elif reduction.op in FROM_PEAKS:
                peak = solution.peaks[peaks.index(watched(reduction))]
                if reduction.op == "first_time":
                    peak = self._with_ends(watched(reduction), peak, final, time)
                value = read_peak(reduction, peak, self.values, time.start, time.end, status)
            elif reduction.op == "final":
                value = self._at(x, final, noise_in(x), time.end, status)
            else:
                i = moments.index(reduction)
                state = dict(zip(recorded, seen[:, :, len(shared) + i], strict=True))
                value = self._at(x, state, noise_in(x), asked[i], status)
                mark(status, ~((asked[i] >= time.start) & (asked[i] <= time.end)), Status.OUTSIDE_HORIZON)
            self._keep(reduction, value, status)

    def _with_ends(self, condition: Node, peak: Peak, final: dict[str, Array], time: Time) -> Peak:
        """The solver decides conditions on t within its steps, and so misses one that holds only at an end."""
        system = self.of.system.only(final)
        initial = dict(zip(system.states, evaluate(system.initial, self.values), strict=True))
        at_start = evaluate([condition], {**self.values, **initial, "t": time.start})[0] == 1
        at_end = (evaluate([condition], {**self.values, **final, "t": time.end})[0] == 1) & (peak.height == 0)
        when = np.where(at_start, time.start, np.where(at_end, time.end, peak.when))
        return peak._replace(height=np.where(at_start | at_end, 1.0, peak.height), when=when)

    def _solve(
        self,
        integrator: "Integrator",
        shared: Array,
        asked: Array,
        recorded: list[str],
        read: tuple[Node, ...],
        time: Time,
    ) -> tuple["Solution", Array]:
        """The solution, and the recorded states at the `shared` times and then at those each sample `asked` for."""
        times, order = shared[None], None
        if len(asked):
            inside = np.clip(np.nan_to_num(asked.T), time.start, time.end)
            times = np.concatenate([np.broadcast_to(shared, (self.rows, len(shared))), inside], axis=1)
            order = np.argsort(times, axis=1, kind="stable")
            times = np.take_along_axis(times, order, axis=1)
        initial = evaluate_rows(integrator.system.initial, self.values, self.rows)
        solution = integrator.solve(
            self.values, initial, time.start, time.end, self.of.solver, times, recorded, Context(self.of.system, read)
        )
        self.solved.append(Solved(integrator, self.values, solution))
        if order is None:
            return solution, solution.series
        return solution, np.take_along_axis(solution.series, np.argsort(order, axis=1)[None], axis=2)

    def _at(self, x: Node, state: dict[str, Array], noise: dict[str, Array], when: Any, status: Array) -> Any:
        used = {name: state[name][:, None].copy() for name in names_in([x]) if name in state}
        for name, column in used.items():
            status |= _denoise(column, noise[name])
        return evaluate([x], {**self.values, **{name: column[:, 0] for name, column in used.items()}, "t": when})[0]


def _denoise(state: Array, noise: Array) -> Array:
    """Set to 0 what the solver cannot tell from 0, so that such runs tie. Returns each row's remark."""
    remarks = np.zeros(len(state), CODE)
    if not state.min() >= noise.max():
        small = (np.abs(state) < noise[:, None]) & (state != 0)
        state[small], remarks[small.any(axis=1)] = 0.0, BELOW_NOISE
    return remarks
