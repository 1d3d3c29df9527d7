"""A study from start to end: plan, compute what is missing, analyse, write."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from gsa.engine.simulator import stop_simulators
from gsa.execution.backends import Task, compute, using_cores
from gsa.execution.chunks import Chunk
from gsa.execution.plan import Plan
from gsa.execution.source import study_source
from gsa.execution.store import Store
from gsa.pipeline.failures import describe_killed, stop_or_warn
from gsa.pipeline.planning import plan_of, prepared
from gsa.pipeline.result import Result, save
from gsa.pipeline.tabulation import Tabulation
from gsa.progress import Progress, listener
from gsa.results.failures import find_failures
from gsa.study.advice import advise, require_sound_r0
from gsa.study.study import Study


@dataclass
class Run:
    study: Study
    out: Path | None = None
    jobs: int | None = None
    scheduler: Any = None
    fresh: bool = False
    progress: Progress = field(default_factory=listener)
    timings: dict[str, float] = field(default_factory=lambda: {"compute": 0.0, "analyse": 0.0})
    computed: int = 0  # runs, not counting those that were stored

    def shard(self, index: int, count: int) -> None:
        """Compute every `count`-th chunk, and nothing else."""
        with self._planned(clear=False) as plan:
            self._compute(plan, plan.chunks[index - 1 :: count], again=self.fresh)
            for line in describe_killed(plan):
                self.progress.say(line)

    def whole(self, figures: bool) -> Result:
        with self._planned(clear=self.fresh) as first_plan:
            plan, result = self._compute_until_enough(first_plan)

        total = sum(chunk.rows * chunk.runs_per_row for chunk in plan.chunks)
        result.manifest["timings"] = self.timings
        result.manifest["runs"] = {"total": total, "computed": self.computed}
        if self.out:
            result.manifest["source"] = study_source(self.study, self.out)._asdict()
            save(result, self.out, figures, self.jobs)
        return result

    @contextmanager
    def _planned(self, clear: bool) -> Iterator[Plan]:
        require_sound_r0(self.study)
        with ExitStack() as stack:
            # A threaded BLAS sums in an order that depends on the number of cores.
            stack.enter_context(threadpool_limits(1))
            stack.enter_context(using_cores(self.jobs))
            folder = self.out or stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            store = Store(Path(folder))
            if self.study.model.function:
                stack.callback(stop_simulators)
            if clear:
                store.clear()
            with self._timed("compute"):
                plan = plan_of(prepared(self.study, store, self.progress), store)
            yield plan

    def _compute_until_enough(self, plan: Plan) -> tuple[Plan, Result]:
        """A method that finds its sample too small makes the study larger. The runs so far are reused."""
        with self._timed("analyse"):
            advice = advise(plan.study)
        while True:
            self._compute(plan, plan.chunks)
            with self._timed("analyse"):
                failures = find_failures(plan)
                warnings = advice + stop_or_warn(plan, failures, self.out)
                tabulation = Tabulation(plan, failures, warnings)
                larger = tabulation.apply_methods()
                if larger is None:
                    return plan, tabulation.result()
            methods = tuple(larger if method.name == larger.name else method for method in plan.study.methods)
            plan = plan_of(replace(plan.study, methods=methods), plan.store)

    def _compute(self, plan: Plan, chunks: list[Chunk], again: bool = False) -> None:
        with self._timed("compute"):
            plan.publish()
            todo = []
            for chunk in chunks:
                stored = 0 if again else plan.store.stored_rows(chunk)
                if stored < chunk.rows:
                    todo.append(Task(chunk, stored))
            compute(todo, plan.store, self.progress, self.jobs, self.scheduler)
            self.computed += sum(task.runs for task in todo)

    @contextmanager
    def _timed(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.timings[stage] = round(self.timings[stage] + time.perf_counter() - start, 3)
