"""Progress with the time left: a bar on a terminal, and a few plain lines in a log."""

import shutil
import sys
import threading
import time
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from gsa.progress import Progress

_TICK_SECONDS = 0.2
_BAR_AFTER = 0.5  # seconds, so that short work does not flicker
_BAR_WIDTH = 16
# A log gets a line whenever the time spent has doubled, within these limits in seconds.
_FIRST_LINE_AFTER = 5.0
_LONGEST_SILENCE = 600.0


@dataclass(eq=False)
class _Stage:
    steps: int
    activity: str
    unit: str
    done: int = 0


class Forecast:
    """The time left, at the pace of the later half of the time spent. So a slow start is soon forgotten."""

    def __init__(self, now: float, share: float = 0.0) -> None:
        self.times = [now]
        self.shares = [share]

    def record(self, now: float, share: float) -> None:
        if share > self.shares[-1]:
            self.times.append(now)
            self.shares.append(share)

    def seconds_left(self, now: float) -> float | None:
        if len(self.times) < 2:
            return None
        halfway = (self.times[0] + self.times[-1]) / 2
        first = min(bisect_right(self.times, halfway), len(self.times) - 1) - 1
        pace = (self.times[-1] - self.times[first]) / (self.shares[-1] - self.shares[first])
        at_last_step = pace * (1 - self.shares[-1])
        return max(at_last_step - (now - self.times[-1]), at_last_step / 2)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60} min"


class TerminalProgress(Progress):
    """Shows the outermost stage. A thread of its own does that, since one step may take hours."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.RLock()
        self._closed = threading.Event()
        self._stages: list[_Stage] = []
        self._is_paused = False
        self._bar_length = 0
        self._forecast = Forecast(clock())
        self._next_line = _FIRST_LINE_AFTER

    def __enter__(self) -> "TerminalProgress":
        threading.Thread(target=self._tick, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        with self._lock:
            self._stages.clear()
            self._draw("")

    @contextmanager
    def stage(self, steps: int, activity: str = "", unit: str = "") -> Iterator[Callable[[int], None]]:
        stage = _Stage(max(steps, 1), activity, unit)

        def advance(steps: int) -> None:
            with self._lock:
                stage.done += steps
                self._forecast.record(self._clock(), self._share())

        with self._lock:
            if not self._stages:
                self._restart(0.0)
            self._stages.append(stage)
        try:
            yield advance
        finally:
            with self._lock:
                self._stages = [other for other in self._stages if other is not stage]
                if not self._stages:
                    self._draw("")

    def say(self, message: str) -> None:
        with self._lock:
            self._draw("")
            print(message, file=sys.stderr, flush=True)

    def pause(self, reason: str) -> None:
        with self._lock:
            self._is_paused = True
            self.say(reason)

    def resume(self) -> None:
        with self._lock:
            self._is_paused = False
            self._restart(self._share())

    def show(self) -> None:
        """Whatever is due by now."""
        with self._lock:
            if self._is_paused or not self._stages or not self._stages[0].activity:
                return
            activity = self._stages[0].activity
            spent = self._clock() - self._forecast.times[0]
            if sys.stderr.isatty():
                if spent >= _BAR_AFTER:
                    filled = "#" * int(self._forecast.shares[-1] * _BAR_WIDTH)
                    self._draw(f"{activity} [{filled:-<{_BAR_WIDTH}}] {self._status()}")
            elif spent >= self._next_line:
                self._next_line = spent + min(spent, _LONGEST_SILENCE)
                self.say(f"{activity}: {self._status()}")

    def _restart(self, share: float) -> None:
        self._forecast = Forecast(self._clock(), share)
        self._next_line = _FIRST_LINE_AFTER

    def _share(self) -> float:
        share = 0.0
        for stage in reversed(self._stages):
            share = min((stage.done + share) / stage.steps, 1.0)
        return share

    def _status(self) -> str:
        stage = self._stages[0]
        percent = f"{int(100 * self._forecast.shares[-1])}%"
        words = f"{stage.done:,} of {stage.steps:,} {stage.unit} done ({percent})" if stage.unit else f"{percent} done"
        left = self._forecast.seconds_left(self._clock())
        return words if left is None else f"{words}, {duration(left)} left"

    def _draw(self, bar: str) -> None:
        """Over the last one. It must not wrap, or the carriage return would miss its start."""
        if bar or self._bar_length:
            room = shutil.get_terminal_size().columns - 1
            if len(bar) > room:
                bar = bar.rpartition("] ")[2][:room]
            print(f"\r{bar:{min(self._bar_length, room)}}\r", end="", file=sys.stderr, flush=True)
            self._bar_length = len(bar)

    def _tick(self) -> None:
        with suppress(OSError, ValueError):  # the stream was closed
            while not self._closed.wait(_TICK_SECONDS):
                self.show()
