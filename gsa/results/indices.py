"""The methods' findings as the tables of indices and of convergence."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gsa.engine.status import REASONS, Status
from gsa.errors import listed
from gsa.methods.base import Findings, Indices, Method, Runs
from gsa.methods.trust import DOUBTS, UNTRUSTED
from gsa.model.groups import array_name
from gsa.results.tables import LAYOUTS
from gsa.results.ties import by_size, untrusted
from gsa.results.uncertainty import conditional, join_notes
from gsa.sampling.design import Design

HELD = "the parameter is held fixed in this scenario"
_WITH_A_PEAK = "conditional on the runs that have a distinct peak"
_NUMBERS = ("value", "low", "high", "p_value", "p_adjusted")
_FLOOR = "noise_floor"
_TIED = 0.02  # two indices whose intervals are this narrow and still overlap are equal, for any practical purpose


def floor_key(method: str) -> str:
    """The diagnostic that holds what a parameter with no effect reaches by chance. Each method has its own."""
    return _FLOOR if method == "pawn" else f"{_FLOOR}_{method}"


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
        unclear: list[str] = []
        doubted: dict[str, list[str]] = {}  # the outputs, by doubt
        for scenario, of_scenario in findings.items():
            design = runs[scenario].design
            columns = runs[scenario].columns
            where = f" in '{scenario}'" if len(findings) > 1 else ""
            held = _held(runs[scenario]) if design.random else []
            notes = _conditional_notes(failures, differences.get(scenario, [scenario]), design)

            for indices in of_scenario.indices:
                _note_plateaus(indices, runs[scenario].plateaus)
                frame = _frame(scenario, method.name, indices, held, notes)
                self.frames.append(frame)
                if indices.index != method.ranks_by or not design.random:
                    continue

                scalars = _scalar_rows(frame, columns.name[columns.scalars])
                unclear += _unclear(scalars, where)
                for output, doubt in _doubts(indices):
                    doubted.setdefault(doubt, []).append(f"'{output}'{where}")

                smaller = [(n, _frame(scenario, method.name, early, held, {})) for n, early in of_scenario.convergence]
                if smaller:
                    self._add_history([*smaller, (design.blocks, scalars)], scalars.output)

            for name, by_output in of_scenario.diagnostics.items():
                key = floor_key(method.name) if name == _FLOOR else name
                self.diagnostics.setdefault(key, {})[scenario] = by_output

        self.warnings += [_doubt_warning(method.name, doubt, outputs) for doubt, outputs in doubted.items()]
        if unclear:
            more = (
                "samples and draws" if any(np.isfinite(each.space.most_points) for each in runs.values()) else "samples"
            )
            self.warnings.append(
                f"The sample is too small for [{method.name}] to tell the leading parameters apart: "
                f"{listed(unclear, 3)}. Use more {more}; if they still overlap, they matter equally."
            )

    def _add_history(self, frames: list[tuple[int, pd.DataFrame]], outputs: Collection[str]) -> None:
        """Each frame comes with the size of its sample."""
        self.history += [_scalar_rows(frame, outputs).assign(samples=size) for size, frame in frames]

    def tables(self) -> dict[str, pd.DataFrame]:
        empty = LAYOUTS["indices"].empty()
        tables = {"indices": pd.concat(self.frames, ignore_index=True) if self.frames else empty}
        if self.history:
            tables["convergence"] = pd.concat(self.history, ignore_index=True)[LAYOUTS["convergence"].columns]
        return tables


def _held(runs: Runs) -> list[str]:
    return [name for name, varies in zip(runs.space.names, runs.varying, strict=True) if not varies]


def _scalar_rows(frame: pd.DataFrame, outputs: Collection[str]) -> pd.DataFrame:
    return frame[frame.time.isna() & frame.output.isin(outputs)]


def _conditional_notes(failures: pd.DataFrame, scenarios: Sequence[str], design: Design) -> dict[Any, str]:
    """For each output that has failed runs in one of these scenarios."""
    total = design.blocks * design.block_rows
    failed = failures[failures.scenario.isin(scenarios)].groupby("output").run.nunique()
    return {output: conditional(total - count, total) for output, count in failed.items()}


def _note_plateaus(indices: Indices, outputs: Collection[str]) -> None:
    for column in np.flatnonzero([output in outputs for output in indices.output]):
        notes = indices.note[:, column]
        kept = [join_notes(note, _WITH_A_PEAK) for note in notes]
        notes[:] = np.where(np.isnan(indices.value[:, column]), REASONS[Status.NO_DISTINCT_PEAK], kept)


def _frame(scenario: str, method: str, indices: Indices, held: list[str], notes: Mapping[Any, str]) -> pd.DataFrame:
    is_held = np.array([any(part in held for part in name.split(":")) for name in indices.parameters], bool)
    note = indices.note.copy()
    note[is_held] = HELD
    for output, remark in notes.items():
        columns = indices.output == output
        earlier = note[:, columns]
        note[:, columns] = np.where(earlier == "", remark, earlier + "; " + remark)

    count = len(indices.parameters)
    return pd.DataFrame(
        {
            "scenario": scenario,
            "output": np.repeat(indices.output, count),
            "time": np.repeat(indices.time, count),
            "method": method,
            "index": indices.index,
            "parameter": np.tile(np.array(indices.parameters, object), len(indices.output)),
            **{name: np.where(is_held[:, None], np.nan, getattr(indices, name)).T.ravel() for name in _NUMBERS},
            "note": note.T.ravel(),
        }
    )


def _unclear(scalars: pd.DataFrame, where: str) -> Iterator[str]:
    """Each output's two leading parameters, if their intervals overlap and more runs might part them."""
    outputs: dict[tuple[str, str], list[str]] = {}  # by the two parameters, and the array
    for output, rows in scalars[scalars.low.notna() & ~untrusted(scalars)].groupby("output", sort=False):
        top = by_size(rows).head(2)
        if len(top) < 2:
            continue
        overlap = top.least.iloc[0] <= top.most.iloc[1]
        half_width = (top.most - top["size"]).max()
        if overlap and half_width > _TIED * min(1, top["size"].iloc[0]):
            outputs.setdefault((" and ".join(top.parameter), array_name(str(output))), []).append(str(output))
    for (parameters, array), names in outputs.items():
        which = f"'{names[0]}'" if len(names) == 1 else f"{len(names)} elements of '{array}'"
        yield f"{parameters} for {which}{where}"


def _doubts(indices: Indices) -> Iterator[tuple[str, str]]:
    """Each output whose indices as a whole are in doubt, with the reason.

    Most series have times that few runs reach, such as an epidemic's tail. So a series is judged by its index
    as a whole; or, if it has none, is in doubt only if no time has an index that can be trusted.
    """
    for output in dict.fromkeys(indices.output):
        of_output = indices.output == output
        as_a_whole = of_output & np.isnan(indices.time)
        columns = as_a_whole if as_a_whole.any() else of_output
        notes = indices.note[:, columns]
        has_value = ~np.isnan(indices.value[:, columns])
        if not all(note.startswith(DOUBTS) for note in set(notes[has_value])):
            continue

        distinct = set(notes.ravel())
        for doubt in DOUBTS:
            if any(note.startswith(doubt) for note in distinct):
                yield output, doubt
                break


def _doubt_warning(method: str, doubt: str, outputs: list[str]) -> str:
    reason, _, remedy = doubt.partition(": ")
    subject = f"[{method}] indices of {listed(outputs, 4)}"
    claim = f"The {subject} {reason}" if reason.startswith(UNTRUSTED) else f"There are no {subject}, as {reason}"
    return f"{claim}. {remedy[0].upper()}{remedy[1:]}."
