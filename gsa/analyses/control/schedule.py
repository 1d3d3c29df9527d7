"""Controls as functions of time: straight lines between their values on a uniform grid."""

from collections.abc import Sequence

import numpy as np

from gsa.engine.settings import Time
from gsa.model.graph import TIME, ZERO, Array, Node, apply, number, symbol, total

INTERVALS = 400


def grid(time: Time) -> Array:
    return np.linspace(time.start, time.end, INTERVALS + 1)


def scheduled(controls: Sequence[str], time: Time, first: Node = ZERO) -> dict[Node, Node]:
    """Each control as a function of t. The table holds their values on the grid, one after another, from `first`."""
    place = (TIME - time.start) * (INTERVALS / time.span)
    return {symbol(u): interpolant(place, first + i * (INTERVALS + 1), INTERVALS, 1) for i, u in enumerate(controls)}


def interpolant(position: Node, offset: Node, intervals: int, degree: int) -> Node:
    """The piecewise polynomial through the engine's table, at a `position` from 0 to `intervals`.

    The table holds `degree * intervals + 1` equally spaced values from `offset` on.
    """
    interval = apply("max", apply("min", apply("floor", position), number(intervals - 1)), ZERO)
    x, first = (position - interval) * degree, offset + interval * degree
    terms = []
    for j in range(degree + 1):  # Lagrange's form
        term = apply("lookup", first + j)
        for m in range(degree + 1):
            if m != j:
                term = term * (x - m) * (1 / (j - m))
        terms.append(term)
    return total(terms)
