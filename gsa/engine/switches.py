"""Finding where a model's equations switch, so that the solver never steps over a change.

A condition that is piecewise linear in t switches at times that follow from a formula, and the solver stops
there. Any other condition has a margin whose sign the solver watches.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gsa.model.calculus import derivative
from gsa.model.equations import System
from gsa.model.graph import (
    COMPARISONS,
    JUMPS,
    ONE,
    TIME,
    ZERO,
    Node,
    apply,
    dependence,
    fold,
    substitute,
    symbol,
    walk,
)

PHASE = symbol("#phase")  # a moment just inside the present stretch between two switches
SLACK = symbol("#slack")  # a comparison whose sides meet within this time of PHASE has equal sides

# How a node varies: not at all; piecewise constant or piecewise linear in t; or otherwise, as with the states.
_FIXED, _STEPS, _LINEAR, _OTHER = range(4)
_CENTRED = ("tanh", "erf", "atan", "cosh", "pow", "exp")
_KINKS = ("min", "max", "abs")


@dataclass(frozen=True)
class Switches:
    roots: list[Node]  # the expressions, with their linear conditions decided at PHASE
    times: list[Node]  # the next switch is the earliest of these that is not before PHASE
    margins: list[Node]


def find_switches(roots: Sequence[Node], system: System, kinks: bool = False) -> Switches:
    """With `kinks`, those that depend on the states are watched as conditions are."""
    roots = _with_plain_conditions(roots, system)
    kind = _kinds(roots, system)
    uses_states = dependence(roots, system.states)

    decided: dict[Node, Node] = {}
    times: list[Node] = []
    margins: list[Node] = []
    for node in walk(roots):
        argument_kind = max((kind[arg] for arg in node.args), default=_FIXED)
        is_watched_kink = node.op in _KINKS and (kinks or not uses_states[node])
        if node.op in JUMPS and argument_kind == _LINEAR:
            decided[node] = substitute([node], {TIME: PHASE})[0]
            times.append(_next_jump(node))
        elif (node.op in JUMPS or is_watched_kink) and argument_kind == _OTHER:
            margins.append(_margin(node))
        elif _is_centred(node) and kind[node.args[0]] == _LINEAR:
            times.append(_zero(node.args[0]))

    # A power or an exponential of a wave can be a train of narrow pulses, at its crests or at its zeros.
    for wave in walk(node.args[0] for node in walk(roots) if _is_centred(node)):
        if wave.op in ("sin", "cos") and kind[wave.args[0]] == _LINEAR:
            quarter_periods = wave.args[0] * (2 / math.pi)
            times.append(_next_whole(quarter_periods))

    return Switches(
        roots=substitute(roots, decided),
        times=list(dict.fromkeys(substitute(times, {TIME: PHASE}))),
        margins=list(dict.fromkeys(substitute(margins, decided))),
    )


def with_slack(roots: Sequence[Node], system: System) -> list[Node]:
    """For events, which tell t >= 5 from t > 5. With SLACK = 0 nothing is changed."""
    kind = _kinds(roots, system)

    def rule(node: Node, args: list[Node]) -> Node:
        if node.op not in COMPARISONS or max(kind[arg] for arg in node.args) != _LINEAR:
            return apply(node.op, *args) if args else node
        margin = args[0] - args[1]
        reach = apply("abs", derivative([margin], {TIME: ONE})[0]) * SLACK
        return apply(node.op, margin, reach if node.op == "le" else -reach)

    rewritten = fold(roots, rule)
    return [rewritten[root] for root in roots]


def has_pulses(roots: Sequence[Node], system: System) -> bool:
    """Whether a function of t may rise and fall between two stops, as exp(-(t - 200)^2) and cos(t)^20 do."""
    kind = _kinds(roots, system)
    uses_time = dependence(roots, ["t"])
    return any(uses_time[arg] and kind[arg] == _OTHER for node in kind if node.op in _CENTRED for arg in node.args)


def _is_centred(node: Node) -> bool:
    """Whether this is how a smooth pulse or ramp is written, as in exp(-(t - 200)^2) or tanh(t - 200)."""
    return node.op in _CENTRED or (node.op == "mul" and node.args[0] is node.args[1])


def _margin(node: Node) -> Node:
    """An expression that changes sign where `node` switches."""
    if node.op == "floor":
        return apply("sin", node.args[0] * math.pi)
    return node.args[0] if node.op == "abs" else node.args[0] - node.args[1]


def _next_jump(node: Node) -> Node:
    """Of one of JUMPS whose arguments are linear in t."""
    line = node.args[0]
    if node.op == "floor":
        return _next_whole(line)
    if node.op == "locate":
        is_falling = apply("lt", derivative([line], {TIME: ONE})[0], ZERO)
        return _zero(line - apply("entry", node - is_falling, node.args[1]))
    return _zero(_margin(node))


def _zero(line: Node) -> Node:
    """The time at which a linear function of t is 0."""
    return TIME - line / derivative([line], {TIME: ONE})[0]


def _next_whole(line: Node) -> Node:
    """The next time at which a linear function of t is a whole number."""
    slope = derivative([line], {TIME: ONE})[0]
    return TIME + (apply("floor", line) + apply("lt", ZERO, slope) - line) / slope


def _kinds(roots: Sequence[Node], system: System) -> dict[Node, int]:
    leaves = {TIME: _LINEAR} | dict.fromkeys(system.symbols, _OTHER) | {symbol(state): _STEPS for state in system.held}

    def rule(node: Node, below: list[int]) -> int:
        if not below:
            return leaves.get(node, _FIXED)
        most = max(below)
        if most != _LINEAR:
            return most
        if node.op in JUMPS:
            return _STEPS
        stays_linear = {
            "mul": min(below) < _LINEAR,
            "div": below[-1] < _LINEAR,
            "mod": below[-1] < _LINEAR,
            "if": below[0] < _LINEAR,
        }.get(node.op, node.op in ("add", "sub", "neg", *_KINKS))
        return _LINEAR if stays_linear else _OTHER

    return fold(roots, rule)


def _with_plain_conditions(roots: Sequence[Node], system: System) -> list[Node]:
    """`mod`, and the kinks of lines in t, written with comparisons and `floor`."""
    kind = _kinds(roots, system)

    def rule(node: Node, args: list[Node]) -> Node:
        if not args or kind[node] == _FIXED:
            return node
        a, b = args[0], args[-1]
        if node.op == "mod":
            return a - b * apply("floor", a / b)
        if node.op in _KINKS and kind[node] == _LINEAR:
            if node.op == "abs":
                b = -a
            is_less = apply("le", a, b)
            return apply("if", is_less, a, b) if node.op == "min" else apply("if", is_less, b, a)
        return apply(node.op, *args)

    rewritten = fold(roots, rule)
    return [rewritten[root] for root in roots]
