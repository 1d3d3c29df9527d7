"""Fitting a polynomial chaos to an output or to its logarithm, and judging it on runs that it has not seen.

Each fold repeats the choice of terms too. The leave-one-out error of the terms already chosen would flatter them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gsa.methods.surrogate.basis import Polynomials, Term, products
from gsa.methods.surrogate.selection import Path, choose_terms
from gsa.model.graph import Array
from gsa.progress import tracked

FOLDS = 5

_MOST_RUNS = 2500  # that choose the terms. All of them set the coefficients
_MOST_TERMS, _RUNS_A_TERM = 250, 2.5
_MOST_SHAPES, _LEFT_OF_SHAPES = 12, 1e-6  # the principal components of a series that choose its terms
_CLEARLY_BETTER = 2.0  # the ratio of the errors of two scales, at which the worse is given up
_MOST_SIZE = 10.0  # times the median
_BLOCK = 10_000  # runs


class Chaos(NamedTuple):
    terms: list[Term]
    coefficients: Array  # (terms, columns)
    bounds: Array | None  # if it is of the logarithm: the least and the most that it may give, for each column

    def from_sums(self, sums: Array) -> Array:
        return sums if self.bounds is None else np.exp(np.clip(sums, *self.bounds))


class Fit(NamedTuple):
    chaos: Chaos
    of_folds: list[Chaos]
    residuals: Array  # out of sample, (runs, columns)


class _Scale:
    """The output, or its logarithm."""

    def __init__(self, tables: Sequence[Array], y: Array, is_logarithm: bool) -> None:
        self.y, self.z = y, np.log(y) if is_logarithm else y
        reach = np.ptp(self.z, axis=0)
        self.bounds = np.array([self.z.min(axis=0) - reach, self.z.max(axis=0) + reach]) if is_logarithm else None

        # An error in the logarithm matters more where the output is large.
        sizes = (y / np.median(y, axis=0)).mean(axis=1) if is_logarithm else np.ones(len(y))
        self.weights = np.sqrt(np.clip(sizes, 1 / _MOST_SIZE, _MOST_SIZE))

        self.runs = min(len(y), _MOST_RUNS)
        self.tables = tables
        self.first_tables = [table[:, : self.runs] for table in tables]
        self.shapes = _shapes(self.z[: self.runs])
        self.paths: list[Path] = []

    def _kept(self, fold: int) -> Array:
        return np.arange(self.runs) % FOLDS != fold

    def add_fold(self) -> None:
        kept = self._kept(len(self.paths))
        most = min(_MOST_TERMS, int(kept.sum() / _RUNS_A_TERM))
        self.paths.append(choose_terms(self.first_tables, self.shapes, self.weights[: self.runs], kept, most))

    def best_size(self) -> int:
        longest = max(len(path.errors) for path in self.paths)
        errors = sum(np.pad(path.errors, (0, longest - len(path.errors)), "edge") for path in self.paths)
        return int(np.argmin(errors)) + 1

    def validated(self) -> tuple[list[Chaos], Array]:
        size, models, residuals = self.best_size(), [], []
        for fold, path in enumerate(self.paths):
            kept, basis = self._kept(fold), products(path.terms[:size], self.first_tables)
            known = basis[:, kept] * self.weights[: self.runs][kept] ** 2
            coefficients = np.linalg.solve(known @ basis[:, kept].T, known @ self.z[: self.runs][kept])
            models.append(Chaos(path.terms[:size], coefficients, self.bounds))
            residuals.append(self.y[: self.runs][~kept] - models[-1].from_sums(basis[:, ~kept].T @ coefficients))
        return models, np.vstack(residuals)

    def whole(self) -> Chaos:
        terms = choose_terms(
            self.first_tables, self.shapes, self.weights[: self.runs], np.ones(self.runs, bool), self.best_size()
        ).terms
        gram, moments = np.zeros((len(terms), len(terms))), np.zeros((len(terms), self.z.shape[1]))
        for first in range(0, len(self.z), _BLOCK):
            basis = products(terms, [table[:, first : first + _BLOCK] for table in self.tables])
            weighted = basis * self.weights[first : first + _BLOCK] ** 2
            gram += weighted @ basis.T
            moments += weighted @ self.z[first : first + _BLOCK]
        return Chaos(terms, np.linalg.solve(gram, moments), self.bounds)


def _shapes(z: Array) -> Array:
    """A few columns that hold nearly all the variance, with every time of a series given the same weight."""
    sd = z.std(axis=0)
    left, sizes, _ = np.linalg.svd((z - z.mean(axis=0)) / np.where(sd > 0, sd, 1.0), full_matrices=False)
    count = min(_MOST_SHAPES, max(1, int((sizes**2 > _LEFT_OF_SHAPES * (sizes**2).sum()).sum())))
    return left[:, :count] * sizes[:count]


def fit_chaos(polynomials: Sequence[Polynomials], levels: Array, y: Array) -> Fit:
    """`levels` are (runs, axes), and `y` (runs, columns). The columns share their terms."""
    tables = [each.at(column) for each, column in zip(polynomials, levels.T, strict=True)]
    scales = [_Scale(tables, y, is_logarithm) for is_logarithm in ((False, True) if (y > 0).all() else (False,))]
    for fold in tracked(range(FOLDS)):
        for scale in scales:
            scale.add_fold()
        if len(scales) > 1:
            errors = [np.mean((scale.validated()[1] ** 2).mean(axis=0) / y.var(axis=0)) for scale in scales]
            if fold == FOLDS - 1 or max(errors) > _CLEARLY_BETTER * min(errors):
                scales = [scales[int(np.argmin(errors))]]
    return Fit(scales[0].whole(), *scales[0].validated())
