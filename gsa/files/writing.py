"""Writing so that a full disk or a killed job loses nothing."""

import contextlib
import errno
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from gsa.errors import RunError

MANIFEST = "manifest.json"


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Turns the system's refusal to write into advice."""
    try:
        yield
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space and run it again" if is_full else "Choose another folder with --out"
        message = f"{folder}: cannot write here: {error.strerror or error}\n{remedy}. Earlier results are unchanged."
        raise RunError(message) from None


def temporary_beside(path: Path) -> Path:
    return path.with_name(f".{os.urandom(8).hex()}.gsa-partial")


def write_atomically(path: Path, parts: Iterable[Any]) -> None:
    temporary = temporary_beside(path)
    with writing(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as file:
                file.writelines(parts)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


class FileNames:
    """Safe file names from users' text, distinct even where the file system ignores letter case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def __call__(self, *parts: str) -> str:
        stem = "-".join(re.sub(r"[^\w+]+", "_", part).strip("_")[:30] or "x" for part in parts if part)
        stem = stem.encode()[:200].decode(errors="ignore")
        name, count = stem, 1
        while name.casefold() in self._taken:
            count += 1
            name = f"{stem}-{count}"
        self._taken.add(name.casefold())
        return name
