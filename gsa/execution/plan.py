"""All the chunks of a study."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from gsa.engine.status import Outcome
from gsa.execution.chunks import Baseline, Chunk, Recheck, design_chunks, fingerprint
from gsa.execution.source import study_source
from gsa.execution.store import Store
from gsa.sampling.design import Design
from gsa.study.study import Study

_RECHECKED = 32  # runs that are solved again at tighter tolerances, to measure the solver's error


class Plan:
    def __init__(self, study: Study, store: Store, other_chunks: Sequence[Chunk] = ()) -> None:
        """`other_chunks` are those of the study's analyses."""
        self.study = study
        self.store = store
        self.other_chunks = other_chunks
        self.scenarios = {scenario.name: scenario for scenario in study.scenarios}
        self.evaluators = {name: study.evaluator(scenario) for name, scenario in self.scenarios.items()}

        self.designs = {method.name: method.design(study.setting) for method in study.methods}
        self.baseline = Baseline(1)
        designs: list[Design] = [self.baseline, *self.designs.values()]
        # The design that stands for the ranges, or else the baseline.
        self.main = max(designs, key=lambda design: (design.preference, design.random))

        self.recheck: Recheck | None = None
        if self.evaluators[study.scenarios[0].name].uses_solver:
            self.recheck = Recheck(min(_RECHECKED, self.main.blocks), self.main)
            designs.append(self.recheck)

        self.chunks_of = {
            (name, design): design_chunks(self.evaluators[name], design, scenario.space, study.seed)
            for name, scenario in self.scenarios.items()
            for design in dict.fromkeys(designs)
        }

    @cached_property
    def chunks(self) -> list[Chunk]:
        """Each once: scenarios that are alike share their runs."""
        groups = (*self.chunks_of.values(), self.other_chunks)
        return list({chunk.file: chunk for group in groups for chunk in group}.values())

    @property
    def identity(self) -> str:
        return fingerprint([[chunk.file, chunk.rows] for chunk in self.chunks])

    def outcomes(self, scenario: str, design: Design) -> Iterator[Outcome]:
        return map(self.store.read, self.chunks_of[scenario, design])

    def publish(self, **more: str) -> None:
        chunks = [[chunk.file, chunk.key, chunk.rows, chunk.runs_per_row] for chunk in self.chunks]
        source = study_source(self.study, self.store.folder.parent)._asdict()
        self.store.write_plan(title=self.study.title, source=source, identity=self.identity, chunks=chunks, **more)
