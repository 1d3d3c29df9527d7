"""A system as the compiled solver sees it: with its integrals as further states, and with the expressions to watch."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsa.engine.costs import Costs, taylor_order
from gsa.engine.event_tables import EventTables
from gsa.engine.linear_system import LinearSystem
from gsa.engine.program import Program
from gsa.engine.recurrences import TIME_TERM, Recurrences, is_analytic
from gsa.engine.settings import Solver
from gsa.engine.solver import workspace
from gsa.engine.solver.driver import integrate
from gsa.engine.solver.lanes import LANES
from gsa.engine.sums import with_matrices
from gsa.engine.switches import PHASE, find_switches, has_pulses
from gsa.engine.tolerances import trough_depth
from gsa.model.calculus import derivative, jacobian, magnitude, with_bases_clamped
from gsa.model.equations import System
from gsa.model.graph import ONE, TIME, ZERO, Array, Node, apply, names_in, substitute, symbol, total, walk
from gsa.model.numeric import TABLE, Values, evaluate_rows

_LEAST_FORCED_STEPS = 50  # over the horizon. While nothing moves, steps would grow past a smooth burst of forcing.
_STEP_AFTER_SWITCH = 1e-5  # of the horizon. A switch may set off a burst that a long step would not see.
_STEPS_A_KNOT = 10  # allowed on top of max_steps, for each point of a series
_MOST_KNOTS = 1e7
_MOST_KNOTS_FOR_TAYLOR = 200
_ALIGNMENT = 64  # bytes, of the solver's rows of memory

_NONE = np.empty(0, np.intp)
_NO_MATRIX = workspace.Matrix(_NONE, _NONE, _NONE, _NONE, _NONE, np.empty(0), _NONE, _NONE)
_COMPILING = threading.RLock()


class _Method(NamedTuple):
    """The routines and the tables of one method."""

    program: Program
    matrix: workspace.Matrix = _NO_MATRIX
    products: Array = np.empty((0, 3), np.intp)
    series_rows: int = 0


def _with_sums_for_radii(roots: list[Node]) -> list[Node]:
    """For a rough measure of noise, which is not worth an eigenvector for each state."""
    sums = {node: total(node.args) / math.isqrt(len(node.args)) for node in walk(roots) if node.op == "radius"}
    return substitute(roots, sums) if sums else roots


class AugmentedSystem:
    def __init__(self, system: System, integrands: tuple[Node, ...], peaks: tuple[Node, ...], kinks: bool) -> None:
        """With `kinks`, those of min, max and abs are located as the switches of conditions are."""
        self.system = system
        self.integrands = integrands
        self.peaks = peaks
        self.kinks = kinks
        self._methods: dict[int, _Method] = {}

        switches = find_switches([*system.rates, *integrands, *peaks], system, kinks)
        self.events = EventTables(system)
        self.switch_times = list(dict.fromkeys([*switches.times, *self.events.times]))
        self.margins = switches.margins
        first_peak = len(system.states) + len(integrands)
        self.watched = [*switches.roots[first_peak:], *switches.margins, *self.events.margins]

        # Integrating the waves in a watched expression makes the steps short enough to follow them.
        waves = [apply("or_zero", node) for node in walk(self.watched) if node.op in ("sin", "cos")]
        self.rates = with_matrices([*switches.roots[:first_peak], *waves] or [ZERO], [*system.states, "t", PHASE.name])
        integrals = [symbol(f"#integral{i}") for i in range(len(system.states), len(self.rates))]
        self.states = [*system.symbols, *integrals]

        nodes = walk([*self.rates, *self.watched])
        self.is_forced = TIME in nodes
        self.has_bursts = "t" in names_in(node for node in nodes if node.op == "exp")

    @cached_property
    def clamped(self) -> tuple["AugmentedSystem", list[int]]:
        """The same with max(y, 0) for each state y under a root or a fractional power; and those states."""
        system = self.system
        roots, clamped = with_bases_clamped([*system.rates, *self.integrands, *self.peaks], system.symbols)
        first_integrand = len(system.states)
        first_peak = first_integrand + len(self.integrands)

        rates = tuple(roots[:first_integrand])
        integrands = tuple(roots[first_integrand:first_peak])
        peaks = tuple(roots[first_peak:])
        variant = AugmentedSystem(replace(system, rates=rates), integrands, peaks, self.kinks)
        return variant, [system.symbols.index(state) for state in clamped]

    def run(
        self,
        batch: workspace.Batch,
        events: workspace.Events | None,
        values: Values,
        horizon: tuple[float, float],
        solver: Solver,
        atol_cap: float,
        kind: int,
        stiff_steps: float = math.inf,
    ) -> None:
        """One pass of the compiled solver, by one `kind` of method. The rest are as in a Task."""
        with _COMPILING:
            method = self._method(kind)
        task = self._task(kind, horizon, solver, atol_cap, stiff_steps)

        # The routines find the table's length just before it.
        entries = np.asarray(values.get(TABLE, [0.0]), float)
        table = np.concatenate([[len(entries)], entries])
        memory = np.ones(workspace.rows_needed(task) * LANES + _ALIGNMENT // 8)
        address = memory.ctypes.data
        task = task._replace(table=table[1:].ctypes.data, memory=address + -address % _ALIGNMENT)
        constants = evaluate_rows(method.program.constants, values, len(batch.status))
        integrate(task, workspace.Tables(method.matrix, method.products), batch._replace(constants=constants), events)

    def _task(
        self, kind: int, horizon: tuple[float, float], solver: Solver, atol_cap: float, stiff_steps: float
    ) -> workspace.Task:
        """Without the addresses of its table and its memory."""
        method = self._methods[kind]
        program = method.program
        rates, watch, switches, effects, jacobian, first_order, next_order, stretch = program.addresses
        return workspace.Task(
            rates=rates,
            jacobian=jacobian,
            first_order=first_order,
            next_order=next_order,
            watch=watch,
            switches=switches,
            effects=effects,
            stretch=stretch,
            table=0,
            memory=0,
            states=len(self.states),
            constants=len(program.constants),
            peaks=len(self.peaks),
            conditions=len(self.margins),
            triggers=len(self.events.margins),
            events=len(self.system.events),
            queue_length=self.events.queue_length,
            entry_rows=self.events.entry_rows,
            stretch_rows=len(program.stretch_parts),
            results=program.results,
            switch_count=len(self.switch_times),
            scratch_rows=program.scratch_rows,
            unknowns=len(method.matrix.order),
            entries=len(method.matrix.column),
            method=kind,
            order=taylor_order(solver.rtol, bool(self.watched)) if kind == workspace.TAYLOR else 0,
            series_rows=method.series_rows,
            products=len(method.products),
            start=float(horizon[0]),
            rtol=solver.rtol,
            trough_depth=0.0 if atol_cap else trough_depth(solver),
            atol_cap=float(atol_cap),
            longest_step=1 / _LEAST_FORCED_STEPS if self.is_forced else math.inf,
            after_switch=_STEP_AFTER_SWITCH if self.has_bursts else math.inf,
            max_steps=solver.max_steps + _STEPS_A_KNOT * self._knots(*horizon),
            stiff_steps=float(stiff_steps),
        )

    def _knots(self, start: float, end: float) -> float:
        """How many points of measured series the solver may have to stop at."""
        knots = 0.0
        for search in self._searches:
            line, points = search.args
            cycles = [node.args[0] for node in walk([line]) if node.op == "floor"]
            at_ends = evaluate_rows(cycles, dict.fromkeys(names_in(cycles), 0.0) | {"t": np.array([start, end])}, 2)
            knots += len(np.frombuffer(points.data)) * (1 + np.nan_to_num(np.abs(np.diff(at_ends)), nan=np.inf).sum())
        return min(knots, _MOST_KNOTS)

    @cached_property
    def _searches(self) -> list[Node]:
        return [node for node in walk([*self.system.roots, *self.integrands, *self.peaks]) if node.op == "locate"]

    @cached_property
    def _moving(self) -> list[str]:
        return [*(state.name for state in self.states if state.name not in self.system.held), "t"]

    @cached_property
    def _costs(self) -> Costs:
        return Costs(self.rates, self._moving)

    @cached_property
    def _recurrences(self) -> Recurrences:
        return Recurrences(self.rates, self.states, [symbol(state) for state in self.system.held])

    def suits_taylor(self, solver: Solver, start: float, end: float) -> bool:
        """Its long steps are wasted between the close points of a series."""
        return self._knots(start, end) <= _MOST_KNOTS_FOR_TAYLOR and solver.rtol < self.taylor_below

    @cached_property
    def taylor_below(self) -> float:
        """The rtol below which Taylor's method is used, or 0.

        It looks at the rates only at the ends of its long steps, and so could miss a pulse in t.
        """
        has_table = any(node.op == "lookup" for node in walk(self.rates))
        if has_table or has_pulses(self.rates, self.system) or not is_analytic(self.rates, self._moving):
            return 0.0
        return self._costs.least_rtol_without_taylor(self._recurrences)

    @cached_property
    def _linear_system(self) -> LinearSystem:
        return LinearSystem(self.rates, self.states)

    @cached_property
    def implicit_cost(self) -> float:
        """Of a step, in explicit steps."""
        return self._costs.implicit_step(*self._linear_system.multiplications)

    def _method(self, kind: int) -> _Method:
        if kind in self._methods:
            return self._methods[kind]
        if kind == workspace.ROSENBROCK:
            slopes, matrix = self._linear_system.slopes_and_matrix
            method = _Method(self._program([slopes, [], []]), matrix)
        elif kind == workspace.TAYLOR:
            series = self._recurrences
            program = self._program([[], series.first_order, series.next_order], series.inputs)
            method = _Method(program, products=series.products, series_rows=series.rows)
        else:
            method = _Method(self._program([[], [], []]))
        return self._methods.setdefault(kind, method)

    def _program(self, of_method: list[list[Node]], in_series: Sequence[Node] = ()) -> Program:
        slopes = [symbol(f"#slope{i}") for i in range(len(self.states))]
        atol = [symbol(f"#atol{i}") for i in range(len(self.states))]

        watch = []
        along_solution = {TIME: ONE, **dict(zip(self.states, slopes, strict=True))}
        for value, slope in zip(self.watched, derivative(self.watched, along_solution), strict=True):
            watch += [value, slope]
        for gradient in jacobian(_with_sums_for_radii(self.margins), self.states):
            watch.append(total(apply("or_zero", apply("abs", entry)) * atol[i] for i, entry in gradient.items()))
        watch += [apply("or_zero", size) for size in magnitude(self.events.margins)]

        variables = {node: row for row, node in enumerate([*self.states, *slopes])} | {TIME_TERM: len(self.states)}
        routines = [self.rates, watch, self.switch_times, self.events.effects, *of_method]
        return Program(routines, variables, atol, in_series, hot=[len(routines) - 1 if in_series else 0])
