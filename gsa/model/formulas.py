"""Short closed forms of R0 and of the disease-free state, for display. No result depends on them."""

import math

from gsa.model.factoring import length, tidied
from gsa.model.graph import ZERO, Node, names_in, substitute, symbol, total
from gsa.model.linear import linear_solution
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import Values, evaluate

_LONGEST = 250  # operations, written out
_SHORT = 25  # operations in a formula that is written in place of its name
_HOLDS = 1e-11  # a formula that gives a value to this share is no coincidence


def closed_forms(model: NextGeneration, point: Values, value: float) -> list[tuple[str, Node]]:
    """R0, then the disease-free states that it still names. Empty where there is no short formula.

    `point` has parameters in general position and their disease-free state, and `value` is R0 there. They tell
    which formulas hold: that of a state fails in a closed population, and the trace needs K to have rank one.
    """

    def gives(node: Node, expected: float) -> bool:
        return math.isclose(evaluate([node], point)[0], expected, rel_tol=_HOLDS)

    if model.is_large:
        return []
    trace = total(row[i] for i, row in enumerate(model.k))
    radius = trace if value > 0 and gives(trace, value) else model.radius
    if radius is None:
        return []
    known = {symbol(state): node for state, node in model.infection.disease_free}
    known |= {symbol(state): ZERO for state in model.infection.absent if state in point}
    if solution := linear_solution(model.unknown):
        known |= solution.states
    known = {state: node for state, node in known.items() if gives(node, point[state.name])}
    inlined: dict[Node, Node] = {state: node for state, node in known.items() if node is ZERO}
    forms: dict[Node, Node] = {}
    for state, node in known.items():
        if (form := _tidied(substitute([node], inlined)[0])) is None:
            return []
        (inlined if length(form) <= _SHORT else forms)[state] = form
    r0 = _tidied(substitute([radius], inlined)[0])
    if r0 is None:
        return []
    shown = [("R0", r0)]
    for _, node in shown:
        fresh = [name for name in names_in([node]) if symbol(name) in forms]
        shown += [(name, forms.pop(symbol(name))) for name in fresh]
    return shown


def _tidied(node: Node) -> Node | None:
    return tidied(node) if length(node) <= _LONGEST else None
