"""The public `Result`: the tables, with those of the analyses, and their way to and from a folder."""

import sys
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from gsa.analyses import ANALYSES
from gsa.analyses.base import Analysis
from gsa.execution.backends import available_cores
from gsa.files.publishing import publishing
from gsa.files.writing import MANIFEST
from gsa.report.figures.drawing import Drawing
from gsa.report.figures.settings import choose_figures
from gsa.report.outline import outline
from gsa.report.sections import Report
from gsa.report.summary import as_text
from gsa.report.view import View
from gsa.results import folder as files
from gsa.results.tables import LAYOUTS, Tables


class Result(Tables):
    """The tables of a study as pandas frames, with the same columns as its CSV files, and its manifest."""

    def __getattr__(self, name: str) -> Any:
        """What an analysis adds. If the study did not have that analysis, it is empty."""
        # Copying and unpickling look for attributes before there are any tables.
        if not name.startswith("_") and "tables" in vars(self):
            if name in self.tables:
                return self.tables[name]
            if name in self.attachments:
                return self.attachments[name]
            for key in ANALYSES:
                analysis = ANALYSES[key]
                if name in analysis.layouts:
                    return analysis.layouts[name].empty()
                if name in analysis.attachments:
                    return {}
        raise AttributeError(f"a Result has no table '{name}'")

    def __dir__(self) -> Iterator[str]:
        yield from {*super().__dir__(), *self.tables, *self.attachments}

    def __repr__(self) -> str:
        return as_text(report_of(self))

    def _repr_html_(self) -> str:
        from gsa.report.page import notebook_summary

        return notebook_summary(report_of(self))


def _analyses(manifest: dict[str, Any]) -> list[type[Analysis]]:
    return ANALYSES.among(manifest["study"])


def report_of(result: Tables) -> Report:
    view = View(result)
    return outline(view, [analysis.report(view) for analysis in _analyses(result.manifest)])


def save(result: Result, out: Path, figures: bool, jobs: int | None = None) -> None:
    with publishing(out, outdates=lambda name: True) as stage, drawing_on(jobs if figures else 1) as drawing:
        for analysis in _analyses(result.manifest):
            analysis.write_attachments(result, stage)
        files.write_tables(result, stage)
        if figures:
            _draw(result, stage, drawing)


def load(folder: str | PathLike[str]) -> Result:
    """The result that a run stored in `folder`."""
    folder = Path(folder)
    manifest = files.read_manifest(folder)
    with files.reading(folder / MANIFEST):
        analyses = _analyses(manifest)
        layouts = LAYOUTS | {name: layout for analysis in analyses for name, layout in analysis.layouts.items()}
        result = Result(manifest, files.read_tables(manifest, folder, layouts))
        for analysis in analyses:
            analysis.read_attachments(result, folder)
    return result


def redraw(folder: Path, figures: Path | None = None) -> None:
    """With the [figures] table of the file `figures`, or else with the study's own."""
    result = load(folder)
    choose_figures(result, folder, figures)
    outdated = ("figures/", "tables/")
    with publishing(folder, outdates=lambda name: name.startswith(outdated)) as stage, drawing_on(None) as drawing:
        _draw(result, stage, drawing)


def drawing_on(jobs: int | None) -> Drawing:
    """Processes beyond the cores would only take memory."""
    return Drawing(1 if jobs == 1 else min(available_cores(), jobs or sys.maxsize))


def _draw(result: Result, folder: Path, drawing: Drawing) -> None:
    from gsa.report.latex import write_latex
    from gsa.report.page import write_page

    report = report_of(result).computed()
    write_latex(View(result), report, folder / "tables")
    write_page(report, folder, drawing, View(result).figures)
