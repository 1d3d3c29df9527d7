"""The `runs` folder. A file is written under a temporary name and renamed, and holds no pickle.

A chunk file is a line of JSON, the values as little-endian doubles, the status codes, and a CRC-32 of all that.
"""

import contextlib
import json
import shutil
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gsa.engine.status import CODE, FAILURE, Outcome, Status
from gsa.errors import RunError
from gsa.execution.chunks import Chunk
from gsa.files.locking import lock
from gsa.files.writing import TEMPORARY, move, move_if_absent, temporary_beside, write_atomically, writing

_PLAN = "plan.json"
_OURS = ("*-????????????????????-*.chunk", "*-????????????????????.memo", TEMPORARY)
_CRC_BYTES = 4
_ALIGNMENT = 64  # bytes, to which the header is padded so that the values can be read in place


def load_chunk(path: Path, key: str, verify: bool = True) -> Outcome | None:
    """None if the file is missing, damaged, or another study's."""
    try:
        data = path.read_bytes()
        content = memoryview(data)[:-_CRC_BYTES]
        if verify and zlib.crc32(content) != int.from_bytes(data[-_CRC_BYTES:], "little"):
            return None

        start = data.index(b"\n") + 1
        header = json.loads(data[:start])
        rows, columns, outputs = header["shape"]
        values = np.frombuffer(data, "<f8", rows * columns, start).reshape(rows, columns)
        status = np.frombuffer(data, CODE, rows * outputs, start + values.nbytes).reshape(rows, outputs)
        return Outcome(values, status, dict(header["messages"])) if header["key"] == key else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _encode_chunk(key: str, outcome: Outcome) -> list[Any]:
    """The parts of its file. The arrays are not copied."""
    shape = [*outcome.values.shape, outcome.status.shape[1]]
    header = json.dumps({"format": 1, "key": key, "shape": shape, "messages": list(outcome.messages.items())})
    padding = " " * (-(len(header) + 1) % _ALIGNMENT)
    parts: list[Any] = [
        f"{header}{padding}\n".encode(),
        np.ascontiguousarray(outcome.values, "<f8").data,
        np.ascontiguousarray(outcome.status).data,
    ]

    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return [*parts, checksum.to_bytes(_CRC_BYTES, "little")]


def count_killed(outcome: Outcome) -> int:
    """The rows that were killed from outside. A chunk that has any is computed again by the next run."""
    return int(((outcome.status & FAILURE) == Status.KILLED).any(axis=1).sum())


def read_plan(out: Path) -> dict[str, Any]:
    """What `Store.write_plan` saved, or nothing."""
    try:
        return dict(json.loads((out / "runs" / _PLAN).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _read_memo(path: Path) -> Any:
    """None if the file is missing or damaged."""
    try:
        checksum, _, text = path.read_bytes().partition(b"\n")
        return json.loads(text) if int(checksum) == zlib.crc32(text) else None
    except (OSError, ValueError):
        return None


class Store:
    def __init__(self, out: Path) -> None:
        self.folder = out / "runs"
        self._failed: dict[str, bool] = {}  # whether any run did, for the files that were verified or written here
        self._killed: dict[str, int] = {}  # rows, for the files that this process wrote

    def _saved(self) -> list[Path]:
        return [path for pattern in _OURS for path in self.folder.glob(pattern) if not path.is_dir()]

    def clear(self) -> None:
        with writing(self.folder):
            for path in self._saved():
                path.unlink(missing_ok=True)

    @contextlib.contextmanager
    def replanning(self, clear: bool) -> Iterator[None]:
        """Discard the plan, and the saved runs too if `clear`. If the block fails, they are put back."""
        plan = self.folder / _PLAN
        aside = temporary_beside(plan)
        with writing(self.folder):
            had_plan = plan.exists()
            aside.mkdir(parents=True)
            try:
                discarded = [plan] if had_plan else []
                if clear:
                    discarded += self._saved()
                for path in discarded:
                    move(path, aside / path.name)
                yield
            except BaseException:
                if not had_plan:
                    plan.unlink(missing_ok=True)
                for path in list(aside.iterdir()):
                    move(path, self.folder / path.name)
                raise
            finally:
                shutil.rmtree(aside, ignore_errors=True)

    def stored_rows(self, chunk: Chunk) -> int:
        outcome = load_chunk(self.folder / chunk.file, chunk.key)
        if outcome is None:
            return 0
        has_failures = bool(outcome.failed.any())
        self._failed[chunk.file] = has_failures
        return 0 if has_failures and count_killed(outcome) else len(outcome.values)

    def killed_rows(self, chunk: Chunk) -> int:
        return self._killed.get(chunk.file, 0)

    def may_have_failures(self, chunk: Chunk) -> bool:
        return self._failed.get(chunk.file, True)

    def read(self, chunk: Chunk, rows: int | None = None) -> Outcome:
        rows = rows or chunk.rows
        outcome = load_chunk(self.folder / chunk.file, chunk.key, verify=chunk.file not in self._failed)
        if outcome is None or len(outcome.values) < rows:
            raise RunError(f"{self.folder / chunk.file} changed while it was in use. Run the study again.")
        return outcome.head(rows)

    def write(self, chunk: Chunk, stored: int, outcome: Outcome) -> None:
        """Save `outcome` after the `stored` rows that the chunk already has."""
        if stored:
            outcome = Outcome.joined([self.read(chunk, stored), outcome])
        write_atomically(self.folder / chunk.file, _encode_chunk(chunk.key, outcome))

        has_failures = bool(outcome.failed.any())
        self._failed[chunk.file] = has_failures
        self._killed[chunk.file] = count_killed(outcome) if has_failures else 0

    def remember(self, kind: str, key: str, compute: Callable[[], Any]) -> Any:
        """Plain data that is costly to find, and that the chunks depend on.

        Shards on different CPUs find it with different last digits, so all take that of the first to finish.
        """
        path = self.folder / f"{kind}-{key[:20]}.memo"
        if (stored := _read_memo(path)) is not None:
            return stored

        text = json.dumps(compute()).encode()
        parts = [b"%d\n" % zlib.crc32(text), text]
        write_atomically(path, parts, move_if_absent)
        if (stored := _read_memo(path)) is not None:
            return stored
        write_atomically(path, parts)  # over a damaged one
        return json.loads(text)

    def forget(self, kind: str) -> None:
        for path in self.folder.glob(f"{kind}-????????????????????.memo"):
            with contextlib.suppress(OSError):
                path.unlink()

    @contextlib.contextmanager
    def alone(self, kind: str) -> Iterator[None]:
        """Other shards wait, and so do not repeat long work. Where there are no locks, they only lose time."""
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            file = (self.folder / f"{kind}.lock").open("a+")
        with file:
            lock(file)
            yield

    def write_plan(self, **entries: Any) -> None:
        """What `gsa status` needs, and whose runs these are."""
        write_atomically(self.folder / _PLAN, [json.dumps({"format": 1, **entries}).encode()])
