"""report.html: one page that holds its own figures."""

import base64
from functools import cache
from itertools import count, islice
from pathlib import Path

from jinja2 import Environment, PackageLoader
from markupsafe import Markup

from gsa.files.writing import FileNames
from gsa.model.typesetting import Dialect
from gsa.report.figures.drawing import Drawing
from gsa.report.notation import MATHML, latex_symbol
from gsa.report.sections import Entry, Part, Report, Symbol
from gsa.study.figures import Figures

PAGE = "report.html"

_TABLES_IN_NOTEBOOK = 2
_MOST_WITHOUT_CONTENTS = 3  # sections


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


def _figure(path: Path, entry: Entry, number: int, picture: bytes) -> dict[str, object]:
    data = base64.b64encode(picture).decode()
    return {"number": number, "name": path.stem, "caption": entry.caption, "data": data}


def write_page(report: Report, folder: Path, drawing: Drawing, settings: Figures) -> None:
    """Draw the figures, and write the page with them inside."""
    names = FileNames()
    files = [
        {folder / "figures" / f"{names(*entry.name)}.png": entry for entry in section.figures}
        for section in report.part(Part.FINDINGS)
    ]
    (folder / "figures").mkdir(exist_ok=True)
    pictures = drawing.save([(entry.draw, path) for by_file in files for path, entry in by_file.items()], settings)

    sections = []
    numbers = count(1)
    for section, by_file in zip(report.part(Part.FINDINGS), files, strict=True):
        figures = [_figure(path, entry, next(numbers), pictures[path]) for path, entry in by_file.items()]
        parts = {"sentences": list(section.sentences), "tables": list(section.tables), "figures": figures}
        if any(parts.values()):
            sections.append({"heading": section.heading, **parts})

    equations = {section.heading: list(section.equations) for section in report.part(Part.MODEL)}
    content = {
        "title": report.title,
        "subtitle": report.subtitle,
        "sections": sections,
        "has_contents": len(sections) > _MOST_WITHOUT_CONTENTS,
        "warnings": report.warnings,
        "mathml": report.mathml,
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
