"""Figures of a map: curves, a heatmap, sites, or rasters."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gsa.analyses.maps.sites import LATITUDES, LONGITUDES
from gsa.analyses.maps.tables import layer, rows_of, table_of_places
from gsa.model.graph import Array
from gsa.report.figures import scales, style
from gsa.report.figures.spread import MOST_BANDS, MOST_SCENARIOS
from gsa.report.sections import Entry
from gsa.report.view import View

_MOST_PANELS = 16
_MOST_CELLS = 600  # along a side of a raster, which is about as many as a panel has pixels


def entries(view: View) -> Iterator[Entry]:
    is_plane = _is_plane(view)
    for output in view.leading_scalars:
        if not _has_values(view, output, "baseline"):
            continue
        draw = over_a_plane if is_plane else along_a_line
        yield Entry(("map", output), _caption(view, output, is_plane), partial(draw, view=view, output=output))

        shows_top = is_plane and output == view.scalars[0] and view.manifest["map"]["samples"]
        if shows_top and _has_values(view, output, "top_parameter"):
            caption = f"What drives the uncertainty of {output} at each place. Grey places have no such parameter."
            caption += f" By PRCC, from {view.manifest['map']['samples']:,} runs at each."
            yield Entry(("map", output, "top"), caption, partial(top_parameter, view=view, output=output))


def _caption(view: View, output: str, is_plane: bool) -> str:
    layout = view.manifest["map"]
    caption = f"{output} at each place, from one run at the baseline."
    if layout["samples"]:
        summary = _summary(view, output)[0]
        caption = (
            f"The {summary} of {output} at each place, from a Latin hypercube sample of {layout['samples']:,} runs."
        )
    if is_plane and output in view.r0s:
        caption += " Red marks the sites above 1." if layout["kind"] == "sites" else " A red line marks where it is 1."
    return caption


def _layers(view: View, output: str, summary: str) -> dict[str, Array]:
    return {scenario: layer(view.result, scenario, output, summary) for scenario in view.scenarios[:_MOST_PANELS]}


def _finite_values(layers: dict[str, Array]) -> Array:
    return np.concatenate([values[np.isfinite(values)] for values in layers.values()])


def _has_values(view: View, output: str, summary: str) -> bool:
    scenarios = view.scenarios[:_MOST_PANELS]
    return any(np.isfinite(layer(view.result, scenario, output, summary)).any() for scenario in scenarios)


def _summary(view: View, output: str) -> tuple[str, str]:
    """The summary that stands for the output, and its label."""
    if not view.manifest["map"]["samples"]:
        return "baseline", style.label(view, output)
    if view.is_share(output):
        return "mean", f"Probability of {style.label(view, output)}"
    return "median", f"Median {style.label(view, output)}"


def _coordinates(view: View) -> list[str]:
    """The columns of longitude and latitude, or nothing if the sites lack either."""
    table = table_of_places(view.result)
    numeric = [column for column in table.columns if table[column].dtype.kind in "fi"]
    longitudes = [column for column in numeric if column.casefold() in LONGITUDES]
    latitudes = [column for column in numeric if column.casefold() in LATITUDES]
    return [longitudes[0], latitudes[0]] if longitudes and latitudes else []


def _is_plane(view: View) -> bool:
    layout = view.manifest["map"]
    if layout["kind"] == "sites":
        return bool(_coordinates(view))
    return layout["kind"] == "rasters" or len(layout["parameters"]) == 2


def along_a_line(figure: Figure, view: View, output: str) -> None:
    """Curves against the one parameter of a grid; or, for sites with no coordinates, the sites in rising order."""
    layout = view.manifest["map"]
    is_grid = layout["kind"] == "grid"
    parameter, column = next(iter(layout["parameters"].items()))
    scenarios = view.scenarios[:MOST_SCENARIOS]
    summary, label = _summary(view, output)
    has_bands = summary == "median" and len(scenarios) <= MOST_BANDS
    lead_rows = rows_of(view.result, view.lead, output)
    order = np.argsort(lead_rows[column if is_grid else summary].to_numpy(), kind="stable")

    ax = style.one_panel(figure, max(3.8, 0.8 + 0.19 * len(scenarios)), style.WIDTH + 1)
    lines = []
    for i, scenario in enumerate(scenarios):
        rows = rows_of(view.result, scenario, output).iloc[order]
        x = rows[column] if is_grid else np.arange(1, len(rows) + 1)
        line = style.line_style(i)
        if not is_grid:
            line |= {"marker": "o", "ms": 3, "linewidth": 0}
        lines += ax.plot(x, rows[summary], **line)
        if has_bands:
            ax.fill_between(x, rows.q025, rows.q975, **style.band(line))

    values = np.concatenate([np.asarray(line.get_ydata(), float) for line in lines])
    # In many scenarios R0 spreads over factors, and its threshold must stay in view.
    is_spread = output in view.r0s and len(scenarios) > MOST_BANDS and scales.asked(view, output) is None
    if is_spread or scales.is_logarithmic(view, output, values):
        ax.set_yscale("log", nonpositive="mask")
    if output in view.r0s:
        ax.axhline(1, color=style.BLACK, linewidth=0.8, linestyle=(0, (6, 3)))
    ax.set_xlabel(style.with_unit(view, parameter) if is_grid else "Sites, in rising order")
    ax.set_ylabel(f"{label}, with 95% of runs" if has_bands else label)
    if len(scenarios) > 1:
        style.legend_beside(ax, lines, [style.scenario(view, scenario, 30) for scenario in scenarios])


def _paint_sites(ax: Axes, view: View, values: Array, threshold: bool, **colours: Any) -> Any:
    places = rows_of(view.result, view.lead, view.scalars[0])
    east, north = _coordinates(view)
    x = places[east].to_numpy()
    y = places[north].to_numpy()
    known = ~np.isnan(values) & ~np.isnan(x + y)

    size = float(np.clip(2500 / len(values), 4, 45)) * style.scale() ** 2
    ax.scatter(x[~known], y[~known], size, marker="x", color=style.GREY, linewidths=0.7)
    above = threshold & (values[known] > 1)
    colours |= {"edgecolors": np.where(above, style.RED, "#555555"), "linewidths": np.where(above, 1.4, 0.4)}
    painted = ax.scatter(x[known], y[known], size, values[known], **colours)

    degree_of_longitude = max(0.2, np.cos(np.radians(places[north].mean())))
    ax.set(xlabel="Longitude", ylabel="Latitude", aspect=1 / degree_of_longitude)
    return painted


def _paint_grid(ax: Axes, view: View, values: Array, threshold: bool, **colours: Any) -> Any:
    places = rows_of(view.result, view.lead, view.scalars[0])
    (first, across), (second, up) = view.manifest["map"]["parameters"].items()
    x = places[across].unique()
    y = places[up].unique()
    ax.set(xlabel=style.with_unit(view, first), ylabel=style.with_unit(view, second))
    return _paint_mesh(ax, x, y, values.reshape(len(x), len(y)).T, threshold, **colours)


def _paint_raster(ax: Axes, view: View, values: Array, threshold: bool, **colours: Any) -> Any:
    grid = view.manifest["map"]["grid"]
    stride = math.ceil(max(values.shape) / _MOST_CELLS)
    row, column = np.mgrid[: values.shape[0] : stride, : values.shape[1] : stride] + 0.5
    a, b, c, d, e, f = grid["transform"]
    x = a * column + b * row + c
    y = d * column + e * row + f

    if grid["crs"].startswith("GEOG"):
        ax.set(xlabel="Longitude", ylabel="Latitude")
    elif grid["crs"]:
        ax.set(xlabel="Easting", ylabel="Northing")
    else:
        ax.set(xlabel="x", ylabel="y")
    ax.set_aspect("equal")
    ax.locator_params(nbins=4)
    return _paint_mesh(ax, x, y, values[::stride, ::stride], threshold, **colours)


def _paint_mesh(ax: Axes, x: Array, y: Array, values: Array, threshold: bool, **colours: Any) -> Any:
    if threshold and min(values.shape) > 1 and (values > 1).any() and (values < 1).any():
        ax.contour(x, y, values, [1], colors=style.RED, linewidths=1.3)
    ax.set_facecolor(style.EMPTY)
    return ax.pcolormesh(x, y, values, shading="nearest", rasterized=True, **colours)


_PAINTERS = {"sites": _paint_sites, "grid": _paint_grid, "rasters": _paint_raster}


def _panels(figure: Figure, view: View, layers: dict[str, Array], threshold: bool, **colours: Any) -> Any:
    """A panel for each scenario, which marks the value 1 if `threshold`. Returns what a colour bar needs."""
    paint = _PAINTERS[view.manifest["map"]["kind"]]
    axes = style.panels(figure, len(layers), 3 if len(layers) < 10 else 4, 2.7, sharex=True, sharey=True)
    for ax, (scenario, values) in zip(axes, layers.items(), strict=True):
        painted = paint(ax, view, values, threshold, **colours)
        ax.set_title(style.scenario_title(view, scenario, 24) if len(view.scenarios) > 1 else "")
        if not ax.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            ax.set_ylabel("")
    return painted


def over_a_plane(figure: Figure, view: View, output: str) -> None:
    summary, label = _summary(view, output)
    layers = _layers(view, output, summary)
    values = _finite_values(layers)
    low, high = (0, 1) if summary == "mean" else (values.min(), values.max())

    # Only if asked, since the few places that are nearly 0 would take most of the colours.
    is_log = scales.asked(view, output) and (values > 0).any()
    norm = LogNorm(values[values > 0].min(), high, clip=True) if is_log else Normalize(low, high)

    painted = _panels(figure, view, layers, output in view.r0s, cmap=style.SEQUENTIAL, norm=norm)
    bar = figure.colorbar(painted, ax=figure.axes, label=label)
    if output in view.r0s and low < 1 < high:
        bar.ax.axhline(1, color=style.RED, linewidth=1.5)
        label += " (red: above 1)" if view.manifest["map"]["kind"] == "sites" else " (red: $R_0$ = 1)"
    figure.suptitle(label, fontsize="medium")


def top_parameter(figure: Figure, view: View, output: str) -> None:
    sampled = view.manifest["sampled"]
    layers = _layers(view, output, "top_parameter")
    numbers, counts = np.unique(_finite_values(layers), return_counts=True)
    leading = numbers[np.argsort(-counts, kind="stable")].astype(int)

    # The commonest parameters get a colour each, and the others share the last.
    last = len(style.COLOURS) - 1
    shade = np.full(len(sampled) + 1, np.nan)
    shade[leading] = np.minimum(np.arange(len(leading)), last)
    shades = {scenario: shade[np.nan_to_num(values).astype(int)] for scenario, values in layers.items()}
    _panels(figure, view, shades, threshold=False, cmap=ListedColormap(style.COLOURS), vmin=-0.5, vmax=last + 0.5)

    names = [style.label(view, sampled[i - 1]) for i in leading]
    if len(names) > len(style.COLOURS):
        names = [*names[:last], "others"]
    figure.legend([Patch(color=colour) for colour in style.COLOURS[: len(names)]], names, loc="outside right center")
    figure.suptitle(f"The parameter with the largest |PRCC| for {style.label(view, output)}", fontsize="medium")
