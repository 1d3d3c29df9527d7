"""The command line. It imports no numerical library until a command needs one."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from gsa.cli.arguments import parse_arguments
from gsa.errors import GsaError


class Stopped(KeyboardInterrupt):
    """By SIGTERM."""


def _stop(*_: object) -> NoReturn:
    raise Stopped


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    if argv is None:
        signal.signal(signal.SIGTERM, _stop)
        gc.set_threshold(200_000, 50, 50)  # a tenth of the time of the imports is spent looking for garbage
    try:
        from gsa.cli import commands

        getattr(commands, arguments.command)(arguments)
        status = 0
    except GsaError as error:
        print(error, file=sys.stderr)
        status = error.exit_status
    except MemoryError:
        print("There is not enough memory. Use fewer samples, or a longer step in [time].", file=sys.stderr)
        status = 1
    except BrokenPipeError:
        status = 1
    except KeyboardInterrupt as error:
        print(
            "\nStopped. Finished runs are saved: run the same command again, without --fresh, to resume.",
            file=sys.stderr,
        )
        status = 128 + (signal.SIGTERM if isinstance(error, Stopped) else signal.SIGINT)
    if argv is None:
        _leave(status)
    return status


def _leave(status: int) -> None:
    if status:
        # Threads may still be inside compiled code, which an orderly exit would free under them.
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError):
                stream.flush()
        os._exit(status)
    gc.freeze()  # or the exit would take a fifth of a second to collect what the system is about to reclaim
