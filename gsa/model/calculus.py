"""Derivatives, rounding scales and linear solves of expressions."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from gsa.model.graph import ONE, ZERO, Node, apply, data_of, fold, number, simplified, substitute, total, walk

# The entries of a matrix that are not zero: a dict of columns for each row.
Sparse = list[dict[int, Node]]

_MINUS_ONE = number(-1)
_FLAT = ("lt", "le", "floor", "lookup", "entry", "locate")  # piecewise constant


def jacobian(roots: Sequence[Node], variables: Sequence[Node]) -> Sparse:
    """The derivative of each root in each variable."""
    column = {variable: j for j, variable in enumerate(variables)}
    gradient: dict[Node, dict[int, Node]] = {}
    for node in walk(roots):
        if node in column:
            gradient[node] = {column[node]: ONE}
        else:
            gradient[node] = _gradient(node, [gradient[arg] for arg in node.args])
    return [dict(sorted(gradient[root].items())) for root in roots]


def _gradient(node: Node, of_args: list[dict[int, Node]]) -> dict[int, Node]:
    if node.op in ("add", "sub"):
        left, right = of_args
        if left.keys().isdisjoint(right.keys()):  # a short cut for long sums, which are the common case
            return left | (right if node.op == "add" else {j: -slope for j, slope in right.items()})

    gradient = {}
    for j in sorted(set().union(*of_args)):
        slope = _chain(node, [of_arg.get(j, ZERO) for of_arg in of_args])
        if slope is not ZERO:
            gradient[j] = slope
    return gradient


def derivative(roots: Sequence[Node], rates: Mapping[Node, Node]) -> list[Node]:
    """The rate of change of each root, when each variable in `rates` changes at its rate."""

    def rule(node: Node, of_args: list[Node]) -> Node:
        return rates.get(node, ZERO) if all(slope is ZERO for slope in of_args) else _chain(node, of_args)

    slopes = fold(roots, rule)
    return [slopes[root] for root in roots]


def partial_derivatives(node: Node) -> list[Node]:
    """The slope of an operation in each of its arguments."""
    match node.op:  # the common ones are written out, for speed
        case "add":
            return [ONE, ONE]
        case "sub":
            return [ONE, _MINUS_ONE]
        case "mul":
            return [node.args[1], node.args[0]]
        case "dot":
            return [ZERO, *map(number, np.frombuffer(node.args[0].data))]
    places = range(len(node.args))
    return [_chain(node, [ONE if j == i else ZERO for j in places]) for i in places]


def _chain(node: Node, slopes: list[Node]) -> Node:
    """The chain rule: the slope of `node`, from those of its arguments."""
    if node.op in _FLAT:
        return ZERO

    a, b = node.args[0], node.args[-1]
    da, db = slopes[0], slopes[-1]
    match node.op:
        case "add" | "sub" | "neg" | "or_zero":
            return simplified(node.op, *slopes)
        case "dot":
            return apply("dot", a, *slopes[1:])
        case "radius":
            return apply("radius_slope", *node.args, *slopes)
        case "mul":
            return da * b + a * db
        case "div":
            return (da - node * db) / b
        case "pow":
            through_base = b * simplified("pow", a, b - 1) * da
            through_exponent = ZERO if db is ZERO else node * apply("log", a) * db
            return through_base + through_exponent
        case "if":
            return simplified("if", a, slopes[1], db)
        case "min":
            return simplified("if", apply("le", a, b), da, db)
        case "max":
            return simplified("if", apply("le", b, a), da, db)
        case "abs":
            return simplified("if", apply("le", ZERO, a), da, -da)
        case "mod":
            return da - apply("floor", a / b) * db
        case "sqrt":
            return da / (node * 2)
        case "exp":
            return node * da
        case "log":
            return da / a
        case "log10":
            return da / (a * math.log(10))
        case "sin":
            return apply("cos", a) * da
        case "cos":
            return -(apply("sin", a) * da)
        case "tan":
            return (ONE + node * node) * da
        case "asin" | "acos":
            slope = da / apply("sqrt", (ONE - a) * (ONE + a))
            return slope if node.op == "asin" else -slope
        case "atan":
            return da / (ONE + a * a)
        case "sinh":
            return apply("cosh", a) * da
        case "cosh":
            return apply("sinh", a) * da
        case "tanh":
            return (ONE - node * node) * da
        case "erf":
            return apply("exp", -(a * a)) * (2 / math.sqrt(math.pi)) * da
    raise NotImplementedError(node.op)


def magnitude(roots: Sequence[Node]) -> list[Node]:
    """The size each root would have if none of its terms cancelled. Its rounding error is relative to this."""

    def rule(node: Node, of_args: list[Node]) -> Node:
        match node.op:
            case "add" | "sub":
                return of_args[0] + of_args[1]
            case "mul":
                return of_args[0] * of_args[1]
            case "div":
                return of_args[0] / apply("abs", node.args[1])
            case "neg":
                return of_args[0]
            case "dot":
                return apply("dot", data_of(np.abs(np.frombuffer(node.args[0].data))), *of_args[1:])
            case "if":
                return simplified("if", node.args[0], of_args[1], of_args[2])
        return apply("abs", node)

    sizes = fold(roots, rule)
    return [sizes[root] for root in roots]


def have_degree(roots: Sequence[Node], names: Collection[str], degree: int) -> bool:
    """Whether multiplying all of `names` by any c > 0 multiplies each root by c^degree, whatever the other values."""

    def common(degrees: list[float | None]) -> float | None:
        distinct = set(degrees) - {None}
        return math.nan if len(distinct) > 1 else next(iter(distinct), None)

    def rule(node: Node, of_args: list[float | None]) -> float | None:
        """NaN if the node has no degree, and None for 0, which has every degree."""
        if not of_args:
            return None if node is ZERO else float(node.name in names)
        first, last = of_args[0] or 0.0, of_args[-1] or 0.0
        match node.op:
            case "add" | "sub" | "neg" | "abs" | "min" | "max":
                return common(of_args)
            case "lt" | "le":
                return math.nan if math.isnan(common(of_args) or 0.0) else 0.0
            case "if":
                return math.nan if math.isnan(first) else common(of_args[1:])
            case "mul":
                return first + last
            case "div":
                return first - last
            case "sqrt":
                return first / 2
            case "pow" if node.args[1].op == "number":
                return first * node.args[1].value
        return math.nan if any(of_args) else 0.0

    degrees = fold(roots, rule)
    return all(degrees[root] in (None, degree) for root in roots)


def gains_from(roots: Sequence[Node], names: Sequence[str]) -> list[bool]:
    """Whether each root, multiplied out, may have a positive term with one of `names` as a factor."""
    wanted = set(names)

    def rule(node: Node, of_args: list[set[tuple[int, bool]]]) -> set[tuple[int, bool]]:
        """The sign of each kind of term, and whether it has such a factor. Names stand for positive values."""
        match node.op:
            case "number" | "name" | "data":
                return {(-1 if node.value < 0 else 1, node.name in wanted)}
            case "add" | "min" | "max" | "if":
                return of_args[-2] | of_args[-1]
            case "sub" | "neg":
                negated = {(-sign, has_factor) for sign, has_factor in of_args[-1]}
                return negated.union(*of_args[:-1])
            case "mul" | "div":
                return {
                    (left_sign * right_sign, in_left or (in_right and node.op == "mul"))
                    for left_sign, in_left in of_args[0]
                    for right_sign, in_right in of_args[1]
                }

        has_factor = node.op not in _FLAT and any(in_arg for terms in of_args for _, in_arg in terms)
        signs = (1,) if node.op in ("lt", "le", "floor", "lookup", "exp", "sqrt", "abs", "cosh") else (1, -1)
        return {(sign, has_factor) for sign in signs}

    terms = fold(roots, rule)
    return [(1, True) in terms[root] for root in roots]


def with_bases_clamped(roots: Sequence[Node], variables: Sequence[Node]) -> tuple[list[Node], list[Node]]:
    """The roots with max(x, 0) for each variable x under a square root or a fractional power; and those variables."""
    powers = [node for node in walk(roots) if is_fractional_power(node)]
    in_bases = set(walk(power.args[0] for power in powers))
    clamps = {x: apply("max", x, ZERO) for x in variables if x in in_bases}
    clamped = dict(zip(powers, substitute(powers, clamps), strict=True))
    return substitute(roots, clamped), list(clamps)


def is_fractional_power(node: Node) -> bool:
    """Whether it may be undefined for a negative base."""
    return node.op == "sqrt" or (node.op == "pow" and not node.args[1].value.is_integer())


def solve(matrix: Sparse, right: Sparse) -> tuple[Sparse, list[Node]]:
    """`matrix`^-1 `right`, and the pivots, by Gaussian elimination without row exchanges.

    With no positive entry off the diagonal, the pivots are all positive exactly when the matrix is a
    non-singular M-matrix; its inverse then has no negative entry, and the elimination is stable.
    """
    rows = [dict(row) for row in matrix]
    sides = [dict(row) for row in right]

    pivots = []
    for k, row in enumerate(rows):
        pivots.append(row.pop(k, ZERO))
        for i in range(k + 1, len(rows)):
            if k in rows[i]:
                factor = rows[i].pop(k) / pivots[k]
                _subtract_multiple(rows[i], factor, row)
                _subtract_multiple(sides[i], factor, sides[k])
    return _back_substitute(rows, pivots, sides), pivots


def _subtract_multiple(target: dict[int, Node], factor: Node, source: dict[int, Node]) -> None:
    for j, entry in source.items():
        target[j] = target.get(j, ZERO) - factor * entry


def _back_substitute(above_diagonal: Sparse, pivots: list[Node], sides: Sparse) -> Sparse:
    solution: Sparse = [{} for _ in pivots]
    for k in reversed(range(len(pivots))):
        row = above_diagonal[k]
        columns = set(sides[k]).union(*(solution[i] for i in row))
        for j in sorted(columns):
            known = total(entry * solution[i].get(j, ZERO) for i, entry in row.items())
            solution[k][j] = (sides[k].get(j, ZERO) - known) / pivots[k]
    return solution
