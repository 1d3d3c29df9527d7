"""The steady state of a linear system, as formulas."""

from functools import lru_cache
from typing import NamedTuple

from gsa.model.calculus import Sparse, jacobian, solve
from gsa.model.connectivity import strong_components
from gsa.model.equations import System
from gsa.model.graph import COMPARISONS, ZERO, Node, names_in, simplified, substitute, walk

# A pivot this far below its diagonal entry is 0 but for rounding. It belongs to a closed population.
ZERO_PIVOT = 1e-12
LARGEST_BLOCK = 8  # states that feed each other; the formulas for more take longer to derive than to solve as numbers


class LinearForm(NamedTuple):
    """y' = sources + slopes y."""

    slopes: Sparse
    sources: list[Node]


class LinearSolution(NamedTuple):
    """Where the pivots are positive and no coupling is negative, the system settles to `states` from any start."""

    states: dict[Node, Node]  # each may use those before it
    pivots: list[Node]
    couplings: list[Node]


def blocks(matrix: Sparse) -> list[list[int]]:
    """The sets of rows that depend on each other, each after those that it depends on."""
    graph = {str(i): [str(j) for j in row] for i, row in enumerate(matrix)}
    return [sorted(map(int, block)) for block in strong_components(graph)]


@lru_cache(maxsize=1024)
def linear_form(system: System) -> LinearForm | None:
    slopes = jacobian(system.rates, system.symbols)
    in_slopes = names_in(entry for row in slopes for entry in row.values())
    in_conditions = names_in(node for node in walk(system.rates) if node.op in (*COMPARISONS, "mod"))
    if system.rate.keys() & {*in_slopes, *in_conditions}:
        return None
    return LinearForm(slopes, substitute(system.rates, dict.fromkeys(system.symbols, ZERO), simplified))


@lru_cache(maxsize=1024)
def linear_solution(system: System) -> LinearSolution | None:
    """The steady state, if each group of states is linear once those that it depends on are known, and is small."""
    found = LinearSolution({}, [], [])
    for group in system.groups():
        if len(group.states) > LARGEST_BLOCK or (form := linear_form(group)) is None:
            return None
        losses = [{j: -entry for j, entry in row.items()} for row in form.slopes]
        solution, pivots = solve(losses, [{0: source} for source in form.sources])
        found.states.update(zip(group.symbols, (row[0] for row in solution), strict=True))
        for i, pivot in enumerate(pivots):
            diagonal = losses[i].get(i, ZERO)
            found.pivots.append(pivot if pivot is diagonal else pivot - diagonal * ZERO_PIVOT)
            found.couplings.extend(entry for j, entry in form.slopes[i].items() if j != i)
    return found
