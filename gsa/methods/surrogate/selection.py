"""Choosing the terms of a polynomial chaos one by one, by orthogonal least squares.

The candidates grow with the choice: a term that is chosen brings those one degree above it. So high degrees and
interactions are reached where they matter, and cost nothing elsewhere.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gsa.methods.surrogate.basis import Term, products
from gsa.model.graph import Array

_FIRST_DEGREE = 4  # of the first candidates in one parameter
_MOST_FIRST_PAIRS = 1000
_MOST_CANDIDATES = 2500
_PARENTS = 60  # the first terms bring candidates in every parameter; later ones, only in their own
_MOST_FACTORS = 4
_PATIENCE = 20  # terms, or a third of those so far, that may bring no gain on the held-out runs
_NEW = 1e-3  # the share of a candidate's square that the chosen terms must leave
_EXACT = 1e-22  # of the variance
_SIMPLICITY = 0.03  # the gain by which a candidate must beat one of a degree less, since there are more like it


class Path(NamedTuple):
    terms: list[Term]  # in the order of their choice, from the constant
    errors: Array  # the sum of squares on the held-out runs, after each


class _Candidates:
    """With each one's product with the residual, and the square that the chosen terms leave of it."""

    def __init__(self, tables: Sequence[Array], weights: Array, outputs: int) -> None:
        self.tables, self.weights = [table.astype(np.float32) for table in tables], weights.astype(np.float32)
        self.terms: list[Term] = []
        self.seen: set[Term] = set()
        room = _MOST_CANDIDATES + _FIRST_DEGREE * len(tables)
        self.values = np.empty((room, len(weights)), np.float32)
        self.products = np.empty((outputs, room))
        self.left, self.least, self.merits = np.empty((3, room))

    def add(self, terms: Iterator[Term], chosen: Array, residual: Array) -> None:
        fresh = [term for term in dict.fromkeys(terms) if term not in self.seen][: len(self.values) - len(self.terms)]
        if not fresh:
            return
        rows = slice(len(self.terms), len(self.terms) + len(fresh))
        self.terms += fresh
        self.seen.update(fresh)
        values = np.multiply(products(fresh, self.tables), self.weights, out=self.values[rows])

        squares, along = np.einsum("tn,tn->t", values, values), values @ chosen.T
        self.left[rows] = squares - np.einsum("tc,tc->t", along, along)
        self.least[rows] = _NEW * squares
        self.products[:, rows] = (values @ residual.astype(np.float32)).T
        self.merits[rows] = [(1 - _SIMPLICITY) ** sum([degree for _, degree in term]) for term in fresh]

    def best(self) -> Term | None:
        rows = slice(len(self.terms))
        left = np.where(self.left[rows] > self.least[rows], self.left[rows], np.inf)
        gains = (self.products[:, rows] ** 2).sum(axis=0) * self.merits[rows] / left
        return self.terms[int(gains.argmax())] if gains.any() else None

    def remove(self, direction: Array, explained: Array) -> None:
        count = len(self.terms)
        along = self.values[:count] @ direction
        self.left[:count] -= along**2
        self.products[:, :count] -= explained[:, None] * along


def choose_terms(tables: Sequence[Array], y: Array, weights: Array, kept: Array, most: int) -> Path:
    """For the outputs `y`, shape (runs, outputs), from the runs that are `kept`. The others only judge."""
    directions = np.zeros((most, len(y)))  # orthonormal on the kept runs
    on_kept = np.zeros((most, int(kept.sum())), np.float32)
    candidates = _Candidates([table.compress(kept, axis=1) for table in tables], weights[kept], y.shape[1])
    residual, degrees = y * weights[:, None], [len(table) - 1 for table in tables]
    terms: list[Term] = []
    errors: list[float] = []
    term: Term | None = ()
    while term is not None:
        count = len(terms)
        direction = products([term], tables)[0] * weights
        direction -= (directions[:count] @ (direction * kept)) @ directions[:count]
        directions[count] = direction = direction / np.linalg.norm(direction[kept])
        on_kept[count] = direction[kept]
        explained = (direction * kept) @ residual
        residual -= np.outer(direction, explained)
        terms.append(term)
        errors.append(float((residual[~kept] ** 2).sum()))

        is_stale = not kept.all() and count - np.argmin(errors) > max(_PATIENCE, count / 3)
        if count + 1 == most or is_stale or (residual**2).sum() < _EXACT * y.size:
            break
        candidates.remove(on_kept[count], explained)
        is_early = count <= _PARENTS and len(candidates.terms) < _MOST_CANDIDATES / 2
        relatives = _above(term, degrees, is_early) if count else _first(degrees)
        candidates.add(relatives, on_kept[: count + 1], residual[kept])
        term = candidates.best()
    return Path(terms, np.array(errors))


def _first(most: list[int]) -> Iterator[Term]:
    """`most` has the highest degree of each axis."""
    axes = [axis for axis, degree in enumerate(most) if degree]
    yield from (((axis, degree),) for degree in range(1, _FIRST_DEGREE + 1) for axis in axes if degree <= most[axis])
    if len(axes) * (len(axes) - 1) / 2 <= _MOST_FIRST_PAIRS:
        yield from (((a, 1), (b, 1)) for a, b in combinations(axes, 2))


def _above(term: Term, most: list[int], in_every_axis: bool) -> Iterator[Term]:
    """An even function has no odd terms, so two degrees are tried as well as one."""
    degrees = dict(term)
    for axis in range(len(most)) if in_every_axis and len(term) < _MOST_FACTORS else degrees:
        for rise in (1, 2) if axis in degrees or len(term) == 1 else (1,):
            if (degree := degrees.get(axis, 0) + rise) <= most[axis]:
                yield tuple(sorted((degrees | {axis: degree}).items()))
