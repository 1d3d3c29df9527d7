"""The `runs` folder. A file is written under a temporary name and renamed, and holds no pickle.

A chunk file is a line of JSON, the values as little-endian doubles, the status codes, and a CRC-32 of all that.
"""

import json
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from gsa.engine.status import CODE, Outcome
from gsa.errors import RunError
from gsa.execution.chunks import Chunk
from gsa.files.writing import write_atomically, writing

PLAN = "plan.json"
_OURS = ("*-????????????????????-*.chunk", "*-????????????????????.memo", ".*.gsa-partial")


def load_chunk(path: Path, key: str, verify: bool = True) -> Outcome | None:
    """None if the file is missing, damaged, or another study's."""
    try:
        data = path.read_bytes()
        if verify and zlib.crc32(memoryview(data)[:-4]).to_bytes(4, "little") != data[-4:]:
            return None
        start = data.index(b"\n") + 1
        header = json.loads(data[:start])
        rows, columns, outputs = header["shape"]
        values = np.frombuffer(data, "<f8", rows * columns, start).reshape(rows, columns)
        status = np.frombuffer(data, CODE, rows * outputs, start + values.nbytes).reshape(rows, outputs)
        return Outcome(values, status, dict(header["messages"])) if header["key"] == key else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


class Store:
    def __init__(self, out: Path) -> None:
        self.folder = out / "runs"
        self._failed: dict[str, bool] = {}  # for the files that are known to be sound

    def clear(self) -> None:
        with writing(self.folder):
            for path in (path for pattern in _OURS for path in self.folder.glob(pattern)):
                path.unlink(missing_ok=True)

    def stored_rows(self, chunk: Chunk) -> int:
        outcome = load_chunk(self.folder / chunk.file, chunk.key)
        if outcome:
            self._failed[chunk.file] = bool(outcome.failed.any())
        return len(outcome.values) if outcome else 0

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
        shape = [*outcome.values.shape, outcome.status.shape[1]]
        header = json.dumps({"format": 1, "key": chunk.key, "shape": shape, "messages": list(outcome.messages.items())})
        line = (header + " " * (-(len(header) + 1) % 64) + "\n").encode()  # padded, so that the values are aligned
        parts: list[Any] = [
            line,
            np.ascontiguousarray(outcome.values, "<f8").data,
            np.ascontiguousarray(outcome.status).data,
        ]
        checksum = 0
        for part in parts:
            checksum = zlib.crc32(part, checksum)
        write_atomically(self.folder / chunk.file, [*parts, checksum.to_bytes(4, "little")])
        self._failed[chunk.file] = bool(outcome.failed.any())

    def remember(self, kind: str, key: str, compute: Callable[[], Any]) -> Any:
        """Plain data that is costly to find, and that the chunks depend on."""
        path = self.folder / f"{kind}-{key[:20]}.memo"
        try:
            checksum, _, text = path.read_bytes().partition(b"\n")
            if int(checksum) == zlib.crc32(text):
                return json.loads(text)
        except (OSError, ValueError):
            pass
        text = json.dumps(compute()).encode()
        write_atomically(path, [b"%d\n" % zlib.crc32(text), text])
        return json.loads(text)

    def write_plan(self, title: str, identity: str, chunks: Iterable[Chunk]) -> None:
        """What `gsa status` needs."""
        entries = [[chunk.file, chunk.key, chunk.rows, chunk.runs_per_row] for chunk in chunks]
        plan = {"format": 1, "title": title, "identity": identity, "chunks": entries}
        write_atomically(self.folder / PLAN, [json.dumps(plan).encode()])
