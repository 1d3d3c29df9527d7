"""The operations that users may write and the engine need not know, in terms of those that it does."""

import math
from collections.abc import Container, Iterator

from gsa.model.graph import (
    JUMPS,
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    is_reduction,
    is_truth,
    names_in,
    number,
    walk,
)

_UNDER_A_HALF = math.nextafter(0.5, 0)  # with 0.5 itself, this very number would be rounded up


def spelt_out(op: str, *args: Node) -> Node:
    """`and` and `or` are choices, so their second part may be undefined where the first decides."""
    a, b = args[0], args[-1]
    match op:
        case "gt":
            return apply("lt", b, a)
        case "ge":
            return apply("le", b, a)
        case "eq":
            return apply("mul", apply("le", a, b), apply("le", b, a))
        case "ne":
            return apply("if", apply("lt", a, b), ONE, apply("lt", b, a))
        case "and":
            return apply("if", a, truth(b), ZERO)
        case "or":
            return apply("if", a, ONE, truth(b))
        case "not":
            return apply("if", a, ZERO, ONE)
        case "ln":
            return apply("log", a)
        case "ceil":
            return ZERO - apply("floor", -a)
        case "round":
            down = ZERO - apply("floor", number(_UNDER_A_HALF) - a)
            return apply("if", apply("lt", a, ZERO), down, apply("floor", a + _UNDER_A_HALF))
        case "cumulative":  # t is an argument, so that it counts as varying in time whatever it adds up
            return apply("cumulative", a, b if len(args) == 2 else number(math.inf), TIME)
    return apply(op, *args)


def truth(node: Node) -> Node:
    """1 where it is not 0."""
    return node if is_truth(node) else apply("if", node, ONE, ZERO)


def is_jump(node: Node) -> bool:
    return node.op in JUMPS or is_reduction(node)


def missed_equalities(condition: Node, moving: Container[str]) -> Iterator[tuple[str, str]]:
    """A fault and its remedy, for each == of something that changes continuously with one of `moving`."""
    for node in walk([condition], is_reduction):
        left, right = node.args if node.op == "mul" else (ZERO, ZERO)
        if left.op == right.op == "le" and left.args == right.args[::-1]:
            for name in [name for name in names_in(left.args, is_jump) if name in moving][:1]:
                message = f"'{name}' changes continuously, so no step would land where this equality holds"
                yield message, "Write >= or <=, for the side to which it crosses."
