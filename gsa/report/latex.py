"""The main tables as LaTeX that fits a page."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gsa.files.writing import FileNames
from gsa.report.figures.style import in_words, mathematics
from gsa.report.notation import latex_text
from gsa.report.sections import Report, Symbol, Table
from gsa.report.view import View

_WRAP = 26  # the characters of a line in a column of text
_MOST_LINES = 48  # on a page


def write_latex(view: View, report: Report, folder: Path) -> None:
    names = FileNames()
    folder.mkdir(exist_ok=True)
    for section in report.sections:
        for table in section.tables:
            text = "\n".join(_lines(view, table)) + "\n"
            (folder / f"{names(*table.name)}.tex").write_text(text, encoding="utf-8")


def _alignment(table: Table, column: int) -> str:
    if table.is_numeric(column):
        return "r"
    is_long = any(len(row[column]) > _WRAP for row in table.rows)
    return "p{3.5cm}" if is_long else "l"


def _lines(view: View, table: Table) -> Iterator[str]:
    alignments = [_alignment(table, j) for j in range(len(table.headings))]
    yield r"% Needs \usepackage{booktabs}. With \usepackage{graphicx}, a wide table shrinks to fit."
    for page, rows in enumerate(_pages(table.rows)):
        caption = latex_text(table.caption) + (" Continued." if page else "")
        yield r"\begin{table}"
        yield r"\centering\footnotesize\providecommand{\resizebox}[3]{#3}"
        yield r"\caption{" + caption + "}"
        yield r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        yield r"\begin{tabular}{" + "".join(alignments) + "}"
        yield r"\toprule"
        yield " & ".join(map(latex_text, table.headings)) + r" \\"
        yield r"\midrule"
        for row in rows:
            cells = [_cell(view, text, numeric=side == "r") for text, side in zip(row, alignments, strict=True)]
            yield " & ".join(cells) + r" \\"
        yield r"\bottomrule"
        yield r"\end{tabular}}"
        yield r"\end{table}"


def _pages(rows: Sequence[Sequence[str]]) -> Iterator[Sequence[Sequence[str]]]:
    """LaTeX cuts off a table that is taller than its page."""
    first = used = 0
    for i, row in enumerate(rows):
        lines = 1 + max(map(len, row)) // _WRAP
        if used and used + lines > _MOST_LINES:
            yield rows[first:i]
            first = i
            used = 0
        used += lines
    yield rows[first:]


def _cell(view: View, text: str, numeric: bool) -> str:
    if isinstance(text, Symbol):
        symbol = mathematics(view, text)
        return f"${symbol}$" if symbol else latex_text("".join(in_words(view, text)))
    if numeric:
        return latex_text(text.replace("-", "−").replace("e−", "e-"))
    return latex_text(text).replace("+", r"+\allowbreak{}")  # a combination's name is one long word
