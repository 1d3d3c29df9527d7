"""The short summary for a terminal."""

from collections.abc import Iterator
from itertools import zip_longest

from gsa.report.findings import best_scenario, fit_of_methods, spread
from gsa.report.notation import estimate, place_label, printable
from gsa.report.sections import Part, Report
from gsa.report.view import View, measure

_MOST_PARAMETERS = 5
_MOST_ACROSS = 5  # methods


def as_text(report: Report, warnings: bool = True) -> str:
    lines = [report.title]
    for section in report.part(Part.FINDINGS):
        body = list(section.sentences if section.summary is None else section.summary)
        if body:
            lines += ["", section.heading, *(f"  {line}" for line in body)]
    if warnings:
        lines += [f"Warning: {warning}" for warning in report.warnings]
    return "\n".join(map(printable, lines))


def of_scalar(view: View, output: str) -> Iterator[str]:
    yield from spread(view, output)
    yield from best_scenario(view, output)
    yield from _leaders(view, output)
    yield from fit_of_methods(view, output)


def _leaders(view: View, output: str) -> Iterator[str]:
    columns = [_column(view, method, output) for method in view.methods]
    for first in range(0, len(columns), _MOST_ACROSS):
        yield from _side_by_side(columns[first : first + _MOST_ACROSS])


def _side_by_side(columns: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) + 3 for column in columns]
    for cells in zip_longest(*columns, fillvalue=""):
        yield "".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip()


def _column(view: View, method: str, output: str) -> list[str]:
    """A heading, and the leading parameters with their places."""
    ranked = view.ranked(method, output)
    name = measure(method).name
    if ranked.empty:
        return [name, "none: see its note"]
    if not ranked["size"].any():
        return [name, "all are 0"]

    top = ranked.head(_MOST_PARAMETERS)
    width = max(map(len, top.parameter))
    cells = [f"{name} (not to be trusted)" if view.doubt(method, output) else name]
    for row in top.itertuples():
        (value,) = estimate(row.value, largest=ranked["size"].max())
        aligned = value if value.startswith("-") else f" {value}"
        cells.append(f"{place_label(row.place, ranked.place):2} {row.parameter:{width}} {aligned}")
    return cells
