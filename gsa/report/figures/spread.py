"""Figures of the uncertainty itself."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from gsa.report.figures import style
from gsa.report.notation import digits_between
from gsa.report.notation import figure as rounded
from gsa.report.view import View

MOST_SCENARIOS = 28  # lines: each colour with each kind of dash
MOST_BANDS = 4  # any more would hide each other

_MOST_ROWS = 64
_BINS = 50
_FAR = 4  # 95% ranges from the median: a longer tail would squeeze the body of a histogram against the axis
_LOG_RATIO = 30  # values that span a larger factor get a logarithmic axis

Legend = dict[str, Any]


def fan(figure: Figure, view: View, output: str) -> None:
    scenarios = view.scenarios[:MOST_SCENARIOS]
    bands(style.one_panel(figure, *size_of_bands(len(scenarios))), view, output, scenarios)


def size_of_bands(scenarios: int) -> tuple[float, float]:
    return max(3.6, 0.8 + 0.19 * scenarios), style.WIDTH if scenarios <= MOST_BANDS else style.WIDTH + 1


def bands(ax: Axes, view: View, output: str, scenarios: list[str]) -> None:
    """Bands for one scenario, or a trajectory for each of several."""
    courses = {scenario: view.uncertainty(output, scenario) for scenario in scenarios}
    has_bands = len(scenarios) <= MOST_BANDS

    title = f"{style.label(view, output)} over time"
    if len(scenarios) == 1:
        legend = _draw_fan(ax, courses[scenarios[0]])
    else:
        legend = _draw_trajectories(ax, courses, has_bands)
        if _is_sampled(courses[scenarios[-1]]):
            title += ": median and 95% of runs" if has_bands else ": median"

    ax.set(xlabel=style.time_label(view), ylabel=style.label(view, output))
    ax.set_title(style.title(view, title, output, scenarios[0] if len(scenarios) == 1 else ""))
    ax.margins(x=0)
    ax.ticklabel_format(axis="x", useOffset=False)  # calendar years are read whole
    style.legend_beside(ax, list(legend.values()), list(legend))


def _is_sampled(rows: pd.DataFrame) -> bool:
    return rows.runs.iloc[0] > 0


def _draw_fan(ax: Axes, rows: pd.DataFrame) -> Legend:
    line = style.line_style(0)
    if not _is_sampled(rows):
        return {"baseline": ax.plot(rows.time, rows.baseline, **line)[0]}
    return {
        "median": ax.plot(rows.time, rows["median"], **line)[0],
        "50% of runs": ax.fill_between(rows.time, rows.q25, rows.q75, color=style.BLUE, alpha=0.3, linewidth=0),
        "95% of runs": ax.fill_between(rows.time, rows.q025, rows.q975, **style.band(line)),
        "baseline": ax.plot(rows.time, rows.baseline, "--", color=style.BLACK, linewidth=1)[0],
    }


def _draw_trajectories(ax: Axes, courses: dict[str, pd.DataFrame], has_bands: bool) -> Legend:
    legend = {}
    for i, (scenario, rows) in enumerate(courses.items()):
        line = style.line_style(i)
        centre = rows["median"] if _is_sampled(rows) else rows.baseline
        (legend[style.text(scenario, 30)],) = ax.plot(rows.time, centre, **line)
        if has_bands and _is_sampled(rows):
            ax.fill_between(rows.time, rows.q025, rows.q975, **style.band(line))
    return legend


def distribution(figure: Figure, view: View, output: str) -> None:
    row = view.uncertainty(output).iloc[0]
    values = view.runs(output)[output]
    far = _FAR * (row.q975 - row.q025) or np.inf
    body = values[values.between(row["median"] - far, row["median"] + far)]

    ax = style.one_panel(figure, 3.4)
    legend = {}
    if output in view.r0s:
        edges = _edges_through_one(body)
        _histogram(ax, body[body <= 1], edges, style.BLUE)
        _histogram(ax, body[body > 1], edges, style.RED)
        legend[f"threshold: P($R_0$ > 1) = {(values > 1).mean():.3f}"] = ax.axvline(1, color=style.BLACK)
    else:
        _histogram(ax, body, _BINS, style.BLUE)
    if not np.isnan(row.baseline):
        baseline = rounded(row.baseline, digits_between(row.q025, row.q975))
        legend[f"baseline: {baseline}"] = ax.axvline(row.baseline, color=style.BLACK, linestyle="--", linewidth=1)

    label = style.label(view, output)
    hidden = len(values) - len(body)
    far_values = "1 far value" if hidden == 1 else f"{hidden:,} far values"
    ax.set(xlabel=f"{label} ({far_values} not shown)" if hidden else label, ylabel="Runs")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set_title(style.title(view, f"Distribution of {label}", output))
    if legend:
        ax.legend(legend.values(), legend.keys(), fontsize="small", frameon=True, edgecolor="none")


def _edges_through_one(values: pd.Series) -> list[float]:
    """So that no bin has runs from both sides of the threshold."""
    width = np.ptp(values) / _BINS
    first = np.floor((values.min() - 1) / width)
    last = np.ceil((values.max() - 1) / width)
    return (1 + width * np.arange(first, last + 1)).tolist()


def _histogram(ax: Axes, values: pd.Series, bins: int | list[float], colour: str) -> None:
    ax.stairs(*np.histogram(values, bins), fill=True, color=colour, alpha=0.75, linewidth=0)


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

    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4, fontsize="small")
    figure.suptitle(style.title(view, f"{label} by scenario", output), fontsize="medium")


def _draw_ranges(ax: Axes, view: View, output: str, scenarios: list[str], threshold: float | None) -> Legend:
    rows = pd.concat([view.uncertainty(output, name) for name in scenarios])
    rows = rows.sort_values(["median", "mean", "baseline"]).head(_MOST_ROWS)
    y = np.arange(len(rows))

    legend = draw_intervals(ax, rows, y, view.is_share(output))
    choose_scale(ax, rows)
    if threshold is not None:
        ax.axvline(threshold, color=style.BLACK, linewidth=0.8, linestyle="--")

    ax.set_yticks(y, [style.text(name, 36) for name in rows.scenario])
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
    dot = thickness * 2 / 3 if thickness > 4 else thickness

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


def choose_scale(ax: Axes, rows: pd.DataFrame) -> None:
    ax.ticklabel_format(axis="x", useOffset=False)
    ends = rows[["baseline", "q025", "q975"]]
    lowest = ends.min().min()
    if lowest > 0 and ends.max().max() > _LOG_RATIO * lowest:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(0, 0)))
