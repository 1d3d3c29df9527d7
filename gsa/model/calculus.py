"""Derivatives, rounding scales and linear solves of expressions."""

import math
from collections.abc import Collection, Mapping, Sequence

from gsa.model.graph import ONE, ZERO, Node, apply, fold, simplified, substitute, total, walk

# The entries of a matrix that are not zero: a dict of columns for each row.
Sparse = list[dict[int, Node]]

_FLAT = ("lt", "le", "floor", "lookup")


def jacobian(roots: Sequence[Node], variables: Sequence[Node]) -> Sparse:
    """The derivative of each root in each variable."""
    column = {variable: j for j, variable in enumerate(variables)}
    gradient: dict[Node, dict[int, Node]] = {}
    for node in walk(roots):
        below = [gradient[arg] for arg in node.args]
        if node in column:
            gradient[node] = {column[node]: ONE}
        elif node.op in ("add", "sub") and not below[0].keys() & below[1].keys():  # long sums are the common case
            gradient[node] = below[0] | (below[1] if node.op == "add" else {j: -d for j, d in below[1].items()})
        else:
            slopes = {j: _chain(node, [part.get(j, ZERO) for part in below]) for j in sorted(set().union(*below))}
            gradient[node] = {j: slope for j, slope in slopes.items() if slope is not ZERO}
    return [dict(sorted(gradient[root].items())) for root in roots]


def derivative(roots: Sequence[Node], rates: Mapping[Node, Node]) -> list[Node]:
    """The rate of change of each root, when each variable in `rates` changes at its rate."""

    def rule(node: Node, below: list[Node]) -> Node:
        return rates.get(node, ZERO) if all(slope is ZERO for slope in below) else _chain(node, below)

    slopes = fold(roots, rule)
    return [slopes[root] for root in roots]


def _chain(node: Node, slopes: list[Node]) -> Node:
    if node.op in _FLAT:
        return ZERO
    a, b, da, db = node.args[0], node.args[-1], slopes[0], slopes[-1]
    match node.op:
        case "add" | "sub" | "neg" | "or_zero":
            return simplified(node.op, *slopes)
        case "mul":
            return da * b + a * db
        case "div":
            return (da - node * db) / b
        case "pow":
            return b * simplified("pow", a, b - 1) * da + (ZERO if db is ZERO else node * apply("log", a) * db)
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
        case "tanh":
            return (ONE - node * node) * da
    raise NotImplementedError(node.op)


def magnitude(roots: Sequence[Node]) -> list[Node]:
    """The size each root would have if none of its terms cancelled. Its rounding error is relative to this."""

    def rule(node: Node, below: list[Node]) -> Node:
        match node.op:
            case "add" | "sub":
                return below[0] + below[1]
            case "mul":
                return below[0] * below[1]
            case "div":
                return below[0] / apply("abs", node.args[1])
            case "neg":
                return below[0]
            case "if":
                return simplified("if", node.args[0], below[1], below[2])
        return apply("abs", node)

    sizes = fold(roots, rule)
    return [sizes[root] for root in roots]


def have_degree(roots: Sequence[Node], names: Collection[str], degree: int) -> bool:
    """Whether multiplying all of `names` by any c > 0 multiplies each root by c^degree, whatever the other values."""

    def common(degrees: list[float | None]) -> float | None:
        distinct = set(degrees) - {None}
        return math.nan if len(distinct) > 1 else next(iter(distinct), None)

    def rule(node: Node, below: list[float | None]) -> float | None:
        """NaN if the node has no degree, and None for 0, which has every degree."""
        if not below:
            return None if node is ZERO else float(node.name in names)
        first, last = below[0] or 0.0, below[-1] or 0.0
        match node.op:
            case "add" | "sub" | "neg" | "abs" | "min" | "max":
                return common(below)
            case "lt" | "le":
                return 0 * (common(below) or 0.0)
            case "if":
                return math.nan if math.isnan(first) else common(below[1:])
            case "mul":
                return first + last
            case "div":
                return first - last
            case "sqrt":
                return first / 2
            case "pow" if node.args[1].op == "number":
                return first * node.args[1].value
        return math.nan if any(below) else 0.0

    degrees = fold(roots, rule)
    return all(degrees[root] in (None, degree) for root in roots)


def gains_from(roots: Sequence[Node], names: Sequence[str]) -> list[bool]:
    """Whether each root, multiplied out, may have a positive term with one of `names` as a factor."""
    wanted = set(names)

    def rule(node: Node, below: list[set[tuple[int, bool]]]) -> set[tuple[int, bool]]:
        """The sign of each kind of term, and whether it has such a factor. Names stand for positive values."""
        match node.op:
            case "number" | "name":
                return {(-1 if node.value < 0 else 1, node.name in wanted)}
            case "add" | "min" | "max" | "if":
                return below[-2] | below[-1]
            case "sub" | "neg":
                return {(-sign, has) for sign, has in below[-1]}.union(*below[:-1])
            case "mul" | "div":
                return {(s * r, has or (also and node.op == "mul")) for s, has in below[0] for r, also in below[1]}
        has = node.op not in _FLAT and any(has for terms in below for _, has in terms)
        return {(1, has)} if node.op in (*_FLAT, "exp", "sqrt", "abs") else {(1, has), (-1, has)}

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
    rows, sides = [dict(row) for row in matrix], [dict(row) for row in right]
    pivots = []
    for k, row in enumerate(rows):
        pivots.append(row.pop(k, ZERO))
        for i in range(k + 1, len(rows)):
            if k in rows[i]:
                factor = rows[i].pop(k) / pivots[k]
                for target, source in ((rows[i], row), (sides[i], sides[k])):
                    for j, entry in source.items():
                        target[j] = target.get(j, ZERO) - factor * entry
    solution: Sparse = [{} for _ in rows]
    for k in reversed(range(len(rows))):
        for j in sorted(set(sides[k]).union(*(solution[i] for i in rows[k]))):
            known = total(entry * solution[i].get(j, ZERO) for i, entry in rows[k].items())
            solution[k][j] = (sides[k].get(j, ZERO) - known) / pivots[k]
    return solution, pivots
