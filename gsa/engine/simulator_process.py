"""The process in which a Python model runs. It answers pickled requests until its parent goes away."""

import contextlib
import inspect
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
import types
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np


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
        if hasattr(os, "killpg"):
            os.killpg(leader, signal.SIGKILL)
        else:
            os.kill(leader, signal.SIGTERM)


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


def _describe(error: BaseException, path: str) -> str:
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    place = f" ({os.path.basename(path)}:{lines[-1]})" if lines else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}{place}"


def _linger(*_: object) -> None:
    # A scheduler that cancels a job signals all its processes. The parent must stop first, or it would
    # save this as a crash of the model.
    time.sleep(3)
    os._exit(128 + signal.SIGTERM)


def main() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the model prints must not mix with the replies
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
        asks = inspect.signature(function).parameters
    except BaseException as error:
        reply(_describe(error, path))
        return
    reply({})
    while True:
        arguments, times, seed = inbox.get()
        if "t" in asks and (len(times) or asks["t"].default is inspect.Parameter.empty):
            arguments["t"] = times
        if "rng" in asks and "rng" not in arguments:
            arguments["rng"] = np.random.default_rng(seed)
        try:
            reply(_numbers(function(**arguments)))
        except BaseException as error:
            reply(_describe(error, path))


if __name__ == "__main__":
    main()
