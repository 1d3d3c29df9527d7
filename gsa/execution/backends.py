"""Where chunks are computed: on this machine's cores through joblib, or on a Dask cluster."""

import os
import queue
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from gsa.engine.status import Outcome
from gsa.errors import GsaError, RunError, missing_extra
from gsa.execution.chunks import Chunk, Job, versions
from gsa.execution.store import Store

Todo = Sequence[tuple[Chunk, int]]  # each with the number of its rows that are stored

_CONNECT_SECONDS = 15


class Progress:
    """Hears how a run is going. This one keeps quiet."""

    def advance(self, done: int, total: int) -> None:
        pass

    def say(self, message: str) -> None:
        pass


def available_cores() -> int:
    """The cores of this machine, or of its Slurm allocation if that has fewer."""
    from joblib import cpu_count

    if not os.environ.get("LOKY_MAX_CPU_COUNT", "").strip().isdecimal():
        os.environ.pop("LOKY_MAX_CPU_COUNT", None)  # joblib fails on an empty value, here and in a Python model
    names = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE")
    found = (re.match(r"\s*([0-9]+)", os.environ.get(name, "")) for name in names)  # such as "24(x2),12"
    return min([cpu_count(), *(int(match[1]) for match in found if match and int(match[1]))])


def compute(todo: Todo, store: Store, progress: Progress, jobs: int | None, scheduler: Any) -> None:
    total, done = sum((chunk.rows - stored) * chunk.runs_per_row for chunk, stored in todo), 0
    if not todo:
        return
    progress.advance(0, total)
    finished = _on_threads(todo, store, jobs) if scheduler is None else _on_dask(todo, store, scheduler, progress)
    with closing(finished):  # type: ignore[type-var]
        for chunk, stored in finished:
            done += (chunk.rows - stored) * chunk.runs_per_row
            progress.advance(done, total)


def _on_threads(todo: Todo, store: Store, jobs: int | None) -> Iterator[tuple[Chunk, int]]:
    """Kernels release the GIL, and Python models have processes of their own, so threads are enough."""
    from joblib import Parallel, delayed

    events: queue.Queue[Any] = queue.Queue()
    stop = threading.Event()

    def work(chunk: Chunk, stored: int) -> None:
        outcome = None if stop.is_set() else chunk.job(stored)()
        if outcome and not stop.is_set():
            store.write(chunk, stored, outcome)
            events.put((chunk, stored))

    def work_all() -> None:
        try:
            Parallel(min(jobs or available_cores(), len(todo)), "threading", batch_size=1)(
                delayed(work)(*t) for t in todo
            )
        except BaseException as error:
            events.put(error)

    # The main thread only waits. Inside a kernel it would not hear Ctrl-C.
    threading.Thread(target=work_all, daemon=True).start()
    try:
        for _ in todo:
            while True:
                try:
                    event = events.get(timeout=0.2)
                    break
                except queue.Empty:
                    continue
            if isinstance(event, BaseException):
                raise event
            yield event
    finally:
        stop.set()


def _on_worker(job: Job, expected: dict[str, str]) -> Outcome:
    if versions() != expected:
        raise RunError(f"A Dask worker has {versions()}, and this machine {expected}. Install the same on both.")
    return job()


def _on_dask(todo: Todo, store: Store, scheduler: Any, progress: Progress) -> Iterator[tuple[Chunk, int]]:
    """Dask's own futures, because joblib's Dask back end hangs when a worker dies for good."""
    try:
        from distributed import Client
    except ImportError:
        raise missing_extra("--scheduler", "running on Dask", "dask") from None
    client, running = scheduler, {}  # type: ignore[var-annotated]
    try:
        if isinstance(scheduler, str):
            client = Client(scheduler, timeout=_CONNECT_SECONDS)
        waiting, announced = list(reversed(todo)), False
        while waiting or running:
            threads = sum(client.nthreads().values())
            if not threads and not announced:
                progress.say("Waiting for Dask workers to join. Ctrl-C stops; finished runs are kept.")
            announced = not threads
            while waiting and len(running) < 3 * threads + 2:
                chunk, stored = waiting.pop()
                running[client.submit(_on_worker, chunk.job(stored), versions(), pure=False)] = chunk, stored
            for future in _finished(client, list(running)):
                store.write(*running[future], future.result())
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
