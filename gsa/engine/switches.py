"""Finding where a model's equations switch, so that the solver never steps over a change.

A condition that is piecewise linear in t switches at times that follow from a formula, and the solver stops
there. Any other condition has a margin whose sign the solver watches.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gsa.model.calculus import derivative
from gsa.model.graph import COMPARISONS, ONE, TIME, ZERO, Node, apply, dependence, fold, substitute, symbol, walk

PHASE = symbol("#phase")

# How a node varies. The first three do not involve the states.
_FIXED, _STEPS, _LINEAR, _OTHER = range(4)
_KINKS = ("min", "max", "abs")


@dataclass(frozen=True)
class Switches:
    roots: list[Node]  # the expressions, with their linear conditions decided at PHASE
    times: list[Node]  # the next switch is the earliest of these that is not before PHASE
    margins: list[Node]


def find_switches(roots: Sequence[Node], states: Sequence[str], kinks: bool = False) -> Switches:
    """With `kinks`, those that depend on the states are watched as conditions are."""
    roots = _with_plain_conditions(roots, states)
    kind = _kinds(roots, states)
    decided, times, margins = {}, [], []
    moves_with_states = dependence(roots, states)
    for node in walk(roots):
        inner = max((kind[arg] for arg in node.args), default=_FIXED)
        if node.op in (*COMPARISONS, "floor") and inner == _LINEAR:
            decided[node] = substitute([node], {TIME: PHASE})[0]
            times.append(_next_whole(node.args[0]) if node.op == "floor" else _zero(_margin(node)))
        elif node.op in (*COMPARISONS, "floor", *_KINKS) and inner == _OTHER:
            if kinks or node.op not in _KINKS or not moves_with_states[node]:
                margins.append(_margin(node))
        elif _is_centred(node) and kind[node.args[0]] == _LINEAR:
            times.append(_zero(node.args[0]))
    # A power or an exponential of a wave can be a train of narrow pulses, at its crests or at its zeros.
    for wave in walk(node.args[0] for node in walk(roots) if _is_centred(node)):
        if wave.op in ("sin", "cos") and kind[wave.args[0]] == _LINEAR:
            times.append(_next_whole(wave.args[0] * (2 / math.pi)))
    return Switches(
        substitute(roots, decided),
        list(dict.fromkeys(substitute(times, {TIME: PHASE}))),
        list(dict.fromkeys(substitute(margins, decided))),
    )


def _is_centred(node: Node) -> bool:
    """Whether this is how a smooth pulse or ramp is written, as in exp(-(t - 200)^2) or tanh(t - 200)."""
    return node.op in ("tanh", "pow", "exp") or (node.op == "mul" and node.args[0] is node.args[1])


def _margin(node: Node) -> Node:
    if node.op == "floor":
        return apply("sin", node.args[0] * math.pi)
    return node.args[0] if node.op == "abs" else node.args[0] - node.args[1]


def _zero(line: Node) -> Node:
    return TIME - line / derivative([line], {TIME: ONE})[0]


def _next_whole(line: Node) -> Node:
    slope = derivative([line], {TIME: ONE})[0]
    return TIME + (apply("floor", line) + apply("lt", ZERO, slope) - line) / slope


def _kinds(roots: Sequence[Node], states: Sequence[str]) -> dict[Node, int]:
    moving = set(states)

    def rule(node: Node, below: list[int]) -> int:
        if not below:
            return _LINEAR if node is TIME else _OTHER if node.name in moving else _FIXED
        most = max(below)
        if most != _LINEAR:
            return most
        if node.op in (*COMPARISONS, "floor"):
            return _STEPS
        stays_linear = {
            "mul": min(below) < _LINEAR,
            "div": below[-1] < _LINEAR,
            "mod": below[-1] < _LINEAR,
            "if": below[0] < _LINEAR,
        }.get(node.op, node.op in ("add", "sub", "neg", *_KINKS))
        return _LINEAR if stays_linear else _OTHER

    return fold(roots, rule)


def _with_plain_conditions(roots: Sequence[Node], states: Sequence[str]) -> list[Node]:
    """`mod`, and the kinks of lines in t, written with comparisons and `floor`."""
    kind = _kinds(roots, states)

    def rule(node: Node, args: list[Node]) -> Node:
        if not args or kind[node] == _FIXED:
            return node
        a, b = args[0], args[-1]
        if node.op == "mod":
            return a - b * apply("floor", a / b)
        if node.op in _KINKS and kind[node] == _LINEAR:
            low, high = (a, -a) if node.op == "abs" else (a, b)
            return apply("if", apply("le", low, high), *((low, high) if node.op == "min" else (high, low)))
        return apply(node.op, *args)

    rewritten = fold(roots, rule)
    return [rewritten[root] for root in roots]
