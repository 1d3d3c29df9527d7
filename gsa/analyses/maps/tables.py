"""A map's chunks as a table, or as rasters."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gsa.analyses.maps.chunks import SUMMARIES, map_chunks
from gsa.analyses.maps.places import Places
from gsa.engine.status import (
    FAILURE,
    NEVER_HELD,
    NO_DATA,
    R0_AT_START,
    R0_NO_HOSTS,
    R0_NO_SPREAD,
    REASONS,
    REMARKS,
    REMEDIES,
    WENT_NEGATIVE,
    Outcome,
    Status,
)
from gsa.execution.plan import Plan
from gsa.model.graph import Array
from gsa.progress import tracked
from gsa.results.tables import Layout, Tables

LAYOUT = Layout("scenario output", "baseline mean q025 median q975 top_parameter note")

_ALWAYS_WARNED = (WENT_NEGATIVE, NEVER_HELD, R0_AT_START)
_WARNED_FOR_RASTERS = (*_ALWAYS_WARNED, R0_NO_HOSTS, R0_NO_SPREAD)  # which have no column of notes


@dataclass
class Mapped:
    layout: dict[str, Any]  # for the manifest
    table: pd.DataFrame | None = None
    rasters: dict[tuple[str, str], Array] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def gather_map(plan: Plan, places: Places) -> Mapped:
    study = plan.study
    outputs = [output.name for output in study.outputs if not output.series]
    headings = LAYOUT.headings(list(places.columns))
    place_columns = {headings[name]: column for name, column in places.columns.items()}
    mapped = Mapped(_layout(places, headings, bool(study.sampled)))

    frames = []
    tally = _Tally(_WARNED_FOR_RASTERS if places.grid else _ALWAYS_WARNED)
    for name, scenario in tracked(plan.scenarios.items(), "Mapping"):
        outcome = Outcome.joined([plan.store.read(chunk) for chunk in map_chunks(study, places, scenario)])
        tally.add(outcome.status)
        summaries = outcome.values.reshape(len(places), len(outputs), len(SUMMARIES))
        for j, output in enumerate(outputs):
            if places.grid:
                bands = np.ascontiguousarray(summaries[:, j, : len(mapped.layout["bands"])].T)
                mapped.rasters[name, output] = bands.reshape(-1, places.grid.height, places.grid.width)
            else:
                columns = _columns(summaries[:, j], outcome.status[:, j], places, study.sampled)
                frames.append(pd.DataFrame({"scenario": name, "output": output, **place_columns, **columns}))

    if frames:
        mapped.table = pd.concat(frames, ignore_index=True)
    mapped.warnings = [*tally.warnings(), *_missing_values(places)]
    return mapped


def _layout(places: Places, headings: dict[str, str], is_sampled: bool) -> dict[str, Any]:
    layout = {
        "kind": places.kind,
        "parameters": {name: headings.get(name, name) for name in places.parameters},
        "places": len(places),
        "samples": places.samples if is_sampled else 0,
    }
    if places.grid:
        layout["grid"] = asdict(places.grid)
        layout["bands"] = SUMMARIES if is_sampled else ("baseline",)
    return layout


class _Tally:
    """How many values of the map have each failure, and each of some remarks."""

    def __init__(self, remarks: Iterable[int]) -> None:
        self.failures: Counter[int] = Counter()
        self.remarks = dict.fromkeys(remarks, 0)

    def add(self, status: Array) -> None:
        codes, counts = np.unique(status & FAILURE, return_counts=True)
        for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
            if code not in (0, NO_DATA):
                self.failures[code] += count
        for bit in self.remarks:
            self.remarks[bit] += int(np.count_nonzero(status & bit))

    def warnings(self) -> Iterator[str]:
        for code, count in self.failures.items():
            status = Status(code)
            yield f"{count:,} values of the map are empty: {REASONS[status]}. {REMEDIES.get(status, '')}".rstrip()
        for bit, count in self.remarks.items():
            if count:
                yield f"For {count:,} values of the map, {REMARKS[bit]}."


def _missing_values(places: Places) -> Iterator[str]:
    if places.grid:
        return
    for name in places.parameters:
        if count := np.count_nonzero(~np.isfinite(places.columns[name])):
            yield f"{count:,} site(s) have no value of '{name}', and are left empty."


def table_of_places(result: Tables) -> pd.DataFrame:
    """It is empty for a map of rasters."""
    return result.tables["map"] if "map" in result.tables else LAYOUT.empty()


def rows_of(result: Tables, scenario: str, output: str) -> pd.DataFrame:
    table = table_of_places(result)
    return table[(table.scenario == scenario) & (table.output == output)]


def layer(result: Tables, scenario: str, output: str, summary: str) -> Array:
    """One summary at every place. The top parameter is its place among the sampled ones, from 1."""
    if rasters := result.attachments["rasters"]:
        return rasters[scenario, output][result.manifest["map"]["bands"].index(summary)]
    column = rows_of(result, scenario, output)[summary]
    if summary == "top_parameter":
        column = column.map({name: i for i, name in enumerate(result.manifest["sampled"], 1)})
    return column.to_numpy(float)


def _columns(summaries: Array, status: Array, places: Places, sampled: tuple[str, ...]) -> dict[str, Array]:
    top = np.nan_to_num(summaries[:, -1]).astype(int)
    codes, which = np.unique(status, return_inverse=True)
    notes = np.array([_note(code) for code in codes.tolist()], object)[which]
    for name in places.parameters:
        notes[~np.isfinite(places.columns[name])] = f"the value of {name} is missing"
    if sampled:
        notes[(top == 0) & (notes == "")] = "no top parameter: the output does not vary, or the samples are too few"

    numbers = dict(zip(SUMMARIES[:-1], summaries.T, strict=False))
    return numbers | {"top_parameter": np.array(["", *sampled], object)[top], "note": notes}


def _note(code: int) -> str:
    if code & FAILURE:
        return "left empty: " + REASONS.get(code & FAILURE, "no data")  # type: ignore[call-overload]
    return "; ".join(remark for bit, remark in REMARKS.items() if code & bit)
