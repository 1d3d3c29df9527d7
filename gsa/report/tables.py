"""The main tables, rounded for reading. The page and LaTeX show the same ones."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from gsa.errors import listed
from gsa.methods.prcc import POOR_FIT_NOTE
from gsa.methods.trust import UNTRUSTED
from gsa.report.findings import poor_fit
from gsa.report.notation import digits_between, estimate, figure, limits
from gsa.report.sections import Symbol, Table, table_of
from gsa.report.view import MOST_OUTPUTS, View, measure


def result_tables(view: View) -> Iterator[Table]:
    result, several = view.result, len(view.scenarios) > 1
    rows = [
        {"Output": Symbol(row.output), "Scenario": row.scenario * several} | _spread(row)
        for _, group in result.uncertainty[result.uncertainty.time.isna()].groupby("output", sort=False)
        for row in group.itertuples()
    ]
    yield from table_of(("uncertainty",), "The uncertainty of each scalar output.", rows)
    for output in (*view.scalars, *view.series)[:MOST_OUTPUTS]:
        caption = f"The sensitivity of {output}{view.where()}, with 95% intervals."
        doubts = ((measure(method).name, view.doubt(method, output)) for method in view.methods)
        caption = " ".join([caption, *(f"{name} {doubt}." for name, doubt in doubts if doubt), *poor_fit(view, output)])
        yield from table_of(
            ("indices", output),
            caption + " It is conditional on the runs that did not fail." * view.is_conditional(output),
            _indices(view, output),
        )
    rows = [
        {
            "Output": Symbol(row.output),
            "Scenario": row.scenario,
            "Lowest": f"{row.share_lowest:.1%}",
            "Highest": f"{row.share_highest:.1%}",
            "Note": row.note,
        }
        for row in result.ranking[(result.ranking.share_lowest > 0) | (result.ranking.share_highest > 0)].itertuples()
    ]
    yield from table_of(
        ("ranking",), "How often each scenario gives the lowest and the highest value. The others never do.", rows
    )


def _spread(row: Any) -> dict[str, str]:
    digits = digits_between(row.q025, row.q975)
    return {
        "Baseline": figure(row.baseline, max(4, digits)),
        "Mean": figure(row.mean, digits_between(row.mean_low, row.mean_high)),
        "95% interval of the mean": limits(row.mean_low, row.mean_high),
        "SD": figure(row.sd),
        "Median": figure(row.median, digits),
        "95% of runs": limits(row.q025, row.q975),
        "Note": row.note,
    }


def _indices(view: View, output: str) -> list[dict[str, str]]:
    rows: dict[str, dict[str, str]] = {}
    for method in view.methods:
        ranked = view.ranked(method, output)
        for name in ranked.parameter:
            rows.setdefault(name, {"Parameter": Symbol(name)})
        for index, heading in (("S1", "Sobol S1"), ("", measure(method).name), ("sigma", "Morris σ")):
            heading = heading[0].upper() + heading[1:] + " (not to be trusted)" * bool(view.doubt(method, output))
            for row in view.indices(method, output, index=index).dropna(subset="value").itertuples():
                value, *ends = estimate(row.value, row.low, row.high, ranked["size"].max())
                rows[row.parameter][heading] = value + f" ({', '.join(ends)})" * bool(ends)
                if not np.isnan(row.p_adjusted):
                    rows[row.parameter]["p (Holm)"] = "<0.001" if row.p_adjusted < 0.001 else f"{row.p_adjusted:.3f}"
    table: pd.DataFrame = view.result.indices
    noted = table[(table.scenario == view.lead) & (table.output == output) & table.time.isna() & table.value.notna()]
    moved = view.result.comparison
    moved = moved[(moved.scenario == view.lead) & (moved.output == output)]
    for name, notes in (
        pd.concat([noted[["parameter", "note"]], moved[["parameter", "note"]]]).groupby("parameter").note
    ):
        parts = [part for note in notes for part in note.split("; ") if part and not _is_in_caption(part)]
        if name in rows:
            rows[name]["Note"] = "; ".join(dict.fromkeys(parts))
    return list(rows.values())


def _is_in_caption(note: str) -> bool:
    return note.startswith(("conditional", POOR_FIT_NOTE)) or UNTRUSTED in note


def parameter_tables(view: View, supplied: Collection[str]) -> Iterator[Table]:
    rows = []
    for row in view.manifest["ranges"]:
        about, varies = view.parameter(row["parameter"]), row["distribution"] != "fixed"
        rows.append(
            {
                "Parameter": Symbol(row["parameter"]),
                "Meaning": about.get("description", ""),
                "Unit": about.get("unit", ""),
            }
            | {
                "Baseline": figure(row["baseline"], digits_between(row["q025"], row["q975"], 4)),
                "Distribution": row["distribution"],
            }
            | {"95% range": limits(row["q025"], row["q975"]) * varies}
            | {"Scenarios": listed(row["scenarios"], 3) * (len(row["scenarios"]) < len(view.scenarios))}
        )
    yield from table_of(("ranges",), "The ranges of the parameters, which are sampled independently.", rows)
    study = view.manifest["study"]
    varied = {*view.manifest["sampled"], *supplied}
    rows = []
    for name, entry in view.manifest["model"].get("parameters", {}).items():
        about = view.parameter(name)
        value = study.get("set", {}).get(name, about.get("value", entry))
        changes = [
            f"{changed[name]} in {scenario}"
            for scenario, changed in study.get("scenarios", {}).items()
            if name in changed
        ]
        value = f"0 or {study['combinations'][name]}" if name in study.get("combinations", {}) else value
        if name not in varied:
            rows.append(
                {
                    "Parameter": Symbol(name),
                    "Meaning": about.get("description", ""),
                    "Unit": about.get("unit", ""),
                    "Value": str(value),
                    "Except": listed(changes),
                }
            )
    yield from table_of(("parameters",), "The parameters that are not sampled.", rows)
