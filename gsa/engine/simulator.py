"""Python models. Each call runs in a separate process, so that a crash or a time-out costs one sample."""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gsa.engine import simulator_process
from gsa.engine.outputs import Columns, assemble, in_stages
from gsa.engine.seeds import Seeds
from gsa.engine.status import CODE, REASONS, Outcome, Status
from gsa.engine.tabulated import reduce_tabulated, with_totals
from gsa.errors import RunError, refuse
from gsa.model.equations import Function
from gsa.model.graph import Array, names_in
from gsa.model.numeric import Values, take_rows

Reply = dict[str, Array] | str  # what the function returned, or why it failed

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
_NEW_GROUP: dict[str, Any] = {"start_new_session": True}  # so that Ctrl-C reaches gsa alone
if sys.platform == "win32":
    _NEW_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
_EXIT_SECONDS = 5  # for a process that has closed its pipe to give its exit status
# On Windows the killer chooses the exit status: 1 from Task Manager and taskkill, 15 from Python's os.kill.
# A model can exit so too, but to try that again costs less than to save a kill as the model's fault.
_ENDED_BY_TASK_MANAGER = (1, 15) if os.name == "nt" else ()
_LOCK = threading.Lock()
_RUNNING: list["_Process"] = []


class Killed(str):
    """The reason for a failure that is not the model's own."""


def _killed(detail: str) -> Killed:
    return Killed(f"{REASONS[Status.KILLED]} ({detail})")


class _Process:
    def __init__(self, function: Function) -> None:
        self.function = function
        self.busy = True
        self.stopped = False
        self.loaded = False
        self.inbox: queue.Queue[Any] = queue.Queue()

        command = [sys.executable, "-P", simulator_process.__file__]
        environment = os.environ | _ONE_THREAD
        self.child: Any
        self.child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, **_NEW_GROUP
        )
        simulator_process.listen(self.child.stdout, self.inbox, lambda: self.inbox.put(None))

    def call(self, request: object) -> Reply:
        function = self.function
        if not self.loaded:
            reply = self._ask((function.path, function.name, function.source), None)
            if isinstance(reply, str):
                self.end()
                if isinstance(reply, Killed):
                    return reply
                remedy = "Correct it. On a cluster, every worker needs the modules that it imports."
                raise refuse(function.path, f"the file cannot be loaded: {reply}", remedy)
            self.loaded = True
        return self._ask(request, function.timeout)

    def _ask(self, request: object, timeout: float | None) -> Reply:
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(request, self.child.stdin)
            self.child.stdin.flush()
        try:
            reply = self.inbox.get(timeout=timeout and min(timeout, threading.TIMEOUT_MAX))
        except queue.Empty:
            self.end()
            return f"timed out: no answer within the timeout of {timeout:g} s"
        if reply is None:
            reply = self._cause_of_death()
        elif isinstance(reply, tuple):
            description, is_from_outside = reply
            reply = _killed(description) if is_from_outside else description
        if self.stopped:
            raise RunError("The run was stopped.")
        return reply

    def _cause_of_death(self) -> str:
        try:
            status = self.child.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "the simulator crashed (it stopped answering)"
        finally:
            self.end()
        if status in simulator_process.KILLED_STATUSES or status in _ENDED_BY_TASK_MANAGER:
            return _killed(f"exit status {status}")
        return f"the simulator crashed (exit status {status})"

    def end(self) -> None:
        with _LOCK:
            if self in _RUNNING:
                _RUNNING.remove(self)
                simulator_process.kill_group(self.child.pid)
        with contextlib.suppress(OSError):
            self.child.stdin.close()
        self.child.wait()


@contextlib.contextmanager
def _process(function: Function) -> Iterator[_Process]:
    with _LOCK:
        idle = (p for p in _RUNNING if not p.busy and p.function == function and p.child.poll() is None)
        process = next(idle, None)
        if process is None:
            process = _Process(function)
            _RUNNING.append(process)
        process.busy = True

        # A Dask worker outlives a study, and is never told that it has ended.
        outdated = [p for p in _RUNNING if not p.busy and p.function.session != function.session]
        for other in outdated:
            other.busy = True
    try:
        for other in outdated:
            other.end()
        yield process
    finally:
        process.busy = False


def _reply(function: Function, request: object) -> Reply:
    with _process(function) as process:
        return process.call(request)


@atexit.register
def stop_simulators() -> None:
    for process in list(_RUNNING):
        process.stopped = True
        process.end()


def call(
    function: Function, values: Values, times: Array, seeds: Seeds, shapes: Mapping[str, tuple[int, ...]]
) -> Iterator[tuple[slice, Reply]]:
    """The reply for each run of rows. Its arrays have a row for each, of the shape that `shapes` requires."""
    rows = len(seeds.runs)
    pending = [slice(0, rows)] if function.vectorized else [slice(i, i + 1) for i in reversed(range(rows))]
    while pending:
        part = pending.pop()
        count = part.stop - part.start
        seed = (seeds.seed, seeds.stream, int(seeds.runs[part.start]))
        request = (_arguments(function, take_rows(values, part), count), times, seed)

        reply = _reply(function, request)
        if isinstance(reply, Killed) and count > 1:  # halves would draw other random numbers, so first try it whole
            reply = _reply(function, request)
        if not isinstance(reply, str):
            reply = _by_row(function, reply, count, shapes)

        if isinstance(reply, str) and count > 1:  # halve the call until the failing rows stand alone
            middle = part.start + count // 2
            pending += [slice(middle, part.stop), slice(part.start, middle)]
        else:
            yield part, reply


def _arguments(function: Function, values: Values, count: int) -> dict[str, Any]:
    columns = {name: np.full(count, value, float) for name, value in values.items() if name not in function.withheld}
    return columns if function.vectorized else {name: float(column[0]) for name, column in columns.items()}


def _by_row(function: Function, returned: dict[str, Array], count: int, shapes: Mapping[str, tuple[int, ...]]) -> Reply:
    """What the function returned, with a row for each run; or what is wrong with it."""
    arrays = {}
    for key, value in returned.items():
        has_rows = function.vectorized and value.ndim > 0
        arrays[key] = value if has_rows else np.repeat(value[None], count, axis=0)

    for key, shape in shapes.items():
        if key not in arrays or arrays[key].shape != (count, *shape):
            return f"the function did not return '{key}' in its usual shape"
    return arrays


def simulate(function: Function, columns: Columns, values: Values, seeds: Seeds) -> Outcome:
    rows = len(seeds.runs)
    nodes = tuple(output.node for output in columns.outputs)
    is_series = dict(function.returns)
    shapes = {key: (len(columns.times),) if is_series[key] else () for key in names_in(nodes) if key in is_series}

    returned = {key: np.full((rows, *shape), np.nan) for key, shape in shapes.items()}
    status = np.zeros(rows, CODE)
    messages: dict[int, str] = {}
    for part, reply in call(function, values, columns.times, seeds, shapes):
        if isinstance(reply, str):
            messages |= dict.fromkeys(range(part.start, part.stop), str(reply))
            status[part] = Status.KILLED if isinstance(reply, Killed) else Status.FUNCTION_FAILED
        else:
            for key, target in returned.items():
                target[part] = reply[key]

    series = {key: value for key, value in returned.items() if is_series[key]}
    scalars = {key: value for key, value in returned.items() if not is_series[key]}
    known = {**values, **scalars}
    statuses = dict.fromkeys(returned, status)
    roots, stages = in_stages(nodes)
    for stage in stages:
        for reduction in stage:
            x = with_totals(reduction.args[0], known, series, columns.times, rows)
            reduction = reduction._replace(args=(x, *reduction.args[1:]))
            statuses[reduction.name] = status.copy()
            known[reduction.name] = reduce_tabulated(reduction, known, series, columns.times, statuses[reduction.name])

    roots = [with_totals(root, known, series, columns.times, rows) for root in roots]
    outcome = assemble(columns, roots, known, series, statuses, rows)
    if messages:  # a total has no status of its own
        lost = outcome.failed & (status != 0)[:, None]
        outcome.status[lost] = np.broadcast_to(status[:, None], lost.shape)[lost]
    outcome.messages = messages
    return outcome
