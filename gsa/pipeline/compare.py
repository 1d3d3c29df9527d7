"""`gsa compare`: stored results side by side, in a folder of their own."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gsa.errors import listed, refuse
from gsa.files.publishing import publishing, recover
from gsa.files.writing import MANIFEST
from gsa.pipeline.result import Result, drawing_on, load, report_of
from gsa.report.page import write_page
from gsa.report.sections import Report, Section
from gsa.report.studies import side_by_side
from gsa.report.view import View
from gsa.results.csv_files import write_csv

_MOST_SECTIONS = 3  # of each study's own findings


def compare_studies(folders: Sequence[Path], out: Path) -> None:
    recover(out)
    if os.path.exists(out / MANIFEST):
        raise refuse(out, "this folder holds a study's own results", "Give a new folder with --out.")

    results = _load_by_name(folders)
    views = {name: View(result) for name, result in results.items()}
    figures = list(side_by_side(views))
    if not figures:
        remedy = "Give two or more results that share a method and the name of a scalar output."
        raise refuse(listed(folders), "these studies have no indices to compare", remedy)

    sections = [
        Section(f"{name}: {heading}", sentences)
        for name, result in results.items()
        for heading, sentences in list(report_of(result).findings().items())[:_MOST_SECTIONS]
    ]
    warnings = [f"{name}: {warning}" for name, result in results.items() for warning in result.warnings]
    report = Report(f"A comparison of {listed(results)}", [*sections, Section("Indices", figures=figures)], warnings)
    table = pd.concat({name: result.indices for name, result in results.items()}, names=["study"]).reset_index("study")

    with publishing(out, outdates=lambda name: name.startswith("figures/")) as stage, drawing_on(None) as drawing:
        write_csv(table, stage / "indices.csv")
        write_page(report, stage, drawing, next(iter(views.values())).figures)


def _load_by_name(folders: Sequence[Path]) -> dict[str, Result]:
    """A result goes by its folder's name, or by its whole path if another has that name."""
    names = [folder.resolve().name for folder in folders]
    results = {}
    for name, folder in zip(names, folders, strict=True):
        is_unique = names.count(name) == 1
        results[name if is_unique else str(folder)] = load(folder)
    return results
