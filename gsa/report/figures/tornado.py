"""Tornado plots."""

import math
from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from gsa.model.graph import Array
from gsa.report.figures import style
from gsa.report.view import View, measure
from gsa.results.ties import SIGNIFICANCE, by_size, untrusted

HATCH = "////"  # marks an index that cannot be trusted
_TIE = "#F3EEDF"
_THICKNESS = 0.76  # of a parameter's bars together, as a share of its row
_LEGEND_COLUMNS = 3


def height(parameters: int, groups: int = 1) -> float:
    return 1.35 + min(parameters, style.MOST_PARAMETERS) * max(0.23, 0.1 * groups + 0.06)


def draw_bars(
    ax: Axes, view: View, groups: Mapping[str, pd.DataFrame], method: str
) -> tuple[list[str], dict[str, Any]]:
    """A bar with its interval for each parameter and group, largest first. Returns the parameters, and the legend."""
    shown = measure(method)
    every_row = pd.concat(groups.values())
    names = list(by_size(every_row).parameter.unique()[: style.MOST_PARAMETERS])

    legend: dict[str, Any] = {}
    for i, (group, rows) in enumerate(groups.items()):
        rows = rows.set_index("parameter").reindex(names)
        y = np.arange(len(names)) + _THICKNESS * ((i + 0.5) / len(groups) - 0.5)
        if len(groups) == 1:
            colours = np.where((rows.value > 0) & shown.signed, style.RED, style.BLUE)
        else:
            colour = style.COLOURS[i % len(style.COLOURS)]
            colours = np.full(len(names), colour)
            legend[style.text(group, 30)] = Patch(color=colour)
        _draw_group(ax, rows, y, _THICKNESS / len(groups), colours)

        marked = y[rows.note.fillna("").str.contains("not monotone").to_numpy()]
        if len(marked):
            diamonds = ax.plot(np.zeros_like(marked), marked, "D", color=style.ORANGE, mec=style.BLACK, ms=5, zorder=5)
            legend["not monotone"] = diamonds[0]

    _label_axes(ax, [style.label(view, name) for name in names], shown.axis)
    if shown.signed:
        largest = every_row.value.abs().max()
        limit = 1.0 if method == "prcc" or largest == 0 else 1.05 * largest
        ax.set_xlim(-limit, limit)
    return names, legend | _key_to_bars(every_row)


def _draw_group(ax: Axes, rows: pd.DataFrame, y: Array, thickness: float, colours: Array) -> None:
    fills = np.where(rows.p_adjusted >= SIGNIFICANCE, "#FFFFFF", colours)
    bars = ax.barh(y, rows.value, thickness, color=fills, edgecolor=colours, linewidth=0.6)

    doubted = untrusted(rows).to_numpy()
    for bar in compress(bars, doubted):
        bar.set(hatch=HATCH, facecolor="white")
    dashes: Any = [":" if doubt else "-" for doubt in doubted]
    ax.hlines(y, rows.low, rows.high, style.BLACK, dashes, linewidth=1, zorder=4)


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
    ax.set_yticks(range(len(parameters)), parameters, fontsize="large")
    ax.set(ylim=(len(parameters) - 0.4, -0.6), xlabel=index)
    ax.axvline(0, color=style.BLACK, linewidth=0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color="#E6E6E6")
    ax.set_axisbelow(True)


def legend_above(ax: Axes, legend: dict[str, Any], title: str) -> None:
    rows = math.ceil(len(legend) / _LEGEND_COLUMNS)
    if legend:
        place: Any = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
        ax.legend(legend.values(), legend.keys(), ncols=_LEGEND_COLUMNS, fontsize="small", columnspacing=1.2, **place)
    ax.set_title(title, pad=8 + 13 * rows)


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
    (dots,) = ax.plot(values, y, "o", color=style.ORANGE, mec=style.BLACK, ms=4, zorder=5)
    return {"μ*": Patch(color=style.BLUE), "σ (curvature or interaction)": dots}


def tornado(ax: Axes, view: View, method: str, output: str, scenarios: list[str]) -> None:
    names, legend = draw_bars(ax, view, {name: view.indices(method, output, name) for name in scenarios}, method)
    first = scenarios[0]
    is_alone = len(scenarios) == 1
    ranked = view.ranked(method, output, first)

    def values_of(index: str) -> pd.Series:
        return view.indices(method, output, first, index).set_index("parameter").value.reindex(names)

    if is_alone:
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
