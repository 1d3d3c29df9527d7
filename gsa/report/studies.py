"""Figures of several studies' indices side by side."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes

from gsa.report.figures import captions, heatmaps, style, tornado
from gsa.report.figures.catalogue import on_axes, with_indices
from gsa.report.sections import Entry
from gsa.report.view import MOST_OUTPUTS, View, measure

_MOST_COMPARISONS = 2 * MOST_OUTPUTS


def side_by_side(views: dict[str, View]) -> Iterator[Entry]:
    studies_with: dict[tuple[str, str], dict[str, View]] = {}  # by method and output
    for name, view in views.items():
        for method in view.methods:
            for output in with_indices(view, method, elements=not view.single_scalars):
                studies_with.setdefault((method, output), {})[name] = view

    shared = [pair for pair, studies in studies_with.items() if len(studies) > 1]
    for method, output in shared[:_MOST_COMPARISONS]:
        yield from _entries(studies_with[method, output], method, output)


def _entries(views: dict[str, View], method: str, output: str) -> Iterator[Entry]:
    columns = {_heading(name, view, output): view.indices(method, output) for name, view in views.items()}
    first = next(iter(views.values()))  # which lends its labels
    count = style.shown(first, pd.concat(columns.values()).dropna(subset="value").parameter.nunique())
    caption = f"The {measure(method).name} for {output} in each study. A parameter that a study lacks is left blank."
    caption += "".join(f" {name}: {captions.of_method(view, method, output)}" for name, view in views.items())

    if len(columns) <= len(style.COLOURS):
        draw = on_axes((tornado.height(count, len(columns)),), _tornado, first, method, output, columns)
        yield Entry(("tornado", method, output), caption, draw)
    draw = on_axes(heatmaps.size(count, len(columns)), _heatmap, first, method, output, columns)
    yield Entry(("heatmap", method, output), caption, draw)


def _heading(name: str, view: View, output: str) -> str:
    if len(view.scenarios) > 1:
        name += f" ({view.lead})"
    if view.is_conditional(output):
        name += " (conditional)"
    return name


def _tornado(ax: Axes, view: View, method: str, output: str, columns: dict[str, pd.DataFrame]) -> None:
    _, legend = tornado.draw_bars(ax, view, columns, method)
    tornado.legend_above(ax, legend, f"Sensitivity of {style.label(view, output)}")


def _heatmap(ax: Axes, view: View, method: str, output: str, columns: dict[str, pd.DataFrame]) -> None:
    heatmaps.side_by_side(ax, view, method, columns, [style.text(name) for name in columns])
    ax.set_title(f"Sensitivity of {style.label(view, output)}")
