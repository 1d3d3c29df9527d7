"""Figures of the uncertainty itself."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsa.model.graph import Array
from gsa.report.figures import scales, style
from gsa.report.notation import digits_between
from gsa.report.notation import figure as rounded
from gsa.report.view import View

MOST_SCENARIOS = 28  # lines: each colour with each kind of dash
MOST_BANDS = 4  # any more would hide each other

_MOST_ROWS = 64
_BINS = 50
_FAR = 4  # 95% ranges from the median: a longer tail would squeeze the body of a histogram against the axis

Legend = dict[str, Any]


def distribution(figure: Figure, view: View, output: str) -> None:
    row = view.uncertainty(output).iloc[0]
    values = view.runs(output)[output]
    is_log = scales.is_logarithmic(view, output, values.clip(row.q025, row.q975))
    forth, back = (np.log, np.exp) if is_log else (np.asarray, np.asarray)
    body = _body(forth(values[values > 0] if is_log else values))

    ax = style.one_panel(figure, 3.4)
    legend = {}
    if output in view.r0s:
        threshold = float(forth(1))
        edges = _edges_through(threshold, body)
        _histogram(ax, body[body <= threshold], edges[edges <= threshold], back, style.BLUE)
        _histogram(ax, body[body > threshold], edges[edges >= threshold], back, style.RED)
        legend[f"threshold: P($R_0$ > 1) = {(values > 1).mean():.3f}"] = ax.axvline(1, color=style.BLACK)
    else:
        _histogram(ax, body, _BINS, back, style.BLUE)
    if not np.isnan(row.baseline):
        baseline = rounded(row.baseline, digits_between(row.q025, row.q975))
        legend[f"baseline: {baseline}"] = ax.axvline(row.baseline, color=style.BLACK, linestyle="--", linewidth=1)

    label = style.label(view, output)
    hidden = len(values) - len(body)
    far_values = "1 far value" if hidden == 1 else f"{hidden:,} far values"
    ax.set(xlabel=f"{label} ({far_values} not shown)" if hidden else label, ylabel="Runs")
    ax.ticklabel_format(axis="x", useOffset=False)
    if is_log:
        scales.set_log(ax, "x", back(body))
    ax.set_title(style.title(view, f"Distribution of {label}", output))
    if legend:
        ax.legend(legend.values(), legend.keys(), frameon=True, edgecolor="none")


def _body(values: Array) -> Array:
    low, median, high = np.quantile(values, [0.025, 0.5, 0.975])
    return values[np.abs(values - median) <= (_FAR * (high - low) or np.inf)]


def _edges_through(threshold: float, values: Array) -> Array:
    """So that no bin has runs from both sides of the threshold, nor reaches below 0 if no run does."""
    width = np.ptp(values) / _BINS or 1 / _BINS
    if width < threshold:
        width = threshold / round(threshold / width)  # 0 is then an edge too
    first = np.ceil((values.min() - threshold) / width) - 1
    last = np.floor((values.max() - threshold) / width) + 1
    edges = threshold + width * np.arange(first, last + 1)
    return np.unique(edges.clip(min=0)) if values.min() >= 0 and threshold > 0 else edges


def _histogram(ax: Axes, values: Array, bins: Any, back: Any, colour: str) -> None:
    """`back` takes the edges from the scale of the `values` to that of the output."""
    if len(values):
        counts, edges = np.histogram(values, bins)
        ax.stairs(counts, back(edges), fill=True, color=colour, alpha=0.75, linewidth=0)


def by_scenario(figure: Figure, view: View, output: str) -> None:
    """The scenarios in order of their medians, and below them their differences from the reference."""
    differences = view.manifest["differences"]
    groups = [view.scenarios, differences] if differences else [view.scenarios]
    heights = [min(len(names), _MOST_ROWS) + 1 for names in groups]
    figure.set_size_inches(style.WIDTH, 0.5 + 0.8 * len(groups) + 0.22 * sum(heights))
    axes = figure.subplots(len(groups), squeeze=False, height_ratios=heights).ravel()

    label = style.label(view, output)
    legend = _draw_ranges(axes[0], view, output, view.scenarios, threshold=1 if output in view.r0s else None)
    axes[0].set_xlabel(label)
    if differences:
        legend = _draw_ranges(axes[1], view, output, differences, threshold=0)
        axes[1].set_xlabel(f"Paired difference in {label}")

    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4)
    figure.suptitle(style.title(view, f"{label} by scenario", output), fontsize="medium")


def _draw_ranges(ax: Axes, view: View, output: str, scenarios: list[str], threshold: float | None) -> Legend:
    rows = pd.concat([view.uncertainty(output, name) for name in scenarios])
    rows = rows.sort_values(["median", "mean", "baseline"]).head(_MOST_ROWS)
    y = np.arange(len(rows))

    legend = draw_intervals(ax, rows, y, view.is_share(output), 6 * style.scale())
    if scenarios[0] in view.scenarios or scales.asked(view, output) is None:  # a difference is another quantity
        scales.of_intervals(ax, view, output, rows)
    if threshold is not None:
        ax.axvline(threshold, color=style.BLACK, linewidth=0.8, linestyle="--")

    ax.set_yticks(y, [style.scenario(view, name, 36) for name in rows.scenario])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.grid(axis="y", color="#EEEEEE")
    ax.set_axisbelow(True)
    return legend


def draw_intervals(
    ax: Axes, rows: pd.DataFrame, y: Any, is_share: bool, thickness: float = 6, colour: str | None = None
) -> Legend:
    """Each row of the uncertainty table at its height. A `colour` tells these rows from others on the same axes."""
    bars = colour or style.BLUE
    mark = style.RED if colour is None else style.BLACK if rows.runs.any() else colour
    dot = thickness * 2 / 3 if thickness > 4 * style.scale() else thickness

    baseline = ax.plot(rows.baseline, y, "|", color=mark, ms=thickness * 11 / 6, mew=1.5, zorder=4)[0]
    legend: Legend = {"baseline": baseline}
    if is_share and rows.runs.any():
        legend = {"probability": ax.plot(rows["mean"], y, "o", color=bars, ms=dot)[0], **legend}
        legend["95% interval"] = ax.hlines(y, rows.mean_low, rows.mean_high, bars, linewidth=1.2)
    elif rows.runs.any():
        legend["median"] = ax.plot(
            rows["median"], y, "o", color="white", mec=style.BLACK, mew=dot / 4, ms=dot, zorder=5
        )[0]
        legend["50% of runs"] = ax.hlines(y, rows.q25, rows.q75, bars, linewidth=thickness)
        legend["95% of runs"] = ax.hlines(y, rows.q025, rows.q975, bars, linewidth=1.2)
    return legend
