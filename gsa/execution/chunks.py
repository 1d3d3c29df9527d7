"""The chunk: the unit of work, of saving and of resuming. Its rows follow from the study and the seed alone."""

import hashlib
import json
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from gsa.engine.evaluator import Evaluator
from gsa.engine.seeds import Seeds
from gsa.engine.status import Outcome
from gsa.model.numeric import take_rows
from gsa.sampling.design import Design
from gsa.sampling.space import Space
from gsa.version import __version__

Job = Callable[[], Outcome]  # can be pickled

_MOST_VALUES = 2_000_000  # in one chunk, which is then 16 MB


class _Growth(NamedTuple):
    """The rows of the first chunks and of the largest, and how many chunks have each size."""

    first: int
    most: int
    alike: int


_IN_BATCHES = _Growth(first=512, most=16384, alike=4)
_ONE_BY_ONE = _Growth(first=1, most=4096, alike=32)  # a Python function may take minutes for one run


@cache
def versions() -> dict[str, str]:
    """Of all that could change a design or a run."""
    return {"gsa": __version__, **{name: version(name) for name in ("numpy", "scipy", "SALib", "numba")}}


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(json.dumps([versions(), *parts], default=bytes.hex).encode()).hexdigest()


def space_identity(space: Space) -> object:
    laws = [[name, law.dist, sorted(law.arguments.items())] for name, law in space.distributions.items()]
    return [space.names, list(space.baseline.items()), laws, [joint.identity() for joint in space.joints]]


@dataclass(frozen=True)
class Chunk:
    kind: str
    key: str  # the hash of all that determines the values
    first: int
    rows: int
    job: Callable[[int], Job]  # for the rows after those that are already stored
    runs_per_row: int = 1

    @property
    def file(self) -> str:
        return f"{self.kind}-{self.key[:20]}-{self.first}.chunk"


def boundaries(count: int, first: int, most: int, alike: int) -> Iterator[tuple[int, int]]:
    """Sizes that double after every `alike` chunks: small studies have chunks to share, and large ones few files.

    They are powers of two and do not depend on `count`, so a longer design begins with a shorter one's chunks.
    """
    start = 0
    while start < count:
        wanted = max(first, start // alike)
        allowed = max(1, min(wanted, most))
        size = 2 ** (allowed.bit_length() - 1)  # rounded down
        yield start, min(start + size, count)
        start += size


@dataclass(frozen=True)
class Baseline(Design):
    name = "baseline"
    random = False

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        return dict(space.baseline)


@dataclass(frozen=True)
class Recheck(Design):
    """The first row of another design's first blocks, solved again at tighter tolerances."""

    name = "recheck"
    random = False
    tightening = 1e3

    of: Design

    def identity(self) -> object:
        return [self.blocks, self.of.identity()]

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        return take_rows(self.of.values(space, start, stop), slice(None, None, self.of.block_rows))


def design_chunks(evaluator: Evaluator, design: Design, space: Space, seed: int) -> list[Chunk]:
    evaluator = replace(evaluator, solver=evaluator.solver.tightened(design.tightening))
    key = fingerprint(evaluator.identity(), design.identity(), space_identity(space), seed)

    function = evaluator.function
    growth = _ONE_BY_ONE if function and not function.vectorized else _IN_BATCHES
    most = min(growth.most, _MOST_VALUES // len(evaluator.columns))
    rows = design.block_rows

    chunks = []
    for start, stop in boundaries(design.blocks, growth.first // rows, most // rows, growth.alike):
        # What a vectorised function draws for one row depends on how many rows it is given.
        chunk_key = fingerprint(key, stop) if function and function.vectorized else key
        job = partial(_job, evaluator, design, space, seed, start, stop)
        chunks.append(Chunk(design.name, chunk_key, start * rows, (stop - start) * rows, job))
    return chunks


def _job(evaluator: Evaluator, design: Design, space: Space, seed: int, start: int, stop: int, stored: int) -> Job:
    return partial(_evaluate, evaluator, design, space, seed, start + stored // design.block_rows, stop)


def _evaluate(evaluator: Evaluator, design: Design, space: Space, seed: int, start: int, stop: int) -> Outcome:
    runs = (np.arange(start, stop)[:, None] * design.block_rows + design.noise_rows).ravel()
    if design.random:
        seeds = Seeds(seed, zlib.crc32(design.name.encode()), runs)
    else:
        # Every row sees the same random numbers, so that their differences mean something.
        seeds = Seeds(seed, 0, np.zeros_like(runs))
    return evaluator(design.values(space, start, stop), len(runs), seeds)
