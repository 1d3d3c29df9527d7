"""A diagram as the report reads it from a result."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gsa.analyses.bifurcation.settings import KEY
from gsa.model.graph import Array
from gsa.report.view import View


@dataclass(frozen=True)
class Stored:
    view: View
    scenario: str

    @property
    def settings(self) -> dict[str, Any]:
        return self.view.manifest[KEY]

    @property
    def details(self) -> dict[str, Any]:
        return self.settings["scenarios"][self.scenario]

    @cached_property
    def points(self) -> pd.DataFrame:
        """The fixed columns of its branches, with the `kind` of each point and the height at which it is `shown`."""
        table = self.view.result.tables["branches"]
        rows = table[table.scenario == self.scenario]
        points = rows[["branch", "value", "R0", "stable"]].reset_index(drop=True)
        points = points.astype({"value": float, "R0": float, "stable": bool})
        points["shown"] = np.array(self.details["shown"], float)

        kinds = np.full(len(points), "", object)
        specials = self.view.result.tables["bifurcations"]
        specials = specials[specials.scenario == self.scenario]
        states = rows.iloc[:, 5:].to_numpy(float)
        for kind, value, state in zip(specials.kind, specials.value, specials.iloc[:, 4:].to_numpy(float), strict=True):
            is_same = (points.value == value) & ((states == state) | np.isnan(state)).all(axis=1)
            kinds[np.flatnonzero(is_same)[-1]] = kind
        return points.assign(kind=kinds)

    @property
    def specials(self) -> pd.DataFrame:
        return self.points[self.points.kind != ""]

    @property
    def endemic(self) -> pd.DataFrame:
        """For a model with R0, whose first branch is disease-free."""
        return self.points[self.points.branch > 1]


def stretches(points: pd.DataFrame) -> list[tuple[pd.DataFrame, bool]]:
    """The parts of the branches that are stable or unstable throughout. A bifurcation ends one and starts the next."""
    found = []
    for _, branch in points.groupby("branch", sort=False):
        is_stable: Array = branch.stable.to_numpy()
        steps = is_stable[:-1] | is_stable[1:]
        cuts = [0, *(np.flatnonzero(steps[1:] != steps[:-1]) + 1), len(steps)]
        found += [(branch.iloc[a : b + 1], bool(steps[a])) for a, b in zip(cuts, cuts[1:], strict=False) if b > a]
    return found
