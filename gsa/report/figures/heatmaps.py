"""Heatmaps of parameters against outputs, scenarios, time, or each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes

from gsa.model.graph import Array
from gsa.report.figures import style
from gsa.report.figures.tornado import HATCH
from gsa.report.view import View, measure
from gsa.results.ties import untrusted

_EMPTY = "#DDDDDD"


def size(rows: int, columns: int) -> tuple[float, float]:
    """Height and width, with room for a number in each cell."""
    return 1.7 + 0.25 * min(rows, style.MOST_PARAMETERS) + 0.8 * (columns > 5), max(
        4.4, 2.3 + 0.5 * columns + 0.3 * min(columns, 5)
    )


def _largest_first(table: pd.DataFrame) -> pd.DataFrame:
    table = table.dropna(how="all")
    return table.loc[
        table.abs().mean(axis=1).sort_values(ascending=False, kind="stable").index[: style.MOST_PARAMETERS]
    ]


def _scale(method: str, table: pd.DataFrame) -> dict[str, Any]:
    reach = 1.0 if method == "prcc" else float(np.nanmax(np.abs(table.to_numpy(float)), initial=0)) or 1.0
    signed = measure(method).signed
    return {"cmap": style.DIVERGING if signed else style.SEQUENTIAL, "vmin": -reach * signed, "vmax": reach}


def _cells(
    ax: Axes, table: pd.DataFrame, rows: list[str], columns: list[str], method: str, key: str, doubted: Any = False
) -> None:
    """`doubted` says of each column, or of all, that its indices cannot be trusted."""
    numbers = table.map(
        lambda value: f"{round(value, 2) + 0:.2f}".replace("-", "−") if abs(value) < 100 else f"{value:.0f}"
    )
    numbers += np.broadcast_to(np.where(doubted, "?", "").astype(object), table.shape)
    options = {
        "annot": numbers,
        "fmt": "",
        "annot_kws": {"size": 9},
        "linewidths": 0.5,
        "xticklabels": False,
        "yticklabels": False,
    }
    sns.heatmap(
        table, ax=ax, cbar_kws={"label": key, "aspect": max(10, 1.5 * len(rows))}, **options, **_scale(method, table)
    )
    for number in ax.texts:
        number.set_in_layout(False)
    longest = max(2 if name.startswith("$") else len(name) for name in columns)
    crowded = len(columns) > 1 and longest > (11 if len(columns) <= 5 else 6)
    slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    ax.set_xticks(np.arange(len(columns)) + 0.5, columns, **slant)
    ax.set_yticks(np.arange(len(rows)) + 0.5, rows, fontsize="large")
    ax.set(xlabel="? cannot be trusted" * bool(np.any(doubted)), ylabel="", facecolor=_EMPTY)
    ax.tick_params(length=0)


def side_by_side(ax: Axes, view: View, method: str, columns: Mapping[str, pd.DataFrame], labels: list[str]) -> None:
    """A column for each set of indices. A grey cell has no index."""
    table = _largest_first(pd.DataFrame({name: rows.set_index("parameter").value for name, rows in columns.items()}))
    key, doubted = measure(method).name, [untrusted(rows).any() for rows in columns.values()]
    if method == "morris":  # its effects are in each output's own units
        table, key = table / table.max(), "μ* / largest μ*"
    _cells(ax, table, [style.label(view, name) for name in table.index], labels, method, key, doubted)


def by_output(ax: Axes, view: View, method: str, outputs: list[str], scenario: str) -> None:
    columns = {output: view.indices(method, output, scenario) for output in outputs}
    side_by_side(ax, view, method, columns, [style.label(view, output) for output in outputs])
    ax.set_title(style.title(view, "Sensitivity of each output", None, scenario))


def by_scenario(ax: Axes, view: View, method: str, output: str, scenarios: list[str]) -> None:
    columns = {scenario: view.indices(method, output, scenario) for scenario in scenarios}
    side_by_side(ax, view, method, columns, [style.text(scenario, 32) for scenario in scenarios])
    ax.set_title(style.title(view, f"Sensitivity of {style.label(view, output)} by scenario", output))


def interactions(ax: Axes, view: View, output: str) -> None:
    pairs = view.indices("sobol", output, index="S2").set_index("parameter").value
    leading = list(view.ranked("sobol", output).parameter[:12])
    table = pd.DataFrame(np.nan, index=leading[1:], columns=leading[:-1])
    for i, first in enumerate(leading):
        for second in leading[i + 1 :]:
            table.loc[second, first] = pairs.get(f"{first}:{second}", pairs.get(f"{second}:{first}"))
    labels = [style.label(view, name) for name in leading]
    _cells(ax, table, labels[1:], labels[:-1], "sobol", "Sobol S2", bool(view.doubt("sobol", output)))
    ax.set(
        facecolor="white", title=style.title(view, f"Interactions in {style.label(view, output)}", output, view.lead)
    )


def _hatch_times(ax: Axes, times: Array, doubted: Array) -> bool:
    """Hatch the cells of the doubted times. Returns whether there are any."""
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    for start, stop in np.flatnonzero(np.diff(doubted, prepend=False, append=False)).reshape(-1, 2):
        ax.axvspan(edges[start], edges[stop], facecolor=(1, 1, 1, 0.5), edgecolor=style.GREY, hatch=HATCH, linewidth=0)
    return bool(doubted.any())


def over_time(ax: Axes, view: View, method: str, output: str, scenario: str) -> None:
    rows = view.indices(method, output, scenario, over_time=True)
    table = _largest_first(rows.pivot(index="parameter", columns="time", values="value"))
    mesh = ax.pcolormesh(
        table.columns, np.arange(len(table)), table, shading="nearest", rasterized=True, **_scale(method, table)
    )
    ax.figure.colorbar(mesh, ax=ax, label=measure(method).name, aspect=max(10, 1.5 * len(table))).outline.set_visible(
        False
    )
    doubted = _hatch_times(ax, table.columns.to_numpy(float), table.columns.isin(rows.time[untrusted(rows)]))
    ax.hlines(np.arange(len(table)) + 0.5, table.columns[0], table.columns[-1], "white", linewidth=0.6)
    ax.set_yticks(range(len(table)), [style.label(view, name) for name in table.index], fontsize="large")
    label = style.time_label(view) + "; hatched indices cannot be trusted" * doubted
    ax.set(xlim=table.columns[[0, -1]], ylim=(len(table) - 0.5, -0.5), xlabel=label, facecolor=_EMPTY)
    ax.ticklabel_format(axis="x", useOffset=False)  # calendar years are read whole
    ax.tick_params(axis="y", length=0)
    ax.spines[:].set_visible(False)
    ax.set_title(style.title(view, f"Sensitivity of {style.label(view, output)} over time", output, scenario))
