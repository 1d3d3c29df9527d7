"""A steady state that can be shown to attract all that is near it, for a small and smooth system.

LAPACK takes one matrix at a time, and is then slower than the integration. Here the last axis of every array is the
sample, so that each operation of Newton's method acts on all the samples at once.
"""

from functools import lru_cache

import numpy as np

from gsa.model.calculus import jacobian, magnitude
from gsa.model.equations import System
from gsa.model.graph import ZERO, Array, Node, names_in
from gsa.model.numeric import Values, evaluate_rows, take_rows

_NEWTON_STEPS = 4  # from within 1e-3, the error is squared to below the rounding
_RESIDUAL = 1e-13  # of the terms of a rate: what is left of them at a steady state, or of a conserved sum's rate
_MOST_SQUARINGS = 24  # enough for a decay 1e7 times slower than the fastest
_POINTS = 3  # for each state, at which a sum is tested for being conserved


class Attractors:
    """A total that is conserved has a state that follows from the others, and is left out of the Jacobian."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.sizes = magnitude(system.rates)
        self.free, self.spread = _without_totals(system)
        rows = jacobian([system.rates[i] for i in self.free], system.symbols)
        self.slopes = [
            sum((row[k] * weight for k, weight in enumerate(column.tolist()) if k in row), ZERO)
            for row in rows
            for column in self.spread.T
        ]

    def _at(self, roots: list[Node], values: Values, y: Array) -> Array:
        return evaluate_rows(roots, {**values, **dict(zip(self.system.states, y, strict=True))}, y.shape[1])

    def _jacobian(self, values: Values, y: Array) -> Array:
        return self._at(self.slopes, values, y).reshape(len(self.free), len(self.free), -1)

    def _newton_step(self, values: Values, y: Array) -> Array:
        rates = self._at([self.system.rates[i] for i in self.free], values, y)
        change = _solve(self._jacobian(values, y), -rates[:, None])[:, 0]
        return np.asarray(sum(self.spread[:, [j]] * change[j] for j in range(len(change))))

    def near(self, values: Values, y: Array, radius: Array, floor: Array) -> tuple[Array, Array, Array]:
        """The samples whose first step of Newton's method is not long; where that leads; and whether it attracts."""
        step = self._newton_step(values, y)
        rows = np.flatnonzero(~(np.abs(step) > radius).any(axis=0))
        values, x = take_rows(values, rows), (y + step)[:, rows]
        for _ in range(_NEWTON_STEPS - 1):
            x = x + self._newton_step(values, x)

        rates, sizes = np.split(self._at([*self.system.rates, *self.sizes], values, x), 2)
        is_steady = (np.abs(rates) <= _RESIDUAL * sizes) | (np.abs(x) < floor[:, rows])
        is_near = np.abs(x - y[:, rows]) <= 2 * radius[:, rows]
        return rows, x, (is_steady & is_near).all(axis=0) & _is_stable(self._jacobian(values, x))


attractors = lru_cache(maxsize=64)(Attractors)


def _without_totals(system: System) -> tuple[list[int], Array]:
    """The states whose rates are independent, and how every state changes with each of them."""
    n = len(system.states)
    names = names_in(system.rates)
    points = dict(zip(names, np.random.default_rng(0).uniform(0.2, 0.9, (len(names), _POINTS * n)), strict=True))
    rates, sizes = (evaluate_rows(roots, points, _POINTS * n) for roots in (system.rates, magnitude(system.rates)))
    if not np.isfinite(sizes).all():
        return list(range(n)), np.eye(n)

    free: list[int] = []
    spread = np.zeros((n, n))
    for i in range(n):
        weights = np.linalg.lstsq(rates[free].T, rates[i])[0].round(9)
        if (np.abs(rates[i] - weights @ rates[free]) <= _RESIDUAL * (sizes[i] + np.abs(weights) @ sizes[free])).all():
            spread[i, : len(free)] = weights
        else:
            spread[i, len(free)] = 1.0
            free.append(i)
    return free, spread[:, : len(free)]


def _solve(matrix: Array, right: Array) -> Array:
    """Gaussian elimination with partial pivoting, for shapes (n, n, samples) and (n, columns, samples)."""
    n = len(matrix)
    rows = list(np.concatenate([matrix, right], axis=1))
    for k in range(n):
        for i in range(k + 1, n):
            if (is_larger := np.abs(rows[i][k]) > np.abs(rows[k][k])).any():
                rows[k], rows[i] = np.where(is_larger, rows[i], rows[k]), np.where(is_larger, rows[k], rows[i])
        rows[k][k + 1 :] /= rows[k][k]
        for i in range(k + 1, n):
            rows[i][k + 1 :] -= rows[i][k] * rows[k][k + 1 :]
    for k in reversed(range(n)):
        for i in range(k):
            rows[i][n:] -= rows[i][k] * rows[k][n:]
    return np.array([row[n:] for row in rows])


def _is_stable(matrix: Array) -> Array:
    """Cayley's transform takes the eigenvalues left of 0 into the unit circle, where a high power of it is small."""
    identity = np.eye(len(matrix))[:, :, None]
    scaled = matrix / np.abs(np.trace(matrix)) * len(matrix)
    power = _solve(identity - scaled, identity + scaled)

    is_stable = np.zeros(matrix.shape[2], bool)
    undecided = np.arange(len(is_stable))
    for _ in range(_MOST_SQUARINGS):
        power = np.einsum("ijs,jks->iks", power, power)
        norm = np.abs(power).sum(axis=1).max(axis=0)
        is_stable[undecided[norm < 0.5]] = True
        if not (goes_on := (norm >= 0.5) & (norm < np.inf)).all():
            undecided, power = undecided[goes_on], power[:, :, goes_on]
        if not len(undecided):
            break
    return is_stable
