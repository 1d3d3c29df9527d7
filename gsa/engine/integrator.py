"""A system made ready for the compiled solver, and solved for rows of parameter values."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from gsa.engine.attempts import LEAST_ATOL, Attempts
from gsa.engine.peaks import Peak
from gsa.engine.program import Program
from gsa.engine.resolution import Resolution, magnifiers
from gsa.engine.settings import Solver
from gsa.engine.signs import Context, below_zero, wrongly_negative
from gsa.engine.solver import NOISE, workspace
from gsa.engine.solver.driver import integrate
from gsa.engine.solver.lanes import LANES
from gsa.engine.status import CODE, WENT_NEGATIVE
from gsa.engine.switches import PHASE, find_switches
from gsa.engine.tolerances import Tolerances, trough_depth
from gsa.model.calculus import derivative, gains_from, jacobian, with_bases_clamped
from gsa.model.equations import System
from gsa.model.graph import ONE, TIME, ZERO, Array, Node, apply, names_in, symbol, total, walk
from gsa.model.numeric import TABLE, Values, evaluate_rows

_LOCK = threading.RLock()
_NO_TIMES = np.empty((1, 0))
_POLE_TIGHTENING = 1e6  # of rtol. A step can miss a pole that lies within about rtol of the state's size.


@dataclass
class Solution:
    """Arrays by sample. Where `status` has a failure, they describe the solution up to `reached`."""

    series: Array  # (recorded, samples, times)
    final: Array  # (states, samples)
    integrals: Array  # (integrands, samples)
    peaks: list[Peak]
    status: Array
    reached: Array
    steps: Array
    lowest: Array  # (states, samples)
    highest: Array  # (states, samples)
    noise: Array  # (states, samples): less than this cannot be told from 0
    least_noise: Array  # the same, but lower where states were followed down for a condition or a ratio
    negative: Array  # (states, samples): whether it went below 0, and is not meant to

    @property
    def sizes(self) -> Array:
        return np.maximum(self.highest, -self.lowest)


def _fragile(system: System) -> list[int]:
    """The states that gain from themselves, directly or through others, as infections do."""
    place = {state: i for i, state in enumerate(system.states)}
    gains = (zip(group.states, gains_from(group.rates, group.states), strict=True) for group in system.groups())
    return sorted(place[state] for group in gains for state, does in group if does)


class Integrator:
    def __init__(self, system: System, integrands: tuple[Node, ...], peaks: tuple[Node, ...], exact_path: bool) -> None:
        self.system, self.integrands, self.peaks, self.exact_path = system, integrands, peaks, exact_path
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
        self.atol = [symbol(f"#atol{i}") for i in range(len(self.states))]
        self.watch += [
            total(apply("or_zero", apply("abs", slope)) * self.atol[i] for i, slope in slopes.items())
            for slopes in jacobian(found.margins, self.states)
        ]
        self.switches, self.conditions = found.times, len(found.margins)
        # A switch may set off a burst that is over before a long step takes its first look.
        self.bursts = "t" in names_in(node for node in walk([*self.rates, *watched]) if node.op == "exp")
        self.forced = "t" in names_in([*self.rates, *watched])

    @cached_property
    def _explicit(self) -> tuple[Program, Array, Array]:
        program = Program([self.rates, [], self.watch, self.switches], [*self.states, *self.slopes], self.atol)
        return program, np.empty((0, 0), np.intp), np.empty((0, 0), bool)

    @cached_property
    def _implicit(self) -> tuple[Program, Array, Array]:
        n = len(self.states)
        distinct, entries = {ZERO: 0}, np.zeros((n, n + 1), np.intp)
        for i, row in enumerate(jacobian(self.rates, [*self.states, TIME])):
            for j, entry in row.items():
                # An infinite slope, as of sqrt(x) at 0, is left out; the error test still guards the step.
                entries[i, j] = distinct.setdefault(apply("or_zero", entry), len(distinct))
        filled = (entries[:, :n] > 0) | np.eye(n, dtype=bool)
        for k in range(n):
            filled[k + 1 :, k + 1 :] |= np.outer(filled[k + 1 :, k], filled[k, k + 1 :])
        program = Program(
            [self.rates, list(distinct), self.watch, self.switches], [*self.states, *self.slopes], self.atol
        )
        return program, entries, filled

    @cached_property
    def clamped(self) -> tuple["Integrator", list[int]]:
        """The same with max(y, 0) for each state y under a root or a fractional power; and those states."""
        n, system = len(self.system.states), self.system
        roots, clamped = with_bases_clamped([*system.rates, *self.integrands, *self.peaks], system.symbols)
        first_peak = n + len(self.integrands)
        twin = integrator(
            replace(system, rates=tuple(roots[:n])), roots[n:first_peak], roots[first_peak:], self.exact_path
        )
        return twin, [system.symbols.index(state) for state in clamped]

    def solve(
        self,
        values: Values,
        initial: Array,
        start: float,
        end: Array | float,
        solver: Solver,
        times: Array = _NO_TIMES,
        recorded: Sequence[str] = (),
        context: Context | None = None,
        sizes: Array | None = None,
    ) -> Solution:
        """From `initial`, shape (states, samples). `times` is (1 or samples, times), rising along each row.

        `outputs` are the expressions of the states that the caller will use, by default the states themselves.
        `sizes` are how large the states have been, if `initial` continues an earlier solution.
        """
        outputs = context.outputs if context else None
        (own, rows), n = initial.shape, len(self.states)
        start_values = np.ascontiguousarray(np.concatenate([initial, np.zeros((n - own, rows))]))
        all_sizes = np.abs(start_values)
        if sizes is not None:
            all_sizes[:own] = sizes
        ends = np.full(rows, end, float)
        rates, at_start = dict(zip(self.states, self.rates, strict=True)), {**values, "t": start, PHASE.name: start}
        unread = set() if outputs is None else self._only_factors.difference(names_in(outputs))
        indirect = np.array([state.name in unread for state in self.states])
        with np.errstate(all="ignore"):
            tolerances = Tolerances(rates, at_start, start_values, all_sizes, ends - start, solver, indirect)
            batch = self._batch(start_values, tolerances.atol, ends, times, recorded)
            attempts = Attempts(self, values, start)
            critical = {} if outputs is None else magnifiers(self.system, outputs)
            noise = np.empty((own, rows))
            least_noise = np.empty((own, rows))

            def attempt(part: workspace.Batch, solver: Solver) -> Array:
                attempts.to_scale(part, solver, tolerances)
                noise[:] = NOISE * batch.atol[:own]
                least_noise[:, part.rows] = noise[:, part.rows]
                if critical:
                    resolution = Resolution(self.system, critical, {**values, "t": ends})
                    followed = attempts.to_resolve(part, solver, resolution)
                    least_noise[np.ix_(resolution.states, followed)] = NOISE * LEAST_ATOL
                return self._wrongly_negative(batch, context or Context(self.system, ()), values, start, solver)

            negative = attempt(batch, solver)
            # x/(K + x) is almost constant on both sides of its pole, so a long step can cross it with a small error.
            if self.exact_path and len(crossed := np.flatnonzero(negative[self._in_divisors].any(axis=0))):
                tight = attempt(batch._replace(rows=crossed), solver.tightened(_POLE_TIGHTENING))
                negative[:, crossed] = tight[:, crossed]

            lowest, highest = batch.lowest[:own], batch.highest[:own]
            batch.status[negative.any(axis=0)] |= WENT_NEGATIVE
        return Solution(
            series=batch.series,
            final=batch.final[:own],
            integrals=batch.final[own : own + len(self.integrands)],
            peaks=[Peak(*peak) for peak in batch.peaks.reshape(len(self.peaks), 3, rows)],
            status=batch.status,
            reached=batch.reached,
            steps=batch.steps,
            lowest=lowest,
            highest=highest,
            noise=noise,
            least_noise=least_noise,
            negative=negative,
        )

    def _wrongly_negative(
        self, batch: workspace.Batch, context: Context, values: Values, start: float, solver: Solver
    ) -> Array:
        n = len(self.system.states)
        negative = batch.lowest[:n] < 0
        if not negative.any():
            return negative
        negative = below_zero(batch.lowest[:n], batch.highest[:n], batch.atol[:n], solver.rtol)
        return wrongly_negative(self.system, context, values, batch.initial[:n], negative, (start, batch.end.max()))

    @cached_property
    def _in_divisors(self) -> Array:
        """Whether each state is in a divisor of the rates."""
        divisors = [node.args[1] for node in walk(self.system.rates) if node.op == "div"]
        return np.isin(self.system.states, names_in(divisors))

    @cached_property
    def _only_factors(self) -> set[str]:
        """The states whose effect on others fades as they do. A divisor, a function or a switch can magnify a trace."""
        if self.switches or self.conditions:
            return set()
        inside: list[Node] = []
        for node in walk(self.rates):
            if node.op not in ("add", "sub", "neg", "mul") and not (node.op == "pow" and node.args[1].value >= 1):
                inside += node.args[1:] if node.op == "div" else node.args
        return self.system.rate.keys() - set(names_in(inside))

    def _batch(self, initial: Array, atol: Array, end: Array, times: Array, recorded: Sequence[str]) -> workspace.Batch:
        n, rows = initial.shape
        due = times if recorded else _NO_TIMES
        return workspace.Batch(
            rows=np.arange(rows),
            initial=initial,
            atol=atol,
            constants=None,
            end=end,
            times=np.ascontiguousarray(np.concatenate([due, np.full((len(due), 1), np.inf)], axis=1)),
            recorded=np.array([self.system.states.index(state) for state in recorded], np.intp),
            series=np.empty((len(recorded), rows, times.shape[1])),
            final=np.empty((n, rows)),
            lowest=np.empty((n, rows)),
            highest=np.empty((n, rows)),
            peaks=np.empty((3 * len(self.peaks), rows)),
            reached=np.empty(rows),
            steps=np.zeros(rows),
            status=np.zeros(rows, CODE),
            fragile=self.fragile,
            entries=None,
            filled=None,
        )

    def run(
        self, batch: workspace.Batch, values: Values, start: float, solver: Solver, least: float, implicit: bool
    ) -> None:
        """One pass of the compiled solver. With `least`, that caps the atol of fragile states."""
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
            constants=len(program.constants),
            peaks=len(self.peaks),
            conditions=self.conditions,
            results=program.results,
            switch_count=len(self.switches),
            implicit=implicit,
            start=float(start),
            rtol=solver.rtol,
            trough=0.0 if least else trough_depth(solver),
            least_atol=float(least),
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
