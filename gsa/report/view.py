"""A result as the words and the figures look at it."""

from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from gsa.errors import GsaError, suggest
from gsa.methods import METHODS
from gsa.results.tables import Tables
from gsa.results.ties import by_size, untrusted

MOST_OUTPUTS = 12  # that get sentences, figures and tables

# PAWN has no interval. Its scatter between samples is about an eighth of its noise floor, so this is a 95% margin.
_SHARE_OF_FLOOR = 0.25


class Measure(NamedTuple):
    """How the index by which a method ranks is shown."""

    name: str
    axis: str
    signed: bool = False


_MEASURES = {
    "prcc": Measure("PRCC", "Partial rank correlation coefficient", signed=True),
    "sobol": Measure("Sobol ST", "Share of the variance"),
    "morris": Measure("Morris μ*", "Elementary effect, per unit of the range"),
    "pawn": Measure("PAWN", "Median Kolmogorov-Smirnov distance"),
    "local": Measure("elasticity", "Elasticity at the baseline", signed=True),
}


def measure(method: str) -> Measure:
    return _MEASURES.get(method) or Measure(method, METHODS[method].ranks_by)


class View:
    def __init__(self, result: Tables) -> None:
        self.result = result
        self.manifest = result.manifest
        self.scenarios: list[str] = self.manifest["scenarios"]
        self.scalars = [output["name"] for output in self.manifest["outputs"] if not output["series"]]
        self.series = [output["name"] for output in self.manifest["outputs"] if output["series"]]
        self.r0s = [output["name"] for output in self.manifest["outputs"] if output["is_r0"]]
        present = set(result.indices.method.unique())
        self.methods = [method for method in dict.fromkeys([*_MEASURES, *METHODS]) if method in present]

    @cached_property
    def lead(self) -> str:
        """The scenario that stands for the others: the first of those in which the most parameters vary."""
        ranges = [row for row in self.manifest["ranges"] if row["distribution"] != "fixed"]
        return max(self.scenarios, key=lambda name: sum(name in row["scenarios"] for row in ranges))

    @cached_property
    def _groups(self) -> dict[Any, Any]:
        return self.result.indices.groupby(["scenario", "method", "index", "output"], sort=False).indices

    def indices(
        self, method: str, output: str, scenario: str = "", index: str = "", over_time: bool = False
    ) -> pd.DataFrame:
        key = (scenario or self.lead, method, index or METHODS[method].ranks_by, output)
        rows = self.result.indices.iloc[self._groups.get(key, [])]
        return rows[rows.time.notna() == over_time]

    def ranked(self, method: str, output: str, scenario: str = "") -> pd.DataFrame:
        margin = _SHARE_OF_FLOOR * self.noise_floor(method, output, scenario)
        return by_size(self.indices(method, output, scenario), margin)

    def diagnostic(self, name: str, output: str, scenario: str = "") -> float | None:
        return self.manifest["diagnostics"].get(name, {}).get(scenario or self.lead, {}).get(output)

    def noise_floor(self, method: str, output: str, scenario: str = "") -> float:
        if method != "pawn":
            return 0.0
        return self.diagnostic("noise_floor", output, scenario) or 0.0

    def doubt(self, method: str, output: str, scenario: str = "") -> str:
        """Why the output's indices cannot be trusted and what to do, or nothing if they can."""
        rows = self.indices(method, output, scenario)
        return next((note.split("; ")[0] for note in rows.note[untrusted(rows)]), "")

    def uncertainty(self, output: str, scenario: str = "") -> pd.DataFrame:
        table = self.result.uncertainty
        return table[(table.output == output) & (table.scenario == (scenario or self.lead))]

    def comparison(self, output: str) -> pd.DataFrame:
        """The rankings side by side, in the lead scenario."""
        table = self.result.comparison
        return table[(table.output == output) & (table.scenario == self.lead)]

    def agreement(self, output: str) -> list[dict[str, Any]]:
        """The top-down correlation of each pair of methods, in the lead scenario."""
        return [row for row in self.manifest["agreement"] if row["output"] == output and row["scenario"] == self.lead]

    def is_share(self, output: str) -> bool:
        """Whether the output is a condition, so that its mean is a probability."""
        return any(entry["name"] == output and entry["is_condition"] for entry in self.manifest["outputs"])

    def is_conditional(self, output: str | None = None) -> bool:
        failures = self.result.failures
        return bool(len(failures) if output is None else (failures.output == output).any())

    def where(self, scenario: str = "") -> str:
        """Words that name a scenario, if the study has several."""
        return f" in '{scenario or self.lead}'" if len(self.scenarios) > 1 else ""

    @property
    def time_unit(self) -> str:
        return self.manifest["model"].get("time_unit", "")

    def parameter(self, name: str) -> dict[str, Any]:
        entry = self.manifest["model"].get("parameters", {}).get(name)
        return entry if isinstance(entry, dict) else {}

    @staticmethod
    def choose(kind: str, requested: str | None, choices: list[str]) -> str:
        """`requested`, or by default the first choice."""
        if not choices:
            raise GsaError(f"This result has no {kind} to draw. Add a method, such as [prcc], and a scalar output.")
        if requested is not None and requested not in choices:
            raise GsaError(f"There is no {kind} '{requested}' to draw. {suggest(str(requested), choices)}")
        return requested or choices[0]
