"""The main tables as LaTeX that fits a page."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gsa.files.writing import FileNames
from gsa.report.figures.style import mathematics
from gsa.report.notation import latex_text
from gsa.report.sections import Report, Symbol, Table
from gsa.report.view import View

_WRAP = 26  # the characters of a line in a column of text
_MOST_LINES = 48


def write_latex(view: View, report: Report, folder: Path) -> None:
    names = FileNames()
    folder.mkdir(exist_ok=True)
    for table in (table for section in report.sections for table in section.tables):
        (folder / f"{names(*table.name)}.tex").write_text("\n".join(_lines(view, table)) + "\n", encoding="utf-8")


def _lines(view: View, table: Table) -> Iterator[str]:
    numeric = [table.is_numeric(j) for j in range(len(table.headings))]
    long = [max(len(row[j]) for row in table.rows) > _WRAP for j in range(len(numeric))]
    layout = "".join("r" if a else "p{3.5cm}" if b else "l" for a, b in zip(numeric, long, strict=True))
    yield r"% Needs \usepackage{booktabs}. With \usepackage{graphicx}, a wide table shrinks to fit."
    for page, rows in enumerate(_pages(table.rows)):
        yield r"\begin{table}"
        yield r"\centering\footnotesize\providecommand{\resizebox}[3]{#3}"
        yield rf"\caption{{{latex_text(table.caption)}{' Continued.' if page else ''}}}"
        yield r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        yield from (rf"\begin{{tabular}}{{{layout}}}", r"\toprule")
        yield from (" & ".join(map(latex_text, table.headings)) + r" \\", r"\midrule")
        for row in rows:
            yield " & ".join(_cell(view, *pair) for pair in zip(row, numeric, strict=True)) + r" \\"
        yield from (r"\bottomrule", r"\end{tabular}}", r"\end{table}")


def _pages(rows: Sequence[Sequence[str]]) -> Iterator[Sequence[Sequence[str]]]:
    """LaTeX cuts off a table that is taller than its page."""
    first = used = 0
    for i, row in enumerate(rows):
        lines = 1 + max(map(len, row)) // _WRAP
        if used and used + lines > _MOST_LINES:
            yield rows[first:i]
            first, used = i, 0
        used += lines
    yield rows[first:]


def _cell(view: View, text: str, numeric: bool) -> str:
    if isinstance(text, Symbol):
        symbol = mathematics(view, text)
        return f"${symbol}$" if symbol else latex_text(view.parameter(text).get("label") or text)
    if numeric:
        return latex_text(text.replace("-", "−").replace("e−", "e-"))
    return latex_text(text).replace("+", r"+\allowbreak{}")  # a combination's name is one long word
