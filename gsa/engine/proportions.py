"""The proportions that a population settles to, whether it grows, shrinks or keeps its size.

Arrays of states have the shape (states, samples).
"""

from functools import lru_cache
from typing import Any

import numpy as np

from gsa.engine.compartments import in_batches
from gsa.engine.equilibrium import settle
from gsa.engine.newton import jacobian_at
from gsa.engine.settings import Solver
from gsa.model.calculus import magnitude
from gsa.model.equations import System
from gsa.model.graph import ONE, Array, Node, symbol, total
from gsa.model.linear import linear_form
from gsa.model.numeric import Values, evaluate_rows, take_rows
from gsa.model.terms import ROUNDING

_EPSILON = float(np.finfo(float).eps)
_FAR = 2.0**40  # a factor that causes no rounding, and carries a population past any threshold or capacity
_NEGLIGIBLE = 1e-6  # of the final size, for the constant inflow into a population that has outgrown it
_MOST_ROUNDING = 1e-6  # a direction that has not settled by then, where terms cancel, is going round


def at(roots: list[Node], system: System, values: Values, y: Array) -> Array:
    return evaluate_rows(roots, {**values, **dict(zip(system.states, y, strict=True))}, y.shape[1])


def is_proportional(system: System, values: Values, y: Array) -> Array:
    """Whether each sample's rates are in proportion to its size, as they may be once a parameter is 0."""
    rates = list(system.rates)
    size = np.where(y.any(axis=0), np.abs(y).sum(axis=0), 1.0)
    mixed = np.outer(np.linspace(1, 2, len(y)), size)  # with someone in every class
    small, large = (at(rates, system, values, mixed * factor) / factor for factor in (1 / _FAR, _FAR))
    return (small == large).all(axis=0)


@np.errstate(all="ignore")
def growth_rate(system: System, counted: tuple[str, ...], values: Values, y: Array) -> Array:
    """The relative rate of change of the size, which is exactly 0 where its terms cancel."""
    net, gross, size = at(_change_and_size(system, counted), system, values, y)
    return np.where(np.abs(net) > ROUNDING * gross, net / size, 0.0)


@lru_cache(maxsize=1024)
def _change_and_size(system: System, counted: tuple[str, ...]) -> list[Node]:
    """The net change, what it would be if no terms cancelled, and the size."""
    change = total(system.rate[state] for state in counted)
    return [change, *magnitude([change]), total(map(symbol, counted))]


@np.errstate(all="ignore")
def stable_proportions(system: System, counted: tuple[str, ...], values: Values, y: Array, solver: Solver) -> Array:
    """The state with the proportions that a proportional system settles to from `y`, and with the size of `y`."""
    weights = np.isin(system.states, counted)
    size = y[weights].sum(axis=0)
    shares = np.where(size > 0, y / size, 0.0)
    if len(y) == 1:
        return y
    if linear_form(system):
        found = _linear_limit(system, values, shares)[:-1]
    else:
        speed = np.abs(jacobian_at(system, values, shares.T)).max(axis=(1, 2))
        found = settle(_in_shares(system, counted), {**values, "#speed": speed}, shares, solver).state
    return np.where(size > 0, found * (size / found[weights].sum(axis=0)), 0.0)


@np.errstate(all="ignore")
def outgrown_proportions(system: System, counted: tuple[str, ...], values: Values, y: Array) -> Array:
    """As `stable_proportions`, for a linear system that grows without end beside a constant inflow. Else NaN."""
    weights = np.isin(system.states, counted)
    limit = _linear_limit(system, values, y)
    found = limit[:-1] * (y[weights].sum(axis=0) / limit[:-1][weights].sum(axis=0))
    return np.where(limit[-1] < _NEGLIGIBLE * limit[:-1].max(axis=0), found, np.nan)


@lru_cache(maxsize=64)
def _in_shares(system: System, counted: tuple[str, ...]) -> System:
    """The equations of the shares, with a term that draws their sum back to 1."""
    size = total(map(symbol, counted))
    dilution = total(system.rate[state] for state in counted) / size + symbol("#speed") * (size - ONE)
    rates = tuple(rate - dilution * share for rate, share in zip(system.rates, system.symbols, strict=True))
    return System(system.states, rates, system.initial)


def _linear_limit(system: System, values: Values, y: Array) -> Array:
    """The direction in which a linear system ends, with one more state that is constant and carries the inflows.

    It is NaN if the system is not linear, or if its direction never settles.
    """
    n, rows = y.shape
    limit = np.full((n + 1, rows), np.nan)
    if (form := linear_form(system)) is None:
        return limit
    for part in in_batches(rows, (n + 1) ** 2):
        their_values, start = take_rows(values, part), y[:, part].T
        inflows = evaluate_rows(form.sources, their_values, len(start)).T
        constant = np.where(inflows.any(axis=1), start.sum(axis=1), 0.0)[:, None]
        matrix = np.zeros((len(start), n + 1, n + 1))
        matrix[:, :n, :n] = jacobian_at(system, their_values, start)
        matrix[:, :n, n] = np.where(constant > 0, inflows / constant, 0.0)
        limit[:, part] = _dominant_direction(matrix, np.hstack([start, constant])).T
    return limit


def _dominant_direction(matrix: Array, start: Array) -> Array:
    """The limit of exp(matrix t) start, scaled to a 1-norm of 1. Here the samples are the first axis.

    One short Euler step is squared until the direction stops changing. In a compartment model that step has no
    negative entry, so nothing is subtracted: small shares keep their digits, and equal eigenvalues need no care.
    """
    identity = np.eye(matrix.shape[1])
    speed = np.abs(matrix).sum(axis=2, keepdims=True).max(axis=1, keepdims=True)
    power = identity + matrix / np.where(speed > 0, 2 * speed, 1.0)
    # A class that stays empty must not set the scale, or the others would underflow.
    power *= _reachable(power != 0, start != 0)[:, None, :]
    subtracts: Any = (power < 0).any(axis=(1, 2))

    direction = np.full(start.shape, np.nan)
    todo = np.flatnonzero(start.any(axis=1) & np.isfinite(power).all(axis=(1, 2)))
    power = power[todo]
    rounding = 4 * len(identity) * _EPSILON  # the relative error of `power`, which each squaring doubles
    while len(todo) and rounding < 2:
        end = (power @ start[todo, :, None])[:, :, 0]
        end /= np.abs(end).sum(axis=1, keepdims=True)
        error = rounding * np.where(subtracts[todo, None], 1.0, end)
        moving = ~(np.abs(end - direction[todo]) <= error).all(axis=1)
        direction[todo] = end
        if rounding > _MOST_ROUNDING:
            direction[todo[subtracts[todo]]] = np.nan
            moving &= ~subtracts[todo]
        todo, power = todo[moving], power[moving]
        power = power @ power
        power /= np.abs(power).max(axis=(1, 2), keepdims=True)
        rounding *= 2
    return direction


def _reachable(leads_to: Array, filled: Array) -> Array:
    """The classes that people can reach from the `filled` ones. `leads_to[s, i, j]` says that j feeds i."""
    while True:
        reached = filled | (leads_to & filled[:, None, :]).any(axis=2)
        if (reached == filled).all():
            return filled
        filled = reached
