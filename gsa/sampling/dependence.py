"""Parameters that are sampled together.

Each parameter has a *level* between 0 and 1, which its own distribution turns into a value. A `Joint` makes the levels
of its parameters dependent, and leaves each of them uniform. So a scenario can fix one, or give it another range.
"""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.distributions import TAIL, Distribution

_TRIALS = 20_000  # which give a correlation to about 0.01


@dataclass(frozen=True, eq=False)
class Joint:
    names: tuple[str, ...]
    source: str  # for messages: what makes them dependent, such as "[correlations]"

    @property
    def points(self) -> float:
        """How many independent points it holds, however often it is sampled."""
        return np.inf

    def effective(self, runs: float) -> float:
        """How many independent points so many runs are worth."""
        return runs

    def spearman(self) -> Array:
        """The correlations of the levels."""
        return np.corrcoef(self.levels(np.random.default_rng(0).random((_TRIALS, len(self.names)))).T)

    def identity(self) -> object:
        """All that determines the levels, as plain data."""
        raise NotImplementedError

    def levels(self, points: Array) -> Array:
        """From independent uniform numbers. Both have the shape (rows, names)."""
        raise NotImplementedError

    def log_density(self, levels: Array) -> Array:
        """Of each row of levels, apart from a constant."""
        return np.zeros(len(levels))


@dataclass(frozen=True, eq=False)
class Copula(Joint):
    """The Gaussian copula. The first parameter keeps its own axis, and with it the hypercube's strata."""

    correlation: Array  # Pearson's, of the normal scores

    def identity(self) -> object:
        return [self.names, self.correlation.tolist()]

    def spearman(self) -> Array:
        return 6 / np.pi * np.arcsin(self.correlation / 2)

    @cached_property
    def _factor(self) -> Array:
        return np.linalg.cholesky(self.correlation)

    def levels(self, points: Array) -> Array:
        from scipy.special import ndtr

        # Not a matrix product, whose rounding would depend on how many rows a chunk has.
        scores = _scores(points)
        return ndtr(sum(score[:, None] * weights for score, weights in zip(scores.T, self._factor.T, strict=True)))

    def log_density(self, levels: Array) -> Array:
        scores = _scores(levels)
        excess = np.linalg.inv(self.correlation) - np.eye(len(self.names))
        return -np.einsum("ri,ij,rj->r", scores, excess, scores) / 2


def pearson_of_scores(spearman: Array) -> Array:
    """The correlation of normal scores whose ranks have this one (Pearson 1907)."""
    return np.where(spearman == 1, 1.0, 2 * np.sin(np.pi * spearman / 6))


def _scores(levels: Array) -> Array:
    from scipy.special import ndtri

    return ndtri(np.clip(levels, TAIL, 1 - TAIL))


@dataclass(frozen=True, eq=False)
class Empirical(Distribution):
    """One column of a table of draws."""

    values: Array = field(default_factory=lambda: np.empty(0))  # in rising order

    def __post_init__(self) -> None:
        pass

    def __str__(self) -> str:
        return f"{self.dist} ({len(self.values):,} draws)" if self.dist == "posterior" else self.dist

    @property
    def is_discrete(self) -> bool:
        return True

    def quantile(self, u: Array) -> Array:
        return self.values[_row(u, len(self.values))]

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @cached_property
    def moments(self) -> tuple[float, float]:
        return float(self.values.mean()), float(self.values.std())


@dataclass(frozen=True, eq=False)
class Draws(Joint):
    """The rows of a table. The first axis chooses the row, so a hypercube of as many runs takes each row once."""

    table: Array  # (rows, names)
    effective_rows: float
    law: str = "draws"  # what the report calls each column's distribution

    @property
    def points(self) -> float:
        return self.effective_rows

    def effective(self, runs: float) -> float:
        """The table's own error adds to that of taking only some of its rows."""
        return min(runs, 1 / (1 / self.effective_rows + max(0.0, 1 / runs - 1 / len(self.table))))

    def spearman(self) -> Array:
        with np.errstate(invalid="ignore"):  # a fit may leave a choice with one value
            return np.corrcoef([_midranks(column) for column in self.table.T])

    def identity(self) -> object:
        return [self.names, hashlib.sha256(self.table.astype("<f8").tobytes()).hexdigest()]

    @cached_property
    def laws(self) -> dict[str, Distribution]:
        columns = zip(self.names, self.table.T, strict=True)
        return {name: Empirical(self.law, {}, np.sort(column)) for name, column in columns}

    @cached_property
    def _levels(self) -> Array:
        """Of each row, in the order of the first column. Ties are broken at random, and so make no dependence."""
        rows = len(self.table)
        chance = np.random.default_rng(0).random(self.table.shape)
        ranks = np.lexsort((chance, self.table), axis=0).argsort(axis=0)
        return (ranks[ranks[:, 0].argsort()] + 0.5) / rows

    def levels(self, points: Array) -> Array:
        return self._levels[_row(points[:, 0], len(self.table))]


def _midranks(column: Array) -> Array:
    _, which, counts = np.unique(column, return_inverse=True, return_counts=True)
    return (counts.cumsum() - counts / 2)[which]


def _row(u: Array, rows: int) -> Array:
    return np.minimum((np.asarray(u) * rows).astype(np.intp), rows - 1)
