"""A study's results as data: its tables, and the manifest that describes them."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd


class Layout(NamedTuple):
    """The fixed columns of a table, with spaces between them. Users' own columns go between the two parts."""

    leading: str
    trailing: str = ""

    @property
    def columns(self) -> list[str]:
        return [*self.leading.split(), *self.trailing.split()]

    def empty(self) -> pd.DataFrame:
        return pd.DataFrame(columns=self.columns)

    def headings(self, names: list[str]) -> dict[str, str]:
        """The column of each of the user's `names`. One that is a fixed column gets an underscore."""
        taken = set(self.columns)
        columns = {}
        for name in names:
            column = name
            while column in taken or (column != name and column in names):
                column += "_"
            taken.add(column)
            columns[name] = column
        return columns


LAYOUTS = {
    "indices": Layout("scenario output time method index parameter value low high p_value p_adjusted note"),
    "uncertainty": Layout(
        "scenario output time baseline runs mean mean_low mean_high sd q025 q25 median q75 q975 note"
    ),
    "samples": Layout("scenario run"),
    "trajectories": Layout("scenario output run time value"),
    "comparison": Layout(
        "scenario output parameter elasticity local_share prcc S1 ST rank_local rank_prcc rank_sobol note"
    ),
    "ranking": Layout("output scenario share_lowest share_highest note"),
    "failures": Layout("scenario method run output reason"),
    "convergence": Layout("scenario output method index parameter samples value low high"),
}


def _table(name: str) -> property:
    def get(result: "Tables") -> pd.DataFrame:
        return result.tables[name] if name in result.tables else LAYOUTS[name].empty()

    return property(get, doc=f"The table {name}.csv. It has no rows if the study has none.")


@dataclass(eq=False, repr=False)
class Tables:
    """What the report is made from. The public `Result` adds the means to show itself."""

    manifest: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    attachments: dict[str, Any] = field(default_factory=dict)  # what an analysis keeps in files of another kind

    indices = _table("indices")
    uncertainty = _table("uncertainty")
    samples = _table("samples")
    trajectories = _table("trajectories")
    comparison = _table("comparison")
    ranking = _table("ranking")
    failures = _table("failures")
    convergence = _table("convergence")

    @property
    def warnings(self) -> list[str]:
        return self.manifest["warnings"]
