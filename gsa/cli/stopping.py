"""Ctrl-C and SIGTERM. A library that is being imported may swallow the interrupt, or turn it into another error."""

import _thread
import os
import signal
import sys
import time
from typing import Any

_AGAIN_SECONDS = 2


class StopRequest:
    """Remembers the signal, and raises KeyboardInterrupt again and again until it is `heard`."""

    def __init__(self) -> None:
        self.signal = 0
        self.heard = False

    def listen(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, self._interrupt)
        sys.unraisablehook = self._unraisable

    def _interrupt(self, number: int, _: object) -> None:
        if not self.heard:
            self.signal = number
            _thread.start_new_thread(self._again, ())  # threading.Thread takes locks, which a handler must not
            raise KeyboardInterrupt

    def _again(self) -> None:
        time.sleep(_AGAIN_SECONDS)
        if os.name == "nt":  # where os.kill would end the process with no word
            signal.raise_signal(self.signal)
        else:
            os.kill(os.getpid(), self.signal)

    def _unraisable(self, event: Any) -> None:
        if not self.signal:
            sys.__unraisablehook__(event)
