"""The routines that the compiled solver calls, with the work that is the same at every step taken out."""

from collections.abc import Sequence

from gsa.engine.emit import Routine
from gsa.engine.solver import workspace
from gsa.engine.switches import PHASE
from gsa.model.graph import COMPARISONS, ONE, TIME, Node, apply, dependence, fold, walk


class Program:
    """Routines that share one list of constants: the parts that depend on the parameters alone."""

    def __init__(self, groups: Sequence[Sequence[Node]], variables: Sequence[Node], atol: Sequence[Node]) -> None:
        moving = [node.name for node in (*variables, *atol, TIME, PHASE)]
        everything = [node for group in groups for node in group]
        faster = _without_division(everything, moving)
        groups = [[faster[node] for node in group] for group in groups]
        everything = [faster[node] for node in everything]
        moves = dependence(everything, moving)
        reachable = walk(everything, lambda node: not moves[node])
        self.constants = [node for node in reachable if not moves[node] and node.op != "number"]
        inputs = {node: (0, i) for i, node in enumerate(variables)}
        inputs |= {TIME: (1, workspace.NOW), PHASE: (1, workspace.PHASE)}
        inputs |= {node: (1, workspace.CONSTANTS + i) for i, node in enumerate([*self.constants, *atol])}
        self._routines = [Routine(group, inputs) if group else None for group in groups]
        self.addresses = [routine.address if routine else 0 for routine in self._routines]
        self.results = max(map(len, groups))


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
