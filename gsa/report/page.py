"""report.html: one page that holds its own figures."""

import base64
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from gsa.files.publishing import publishing
from gsa.model.graph import symbol
from gsa.report.findings import findings
from gsa.report.methods import equations, methods_paragraph
from gsa.report.notation import MATHML, latex_symbol, typeset
from gsa.report.tables import Symbol, parameter_tables, result_tables
from gsa.report.view import View
from gsa.results.folder import load
from gsa.results.result import Result

PAGE = "report.html"


def _cell(text: str) -> str:
    is_symbol = isinstance(text, Symbol) and latex_symbol(text)
    return Markup("<math>{}</math>").format(Markup(typeset(symbol(text), MATHML))) if is_symbol else text


@cache
def _templates() -> Environment:
    templates = Environment(loader=PackageLoader("gsa.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.filters["cell"] = _cell
    return templates


def write_page(folder: Path, entries: Iterable[Any], **content: Any) -> None:
    """Draw the figures, and write the page with them inside."""
    from gsa.report.figures.catalogue import save_figures

    figures = [
        {"name": path.stem, "caption": caption, "data": base64.b64encode(path.read_bytes()).decode()}
        for path, caption in save_figures(entries, folder / "figures")
    ]
    page = _templates().get_template("report.html").render(figures=figures, **content)
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")


def write_report(result: Result, folder: Path) -> None:
    from gsa.report.figures.catalogue import catalogue
    from gsa.report.latex import write_latex

    view = View(result)
    tables, parameters = list(result_tables(view)), list(parameter_tables(view))
    write_latex(view, tables + parameters, folder / "tables")
    write_page(
        folder,
        catalogue(view),
        title=result.manifest["title"],
        subtitle=result.manifest["model"].get("title", ""),
        findings=findings(view),
        warnings=result.warnings,
        tables=tables,
        equations=equations(view),
        parameters=parameters,
        methods=methods_paragraph(view),
    )


def redraw(folder: Path) -> None:
    result = load(folder)
    with publishing(folder, outdates=lambda name: name.startswith(("figures/", "tables/"))) as stage:
        write_report(result, stage)


def notebook_summary(result: Result) -> str:
    view = View(result)
    content = {"findings": findings(view), "warnings": result.warnings, "tables": list(result_tables(view))[:2]}
    return _templates().get_template("notebook.html").render(title=result.manifest["title"], **content)
