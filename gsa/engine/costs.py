"""Which method a system is solved by, from a count of the operations in a step. No sample has a say in it."""

from collections.abc import Collection, Sequence

from gsa.engine.elementary import FUNCTIONS
from gsa.engine.recurrences import Recurrences
from gsa.model.graph import Node, dependence

_FUNCTION, _DIVISION = 30, 4  # in additions
_OF_ANY_STEP, _EXPLICIT_STATE = 60, 40  # the step control, and the stages of one state

# Taylor's method takes fewer steps than Dormand-Prince by about this factor at _USUAL_RTOL. It is 2.3 where stability
# limits both. Where accuracy does it is 3 to 5, and Taylor's error is then the smaller by far.
_STEP_RATIO, _USUAL_RTOL = 3.4, 1e-6
_STEP_RATIO_EXPONENT = 1 / 5 - 1 / 12  # the steps of a method of order p go as the p-th root of the tolerance

_LOW_ORDER, _HIGH_ORDER, _TIGHT_RTOL = 12, 16, 1e-8


def taylor_order(rtol: float, is_watched: bool) -> int:
    """Above the low order, a small wave could rise and fall within one step, unseen by a peak or a trigger."""
    return _HIGH_ORDER if rtol < _TIGHT_RTOL and not is_watched else _LOW_ORDER


def _operations(roots: Sequence[Node], moving: Collection[str]) -> float:
    def cost(node: Node) -> float:
        if node.op in FUNCTIONS and not (node.op == "pow" and node.args[1].value.is_integer()):
            return _FUNCTION
        return _DIVISION if node.op in ("div", "sqrt") and moves[node.args[-1]] else len(node.args) / 2

    moves = dependence(roots, moving)
    return sum(cost(node) for node in moves if moves[node])


class Costs:
    def __init__(self, rates: Sequence[Node], moving: Collection[str]) -> None:
        self.moving = moving
        self.states = len(rates)
        self.of_rates = _operations(rates, moving)
        self.explicit = 6 * self.of_rates + _EXPLICIT_STATE * self.states + _OF_ANY_STEP

    def least_rtol_without_taylor(self, series: Recurrences) -> float:
        order = _LOW_ORDER
        names = [*self.moving, *(node.name for node in series.inputs)]
        of_one_order = _operations(series.next_order, names) + series.rows + 2 * self.states
        taylor = 2 * self.of_rates + order * of_one_order + len(series.products) * order * (order - 1) + _OF_ANY_STEP
        return _USUAL_RTOL * (_STEP_RATIO * self.explicit / taylor) ** (1 / _STEP_RATIO_EXPONENT)

    def implicit_step(self, to_factorise: int, to_solve: int) -> float:
        """In explicit steps, from the multiplications of its linear algebra."""
        return 2 + (2 * to_factorise + 16 * to_solve) / self.explicit
