"""Expressions as a graph in which equal parts are one node.

Nothing a user wrote is rearranged, so `x/x` and `0*log(x)` stay undefined where they are undefined, and every
pass over a graph takes time in proportion to its size. The arithmetic operators of `Node` are for formulas
that gsa derives: they alone drop zeros and ones.
"""

import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, TypeVar
from weakref import ref

import numpy as np
from numpy.typing import NDArray

from gsa.model.perron import radius_of_entries, slope_of_radius

Array = NDArray[Any]
V = TypeVar("V")


def _comparison(holds: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b))


def _erf(x: Any) -> Any:
    from scipy.special import erf

    return erf(x)


def _entry(place: Any, data: Array) -> Any:
    """The nearest entry, for a place that is outside."""
    return np.take(data, np.clip(np.nan_to_num(place), 0, len(data) - 1).astype(np.intp))


def _dot(sizes: Array, *terms: Any) -> Any:
    """Added up in order, which NumPy's own sums do not promise."""
    return reduce(np.add, map(np.multiply, sizes.tolist(), terms))


# The meaning of each operation. The compiled code in gsa.engine.emit is tested against these.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "lt": _comparison(np.less),
    "le": _comparison(np.less_equal),
    "if": lambda c, a, b: np.where(np.isnan(c), np.nan, np.where(c != 0, a, b)),
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    "floor": np.floor,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "erf": _erf,
    "dot": _dot,
    "entry": _entry,
    "locate": lambda x, data: np.searchsorted(data, x, "right").astype(float),  # how many entries are at most x
    "radius": radius_of_entries,
    "radius_slope": slope_of_radius,
    "or_zero": lambda a: np.where(np.isfinite(a), a, 0.0),
}
SUMS = ("add", "sub", "neg")
COMPARISONS = ("lt", "le")
JUMPS = (*COMPARISONS, "floor", "locate")  # these stay the same from one switch to the next
REDUCTIONS = ("final", "at", "peak", "peak_time", "first_time", "integral", "mean", "equilibrium")
THRESHOLDS = ("critical", "elimination", "bistable")  # like a reduction, each is one number for a whole run


class Node:
    """An operation on `args`; or a leaf: "number" with its `value`, "name" with its `name`, or "data" with its doubles.

    Besides OPERATIONS, REDUCTIONS and THRESHOLDS there are "cumulative", and "lookup", an entry of the table that the
    engine is given when it runs. Names that gsa makes for itself have a sign such as "#", which no user's name can.
    """

    __slots__ = ("__weakref__", "args", "data", "name", "op", "value")

    def __init__(self, op: str, args: tuple["Node", ...], name: str, value: float, data: bytes) -> None:
        self.op = op
        self.args = args
        self.name = name
        self.value = value
        self.data = data

    def __reduce__(self) -> tuple[Any, ...]:
        return _unflatten, (flatten([self]),)

    def __add__(self, other: "Node | float") -> "Node":
        return simplified("add", self, as_node(other))

    def __sub__(self, other: "Node | float") -> "Node":
        return simplified("sub", self, as_node(other))

    def __mul__(self, other: "Node | float") -> "Node":
        return simplified("mul", self, as_node(other))

    def __truediv__(self, other: "Node | float") -> "Node":
        return simplified("div", self, as_node(other))

    def __neg__(self) -> "Node":
        return simplified("neg", self)


class _Reference(ref[Node]):
    __slots__ = ("key",)
    key: tuple[Any, ...]


# A WeakValueDictionary would do, at twice the cost of each node.
_NODES: dict[tuple[Any, ...], _Reference] = {}
_LOCK = threading.RLock()


def _forget(reference: _Reference, nodes: dict[Any, _Reference] = _NODES, lock: Any = _LOCK) -> None:
    """The defaults outlive the module's names when Python exits."""
    with lock:
        if nodes.get(reference.key) is reference:
            del nodes[reference.key]


def _intern(op: str, args: tuple[Node, ...] = (), name: str = "", value: float = math.nan, data: bytes = b"") -> Node:
    """The one node with these parts."""
    key = (op, name or (value.hex() if op == "number" else data), *map(id, args))
    with _LOCK:
        reference = _NODES.get(key)
        node = reference() if reference else None
        if node is None:
            node = Node(op, args, name, value, data)
            reference = _NODES[key] = _Reference(node, _forget)
            reference.key = key
    return node


def number(value: float) -> Node:
    return _intern("number", value=float(value) + 0.0)  # the sum turns -0.0 into 0.0


def symbol(name: str) -> Node:
    return _intern("name", name=name)


def data_of(content: Array | str) -> Node:
    """A leaf that holds numbers; or, in the parser's syntax, text that is not yet understood."""
    data = content.encode(errors="replace") if isinstance(content, str) else np.asarray(content, float).tobytes()
    return _intern("data", data=data)


def as_node(value: Node | float) -> Node:
    return value if isinstance(value, Node) else number(value)


ZERO = number(0)
ONE = number(1)
TIME = symbol("t")


def apply(op: str, *args: Node) -> Node:
    """The operation as written; only constants are folded."""
    if op in OPERATIONS and args[0].op == "number" and all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(OPERATIONS[op](*(np.float64(arg.value) for arg in args)))
    if op == "if" and not math.isnan(args[0].value):
        return args[1] if args[0].value else args[2]
    return _intern(op, args)


def simplified(op: str, *args: Node) -> Node:
    """The operation without the zeros and ones that differentiation leaves."""
    a, b = args[0], args[-1]
    if a.op == b.op == "number" and op != "if":
        return apply(op, *args)

    match op:
        case "add" if a is ZERO:
            return b
        case "add" | "sub" if b is ZERO:
            return a
        case "sub" if a is b:
            return ZERO
        case "sub" if a is ZERO:
            return -b
        case "mul" | "div" if a is ZERO:
            return ZERO
        case "mul" if b is ZERO:
            return ZERO
        case "mul" | "div" | "pow" if b is ONE:
            return a
        case "mul" if a is ONE:
            return b
        case "mul" if a.value == -1:
            return -b
        case "mul" if b.value == -1:
            return -a
        case "add" | "sub" | "mul" | "div" if "neg" in (a.op, b.op):
            return _sign_outside(op, a, b)
        case "neg" if a.op == "neg":
            return a.args[0]
        case "if" if args[1] is args[2]:
            return args[1]
    return apply(op, *args)


def _sign_outside(op: str, a: Node, b: Node) -> Node:
    """Minus signs move outward, where they cancel. No rounding changes."""
    if op in ("mul", "div"):
        return -(simplified(op, -a, b) if a.op == "neg" else simplified(op, a, -b))
    if b.op == "neg":
        subtracted = -b
        return a - subtracted if op == "add" else a + subtracted
    subtracted = -a
    return b - subtracted if op == "add" else -(subtracted + b)


def total(terms: Iterable[Node]) -> Node:
    return sum(terms, ZERO)


def walk(roots: Iterable[Node], opaque: Callable[[Node], bool] | None = None) -> list[Node]:
    """Every node once, each after its arguments. The arguments of an `opaque` node are not visited."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack = [(ZERO, iter(roots))]  # each node that is under way, with the arguments that it has left
    while stack:
        for node in stack[-1][1]:
            if node in seen:
                continue
            seen.add(node)
            if node.args and not (opaque and opaque(node)):
                stack.append((node, iter(node.args)))
                break
            order.append(node)
        else:
            order.append(stack.pop()[0])
    return order[:-1]


def fold(roots: Iterable[Node], rule: Callable[[Node, list[V]], V]) -> dict[Node, V]:
    """`rule(node, results of its arguments)` for every node."""
    results: dict[Node, V] = {}
    for node in walk(roots):
        results[node] = rule(node, [results[arg] for arg in node.args])
    return results


def is_reduction(node: Node) -> bool:
    return node.op in REDUCTIONS or node.op in THRESHOLDS


def is_truth(root: Node) -> bool:
    """Whether it is a condition, whose value is 0 or 1."""

    def rule(node: Node, of_args: list[bool]) -> bool:
        if node.op in ("mul", "if"):
            return all(of_args[-2:])
        return node.op in (*COMPARISONS, "bistable") or node is ZERO or node is ONE

    return bool(root.args) and fold([root], rule)[root]


def names_in(roots: Iterable[Node], opaque: Callable[[Node], bool] | None = None) -> list[str]:
    return [node.name for node in walk(roots, opaque) if node.name]


@lru_cache(maxsize=4096)
def names_of(root: Node) -> tuple[str, ...]:
    """`names_in` for one expression, remembered for the code that runs on every chunk."""
    return tuple(names_in([root]))


def dependence(roots: Iterable[Node], names: Iterable[str]) -> dict[Node, bool]:
    """Whether each node depends on any of `names`."""
    wanted = set(names)
    return fold(roots, lambda node, of_args: node.name in wanted or any(of_args))


def substitute(
    roots: Sequence[Node], replacements: Mapping[Node, Node], build: Callable[..., Node] = apply
) -> list[Node]:
    rebuilt: dict[Node, Node] = {}
    for node in walk(roots, replacements.__contains__):
        if node in replacements or not node.args:
            rebuilt[node] = replacements.get(node, node)
        else:
            args = tuple(rebuilt[arg] for arg in node.args)
            rebuilt[node] = node if args == node.args else build(node.op, *args)
    return [rebuilt[root] for root in roots]


def flatten(roots: Sequence[Node]) -> tuple[list[tuple[Any, ...]], list[int]]:
    """The graph as plain data, the same in every process: its nodes, and the places of the roots."""
    place = {node: i for i, node in enumerate(walk(roots))}
    rows = []
    for node in place:
        value = node.value if node.op == "number" else node.data or None
        rows.append((node.op, node.name, value, [place[arg] for arg in node.args]))
    return rows, [place[root] for root in roots]


def _unflatten(flat: tuple[list[tuple[Any, ...]], list[int]]) -> Node:
    rows, (root,) = flat
    nodes: list[Node] = []
    for op, name, value, args in rows:
        if op == "data":
            nodes.append(_intern(op, data=value))
        else:
            nodes.append(_intern(op, tuple(nodes[i] for i in args), name, math.nan if value is None else value))
    return nodes[root]
