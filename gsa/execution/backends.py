"""Where chunks are computed: on this machine's cores through joblib, or on a Dask cluster."""

import os
import queue
import re
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from gsa.engine.status import Outcome
from gsa.errors import GsaError, RunError, missing_extra
from gsa.execution.chunks import Chunk, Job, versions
from gsa.execution.store import Store
from gsa.progress import Progress

_CONNECT_SECONDS = 15
_POLL_SECONDS = 0.2  # on Windows, a wait with no timeout does not hear Ctrl-C

# Tasks that are given to Dask ahead of time: enough that no thread waits, and few enough to hold in memory.
_QUEUED_PER_THREAD = 3
_QUEUED_WITH_NO_WORKERS = 2  # so that a cluster that grows with demand sees some


_JOBS: ContextVar[int | None] = ContextVar("jobs", default=None)


class Task(NamedTuple):
    """What is left to do of a chunk."""

    chunk: Chunk
    stored: int  # the rows that it already has

    @property
    def runs(self) -> int:
        return (self.chunk.rows - self.stored) * self.chunk.runs_per_row

    def job(self) -> Job:
        return self.chunk.job(self.stored)


def available_cores() -> int:
    """The cores of this machine, or of its Slurm allocation if that has fewer."""
    from joblib import cpu_count

    if not os.environ.get("LOKY_MAX_CPU_COUNT", "").strip().isdecimal():
        os.environ.pop("LOKY_MAX_CPU_COUNT", None)  # joblib fails on an empty value, here and in a Python model

    cores = cpu_count()
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE"):
        match = re.match(r"\s*([0-9]+)", os.environ.get(name, ""))  # such as "24(x2),12"
        if match and int(match[1]) > 0:
            cores = min(cores, int(match[1]))
    return cores


@contextmanager
def using_cores(jobs: int | None) -> Iterator[None]:
    """For work that is not cut into chunks."""
    token = _JOBS.set(jobs)
    try:
        yield
    finally:
        _JOBS.reset(token)


def cores_in_use() -> int:
    return _JOBS.get() or available_cores()


def compute(todo: Sequence[Task], store: Store, progress: Progress, jobs: int | None, scheduler: Any) -> None:
    if not todo:
        return
    finished = _on_threads(todo, store, jobs) if scheduler is None else _on_dask(todo, store, scheduler, progress)
    with progress.stage(sum(task.runs for task in todo), "Running", "runs") as advance, closing(finished):
        for task in finished:
            advance(task.runs)


def _on_threads(todo: Sequence[Task], store: Store, jobs: int | None) -> Generator[Task, None, None]:
    """Kernels release the GIL, and Python models have processes of their own, so threads are enough."""
    from joblib import Parallel, delayed

    events: queue.Queue[Task | BaseException] = queue.Queue()
    stop = threading.Event()

    def work(task: Task) -> None:
        if stop.is_set():
            return
        job = task.job()
        outcome = job()
        if not stop.is_set():
            store.write(task.chunk, task.stored, outcome)
            events.put(task)

    def work_all() -> None:
        try:
            threads = min(jobs or available_cores(), len(todo))
            Parallel(threads, "threading", batch_size=1)(delayed(work)(task) for task in todo)
        except BaseException as error:
            events.put(error)

    # The main thread only waits. Inside a kernel it would not hear Ctrl-C.
    threading.Thread(target=work_all, daemon=True).start()
    try:
        for _ in todo:
            event = _next_event(events)
            if isinstance(event, BaseException):
                raise event
            yield event
    finally:
        stop.set()


def _next_event(events: queue.Queue[Task | BaseException]) -> Task | BaseException:
    while True:
        with suppress(queue.Empty):
            return events.get(timeout=_POLL_SECONDS)


def _on_worker(job: Job, expected: dict[str, str]) -> Outcome:
    if versions() != expected:
        raise RunError(f"A Dask worker has {versions()}, and this machine {expected}. Install the same on both.")
    return job()


def _on_dask(todo: Sequence[Task], store: Store, scheduler: Any, progress: Progress) -> Generator[Task, None, None]:
    """Dask's own futures, because joblib's Dask back end hangs when a worker dies for good."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "running on Dask", "dask") from None

    client = scheduler
    waiting = list(reversed(todo))
    running: dict[Any, Task] = {}  # by future
    had_workers = True
    try:
        if isinstance(scheduler, str):
            client = Client(scheduler, timeout=_CONNECT_SECONDS)
        while waiting or running:
            threads = sum(client.nthreads().values())
            if had_workers and not threads:
                progress.say("Waiting for Dask workers to join. Ctrl-C stops; finished runs are kept.")
            had_workers = threads > 0

            while waiting and len(running) < _QUEUED_PER_THREAD * threads + _QUEUED_WITH_NO_WORKERS:
                task = waiting.pop()
                running[client.submit(_on_worker, task.job(), versions(), pure=False)] = task
            for future in _finished(client, list(running)):
                task = running[future]
                store.write(task.chunk, task.stored, future.result())
                yield running.pop(future)
    except GsaError:
        raise
    except Exception as error:
        where = scheduler if isinstance(scheduler, str) else "the given client"
        remedy = "Check that the scheduler runs and that its workers have gsa. Finished runs are kept."
        raise RunError(f"Dask failed at {where}: {type(error).__name__}: {error}\n{remedy}") from None
    finally:
        for future in running:
            future.release()
        if client is not scheduler:
            client.close()


def _finished(client: Any, futures: list[Any]) -> Any:
    """Those that are done within a second, so that the caller can see whether any workers are left."""
    from distributed import wait

    try:
        with client.as_current():
            return wait(futures, timeout=1, return_when="FIRST_COMPLETED").done
    except TimeoutError:
        return ()
