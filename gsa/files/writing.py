"""Writing so that a full disk or a killed job loses nothing."""

import contextlib
import errno
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from gsa.errors import RunError

MANIFEST = "manifest.json"
TEMPORARY = ".*.gsa-partial"
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

# On Windows a virus scanner, or another shard, holds a file for a moment. These are the seconds between tries.
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8) if os.name == "nt" else ()
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # no file can have these names on Windows
_LONGEST_PART = 30  # characters of each text that goes into a file's name
_LONGEST_STEM = 200  # bytes. Most file systems allow 255, which leaves room for a count and a suffix


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turns the system's refusal to write into advice."""
    try:
        yield
    except OSError as error:
        remedy = "Free some space and run it again" if error.errno in NO_ROOM else "Choose another folder with --out"
        message = f"{folder}: cannot write here: {error.strerror or error}\n{remedy}. Earlier results are unchanged."
        raise RunError(message) from None


def temporary_beside(path: Path) -> Path:
    return path.with_name(f".{os.urandom(8).hex()}.gsa-partial")


def move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        try:
            return os.replace(source, target)
        except PermissionError:
            time.sleep(pause)
    return os.replace(source, target)


def move_if_absent(source: Path, target: Path) -> None:
    """Of several processes that do this at once, the first wins. Unlike a lock, a link is atomic on NFS and Lustre."""
    try:
        os.link(source, target)
    except OSError:
        if not target.exists():  # the file system has no links
            move(source, target)


def write_atomically(path: Path, parts: Iterable[Any], put: Callable[[Path, Path], None] = move) -> None:
    temporary = temporary_beside(path)
    with writing(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.writelines(parts)
            put(temporary, path)
        finally:
            temporary.unlink(missing_ok=True)


class FileNames:
    """Safe file names from users' text, distinct even where the file system ignores letter case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, *parts: str) -> str:
        stem = "-".join(_safe(part) for part in parts if part)
        stem = stem.encode()[:_LONGEST_STEM].decode(errors="ignore")
        if _DEVICES.fullmatch(stem):
            stem += "_"

        name = stem
        count = 1
        while name.casefold() in self._taken:
            count += 1
            name = f"{stem}-{count}"
        self._taken.add(name.casefold())
        return name


def _safe(text: str) -> str:
    """Only letters, digits, _ and +, and never empty."""
    return re.sub(r"[^\w+]+", "_", text).strip("_")[:_LONGEST_PART] or "x"
