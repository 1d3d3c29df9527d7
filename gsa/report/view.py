"""A result as the words and the figures look at it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gsa.errors import GsaError, suggest
from gsa.methods import METHODS
from gsa.report.notation import split_element
from gsa.results.indices import floor_key
from gsa.results.tables import LAYOUTS, Tables
from gsa.results.ties import by_size, untrusted
from gsa.study.figures import Figures

MOST_OUTPUTS = 12  # that get sentences, figures and tables
MOST_INDEXED = 8  # the same, of indexed outputs

# PAWN has no interval. Its scatter between samples is about an eighth of its noise floor, so this is a 95% margin.
_SHARE_OF_FLOOR = 0.25


class Measure(NamedTuple):
    """How the index by which a method ranks is shown."""

    name: str
    axis: str
    signed: bool = False

    @property
    def family(self) -> str:
        """The word for all of the method's indices."""
        return self.name.split()[0]


_MEASURES = {
    "prcc": Measure("PRCC", "Partial rank correlation coefficient", signed=True),
    "sobol": Measure("Sobol ST", "Share of the variance"),
    "surrogate": Measure("surrogate ST", "Share of the variance, from a surrogate"),
    "efast": Measure("eFAST ST", "Share of the variance, by eFAST"),
    "shapley": Measure("Shapley effect", "Share of the variance (Shapley effect)"),
    "morris": Measure("Morris μ*", "Elementary effect, per unit of the range"),
    "pawn": Measure("PAWN", "Median Kolmogorov-Smirnov distance"),
    "delta": Measure("delta", "Shift of the output's density (Borgonovo's δ)"),
    "dgsm": Measure("DGSM bound", "Upper bound on ST, from derivatives"),
    "local": Measure("elasticity", "Elasticity at the baseline", signed=True),
}


def measure(method: str) -> Measure:
    return _MEASURES.get(method) or Measure(method, METHODS[method].ranks_by)


@dataclass(frozen=True)
class Indexed:
    """An output that has an element for each group."""

    name: str
    over: list[str]  # its dimensions
    series: bool
    elements: list[str]
    labels: list[list[str]]  # of each element, one for each dimension

    @cached_property
    def groups(self) -> dict[str, str]:
        """The words for each element."""
        return {element: ", ".join(labels) for element, labels in zip(self.elements, self.labels, strict=True)}

    def along(self, axis: int) -> list[str]:
        return list(dict.fromkeys(labels[axis] for labels in self.labels))


def _indexed(outputs: list[dict[str, Any]]) -> list[Indexed]:
    """The scalars, and then the series. A lone element is an output like any other."""
    found: dict[tuple[str, bool], Indexed] = {}
    for output in outputs:
        if "array" in output:
            blank = Indexed(output["array"], output["over"], output["series"], [], [])
            whole = found.setdefault((blank.name, blank.series), blank)
            whole.elements.append(output["name"])
            whole.labels.append(output["labels"])
    return sorted((whole for whole in found.values() if len(whole.elements) > 1), key=lambda whole: whole.series)


def _rows(table: pd.DataFrame, positions: dict[Any, Any], keys: Iterable[Any]) -> pd.DataFrame:
    found = [positions[key] for key in keys if key in positions]
    return table.iloc[np.concatenate(found) if found else []]


class View:
    def __init__(self, result: Tables) -> None:
        self.result = result
        self.manifest = result.manifest
        self.scenarios: list[str] = self.manifest["scenarios"]
        self.scalars = [output["name"] for output in self.manifest["outputs"] if not output["series"]]
        self.series = [output["name"] for output in self.manifest["outputs"] if output["series"]]
        self.indexed = _indexed(self.manifest["outputs"])
        self.elements = {element for output in self.indexed for element in output.elements}
        # Those that are reported one by one
        self.single_scalars = [name for name in self.scalars if name not in self.elements]
        self.single_series = [name for name in self.series if name not in self.elements]
        self.r0s = [output["name"] for output in self.manifest["outputs"] if output["is_r0"]]
        present = set(result.indices.method.unique())
        self.methods = [method for method in dict.fromkeys([*_MEASURES, *METHODS]) if method in present]
        self._ranked: dict[tuple[str, str, str], pd.DataFrame] = {}

    @cached_property
    def figures(self) -> Figures:
        """The study's [figures] table, unless another was chosen."""
        return Figures.model_validate(self.manifest.get("figures", self.manifest["study"].get("figures", {})))

    @cached_property
    def leading_scalars(self) -> list[str]:
        """For what has no view by group: the first scalar, the other single ones, and elements while there is room."""
        return list(dict.fromkeys([*self.scalars[:1], *self.single_scalars, *self.scalars]))[:MOST_OUTPUTS]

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

    def indices_of(self, method: str, outputs: Iterable[str], scenario: str = "") -> pd.DataFrame:
        """The index by which the method ranks, for several outputs and at all times."""
        keys = ((scenario or self.lead, method, METHODS[method].ranks_by, output) for output in outputs)
        return _rows(self.result.indices, self._groups, keys)

    def ranked(self, method: str, output: str, scenario: str = "") -> pd.DataFrame:
        key = (method, output, scenario or self.lead)
        if key not in self._ranked:
            self._ranked[key] = by_size(self.indices(*key), _SHARE_OF_FLOOR * self.noise_floor(*key))
        return self._ranked[key].copy()

    def diagnostic(self, name: str, output: str, scenario: str = "") -> float | None:
        return self.manifest["diagnostics"].get(name, {}).get(scenario or self.lead, {}).get(output)

    def noise_floor(self, method: str, output: str, scenario: str = "") -> float:
        return self.diagnostic(floor_key(method), output, scenario) or 0.0

    def doubt(self, method: str, output: str, scenario: str = "") -> str:
        """Why the output's indices cannot be trusted and what to do, or nothing if they can."""
        rows = self.indices(method, output, scenario)
        return next((note.split("; ")[0] for note in rows.note[untrusted(rows)]), "")

    @cached_property
    def _uncertainties(self) -> dict[Any, Any]:
        return self.result.uncertainty.groupby(["scenario", "output"], sort=False).indices

    def uncertainty(self, output: str, scenario: str = "") -> pd.DataFrame:
        return self.uncertainty_of([output], scenario)

    def uncertainty_of(self, outputs: Iterable[str], scenario: str = "") -> pd.DataFrame:
        keys = ((scenario or self.lead, output) for output in outputs)
        return _rows(self.result.uncertainty, self._uncertainties, keys)

    def runs(self, output: str, scenario: str = "") -> pd.DataFrame:
        """The sampled parameters and a scalar output, under their own names, in the runs that gave it a value."""
        table = self.result.samples
        headings = LAYOUTS["samples"].headings(list(dict.fromkeys([*self.manifest["sampled"], *self.scalars])))
        names = list(dict.fromkeys([*self.manifest["sampled"], output]))
        rows = table[table.scenario == (scenario or self.lead)].reindex(columns=[headings[name] for name in names])
        return rows.set_axis(names, axis=1).dropna(subset=[output])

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
        """Whether runs failed for this output, for any element of it, or by default for any output."""
        failures = self.result.failures
        elements = [element for whole in self.indexed if whole.name == output for element in whole.elements]
        return bool(len(failures) if output is None else failures.output.isin([output, *elements]).any())

    def where(self, scenario: str = "") -> str:
        """Words that name a scenario, if the study has several."""
        return f" in '{scenario or self.lead}'" if len(self.scenarios) > 1 else ""

    @property
    def time_unit(self) -> str:
        return self.manifest["model"].get("time_unit", "")

    def parameter(self, name: str) -> dict[str, Any]:
        """An element has the label, unit and description of its array."""
        entry = self.manifest["model"].get("parameters", {}).get(split_element(name)[0])
        return entry if isinstance(entry, dict) else {}

    def is_array(self, name: str) -> bool:
        """Where it is sampled, such a name stands for a factor on all its elements."""
        return "over" in self.parameter(name) and not split_element(name)[1]

    @staticmethod
    def choose(kind: str, requested: str | None, choices: list[str]) -> str:
        """`requested`, or by default the first choice."""
        if not choices:
            raise GsaError(f"This result has no {kind} to draw. Add a method, such as [prcc], and a scalar output.")
        if requested is not None and requested not in choices:
            raise GsaError(f"There is no {kind} '{requested}' to draw. {suggest(str(requested), choices)}")
        return requested or choices[0]
