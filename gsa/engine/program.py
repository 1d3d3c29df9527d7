"""The routines that the compiled solver calls, with the work that is the same at every step taken out."""

from collections.abc import Sequence

from gsa.engine.emit import Routine
from gsa.engine.solver import workspace
from gsa.engine.switches import PHASE, SLACK
from gsa.model.graph import COMPARISONS, ONE, TIME, Node, apply, dependence, fold, walk

_X, _P = 0, 1  # the arguments of a Routine


class Program:
    """Routines that share their `constants`, which depend on the parameters alone, and a last routine.

    That one computes the `stretch_parts`, which stay the same from one switch of a condition on t to the next.
    """

    def __init__(self, groups: Sequence[Sequence[Node]], variables: Sequence[Node], atol: Sequence[Node]) -> None:
        in_steps = [node.name for node in (*variables, *atol, TIME, SLACK)]
        moving = [*in_steps, PHASE.name]
        rewritten = _without_division([node for group in groups for node in group], moving)
        groups = [[rewritten[node] for node in group] for group in groups]
        roots = [node for group in groups for node in group]
        self.constants = _parts_without(roots, moving)

        inputs = {node: (_X, i) for i, node in enumerate(variables)}
        inputs |= {TIME: (_P, workspace.NOW), PHASE: (_P, workspace.PHASE), SLACK: (_P, workspace.SLACK)}
        inputs |= {node: (_P, row) for row, node in enumerate([*self.constants, *atol], workspace.CONSTANTS)}

        self.stretch_parts = [node for node in _parts_without(roots, in_steps) if node not in inputs]
        stretch = Routine(self.stretch_parts, inputs) if self.stretch_parts else None
        first_row = workspace.CONSTANTS + len(self.constants) + len(atol)
        inputs |= {node: (_P, row) for row, node in enumerate(self.stretch_parts, first_row)}

        self._routines = [*(Routine(group, inputs) if group else None for group in groups), stretch]
        self.addresses = [routine.address if routine else 0 for routine in self._routines]
        self.results = max(map(len, groups))


def _parts_without(roots: Sequence[Node], moving: Sequence[str]) -> list[Node]:
    """The largest parts that use none of `moving`, other than plain numbers and data."""
    moves = dependence(roots, moving)
    outermost = walk(roots, lambda node: not moves[node])
    return [node for node in outermost if not moves[node] and node.op not in ("number", "data")]


def _without_division(roots: Sequence[Node], moving: Sequence[str]) -> dict[Node, Node]:
    """x/c as x*(1/c), except inside conditions, where the last bit can choose the branch."""
    moves = dependence(roots, moving)
    exact = set(walk(node for node in walk(roots) if node.op in (*COMPARISONS, "floor", "locate")))

    def rule(node: Node, args: list[Node]) -> Node:
        if not args or node in exact or not moves[node]:
            return node
        if node.op == "div" and not moves[node.args[1]]:
            return apply("mul", args[0], apply("div", ONE, args[1]))
        return apply(node.op, *args)

    return fold(roots, rule)
