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
from gsa.methods.regression import SINGULAR
from gsa.model.graph import Array
from gsa.model.numeric import Values
from gsa.sampling.hypercube import Hypercube
from gsa.sampling.space import Space
from gsa.study.study import Study
from gsa.study.variation import Scenario

SUMMARIES = ("baseline", "mean", "q025", "median", "q975", "top_parameter")

_QUANTILES = np.array([0.025, 0.5, 0.975])
_RUNS_IN_CACHE = 16384  # that are evaluated and summarised together, so that their arrays stay in the CPU's cache

# The runs in the first chunks and in the largest. A function that is called once for each run is far slower.
_CHUNK_RUNS = (16384, 1 << 20)
_CHUNK_RUNS_ONE_BY_ONE = (1, 4096)
_CHUNKS_OF_A_SIZE = 16

# An output has no top parameter if its spread, relative to its mean, could be numerical error.
_ERROR_PER_RTOL = 10  # the solver's global error is larger than its tolerance for one step
_ROUNDING = 1e-13


def map_chunks(study: Study, places: Places, scenario: Scenario) -> list[Chunk]:
    evaluator = study.evaluator(scenario)
    scalars = tuple(output for output in evaluator.columns.outputs if not output.series)
    evaluator = replace(evaluator, columns=Columns(scalars, evaluator.columns.times))

    samples = places.samples if scenario.space.distributions else 0
    mapper = _Mapper(evaluator, scenario.space, Hypercube(samples, len(study.sampled), study.seed))
    key = fingerprint(evaluator.identity(), space_identity(scenario.space), mapper.sample.identity(), places.digest)

    is_one_by_one = evaluator.function and not evaluator.function.vectorized
    first, most = _CHUNK_RUNS_ONE_BY_ONE if is_one_by_one else _CHUNK_RUNS
    spans = boundaries(len(places), first // mapper.runs, most // mapper.runs, _CHUNKS_OF_A_SIZE)
    return [
        Chunk("map", key, start, stop - start, partial(_job, mapper, places, start, stop), mapper.runs)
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

    @property
    def runs(self) -> int:
        """At each place."""
        return self.sample.blocks + 1

    def __call__(self, places: dict[str, Array]) -> Outcome:
        has_data: Any = np.isfinite(list(places.values())).all(axis=0)
        outputs = len(self.evaluator.columns)
        summaries = np.full((len(has_data), outputs, len(SUMMARIES)), np.nan)
        status = np.full((len(has_data), outputs), NO_DATA, CODE)

        with_data = np.flatnonzero(has_data)
        batch_size = max(1, _RUNS_IN_CACHE // self.runs)
        tiled = self._tiled_sample(batch_size)
        for first in range(0, len(with_data), batch_size):
            batch = with_data[first : first + batch_size]
            outcome = self._evaluate({name: column[batch] for name, column in places.items()}, len(batch), tiled)
            summaries[batch], status[batch] = self._summarise(outcome, len(batch))
        return Outcome(summaries.reshape(len(has_data), -1), status)

    def _tiled_sample(self, count: int) -> Values:
        """The runs of one place, repeated for `count` places."""
        drawn = self.space.at(self.sample.points) if self.sample.blocks else self.space.baseline
        return {
            name: np.tile(np.append(value, self.space.baseline[name]), count) if np.ndim(value) else value
            for name, value in drawn.items()
        }

    def _evaluate(self, places: dict[str, Array], count: int, tiled: Values) -> Outcome:
        rows = count * self.runs
        values = {name: value[:rows] if np.ndim(value) else value for name, value in tiled.items()}
        for name, column in places.items():
            at_place = np.repeat(column, self.runs)
            if np.ndim(values[name]):
                # Only a relative range can vary a parameter of the map, and it follows the place's value.
                at_place = at_place * (values[name] / self.space.baseline[name])
            values[name] = at_place

        seeds = Seeds(self.sample.seed, zlib.crc32(b"map"), np.tile(np.arange(self.runs), count))
        return self.evaluator(values, rows, seeds if self.evaluator.function else None)

    def _summarise(self, outcome: Outcome, count: int) -> tuple[Array, Array]:
        """The summaries, as (places, outputs, summaries), and the status, as (places, outputs)."""
        # A row for each place and output, with the baseline in its last column.
        y = outcome.values.reshape(count, self.runs, -1).transpose(0, 2, 1).reshape(-1, self.runs)
        summaries: Array = np.full((len(y), len(SUMMARIES)), np.nan)
        summaries[:, 0] = y[:, -1]
        if self.sample.blocks:
            summaries[:, 1:] = self._statistics(y[:, :-1]).T
        summaries = summaries.reshape(count, -1, len(SUMMARIES))

        status = np.zeros((count, len(self.evaluator.columns)), CODE)
        if outcome.status.any():
            of_runs = outcome.status.reshape(count, self.runs, -1)
            status = (of_runs & FAILURE).max(axis=1) | np.bitwise_or.reduce(of_runs & REMARKED, axis=1)
        mark(status, np.isinf(summaries).any(axis=2), Status.NOT_FINITE)
        summaries[(status & FAILURE) != 0] = np.nan
        return summaries, status

    def _statistics(self, y: Array) -> Array:
        """The mean, the quantiles and the top parameter of each row."""
        mean = y.mean(axis=1)
        ordered = np.sort(y, axis=1)
        position = _QUANTILES * (y.shape[1] - 1)
        below = ordered[:, np.floor(position).astype(int)]
        above = ordered[:, np.ceil(position).astype(int)]
        quantiles = below + (above - below) * (position % 1)
        return np.array([mean, *quantiles.T, self._top_parameter(y, ordered, mean)])

    def _top_parameter(self, y: Array, ordered: Array, mean: Array) -> Array:
        """The axis with the largest |PRCC|, counted from 1, or NaN if there is none."""
        if self._weights is None:
            return np.full(len(y), np.nan)
        axes, weights = self._weights
        noise = _ERROR_PER_RTOL * self.evaluator.solver.rtol if self.evaluator.uses_solver else _ROUNDING
        varies = ordered[:, -1] - ordered[:, 0] > noise * np.abs(mean)

        ranks = rank_sorted(ordered, np.argsort(y, axis=1))
        # einsum, unlike a threaded BLAS, gives the same bits on every worker.
        strength = np.abs(np.einsum("ps,ks->pk", ranks, weights))
        return np.where(varies, axes[strength.argmax(axis=1)] + 1, np.nan)

    @cached_property
    def _weights(self) -> tuple[Array, Array] | None:
        """The varying axes, and the map from an output's ranks to numbers that are ordered as its |PRCC| are."""
        axes = np.flatnonzero([name in self.space.distributions for name in self.space.names])
        if self.sample.blocks < len(axes) + 3:  # too few for a partial correlation
            return None
        x = rank(self.sample.inputs(self.space).T[axes]) - (self.sample.blocks + 1) / 2
        axes, x = axes[x.any(axis=1)], x[x.any(axis=1)]  # a small sample may hold one value of a choice
        if not len(axes):
            return None
        inverse = np.linalg.pinv(x @ x.T, SINGULAR)
        return axes, inverse @ x / np.sqrt(np.diag(inverse))[:, None]
