"""One integration, and the series and reductions that are read from it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gsa.engine.integrator import integrator
from gsa.engine.outputs import Reduction
from gsa.engine.peaks import FROM_PEAKS, Peak, read_peak, watched
from gsa.engine.resolution import magnifiers
from gsa.engine.settings import Solver, Time
from gsa.engine.signs import Context
from gsa.engine.status import BELOW_NOISE, CODE, FAILURE, Status, mark
from gsa.engine.totals import Totals
from gsa.model.equations import System
from gsa.model.graph import Array, Node, names_in, names_of, number, symbol
from gsa.model.numeric import Values, evaluate, evaluate_rows

_LAG_TIGHTENING = 1e3  # a window is then the difference of two totals, each with an error in proportion to itself
_SAME_HEIGHT = 1e-9  # NumPy and the compiled code round differently
_WINDOW_ROUNDING = 1e-14  # of the total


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

        totals = Totals(model, time)
        self.series_roots = tuple(totals.at_given_times(series))
        self._reductions = {reduction.name: _without_totals(reduction, totals) for reduction in reductions}
        self._windows = totals.windows
        reductions = list(self._reductions.values())
        if totals.lagged:
            solver = solver.tightened(_LAG_TIGHTENING)

        in_windows = [symbol(window.total) for window in self._windows.values()]
        outputs = (*self.series_roots, *(reduction.args[0] for reduction in reductions), *in_windows)
        integrands = dict.fromkeys(r.args[0] for r in reductions if r.op in ("integral", "mean"))
        peaks = dict.fromkeys(watched(r) for r in reductions if r.op in FROM_PEAKS)
        self.system = totals.system.behind(outputs)
        self.integrator = integrator(self.system, list(integrands), list(peaks))

        # States are recorded at the times of the series, which all samples share, and then at those of each at().
        in_series = names_in(self.series_roots)
        self.states_in_series = [name for name in in_series if name in self.system.rate or name in self._windows]
        self._shared_times = series_times if self.states_in_series else np.empty(0)
        self._ats = [reduction for reduction in reductions if reduction.op == "at"]
        self._at_times = evaluate_rows([at.args[1] for at in self._ats], values, rows)
        wanted = {*in_series, *names_in([*(at.args[0] for at in self._ats), *in_windows])}
        recorded = [name for name in self.system.states if name in wanted]

        times, order = self._sorted_times()
        initial = evaluate_rows(self.system.initial, values, rows)
        context = Context(totals.system, outputs)
        self.solution = self.integrator.solve(values, initial, time.start, time.end, solver, times, recorded, context)

        records = self.solution.series
        records[:, (self.solution.status & FAILURE) != 0] = np.nan  # their later times were never written
        if order is not None:
            records = np.take_along_axis(records, np.argsort(order, axis=1)[None], axis=2)
        self._records = self._with_windows(dict(zip(recorded, records, strict=True)))
        self._final = dict(zip(self.system.states, self.solution.final, strict=True))

    @cached_property
    def _lengths(self) -> dict[Node, Array]:
        """Of the windows, each as a column. One that is negative is undefined."""
        nodes = list(dict.fromkeys(window.length for window in self._windows.values()))
        lengths = (np.reshape(length, (-1, 1)) for length in evaluate(nodes, self.values))
        return {node: np.where(length >= 0, length, np.nan) for node, length in zip(nodes, lengths, strict=True)}

    def _sorted_times(self) -> tuple[Array, Array | None]:
        """The times to record, rising along each row; and the order that sorted them, if any was needed.

        Before they are sorted, the times come once as they are, and once more for the start of each window.
        """
        times = self._shared_times[None]
        if not (self._ats or self._windows):
            return times, None
        if self._ats:
            times = np.concatenate([np.broadcast_to(times, (self.rows, times.shape[1])), self._at_times.T], axis=1)
        times = np.concatenate(np.broadcast_arrays(times, *(times - length for length in self._lengths.values())), 1)
        times = np.clip(np.nan_to_num(times), self.time.start, self.time.end)
        order = np.argsort(times, axis=1, kind="stable")
        return np.take_along_axis(times, order, axis=1), order

    def _with_windows(self, records: dict[str, Array]) -> dict[str, Array]:
        for name, window in self._windows.items():
            now, *earlier = np.split(records[window.total], 1 + len(self._lengths), axis=1)
            change = now - earlier[list(self._lengths).index(window.length)] + 0 * self._lengths[window.length]
            records[name] = np.where(np.abs(change) < _WINDOW_ROUNDING * np.abs(now), 0.0, change)
        return records

    def series(self, state: str) -> tuple[Array, Array]:
        """One of `states_in_series`, shape (samples, times), and its status."""
        series = self._records[state][:, : len(self._shared_times)]
        after_start = series[:, 1:]  # the initial value has no error
        return series, self.solution.status | _zero_below(after_start, self._noise(state, self.series_roots))

    def reduce(self, reduction: Reduction) -> tuple[Any, Array]:
        """The value and the status of one of the reductions."""
        reduction = self._reductions[reduction.name]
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
        if state in self._windows:
            state = self._windows[state].total
        return self.solution.noise(self.system.states.index(state), is_magnified)

    def _peak(self, reduction: Reduction) -> Peak:
        x = watched(reduction)
        peak = self.solution.peaks[self.integrator.peaks.index(x)]
        if reduction.op == "first_time":
            return self._holding_at_ends(x, peak)
        return self._jumping_at_ends(x, peak) if self.integrator.augmented.switch_times else peak

    def _at_ends(self, x: Node) -> tuple[Any, Any]:
        """The solver decides conditions on t within its steps, and so misses one that holds only at an end."""
        initial = dict(zip(self.system.states, evaluate(self.system.initial, self.values), strict=True))
        ends = ((initial, self.time.start), (self._final, self.time.end))
        first, last = (evaluate([x], {**self.values, **states, "t": t})[0] for states, t in ends)
        return first, last

    def _holding_at_ends(self, condition: Node, peak: Peak) -> Peak:
        first, last = self._at_ends(condition)
        holds_only_at_end = (last == 1) & (peak.height == 0)
        height = np.where((first == 1) | holds_only_at_end, 1.0, peak.height)
        when = np.where(first == 1, self.time.start, np.where(holds_only_at_end, self.time.end, peak.when))
        return peak._replace(height=height, when=when)

    def _jumping_at_ends(self, x: Node, peak: Peak) -> Peak:
        for value, t in zip(self._at_ends(x), (self.time.start, self.time.end), strict=True):
            is_higher = value - peak.height > _SAME_HEIGHT * np.abs(value)
            peak = Peak(*(np.where(is_higher, new, old) for new, old in zip((value, t, 0.0), peak, strict=True)))
        return peak


def _without_totals(reduction: Reduction, totals: Totals) -> Reduction:
    x, *others = reduction.args
    if reduction.op not in ("at", "final"):
        return reduction._replace(args=(totals.at_all_times(x), *others))
    (recorded,) = totals.at_given_times([x])
    if reduction.op == "final" and not totals.windows.keys().isdisjoint(names_of(recorded)):
        return Reduction(reduction.name, "at", (recorded, number(totals.time.end)))
    return reduction._replace(args=(recorded, *others))


def _zero_below(amounts: Array, noise: Array) -> Array:
    """Set to 0, in place, what the solver cannot tell from 0, so that such runs tie. Returns each row's remark."""
    remarks = np.zeros(len(amounts), CODE)
    if amounts.min() >= noise.max():
        return remarks
    is_noise = (np.abs(amounts) < noise[:, None]) & (amounts != 0)
    amounts[is_noise] = 0.0
    remarks[is_noise.any(axis=1)] = BELOW_NOISE
    return remarks
