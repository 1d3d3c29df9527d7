"""The routines that the compiled solver calls, with the work that is the same at every step taken out."""

from collections.abc import Collection, Mapping, Sequence

from gsa.engine.emit import Routine
from gsa.engine.schedule import P, Place, X
from gsa.engine.solver import workspace
from gsa.engine.switches import PHASE, SLACK
from gsa.model.graph import JUMPS, ONE, TIME, Node, apply, dependence, fold, walk


class Program:
    """Routines that share their `constants`, which depend on the parameters alone, and a last routine.

    That one computes the `stretch_parts`, which stay the same from one switch of a condition on t to the next.
    """

    def __init__(
        self,
        groups: Sequence[Sequence[Node]],
        variables: Mapping[Node, int],
        atol: Sequence[Node],
        in_series: Sequence[Node],
        hot: Collection[int],
    ) -> None:
        """`variables` have their rows of x. `atol`, the stretch parts and `in_series` follow the constants in p.

        The `hot` groups are run many times in each step.
        """
        in_steps = [node.name for node in (*variables, *atol, *in_series, TIME, SLACK)]
        moving = [*in_steps, PHASE.name]
        rewritten = _without_division([node for group in groups for node in group], moving)
        groups = [[rewritten[node] for node in group] for group in groups]
        roots = [node for group in groups for node in group]
        self.constants = _parts_without(roots, moving)

        inputs = {node: Place(X, row) for node, row in variables.items()}
        inputs |= {TIME: Place(P, workspace.NOW), PHASE: Place(P, workspace.PHASE), SLACK: Place(P, workspace.SLACK)}
        inputs |= {node: Place(P, row) for row, node in enumerate([*self.constants, *atol], workspace.CONSTANTS)}

        self.stretch_parts = [node for node in _parts_without(roots, in_steps) if node not in inputs]
        stretch = Routine(self.stretch_parts, inputs) if self.stretch_parts else None
        first_row = workspace.CONSTANTS + len(self.constants) + len(atol)
        inputs |= {node: Place(P, row) for row, node in enumerate([*self.stretch_parts, *in_series], first_row)}

        routines = [Routine(group, inputs, i in hot) if group else None for i, group in enumerate(groups)]
        self._routines = [*routines, stretch]
        self.addresses = [routine.address if routine else 0 for routine in self._routines]
        self.results = max(map(len, groups))
        self.scratch_rows = max(routine.scratch_rows for routine in self._routines if routine)


def _parts_without(roots: Sequence[Node], moving: Sequence[str]) -> list[Node]:
    """The largest parts that use none of `moving`, other than plain numbers and data."""
    moves = dependence(roots, moving)
    outermost = walk(roots, lambda node: not moves[node])
    return [node for node in outermost if not moves[node] and node.op not in ("number", "data")]


def _without_division(roots: Sequence[Node], moving: Sequence[str]) -> dict[Node, Node]:
    """x/c as x*(1/c), except inside conditions, where the last bit can choose the branch."""
    moves = dependence(roots, moving)
    exact = set(walk(node for node in walk(roots) if node.op in JUMPS))

    def rule(node: Node, args: list[Node]) -> Node:
        if not args or node in exact or not moves[node]:
            return node
        if node.op == "div" and not moves[node.args[1]]:
            return apply("mul", args[0], apply("div", ONE, args[1]))
        return apply(node.op, *args)

    return fold(roots, rule)
