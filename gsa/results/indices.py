"""The methods' findings as the tables of indices and of convergence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gsa.errors import listed
from gsa.methods.base import Findings, Indices, Method, Runs
from gsa.results.result import COLUMNS
from gsa.results.summaries import conditional

HELD = "the parameter is held fixed in this scenario"
_NUMBERS = ("value", "low", "high", "p_value", "p_adjusted")
_TIED = 0.02  # two indices whose intervals are this narrow and still overlap are equal, for any practical purpose


@dataclass
class IndexTables:
    frames: list[pd.DataFrame] = field(default_factory=list)
    history: list[pd.DataFrame] = field(default_factory=list)
    diagnostics: dict[str, dict[str, Any]] = field(default_factory=dict)  # by name, scenario and output
    warnings: list[str] = field(default_factory=list)

    def add(
        self,
        method: Method,
        runs: Mapping[str, Runs],
        findings: Mapping[str, Findings],
        failures: pd.DataFrame,
        differences: Mapping[str, Sequence[str]],
    ) -> None:
        unclear = []
        for scenario, found in findings.items():
            own, design = runs[scenario], runs[scenario].design
            held = [name for name, varies in zip(own.space.names, own.varying, strict=True) if not varies]
            failed = failures[failures.scenario.isin(differences.get(scenario, [scenario]))]
            total = design.blocks * design.block_rows
            notes = {
                output: conditional(total - count, total)
                for output, count in failed.groupby("output").run.nunique().items()
            }
            for indices in found.indices:
                frame = _frame(scenario, method.name, indices, held if design.random else [], notes)
                self.frames.append(frame)
                if indices.index == method.ranks_by and design.random:
                    scalars = frame[frame.time.isna() & frame.output.isin(own.columns.name[own.columns.scalars])]
                    unclear += list(_unclear(scalars, len(findings) > 1))
                    steps = [
                        (size, _frame(scenario, method.name, early, held, {})) for size, early in found.convergence
                    ]
                    for size, step in [*steps, (design.blocks, scalars)] if steps else ():
                        self.history.append(
                            step[step.time.isna() & step.output.isin(scalars.output)].assign(samples=size)
                        )
            for name, by_output in found.diagnostics.items():
                self.diagnostics.setdefault(name, {})[scenario] = by_output
        if unclear:
            self.warnings.append(
                f"The sample is too small for [{method.name}] to tell the leading parameters apart: "
                f"{listed(unclear, 3)}. Use more samples; if they still overlap, they matter equally."
            )

    def tables(self) -> dict[str, pd.DataFrame]:
        empty = pd.DataFrame(columns=COLUMNS["indices"][0])
        tables = {"indices": pd.concat(self.frames, ignore_index=True) if self.frames else empty}
        if self.history:
            tables["convergence"] = pd.concat(self.history, ignore_index=True)[COLUMNS["convergence"][0]]
        return tables


def _frame(scenario: str, method: str, indices: Indices, held: list[str], notes: Mapping[Any, str]) -> pd.DataFrame:
    count, note = len(indices.parameters), indices.note.copy()
    fixed = np.array([any(part in held for part in name.split(":")) for name in indices.parameters], bool)
    note[fixed] = HELD
    for output, remark in notes.items():
        own = note[:, indices.output == output]
        note[:, indices.output == output] = np.where(own == "", remark, own + "; " + remark)
    return pd.DataFrame(
        {
            "scenario": scenario,
            "output": np.repeat(indices.output, count),
            "time": np.repeat(indices.time, count),
            "method": method,
            "index": indices.index,
            "parameter": np.tile(np.array(indices.parameters, object), len(indices.output)),
            **{name: np.where(fixed[:, None], np.nan, getattr(indices, name)).T.ravel() for name in _NUMBERS},
            "note": note.T.ravel(),
        }
    )


def by_size(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a value, largest first, with the least and the most that the size could be."""
    rows = rows[rows.value.notna()]
    size = rows.value.abs().where(~rows["index"].isin(["S1", "ST"]), rows.value)
    half_width = ((rows.high - rows.low) / 2).fillna(1e-7 * size.abs())
    return rows.assign(size=size, least=size - half_width, most=size + half_width).sort_values(
        "size", ascending=False, kind="stable"
    )


def _unclear(scalars: pd.DataFrame, name_scenario: bool) -> Iterator[str]:
    for output, rows in scalars[scalars.low.notna()].groupby("output", sort=False):
        top = by_size(rows).head(2)
        if (
            len(top) == 2
            and top.least.iloc[0] <= top.most.iloc[1]
            and (top.most - top["size"]).max() > _TIED * min(1, top["size"].iloc[0])
        ):
            where = f" in '{top.scenario.iloc[0]}'" if name_scenario else ""
            yield f"{' and '.join(top.parameter)} for '{output}'{where}"
