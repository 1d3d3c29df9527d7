"""The steady state close to a point, and its stability. The first axis of every array here is the sample.

Newton's method fails on a system that conserves a quantity, whose Jacobian is singular. Very long implicit Euler
steps converge almost as fast and keep what is conserved (pseudo-transient continuation: Kelley and Keyes, 1998).
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gsa.model.calculus import jacobian, magnitude
from gsa.model.equations import System
from gsa.model.graph import Array, Node, apply
from gsa.model.numeric import Values, evaluate_rows, take_rows

_STEP = 30  # in units of the slowest time scale, so each step divides the distance to go by about 30 or more
_STEPS = 10  # 30^-10 is near the rounding error
_RESIDUAL = 1e-10  # of the terms of a rate: what is left of them at a steady state
_BALANCED = 1e-8  # of the terms of a rate: with less left, a gain balances a loss
_LEAST_RATE = 1e-9  # per unit of time: added to the Jacobian's rates in the test for slowness, as those can be 0
_NEUTRAL = 1e-11  # of the largest eigenvalue: a smaller one belongs to a conserved quantity
_LEAST_DAMPING = 1e-9  # of a mode's frequency: an undamped cycle has a real part of 0, but for rounding
# This many steps shrink a decaying mode to 1e-12. What is left above the threshold is a conserved one.
_PROJECTION_STEPS = 8
_PROJECTION_THRESHOLD = 1e-6


class Nearby(NamedTuple):
    state: Array  # (samples, states)
    found: Array  # whether `state` is a stable steady state within the radius
    depends_on_start: Array  # (samples, states)
    growth_rate: Array  # of the fastest mode at the point itself, or 0 if that was not examined


class _LongStep(NamedTuple):
    growth_rate: Array
    length: Array
    inverse: Array  # (I - length J)^-1


def jacobian_at(system: System, values: Values, y: Array) -> Array:
    """Shape (samples, states, states), for `y` of shape (samples, states)."""
    entries, rows, columns = _sparse_jacobian(system)
    samples, n = y.shape
    matrix = np.zeros((samples, n, n))
    matrix[:, rows, columns] = _evaluate_at(entries, system, values, y)
    return matrix


class Linearisation:
    """A system near the points `y`, shape (samples, states)."""

    def __init__(self, system: System, values: Values, y: Array) -> None:
        self.system = system
        self.values = values
        self.y = y
        self.jacobian = jacobian_at(system, values, y)
        self.rates = self._rates(values, y)

    @property
    def fastest_rate(self) -> Array:
        """The Jacobian's norm, which bounds its eigenvalues; or 1 if that is 0."""
        norm = np.abs(self.jacobian).sum(axis=2).max(axis=1)
        return np.where(norm > 0, norm, 1.0)

    def reachable_from(self, present: Array) -> Array:
        """The states that can differ from 0. An infection that was never introduced stays absent, stable or not."""
        present = present | (self.rates != 0)
        while not present.all():
            is_fed = ((self.jacobian != 0) & present[:, None, :]).any(axis=2)
            if not (is_fed & ~present).any():
                break
            present = present | is_fed
        return present

    def steady_state_within(self, radius: Array, present: Array, floor: Array) -> Nearby:
        """Only `present` states count for stability. Amounts below `floor` cannot be told from 0."""
        samples = len(self.y)
        nearby = Nearby(self.y.copy(), np.zeros(samples, bool), np.zeros(self.y.shape, bool), np.zeros(samples))

        rows = self._worth_examining(radius, present, floor)
        step = _long_step(self.jacobian[rows], present[rows])
        nearby.growth_rate[rows] = step.growth_rate
        x, converged = self._iterate(rows, step, radius[rows], floor[rows])

        rows = rows[converged]
        values = take_rows(self.values, rows)
        x = without_traces(self.system, values, x[converged], floor[rows])
        step = _long_step(jacobian_at(self.system, values, x), present[rows])
        projection = np.linalg.matrix_power(step.inverse, _PROJECTION_STEPS)

        nearby.state[rows] = x
        nearby.found[rows] = step.growth_rate <= 0
        nearby.depends_on_start[rows] = np.abs(projection.diagonal(axis1=1, axis2=2)) > _PROJECTION_THRESHOLD
        return nearby

    def _worth_examining(self, radius: Array, present: Array, floor: Array) -> Array:
        """Eigenvalues cost more than a round of integration, so samples that still move fast are passed over."""
        rate_at_radius = _times(np.abs(self.jacobian), radius) + _LEAST_RATE * radius
        is_slow = (np.abs(self.rates) <= rate_at_radius).all(axis=1)
        has_dormant_state = (present & (np.abs(self.y) < floor)).any(axis=1)
        return np.flatnonzero((is_slow | has_dormant_state) & np.isfinite(self.rates).all(axis=1))

    def _iterate(self, rows: Array, step: _LongStep, radius: Array, floor: Array) -> tuple[Array, Array]:
        """Where the long steps lead, and whether that is a steady state within the radius."""
        values = take_rows(self.values, rows)
        x = start = self.y[rows]
        for _ in range(_STEPS):
            x = x + step.length[:, None] * _times(step.inverse, self._rates(values, x))

        tolerance = _RESIDUAL * self._gross_rates(values, x) + _times(np.abs(self.jacobian[rows]), floor)
        is_steady = np.abs(self._rates(values, x)) <= tolerance
        is_near = np.abs(x - start) <= radius
        return x, (is_steady & is_near).all(axis=1)

    def _rates(self, values: Values, y: Array) -> Array:
        return _evaluate_at(self.system.rates, self.system, values, y)

    def _gross_rates(self, values: Values, y: Array) -> Array:
        """The rates as they would be if none of their terms cancelled."""
        return _evaluate_at(_magnitudes(self.system), self.system, values, y)


def without_traces(system: System, values: Values, x: Array, floor: Array) -> Array:
    """States below their floor are set to 0, unless a gain balances their loss."""
    while True:
        is_small = (np.abs(x) < floor) & (x != 0)
        if not is_small.any():
            return x
        net, gross = (_evaluate_at(roots, system, values, x) for roots in (system.rates, _magnitudes(system)))
        is_trace = is_small & ~((np.abs(net) < _BALANCED * gross) & (x > 0))
        if not is_trace.any():
            return x
        x = np.where(is_trace, 0.0, x)


def _long_step(matrix: Array, present: Array) -> _LongStep:
    """An implicit Euler step far longer than the slowest decay, for the Jacobians `matrix`."""
    matrix = matrix * (present[:, :, None] & present[:, None, :])
    eigenvalues = np.linalg.eigvals(matrix)
    modulus = np.abs(eigenvalues)
    is_dynamic = modulus > _NEUTRAL * modulus.max(axis=1, keepdims=True)

    growth_rates = eigenvalues.real + _LEAST_DAMPING * np.abs(eigenvalues.imag)
    growth_rate = np.where(is_dynamic, growth_rates, 0).max(axis=1)

    slowest_rate = np.where(is_dynamic, modulus, np.inf).min(axis=1)
    length = _STEP / np.where(is_dynamic.any(axis=1), slowest_rate, 1.0)
    identity = np.eye(matrix.shape[1])
    return _LongStep(growth_rate, length, inverse(identity - length[:, None, None] * matrix))


def inverse(matrix: Array) -> Array:
    """NaN where a matrix is singular. NumPy would raise an error for the whole stack."""
    is_regular = np.isfinite(np.linalg.slogdet(matrix).logabsdet)
    inverses = np.full_like(matrix, np.nan)
    inverses[is_regular] = np.linalg.inv(matrix[is_regular])
    return inverses


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("sij,sj->si", matrices, vectors)


def _evaluate_at(roots: Sequence[Node], system: System, values: Values, y: Array) -> Array:
    """Shape (samples, roots)."""
    states = dict(zip(system.states, y.T, strict=True))
    return evaluate_rows(roots, {**values, **states}, len(y)).T


@lru_cache(maxsize=64)
def _magnitudes(system: System) -> list[Node]:
    return magnitude(system.rates)


@lru_cache(maxsize=64)
def _sparse_jacobian(system: System) -> tuple[list[Node], list[int], list[int]]:
    """The entries that may not be 0, their rows and their columns. An infinite entry counts as 0."""
    entries, rows, columns = [], [], []
    for i, row in enumerate(jacobian(system.rates, system.symbols)):
        for j, entry in row.items():
            entries.append(apply("or_zero", entry))
            rows.append(i)
            columns.append(j)
    return entries, rows, columns
