"""A map's chunks. Each holds the summaries of its places, never their samples."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gsa.analyses.maps.places import Places
from gsa.engine.evaluator import Evaluator
from gsa.engine.outputs import Columns
from gsa.engine.seeds import Seeds
from gsa.engine.status import CODE, FAILURE, NO_DATA, REMARKED, Outcome, Status, mark
from gsa.execution.chunks import Chunk, Job, boundaries, fingerprint, space_identity
from gsa.methods.ranks import rank, rank_sorted
from gsa.model.graph import Array
from gsa.model.numeric import Values
from gsa.sampling.hypercube import Hypercube
from gsa.sampling.space import Space
from gsa.study.study import Scenario, Study

SUMMARIES = ("baseline", "mean", "q025", "median", "q975", "top_parameter")

_IN_CACHE = 16384


def map_chunks(study: Study, places: Places, scenario: Scenario) -> list[Chunk]:
    evaluator = study.evaluator(scenario)
    scalars = tuple(output for output in evaluator.columns.outputs if not output.series)
    evaluator = replace(evaluator, columns=Columns(scalars, evaluator.columns.times))
    samples = places.samples if scenario.space.distributions else 0
    mapper = _Mapper(evaluator, scenario.space, Hypercube(samples, len(study.sampled), study.seed))
    key = fingerprint(evaluator.identity(), space_identity(scenario.space), mapper.sample.identity(), places.digest)
    first, most = (1, 4096) if evaluator.function and not evaluator.function.vectorized else (16384, 1 << 20)
    spans = boundaries(len(places), first // (samples + 1), most // (samples + 1), 16)
    return [
        Chunk("map", key, start, stop - start, partial(_job, mapper, places, start, stop), samples + 1)
        for start, stop in spans
    ]


def _job(mapper: "_Mapper", places: Places, start: int, stop: int, stored: int) -> Job:
    return partial(mapper, places.read(start + stored, stop))


@dataclass(frozen=True)
class _Mapper:
    """Every place has the same sample of the ranges, and then its baseline."""

    evaluator: Evaluator
    space: Space
    sample: Hypercube

    def __call__(self, places: dict[str, Array]) -> Outcome:
        known: Any = np.isfinite(list(places.values())).all(axis=0)
        outputs = len(self.evaluator.columns)
        summaries = np.full((len(known), outputs, len(SUMMARIES)), np.nan)
        status = np.full((len(known), outputs), NO_DATA, CODE)
        runs, todo = self.sample.blocks + 1, np.flatnonzero(known)
        step = max(1, _IN_CACHE // runs)
        shared = self._shared(step)
        for first in range(0, len(todo), step):
            some = todo[first : first + step]
            summaries[some], status[some] = self._summarise(
                {name: column[some] for name, column in places.items()}, shared
            )
        return Outcome(summaries.reshape(len(known), -1), status)

    def _shared(self, places: int) -> Values:
        drawn = self.space.at(self.sample.points) if self.sample.blocks else self.space.baseline
        return {
            name: np.tile(np.append(value, self.space.baseline[name]), places) if np.ndim(value) else value
            for name, value in drawn.items()
        }

    def _summarise(self, places: dict[str, Array], shared: Values) -> tuple[Array, Array]:
        count, runs = len(next(iter(places.values()))), self.sample.blocks + 1
        values = {name: value[: count * runs] if np.ndim(value) else value for name, value in shared.items()}
        for name, column in places.items():
            # Only a relative range can vary a parameter of the map, and it follows the place's value.
            factor = values[name] / self.space.baseline[name] if np.ndim(values[name]) else None
            values[name] = np.repeat(column, runs) if factor is None else np.repeat(column, runs) * factor
        seeds = Seeds(self.sample.seed, zlib.crc32(b"map"), np.tile(np.arange(runs), count))
        outcome = self.evaluator(values, count * runs, seeds if self.evaluator.function else None)
        y = outcome.values.reshape(count, runs, -1).transpose(0, 2, 1).reshape(-1, runs)
        summaries: Array = np.full((len(y), len(SUMMARIES)), np.nan)
        summaries[:, 0] = y[:, -1]
        if runs > 1:
            summaries[:, 1:] = self._spread(y[:, :-1]).T
        status = np.zeros((count, len(self.evaluator.columns)), CODE)
        if outcome.status.any():
            each = outcome.status.reshape(count, runs, -1)
            status = (each & FAILURE).max(axis=1) | np.bitwise_or.reduce(each & REMARKED, axis=1)
        summaries = summaries.reshape(count, -1, len(SUMMARIES))
        mark(status, np.isinf(summaries).any(axis=2), Status.NOT_FINITE)
        summaries[(status & FAILURE) != 0] = np.nan
        return summaries, status

    def _spread(self, y: Array) -> Array:
        order, ordered = np.argsort(y, axis=1), np.sort(y, axis=1)
        place = np.array([0.025, 0.5, 0.975]) * (y.shape[1] - 1)
        below, above = ordered[:, np.floor(place).astype(int)], ordered[:, np.ceil(place).astype(int)]
        mean, top = y.mean(axis=1), np.full(len(y), np.nan)
        if self._weights is not None:
            axes, weights = self._weights
            noise = 10 * self.evaluator.solver.rtol if self.evaluator.uses_solver else 1e-13
            varies = ordered[:, -1] - ordered[:, 0] > noise * np.abs(mean)
            # einsum, unlike a threaded BLAS, gives the same bits on every worker.
            strength = np.abs(np.einsum("ps,ks->pk", rank_sorted(ordered, order), weights))
            top = np.where(varies, axes[strength.argmax(axis=1)] + 1, np.nan)
        return np.array([mean, *(below + (above - below) * (place % 1)).T, top])

    @cached_property
    def _weights(self) -> tuple[Array, Array] | None:
        """The varying axes, and the map from an output's ranks to numbers that are ordered as its |PRCC| are."""
        axes = np.flatnonzero([name in self.space.distributions for name in self.space.names])
        if self.sample.blocks < len(axes) + 3:
            return None
        x = rank(self.sample.points.T[axes]) - (self.sample.blocks + 1) / 2
        inverse = np.linalg.pinv(x @ x.T)
        return axes, inverse @ x / np.sqrt(np.diag(inverse))[:, None]
