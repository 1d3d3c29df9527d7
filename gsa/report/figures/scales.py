"""Which axes are logarithmic. If [figures] lists the outputs that are, no other output is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from gsa.report.notation import split_element
from gsa.report.view import View

_RATIO = 30  # values that span a smaller factor get a linear axis
_RATIO_IN_TIME = 20  # of a series' top to its usual level, above which most of its course would lie on the axis
# A series dies out if it ends below this share of its usual level. The tail of an outbreak needs no room.
_DYING = 0.3
_NEGLIGIBLE = 1e-6  # of the top
_ONE_POWER, _TWO_POWERS = 10, 100  # the ratios of an axis's ends at which it is sure to hold so many powers of ten
_DEEPEST = 1e-10  # of the top: anything less is the solver's noise


def asked(view: View, output: str) -> bool | None:
    """None if [figures] leaves the choice to the values."""
    log = view.figures.log
    return None if log is None else output in log or split_element(output)[0] in log


def spans_orders(values: Any) -> bool:
    """Whether they span a wide range, in which a logarithmic scale puts their median nearer to the middle."""
    values = np.asarray(values, float)
    values = values[np.isfinite(values)]
    if not len(values):
        return False
    low, median, high = np.quantile(values, [0, 0.5, 1])
    if low <= 0 or high < _RATIO * low:
        return False
    return bool(abs(np.log(median / low) / np.log(high / low) - 0.5) < abs((median - low) / (high - low) - 0.5))


def is_logarithmic(view: View, output: str, values: Any) -> bool:
    """`values` are those of the output that the axis shows. Without a positive one, no axis can be."""
    wanted = asked(view, output)
    return spans_orders(values) if wanted is None else wanted and bool((np.asarray(values, float) > 0).any())


def set_log(ax: Axes, axis: str, values: Any) -> None:
    """If some `values` are not positive, the axis is linear about 0, so that they are still seen."""
    values = np.asarray(values, float)
    set_scale: Any = ax.set_xscale if axis == "x" else ax.set_yscale
    if (values <= 0).any():
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(max(sizes.min(), _NEGLIGIBLE * sizes.max()))))
    else:
        set_scale("log")
        _label_between_powers(ax.xaxis if axis == "x" else ax.yaxis, np.nanmax(values) / np.nanmin(values))


def _label_between_powers(axis: Axis, ratio: float) -> None:
    if ratio < _TWO_POWERS:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if ratio > _ONE_POWER else MaxNLocator(4))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_locator(NullLocator())


def of_intervals(ax: Axes, view: View, output: str, rows: pd.DataFrame) -> None:
    """The x axis, for rows of the uncertainty table."""
    ax.ticklabel_format(axis="x", useOffset=False)
    ends = rows[["baseline", "q025", "q975"]].to_numpy(float)
    ends = ends[np.isfinite(ends)]
    wanted = asked(view, output)
    if (ends > 0).any() and (ends.min() > 0 and ends.max() > _RATIO * ends.min() if wanted is None else wanted):
        set_log(ax, "x", ends)


def _lasts(centre: pd.Series, top: float) -> bool:
    return centre.iloc[-1] > max(_DYING * centre.median(), _NEGLIGIBLE * top)


def of_series(ax: Axes, view: View, output: str, courses: Sequence[pd.DataFrame]) -> None:
    """The y axis, once the `courses` from the uncertainty table are drawn. A value of 0 lies below it."""
    centres = [rows["median"].fillna(rows.baseline).dropna() for rows in courses]
    centres = [centre for centre in centres if len(centre)]
    ends = pd.concat(courses)[["baseline", "q025", "median", "q975"]].to_numpy(float)
    if not centres or not (ends > 0).any():
        return
    top = np.nanmax(ends)
    is_negative = np.nanmin(ends) < -_NEGLIGIBLE * top

    wanted = asked(view, output)
    if wanted is None:
        lasting = [centre.median() for centre in centres if _lasts(centre, top)]
        wanted = not is_negative and bool(lasting) and 0 < np.median(lasting) < top / _RATIO_IN_TIME
    if wanted and is_negative:
        set_log(ax, "y", ends)
    elif wanted:
        highest = max(top, ax.dataLim.y1)
        lowest = max(ends[ends > 0].min(), _DEEPEST * top)
        margin = max(highest / lowest, 2) ** 0.04
        ax.set_ylim(lowest / margin, highest * margin)
        ax.set_yscale("log")
