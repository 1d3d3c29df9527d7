"""Reductions of a series that is known only at the study's times, as a Python model's is."""

import numpy as np

from gsa.engine.outputs import Reduction, over_time
from gsa.engine.status import PEAK_AT_END
from gsa.model.graph import Array
from gsa.model.numeric import Values, evaluate


def reduce_tabulated(reduction: Reduction, values: Values, series: Values, times: Array, status: Array) -> Array:
    """A reduction taken on the study's times, with straight lines between them."""
    x = np.broadcast_to(over_time(reduction.args[:1], values, series, times)[0], (len(status), len(times)))
    with np.errstate(all="ignore"):
        if reduction.op in ("integral", "mean"):
            return np.trapezoid(x, times, axis=1) / (times[-1] - times[0] if reduction.op == "mean" else 1)
        if reduction.op in ("peak", "peak_time"):
            height, place = x.max(axis=1), x.argmax(axis=1)
            status[place == len(times) - 1] |= PEAK_AT_END
            return height if reduction.op == "peak" else np.where(np.isfinite(height), times[place], np.nan)
        if reduction.op == "final":
            return x[:, -1]
        moments = np.broadcast_to(evaluate(reduction.args[1:], values)[0], len(x))
        return np.array([np.interp(t, times, row, np.nan, np.nan) for t, row in zip(moments, x, strict=True)])
