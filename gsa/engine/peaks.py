"""What the largest value of an expression says: its height, its time, or when a condition first held."""

from typing import Any, NamedTuple

import numpy as np

from gsa.engine.outputs import Reduction
from gsa.engine.status import NEVER_HELD, PEAK_AT_END, PEAK_AT_START, Status, mark
from gsa.model.graph import COMPARISONS, ONE, ZERO, Array, Node, apply, walk
from gsa.model.numeric import Values, evaluate

FROM_PEAKS = ("peak", "peak_time", "first_time")

# A value that stays within the solver's error of its largest for this share of the horizon has a plateau.
# A smooth peak does so only if it is several times wider than the horizon.
_PLATEAU = 0.02


class Peak(NamedTuple):
    """Arrays by sample."""

    height: Array
    when: Array
    flat: Array  # the time spent within the error of the height


def watched(reduction: Reduction) -> Node:
    """The expression whose peak gives the reduction."""
    x = reduction.args[0]
    return apply("if", x, ONE, ZERO) if reduction.op == "first_time" else x


def is_condition(node: Node) -> bool:
    """Whether it is made of comparisons and numbers alone."""
    parts = walk([node], lambda part: part.op in COMPARISONS)
    return any(part.op in COMPARISONS for part in parts) and not any(part.name for part in parts)


def read_peak(reduction: Reduction, peak: Peak, values: Values, start: float, end: float, status: Array) -> Any:
    """The value of one of FROM_PEAKS. Its remarks and failures are added to `status`."""
    when = np.where(np.isfinite(peak.height), peak.when, np.nan)
    never_holds = peak.height == 0  # if it is the peak of a condition
    if reduction.op == "first_time":
        if len(reduction.args) == 1:
            mark(status, never_holds, Status.NEVER_HOLDS)
            return np.where(never_holds, np.nan, when)
        otherwise = evaluate(reduction.args[1:], values)[0]
        return np.where(never_holds, otherwise, when)

    is_plateau = (when > start) & (peak.flat > _PLATEAU * (end - start))
    status[(when >= end) & ~is_plateau] |= PEAK_AT_END
    if not is_condition(reduction.args[0]):
        status[when <= start] |= PEAK_AT_START
    elif reduction.op == "peak_time":
        status[never_holds] |= NEVER_HELD

    if reduction.op == "peak":
        return peak.height
    mark(status, is_plateau, Status.NO_DISTINCT_PEAK)
    return np.where(is_plateau, np.nan, when)
