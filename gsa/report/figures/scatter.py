"""Scatter plots of an output against a parameter, which show whether PRCC's monotone response holds."""

from itertools import compress

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from gsa.methods.ranks import rank
from gsa.model.graph import Array
from gsa.report.figures import crowding, scales, style
from gsa.report.view import View
from gsa.study.figures import POINTS_IN_INCH

MOST_POINTS = 1000  # in a panel. More would only blot it

_LEADING = 3  # parameters
_TICK_INTERVALS = 3
_ROOM = 21  # characters along a panel. A longer label is set smaller
_PANEL_HEIGHT = 1.5  # inches
_LEFT, _BESIDE, _ABOVE, _BELOW, _LINE = 5.6, 2.4, 3.0, 4.4, 1.5  # in font sizes: room for the labels of a panel


def varying(view: View, output: str, scenario: str = "") -> list[str]:
    """The parameters that vary over the runs in which a scalar output has a value."""
    names = view.manifest["sampled"]
    values = view.runs(output, scenario)[names].to_numpy(float)
    return list(compress(names, (values != values[:1]).any(axis=0)))


def leading(view: View, output: str) -> list[str]:
    """By each parameter's best place in any global ranking, so that one which PRCC misses is shown too."""
    methods = [method for method in view.methods if method != "local"]
    rankings = [ranked.parameter.reset_index(drop=True) for ranked in (view.ranked(each, output) for each in methods)]
    if not rankings:
        return []
    in_order = pd.concat(rankings).sort_index(kind="stable").unique()
    sampled = varying(view, output)
    return [name for name in in_order if name in sampled][: style.shown(view, _LEADING)]


def rank_residuals(inputs: Array, output: Array, column: int) -> Array:
    """What the other inputs' ranks leave of one input's and of the output's. Their correlation is the PRCC.

    `inputs` is (parameters, runs), and the result (2, runs).
    """
    ranks = rank(np.vstack([inputs, output]))
    ranks = ranks - ranks.mean(axis=1, keepdims=True)
    pair, others = ranks[[column, -1]], np.delete(ranks[:-1], column, axis=0)
    slopes = np.linalg.lstsq(others @ others.T, others @ pair.T)[0]
    return pair - slopes.T @ others


def _draw_points(ax: Axes, x: Array, y: Array) -> None:
    # A table may be sorted, so its first rows would not stand for the rest.
    shown = np.sort(np.random.default_rng(0).permutation(len(x))[:MOST_POINTS])
    size, alpha = (2.2, 0.45) if len(shown) > MOST_POINTS / 10 else (4, 0.8)
    ax.plot(x[shown], y[shown], "o", color=style.BLUE, ms=size * style.scale(), mew=0, alpha=alpha, rasterized=True)


def plain(ax: Axes, view: View, output: str, parameter: str, scenario: str = "") -> None:
    runs = view.runs(output, scenario)
    x, y = runs[parameter].to_numpy(float), runs[output].to_numpy(float)
    _draw_points(ax, x, y)
    if scales.spans_orders(x):
        ax.set_xscale("log")
    if scales.is_logarithmic(view, output, y):
        scales.set_log(ax, "y", y)
    ax.set(xlabel=style.with_unit(view, parameter), ylabel=style.label(view, output))


def residuals(ax: Axes, view: View, output: str, parameter: str, scenario: str = "") -> None:
    runs, names = view.runs(output, scenario), varying(view, output, scenario)
    inputs = runs[names].to_numpy(float).T
    _draw_points(ax, *rank_residuals(inputs, runs[output].to_numpy(float), names.index(parameter)))

    label = f"{style.label(view, parameter)}\nresidual"
    rows = view.indices("prcc", output, scenario).dropna(subset="value")
    for value in rows.value[rows.parameter == parameter]:
        label += "\n" if style.is_custom() else " "
        label += f"(PRCC {round(value, 2) + 0:.2f})".replace("-", "−")
    ax.set(xlabel=label, ylabel=f"{style.label(view, output)}\nrank residual")


def against_leaders(figure: Figure, view: View, output: str, parameters: list[str]) -> None:
    """The runs as they are; and below them, in a study with PRCC, their rank residuals."""
    kinds = [plain, residuals] if "prcc" in view.methods else [plain]
    title = style.title(view, f"{style.label(view, output)} against its leading parameters", output, view.lead)
    grid = _grid(figure, len(kinds), len(parameters), title)
    for draw, row in zip(kinds, grid, strict=True):
        for ax, parameter in zip(row, parameters, strict=True):
            draw(ax, view, output, parameter)
            _thin_ticks(ax, has_scale=draw is plain, is_first=ax is row[0])
            if not style.is_custom():  # or the whole figure will be fitted
                _make_room(ax)


def _make_room(ax: Axes) -> None:
    crowding.space_ticks(ax)
    for label in (ax.xaxis.label, ax.yaxis.label):
        longest = max(style.width_of(line, of_symbol=3) for line in label.get_text().split("\n"))
        label.set_fontsize(float(label.get_fontsize()) * _ROOM / max(longest, _ROOM))


def _grid(figure: Figure, rows: int, columns: int, title: str) -> Array:
    """With margins from the size of the text, since measuring the labels would take a quarter of the time."""
    if style.is_custom():  # then they are measured in any case
        figure.set_size_inches(style.WIDTH, 0.5 + rows * (_PANEL_HEIGHT + 0.6))
        figure.suptitle(title, fontsize="medium")
        return figure.subplots(rows, columns, squeeze=False)

    em = rcParams["font.size"] / POINTS_IN_INCH
    above = em * (_ABOVE + _LINE * title.count("\n"))
    width, height = style.WIDTH, above + rows * (_PANEL_HEIGHT + _BELOW * em)
    figure.set_layout_engine("none")
    figure.set_size_inches(width, height)
    figure.suptitle(title, y=1 - em / 2 / height, fontsize="medium")

    left, gap = _LEFT * em / width, _BESIDE * em / width
    margins = {"left": left, "right": 1 - gap / 2, "bottom": _BELOW * em / height, "top": 1 - above / height}
    gaps = {"wspace": gap / ((1 - left) / columns - gap), "hspace": _BELOW * em / _PANEL_HEIGHT}
    return figure.subplots(rows, columns, squeeze=False, gridspec_kw=margins | gaps)


def _thin_ticks(ax: Axes, has_scale: bool, is_first: bool) -> None:
    """Ticks take most of the time to draw, and those of residual ranks tell nothing."""
    for axis, is_shown in ((ax.xaxis, has_scale), (ax.yaxis, has_scale and is_first)):
        axis.set_minor_locator(NullLocator())
        if not is_shown:
            axis.set_major_locator(NullLocator())
        elif axis.get_scale() == "linear":
            axis.set_major_locator(MaxNLocator(_TICK_INTERVALS, steps=[1, 2, 5, 10]))
            axis.get_major_formatter().set_powerlimits((-3, 5))  # type: ignore[attr-defined]
    if not is_first:
        ax.set_ylabel("")
