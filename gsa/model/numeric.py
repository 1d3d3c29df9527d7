"""Evaluating expressions on NumPy arrays."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gsa.model.graph import OPERATIONS, Array, Node, walk

# Numbers or arrays that broadcast together, by name.
Values = Mapping[str, Any]
TABLE = "#table"


def evaluate(roots: Sequence[Node], values: Values) -> list[Any]:
    """The value of each root. What is undefined is NaN, with no warning."""
    steps, results = _schedule(tuple(roots))
    slots: list[Any] = [None] * len(steps)
    with np.errstate(all="ignore"):
        for place, (node, operation, args, spent) in enumerate(steps):
            if operation is not None:
                slots[place] = operation(*[slots[i] for i in args])
            elif node.op == "lookup":
                index = np.nan_to_num(slots[args[0]]).astype(np.intp)
                slots[place] = np.take(values[TABLE], index, mode="clip")
            else:
                slots[place] = node.value if node.op == "number" else values[node.name]
            for i in spent:  # freeing early lets NumPy reuse memory that is still in the cache
                slots[i] = None
    return [slots[i] for i in results]


def evaluate_rows(roots: Sequence[Node], values: Values, rows: int) -> Array:
    """The roots as one array, shape (roots, rows)."""
    stacked = np.empty((len(roots), rows))
    for row, value in zip(stacked, evaluate(roots, values), strict=True):
        row[:] = value
    return stacked


def take_rows(values: Values, rows: Any) -> dict[str, Any]:
    return {name: value[rows] if np.ndim(value) and name != TABLE else value for name, value in values.items()}


@lru_cache(maxsize=256)
def _schedule(roots: tuple[Node, ...]) -> tuple[list[tuple[Node, Any, list[int], list[int]]], list[int]]:
    place = {node: i for i, node in enumerate(walk(roots))}
    steps: list[tuple[Node, Any, list[int], list[int]]] = [
        (node, OPERATIONS.get(node.op), [place[arg] for arg in node.args], []) for node in place
    ]
    results = [place[root] for root in roots]
    last_use = {i: step for step, (_, _, args, _) in enumerate(steps) for i in args}
    for i in last_use.keys() - set(results):
        steps[last_use[i]][3].append(i)
    return steps, results
