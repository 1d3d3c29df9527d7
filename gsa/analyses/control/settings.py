"""The [control] table."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from gsa.engine.settings import Time
from gsa.files.document import Document, Table
from gsa.model.equations import Equations
from gsa.model.graph import ZERO, Node, names_in
from gsa.model.scope import read_constant
from gsa.study.ranges import not_a_parameter
from gsa.study.scenarios import subsets

MOST_STRATEGIES = 64


class ControlTable(Table):
    bounds: dict[str, list[Any]] = Field(min_length=1)
    cost: Any
    strategies: Literal["all"] | None = None


@dataclass(frozen=True)
class Problem:
    """Minimise the integral of `cost`, with each control between its bounds."""

    bounds: dict[str, tuple[float, float]]
    cost: Node
    strategies: dict[str, tuple[str, ...]]  # the controls that are on in each


def read_problem(document: Document, entries: dict[str, Any], model: Equations, time: Time | None) -> Problem | None:
    table = document.validate(ControlTable, entries, ("control",))
    if table is None:
        return None
    if time is None or not model.system.states:
        document.report(("control",), "[control] needs a model with [equations], and a [time]", "Add what is missing.")
    if model.events:
        remedy = "Write each event's effect as a term that a condition on t switches on, or compare [scenarios]."
        document.report(("control",), "[control] cannot follow a model through its events", remedy)

    bounds = _read_bounds(document, table, model)
    cost = model.scope().read(document, ("control", "cost"), table.cost)

    if not table.strategies:
        return Problem(bounds, cost, {"+".join(bounds): tuple(bounds)})
    if 2 ** len(bounds) > MOST_STRATEGIES:
        message = f"this makes more than the limit of {MOST_STRATEGIES} strategies"
        document.report(("control", "strategies"), message, "Use fewer controls, or remove this line.")
        return Problem(bounds, ZERO, {})
    return Problem(bounds, cost, subsets(bounds))


def _read_bounds(document: Document, table: ControlTable, model: Equations) -> dict[str, tuple[float, float]]:
    bounds = {}
    for name, pair in table.bounds.items():
        key = ("control", "bounds", name)
        ends = [read_constant(document, key, end) for end in pair]
        if name not in model.parameters:
            document.report(key, *not_a_parameter(model, name))
        elif len(ends) != 2 or ends[0] >= ends[1]:
            document.report(key, "these are not bounds", "Write [low, high], such as [0, 1].")
        elif name in names_in(model.system.initial):
            document.report(key, f"'{name}' sets an initial value, so it cannot be a control", "Use two parameters.")
        else:
            bounds[name] = (ends[0], ends[1])
    return bounds
