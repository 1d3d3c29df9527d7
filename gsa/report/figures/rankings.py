"""Figures of how far the rankings can be trusted: across methods, and as the sample grows."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from gsa.report.figures import style
from gsa.report.notation import place_label
from gsa.report.view import View, measure
from gsa.results.comparison import RANKED, SOURCE

_MOST_RANKED = 30
_LEADING = 5  # parameters of each output whose convergence is drawn
_MOST_TICKS = 4
_SCORES_IN_A_LINE = 3


def _ranking_methods(comparison: pd.DataFrame) -> list[str]:
    """Those that gave any parameter a rank."""
    return [method for method in RANKED if comparison.filter([f"rank_{method}"]).notna().any(axis=None)]


def compared(comparison: pd.DataFrame) -> list[str]:
    """The same, with the method that gave the total indices in the place of Sobol's."""
    source = comparison[SOURCE].iloc[0] if SOURCE in comparison and len(comparison) else "sobol"
    return [source if method == "sobol" else method for method in _ranking_methods(comparison)]


def comparison(figure: Figure, view: View, output: str) -> None:
    rows = view.comparison(output).set_index("parameter")
    methods = _ranking_methods(rows)
    ranks = rows[[f"rank_{method}" for method in methods]].dropna(how="all")
    leading = ranks.min(axis=1).sort_values(kind="stable").index[: style.shown(view, len(ranks), _MOST_RANKED)]
    ranks = ranks.loc[leading].sort_values(list(ranks.columns[::-1]))
    heights = ranks.rank(method="first")  # tied parameters get a line each

    ax = style.one_panel(figure, 1.6 + 0.28 * len(ranks), 8)
    for name in ranks.index:
        _draw_ranks(ax, ranks, heights, name, has_moved=rows.note[name].startswith("rank"))

    first = heights.iloc[:, 0].dropna()
    last = heights.iloc[:, -1].dropna()
    causes = _short_causes(rows.note)
    ax.set_yticks(first, [style.label(view, name) for name in first.index], fontsize=style.size_of_names())
    right = ax.secondary_yaxis("right")
    right.set_yticks(last, [f"{style.label(view, name)}   {causes[name]}" for name in last.index])

    ax.set_xticks(range(len(methods)), [measure(method).name for method in compared(rows)])
    ax.set(xlim=(-0.15, len(methods) - 0.85), ylim=(len(ranks) + 0.6, 0.4))
    for axes in (ax, right):
        axes.tick_params(length=0)
        axes.tick_params(axis="y", pad=8 * style.scale())
        axes.spines[:].set_visible(False)
    figure.supxlabel(_agreement(view, output), fontsize="small")
    title = style.title(view, f"Rank of each parameter for {style.label(view, output)}", output, view.lead)
    figure.suptitle(title, fontsize="medium")


def _draw_ranks(ax: Axes, ranks: pd.DataFrame, heights: pd.DataFrame, name: str, has_moved: bool) -> None:
    """One parameter's line across the methods."""
    colour = style.GREY
    if has_moved:
        has_risen = ranks.loc[name].iloc[-1] < ranks.loc[name].iloc[0]
        colour = style.RED if has_risen else style.BLUE
    width = 1.6 if has_moved else 0.9
    circles: Any = {"marker": "o", "ms": 15 * style.scale(), "mfc": "white", "clip_on": False}
    ax.plot(range(len(ranks.columns)), heights.loc[name], color=colour, linewidth=width, **circles)

    look: Any = {"ha": "center", "va": "center_baseline", "fontsize": 8 * style.scale(), "in_layout": False}
    for x, column in enumerate(ranks.columns):
        rank = ranks.loc[name, column]
        if not np.isnan(rank):
            label = place_label(rank, ranks[column])
            ax.text(x, heights.loc[name, column], label, **look)


def _short_causes(notes: pd.Series) -> pd.Series:
    causes = notes.str.partition("globally: ")[2]
    return causes.str.replace(r"; conditional.*|it is | that move|\ban ", "", regex=True).str.replace(";", ",")


def _agreement(view: View, output: str) -> str:
    scores = []
    for row in view.agreement(output):
        first, second = row["methods"]
        scores.append(f"{measure(first).name} and {measure(second).name} {row['value']:.2f}")
    lines = ("; ".join(scores[first : first + _SCORES_IN_A_LINE]) for first in range(0, len(scores), _SCORES_IN_A_LINE))
    return "Top-down agreement: " + ";\n".join(lines) if scores else ""


def convergence(figure: Figure, view: View, method: str, outputs: list[str]) -> None:
    shown = measure(method)
    ranked = {output: view.ranked(method, output) for output in outputs}
    leaders = {output: list(rows.parameter[: style.shown(view, _LEADING)]) for output, rows in ranked.items()}
    parameters = dict.fromkeys(name for names in leaders.values() for name in names)
    lines = {name: style.line_style(i) for i, name in enumerate(parameters)}
    largest = max(rows["size"].max() for rows in ranked.values())

    axes = style.panels(figure, len(outputs), extra=0.9, sharey=True)
    for ax, output in zip(axes, outputs, strict=True):
        _draw_convergence(ax, view, method, output, {name: lines[name] for name in leaders[output]})
        ax.set_ylim(0, max(largest, min(1.0, 1.6 * largest)) * 1.05)

    handles = [Line2D([], [], **line) for line in lines.values()]
    labels = [style.label(view, name) for name in lines]
    longest = max((style.width_of(label, of_symbol=3) for label in labels), default=3)
    figure.legend(handles, labels, loc="outside lower center", ncols=min(5, 90 // (longest + 10)))
    figure.supylabel(f"|{shown.name}|" if shown.signed else shown.name, fontsize="medium")
    title = style.title(view, "Leading indices and their 95% intervals as the sample grows", None, view.lead)
    figure.suptitle(title, fontsize="medium")


def _draw_convergence(ax: Axes, view: View, method: str, output: str, lines: dict[str, dict[str, Any]]) -> None:
    """`lines` has the style of each parameter that is drawn."""
    table = view.result.convergence
    rows = table[(table.scenario == view.lead) & (table.method == method) & (table.output == output)]
    for name, line in lines.items():
        steps = rows[rows.parameter == name]
        sign = np.sign(steps.value.iloc[-1]) if measure(method).signed else 1
        ax.plot(steps.samples, sign * steps.value, **line)
        ax.fill_between(steps.samples, sign * steps.low, sign * steps.high, **style.band(line))

    title = style.label(view, output)
    if view.doubt(method, output):
        title += "\n(cannot be trusted)"
    settings = view.manifest["methods"][method]
    ax.set(xscale="log", title=title, xlabel="Base samples" if settings["runs"] > settings["samples"] else "Samples")

    sizes = sorted(rows.samples.unique(), reverse=True)
    ticks = sizes[:: math.ceil(len(sizes) / _MOST_TICKS)]
    ax.set_xticks(ticks, [f"{size:,}" for size in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
