"""The short summary for a terminal."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from gsa.report.findings import best_scenario, poor_fit, spread
from gsa.report.notation import estimate, printable
from gsa.report.sections import Part, Report
from gsa.report.view import View, measure

_PARAMETERS = 5


def as_text(report: Report, warnings: bool = True) -> str:
    lines = [report.title]
    # Sections that have a summary of their own come before those that are shown in full.
    for section in sorted(report.part(Part.FINDINGS), key=lambda section: section.summary is None):
        if own := list(section.sentences if section.summary is None else section.summary):
            lines += ["", section.heading, *(f"  {line}" for line in own)]
    if warnings:
        lines += [f"Warning: {warning}" for warning in report.warnings]
    return "\n".join(map(printable, lines))


def of_scalar(view: View, output: str) -> Iterator[str]:
    yield from spread(view, output)
    yield from best_scenario(view, output)
    yield from _leaders(view, output)
    yield from poor_fit(view, output)


def _leaders(view: View, output: str) -> Iterator[str]:
    columns = [_column(view, method, output) for method in view.methods]
    for cells in zip_longest(*columns, fillvalue=""):
        padded = (cell.ljust(max(map(len, column)) + 3) for cell, column in zip(cells, columns, strict=True))
        yield "".join(padded).rstrip()


def _column(view: View, method: str, output: str) -> list[str]:
    """A heading, and the leading parameters with their places. "2=" is a tie for the second place."""
    ranked, name = view.ranked(method, output), measure(method).name
    if ranked.empty or not ranked["size"].any():
        return [name, "none: see its note" if ranked.empty else "all are 0"]
    top, tied = ranked.head(_PARAMETERS), ranked.place[ranked.place.duplicated()].tolist()
    width, cells = max(map(len, top.parameter)), []
    for row in top.itertuples():
        place = "?" if np.isnan(row.place) else f"{row.place:.0f}" + "=" * (row.place in tied)
        (value,) = estimate(row.value, largest=ranked["size"].max())
        cells.append(f"{place:2} {row.parameter:{width}} {' ' * (value[0] != '-')}{value}")
    return [name + " (not to be trusted)" * bool(view.doubt(method, output)), *cells]
