"""The short summary for a terminal."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from gsa.report.findings import best_scenario, findings, poor_fit, spread
from gsa.report.notation import estimate, printable
from gsa.report.view import View, measure
from gsa.results.result import Result

_OUTPUTS, _PARAMETERS = 6, 5


def as_text(result: Result, warnings: bool = True) -> str:
    view = View(result)
    lines = [result.manifest["title"]]
    for output in view.scalars[:_OUTPUTS]:
        lines += ["", output + view.where(), *(f"  {s}" for s in (*spread(view, output), *best_scenario(view, output)))]
        lines += [*_leaders(view, output), *(f"  {sentence}" for sentence in poor_fit(view, output))]
    if not view.scalars or result.manifest["map"] or len(result.strategies):
        for heading, sentences in findings(view).items():
            if not view.scalars or heading in ("Map", "Optimal control"):
                lines += ["", heading, *(f"  {sentence}" for sentence in sentences)]
    lines += [f"Warning: {warning}" for warning in result.warnings if warnings]
    return "\n".join(map(printable, lines))


def _leaders(view: View, output: str) -> Iterator[str]:
    columns = [_column(view, method, output) for method in view.methods]
    for cells in zip_longest(*columns, fillvalue=""):
        padded = (cell.ljust(max(map(len, column)) + 3) for cell, column in zip(cells, columns, strict=True))
        yield f"  {''.join(padded)}".rstrip()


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
