"""Figures on several cores. Matplotlib holds Python's global lock, so each further core needs a process.

This process draws too, and draws again whatever another fails to. So no fault of theirs loses a figure, and an error
in a figure is raised here.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from gsa.progress import listener
from gsa.study.figures import Figures

Job = tuple[Any, Path]  # what draws a figure, and its PNG file, whose name its other files share

# Each process holds about 150 MB and a copy of the result, and its imports take as long as several figures.
_MOST_PROCESSES = 15
_FIGURES_PER_PROCESS = 3
_STARTED_EARLY = 2  # before the figures are counted
_POLL_SECONDS = 0.2  # on Windows, a wait with no timeout does not hear Ctrl-C

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from gsa.report.figures.drawing_process import main; main()"
# Out of reach of Ctrl-C, which is for this process to answer.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP: dict[str, Any] = {"start_new_session": True}


class Drawing:
    """Enter it well before `save`, so that the other processes have done their imports by then."""

    def __init__(self, cores: int) -> None:
        self._most = min(cores - 1, _MOST_PROCESSES)
        self._processes: list[Any] = []

    def __enter__(self) -> "Drawing":
        self._start(_STARTED_EARLY)
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.wait()
            for stream in (process.stdin, process.stdout):
                with suppress(OSError):
                    stream.close()

    def _start(self, count: int) -> None:
        command = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)]
        streams: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        with suppress(OSError):
            while len(self._processes) < min(count, self._most):
                self._processes.append(subprocess.Popen(command, env=environment, **streams, **_OWN_GROUP))

    def save(self, jobs: Sequence[Job], settings: Figures) -> dict[Path, bytes]:
        """Returns each figure's picture for the page, as PNG."""
        from gsa.report.figures.saving import saving, take_picture

        self._start(len(jobs) // _FIGURES_PER_PROCESS)
        board = _Board(len(jobs))
        if self._processes and (briefing := _briefing(jobs, settings)):
            for process in self._processes:
                threading.Thread(target=_supply, args=(process, briefing, board), daemon=True).start()

        left = len(jobs)
        with listener().stage(left, "Drawing", "figures") as advance, saving(settings) as save:
            while left:
                with suppress(queue.Empty):
                    number, is_drawn = board.take()
                    if not is_drawn:
                        save(*jobs[number])
                    left -= 1
                    advance(1)
        return {path: take_picture(path, settings) for _, path in jobs}


class _Board:
    """The figures by number: those that nobody has taken, and those that came back from another process."""

    def __init__(self, count: int) -> None:
        self.waiting: queue.SimpleQueue[int] = queue.SimpleQueue()
        self.returned: queue.SimpleQueue[tuple[int, bool]] = queue.SimpleQueue()
        for number in range(count):
            self.waiting.put(number)

    def take(self) -> tuple[int, bool]:
        """A figure, and whether it is drawn already. Raises `queue.Empty` while the others have all that are left."""
        with suppress(queue.Empty):
            return self.returned.get_nowait()
        with suppress(queue.Empty):
            return self.waiting.get_nowait(), False
        return self.returned.get(timeout=_POLL_SECONDS)


def _briefing(jobs: Sequence[Job], settings: Figures) -> bytes | None:
    """The jobs, with all that a user may have changed in Matplotlib. None if they cannot be sent."""
    from matplotlib import rcParams
    from matplotlib.font_manager import fontManager

    changed = {key: rcParams[key] for key in rcParams if key != "backend"}
    try:
        return pickle.dumps((changed, fontManager.ttflist, jobs, settings), pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError):  # such as a lambda in a user's analysis
        return None


def _supply(process: Any, briefing: bytes, board: _Board) -> None:
    """Keep one process busy. It is given no figure until it is ready, so that nobody waits for its imports."""

    def is_answered(message: object) -> bool:
        try:
            pickle.dump(message, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            return bool(process.stdout.read(1))
        except (OSError, ValueError):
            return False

    is_well = is_answered(briefing)
    with suppress(queue.Empty):
        while is_well:
            number = board.waiting.get_nowait()
            is_well = is_answered(number)
            board.returned.put((number, is_well))
