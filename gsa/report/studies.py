"""Figures of several studies' indices side by side."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes

from gsa.report.figures import heatmaps, style, tornado
from gsa.report.figures.catalogue import on_axes, with_indices
from gsa.report.sections import Entry
from gsa.report.view import MOST_OUTPUTS, View, measure


def side_by_side(views: dict[str, View]) -> Iterator[Entry]:
    pairs = [
        (method, output) for view in views.values() for method in view.methods for output in with_indices(view, method)
    ]
    for method, output in [pair for pair in dict.fromkeys(pairs) if pairs.count(pair) > 1][: 2 * MOST_OUTPUTS]:
        having = {
            name: view
            for name, view in views.items()
            if method in view.methods and output in with_indices(view, method)
        }
        columns = {
            name
            + f" ({view.lead})" * (len(view.scenarios) > 1)
            + " (conditional)" * view.is_conditional(output): view.indices(method, output)
            for name, view in having.items()
        }
        view, count = (
            next(iter(having.values())),
            pd.concat(columns.values()).dropna(subset="value").parameter.nunique(),
        )
        caption = (
            f"The {measure(method).name} for {output} in each study. A parameter that a study lacks is left blank."
        )
        if len(columns) <= len(style.COLOURS):
            draw = on_axes((tornado.height(count, len(columns)),), _tornado, view, method, output, columns)
            yield Entry(("tornado", method, output), caption, draw)
        yield Entry(
            ("heatmap", method, output),
            caption,
            on_axes(heatmaps.size(count, len(columns)), _heatmap, view, method, output, columns),
        )


def _tornado(ax: Axes, view: View, method: str, output: str, columns: dict[str, pd.DataFrame]) -> None:
    _, legend = tornado.draw_bars(ax, view, columns, method)
    tornado.legend_above(ax, legend, f"Sensitivity of {style.label(view, output)}")


def _heatmap(ax: Axes, view: View, method: str, output: str, columns: dict[str, pd.DataFrame]) -> None:
    heatmaps.side_by_side(ax, view, method, columns, [style.text(name) for name in columns])
    ax.set_title(f"Sensitivity of {style.label(view, output)}")
