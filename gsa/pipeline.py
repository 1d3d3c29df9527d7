"""A study from start to end: plan, compute what is missing, analyse, write."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from gsa.engine.simulator import stop_simulators
from gsa.engine.status import REASONS, REMEDIES, Status
from gsa.errors import RunError
from gsa.execution.backends import Progress, compute
from gsa.execution.chunks import Chunk
from gsa.execution.plan import Plan, prepare
from gsa.execution.source import study_source
from gsa.execution.store import Store
from gsa.files.publishing import publishing
from gsa.methods import METHODS
from gsa.methods.base import Findings
from gsa.results.comparison import compare
from gsa.results.csv_files import write_csv
from gsa.results.evidence import Evidence
from gsa.results.failures import count_runs, describe_failures, design_labels, find_failures
from gsa.results.folder import has_table, write_tables
from gsa.results.indices import IndexTables
from gsa.results.manifest import study_manifest
from gsa.results.places import gather_map
from gsa.results.result import Result
from gsa.results.schedules import control_tables
from gsa.results.summaries import Summaries
from gsa.study.advice import advise, require_sound_r0
from gsa.study.study import Study


@dataclass
class Run:
    study: Study
    out: Path | None = None
    jobs: int | None = None
    scheduler: Any = None
    fresh: bool = False
    progress: Progress = field(default_factory=Progress)
    timings: dict[str, float] = field(default_factory=lambda: {"compute": 0.0, "analyse": 0.0})
    computed: int = 0  # runs, not counting those that were stored

    def shard(self, index: int, count: int) -> None:
        """Compute every `count`-th chunk, and nothing else."""
        with self._planned(clear=False) as plan:
            self._compute(plan, plan.chunks[index - 1 :: count], again=self.fresh)
            for line in _describe_killed(plan):
                self.progress.say(line)

    def whole(self, figures: bool) -> Result:
        with self._planned(clear=self.fresh) as plan:
            while True:
                self._compute(plan, plan.chunks)
                with self._timed("analyse"):
                    outcome = self._analyse(plan)
                if isinstance(outcome, Result):
                    break
                plan = Plan(outcome, plan.store, plan.schedules)
        runs = sum(chunk.rows * chunk.runs_per_row for chunk in plan.chunks)
        outcome.manifest |= {"timings": self.timings, "runs": {"total": runs, "computed": self.computed}}
        if self.out:
            outcome.manifest["source"] = study_source(self.study, self.out)._asdict()
            save(outcome, self.out, figures)
        return outcome

    @contextmanager
    def _planned(self, clear: bool) -> Iterator[Plan]:
        require_sound_r0(self.study)
        with ExitStack() as stack:
            # A threaded BLAS sums in an order that depends on the number of cores.
            stack.enter_context(threadpool_limits(1))
            store = Store(
                self.out or Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
            )
            if self.study.model.function:
                stack.callback(stop_simulators)
            if clear:
                store.clear()
            with self._timed("compute"):
                plan = prepare(self.study, store, self.progress)
            yield plan

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.timings[stage] = round(self.timings[stage] + time.perf_counter() - start, 3)

    def _compute(self, plan: Plan, chunks: list[Chunk], again: bool = False) -> None:
        with self._timed("compute"):
            plan.publish()
            stored = ((chunk, 0 if again else plan.store.stored_rows(chunk)) for chunk in chunks)
            todo = [(chunk, rows) for chunk, rows in stored if rows < chunk.rows]
            compute(todo, plan.store, self.progress, self.jobs, self.scheduler)
            self.computed += sum((chunk.rows - rows) * chunk.runs_per_row for chunk, rows in todo)

    def _analyse(self, plan: Plan) -> Result | Study:
        """The result, or a larger study if a method asks for more runs."""
        study, failures = plan.study, find_failures(plan)
        warnings = advise(self.study) + self._judge(plan, failures)
        evidence, indices, labels = Evidence(plan), IndexTables(), design_labels(plan)
        for method in study.methods:
            design, runs = plan.designs[method.name], {}
            findings: dict[str, Findings] = {}
            for name, own in evidence.runs(design).items():
                findings[name], runs[name] = method.analyse(replace(own)), own  # the copy takes its values with it
            larger = method.refined(findings)
            if isinstance(larger, str):
                warnings.append(larger)
            elif larger:
                return replace(study, methods=tuple(larger if other is method else other for other in study.methods))
            indices.add(method, runs, findings, failures[failures.method == labels.get(design)], study.differences)
        return _result(evidence, indices, failures, warnings)

    def _judge(self, plan: Plan, failures: pd.DataFrame) -> list[str]:
        """Stop for failed runs, or return the warning that they are dropped."""
        study, killed = plan.study, _describe_killed(plan)
        own = failures[~failures.reason.str.startswith(REASONS[Status.KILLED])] if killed else failures
        lines = ([] if own.empty else describe_failures(plan, own)) + killed
        if not lines:
            return []
        only_a_map = study.places and study.text.keys().isdisjoint(METHODS)
        some_left = failures.empty or len(failures) < count_runs(plan) * len(study.outputs)
        if only_a_map or (study.on_failure == "drop" and some_left):
            return [" ".join([*lines, "They are dropped, so the results are conditional on the other runs."])]
        if self.out and not failures.empty:
            lines.append(f"{_list_failures(failures, self.out)} lists them.")
        if study.sampled and some_left and not own.empty:
            lines.append('Narrow the ranges or mend the model; or put on_failure = "drop" at the top of the study.')
        raise RunError("\n".join([f"{study.origin}: {lines[0]}", *lines[1:]]))


def _describe_killed(plan: Plan) -> list[str]:
    """Unlike the model's own failures, these count in every design, and say nothing of the ranges."""
    count = sum(map(plan.store.killed_rows, plan.chunks))
    return [f"In {count:,} run(s), {REASONS[Status.KILLED]}. {REMEDIES[Status.KILLED]}"] if count else []


def _list_failures(failures: pd.DataFrame, out: Path) -> Path:
    """Write the failures of a run that stopped, but not over a table of the earlier results."""
    with publishing(out, outdates=lambda name: False) as stage:
        name = "failures.stopped.csv" if has_table(out, "failures") else "failures.csv"
        write_csv(failures, stage / name)
    return out / name


def _result(evidence: Evidence, indices: IndexTables, failures: pd.DataFrame, warnings: list[str]) -> Result:
    plan, summaries = evidence.plan, Summaries(evidence)
    tables: dict[str, Any] = indices.tables()
    spaces = {name: scenario.space for name, scenario in plan.scenarios.items()}
    at_centre = indices.diagnostics.pop("effect_at_centre", {})
    tables["comparison"], agreement = compare(tables["indices"], summaries.uncertainty, spaces, at_centre)
    tables |= {"uncertainty": summaries.uncertainty, "samples": summaries.samples(), "ranking": summaries.ranking()}
    tables["failures"] = None if failures.empty else failures
    controls, unconverged = control_tables(plan)
    warnings += [*unconverged, *evidence.warnings[:3], *summaries.warnings, *indices.warnings]
    result = Result(study_manifest(plan), controls)
    if plan.study.places:
        mapped = gather_map(plan, plan.study.places)
        tables["map"], result.rasters, result.manifest["map"] = mapped.table, mapped.rasters, mapped.layout
        warnings += mapped.warnings
    result.tables |= {name: table for name, table in tables.items() if table is not None}
    result.manifest |= {"warnings": list(dict.fromkeys(warnings)), "solver_check": evidence.accuracy}
    result.manifest |= {"agreement": agreement, "diagnostics": indices.diagnostics}
    return result


def save(result: Result, out: Path, figures: bool) -> None:
    with publishing(out, outdates=lambda name: True) as stage:
        write_tables(result, stage)
        if figures:
            from gsa.report.page import write_report

            write_report(result, stage)
