"""The command line. It imports no numerical library until a command needs one."""

import contextlib
import gc
import os
import signal
import sys
from argparse import Namespace
from collections.abc import Sequence

from gsa.cli.arguments import parse_arguments
from gsa.cli.stopping import StopRequest
from gsa.errors import GsaError

# The imports make about this many objects and no garbage, and looking for it would add a tenth to their time.
_OBJECTS_BEFORE_COLLECTING = 700_000
_STOPPED = "\nStopped. Finished runs are saved: run the same command again, without --fresh, to resume."


def main(argv: Sequence[str] | None = None) -> int:
    """With no `argv`, gsa is the whole process, and takes charge of its signals and its exit."""
    owns_process = argv is None
    _allow_any_character()
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)

    stop = StopRequest()
    try:
        if owns_process:
            stop.listen()
            gc.set_threshold(_OBJECTS_BEFORE_COLLECTING, 50, 50)
        _carry_out(arguments)
        stop.heard = True
        status = 0
    except BaseException as error:
        stop.heard = True
        status = _explain(error, stop.signal)

    if owns_process:
        _leave(status)
    return status


def _carry_out(arguments: Namespace) -> None:
    from gsa.cli import commands
    from gsa.cli.terminal import TerminalProgress
    from gsa.progress import heard_by

    with contextlib.ExitStack() as stack:
        if not getattr(arguments, "quiet", False):
            stack.enter_context(heard_by(stack.enter_context(TerminalProgress())))
        getattr(commands, arguments.command)(arguments)


def _allow_any_character() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError):
            # A file or a pipe would get the system's code page, which on Windows has no Greek.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")  # type: ignore[union-attr]


def _explain(error: BaseException, stopped_by: int) -> int:
    """Says why the command ended, and returns its exit status."""
    if stopped_by or isinstance(error, KeyboardInterrupt):
        print(_STOPPED, file=sys.stderr)
        return 128 + (stopped_by or signal.SIGINT)  # as a shell reports a signal
    if isinstance(error, GsaError):
        print(error, file=sys.stderr)
        return error.exit_status
    if isinstance(error, MemoryError):
        print("There is not enough memory. Use fewer samples, or a longer step in [time].", file=sys.stderr)
        return 1
    if isinstance(error, BrokenPipeError):
        return 1
    raise error


def _leave(status: int) -> None:
    if status:
        # Threads may still be inside compiled code, which an orderly exit would free under them.
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError):
                stream.flush()
        os._exit(status)
    gc.freeze()  # or the exit would take a fifth of a second to collect what the system is about to reclaim
