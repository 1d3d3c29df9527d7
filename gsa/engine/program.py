"""The routines that the compiled solver calls, with the work that is the same at every step taken out."""

from collections.abc import Sequence

from gsa.engine.emit import Routine
from gsa.engine.solver import workspace
from gsa.engine.switches import PHASE
from gsa.model.graph import COMPARISONS, ONE, TIME, Node, apply, dependence, fold, walk

_X, _P = 0, 1  # the arguments of a Routine


class Program:
    """Routines that share one list of constants: the parts that depend on the parameters alone."""

    def __init__(self, groups: Sequence[Sequence[Node]], variables: Sequence[Node], atol: Sequence[Node]) -> None:
        moving = [node.name for node in (*variables, *atol, TIME, PHASE)]
        rewritten = _without_division([node for group in groups for node in group], moving)
        groups = [[rewritten[node] for node in group] for group in groups]
        self.constants = _constant_parts([node for group in groups for node in group], moving)

        inputs = {node: (_X, i) for i, node in enumerate(variables)}
        inputs[TIME] = (_P, workspace.NOW)
        inputs[PHASE] = (_P, workspace.PHASE)
        for i, node in enumerate([*self.constants, *atol]):
            inputs[node] = (_P, workspace.CONSTANTS + i)

        self._routines = [Routine(group, inputs) if group else None for group in groups]
        self.addresses = [routine.address if routine else 0 for routine in self._routines]
        self.results = max(map(len, groups))


def _constant_parts(roots: Sequence[Node], moving: Sequence[str]) -> list[Node]:
    """The largest parts that use none of `moving`, other than plain numbers."""
    moves = dependence(roots, moving)
    outermost = walk(roots, lambda node: not moves[node])
    return [node for node in outermost if not moves[node] and node.op != "number"]


def _without_division(roots: Sequence[Node], moving: Sequence[str]) -> dict[Node, Node]:
    """x/c as x*(1/c), except inside conditions, where the last bit can choose the branch."""
    moves = dependence(roots, moving)
    exact = set(walk(node for node in walk(roots) if node.op in (*COMPARISONS, "floor")))

    def rule(node: Node, args: list[Node]) -> Node:
        if not args or node in exact or not moves[node]:
            return node
        if node.op == "div" and not moves[node.args[1]]:
            return apply("mul", args[0], apply("div", ONE, args[1]))
        return apply(node.op, *args)

    return fold(roots, rule)
