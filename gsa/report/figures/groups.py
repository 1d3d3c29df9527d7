"""The uncertainty of an indexed output: its groups side by side, or over time."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gsa.report.figures import scales, spread, style
from gsa.report.groups import centre_of
from gsa.report.view import Indexed, View

MOST_SCENARIOS = 4

_MOST_PANELS = 20
_SPREAD = 0.7  # of a group's row, that its scenarios take up
_ACROSS = 5  # panels
_MOST_ROWS = 48  # that are labelled in one panel
_MOST_WRAPS = 4  # panels into which one long dimension is cut
_MOST_LINES = 20  # in one panel
_MOST_PANELS_OF_LINES = 12

Panels = dict[str, dict[str, str]]  # by title, the element of each label


def scenarios_shown(view: View) -> list[str]:
    others = [name for name in view.scenarios if name != view.lead][: MOST_SCENARIOS - 1]
    return [name for name in view.scenarios if name == view.lead or name in others]


def _split(output: Indexed, axis: int) -> Panels:
    """The labels of one dimension, for each combination of the others."""
    panels: Panels = {}
    for element, labels in zip(output.elements, output.labels, strict=True):
        panels.setdefault(", ".join(labels[:axis] + labels[axis + 1 :]), {})[labels[axis]] = element
    return panels


def _layout(output: Indexed, most_labels: float, most_panels: int) -> tuple[int, Panels] | None:
    """The first dimension that fits within a panel, and the panels."""
    for axis in range(len(output.over)):
        panels = _split(output, axis)
        if len(output.along(axis)) <= most_labels and len(panels) <= most_panels:
            return axis, panels
    return None


def _title(figure: Figure, view: View, output: Indexed, words: str, scenario: str = "") -> None:
    words = f"{style.label(view, output.name)} by {style.text(' and '.join(output.over))}{words}"
    figure.suptitle(style.title(view, words, output.name, scenario), fontsize="medium")


def by_group(figure: Figure, view: View, output: Indexed) -> None:
    """A row for each label of one dimension, and a panel for each of the others."""
    layout = _layout(output, _MOST_ROWS if len(output.over) > 1 else math.inf, _MOST_PANELS)
    if layout is None:
        _centres(figure, view, output)
        return
    axis, panels = layout
    labels = output.along(axis)
    wraps = min(math.ceil(len(labels) / _MOST_ROWS), _MOST_WRAPS)
    length = math.ceil(len(labels) / wraps)
    parts = [(title, labels[i : i + length]) for title in panels for i in range(0, len(labels), length)]

    scenarios = scenarios_shown(view)
    rows = {name: view.uncertainty_of(output.elements, name).set_index("output") for name in scenarios}
    pitch = max(0.16, 0.09 * len(scenarios) + 0.04) * (1.7 if length * len(parts) <= 20 else 1)
    longest = min(max(map(len, labels)), 24)
    width = max(style.WIDTH, 1.5 * min(len(parts), _ACROSS) + 0.07 * longest * wraps)
    down = math.ceil(len(parts) / _ACROSS)
    figure.set_size_inches(width, 1.0 + down * (0.45 + pitch * min(length, _MOST_ROWS)))
    axes = style.grid(figure, len(parts), math.ceil(len(parts) / down), sharex=True, sharey=wraps == 1)

    is_share = view.is_share(output.elements[0])
    thickness = style.scale() * min(
        6, 35 * pitch * min(1, _MOST_ROWS / length) / len(scenarios)
    )  # in points: half the room
    legend: spread.Legend = {}
    for ax, (title, shown) in zip(axes, parts, strict=True):
        elements = [panels[title].get(label, "") for label in shown]
        for i, scenario in enumerate(scenarios):
            y = np.arange(len(shown)) + _SPREAD * ((i + 0.5) / len(scenarios) - 0.5)
            colour = style.COLOURS[i] if len(scenarios) > 1 else None
            drawn = spread.draw_intervals(ax, rows[scenario].reindex(elements), y, is_share, thickness, colour)
            legend = drawn | legend
        style.label_some(ax.yaxis, shown, _MOST_ROWS)
        ax.set(ylim=(length - 0.4, -0.6), title=style.wrapped(title, 16))
        ax.locator_params(axis="x", nbins=8 if len(parts) == 1 else 3)
        ax.grid(color="#EEEEEE")
        ax.set_axisbelow(True)
        if ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            ax.set_ylabel(style.text(output.over[axis]))
        if len(parts) == 1:
            ax.set_xlabel(style.label(view, output.name))
    scales.of_intervals(axes[0], view, output.name, pd.concat(rows.values()))

    handles, names = list(legend.values()), list(legend)
    if len(scenarios) > 1:
        handles += [
            Line2D([], [], color=style.COLOURS[i], linewidth=4, solid_capstyle="butt") for i in range(len(scenarios))
        ]
        names += [style.scenario(view, name, 20) for name in scenarios]
    figure.legend(handles, names, loc="outside lower center", ncols=4)
    _title(figure, view, output, "")


def _centres(figure: Figure, view: View, output: Indexed) -> None:
    """With too many groups for their intervals, a cell for each."""
    rows = view.uncertainty_of(output.elements)
    column, noun = centre_of(view, output, rows)
    centres = rows.set_index("output")[column].to_dict()
    panels, labels = _split(output, 0), output.along(0)
    table = [[centres.get(panel.get(label), np.nan) for panel in panels.values()] for label in labels]

    ax = style.one_panel(figure, 2.2 + 0.15 * min(len(labels), _MOST_ROWS), 3 + 0.15 * min(len(panels), _MOST_ROWS))
    _mesh(ax, np.arange(len(panels)), np.array(table), labels, noun)
    style.label_some(ax.xaxis, list(panels), _MOST_ROWS, rotation=90)
    ax.set(xlabel=style.text(", ".join(output.over[1:])), ylabel=style.text(output.over[0]))
    _title(figure, view, output, "", view.lead)


def _mesh(ax: Axes, x: Any, table: Any, labels: list[str], key: str) -> None:
    mesh = ax.pcolormesh(x, np.arange(len(labels)), table, shading="nearest", cmap=style.SEQUENTIAL, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=key).outline.set_visible(False)
    style.label_some(ax.yaxis, labels, _MOST_ROWS)
    ax.set(ylim=(len(labels) - 0.5, -0.5), facecolor=style.EMPTY)
    ax.spines[:].set_visible(False)


def over_time(figure: Figure, view: View, output: Indexed) -> None:
    """A line for each label of one dimension, and a panel for each of the others, or else for each scenario."""
    layout = _layout(output, _MOST_LINES, _MOST_PANELS_OF_LINES)
    if layout is None:
        _courses(figure, view, output)
        return
    axis, panels = layout
    labels = output.along(axis)
    scenarios = scenarios_shown(view) if len(panels) == 1 else [view.lead]
    parts = [(scenario, title) for scenario in scenarios for title in panels]
    has_bands = len(labels) <= spread.MOST_BANDS
    is_ordered = len(labels) > len(style.COLOURS)
    shades = colormaps["viridis"](np.linspace(0, 1, len(labels) + 2)[1:-1])
    colours = list(map(tuple, shades)) if is_ordered else style.COLOURS

    across = 2 if len(parts) in (1, 2, 4) else 3 if len(parts) <= 9 else 4
    height = max(2.8, 1.8 * math.ceil(len(parts) / across), 0.19 * len(labels))
    figure.set_size_inches(style.WIDTH + across - 1, 1.0 + height)
    axes = style.grid(figure, len(parts), min(across, len(parts)), sharex=True, sharey=True)
    rows = {name: view.uncertainty_of(output.elements, name) for name in scenarios}
    column, noun = centre_of(view, output, rows[view.lead])
    for ax, (scenario, title) in zip(axes, parts, strict=True):
        own, _ = centre_of(view, output, rows[scenario])
        for label, colour in zip(labels, colours, strict=False):
            course = view.uncertainty(panels[title].get(label, ""), scenario)
            ax.plot(course.time, course[own], color=colour)
            if has_bands and own == "median":
                ax.fill_between(course.time, course.q025, course.q975, **style.band({"color": colour}))
        ax.set_title(style.scenario_title(view, scenario, 22) if len(scenarios) > 1 else style.wrapped(title, 22))
        ax.margins(x=0)
        ax.locator_params(axis="x", nbins=8 if len(parts) == 1 else 4)
        ax.ticklabel_format(axis="x", useOffset=False)  # calendar years are read whole

    courses = [course for table in rows.values() for _, course in table.groupby("output")]
    scales.of_series(axes[0], view, output.name, courses)

    handles = [Line2D([], [], color=colour) for colour in colours[: len(labels)]]
    names = [style.text(label, 24) for label in labels]
    figure.legend(handles, names, loc="outside right center", title=style.text(output.over[axis]))
    figure.supxlabel(style.time_label(view), fontsize="medium")
    figure.supylabel(style.label(view, output.name), fontsize="medium")
    words = f": {noun}" if column != "median" else f": pointwise {noun}{' and 95% of runs' if has_bands else ''}"
    _title(figure, view, output, words, view.lead if len(scenarios) == 1 else "")


def _courses(figure: Figure, view: View, output: Indexed) -> None:
    """With too many groups for lines, a row of colour for each."""
    rows = view.uncertainty_of(output.elements)
    column, noun = centre_of(view, output, rows)
    table = rows.pivot(index="output", columns="time", values=column).reindex(output.elements)

    ax = style.one_panel(figure, 1.4 + 0.15 * min(len(table), _MOST_ROWS))
    _mesh(ax, table.columns, table.to_numpy(float), list(output.groups.values()), noun)
    ax.set(xlim=table.columns[[0, -1]], xlabel=style.time_label(view), ylabel=style.text(", ".join(output.over)))
    ax.ticklabel_format(axis="x", useOffset=False)
    _title(figure, view, output, "", view.lead)
