"""Tornado plots."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from gsa.report.figures import style
from gsa.report.view import View, measure
from gsa.results.ties import by_size, untrusted

HATCH = "////"  # marks an index that cannot be trusted
_TIE = "#F3EEDF"


def height(parameters: int, groups: int = 1) -> float:
    return 1.35 + min(parameters, style.MOST_PARAMETERS) * max(0.23, 0.1 * groups + 0.06)


def draw_bars(
    ax: Axes, view: View, groups: Mapping[str, pd.DataFrame], method: str
) -> tuple[list[str], dict[str, Any]]:
    """A bar with its interval for each parameter and group, largest first. Returns the parameters, and the legend."""
    shown = measure(method)
    names = list(by_size(pd.concat(groups.values())).parameter.unique()[: style.MOST_PARAMETERS])
    legend: dict[str, Any] = {}
    for i, (group, rows) in enumerate(groups.items()):
        rows = rows.set_index("parameter").reindex(names)
        y, faint = np.arange(len(names)) + 0.76 * ((i + 0.5) / len(groups) - 0.5), (rows.p_adjusted >= 0.05).to_numpy()
        by_sign = np.where((rows.value > 0) & shown.signed, style.RED, style.BLUE)
        colours = by_sign if len(groups) == 1 else np.full(len(names), style.COLOURS[i % len(style.COLOURS)])
        bars = ax.barh(
            y,
            rows.value,
            0.76 / len(groups),
            color=np.where(faint, "#FFFFFF", colours),
            edgecolor=colours,
            linewidth=0.6,
        )
        doubted = untrusted(rows).to_numpy()
        for bar in compress(bars, doubted):
            bar.set(hatch=HATCH, facecolor="white")
        dashes: Any = [":" if doubt else "-" for doubt in doubted]
        ax.hlines(y, rows.low, rows.high, style.BLACK, dashes, linewidth=1, zorder=4)
        if len(groups) > 1:
            legend[style.text(group, 30)] = Patch(color=colours[0])
        if (turning := rows.note.fillna("").str.contains("not monotone").to_numpy()).any():
            (legend["not monotone"],) = ax.plot(
                0 * y[turning], y[turning], "D", color=style.ORANGE, mec=style.BLACK, ms=5, zorder=5
            )
    everything = pd.concat(groups.values())
    if untrusted(everything).any():
        legend["cannot be trusted"] = Patch(facecolor="white", edgecolor=style.BLACK, hatch=HATCH, linewidth=0.6)
    if everything.low[~untrusted(everything)].notna().any():
        legend["95% interval"] = Line2D([], [], color=style.BLACK, linewidth=1)
    if (everything.p_adjusted >= 0.05).any():
        legend["not significant (Holm, 5%)"] = Patch(facecolor="white", edgecolor=style.BLACK, linewidth=0.6)
    ax.set_yticks(range(len(names)), [style.label(view, name) for name in names], fontsize="large")
    ax.set(ylim=(len(names) - 0.4, -0.6), xlabel=shown.axis)
    ax.axvline(0, color=style.BLACK, linewidth=0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="x", color="#E6E6E6")
    ax.set_axisbelow(True)
    if shown.signed:
        reach = 1.0 if method == "prcc" else 1.05 * everything.value.abs().max() or 1.0
        ax.set_xlim(-reach, reach)
    return names, legend


def legend_above(ax: Axes, legend: dict[str, Any], title: str) -> None:
    rows = -(-len(legend) // 3)
    if legend:
        place: Any = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
        ax.legend(legend.values(), legend.keys(), ncols=3, fontsize="small", columnspacing=1.2, **place)
    ax.set_title(title, pad=8 + 13 * rows)


def _mark_ties(ax: Axes, places: pd.Series) -> bool:
    """A band behind each group of parameters that share a place. Returns whether there is any."""
    ties = [(place - 1, count) for place, count in places.value_counts().items() if count > 1]
    bands = [[(0, y - 0.44), (1, y - 0.44), (1, y + n - 0.56), (0, y + n - 0.56)] for y, n in ties]
    ax.add_collection(
        PolyCollection(bands, color=_TIE, linewidth=0, zorder=0, transform=ax.get_yaxis_transform()), False
    )
    return bool(ties)


def tornado(ax: Axes, view: View, method: str, output: str, scenarios: list[str]) -> None:
    names, legend = draw_bars(ax, view, {name: view.indices(method, output, name) for name in scenarios}, method)
    y = np.arange(len(names))

    def other(index: str) -> pd.Series:
        return view.indices(method, output, scenarios[0], index).set_index("parameter").value.reindex(names)

    if len(scenarios) == 1 and other("S1").notna().any():
        for bar in ax.patches:
            bar.set(edgecolor=style.SKY, facecolor="white" if bar.get_hatch() else style.SKY)
        inner = ax.barh(y, other("S1"), 0.42, color=style.BLUE, linewidth=0)
        for bar in inner if view.doubt(method, output, scenarios[0]) else ():
            bar.set(hatch=HATCH, facecolor="white", edgecolor=style.BLUE, linewidth=0.6)
        legend = {"total (ST)": Patch(color=style.SKY), "first order (S1)": Patch(color=style.BLUE), **legend}
    if len(scenarios) == 1 and other("sigma").notna().any():
        (dots,) = ax.plot(other("sigma"), y + 0.2, "o", color=style.ORANGE, mec=style.BLACK, ms=4, zorder=5)
        legend = {"μ*": Patch(color=style.BLUE), "σ (curvature or interaction)": dots, **legend}
    if len(scenarios) == 1 and _mark_ties(ax, view.ranked(method, output, scenarios[0]).place[: len(names)]):
        legend["tied"] = Patch(color=_TIE)
    if floor := view.noise_floor(method, output, scenarios[0]):
        legend["noise floor"] = ax.axvline(floor, color=style.RED, linestyle="--")
    words = f"Sensitivity of {style.label(view, output)}" + " over the whole series" * (output in view.series)
    if len(view.ranked(method, output, scenarios[0])) > len(names):
        words += f" (the largest {len(names)})"
    legend_above(ax, legend, style.title(view, words, output, scenarios[0] * (len(scenarios) == 1)))
