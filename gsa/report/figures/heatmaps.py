"""Heatmaps of parameters against outputs, scenarios, time, or each other."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from gsa.model.graph import Array
from gsa.report.figures import style
from gsa.report.figures.tornado import HATCH
from gsa.report.groups import group_indices
from gsa.report.view import Indexed, View, measure
from gsa.results.ties import untrusted

_MOST_INTERACTING = 12  # parameters
_MOST_NUMBERED = 8  # groups whose cells are wide enough for numbers
_MOST_GROUP_LABELS = 48
_LIGHT = 0.408  # the relative luminance above which a cell gets dark numbers


def height(rows: int) -> float:
    return 1.7 + 0.25 * rows


def size(rows: int, columns: int) -> tuple[float, float]:
    """Height and width, with room for a number in each cell."""
    for_slanted_labels = 0.8 if columns > 5 else 0.0
    width = max(4.4, 2.3 + 0.5 * columns + 0.3 * min(columns, 5))
    return height(rows) + for_slanted_labels, width


def _largest_first(view: View, table: pd.DataFrame) -> pd.DataFrame:
    table = table.dropna(how="all")
    sizes = table.abs().mean(axis=1).sort_values(ascending=False, kind="stable")
    return table.loc[sizes.index[: style.shown(view, len(sizes))]]


def _comparable(table: pd.DataFrame, method: str) -> tuple[pd.DataFrame, str]:
    """Columns that can share a scale, and its name. Morris's effects are in each output's own units."""
    return (table / table.max(), "μ* / largest μ*") if method == "morris" else (table, measure(method).name)


def _scale(method: str, table: pd.DataFrame) -> dict[str, Any]:
    largest = float(np.nanmax(np.abs(table.to_numpy(float)), initial=0))
    limit = 1.0 if method == "prcc" or largest == 0 else largest
    if measure(method).signed:
        return {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit}
    return {"cmap": style.SEQUENTIAL, "vmin": 0.0, "vmax": limit}


def _colour_bar(ax: Axes, mesh: Any, label: str, rows: int) -> None:
    bar = ax.figure.colorbar(mesh, ax=ax, label=label, aspect=max(10, 1.5 * rows))
    bar.outline.set_visible(False)


def _luminance(rgba: Array) -> Array:
    """Relative, as the Web Content Accessibility Guidelines define it."""
    rgb = rgba[..., :3]
    linear = np.where(rgb <= 0.03928, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return linear @ [0.2126, 0.7152, 0.0722]


def _number(value: float) -> str:
    if abs(value) < 100:
        return f"{round(value, 2) + 0:.2f}".replace("-", "−")  # adding 0 turns -0.0 into 0.0
    return f"{value:.0f}"


def _cells(
    ax: Axes, table: pd.DataFrame, rows: list[str], columns: list[str], scale: dict[str, Any], key: str, doubted: Any
) -> None:
    """`doubted` says of each column, or of all, that its indices cannot be trusted."""
    values = np.ma.masked_invalid(table.to_numpy(float))
    mesh = ax.pcolormesh(values, linewidths=0.5, edgecolor="white", **scale)
    _colour_bar(ax, mesh, key, len(rows))
    ax.set(xlim=(0, len(columns)), ylim=(len(rows), 0))
    ax.spines[:].set_visible(False)

    marks = np.broadcast_to(np.where(doubted, "?", ""), values.shape)
    inks = np.where(_luminance(mesh.to_rgba(values)) > _LIGHT, style.INK, "white")
    look: Any = {"size": 9 * style.scale(), "ha": "center", "va": "center", "in_layout": False, "gid": style.CELL}
    for i, j in np.argwhere(~np.ma.getmaskarray(values)):
        number = _number(float(values[i, j])) + marks[i, j]
        ax.text(j + 0.5, i + 0.5, number, color=inks[i, j], **look)

    longest = max(style.width_of(label, of_symbol=2) for label in columns)
    room = 11 if len(columns) <= 5 else 6
    is_crowded = len(columns) > 1 and longest > room
    slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    ax.set_xticks(np.arange(len(columns)) + 0.5, columns, **slant)
    ax.set_yticks(np.arange(len(rows)) + 0.5, rows, fontsize=style.size_of_names())
    ax.set(xlabel="? cannot be trusted" if np.any(doubted) else "", ylabel="", facecolor=style.EMPTY)
    ax.tick_params(length=0)


def side_by_side(ax: Axes, view: View, method: str, columns: Mapping[str, pd.DataFrame], labels: list[str]) -> None:
    """A column for each set of indices. A grey cell has no index."""
    table = _largest_first(
        view, pd.DataFrame({name: rows.set_index("parameter").value for name, rows in columns.items()})
    )
    table, key = _comparable(table, method)
    doubted = [untrusted(rows).any() for rows in columns.values()]
    _cells(ax, table, [style.label(view, name) for name in table.index], labels, _scale(method, table), key, doubted)


def by_output(ax: Axes, view: View, method: str, outputs: list[str], scenario: str) -> None:
    columns = {output: view.indices(method, output, scenario) for output in outputs}
    side_by_side(ax, view, method, columns, [style.label(view, output) for output in outputs])
    ax.set_title(style.title(view, "Sensitivity of each output", None, scenario))


def by_scenario(ax: Axes, view: View, method: str, output: str, scenarios: list[str]) -> None:
    columns = {scenario: view.indices(method, output, scenario) for scenario in scenarios}
    side_by_side(ax, view, method, columns, [style.scenario(view, scenario, 32) for scenario in scenarios])
    ax.set_title(style.title(view, f"Sensitivity of {style.label(view, output)} by scenario", output))


def size_by_group(rows: int, output: Indexed) -> tuple[float, float]:
    count = len(output.elements)
    if count <= _MOST_NUMBERED:
        return size(rows, count)
    return height(rows) + 0.8, max(style.WIDTH, 2.5 + 0.16 * min(count, _MOST_GROUP_LABELS))


def by_group(ax: Axes, view: View, method: str, output: Indexed, scenario: str) -> None:
    values, doubted, is_mean = group_indices(view, method, output, scenario)
    table, key = _comparable(_largest_first(view, values), method)
    rows = [style.label(view, name) for name in table.index]
    scale = _scale(method, table)
    if is_mean:
        key = f"Mean of |{key}| over time"
        scale |= {"cmap": style.SEQUENTIAL, "vmin": 0.0}

    if len(output.elements) <= _MOST_NUMBERED:
        _cells(ax, table, rows, [style.text(words, 24) for words in output.groups.values()], scale, key, doubted)
    else:
        ax.set_xlim(-0.5, len(doubted) - 0.5)
        _stripes(ax, table, rows, np.arange(len(doubted)), scale, key, doubted.to_numpy())
        _label_groups(ax, output, "; hatched indices cannot be trusted" if doubted.any() else "")
    words = f"Sensitivity of {style.label(view, output.name)} by {style.text(' and '.join(output.over))}"
    ax.set_title(style.title(view, words, output.name, scenario))


def _label_groups(ax: Axes, output: Indexed, remark: str) -> None:
    """Each group; or, if they are too many, each block of the first dimension."""
    blocks, count = output.along(0), len(output.elements)
    name = ", ".join(output.over)
    starts = [i for i in range(count) if i == 0 or output.labels[i][0] != output.labels[i - 1][0]]
    has_blocks = len(starts) == len(blocks) <= min(_MOST_GROUP_LABELS, count - 1)
    if has_blocks:
        ax.vlines(np.array(starts[1:]) - 0.5, *ax.get_ylim(), "white", linewidth=1.2)
    if has_blocks and count > _MOST_GROUP_LABELS:
        centres = (np.array(starts) + [*starts[1:], count] - 1) / 2
        ax.set_xticks(centres, [style.text(label, 24) for label in blocks], rotation=90)
        first, last = (", ".join(output.labels[i][1:]) for i in (0, -1))
        name = f"{output.over[0]}; within each, {' and '.join(output.over[1:])} from {first} to {last}"
    else:
        style.label_some(ax.xaxis, list(output.groups.values()), _MOST_GROUP_LABELS, rotation=90)
    ax.set_xlabel(style.text(name, 80) + remark)


def interacting(view: View, output: str) -> list[str]:
    """The parameters whose pairs are shown."""
    return list(view.ranked("sobol", output).parameter[: max(2, style.shown(view, _MOST_INTERACTING))])


def interactions(ax: Axes, view: View, output: str) -> None:
    pairs = view.indices("sobol", output, index="S2").set_index("parameter").value
    leading = interacting(view, output)
    table = pd.DataFrame(np.nan, index=leading[1:], columns=leading[:-1])
    for first, second in combinations(leading, 2):
        table.loc[second, first] = pairs.get(f"{first}:{second}", pairs.get(f"{second}:{first}"))

    labels = [style.label(view, name) for name in leading]
    _cells(ax, table, labels[1:], labels[:-1], _scale("sobol", table), "Sobol S2", bool(view.doubt("sobol", output)))
    ax.set_facecolor("white")
    ax.set_title(style.title(view, f"Interactions in {style.label(view, output)}", output, view.lead))


def _stripes(
    ax: Axes, table: pd.DataFrame, rows: list[str], x: Array, scale: dict[str, Any], key: str, doubted: Array
) -> None:
    """Cells that are too narrow for numbers. Those at each `x` that is `doubted` are hatched.

    The caller sets the limits of the x axis first.
    """
    y = np.arange(len(table))
    mesh = ax.pcolormesh(x, y, table, shading="nearest", rasterized=True, **scale)
    _colour_bar(ax, mesh, key, len(table))

    left, right = ax.get_xlim()
    edges = np.concatenate([[left], (x[1:] + x[:-1]) / 2, [right]])
    for start, stop in np.flatnonzero(np.diff(doubted, prepend=False, append=False)).reshape(-1, 2):
        ax.axvspan(edges[start], edges[stop], facecolor=(1, 1, 1, 0.5), edgecolor=style.GREY, hatch=HATCH, linewidth=0)
    ax.hlines(y + 0.5, left, right, "white", linewidth=0.6)

    ax.set_yticks(y, rows, fontsize=style.size_of_names())
    ax.set(ylim=(len(table) - 0.5, -0.5), facecolor=style.EMPTY)
    ax.tick_params(axis="y", length=0)
    ax.spines[:].set_visible(False)


def over_time(ax: Axes, view: View, method: str, output: str, scenario: str) -> None:
    rows = view.indices(method, output, scenario, over_time=True)
    table = _largest_first(view, rows.pivot(index="parameter", columns="time", values="value"))
    times = table.columns
    doubted = times.isin(rows.time[untrusted(rows)])
    names = [style.label(view, name) for name in table.index]
    ax.set_xlim(times[0], times[-1])
    _stripes(ax, table, names, times.to_numpy(float), _scale(method, table), measure(method).name, doubted)

    label = style.time_label(view)
    if doubted.any():
        label += "; hatched indices cannot be trusted"
    ax.set_xlabel(label)
    ax.ticklabel_format(axis="x", useOffset=False)  # calendar years are read whole
    ax.set_title(style.title(view, f"Sensitivity of {style.label(view, output)} over time", output, scenario))
