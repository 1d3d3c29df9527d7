"""The process in which a Python model runs. It answers pickled requests until its parent goes away."""

import contextlib
import inspect
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
import types
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np

# The signals of a person, a scheduler or a system that is short of memory. A crash has others, such as SIGSEGV.
_FROM_OUTSIDE = [getattr(signal, name) for name in ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP") if hasattr(signal, name)]
# Each as Python and as a shell report it, and then Windows's STATUS_CONTROL_C_EXIT and STATUS_NO_MEMORY.
KILLED_STATUSES = {*(-n for n in _FROM_OUTSIDE), *(128 + n for n in _FROM_OUTSIDE), 0xC000013A, 0xC0000017}
_LINGER_SECONDS = 3  # after SIGTERM: time enough for the parent to stop
_LONGEST_MESSAGE = 300  # characters of a model's error


def listen(stream: IO[bytes], inbox: "queue.Queue[Any]", at_end: Callable[[], object]) -> None:
    """Move messages from `stream` to `inbox`, on a thread of its own."""

    def forward() -> None:
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(stream))
        at_end()

    threading.Thread(target=forward, daemon=True).start()


def kill_group(leader: int) -> None:
    """End a simulator, and the programs that it started."""
    with contextlib.suppress(OSError):
        if sys.platform != "win32":
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)  # its job object ends the others


def _join_job_object() -> None:
    """Windows cannot kill a process group. But it ends all in a job object when its handle closes, as at our death."""
    if sys.platform != "win32":
        return
    import ctypes

    class Limits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows, of which only LimitFlags is set."""

        _fields_ = (("times", ctypes.c_int64 * 2), ("flags", ctypes.c_uint32), ("others", ctypes.c_uint64 * 15))

    extended_limit_information, kill_on_job_close = 9, 0x2000
    kernel = ctypes.WinDLL("kernel32")
    kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
    job, limits = ctypes.c_void_p(kernel.CreateJobObjectW(None, None)), Limits(flags=kill_on_job_close)
    kernel.SetInformationJobObject(job, extended_limit_information, ctypes.byref(limits), ctypes.sizeof(limits))
    kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))


def _load(path: str, name: str, source: str) -> Callable[..., Any]:
    sys.path.insert(0, os.path.dirname(path))
    module = sys.modules["gsa_model"] = types.ModuleType("gsa_model")
    module.__file__ = path
    exec(compile(source, path, "exec"), module.__dict__)
    return getattr(module, name)


def _numbers(result: object) -> dict[str, Any]:
    if not isinstance(result, Mapping):
        raise TypeError(f"the function must return a dict, not {type(result).__name__}")
    if any(np.iscomplexobj(value) for value in result.values()):
        raise ValueError("the function returned a complex number")
    numbers = {}
    for key, value in result.items():
        try:
            numbers[str(key)] = np.asarray(value, dtype=float)
        except (TypeError, ValueError):
            raise TypeError(f"the returned '{key}' is not a number or an array of numbers") from None
    return numbers


def _describe(error: BaseException, path: str) -> tuple[str, bool]:
    """The error in words, and whether it came from outside the model."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    place = f" ({os.path.basename(path)}:{lines[-1]})" if lines else ""
    program_was_killed = isinstance(error, subprocess.CalledProcessError) and error.returncode in KILLED_STATUSES
    is_from_outside = program_was_killed or isinstance(error, KeyboardInterrupt | MemoryError)
    message = " ".join(str(error).split())[:_LONGEST_MESSAGE]
    return f"{type(error).__name__}: {message}{place}", is_from_outside


def _linger(*_: object) -> None:
    # A scheduler that cancels a job signals all its processes. The parent must stop first, or it would
    # start another simulator.
    time.sleep(_LINGER_SECONDS)
    os._exit(128 + signal.SIGTERM)


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the model prints must not mix with the replies
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    _join_job_object()
    if sys.platform != "win32":
        # A fork of the model's that held the pipe open would hide our death from the parent.
        os.register_at_fork(after_in_child=lambda: os.dup2(2, replies.fileno()))
    signal.signal(signal.SIGTERM, _linger)
    inbox: queue.Queue[Any] = queue.Queue()
    listen(requests, inbox, lambda: kill_group(os.getpid()))

    def reply(message: object) -> None:
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
        try:
            pickle.dump(message, replies)
            replies.flush()
        except OSError:  # the parent has gone, and the listener has yet to notice
            kill_group(os.getpid())

    path, name, source = inbox.get()
    try:
        function = _load(path, name, source)
        parameters = inspect.signature(function).parameters
    except BaseException as error:
        reply(_describe(error, path))
        return
    reply({})

    while True:
        arguments, times, seed = inbox.get()
        if "t" in parameters and (len(times) or parameters["t"].default is inspect.Parameter.empty):
            arguments["t"] = times
        if "rng" in parameters and "rng" not in arguments:
            arguments["rng"] = np.random.default_rng(seed)
        try:
            reply(_numbers(function(**arguments)))
        except BaseException as error:
            reply(_describe(error, path))


if __name__ == "__main__":
    main()
