"""The parts of a chaos's variance: from its coefficients, or by sampling if it is of the output's logarithm."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gsa.methods.surrogate.basis import Polynomials, products
from gsa.methods.surrogate.chaos import Chaos
from gsa.model.graph import Array
from gsa.sampling.sobol_sequence import sobol_points

BATCHES = 8
_MOSTLY_A_PRODUCT = 0.8  # the share of the logarithm's variance that is of first order


class Variances(NamedTuple):
    """The last axis of each is the column. The first is the batch of points, of which exact ones have one."""

    parts: Array  # (batches, first order and total, axes, columns)
    whole: Array

    def shares(self) -> Array:
        return _ratio(self.parts.sum(axis=0), self.whole.sum(axis=0))

    def sampling_error(self) -> Array:
        if len(self.whole) == 1:
            return np.zeros(self.parts.shape[1:])
        deviations = self.parts - self.shares() * self.whole[:, None, None]
        return _ratio(deviations.std(axis=0, ddof=1), self.whole.mean(axis=0)) / np.sqrt(len(self.whole))

    def with_series(self, weights: Array) -> "Variances":
        """With one more column, for all the others together."""
        return Variances(*(np.concatenate([each, each @ weights[:, None]], axis=-1) for each in self))


def _ratio(a: Array, b: Array) -> Array:
    return a / np.where(b > 0, b, np.inf)


class Decomposer:
    """It uses the same points for every chaos, so that their differences are known better than each is."""

    def __init__(self, polynomials: Sequence[Polynomials], points: int) -> None:
        self.polynomials, self.points = polynomials, points

    @cached_property
    def _tables(self) -> list[list[Array]]:
        """At two independent sets of points."""
        axes = len(self.polynomials)
        pair = sobol_points(2 * axes, 0, 0, self.points).reshape(2, axes, -1)
        return [[each.at(levels) for each, levels in zip(self.polynomials, half, strict=True)] for half in pair]

    def __call__(self, chaos: Chaos, points: int) -> Variances:
        has = np.zeros((len(self.polynomials), len(chaos.terms)), bool)
        for i, term in enumerate(chaos.terms):
            has[[axis for axis, _ in term], i] = True
        alone, squares = has & (has.sum(axis=0) == 1), chaos.coefficients**2
        if chaos.bounds is None:
            return Variances(np.array([[alone @ squares, has @ squares]]), squares[1:].sum(axis=0)[None])

        tables = [[table[:, :points] for table in half] for half in self._tables]
        parts, whole = _sampled(chaos, has, *tables)
        is_product = (alone @ squares).sum(axis=0) > _MOSTLY_A_PRODUCT * squares[1:].sum(axis=0)
        if is_product.any():  # its terms in one parameter make a product, whose known variances correct the sample's
            rows = np.append(0, np.flatnonzero(alone.any(axis=0)))
            product = Chaos([chaos.terms[i] for i in rows], chaos.coefficients[rows], np.array([[-np.inf], [np.inf]]))
            with np.errstate(all="ignore"):
                exact, found = self._of_product(product), _sampled(product, has[:, rows], *tables)
                is_product &= np.abs(np.log(exact.whole / found.whole.mean(axis=0))) < 1
                parts = parts + np.where(is_product, exact.parts - found.parts, 0.0)
                whole = whole + np.where(is_product, exact.whole - found.whole, 0.0)
        return Variances(parts, whole)

    def _of_product(self, chaos: Chaos) -> Variances:
        logarithms = [np.zeros((len(each.weights), chaos.coefficients.shape[1])) for each in self.polynomials]
        for ((axis, degree),), coefficient in zip(chaos.terms[1:], chaos.coefficients[1:], strict=True):
            logarithms[axis] += np.outer(self.polynomials[axis].at_nodes[degree], coefficient)
        pairs = list(zip(self.polynomials, logarithms, strict=True))
        means, squares = (np.array([each.weights @ np.exp(power * x) for each, x in pairs]) for power in (1, 2))

        ratios = squares / means**2
        level = (np.exp(chaos.coefficients[0]) * means.prod(axis=0)) ** 2
        first = level * (ratios - 1)
        return Variances(np.array([first, first * ratios.prod(axis=0) / ratios]), level * (ratios.prod(axis=0) - 1))


def _sampled(chaos: Chaos, has: Array, a: list[Array], b: list[Array]) -> Variances:
    """By Saltelli's and Jansen's estimators. Changing one parameter changes only the terms that have it."""

    def in_batches(values: Array) -> Array:
        return values.reshape(BATCHES, -1, values.shape[1]).mean(axis=1)

    at_a = products(chaos.terms, a)
    sums = at_a.T @ chaos.coefficients
    y_a, y_b = chaos.from_sums(sums), chaos.from_sums(products(chaos.terms, b).T @ chaos.coefficients)
    mean = (y_a + y_b).mean(axis=0) / 2

    parts = np.zeros((BATCHES, 2, len(a), sums.shape[1]))
    for axis, rows in enumerate(map(np.flatnonzero, has)):
        mixed = products([chaos.terms[i] for i in rows], [*a[:axis], b[axis], *a[axis + 1 :]])
        change = chaos.from_sums(sums + (mixed - at_a[rows]).T @ chaos.coefficients[rows]) - y_a
        parts[:, 0, axis], parts[:, 1, axis] = in_batches((y_b - mean) * change), in_batches(change**2) / 2
    return Variances(parts, in_batches((y_a - mean) ** 2 + (y_b - mean) ** 2) / 2)
