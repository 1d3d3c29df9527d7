"""A study's results."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from gsa.model.graph import Array

# The fixed columns of each table. Users' own columns go between the two parts.
COLUMNS: dict[str, tuple[list[str], list[str]]] = {
    name: (before.split(), after.split())
    for name, (before, after) in {
        "indices": ("scenario output time method index parameter value low high p_value p_adjusted note", ""),
        "uncertainty": (
            "scenario output time baseline runs mean mean_low mean_high sd q025 q25 median q75 q975 note",
            "",
        ),
        "samples": ("scenario run", ""),
        "comparison": (
            "scenario output parameter elasticity local_share prcc S1 ST rank_local rank_prcc rank_sobol note",
            "",
        ),
        "ranking": ("output scenario share_lowest share_highest note", ""),
        "failures": ("scenario method run output reason", ""),
        "convergence": ("scenario output method index parameter samples value low high", ""),
        "map": ("scenario output", "baseline mean q025 median q975 top_parameter note"),
        "strategies": ("scenario strategy cost iterations converged", ""),
        "control": ("scenario strategy time", ""),
        "uncontrolled": ("scenario strategy time", ""),
    }.items()
}


def headings(table: str, names: list[str]) -> dict[str, str]:
    """The column of each of the user's `names`. One that is a fixed column gets an underscore."""
    taken, columns = {*COLUMNS[table][0], *COLUMNS[table][1]}, {}
    for name in names:
        column = name
        while column in taken or (column != name and column in names):
            column += "_"
        taken.add(column)
        columns[name] = column
    return columns


def _table(name: str) -> property:
    def get(result: "Result") -> pd.DataFrame:
        return result.tables[name] if name in result.tables else pd.DataFrame(columns=sum(COLUMNS[name], []))

    return property(get, doc=f"The table {name}.csv. It has no rows if the study has none.")


@dataclass(eq=False, repr=False)
class Result:
    """The tables of a study as pandas frames, with the same columns as its CSV files, and its manifest."""

    manifest: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    rasters: dict[tuple[str, str], Array] = field(default_factory=dict)  # by scenario and output: (bands, y, x)

    indices = _table("indices")
    uncertainty = _table("uncertainty")
    samples = _table("samples")
    comparison = _table("comparison")
    ranking = _table("ranking")
    failures = _table("failures")
    convergence = _table("convergence")
    map = _table("map")
    strategies = _table("strategies")
    control = _table("control")

    @property
    def warnings(self) -> list[str]:
        return self.manifest["warnings"]

    def __repr__(self) -> str:
        from gsa.report.summary import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from gsa.report.page import notebook_summary

        return notebook_summary(self)
