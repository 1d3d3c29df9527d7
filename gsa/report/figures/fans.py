"""A series over time: its pointwise quantiles, and some of the runs themselves.

Where runs peak at different times, no run follows the median, whose peak may be far below that of every run.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gsa.report.figures import scales, style
from gsa.report.figures.spread import MOST_BANDS, MOST_SCENARIOS, Legend
from gsa.report.view import View

_MOST_RUNS = 20  # in a figure, shared between its scenarios


def caption(view: View, output: str) -> str:
    if not _is_sampled(view.uncertainty(output)):
        return f"{output} over time."
    count = len(view.scenarios)
    words = "The median and the bands are" if count <= MOST_BANDS else "The medians are"
    words = f"{output} over time. {words} pointwise: taken at each time alone, so no run need follow them."
    if count <= MOST_BANDS and len(view.result.trajectories):
        words += " Thin lines are single runs."
    return words


def fan(figure: Figure, view: View, output: str) -> None:
    scenarios = view.scenarios[:MOST_SCENARIOS]
    bands(style.one_panel(figure, *size(len(scenarios))), view, output, scenarios)


def size(scenarios: int) -> tuple[float, float]:
    return max(3.6, 0.8 + 0.19 * scenarios), style.WIDTH if scenarios <= MOST_BANDS else style.WIDTH + 1


def bands(ax: Axes, view: View, output: str, scenarios: list[str]) -> None:
    """Two bands for one scenario, or one for each of a few, or only the medians of many."""
    courses = {scenario: view.uncertainty(output, scenario) for scenario in scenarios}
    has_bands = len(scenarios) <= MOST_BANDS

    title = f"{style.label(view, output)} over time"
    if len(scenarios) == 1:
        legend = _draw_fan(ax, courses[scenarios[0]])
    else:
        legend = _draw_centres(ax, view, courses, has_bands)
        if _is_sampled(courses[scenarios[-1]]):
            title += ": pointwise median and 95% of runs" if has_bands else ": pointwise median"
    if has_bands:
        legend += _draw_runs(ax, view, output, scenarios).items()

    ax.set(xlabel=style.time_label(view), ylabel=style.label(view, output))
    ax.set_title(style.title(view, title, output, scenarios[0] if len(scenarios) == 1 else ""))
    ax.margins(x=0)
    ax.ticklabel_format(axis="x", useOffset=False)  # calendar years are read whole
    scales.of_series(ax, view, output, list(courses.values()))
    style.legend_beside(ax, [handle for _, handle in legend], [name for name, _ in legend])


def _is_sampled(rows: pd.DataFrame) -> bool:
    return rows.runs.iloc[0] > 0


def _draw_fan(ax: Axes, rows: pd.DataFrame) -> list[tuple[str, Any]]:
    line = style.line_style(0)
    if not _is_sampled(rows):
        return [("baseline", ax.plot(rows.time, rows.baseline, **line)[0])]
    return [
        ("pointwise median", ax.plot(rows.time, rows["median"], linewidth=1.8 * style.scale(), **line)[0]),
        ("pointwise 50%", ax.fill_between(rows.time, rows.q25, rows.q75, color=style.BLUE, alpha=0.3, linewidth=0)),
        ("pointwise 95%", ax.fill_between(rows.time, rows.q025, rows.q975, **style.band(line))),
        ("baseline", ax.plot(rows.time, rows.baseline, "--", color=style.BLACK)[0]),
    ]


def _draw_centres(ax: Axes, view: View, courses: dict[str, pd.DataFrame], has_bands: bool) -> list[tuple[str, Any]]:
    legend = []
    for i, (scenario, rows) in enumerate(courses.items()):
        line = style.line_style(i)
        centre = rows["median"] if _is_sampled(rows) else rows.baseline
        legend.append((style.scenario(view, scenario, 30), ax.plot(rows.time, centre, **line)[0]))
        if has_bands and _is_sampled(rows):
            ax.fill_between(rows.time, rows.q025, rows.q975, **style.band(line))
    return legend


def _draw_runs(ax: Axes, view: View, output: str, scenarios: list[str]) -> Legend:
    """Older results have none, and neither has a difference of scenarios."""
    table = view.result.trajectories
    table = table[table.output == output]
    lines, count = [], 0
    for i, scenario in enumerate(scenarios):
        runs = table[table.scenario == scenario].pivot(index="run", columns="time", values="value")
        runs = runs.head(_MOST_RUNS // len(scenarios))
        if len(runs):
            # One line with gaps is much quicker to draw than many.
            times = np.tile(np.append(runs.columns.to_numpy(float), np.nan), len(runs))
            values = np.column_stack([runs.to_numpy(float), np.full(len(runs), np.nan)]).ravel()
            colour = style.line_style(i)["color"] if len(scenarios) > 1 else style.INK
            lines += ax.plot(times, values, color=colour, linewidth=0.4, alpha=0.45, zorder=1.5)
            count += len(runs)
    return {f"{count} single runs": lines[0]} if lines else {}
