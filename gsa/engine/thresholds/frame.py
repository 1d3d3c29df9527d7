"""The size of each state, and the sums of states that are conserved. The first axis of every array is the sample."""

from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gsa.model.calculus import derivative, magnitude
from gsa.model.connectivity import joined, strong_components
from gsa.model.equations import System
from gsa.model.flows import Flows
from gsa.model.graph import ONE, Array, Node
from gsa.model.numeric import TABLE, Values, evaluate, evaluate_rows

_SPARE_POINTS = 4  # beyond one for each state, at which a sum is tested for being conserved
_NEAR = 1e-3  # to 0, and to the bounds: where a state is tested for never falling below 0
_MISLEADING = 1e3  # a size that is out by less does no harm
_CONSERVED = 1e-13  # of the terms of its rate: what rounding leaves of them


class Frame(NamedTuple):
    """Where the rate of state i follows from the others, row i of `laws` is the conserved sum that takes its place.

    Its weights apply to the states divided by their sizes. The other rows are 0.
    """

    size: Array  # (samples, states)
    laws: Array  # (samples, states, states)
    is_amount: Array  # (samples, states): whether it cannot fall below 0
    surplus: Array  # (samples, states): of each conserved sum, over its initial value

    def only(self, rows: Array) -> "Frame":
        return Frame(*(part[rows] for part in self))

    @property
    def has_law(self) -> Array:
        return self.laws.diagonal(axis1=1, axis2=2) != 0


def frame_of(system: System, is_infected: Array, values: Values, guides: list[Array], varied: Values) -> Frame:
    """`guides` are the disease-free state, if there is one, and the initial. Laws hold between the `varied` bounds."""
    size = _sizes(system, values, guides)
    samples, n = size.shape
    random = np.random.default_rng(0)
    points = random.uniform(0.05, 1, (n, n + _SPARE_POINTS))

    ways = random.uniform(0.05, 0.95, points.shape[1])
    fixed = {name: each[:, None] if np.ndim(each) and name != TABLE else each for name, each in values.items()}

    def at(roots: list[Node], shares: Array, way: Array | float = ways) -> Array:
        known = fixed | {name: low[:, None] + (high - low)[:, None] * way for name, (low, high) in varied.items()}
        found = np.empty((samples, n, shares.shape[1]))
        states = {state: size[:, [i]] * shares[i] for i, state in enumerate(system.states)}
        for i, value in enumerate(evaluate(roots, known | states)):
            found[:, i] = value
        return found / size[:, :, None]

    rates, gross = at(list(system.rates), points), at(_magnitudes(system), points)
    is_defined: Any = np.isfinite(gross).all(axis=1, keepdims=True)
    laws = _laws(np.where(is_defined, rates, 0), np.where(is_defined, gross, 0), is_infected)
    laws *= np.any(is_defined, axis=2, keepdims=True)

    points[np.diag_indices(n)] = 0
    is_amount: Any = ~(np.array(guides) < 0).any(axis=0)
    for factor, way in product((_NEAR, 1), (_NEAR, 1 - _NEAR) if varied else (0,)):
        is_amount &= ~(at(list(system.rates), factor * points[:, :n], way).diagonal(axis1=1, axis2=2) < 0)
    if not is_infected.any():  # a state that may be negative may take others with it
        shares = np.where(is_amount[0, :, None], 1, -1 / _NEAR) * points[:, :n]
        is_amount &= ~(at(list(system.rates), shares, 0.5).diagonal(axis1=1, axis2=2) < 0)
    return Frame(size, laws, is_infected | is_amount, np.zeros(size.shape))


def _sizes(system: System, values: Values, guides: list[Array]) -> Array:
    """The first guide that is not 0 in a population gives its size."""
    size = np.zeros(guides[0].shape)
    for members in _populations(system):
        for guide in guides:
            largest = np.nan_to_num(np.abs(guide[:, members]), posinf=0).max(axis=1, keepdims=True)
            size[:, members] = np.where(size[:, members] > 0, size[:, members], largest)
    least = np.where(size > 0, size, np.inf).min(axis=1, keepdims=True)
    size = np.where(size > 0, size, np.where(np.isfinite(least), least, 1.0))

    # A first dose says little of how many virions there can be. The balance of their gain and loss does.
    for members in _populations(system):
        is_unguided = ~(np.abs(guides[0][:, members]) > 0).any(axis=1)
        for i in members if is_unguided.any() or len(guides) == 1 else ():
            states = dict(zip(system.states, size.T / len(system.states), strict=True)) | {system.states[i]: 0.0}
            gain, slope = evaluate_rows(_gain_and_slope(system, i), {**values, **states}, len(size))
            ratio = np.abs(gain / slope) / size[:, i]
            is_too_small = (ratio > _MISLEADING) & (is_unguided | (len(guides) == 1))
            is_misleading = (is_too_small | (is_unguided & (ratio < 1 / _MISLEADING))) & np.isfinite(np.log(ratio))
            size[is_misleading, i] *= ratio[is_misleading]
    return size


@lru_cache(maxsize=1024)
def _gain_and_slope(system: System, i: int) -> list[Node]:
    return [system.rates[i], *derivative([system.rates[i]], {system.symbols[i]: ONE})]


def _laws(rates: Array, gross: Array, is_infected: Array) -> Array:
    """Gram-Schmidt on the rates at some points. The infected come first, so that they keep their own equations."""
    samples, n, _ = rates.shape
    basis, makings, laws = np.zeros(rates.shape), np.zeros((samples, n, n)), np.zeros((samples, n, n))
    terms = np.linalg.norm(gross, axis=2)
    for i in np.argsort(~is_infected, kind="stable"):
        rest, weights = rates[:, i], np.zeros((samples, n))
        weights[:, i] = 1
        for _ in range(2):  # the second pass removes the rounding of the first
            along = np.einsum("sjk,sk->sj", basis, rest)
            rest = rest - np.einsum("sj,sjk->sk", along, basis)
            weights -= np.einsum("sj,sjk->sk", along, makings)

        length = np.linalg.norm(rest, axis=1, keepdims=True)
        follows = length <= _CONSERVED * (np.abs(weights) * terms).sum(axis=1, keepdims=True)
        laws[:, i] = np.where(follows, weights, 0)
        basis[:, i] = np.where(follows, 0, rest / length)
        makings[:, i] = np.where(follows, 0, weights / length)
    return laws


@lru_cache(maxsize=64)
def _populations(system: System) -> list[list[int]]:
    moves = [(source, target) for source, targets in Flows(system).moves.items() for target in targets]
    return [list(map(system.states.index, members)) for members in strong_components(joined(system.states, moves))]


@lru_cache(maxsize=64)
def _magnitudes(system: System) -> list[Node]:
    return magnitude(system.rates)
