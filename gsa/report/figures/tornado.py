"""Tornado plots."""

import math
from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from gsa.methods import METHODS
from gsa.model.graph import Array
from gsa.report.figures import style
from gsa.report.view import View, measure
from gsa.results.ties import SIGNIFICANCE, by_size, untrusted
from gsa.study.figures import POINTS_IN_INCH

HATCH = "////"  # marks an index that cannot be trusted
_TIE = "#F3EEDF"
_THICKNESS = 0.76  # of a parameter's bars together, as a share of its row
_LEGEND_COLUMNS = 3
_LETTER, _KEY = 0.42, 3.5  # in font sizes: the usual width of a letter, and that of a legend's sign with its gaps
_OVERHANG = 1.15  # of a panel's width, that its legend may take
_ROUNDING = 1e-12  # an index without units that is smaller is 0
_ALL_ZERO = "Every index is 0"


def height(parameters: int, groups: int = 1) -> float:
    return 1.35 + parameters * max(0.23, 0.1 * groups + 0.06)


def draw_bars(
    ax: Axes, view: View, groups: Mapping[str, pd.DataFrame], method: str
) -> tuple[list[str], dict[str, Any]]:
    """A bar with its interval for each parameter and group, largest first. Returns the parameters, and the legend."""
    shown = measure(method)
    every_row = pd.concat(groups.values())
    names = list(by_size(every_row).parameter.unique()[: style.shown(view, len(every_row))])

    legend: dict[str, Any] = {}
    for i, (group, rows) in enumerate(groups.items()):
        rows = rows.set_index("parameter").reindex(names)
        y = np.arange(len(names)) + _THICKNESS * ((i + 0.5) / len(groups) - 0.5)
        if len(groups) == 1:
            colours = np.where((rows.value > 0) & shown.signed, style.RED, style.BLUE)
        else:
            colour = style.COLOURS[i % len(style.COLOURS)]
            colours = np.full(len(names), colour)
            legend[style.scenario(view, group, 30)] = Patch(color=colour)
        _draw_group(ax, rows, y, _THICKNESS / len(groups), colours)

        marked = y[rows.note.fillna("").str.contains("not monotone").to_numpy()]
        if len(marked):
            diamonds = ax.plot(
                np.zeros_like(marked), marked, "D", color=style.ORANGE, mec=style.BLACK, ms=5 * style.scale(), zorder=5
            )
            legend["not monotone"] = diamonds[0]

    _label_axes(ax, [style.label(view, name) for name in names], shown.axis)
    if METHODS[method].ranks_by == "ST" and len(groups) > 1:
        ax.set_xlabel(f"{shown.axis}: total index (ST)")
    largest = every_row.value.abs().max()
    if largest <= (0 if method == "morris" else _ROUNDING):  # Morris's effects are in the output's own units
        _mark_zeros(ax, len(names), shown.signed)
        return names, {}
    if shown.signed:
        limit = 1.0 if method == "prcc" else 1.05 * largest
        ax.set_xlim(-limit, limit)
    return names, legend | _key_to_bars(every_row)


def _mark_zeros(ax: Axes, count: int, is_signed: bool) -> None:
    ax.plot(np.zeros(count), range(count), "o", color=style.BLUE, clip_on=False, zorder=5)
    ax.set_xlim(-1 if is_signed else 0, 1)
    ax.grid(False)
    ax.text(0.75 if is_signed else 0.5, 0.5, _ALL_ZERO, transform=ax.transAxes, ha="center", va="center")


def _draw_group(ax: Axes, rows: pd.DataFrame, y: Array, thickness: float, colours: Array) -> None:
    fills = np.where(rows.p_adjusted >= SIGNIFICANCE, "#FFFFFF", colours)
    bars = ax.barh(y, rows.value, thickness, color=fills, edgecolor=colours, linewidth=0.6)

    doubted = untrusted(rows).to_numpy()
    for bar in compress(bars, doubted):
        bar.set(hatch=HATCH, facecolor="white")
    dashes: Any = [":" if doubt else "-" for doubt in doubted]
    ax.hlines(y, rows.low, rows.high, style.BLACK, dashes, linewidth=style.scale(), zorder=4)


def _key_to_bars(rows: pd.DataFrame) -> dict[str, Any]:
    legend: dict[str, Any] = {}
    doubted = untrusted(rows)
    if doubted.any():
        legend["cannot be trusted"] = Patch(facecolor="white", edgecolor=style.BLACK, hatch=HATCH, linewidth=0.6)
    if rows.low[~doubted].notna().any():
        legend["95% interval"] = Line2D([], [], color=style.BLACK, linewidth=1)
    if (rows.p_adjusted >= SIGNIFICANCE).any():
        legend["not significant (Holm, 5%)"] = Patch(facecolor="white", edgecolor=style.BLACK, linewidth=0.6)
    return legend


def _label_axes(ax: Axes, parameters: list[str], index: str) -> None:
    ax.set_yticks(range(len(parameters)), parameters, fontsize=style.size_of_names())
    ax.set(ylim=(len(parameters) - 0.4, -0.6), xlabel=index)
    ax.axvline(0, color=style.BLACK, linewidth=0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color="#E6E6E6")
    ax.set_axisbelow(True)


def legend_above(ax: Axes, legend: dict[str, Any], title: str) -> None:
    em = FontProperties(size=rcParams["legend.fontsize"]).get_size_in_points()
    room = ax.bbox.width * POINTS_IN_INCH / ax.figure.dpi / em
    widths = np.cumsum(sorted((_KEY + _LETTER * len(name) for name in legend), reverse=True))
    columns = max(1, int(np.sum(widths[:_LEGEND_COLUMNS] <= _OVERHANG * room)))
    if legend:
        place: Any = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
        ax.legend(legend.values(), legend.keys(), ncols=columns, columnspacing=1.2, **place).set_gid(style.ABOVE)
    ax.set_title(title, pad=em * (0.8 + 1.4 * math.ceil(len(legend) / columns)))


def _mark_ties(ax: Axes, places: pd.Series) -> bool:
    """A band behind each group of parameters that share a place. Returns whether there is any."""
    bands = []
    for place, count in places.value_counts().items():
        if count > 1:
            first = place - 1
            top = first - 0.44
            bottom = first + count - 0.56
            bands.append([(0, top), (1, top), (1, bottom), (0, bottom)])
    collection = PolyCollection(bands, color=_TIE, linewidth=0, zorder=0, transform=ax.get_yaxis_transform())
    ax.add_collection(collection, autolim=False)
    return bool(bands)


def _draw_first_order(ax: Axes, values: pd.Series, is_doubted: bool) -> dict[str, Any]:
    """Narrow bars inside those of the total indices, which turn pale."""
    for bar in ax.patches:
        bar.set(edgecolor=style.SKY, facecolor="white" if bar.get_hatch() else style.SKY)
    inner = ax.barh(np.arange(len(values)), values, 0.42, color=style.BLUE, linewidth=0)
    if is_doubted:
        for bar in inner:
            bar.set(hatch=HATCH, facecolor="white", edgecolor=style.BLUE, linewidth=0.6)
    return {"total (ST)": Patch(color=style.SKY), "first order (S1)": Patch(color=style.BLUE)}


def _draw_sigma(ax: Axes, values: pd.Series) -> dict[str, Any]:
    y = np.arange(len(values)) + 0.2
    (dots,) = ax.plot(values, y, "o", color=style.ORANGE, mec=style.BLACK, ms=4 * style.scale(), zorder=5)
    return {"μ*": Patch(color=style.BLUE), "σ (curvature or interaction)": dots}


def tornado(ax: Axes, view: View, method: str, output: str, scenarios: list[str]) -> None:
    names, legend = draw_bars(ax, view, {name: view.indices(method, output, name) for name in scenarios}, method)
    first = scenarios[0]
    is_alone = len(scenarios) == 1
    ranked = view.ranked(method, output, first)

    def values_of(index: str) -> pd.Series:
        return view.indices(method, output, first, index).set_index("parameter").value.reindex(names)

    if is_alone and not any(text.get_text() == _ALL_ZERO for text in ax.texts):
        first_order = values_of("S1")
        if first_order.notna().any():
            legend = _draw_first_order(ax, first_order, bool(view.doubt(method, output, first))) | legend
        sigma = values_of("sigma")
        if sigma.notna().any():
            legend = _draw_sigma(ax, sigma) | legend
        if _mark_ties(ax, ranked.place[: len(names)]):
            legend["tied"] = Patch(color=_TIE)
    if floor := view.noise_floor(method, output, first):
        legend["noise floor"] = ax.axvline(floor, color=style.RED, linestyle="--")

    words = f"Sensitivity of {style.label(view, output)}"
    if output in view.series:
        words += " over the whole series"
    if len(ranked) > len(names):
        words += f" (the largest {len(names)})"
    legend_above(ax, legend, style.title(view, words, output, first if is_alone else ""))
