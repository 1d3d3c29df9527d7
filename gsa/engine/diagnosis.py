"""Why the solver failed on a run, found afterwards by solving it again, so that other runs pay nothing."""

from typing import TYPE_CHECKING

import numpy as np

from gsa.engine.evaluator import Evaluator
from gsa.engine.status import FAILURE, IN_EVENTS, IN_SOLVER, REMEDIES, Status
from gsa.model.calculus import derivative, is_fractional_power
from gsa.model.equations import Equations
from gsa.model.graph import COMPARISONS, ONE, TIME, Array, Node, dependence, substitute, symbol, walk
from gsa.model.numeric import Values, evaluate_rows
from gsa.model.typesetting import TEXT, typeset

if TYPE_CHECKING:
    from gsa.engine.trajectory import Trajectory

# What stopped the solver lies just ahead of it. These are the distances tried, as shares of the horizon.
_AHEAD = np.array([0.0, *np.logspace(-16, -6, 11)])
_LONGEST_QUOTE = 100


def with_definitions(node: Node, model: Equations) -> Node:
    """An expression as its author would know it, with the names of the definitions in it."""
    defined = dict(
        zip(model.definitions, substitute(list(model.definitions.values()), model.set_parameters), strict=True)
    )
    names = {value: symbol(name) for values in (defined, model.definitions) for name, value in values.items()}
    names = {
        value: name for value, name in names.items() if value.args and (value is not node or name.name in model.series)
    }
    return substitute([node], names)[0]


def quoted(node: Node, model: Equations) -> str:
    text = typeset(with_definitions(node, model), TEXT)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def advice(model: Equations, evaluator: Evaluator, values: Values, output: int, failure: int) -> str:
    """What to say of one run in which `output` failed: the place and the remedy, as far as they can be found."""
    remedy = REMEDIES.get(failure, "")  # type: ignore[call-overload]
    if failure not in IN_SOLVER:
        return remedy

    for trajectory in evaluator.integrations(values, 1, output):
        if trajectory.solution.status[0] & FAILURE == failure:
            solution = trajectory.solution
            if failure in IN_EVENTS and solution.events:
                event = trajectory.system.events[int(solution.events.last[0])]
                return f"It is '{event.name}', by t = {solution.reached[0]:.4g}. {remedy}"
            stop = _Stop(model, trajectory)
            if failure == Status.CHATTERING:
                return f"{stop.chattering()} {remedy}"
            return stop.undefined() or (stop.blow_up() if failure == Status.STEP_TOO_SMALL else remedy)
    return remedy


class _Stop:
    """The last point that the solver reached, and points a little way along its tangent."""

    def __init__(self, model: Equations, trajectory: "Trajectory") -> None:
        self.model = model
        self.system = trajectory.system
        self.roots = [*self.system.rates, *trajectory.integrator.integrands, *trajectory.integrator.peaks]
        self.t = float(trajectory.solution.reached[0])
        self.y = trajectory.solution.final
        self.slope = evaluate_rows(self.system.rates, self._point(trajectory.values, self.t, self.y), 1)

        span = trajectory.time.span
        finite_slope = np.nan_to_num(self.slope, posinf=0.0, neginf=0.0)
        self.tangent = self._point(trajectory.values, self.t + _AHEAD * span, self.y + finite_slope * _AHEAD * span)

    def _point(self, values: Values, t: Array | float, y: Array) -> Values:
        return {**values, **dict(zip(self.system.states, y, strict=True)), "t": t}

    def _along_tangent(self, nodes: list[Node]) -> Array:
        """Shape (nodes, distances)."""
        return evaluate_rows(nodes, self.tangent, len(_AHEAD))

    def chattering(self) -> str:
        """Names the condition that is due to flip soonest."""
        uses_states = dependence(self.roots, self.system.states)
        conditions = [node for node in walk(self.roots) if node.op in COMPARISONS and uses_states[node]]
        if not conditions:
            return f"It does so by t = {self.t:.4g}."

        margins = [node.args[0] - node.args[1] for node in conditions]
        slopes = derivative(margins, {TIME: ONE, **dict(zip(self.system.symbols, self.system.rates, strict=True))})
        with np.errstate(all="ignore"):
            waits = np.abs(self._along_tangent(margins) / self._along_tangent(slopes))[:, 0]
        condition = conditions[np.nan_to_num(waits, nan=np.inf).argmin()]

        low, high = (quoted(side, self.model) for side in condition.args)
        equal = "=" if condition.op == "le" else ""
        text = f"{low} <{equal} {high}" if uses_states[condition.args[0]] else f"{high} >{equal} {low}"
        return f"It is {text}, by t = {self.t:.4g}: each side of it drives the solution back to the other."

    def undefined(self) -> str:
        """Names the innermost expression that has no value, if there is one."""
        nodes = [node for node in walk(self.roots) if node.op != "data"]
        for column in self._along_tangent(nodes).T:
            value = dict(zip(nodes, column, strict=True))
            for root in self.roots:
                if not np.isfinite(value[root]):
                    culprit = _innermost_undefined(root, value)
                    fault = f"In {self._place(root)}, {quoted(culprit, self.model)} has no value at t = {self.t:.4g}."
                    return f"{fault} {self._remedy(culprit, value)}"
        return ""

    def _place(self, root: Node) -> str:
        for state, rate in self.system.rate.items():
            if rate is root:
                return f"the equation of {state}"
        return "the output"

    def _remedy(self, culprit: Node, value: dict[Node, float]) -> str:
        if culprit.op == "div" and value[culprit.args[1]] == 0:
            divisor = quoted(culprit.args[1], self.model)
            return f"{divisor} is 0 there. Say what holds then, as in if({divisor} > 0, ..., 0)."
        if is_fractional_power(culprit) and value[culprit.args[0]] < 0:
            base = quoted(culprit.args[0], self.model)
            return f"{base} falls below 0 there. If it should count as 0, write max({base}, 0) in its place."
        if culprit.op in ("log", "log10"):
            return f"Keep {quoted(culprit.args[0], self.model)} above 0."
        return "Check that expression and the initial values."

    def blow_up(self) -> str:
        """Names the state that changes fastest for its size."""
        if not self.system.states:
            return ""
        with np.errstate(all="ignore"):
            relative_rates = np.abs(self.slope / self.y)[:, 0]
        i = np.nan_to_num(relative_rates, posinf=0.0).argmax()
        state = self.system.states[i]
        return f"At t = {self.t:.4g}, {state} is {self.y[i, 0]:.3g} and changing ever faster. Check its equation."


def _innermost_undefined(node: Node, value: dict[Node, float]) -> Node:
    """The part that makes `node` undefined. A branch not taken is passed over."""
    while True:
        used = node.args
        if node.op == "if":
            condition, then, otherwise = node.args
            used = (condition, then if value[condition] else otherwise)
        undefined = [arg for arg in used if not np.isfinite(value.get(arg, 0.0))]
        if not undefined:
            return node
        node = undefined[0]
