"""Reductions of a series that is known only at the study's times, as a Python model's is."""

import numpy as np

from gsa.engine.outputs import Reduction, over_time
from gsa.engine.peaks import Peak, read_peak, watched
from gsa.engine.totals import is_cumulative
from gsa.model.graph import COMPARISONS, Array, Node, apply, fold, substitute, symbol, walk
from gsa.model.numeric import Values, evaluate

_NOISE = 1e-5  # of a series' range: a function's own solver cannot be trusted to tell closer values apart
_JUST_AFTER = 1e-9  # of the interval between two times


def reduce_tabulated(reduction: Reduction, values: Values, series: Values, times: Array, status: Array) -> Array:
    """A reduction taken on the study's times, with straight lines between them."""
    node = watched(reduction)
    rows = len(status)
    x = np.broadcast_to(over_time([node], values, series, times)[0], (rows, len(times)))
    start, end = times[0], times[-1]

    with np.errstate(all="ignore"):
        if reduction.op == "integral":
            return np.trapezoid(x, times, axis=1)
        if reduction.op == "mean":
            return np.trapezoid(x, times, axis=1) / (end - start)
        if reduction.op == "final":
            return x[:, -1]
        if reduction.op == "at":
            at_times = np.broadcast_to(evaluate(reduction.args[1:], values)[0], rows)
            return np.array([np.interp(t, times, row, np.nan, np.nan) for t, row in zip(at_times, x, strict=True)])

        peak = _peak(x, times)
        if reduction.op == "first_time":
            at_a_point = np.where(peak.height == 0, np.inf, peak.when)
            when = np.minimum(at_a_point, _first_crossing(node, values, series, times, rows))
            peak = Peak(np.maximum(peak.height, when < np.inf), when, peak.flat)
        return read_peak(reduction, peak, values, start, end, status)


def with_totals(root: Node, values: Values, series: dict[str, Array], times: Array, rows: int) -> Node:
    """With a name, which is added to `series`, in place of each cumulative()."""

    def rule(node: Node, args: list[Node]) -> Node:
        if not is_cumulative(node):
            return apply(node.op, *args) if args else node
        x, length = (np.broadcast_to(each, (rows, len(times))) for each in over_time(args[:2], values, series, times))
        since = np.maximum(times - np.where(length >= 0, length, np.nan), times[0])
        name = f"#total{len(series)}"
        series[name] = _integral_until(np.broadcast_to(times, x.shape), x, times) - _integral_until(since, x, times)
        return symbol(name)

    return fold([root], rule)[root]


def _integral_until(ends: Array, x: Array, times: Array) -> Array:
    """Of the straight lines through `x`, from the first time."""
    widths = np.diff(times)
    at_times = np.cumsum(np.concatenate([x[:, :1] * 0, widths * (x[:, 1:] + x[:, :-1]) / 2], axis=1), axis=1)
    i = np.clip(np.searchsorted(times, ends, "right") - 1, 0, len(widths) - 1)
    so_far, left, right = (np.take_along_axis(each, i, axis=1) for each in (at_times, x, x[:, 1:]))
    part = ends - times[i]
    return so_far + part * (left + (right - left) * part / (2 * widths[i]))


def _peak(x: Array, times: Array) -> Peak:
    height = x.max(axis=1)
    is_near = height[:, None] - x <= _NOISE * np.ptp(x, axis=1)[:, None]
    is_creeping = is_near[:, 1:] & is_near[:, :-1] & (x[:, 1:] != x[:, :-1])
    duration = (is_creeping * np.diff(times)).sum(axis=1)
    # Any peak may fall midway between two times, so one such interval is no plateau.
    flat = np.where(is_creeping.sum(axis=1) > 1, duration, 0.0)
    return Peak(height, times[x.argmax(axis=1)], flat)


def _first_crossing(condition: Node, values: Values, series: Values, times: Array, rows: int) -> Array:
    """The first time at which one comparison turns, and so makes the whole condition hold; or infinity."""
    parts = walk([condition], lambda node: node.op in COMPARISONS)
    comparisons = [node for node in parts if node.op in COMPARISONS]
    margins = over_time([node.args[0] - node.args[1] for node in comparisons], values, series, times)
    margins = [np.broadcast_to(margin, (rows, len(times))) for margin in margins]

    truths = [symbol(f"#holds{i}") for i in range(len(comparisons))]
    in_truths = substitute([condition], dict(zip(comparisons, truths, strict=True)))
    known = {name: amounts[:, :-1] for name, amounts in series.items()}  # at the left end of each interval

    first = np.full(rows, np.inf)
    for turning in margins:
        theta = turning[:, :-1] / -np.diff(turning)  # the fraction of each interval at which this margin is 0
        for comparison, truth, margin in zip(comparisons, truths, margins, strict=True):
            just_after = margin[:, :-1] + (theta + _JUST_AFTER) * np.diff(margin)
            known[truth.name] = (just_after < 0 if comparison.op == "lt" else just_after <= 0).astype(float)

        holds = over_time(in_truths, values, known, times[:-1])[0] > 0
        is_inside = (theta >= 0) & (theta < 1)
        crossings = np.where(is_inside & holds, times[:-1] + theta * np.diff(times), np.inf)
        first = np.minimum(first, crossings.min(axis=1))
    return first
