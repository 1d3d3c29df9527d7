"""report.html: one page that holds its own figures."""

import base64
from functools import cache
from itertools import islice
from pathlib import Path

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from gsa.files.writing import FileNames
from gsa.model.typesetting import Dialect
from gsa.report.figures.drawing import Drawing
from gsa.report.notation import MATHML, latex_symbol
from gsa.report.sections import Part, Report, Symbol

PAGE = "report.html"

_TABLES_IN_NOTEBOOK = 2


def _cell(text: str, mathml: Dialect) -> str:
    if not isinstance(text, Symbol):
        return text
    written = mathml.name(text)
    is_symbol = latex_symbol(text) or written != MATHML.name(text)
    return Markup("<math>{}</math>").format(Markup(written)) if is_symbol else text


@cache
def _templates() -> Environment:
    templates = Environment(loader=PackageLoader("gsa.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    templates.filters["cell"] = _cell
    return templates


def write_page(report: Report, folder: Path, drawing: Drawing) -> None:
    """Draw the figures, and write the page with them inside."""
    names = FileNames()
    entries = (entry for section in report.sections for entry in section.figures)
    by_file = {folder / "figures" / f"{names(*entry.name)}.png": entry for entry in entries}
    (folder / "figures").mkdir(exist_ok=True)
    drawing.save([(entry.draw, path) for path, entry in by_file.items()])

    figures = [
        {"name": path.stem, "caption": entry.caption, "data": base64.b64encode(path.read_bytes()).decode()}
        for path, entry in by_file.items()
    ]
    equations = {section.heading: list(section.equations) for section in report.part(Part.MODEL)}
    content = {
        "title": report.title,
        "subtitle": report.subtitle,
        "findings": report.findings(),
        "warnings": report.warnings,
        "figures": figures,
        "mathml": report.mathml,
        "tables": list(report.tables(Part.FINDINGS)),
        "equations": {heading: rows for heading, rows in equations.items() if rows},
        "parameters": list(report.tables(Part.MODEL)),
        "methods": " ".join(sentence for section in report.part(Part.METHODS) for sentence in section.sentences),
    }
    page = _templates().get_template("report.html").render(content)
    (folder / PAGE).write_text(page, encoding="utf-8", errors="replace")


def notebook_summary(report: Report) -> str:
    tables = list(islice(report.tables(Part.FINDINGS), _TABLES_IN_NOTEBOOK))
    content = {"title": report.title, "findings": report.findings(), "warnings": report.warnings, "tables": tables}
    return _templates().get_template("notebook.html").render(content, mathml=report.mathml)
