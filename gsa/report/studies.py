"""Several studies' indices side by side."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from gsa.errors import listed, refuse
from gsa.files.publishing import publishing, recover
from gsa.files.writing import MANIFEST
from gsa.report.figures import heatmaps, style, tornado
from gsa.report.figures.catalogue import Entry, on_axes, with_indices
from gsa.report.findings import MOST_OUTPUTS, findings
from gsa.report.page import write_page
from gsa.report.view import View, measure
from gsa.results.csv_files import write_csv
from gsa.results.folder import load


def compare_studies(folders: Sequence[Path], out: Path) -> None:
    recover(out)
    if os.path.exists(out / MANIFEST):
        raise refuse(out, "this folder holds a study's own results", "Give a new folder with --out.")
    names = [folder.resolve().name for folder in folders]
    views = {
        name if names.count(name) == 1 else str(folder): View(load(folder))
        for name, folder in zip(names, folders, strict=True)
    }
    entries = list(_entries(views))
    if not entries:
        remedy = "Give two or more results that share a method and the name of a scalar output."
        raise refuse(listed(folders), "these studies have no indices to compare", remedy)
    sections = {
        f"{name}: {heading}": sentences
        for name, view in views.items()
        for heading, sentences in list(findings(view).items())[:3]
    }
    warnings = [f"{name}: {warning}" for name, view in views.items() for warning in view.result.warnings]
    table = pd.concat({name: view.result.indices for name, view in views.items()}, names=["study"]).reset_index("study")
    with publishing(out, outdates=lambda name: name.startswith("figures/")) as stage:
        write_csv(table, stage / "indices.csv")
        write_page(stage, entries, title=f"A comparison of {listed(views)}", findings=sections, warnings=warnings)


def _entries(views: dict[str, View]) -> Iterator[Entry]:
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
