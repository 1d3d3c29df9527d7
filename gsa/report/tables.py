"""The main tables, rounded for reading. The page and LaTeX show the same ones."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gsa.methods.prcc import POOR_FIT_NOTE
from gsa.methods.trust import UNTRUSTED
from gsa.report.findings import fit_of_methods
from gsa.report.notation import digits_between, estimate, figure, limits
from gsa.report.sections import Symbol, Table, table_of
from gsa.report.view import MOST_INDEXED, MOST_OUTPUTS, View, measure

Row = dict[str, str]  # by heading


def uncertainty_tables(view: View) -> Iterator[Table]:
    scalars = view.result.uncertainty[view.result.uncertainty.time.isna()]
    rows = list(_uncertainty_rows(view, scalars[~scalars.output.isin(view.elements)]))
    yield from table_of(("uncertainty",), "The uncertainty of each scalar output.", rows)
    for whole in view.indexed[:MOST_INDEXED]:
        rows = list(_uncertainty_rows(view, scalars[scalars.output.isin(whole.elements)]))
        yield from table_of(("uncertainty", whole.name), f"The uncertainty of {whole.name} in each group.", rows)
    caption = "How often each scenario gives the lowest and the highest value. The others never do."
    yield from table_of(("ranking",), caption, list(_ranking_rows(view)))


def index_tables(view: View) -> Iterator[Table]:
    for output in _with_own_table(view):
        yield from table_of(("indices", output), " ".join(_index_caption(view, output)), _index_rows(view, output))


def _with_own_table(view: View) -> list[str]:
    """The elements of an indexed scalar have tables of indices only if there is room left for them all."""
    outputs = [*view.single_scalars, *view.single_series][:MOST_OUTPUTS]
    for whole in view.indexed:
        if not whole.series and len(outputs) + len(whole.elements) <= MOST_OUTPUTS:
            outputs += whole.elements
    return outputs


def _uncertainty_rows(view: View, table: pd.DataFrame) -> Iterator[Row]:
    for _, rows in table.groupby("output", sort=False):
        for row in rows.itertuples():
            digits = digits_between(row.q025, row.q975)
            yield {
                "Output": Symbol(row.output),
                "Scenario": row.scenario if len(view.scenarios) > 1 else "",
                "Baseline": figure(row.baseline, max(4, digits)),
                "Mean": figure(row.mean, digits_between(row.mean_low, row.mean_high)),
                "95% interval of the mean": limits(row.mean_low, row.mean_high),
                "SD": figure(row.sd),
                "Median": figure(row.median, digits),
                "95% of runs": limits(row.q025, row.q975),
                "Note": row.note,
            }


def _ranking_rows(view: View) -> Iterator[Row]:
    table = view.result.ranking.sort_values("output", key=lambda names: names.isin(view.elements), kind="stable")
    for row in table[(table.share_lowest > 0) | (table.share_highest > 0)].itertuples():
        yield {
            "Output": Symbol(row.output),
            "Scenario": row.scenario,
            "Lowest": f"{row.share_lowest:.1%}",
            "Highest": f"{row.share_highest:.1%}",
            "Note": row.note,
        }


def _index_caption(view: View, output: str) -> Iterator[str]:
    yield f"The sensitivity of {output}{view.where()}, with 95% intervals."
    for method in view.methods:
        if doubt := view.doubt(method, output):
            yield f"{_capitalised(measure(method).name)} {doubt}."
    yield from fit_of_methods(view, output)
    if view.is_conditional(output):
        yield "It is conditional on the runs that did not fail."


def _index_rows(view: View, output: str) -> list[Row]:
    rows: dict[str, Row] = {}
    for method in view.methods:
        ranked = view.ranked(method, output)
        for name in ranked.parameter:
            rows.setdefault(name, {"Parameter": Symbol(name)})

        for index, heading in _headings(view, method, output).items():
            for row in view.indices(method, output, index=index).dropna(subset="value").itertuples():
                largest = row.value if index == "nu" else ranked["size"].max()  # each ν has its own units
                cells = rows.setdefault(row.parameter, {"Parameter": Symbol(row.parameter)})
                value, *interval = estimate(row.value, row.low, row.high, largest)
                cells[heading] = f"{value} ({', '.join(interval)})" if interval else value
                if not np.isnan(row.p_adjusted):
                    cells["p (Holm)"] = "<0.001" if row.p_adjusted < 0.001 else f"{row.p_adjusted:.3f}"

    for name, note in _index_notes(view, output):
        if name in rows:
            rows[name]["Note"] = note
    return list(rows.values())


def _headings(view: View, method: str, output: str) -> dict[str, str]:
    """For the indices that are shown if the method has them. "" is the one by which it ranks."""
    shown = measure(method)
    headings = {"S1": f"{shown.family} S1", "": shown.name, "sigma": "Morris σ", "nu": "DGSM ν"}
    caveat = " (not to be trusted)" if view.doubt(method, output) else ""
    return {index: _capitalised(heading) + caveat for index, heading in headings.items()}


def _capitalised(name: str) -> str:
    """A name such as eFAST keeps its own spelling."""
    return name[0].upper() + name[1:] if name.split()[0].islower() else name


def _index_notes(view: View, output: str) -> Iterator[tuple[Any, str]]:
    """Each parameter with the notes of all its indices, and of the comparison of their ranks."""
    table = view.result.indices
    indices = table[(table.scenario == view.lead) & (table.output == output) & table.time.isna() & table.value.notna()]
    indices = indices.assign(note=[_with_floor_named(row) for row in indices.itertuples()])
    rows = pd.concat([indices[["parameter", "note"]], view.comparison(output)[["parameter", "note"]]])
    for name, notes in rows.groupby("parameter").note:
        parts = dict.fromkeys(part for note in notes for part in note.split("; "))
        yield name, "; ".join(part for part in parts if part and not _is_in_caption(part))


def _with_floor_named(row: Any) -> str:
    """Several methods have a floor, and their notes share one cell."""
    return re.sub(r"the noise floor of [^;]*", f"the noise floor of {measure(row.method).family}", row.note)


def _is_in_caption(note: str) -> bool:
    return note.startswith(("conditional", "it explains", POOR_FIT_NOTE)) or UNTRUSTED in note
