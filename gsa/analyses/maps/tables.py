"""A map's chunks as a table, or as rasters."""

from collections import Counter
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
from gsa.results.tables import Layout, Tables

LAYOUT = Layout("scenario output", "baseline mean q025 median q975 top_parameter note")


@dataclass
class Mapped:
    layout: dict[str, Any]  # for the manifest
    table: pd.DataFrame | None = None
    rasters: dict[tuple[str, str], Array] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def gather_map(plan: Plan, places: Places) -> Mapped:
    study, frames, failed = plan.study, [], Counter[int]()
    warned = [WENT_NEGATIVE, NEVER_HELD, R0_AT_START]
    remarked = dict.fromkeys(warned + [R0_NO_HOSTS, R0_NO_SPREAD] * bool(places.grid), 0)  # a raster has no notes
    outputs = [output.name for output in study.outputs if not output.series]
    columns, bands = LAYOUT.headings(list(places.columns)), SUMMARIES[: None if study.sampled else 1]
    layout = {"kind": places.kind, "parameters": {name: columns.get(name, name) for name in places.parameters}}
    mapped = Mapped(layout | {"places": len(places), "samples": places.samples if study.sampled else 0})
    if places.grid:
        mapped.layout |= {"grid": asdict(places.grid), "bands": bands}
    for scenario in plan.scenarios:
        chunks = map_chunks(study, places, plan.scenarios[scenario])
        outcome = Outcome.joined([plan.store.read(chunk) for chunk in chunks])
        summaries = outcome.values.reshape(len(places), len(outputs), len(SUMMARIES))
        codes, counts = np.unique(outcome.status & FAILURE, return_counts=True)
        failed.update(
            {int(code): int(count) for code, count in zip(codes, counts, strict=True) if code not in (0, NO_DATA)}
        )
        for bit in remarked:
            remarked[bit] += int(np.count_nonzero(outcome.status & bit))
        for j, output in enumerate(outputs):
            if places.grid:
                shape = (len(bands), places.grid.height, places.grid.width)
                mapped.rasters[scenario, output] = np.ascontiguousarray(summaries[:, j, : len(bands)].T).reshape(shape)
            else:
                own = {columns[name]: column for name, column in places.columns.items()}
                found = _columns(summaries[:, j], outcome.status[:, j], places, study.sampled)
                frames.append(pd.DataFrame({"scenario": scenario, "output": output, **own, **found}))
    mapped.table = pd.concat(frames, ignore_index=True) if frames else None
    mapped.warnings = [
        f"{count:,} values of the map are empty: {REASONS[Status(code)]}. {REMEDIES.get(Status(code), '')}".rstrip()
        for code, count in failed.items()
    ]
    mapped.warnings += [f"For {count:,} values of the map, {REMARKS[bit]}." for bit, count in remarked.items() if count]
    for name in () if places.grid else places.parameters:
        if count := int((~np.isfinite(places.columns[name])).sum()):
            mapped.warnings.append(f"{count:,} site(s) have no value of '{name}', and are left empty.")
    return mapped


def rows_of(result: Tables, scenario: str, output: str) -> pd.DataFrame:
    """A map of rasters has none."""
    table = result.tables.get("map", LAYOUT.empty())
    return table[(table.scenario == scenario) & (table.output == output)]


def _columns(summaries: Array, status: Array, places: Places, sampled: tuple[str, ...]) -> dict[str, Array]:
    top = np.nan_to_num(summaries[:, -1]).astype(int)
    codes, which = np.unique(status, return_inverse=True)
    notes = np.array([_note(code) for code in codes.tolist()], object)[which]
    for name in places.parameters:
        notes[~np.isfinite(places.columns[name])] = f"the value of {name} is missing"
    unexplained = "no top parameter: the output does not vary, or the samples are too few"
    notes[(top == 0) & (notes == "")] = unexplained if sampled else ""
    numbers = dict(zip(SUMMARIES[:-1], summaries.T, strict=False))
    return numbers | {"top_parameter": np.array(["", *sampled], object)[top], "note": notes}


def _note(code: int) -> str:
    if code & FAILURE:
        return "left empty: " + REASONS.get(code & FAILURE, "no data")  # type: ignore[call-overload]
    return "; ".join(remark for bit, remark in REMARKS.items() if code & bit)
