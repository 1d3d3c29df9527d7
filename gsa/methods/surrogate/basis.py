"""Each parameter's own orthonormal polynomials, and their products."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.distributions import Distribution

Term = tuple[tuple[int, int], ...]  # the axis and the degree of each factor, in the order of the axes

MOST_DEGREE = 14

_LEAST_LEVEL = 1e-7  # beyond this a polynomial would only extrapolate
_MOST_SCORE, _SCORES = 7.5, 1201  # of the quadrature
_DISCRETE_NODES = 10_000
_EXHAUSTED = 1e-7  # the norm of a polynomial that vanishes at every value of a discrete parameter


@cache
def _quadrature(is_discrete: bool) -> tuple[Array, Array]:
    """Levels and their weights."""
    from scipy.special import ndtr

    if is_discrete:
        return (np.arange(_DISCRETE_NODES) + 0.5) / _DISCRETE_NODES, np.full(_DISCRETE_NODES, 1 / _DISCRETE_NODES)
    scores = np.linspace(-_MOST_SCORE, _MOST_SCORE, _SCORES)
    weights = np.exp(-(scores**2) / 2)
    return ndtr(scores), weights / weights.sum()


class Polynomials:
    """Of a parameter, or of its logarithm if its distribution is of that kind; with no `law`, of its level."""

    def __init__(self, law: Distribution | None) -> None:
        self._law = law
        levels, self.weights = _quadrature(bool(law and law.is_discrete))
        x = self._variable(levels)
        self._centre = self.weights @ x
        self._scale = np.sqrt(self.weights @ (x - self._centre) ** 2) or 1.0

        # Stieltjes's procedure gives the three-term recurrence.
        x = (x - self._centre) / self._scale
        before, now, norm = np.zeros(len(x)), np.ones(len(x)), 0.0
        self._steps: list[tuple[float, float, float]] = []
        rows = [now]
        while len(self._steps) < MOST_DEGREE:
            shift = self.weights @ (x * now**2)
            following = (x - shift) * now - norm * before
            if (size := np.sqrt(self.weights @ following**2)) < _EXHAUSTED:
                break
            self._steps.append((shift, norm, size))
            before, now, norm = now, following / size, size
            rows.append(now)
        self.at_nodes = np.array(rows)

    @property
    def degree(self) -> int:
        return len(self._steps)

    def _variable(self, levels: Array) -> Array:
        if self._law is None:
            return levels
        x = self._law.quantile(levels if self._law.bounded else np.clip(levels, _LEAST_LEVEL, 1 - _LEAST_LEVEL))
        return np.log(x) if self._law.is_logarithmic else x

    def at(self, levels: Array, degree: int = MOST_DEGREE) -> Array:
        """Shape (degrees from 0, points)."""
        x = (self._variable(levels) - self._centre) / self._scale
        rows = [np.zeros(len(x)), np.ones(len(x))]
        for shift, norm, size in self._steps[:degree]:
            rows.append(((x - shift) * rows[-1] - norm * rows[-2]) / size)
        return np.array(rows[1:])


def products(terms: Sequence[Term], tables: Sequence[Array]) -> Array:
    """Shape (terms, points). `tables` has the values of each axis's polynomials."""
    values = np.ones((len(terms), tables[0].shape[1]), tables[0].dtype)
    for row, term in zip(values, terms, strict=True):
        for axis, degree in term:
            row *= tables[axis][degree]
    return values
