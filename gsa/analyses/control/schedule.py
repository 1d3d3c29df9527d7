"""Controls as functions of time: straight lines between their values on a uniform grid."""

from collections.abc import Sequence

import numpy as np

from gsa.engine.settings import Time
from gsa.model.graph import TIME, ZERO, Array, Node, apply, number, symbol, total

INTERVALS = 400
NODES = INTERVALS + 1


def grid(time: Time) -> Array:
    return np.linspace(time.start, time.end, NODES)


def grid_position(time: Time) -> Node:
    """The time, counted in intervals of the grid."""
    return (TIME - time.start) * (INTERVALS / time.span)


def scheduled(controls: Sequence[str], time: Time, first: Node = ZERO) -> dict[Node, Node]:
    """Each control as a function of t. The table holds their values on the grid, one after another, from `first`."""
    position = grid_position(time)
    return {symbol(u): interpolant(position, first + i * NODES, INTERVALS, degree=1) for i, u in enumerate(controls)}


def interpolant(position: Node, offset: Node, intervals: int, degree: int) -> Node:
    """The piecewise polynomial through the engine's table, at a `position` from 0 to `intervals`.

    The table holds `degree * intervals + 1` equally spaced values from `offset` on.
    """
    interval = apply("max", apply("min", apply("floor", position), number(intervals - 1)), ZERO)
    x = (position - interval) * degree
    first = offset + interval * degree

    terms = []
    for j in range(degree + 1):  # Lagrange's form
        term = apply("lookup", first + j)
        for m in range(degree + 1):
            if m != j:
                term = term * (x - m) * (1 / (j - m))
        terms.append(term)
    return total(terms)
