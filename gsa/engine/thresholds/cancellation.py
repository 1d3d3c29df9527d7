"""Incidences such as 1 - exp(-x), 1 - (1 - x)^n and log(1 + x), which as written keep no figures of a tiny x."""

from collections.abc import Sequence

from gsa.model.graph import ONE, Node, apply, fold, number

_SMALL = number(1e-3)  # below it four terms of each series leave 1e-13, as rounding does above it


def without_cancellation(roots: Sequence[Node]) -> list[Node]:
    rewritten = fold(roots, _rule)
    return [rewritten[root] for root in roots]


def _rule(node: Node, args: list[Node]) -> Node:
    plain = apply(node.op, *args) if args else node
    if node.op == "log":
        return _logarithm(args[0])
    if node.op == "sub" and ONE in args:
        power, sign = (args[1], -1) if args[0] is ONE else (args[0], 1)
        if power.op == "exp" or (power.op == "pow" and _above_one(power.args[0])):
            x = power.args[0] if power.op == "exp" else power.args[1] * _logarithm(power.args[0])
            series = x * (ONE + x / 2 * (ONE + x / 3 * (ONE + x / 4))) * sign
            return apply("if", _is_small(x), series, plain)
    return plain


def _logarithm(node: Node) -> Node:
    plain, x = apply("log", node), _above_one(node)
    if x is None:
        return plain
    return apply("if", _is_small(x), x * (ONE - x * (number(1 / 2) - x * (number(1 / 3) - x / 4))), plain)


def _above_one(node: Node) -> Node | None:
    """The x of 1 + x."""
    if node.op in ("add", "sub") and node.args[0] is ONE:
        return node.args[1] if node.op == "add" else -node.args[1]
    return node.args[0] if node.op == "add" and node.args[1] is ONE else None


def _is_small(x: Node) -> Node:
    """False where x is undefined, as the logarithm of a negative base is."""
    return apply("or_zero", apply("lt", apply("abs", x), _SMALL))
