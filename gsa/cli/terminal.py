"""Progress: a bar on a terminal, and plain lines in a log."""

import sys
import time
from typing import Any

from gsa.execution.backends import Progress

_BAR_AFTER = 0.5  # seconds, so that a short run does not pay for importing the bar
_LINE_EVERY = 5.0  # seconds


class TerminalProgress(Progress):
    def __init__(self) -> None:
        self._bar: Any = None
        self._last = time.monotonic()

    def advance(self, done: int, total: int) -> None:
        waited = time.monotonic() - self._last
        if done == 0:
            self._last = time.monotonic()
        elif self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done)
        elif sys.stderr.isatty() and waited > _BAR_AFTER:
            self._start_bar(done, total)
        elif waited > _LINE_EVERY:
            self._last = time.monotonic()
            self.say(f"{done:,} of {total:,} runs done ({done / total:.0%})")
        if done == total:
            self.close()

    def _start_bar(self, done: int, total: int) -> None:
        from rich.console import Console
        from rich.progress import MofNCompleteColumn
        from rich.progress import Progress as Bar

        columns = [*Bar.get_default_columns(), MofNCompleteColumn()]
        self._bar = Bar(*columns, console=Console(stderr=True), transient=True)
        self._bar.add_task("Running", total=total, completed=done)
        self._bar.start()

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None
