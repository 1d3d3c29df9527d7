"""A lock between processes, which the system lifts when its holder dies."""

import errno
import sys
from typing import IO


def lock(file: IO[str]) -> bool:
    """Wait for a lock that lasts until `file` is closed. False on a file system that has no locks."""
    try:
        _wait_for_lock(file)
    except OSError:
        return False
    return True


def _wait_for_lock(file: IO[str]) -> None:
    if sys.platform == "win32":
        import msvcrt

        file.seek(0)
        while True:
            try:
                msvcrt.locking(file.fileno(), msvcrt.LK_LOCK, 1)
                return
            except OSError as error:
                if error.errno != errno.EDEADLOCK:  # which only says that ten seconds have passed
                    raise
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX)
