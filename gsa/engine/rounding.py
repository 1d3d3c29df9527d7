"""The error that a sum of states has however finely it is solved, and which a conserved total shows as variation."""

from collections.abc import Sequence

from gsa.engine.settings import Solver, Time
from gsa.engine.solver import NOISE
from gsa.model.calculus import jacobian, magnitude
from gsa.model.equations import System
from gsa.model.graph import ZERO, Node, apply, fold, is_reduction, names_in, number, substitute, total, walk

# Relative to the terms of the sum. Each step rounds by 1e-16, at random, and a run may take 1e5 steps.
ACCUMULATED = 3e-14
_AT_EQUILIBRIUM = 1e-12  # Newton's method rounds more, and counts traces as 0


def error_of_sums(roots: Sequence[Node], system: System, time: Time | None, solver: Solver) -> list[Node]:
    """For each root that is a weighted sum of states, that error as an expression of the parameters; else 0.

    A conserved total is as large at the start as at any time, so the initial values give its size.
    """
    return [_error_of_sum(root, system, time, solver) for root in roots]


def _error_of_sum(root: Node, system: System, time: Time | None, solver: Solver) -> Node:
    plain = _without_reductions(root, time)
    if plain is None:
        return ZERO
    weights = list(jacobian([plain], system.symbols)[0].values())
    is_linear = system.rate.keys().isdisjoint(names_in(weights))
    if len(weights) < 2 or not is_linear:
        return ZERO

    initial = dict(zip(system.symbols, system.initial, strict=True))
    size = substitute(magnitude([plain]), initial)[0]
    share = _AT_EQUILIBRIUM if any(node.op == "equilibrium" for node in walk([root])) else ACCUMULATED
    taken_as_zero = total(apply("abs", weight) for weight in weights) * (NOISE * (solver.atol or 0.0))
    return size * share + taken_as_zero


def _without_reductions(root: Node, time: Time | None) -> Node | None:
    """The root as it would be if every series in it were constant; None if it holds a time."""
    if any(node.op in ("peak_time", "first_time", "cumulative") for node in walk([root])):
        return None

    def rule(node: Node, args: list[Node]) -> Node:
        if not is_reduction(node):
            return apply(node.op, *args) if args else node
        return args[0] * number(time.span) if time and node.op == "integral" else args[0]

    return fold([root], rule)[root]
