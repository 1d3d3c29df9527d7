"""Figures of a map: curves, a heatmap, sites, or rasters."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gsa.analyses.maps.tables import LAYOUT, rows_of
from gsa.model.graph import Array
from gsa.report.figures import style
from gsa.report.figures.spread import MOST_SCENARIOS
from gsa.report.sections import Entry
from gsa.report.view import MOST_OUTPUTS, View

_MOST_PANELS = 16
_COORDINATES = ({"longitude", "lon", "long", "lng"}, {"latitude", "lat"})


def entries(view: View) -> Iterator[Entry]:
    for output in view.scalars[:MOST_OUTPUTS]:
        if has_values(view, output, "baseline"):
            draw = over_a_plane if is_plane(view) else along_a_line
            yield Entry(("map", output), f"{output} at each place.", partial(draw, view=view, output=output))
            is_first = output == view.scalars[0] and view.manifest["map"]["samples"]
            if is_first and is_plane(view) and has_values(view, output, "top_parameter"):
                caption = f"What drives the uncertainty of {output} at each place. Grey places have no such parameter."
                yield Entry(("map", output, "top"), caption, partial(top_parameter, view=view, output=output))


def _layer(view: View, scenario: str, output: str, name: str) -> Array:
    """One summary at every place. The top parameter is its place among the sampled ones, from 1."""
    if view.result.attachments["rasters"]:
        return view.result.attachments["rasters"][scenario, output][list(view.manifest["map"]["bands"]).index(name)]
    column = rows_of(view.result, scenario, output)[name]
    numbers = {parameter: i for i, parameter in enumerate(view.manifest["sampled"], 1)}
    return (column.map(numbers) if name == "top_parameter" else column).to_numpy(float)


def _summary(view: View, output: str) -> tuple[str, str]:
    """The summary that stands for the output, and its label."""
    if not view.manifest["map"]["samples"]:
        return "baseline", style.label(view, output)
    if view.is_share(output):
        return "mean", f"Probability of {style.label(view, output)}"
    return "median", f"Median {style.label(view, output)}"


def coordinates(view: View) -> list[str]:
    table = view.result.tables.get("map", LAYOUT.empty())
    found = [
        [c for c in table.columns if c.casefold() in names and table[c].dtype.kind in "fi"] for names in _COORDINATES
    ]
    return [columns[0] for columns in found] if all(found) else []


def is_plane(view: View) -> bool:
    layout = view.manifest["map"]
    return (
        bool(coordinates(view))
        if layout["kind"] == "sites"
        else layout["kind"] == "rasters" or len(layout["parameters"]) == 2
    )


def has_values(view: View, output: str, name: str) -> bool:
    return any(np.isfinite(_layer(view, scenario, output, name)).any() for scenario in view.scenarios[:_MOST_PANELS])


def along_a_line(figure: Figure, view: View, output: str) -> None:
    """Curves against the one parameter of a grid; or, for sites with no coordinates, the sites in rising order."""
    layout, scenarios, (summary, label) = view.manifest["map"], view.scenarios[:MOST_SCENARIOS], _summary(view, output)
    ax, lines = style.one_panel(figure, max(3.8, 0.8 + 0.19 * len(scenarios)), style.WIDTH + 1), []
    name, column = next(iter(layout["parameters"].items()))
    order = np.argsort(
        rows_of(view.result, view.lead, output)[column if layout["kind"] == "grid" else summary].to_numpy(),
        kind="stable",
    )
    for i, scenario in enumerate(scenarios):
        rows, line = rows_of(view.result, scenario, output).iloc[order], style.line_style(i)
        x = rows[column] if layout["kind"] == "grid" else np.arange(1, len(rows) + 1)
        lines += ax.plot(
            x, rows[summary], **(line if layout["kind"] == "grid" else line | {"marker": "o", "ms": 3, "linewidth": 0})
        )
        if summary == "median" and len(scenarios) <= 4:
            ax.fill_between(x, rows.q025, rows.q975, color=line["color"], alpha=0.15, linewidth=0)
    if len(scenarios) > 4 and output in view.r0s:  # R0 spreads over factors, and its threshold must stay in view
        ax.set_yscale("log", nonpositive="mask")
    if output in view.r0s:
        ax.axhline(1, color=style.BLACK, linewidth=0.8, linestyle=(0, (6, 3)))
    ax.set(xlabel=style.with_unit(view, name) if layout["kind"] == "grid" else "Sites, in rising order")
    ax.set(ylabel=label + ", with 95% of runs" * (summary == "median" and len(scenarios) <= 4))
    if len(scenarios) > 1:
        style.legend_beside(ax, lines, [style.text(scenario, 30) for scenario in scenarios])


def _paint(ax: Axes, view: View, values: Array, threshold: bool, **colours: Any) -> Any:
    layout, places = view.manifest["map"], rows_of(view.result, view.lead, view.scalars[0])
    if layout["kind"] == "sites":
        east, north = coordinates(view)
        size = float(np.clip(2500 / len(values), 4, 45))
        x, y, known = places[east].to_numpy(), places[north].to_numpy(), ~np.isnan(values)
        known &= ~np.isnan(x + y)
        ax.scatter(x[~known], y[~known], size, marker="x", color=style.GREY, linewidths=0.7)
        above = threshold & (values[known] > 1)
        colours |= {"edgecolors": np.where(above, style.RED, "#555555"), "linewidths": np.where(above, 1.4, 0.4)}
        painted = ax.scatter(x[known], y[known], size, values[known], **colours)
        ax.set(xlabel="Longitude", ylabel="Latitude", aspect=1 / max(0.2, np.cos(np.radians(places[north].mean()))))
        return painted
    if layout["kind"] == "grid":
        (first, across), (second, up) = layout["parameters"].items()
        x, y = places[across].unique(), places[up].unique()
        values = values.reshape(len(x), len(y)).T
        ax.set(xlabel=style.with_unit(view, first), ylabel=style.with_unit(view, second))
    else:
        skip, (a, b, c, d, e, f) = -(-max(values.shape) // 600), layout["grid"]["transform"]
        row, column = np.mgrid[: values.shape[0] : skip, : values.shape[1] : skip] + 0.5
        x, y, values = a * column + b * row + c, d * column + e * row + f, values[::skip, ::skip]
        crs = layout["grid"]["crs"]
        names = ("Longitude", "Latitude") if crs.startswith("GEOG") else ("Easting", "Northing") if crs else ("x", "y")
        ax.set(aspect="equal", xlabel=names[0], ylabel=names[1])
        ax.locator_params(nbins=4)
    if threshold and min(values.shape) > 1 and (values > 1).any() and (values < 1).any():
        ax.contour(x, y, values, [1], colors=style.RED, linewidths=1.3)
    ax.set_facecolor("#DDDDDD")
    return ax.pcolormesh(x, y, values, shading="nearest", rasterized=True, **colours)


def _panels(figure: Figure, view: View, layers: dict[str, Array], threshold: bool, **colours: Any) -> Any:
    axes = style.panels(figure, len(layers), 3 if len(layers) < 10 else 4, 2.7, sharex=True, sharey=True)
    for ax, (scenario, values) in zip(axes, layers.items(), strict=True):
        painted = _paint(ax, view, values, threshold, **colours)
        ax.set_title(style.wrapped(scenario, 24) if len(view.scenarios) > 1 else "")
        if not ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            ax.set_ylabel("")
    return painted


def over_a_plane(figure: Figure, view: View, output: str) -> None:
    summary, label = _summary(view, output)
    layers = {scenario: _layer(view, scenario, output, summary) for scenario in view.scenarios[:_MOST_PANELS]}
    known = np.concatenate([values[np.isfinite(values)] for values in layers.values()])
    low, high = (0, 1) if summary == "mean" else (known.min(), known.max())
    painted = _panels(figure, view, layers, output in view.r0s, cmap=style.SEQUENTIAL, vmin=low, vmax=high)
    bar = figure.colorbar(painted, ax=figure.axes, label=label)
    if output in view.r0s and low < 1 < high:
        bar.ax.axhline(1, color=style.RED, linewidth=1.5)
        label += " (red: " + ("above 1)" if view.manifest["map"]["kind"] == "sites" else "$R_0$ = 1)")
    figure.suptitle(label, fontsize="medium")


def top_parameter(figure: Figure, view: View, output: str) -> None:
    layers = {scenario: _layer(view, scenario, output, "top_parameter") for scenario in view.scenarios[:_MOST_PANELS]}
    found, counts = np.unique(np.concatenate([v[np.isfinite(v)] for v in layers.values()]), return_counts=True)
    leading = found[np.argsort(-counts, kind="stable")].astype(int)
    shade = np.full(len(view.manifest["sampled"]) + 1, np.nan)
    shade[leading] = np.minimum(np.arange(len(leading)), len(style.COLOURS) - 1)
    layers = {scenario: shade[np.nan_to_num(values).astype(int)] for scenario, values in layers.items()}
    _panels(figure, view, layers, False, cmap=ListedColormap(style.COLOURS), vmin=-0.5, vmax=len(style.COLOURS) - 0.5)
    names = [style.label(view, view.manifest["sampled"][i - 1]) for i in leading]
    names = names if len(names) <= len(style.COLOURS) else [*names[: len(style.COLOURS) - 1], "others"]
    figure.legend([Patch(color=colour) for colour in style.COLOURS[: len(names)]], names, loc="outside right center")
    figure.suptitle(f"The parameter with the largest |PRCC| for {style.label(view, output)}", fontsize="medium")
