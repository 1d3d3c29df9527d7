"""Why the solver failed on a run, found afterwards by solving it again, so that sound studies pay nothing."""

from collections.abc import Callable, Iterator

import numpy as np

from gsa.engine.evaluator import Evaluator, Solved
from gsa.engine.status import FAILURE, IN_SOLVER, REMEDIES, Status
from gsa.model.calculus import derivative, is_fractional_power
from gsa.model.equations import Equations
from gsa.model.graph import COMPARISONS, ONE, TIME, Node, dependence, substitute, symbol, walk
from gsa.model.numeric import Values, evaluate_rows
from gsa.model.typesetting import TEXT, typeset

# What stopped the solver lies just ahead of it. These are the distances tried, as shares of the horizon.
_AHEAD = np.array([0.0, *np.logspace(-16, -6, 11)])
_LONGEST_QUOTE = 100


def quoted(node: Node, model: Equations) -> str:
    """An expression as its author would know it, with the names of the definitions in it."""
    names = {value: symbol(name) for name, value in model.definitions.items() if value.args and value is not node}
    text = typeset(substitute([node], names)[0], TEXT)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "..."


def advice(model: Equations, evaluator: Evaluator, values: Values, output: int, failure: int) -> str:
    """What to say of one run in which `output` failed: the place and the remedy, as far as they can be found."""
    remedy = REMEDIES.get(failure, "")  # type: ignore[call-overload]
    for solved in evaluator.integrations(values, 1, output) if failure in IN_SOLVER else ():
        if solved.solution.status[0] & FAILURE == failure:
            assert evaluator.time
            stop = _Stop(model, solved, evaluator.time.span)
            if failure == Status.CHATTERING:
                return f"{stop.chattering()} {remedy}"
            return stop.undefined() or (stop.blow_up() if failure == Status.STEP_TOO_SMALL else remedy)
    return remedy


class _Stop:
    """The last point that the solver reached, and points a little way along its tangent."""

    def __init__(self, model: Equations, solved: Solved, span: float) -> None:
        self.model, self.system = model, solved.integrator.system
        self.t, self.y = float(solved.solution.reached[0]), solved.solution.final
        self.places = {f"the equation of {state}": rate for state, rate in self.system.rate.items()}
        self.roots = [*self.system.rates, *solved.integrator.integrands, *solved.integrator.peaks]

        here = {**solved.values, **dict(zip(self.system.states, self.y, strict=True)), "t": self.t}
        self.slope = evaluate_rows(self.system.rates, here, 1)
        ahead = self.y + np.nan_to_num(self.slope, posinf=0.0, neginf=0.0) * _AHEAD * span
        path = here | dict(zip(self.system.states, ahead, strict=True)) | {"t": self.t + _AHEAD * span}
        self.along: Callable[[list[Node]], np.ndarray] = lambda nodes: evaluate_rows(nodes, path, len(_AHEAD))

    def chattering(self) -> str:
        """Names the condition that is due to flip soonest."""
        moves = dependence(self.roots, self.system.states)
        conditions = [node for node in walk(self.roots) if node.op in COMPARISONS and moves[node]]
        if not conditions:
            return f"It does so by t = {self.t:.4g}."
        margins = [node.args[0] - node.args[1] for node in conditions]
        slopes = derivative(margins, {TIME: ONE, **dict(zip(self.system.symbols, self.system.rates, strict=True))})
        with np.errstate(all="ignore"):
            waits = np.nan_to_num(np.abs(self.along(margins) / self.along(slopes))[:, 0], nan=np.inf)
        condition = conditions[waits.argmin()]

        low, high = (quoted(side, self.model) for side in condition.args)
        equal = "=" * (condition.op == "le")
        text = f"{low} <{equal} {high}" if moves[condition.args[0]] else f"{high} >{equal} {low}"
        return f"It is {text}, by t = {self.t:.4g}: each side of it drives the solution back to the other."

    def undefined(self) -> str:
        """Names the innermost expression that has no value, if there is one."""
        nodes = walk(self.roots)
        table = self.along(nodes)
        for column in table.T:
            value = dict(zip(nodes, column, strict=True))
            if (root := next((root for root in self.roots if not np.isfinite(value[root])), None)) is not None:
                *_, culprit = _undefined_parts(root, value)
                place = next((name for name, rate in self.places.items() if rate is root), "the output")
                return f"In {place}, {quoted(culprit, self.model)} has no value at t = {self.t:.4g}. " + self._remedy(
                    culprit, value
                )
        return ""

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
            i = np.nan_to_num(np.abs(self.slope / self.y)[:, 0], posinf=0.0).argmax()
        state = self.system.states[i]
        return f"At t = {self.t:.4g}, {state} is {self.y[i, 0]:.3g} and changing ever faster. Check its equation."


def _undefined_parts(node: Node, value: dict[Node, float]) -> Iterator[Node]:
    """The node, then the part that makes it undefined, and so on inwards. A branch not taken is passed over."""
    parts = [node]
    while parts:
        yield (node := parts[0])
        used = (node.args[0], node.args[1 if value[node.args[0]] else 2]) if node.op == "if" else node.args
        parts = [arg for arg in used if not np.isfinite(value[arg])]
