"""The map, as the core sees it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from gsa import limits
from gsa.analyses.base import Analysis
from gsa.analyses.maps import report, stored, tables
from gsa.analyses.maps.chunks import map_chunks
from gsa.analyses.maps.places import Places, read_places
from gsa.engine.settings import Time
from gsa.errors import listed
from gsa.execution.chunks import Chunk
from gsa.execution.plan import Plan
from gsa.files.document import Document
from gsa.model.equations import Equations
from gsa.report.sections import Contribution
from gsa.report.view import View
from gsa.results.tables import Tables
from gsa.study.extension import Supplier
from gsa.study.study import Study


@dataclass(frozen=True)
class Map(Analysis):
    key = "map"
    stands_alone = True
    layouts = {"map": tables.LAYOUT}
    attachments = ("rasters",)  # by scenario and output, each of shape (bands, y, x)

    places: Places

    @classmethod
    def read(cls, document: Document, entries: dict[str, Any], model: Equations, time: Time | None) -> Self | None:
        places = read_places(document, entries, model)
        return None if places is None else cls(places)

    def supplied(self) -> dict[str, Supplier]:
        return dict.fromkeys(self.places.parameters, Supplier(self.key, "map", in_time=False))

    def check(self, document: Document, study: Study) -> None:
        for other in dict.fromkeys(supplier.key for supplier in study.supplied.values() if supplier.in_time):
            document.report((self.key,), f"a study has [map] or [{other}], not both", "Make them two studies.")
        if study.outputs and all(output.series for output in study.outputs):
            remedy = 'Add one to [outputs], such as last = "final(I)".'
            document.report((self.key,), "a map needs a scalar output", remedy)
        runs = len(self.places) * (self.places.samples if study.sampled else 1) * len(study.scenarios)
        if runs > limits.RUNS:
            message = f"{runs:,} runs are more than the limit of {limits.RUNS:,}"
            document.report((self.key,), message, "Use fewer samples or a coarser map, or split it.")

    def files(self) -> dict[tuple[str, ...], Path]:
        if self.places.sites:
            return {("sites",): self.places.sites}
        return {("rasters", name): path for name, path in self.places.files.items()}

    def digest(self) -> str:
        return self.places.digest

    def describe(self, study: Study) -> Iterator[str]:
        yield f"[map]: {len(self.places):,} places, over {listed(self.places.parameters)}"

    def runs(self, study: Study) -> int:
        samples = self.places.samples if study.sampled else 0
        return len(self.places) * (samples + 1)

    def chunks(self, study: Study) -> list[Chunk]:
        return [chunk for scenario in study.scenarios for chunk in map_chunks(study, self.places, scenario)]

    def add_results(self, plan: Plan, result: Tables) -> list[str]:
        mapped = tables.gather_map(plan, self.places)
        result.manifest[self.key] = mapped.layout
        result.attachments["rasters"] = mapped.rasters
        if mapped.table is not None:
            result.tables["map"] = mapped.table
        return mapped.warnings

    @classmethod
    def write_attachments(cls, result: Tables, folder: Path) -> None:
        stored.write_rasters(result, folder)

    @classmethod
    def read_attachments(cls, result: Tables, folder: Path) -> None:
        result.attachments["rasters"] = stored.read_rasters(result.manifest[cls.key], folder)

    @classmethod
    def report(cls, view: View) -> Contribution:
        return report.contribution(view)
