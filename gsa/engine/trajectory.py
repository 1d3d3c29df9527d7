"""One integration, and the series and reductions that are read from it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gsa.engine.integrator import integrator
from gsa.engine.outputs import Reduction
from gsa.engine.peaks import FROM_PEAKS, Peak, read_peak, watched
from gsa.engine.resolution import magnifiers
from gsa.engine.settings import Solver, Time
from gsa.engine.signs import Context
from gsa.engine.status import BELOW_NOISE, CODE, FAILURE, Status, mark
from gsa.model.equations import System
from gsa.model.graph import Array, Node, names_in, names_of
from gsa.model.numeric import Values, evaluate, evaluate_rows


class Trajectory:
    """The part of `model` that is needed for the `reductions` and for the expressions `series`, solved in `rows`."""

    def __init__(
        self,
        model: System,
        time: Time,
        solver: Solver,
        values: Values,
        rows: int,
        reductions: Sequence[Reduction],
        series: Sequence[Node],
        series_times: Array,
    ) -> None:
        self.time = time
        self.values = values
        self.rows = rows
        self._series = tuple(series)

        outputs = (*series, *(reduction.args[0] for reduction in reductions))
        integrands = dict.fromkeys(r.args[0] for r in reductions if r.op in ("integral", "mean"))
        peaks = dict.fromkeys(watched(r) for r in reductions if r.op in FROM_PEAKS)
        self.system = model.behind(outputs)
        self.integrator = integrator(self.system, list(integrands), list(peaks))

        # States are recorded at the times of the series, which all samples share, and then at those of each at().
        self.states_in_series = [name for name in names_in(series) if name in model.rate]
        self._shared_times = series_times if self.states_in_series else np.empty(0)
        self._ats = [reduction for reduction in reductions if reduction.op == "at"]
        self._at_times = evaluate_rows([at.args[1] for at in self._ats], values, rows)
        wanted = {*self.states_in_series, *names_in(at.args[0] for at in self._ats)}
        recorded = [name for name in self.system.states if name in wanted]

        times, order = self._sorted_times()
        initial = evaluate_rows(self.system.initial, values, rows)
        context = Context(model, outputs)
        self.solution = self.integrator.solve(values, initial, time.start, time.end, solver, times, recorded, context)

        records = self.solution.series
        records[:, (self.solution.status & FAILURE) != 0] = np.nan  # their later times were never written
        if order is not None:
            records = np.take_along_axis(records, np.argsort(order, axis=1)[None], axis=2)
        self._records = dict(zip(recorded, records, strict=True))
        self._final = dict(zip(self.system.states, self.solution.final, strict=True))

    def _sorted_times(self) -> tuple[Array, Array | None]:
        """The times to record, rising along each row; and the order that sorted them, if any was needed."""
        if not self._ats:
            return self._shared_times[None], None
        shared = np.broadcast_to(self._shared_times, (self.rows, len(self._shared_times)))
        at_times = np.clip(np.nan_to_num(self._at_times.T), self.time.start, self.time.end)
        times = np.concatenate([shared, at_times], axis=1)
        order = np.argsort(times, axis=1, kind="stable")
        return np.take_along_axis(times, order, axis=1), order

    def series(self, state: str) -> tuple[Array, Array]:
        """One of `states_in_series`, shape (samples, times), and its status."""
        series = self._records[state][:, : len(self._shared_times)]
        after_start = series[:, 1:]  # the initial value has no error
        return series, self.solution.status | _zero_below(after_start, self._noise(state, self._series))

    def reduce(self, reduction: Reduction) -> tuple[Any, Array]:
        """The value and the status of one of the reductions."""
        x = reduction.args[0]
        status = self.solution.status.copy()
        if reduction.op == "integral":
            value = self._integral(x)
        elif reduction.op == "mean":
            value = self._integral(x) / self.time.span
        elif reduction.op == "final":
            value = self._value_at(x, self._final, self.time.end, status)
        elif reduction.op == "at":
            value = self._at(reduction, status)
        else:
            value = read_peak(reduction, self._peak(reduction), self.values, self.time.start, self.time.end, status)
        return value, status

    def _integral(self, integrand: Node) -> Array:
        return self.solution.integrals[self.integrator.integrands.index(integrand)]

    def _at(self, reduction: Reduction, status: Array) -> Any:
        i = self._ats.index(reduction)
        t = self._at_times[i]
        states = {name: record[:, len(self._shared_times) + i] for name, record in self._records.items()}
        value = self._value_at(reduction.args[0], states, t, status)

        is_inside = (t >= self.time.start) & (t <= self.time.end)
        mark(status, ~is_inside, Status.OUTSIDE_HORIZON)
        return value

    def _value_at(self, x: Node, states: dict[str, Array], t: Any, status: Array) -> Any:
        used = {name: states[name].copy() for name in names_of(x) if name in states}
        for name, amounts in used.items():
            status |= _zero_below(amounts[:, None], self._noise(name, (x,)))
        return evaluate([x], {**self.values, **used, "t": t})[0]

    def _noise(self, state: str, expressions: tuple[Node, ...]) -> Array:
        is_magnified = bool(magnifiers(self.system, expressions))
        return self.solution.noise(self.system.states.index(state), is_magnified)

    def _peak(self, reduction: Reduction) -> Peak:
        x = watched(reduction)
        peak = self.solution.peaks[self.integrator.peaks.index(x)]
        return self._with_ends(x, peak) if reduction.op == "first_time" else peak

    def _with_ends(self, condition: Node, peak: Peak) -> Peak:
        """The solver decides conditions on t within its steps, and so misses one that holds only at an end."""
        start, end = self.time.start, self.time.end
        initial = dict(zip(self.system.states, evaluate(self.system.initial, self.values), strict=True))
        holds_at_start = evaluate([condition], {**self.values, **initial, "t": start})[0] == 1
        holds_at_end = evaluate([condition], {**self.values, **self._final, "t": end})[0] == 1
        holds_only_at_end = holds_at_end & (peak.height == 0)

        height = np.where(holds_at_start | holds_only_at_end, 1.0, peak.height)
        when = np.where(holds_at_start, start, np.where(holds_only_at_end, end, peak.when))
        return peak._replace(height=height, when=when)


def _zero_below(amounts: Array, noise: Array) -> Array:
    """Set to 0, in place, what the solver cannot tell from 0, so that such runs tie. Returns each row's remark."""
    remarks = np.zeros(len(amounts), CODE)
    if amounts.min() >= noise.max():
        return remarks
    is_noise = (np.abs(amounts) < noise[:, None]) & (amounts != 0)
    amounts[is_noise] = 0.0
    remarks[is_noise.any(axis=1)] = BELOW_NOISE
    return remarks
