"""A system solved for rows of parameter values, with integrals and peaks along the way."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gsa.engine.attempts import DEEP_ATOL, Attempts
from gsa.engine.augmented import AugmentedSystem
from gsa.engine.peaks import Peak
from gsa.engine.resolution import Resolution, magnifiers
from gsa.engine.settings import Solver
from gsa.engine.signs import Context, below_zero, wrongly_negative
from gsa.engine.solver import NOISE
from gsa.engine.solver.workspace import PEAK_RESULTS, Batch, Events
from gsa.engine.status import CODE, WENT_NEGATIVE
from gsa.engine.switches import PHASE
from gsa.engine.tolerances import Tolerances
from gsa.model.calculus import gains_from
from gsa.model.equations import System
from gsa.model.graph import Array, Node, names_in, walk
from gsa.model.numeric import Values, evaluate_rows

_POLE_TIGHTENING = 1e6  # of rtol. A step can miss a pole that lies within about rtol of the state's size.
_POLE_RTOL = 1e-11  # at or below this, rounding leaves too little to gain by tightening
_NO_TIMES = np.empty((1, 0))
_LOCK = threading.Lock()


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
    atol: Array  # (states, samples)
    deep: Array  # (states, samples): whether it was followed below its atol, for a condition or a ratio
    negative: Array  # (states, samples): whether it went below 0, and is not meant to
    events: Events | None

    @property
    def sizes(self) -> Array:
        return np.maximum(self.highest, -self.lowest)

    def noise(self, state: int, is_magnified: bool) -> Array:
        """The amount of a state that cannot be told from 0. It can be less for a condition or a ratio."""
        atol = self.atol[state]
        return NOISE * (np.where(self.deep[state], DEEP_ATOL, atol) if is_magnified else atol)


class Integrator:
    def __init__(self, system: System, integrands: tuple[Node, ...], peaks: tuple[Node, ...], exact_path: bool) -> None:
        self.system = system
        self.integrands = integrands
        self.peaks = peaks
        self.exact_path = exact_path
        self.augmented = AugmentedSystem(system, integrands, peaks, kinks=exact_path)
        self.may_regrow = np.array(_self_amplifying(system) if exact_path else [], np.intp)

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

        Without a `context`, the system is the whole model and each state is an output. `sizes` are how large the
        states have been, if `initial` continues an earlier solution.
        """
        context = context or Context(self.system, tuple(self.system.symbols))
        batch = self._batch(initial, end, times, recorded)
        events = self.augmented.events.for_batch(values, initial, start, batch.end)

        with np.errstate(all="ignore"):
            tolerances = self._tolerances(batch, values, start, solver, context, sizes)
            batch = batch._replace(atol=tolerances.atol)
            attempts = Attempts(self.augmented, values, start, np.inf if np.ndim(end) else float(end), events)
            operations = magnifiers(self.system, context.outputs) if self.exact_path else {}
            deep = np.zeros(initial.shape, bool)

            def solve_rows(part: Batch, solver: Solver) -> Array:
                """Returns which states are wrongly negative, in the whole batch."""
                attempts.with_scaled_atol(part, solver, tolerances)
                if operations:
                    resolution = Resolution(self.system, operations, {**values, "t": batch.end})
                    followed = attempts.below_atol(part, solver, resolution)
                    deep[:, part.rows] = False
                    deep[np.ix_(resolution.states, followed)] = True
                return self._wrongly_negative(batch, values, start, solver, context)

            negative = solve_rows(batch, solver)
            if negative.any():
                rows = self._may_have_crossed_pole(batch, values, start, negative)
                if len(rows) and self.exact_path and solver.rtol > _POLE_RTOL:
                    again = solve_rows(batch._replace(rows=rows), solver.tightened(_POLE_TIGHTENING))
                    negative[:, rows] = again[:, rows]
                batch.status[negative.any(axis=0)] |= WENT_NEGATIVE
        return self._solution(batch, deep, negative, events)

    def _batch(self, initial: Array, end: Array | float, times: Array, recorded: Sequence[str]) -> Batch:
        n = len(self.augmented.states)
        samples = initial.shape[1]
        with_integrals = np.zeros((n, samples))
        with_integrals[: len(initial)] = initial

        due = times if recorded else _NO_TIMES
        never = np.full((len(due), 1), np.inf)
        return Batch(
            rows=np.arange(samples),
            initial=with_integrals,
            atol=None,
            constants=None,
            end=np.full(samples, end, float),
            times=np.ascontiguousarray(np.concatenate([due, never], axis=1)),
            recorded=np.array([self.system.states.index(state) for state in recorded], np.intp),
            series=np.empty((len(recorded), samples, times.shape[1])),
            final=np.empty((n, samples)),
            lowest=np.empty((n, samples)),
            highest=np.empty((n, samples)),
            peaks=np.empty((PEAK_RESULTS * len(self.peaks), samples)),
            reached=np.empty(samples),
            steps=np.zeros(samples),
            status=np.zeros(samples, CODE),
            followed=self.may_regrow,
        )

    def _tolerances(
        self, batch: Batch, values: Values, start: float, solver: Solver, context: Context, sizes: Array | None
    ) -> Tolerances:
        all_sizes = np.abs(batch.initial)
        if sizes is not None:
            all_sizes[: len(sizes)] = sizes

        states = self.augmented.states
        rates = dict(zip(states, self.augmented.rates, strict=True))
        at_start = {**values, "t": start, PHASE.name: start}
        in_no_output = self._plain_factors.difference(names_in(context.outputs))
        indirect = np.array([state.name in in_no_output for state in states])
        return Tolerances(rates, at_start, batch.initial, all_sizes, batch.end - start, solver, indirect)

    @cached_property
    def _plain_factors(self) -> set[str]:
        """The states whose effect on others fades as they do. A divisor, a function or a switch can magnify a trace."""
        if self.augmented.switch_times or self.augmented.margins or self.system.events:
            return set()

        magnified: list[Node] = []
        for node in walk(self.augmented.rates):
            is_polynomial = node.op in ("add", "sub", "neg", "mul", "dot") or (
                node.op == "pow" and node.args[1].value >= 1
            )
            if node.op == "div":
                magnified.append(node.args[1])
            elif not is_polynomial:
                magnified += node.args
        return self.system.rate.keys() - set(names_in(magnified))

    def _wrongly_negative(self, batch: Batch, values: Values, start: float, solver: Solver, context: Context) -> Array:
        n = len(self.system.states)
        negative = batch.lowest[:n] < 0
        if not negative.any():
            return negative
        negative = below_zero(batch.lowest[:n], batch.highest[:n], batch.atol[:n], solver.rtol)
        return wrongly_negative(self.system, context, values, batch.initial[:n], negative, (start, batch.end.max()))

    def _may_have_crossed_pole(self, batch: Batch, values: Values, start: float, negative: Array) -> Array:
        """The rows with a negative state, in which a divisor is known to have changed sign.

        x/(K + x) is almost constant on both sides of its pole, so a long step can cross it and pass the error test.
        """
        divisors = [node.args[1] for node in walk(self.system.rates) if node.op == "div"]

        def signs_at(y: Array) -> Array:
            states = dict(zip(self.system.states, y, strict=False))
            return np.sign(evaluate_rows(divisors, {**values, **states, "t": start}, y.shape[1]))

        # Several states need not be at their lowest at the same time.
        has_one_state = np.array([len(self.system.rate.keys() & names_in([d])) == 1 for d in divisors], bool)
        later_signs = np.where(has_one_state[:, None], signs_at(batch.lowest), signs_at(batch.final))
        changes_sign = signs_at(batch.initial) * later_signs < 0
        return np.flatnonzero(changes_sign.any(axis=0) & negative.any(axis=0))

    def _solution(self, batch: Batch, deep: Array, negative: Array, events: Events | None) -> Solution:
        n = len(self.system.states)
        peaks = batch.peaks.reshape(len(self.peaks), PEAK_RESULTS, len(batch.status))
        return Solution(
            series=batch.series,
            final=batch.final[:n],
            integrals=batch.final[n : n + len(self.integrands)],
            peaks=[Peak(*peak) for peak in peaks],
            status=batch.status,
            reached=batch.reached,
            steps=batch.steps,
            lowest=batch.lowest[:n],
            highest=batch.highest[:n],
            atol=batch.atol[:n],
            deep=deep,
            negative=negative,
            events=events,
        )


def _self_amplifying(system: System) -> list[int]:
    """The states that gain from themselves, directly or through others, as infections do."""
    indices = []
    for group in system.groups():
        for state, gains in zip(group.states, gains_from(group.rates, group.states), strict=True):
            if gains:
                indices.append(system.states.index(state))
    return sorted(indices)


_cached = lru_cache(maxsize=64)(Integrator)


def integrator(
    system: System, integrands: Sequence[Node] = (), peaks: Sequence[Node] = (), exact_path: bool = True
) -> Integrator:
    """The integrator of `system`, with the integrals of `integrands` and the largest values of `peaks`.

    Without `exact_path` it leaves troughs, kinks and poles to the error control, for when only the destination matters.
    """
    with _LOCK:
        return _cached(system, tuple(integrands), tuple(peaks), exact_path)
