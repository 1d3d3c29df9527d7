"""Conditions and ratios of states that have sunk below their absolute tolerance.

An error of atol is harmless in a sum or a product. But it decides J > I, J/(I + J) or log(I) once all that is
compared, or divided by, is as small as atol.
"""

from functools import lru_cache

import numpy as np

from gsa.engine.solver.workspace import Batch
from gsa.model.calculus import magnitude
from gsa.model.equations import System
from gsa.model.graph import COMPARISONS, ZERO, Array, Node, dependence, names_in, walk
from gsa.model.numeric import Values, evaluate_rows, take_rows


@lru_cache(maxsize=256)
def magnifiers(system: System, outputs: tuple[Node, ...]) -> dict[Node, Node]:
    """The operations that magnify the error of small states, each with the size of its critical quantity."""
    critical = {node: _margin(node) for node in walk([*system.roots, *outputs]) if _is_threshold(node)}
    for node in walk(outputs):
        if node.op == "div":
            critical[node] = node.args[1]
        elif node.op in ("log", "log10") or (node.op == "pow" and node.args[1].value < 0):
            critical[node] = node.args[0]

    uses_states = dependence(critical.values(), system.states)
    return {node: magnitude([quantity])[0] for node, quantity in critical.items() if uses_states[quantity]}


def _is_threshold(node: Node) -> bool:
    """Whether it is a comparison, other than a guard such as S > 0, for which a state within its noise is 0."""
    if node.op not in COMPARISONS:
        return False
    is_guard = ZERO in node.args and any(side.name for side in node.args)
    return not is_guard


def _margin(comparison: Node) -> Node:
    return comparison.args[0] - comparison.args[1]


class Resolution:
    """Tells which samples of a batch have a critical size that the states' errors could double."""

    def __init__(self, system: System, magnifiers: dict[Node, Node], values: Values) -> None:
        self.system = system
        self.operations = list(magnifiers)
        self.sizes = list(magnifiers.values())
        self.values = values

    @property
    def states(self) -> Array:
        """The indices of the states on which the operations depend, directly or through others."""
        behind = self.system.behind(self.operations).states
        return np.array([self.system.states.index(state) for state in behind], np.intp)

    def unresolved(self, batch: Batch, error: Array | float) -> Array:
        """Those of `batch.rows` that `error`, shape (states, samples) or one number, leaves in doubt."""
        errors = np.broadcast_to(error, batch.atol.shape)
        exact = take_rows(self.values, batch.rows)
        perturbed = dict(exact)
        for name in self.system.rate.keys() & names_in(self.sizes):
            at = self.system.states.index(name), batch.rows
            exact[name] = _least_size(batch.lowest[at], batch.highest[at], batch.final[at])
            is_always_zero = (batch.lowest[at] == 0) & (batch.highest[at] == 0)
            perturbed[name] = exact[name] + np.where(is_always_zero, 0.0, errors[at])

        size = evaluate_rows(self.sizes, exact, len(batch.rows))
        perturbed_size = evaluate_rows(self.sizes, perturbed, len(batch.rows))
        return batch.rows[(perturbed_size > 2 * size).any(axis=0)]


def _least_size(lowest: Array, highest: Array, final: Array) -> Array:
    """How near to 0 a state is known to have come. An extreme of exactly 0 is its start, which has no error."""
    least = np.abs(final)
    for extreme in (lowest, highest):
        least = np.where(extreme == 0, least, np.minimum(least, np.abs(extreme)))
    return least
