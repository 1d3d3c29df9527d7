"""A system made ready for the compiled solver, and solved for rows of parameter values."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gsa.engine.emit import Routine
from gsa.engine.settings import Solver
from gsa.engine.solver import workspace
from gsa.engine.solver.driver import integrate
from gsa.engine.solver.lanes import LANES
from gsa.engine.status import CODE, FAILURE, Status
from gsa.engine.switches import PHASE, find_switches
from gsa.model.calculus import derivative, gains_from, jacobian
from gsa.model.equations import System
from gsa.model.graph import COMPARISONS, ONE, TIME, ZERO, Array, Node, apply, dependence, fold, names_in, symbol, walk
from gsa.model.numeric import TABLE, Values, evaluate_rows

_LOCK = threading.RLock()
_LEAST_ATOL = 1e-250
_NO_TIMES = np.empty((1, 0))


@dataclass
class Solution:
    """Arrays by sample. They hold nothing of use where `status` has a failure."""

    series: Array  # (recorded, samples, times)
    final: Array  # (states, samples)
    integrals: Array  # (integrands, samples)
    peaks: Array  # (peaks, 2, samples): height and time
    status: Array


class _Program:
    """Routines that share one list of constants: the parts that depend on the parameters alone."""

    def __init__(self, groups: Sequence[Sequence[Node]], variables: Sequence[Node]) -> None:
        moving = [node.name for node in (*variables, TIME, PHASE)]
        everything = [node for group in groups for node in group]
        faster = _without_division(everything, moving)
        groups = [[faster[node] for node in group] for group in groups]
        everything = [faster[node] for node in everything]
        moves = dependence(everything, moving)
        reachable = walk(everything, lambda node: not moves[node])
        self.constants = [node for node in reachable if not moves[node] and node.op != "number"]
        inputs = {node: (0, i) for i, node in enumerate(variables)}
        inputs |= {TIME: (1, workspace.NOW), PHASE: (1, workspace.PHASE)}
        inputs |= {node: (1, workspace.CONSTANTS + i) for i, node in enumerate(self.constants)}
        self._routines = [Routine(group, inputs) if group else None for group in groups]
        self.addresses = [routine.address if routine else 0 for routine in self._routines]
        self.results = max(map(len, groups))


def _without_division(roots: Sequence[Node], moving: Sequence[str]) -> dict[Node, Node]:
    """x/c as x*(1/c), except inside conditions, where the last bit can choose the branch."""
    moves = dependence(roots, moving)
    exact = set(walk(node for node in walk(roots) if node.op in (*COMPARISONS, "floor")))

    def rule(node: Node, args: list[Node]) -> Node:
        if not args or node in exact or not moves[node]:
            return node
        if node.op == "div" and not moves[node.args[1]]:
            return apply("mul", args[0], apply("div", ONE, args[1]))
        return apply(node.op, *args)

    return fold(roots, rule)


def _fragile(system: System) -> list[int]:
    """The states that gain from themselves, directly or through others, as infections do."""
    place = {state: i for i, state in enumerate(system.states)}
    gains = (zip(group.states, gains_from(group.rates, group.states), strict=True) for group in system.groups())
    return sorted(place[state] for group in gains for state, does in group if does)


class Integrator:
    def __init__(self, system: System, integrands: tuple[Node, ...], peaks: tuple[Node, ...], exact_path: bool) -> None:
        self.system, self.integrands, self.peaks = system, len(integrands), len(peaks)
        found = find_switches([*system.rates, *integrands, *peaks], system.states, exact_path)
        self.fragile = np.array(_fragile(system) if exact_path else [], np.intp)
        n = len(system.states) + len(integrands)
        watched = [*found.roots[n:], *found.margins]
        # Integrating the waves in a watched expression makes the steps short enough to follow them.
        waves = [apply("or_zero", node) for node in walk(watched) if node.op in ("sin", "cos")]
        self.rates = [*found.roots[:n], *waves] or [ZERO]
        self.states = [*system.symbols, *(symbol(f"#integral{i}") for i in range(len(system.states), len(self.rates)))]
        self.slopes = [symbol(f"#slope{i}") for i in range(len(self.states))]
        changes = derivative(watched, {TIME: ONE, **dict(zip(self.states, self.slopes, strict=True))})
        self.watch = [node for pair in zip(watched, changes, strict=True) for node in pair]
        self.switches, self.conditions = found.times, len(found.margins)
        # A switch may set off a burst that is over before a long step takes its first look.
        self.bursts = "t" in names_in(node for node in walk([*self.rates, *watched]) if node.op == "exp")
        self.forced = "t" in names_in([*self.rates, *watched])

    @cached_property
    def _explicit(self) -> tuple[_Program, Array, Array]:
        program = _Program([self.rates, [], self.watch, self.switches], [*self.states, *self.slopes])
        return program, np.empty((0, 0), np.intp), np.empty((0, 0), bool)

    @cached_property
    def _implicit(self) -> tuple[_Program, Array, Array]:
        n = len(self.states)
        distinct, entries = {ZERO: 0}, np.zeros((n, n + 1), np.intp)
        for i, row in enumerate(jacobian(self.rates, [*self.states, TIME])):
            for j, entry in row.items():
                # An infinite slope, as of sqrt(x) at 0, is left out; the error test still guards the step.
                entries[i, j] = distinct.setdefault(apply("or_zero", entry), len(distinct))
        filled = (entries[:, :n] > 0) | np.eye(n, dtype=bool)
        for k in range(n):
            filled[k + 1 :, k + 1 :] |= np.outer(filled[k + 1 :, k], filled[k, k + 1 :])
        program = _Program([self.rates, list(distinct), self.watch, self.switches], [*self.states, *self.slopes])
        return program, entries, filled

    def solve(
        self,
        values: Values,
        initial: Array,
        start: float,
        end: Array | float,
        solver: Solver,
        times: Array = _NO_TIMES,
        recorded: Sequence[str] = (),
    ) -> Solution:
        """From `initial`, shape (states, samples). `times` is (1 or samples, times), rising along each row."""
        (own, rows), n = initial.shape, len(self.states)
        closed = np.concatenate(
            [times if recorded else _NO_TIMES, np.full((len(times) if recorded else 1, 1), np.inf)], 1
        )
        batch = workspace.Batch(
            rows=np.arange(rows),
            initial=np.ascontiguousarray(np.concatenate([initial, np.zeros((n - own, rows))])),
            constants=None,
            end=np.full(rows, end, float),
            times=np.ascontiguousarray(closed),
            recorded=np.array([self.system.states.index(state) for state in recorded], np.intp),
            series=np.empty((len(recorded), rows, times.shape[1])),
            final=np.empty((n, rows)),
            peaks=np.empty((2 * self.peaks, rows)),
            status=np.zeros(rows, CODE),
            fragile=self.fragile,
            entries=None,
            filled=None,
        )
        self._attempt(batch, values, start, solver)
        # An infection that fell below atol and came back did so at the wrong time. Follow it all the way down.
        if len(deep := np.flatnonzero(batch.status & FAILURE == Status.REGROWN)):
            patient = solver.model_copy(update={"max_steps": 10 * solver.max_steps})
            self._attempt(batch._replace(rows=deep), values, start, patient, _LEAST_ATOL)
            # A state whose rate is only rounding noise near 0 cannot be followed so, and needs no following.
            if len(noisy := deep[batch.status[deep] & FAILURE == Status.STEP_TOO_SMALL]):
                self._attempt(batch._replace(rows=noisy), values, start, solver, solver.atol)
        integrals, peaks = batch.final[own : own + self.integrands], batch.peaks.reshape(self.peaks, 2, rows)
        return Solution(batch.series, batch.final[:own], integrals, peaks, batch.status)

    def _attempt(self, batch: workspace.Batch, values: Values, start: float, solver: Solver, least: float = 0) -> None:
        """With `least`, that is the atol of fragile states. Without, a sample stops if one of them grows back."""
        self._run(batch, values, start, solver, least, solver.method == "stiff")
        if solver.method != "auto":
            return
        failure = batch.status[batch.rows] & FAILURE
        if len(hard := batch.rows[(failure == Status.STIFF) | (failure == Status.OUT_OF_STEPS)]):
            self._run(batch._replace(rows=hard), values, start, solver, least, True)
        # A condition that chatters looks like stiffness, and the explicit method copes with it better.
        again = batch.status[batch.rows] & FAILURE
        back = batch.rows[(failure == Status.STIFF) & (again > 0) & (again != Status.REGROWN)]
        if self.conditions and len(back):
            explicit = solver.model_copy(update={"method": "explicit"})
            self._run(batch._replace(rows=back), values, start, explicit, least, False)

    def _run(
        self, batch: workspace.Batch, values: Values, start: float, solver: Solver, least: float, implicit: bool
    ) -> None:
        with _LOCK:
            program, entries, filled = self._implicit if implicit else self._explicit
        table = np.asarray(values.get(TABLE, [0.0]), float)
        table = np.concatenate([[len(table)], table])
        n, may_switch = len(self.states), solver.method == "auto" and not implicit
        task = workspace.Task(
            **dict(zip(("rates", "jacobian", "watch", "switches"), program.addresses, strict=True)),
            table=table[1:].ctypes.data,
            memory=0,
            states=n,
            own_states=len(self.system.states),
            constants=len(program.constants),
            peaks=self.peaks,
            conditions=self.conditions,
            results=program.results,
            switch_count=len(self.switches),
            implicit=implicit,
            start=float(start),
            rtol=solver.rtol,
            atol=solver.atol,
            trough=0.0 if least else max(solver.noise, 0.01 * solver.atol / solver.rtol),
            least_atol=least or solver.atol,
            # While nothing moves, steps would grow past a smooth burst of forcing.
            longest_step=float(batch.end.max() - start) / 50 if self.forced else math.inf,
            after_switch=1e-5 * float(batch.end.max() - start) if self.bursts else math.inf,
            max_steps=float(solver.max_steps),
            # What starting again with the implicit method costs, in explicit steps.
            stiff_steps=min(1000.0 * max(1, n / 10), solver.max_steps / 2) if may_switch else math.inf,
        )
        memory = np.ones(workspace.rows_needed(task) * LANES + 8)
        constants = evaluate_rows(program.constants, values, len(batch.status))
        aligned = memory.ctypes.data + -memory.ctypes.data % 64
        integrate(task._replace(memory=aligned), batch._replace(constants=constants, entries=entries, filled=filled))


_cached = lru_cache(maxsize=64)(Integrator)


def integrator(
    system: System, integrands: Sequence[Node] = (), peaks: Sequence[Node] = (), exact_path: bool = True
) -> Integrator:
    """The integrator of `system`, with the integrals of `integrands` and the largest values of `peaks`.

    Without `exact_path` it leaves troughs and kinks to the error control, for when only the destination matters.
    """
    with _LOCK:
        return _cached(system, tuple(integrands), tuple(peaks), exact_path)
