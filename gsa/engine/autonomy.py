"""Whether a system stops depending on t, and when. Only then can it have a steady state."""

from functools import lru_cache

import numpy as np

from gsa.engine.switches import PHASE, find_switches
from gsa.model.equations import System
from gsa.model.graph import ONE, TIME, ZERO, Array, Node, apply, dependence, fold, number, substitute, total
from gsa.model.numeric import Values, evaluate_rows

LATE = 1e100  # a time after every switch
_PAST_SWITCH = 1.01  # times the wait for a switch: safely beyond it, whatever the rounding


def may_settle(system: System, others: tuple[Node, ...]) -> bool:
    """Whether, for some parameter values, t stops mattering to the system and to `others`."""
    always_follows_time = _follows_time(system, others).value > 0  # the value is NaN unless it is a number
    return not always_follows_time


def keeps_changing(system: System, others: tuple[Node, ...], values: Values, rows: int) -> Array:
    """Whether, in each sample, t matters for ever to the system or to `others`."""
    return evaluate_rows([_follows_time(system, others)], values, rows)[0] != 0


def after_last_switch(system: System, values: Values, rows: int, start: float) -> Array:
    """For each sample, a time by which every condition on t has switched. One switch may reveal the next."""
    switch_times = find_switches(_in_time(system), system).times
    end = np.full(rows, start + 1.0)
    for _ in range(len(switch_times) + 1):
        ahead = evaluate_rows(switch_times, {**values, PHASE.name: end}, rows)
        last = np.where(np.isfinite(ahead), ahead, start).max(axis=0, initial=start)
        end = np.maximum(end, start + _PAST_SWITCH * (last - start))
    return end


def _in_time(system: System) -> list[Node]:
    return [*system.rates, *(event.count for event in system.events)]


@lru_cache(maxsize=64)
def _follows_time(system: System, others: tuple[Node, ...]) -> Node:
    """An expression of the parameters that is 0 where, after their last switch, rates and `others` are free of t."""
    roots = find_switches([*_in_time(system), *others], system).roots
    switches = dependence(roots, [PHASE.name])
    varies = dependence(roots, [*system.states, "t"])

    def is_gate(node: Node, follows: Node) -> bool:
        """Whether it is a condition on t, such as t < 30, that ends up constant."""
        return switches[node] and not varies[node] and follows is ZERO

    def rule(node: Node, below: list[Node]) -> Node:
        if node is TIME or (node.op in ("floor", "locate") and switches[node]):
            return ONE
        if node.op == "if" and is_gate(node.args[0], below[0]):
            return apply("if", node.args[0], below[1], below[2])
        if node.op == "mul":
            for gate, other in ((0, 1), (1, 0)):
                if is_gate(node.args[gate], below[gate]) and below[other] is not ZERO:
                    return apply("if", node.args[gate], below[other], ZERO)
        return _any_of(below)

    follows = fold(roots, rule)
    return substitute([_any_of([follows[root] for root in roots])], {PHASE: number(LATE)})[0]


def _any_of(indicators: list[Node]) -> Node:
    return ONE if ONE in indicators else total(node for node in indicators if node is not ZERO)
