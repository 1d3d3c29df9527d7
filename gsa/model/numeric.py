"""Evaluating expressions on NumPy arrays."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gsa.model.graph import OPERATIONS, Array, Node, walk

# Numbers or arrays that broadcast together, by name.
Values = Mapping[str, Any]
TABLE = "#table"


def evaluate(roots: Sequence[Node], values: Values) -> list[Any]:
    """The value of each root. What is undefined is NaN, with no warning."""
    steps, results, names = _schedule(tuple(roots))
    slots: list[Any] = [None] * len(steps)
    array_shapes = {getattr(values[name], "shape", ()) for name in names} - {()}
    one_shape = len(array_shapes) == 1

    with np.errstate(all="ignore"):
        for place, (node, operation, args, spent, spare) in enumerate(steps):
            if operation is not None:
                operands = [slots[i] for i in args]
                # A result may overwrite a spent array of its own shape, which spares the allocator and the cache.
                shape = getattr(slots[spare], "shape", ()) if spare is not None else ()
                if shape and (one_shape or _all_fit(operands, shape)):
                    slots[place] = operation(*operands, out=slots[spare])
                else:
                    slots[place] = operation(*operands)
            elif node.op == "lookup":
                index = np.nan_to_num(slots[args[0]]).astype(np.intp)
                slots[place] = np.take(values[TABLE], index, mode="clip")
            elif node.op == "data":
                slots[place] = np.frombuffer(node.data)
            else:
                slots[place] = node.value if node.op == "number" else values[node.name]

            for i in spent:
                slots[i] = None
    return [slots[i] for i in results]


def _all_fit(operands: list[Any], shape: tuple[int, ...]) -> bool:
    return all(getattr(operand, "shape", ()) in (shape, ()) for operand in operands)


def evaluate_rows(roots: Sequence[Node], values: Values, rows: int) -> Array:
    """The roots as one array, shape (roots, rows)."""
    stacked = np.empty((len(roots), rows))
    for row, value in zip(stacked, evaluate(roots, values), strict=True):
        row[:] = value
    return stacked


def with_changes(values: Values, changes: Mapping[str, Node]) -> Values:
    """Every change uses the values from before them all."""
    if not changes:
        return values
    changed = evaluate(list(changes.values()), values)
    return {**values, **dict(zip(changes, changed, strict=True))}


def take_rows(values: Values, rows: Any) -> dict[str, Any]:
    return {name: each[rows] if getattr(each, "ndim", 0) and name != TABLE else each for name, each in values.items()}


class _Step(NamedTuple):
    node: Node
    operation: Any
    args: list[int]
    spent: list[int]  # the arguments that no later step needs
    spare: Any = None  # one of them, whose array the result may overwrite


@lru_cache(maxsize=256)
def _schedule(roots: tuple[Node, ...]) -> tuple[list[_Step], list[int], list[str]]:
    """The steps in order, the places of the roots among them, and the names that they read."""
    place = {node: i for i, node in enumerate(walk(roots))}
    steps = [_Step(node, OPERATIONS.get(node.op), [place[arg] for arg in node.args], []) for node in place]
    results = [place[root] for root in roots]

    last_use = {arg: at for at, step in enumerate(steps) for arg in step.args}
    for arg in last_use.keys() - set(results):
        last_step = steps[last_use[arg]]
        last_step.spent.append(arg)
        is_intermediate = bool(steps[arg].args)  # the caller's own arrays are never overwritten
        if is_intermediate and isinstance(last_step.operation, np.ufunc):
            steps[last_use[arg]] = last_step._replace(spare=arg)
    return steps, results, [node.name for node in place if node.op == "name"]
