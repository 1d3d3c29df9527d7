"""Reductions of a series that is known only at the study's times, as a Python model's is."""

import numpy as np

from gsa.engine.outputs import Reduction, over_time
from gsa.engine.peaks import FROM_PEAKS, Peak, read_peak, watched
from gsa.model.graph import COMPARISONS, Array, Node, substitute, symbol, walk
from gsa.model.numeric import Values, evaluate

_NOISE = 1e-5  # of a series' range: a function's own solver cannot be trusted to tell closer values apart
_JUST_AFTER = 1e-9  # of the interval between two times


def reduce_tabulated(reduction: Reduction, values: Values, series: Values, times: Array, status: Array) -> Array:
    """A reduction taken on the study's times, with straight lines between them."""
    node = watched(reduction)
    x = np.broadcast_to(over_time([node], values, series, times)[0], (len(status), len(times)))
    with np.errstate(all="ignore"):
        if reduction.op in ("integral", "mean"):
            return np.trapezoid(x, times, axis=1) / (times[-1] - times[0] if reduction.op == "mean" else 1)
        if reduction.op in FROM_PEAKS:
            peak = _peak(x, times)
            if reduction.op == "first_time":
                when = np.where(peak.height == 0, np.inf, peak.when)
                when = np.minimum(when, _first_crossing(node, values, series, times, len(x)))
                peak = Peak(np.maximum(peak.height, when < np.inf), when, peak.flat)
            return read_peak(reduction, peak, values, times[0], times[-1], status)
        if reduction.op == "final":
            return x[:, -1]
        moments = np.broadcast_to(evaluate(reduction.args[1:], values)[0], len(x))
        return np.array([np.interp(t, times, row, np.nan, np.nan) for t, row in zip(moments, x, strict=True)])


def _peak(x: Array, times: Array) -> Peak:
    height = x.max(axis=1)
    near = height[:, None] - x <= _NOISE * np.ptp(x, axis=1)[:, None]
    creeping = near[:, 1:] & near[:, :-1] & (x[:, 1:] != x[:, :-1])
    # Any peak may fall midway between two times, so one such interval is no plateau.
    flat = np.where(creeping.sum(axis=1) > 1, (creeping * np.diff(times)).sum(axis=1), 0.0)
    return Peak(height, times[x.argmax(axis=1)], flat)


def _first_crossing(condition: Node, values: Values, series: Values, times: Array, rows: int) -> Array:
    """The first time at which one comparison turns, and so makes the whole condition hold; or infinity."""
    comparisons = [node for node in walk([condition], lambda node: node.op in COMPARISONS) if node.op in COMPARISONS]
    margins = over_time([node.args[0] - node.args[1] for node in comparisons], values, series, times)
    margins = [np.broadcast_to(margin, (rows, len(times))) for margin in margins]
    names = [f"#holds{i}" for i in range(len(comparisons))]
    whole = substitute([condition], dict(zip(comparisons, map(symbol, names), strict=True)))
    at_left = {name: own[:, :-1] for name, own in series.items()}

    first = np.full(rows, np.inf)
    for margin in margins:
        share = margin[:, :-1] / -np.diff(margin)
        after = [other[:, :-1] + (share + _JUST_AFTER) * np.diff(other) for other in margins]
        truths = [other < 0 if node.op == "lt" else other <= 0 for node, other in zip(comparisons, after, strict=True)]
        known = at_left | {name: truth.astype(float) for name, truth in zip(names, truths, strict=True)}
        holds = (share >= 0) & (share < 1) & (over_time(whole, values, known, times[:-1])[0] > 0)
        first = np.minimum(first, np.where(holds, times[:-1] + share * np.diff(times), np.inf).min(axis=1))
    return first
