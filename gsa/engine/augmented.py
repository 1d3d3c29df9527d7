"""A system as the compiled solver sees it: with its integrals as further states, and with the expressions to watch."""

import math
import threading
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsa.engine.event_tables import EventTables
from gsa.engine.program import Program
from gsa.engine.settings import Solver
from gsa.engine.solver import workspace
from gsa.engine.solver.driver import integrate
from gsa.engine.solver.lanes import LANES
from gsa.engine.switches import find_switches
from gsa.engine.tolerances import trough_depth
from gsa.model.calculus import derivative, jacobian, with_bases_clamped
from gsa.model.equations import System
from gsa.model.graph import ONE, TIME, ZERO, Array, Node, apply, names_in, symbol, total, walk
from gsa.model.numeric import TABLE, Values, evaluate_rows

_LEAST_FORCED_STEPS = 50  # over the horizon. While nothing moves, steps would grow past a smooth burst of forcing.
_STEP_AFTER_SWITCH = 1e-5  # of the horizon. A switch may set off a burst that a long step would not see.
_RESTART_COST = 1000.0  # of the implicit method, in explicit steps, for a system of up to _SMALL_SYSTEM states
_SMALL_SYSTEM = 10
_STEPS_A_KNOT = 10  # allowed on top of max_steps, for each point of a series
_MOST_KNOTS = 1e7
_ALIGNMENT = 64  # bytes, of the solver's rows of memory

_COMPILING = threading.RLock()


class _Method(NamedTuple):
    """The routines for one method, and the `entries` and `filled` of a Batch."""

    program: Program
    entries: Array
    filled: Array


class AugmentedSystem:
    def __init__(self, system: System, integrands: tuple[Node, ...], peaks: tuple[Node, ...], kinks: bool) -> None:
        """With `kinks`, those of min, max and abs are located as the switches of conditions are."""
        self.system = system
        self.integrands = integrands
        self.peaks = peaks
        self.kinks = kinks

        switches = find_switches([*system.rates, *integrands, *peaks], system, kinks)
        self.events = EventTables(system)
        self.switch_times = list(dict.fromkeys([*switches.times, *self.events.times]))
        self.margins = switches.margins
        first_peak = len(system.states) + len(integrands)
        self.watched = [*switches.roots[first_peak:], *switches.margins, *self.events.margins]

        # Integrating the waves in a watched expression makes the steps short enough to follow them.
        waves = [apply("or_zero", node) for node in walk(self.watched) if node.op in ("sin", "cos")]
        self.rates = [*switches.roots[:first_peak], *waves] or [ZERO]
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
        self, batch: workspace.Batch, values: Values, start: float, solver: Solver, atol_cap: float, implicit: bool
    ) -> None:
        """One pass of the compiled solver. `atol_cap` is as in a Task."""
        with _COMPILING:
            method = self._implicit if implicit else self._explicit
        program = method.program

        # The routines find the table's length just before it.
        entries = np.asarray(values.get(TABLE, [0.0]), float)
        table = np.concatenate([[len(entries)], entries])
        rates, jacobian, watch, switches, effects, stretch = program.addresses
        task = workspace.Task(
            rates=rates,
            jacobian=jacobian,
            watch=watch,
            switches=switches,
            effects=effects,
            stretch=stretch,
            table=table[1:].ctypes.data,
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
            implicit=implicit,
            start=float(start),
            rtol=solver.rtol,
            trough_depth=0.0 if atol_cap else trough_depth(solver),
            atol_cap=float(atol_cap),
            longest_step=1 / _LEAST_FORCED_STEPS if self.is_forced else math.inf,
            after_switch=_STEP_AFTER_SWITCH if self.has_bursts else math.inf,
            max_steps=solver.max_steps + _STEPS_A_KNOT * self._knots(start, batch.end.max()),
            stiff_steps=math.inf if implicit else self._stiff_steps(solver),
        )

        memory = np.ones(workspace.rows_needed(task) * LANES + _ALIGNMENT // 8)
        address = memory.ctypes.data
        task = task._replace(memory=address + -address % _ALIGNMENT)
        constants = evaluate_rows(program.constants, values, len(batch.status))
        integrate(task, batch._replace(constants=constants, entries=method.entries, filled=method.filled))

    def _knots(self, start: float, end: float) -> float:
        """How many points of measured series the solver may have to stop at."""
        knots = 0.0
        for search in self._searches:
            line, points = search.args
            cycles = [node.args[0] for node in walk([line]) if node.op == "floor"]
            at_ends = evaluate_rows(cycles, dict.fromkeys(names_in(cycles), 0.0) | {"t": np.array([start, end])}, 2)
            knots += len(np.frombuffer(points.data)) * (1 + np.abs(np.diff(at_ends)).sum())
        return min(knots, _MOST_KNOTS)

    @cached_property
    def _searches(self) -> list[Node]:
        return [node for node in walk([*self.system.roots, *self.integrands, *self.peaks]) if node.op == "locate"]

    def _stiff_steps(self, solver: Solver) -> float:
        """How many explicit steps must be left for it to pay to start again with the implicit method."""
        if solver.method != "auto":
            return math.inf
        cost = _RESTART_COST * max(1, len(self.states) / _SMALL_SYSTEM)
        return min(cost, solver.max_steps / 2)

    @cached_property
    def _explicit(self) -> _Method:
        return _Method(self._program([]), np.empty((0, 0), np.intp), np.empty((0, 0), bool))

    @cached_property
    def _implicit(self) -> _Method:
        n = len(self.states)
        distinct = {ZERO: 0}
        entries = np.zeros((n, n + 1), np.intp)
        for i, row in enumerate(jacobian(self.rates, [*self.states, TIME])):
            for j, entry in row.items():
                # An infinite slope, as of sqrt(x) at 0, is left out; the error test still guards the step.
                entries[i, j] = distinct.setdefault(apply("or_zero", entry), len(distinct))
        return _Method(self._program(list(distinct)), entries, _with_fill_in(entries[:, :n] > 0))

    def _program(self, jacobian_entries: list[Node]) -> Program:
        slopes = [symbol(f"#slope{i}") for i in range(len(self.states))]
        atol = [symbol(f"#atol{i}") for i in range(len(self.states))]

        watch = []
        along_solution = {TIME: ONE, **dict(zip(self.states, slopes, strict=True))}
        for value, slope in zip(self.watched, derivative(self.watched, along_solution), strict=True):
            watch += [value, slope]
        for gradient in jacobian(self.margins, self.states):
            watch.append(total(apply("or_zero", apply("abs", entry)) * atol[i] for i, entry in gradient.items()))

        routines = [self.rates, jacobian_entries, watch, self.switch_times, self.events.effects]
        return Program(routines, [*self.states, *slopes], atol)


def _with_fill_in(pattern: Array) -> Array:
    """The entries that may not be 0 in the LU factors, without pivoting, of the identity plus such a matrix."""
    filled = pattern | np.eye(len(pattern), dtype=bool)
    for k in range(len(filled)):
        filled[k + 1 :, k + 1 :] |= np.outer(filled[k + 1 :, k], filled[k, k + 1 :])
    return filled
