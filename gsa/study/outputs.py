"""The [outputs] table."""

from collections.abc import Mapping
from typing import Any

from gsa.engine.equilibrium import may_settle
from gsa.engine.outputs import R0, Output
from gsa.engine.settings import Time
from gsa.files.document import Document, Key
from gsa.model.equations import Equations
from gsa.model.graph import COMPARISONS, Node, is_reduction, names_in, substitute, symbol, walk
from gsa.model.next_generation import TIME_DEPENDENT
from gsa.model.reader import read_expression
from gsa.study.extension import Supplier

_NEEDS_TIME = "Add a [time] table, with end = ..."


def default_outputs(model: Equations, time: Time | None, in_time: Mapping[str, Supplier]) -> dict[str, str]:
    """R0 if the model has one, and each state's series. An algebraic model gives its definitions."""
    if not model.system.states:
        definitions = model.text.get("definitions", {})
        return {name: name for name in definitions if time or "t" not in names_in([model.definitions[name]])}
    has_r0 = model.infection and not model.system.uses_time and not in_time
    return {name: name for name in [*(["R0"] if has_r0 else []), *(model.system.states if time else ())]}


def read_outputs(
    document: Document, entries: dict[str, Any], model: Equations, time: Time | None, in_time: Mapping[str, Supplier]
) -> list[Output]:
    """For a Python model, any unknown name is taken for a key that its function returns."""
    outputs, moving = [], {"t", *model.system.states, *in_time}
    for name, source in entries.items():
        key = ("outputs", name)
        parsed = read_expression(document, key, source, None if model.function else model.names, reductions=True)
        node = model.expand(parsed.node)
        if model.infection:
            node = substitute([node], {symbol("R0"): R0})[0]
        if not name.strip():
            document.report(key, "an output has no name", "Name it.")
        if R0.name in names_in([node]) and model.system.uses_time:
            document.report(key, *TIME_DEPENDENT)
        elif R0.name in names_in([node]) and in_time:
            by = next(iter(in_time.values()))
            remedy = f"Ask for it in a study with no [{by.key}]."
            document.report(key, f"{by.noun}s vary in time, so there is no R0", remedy)
        outputs.append(Output(name, node, _varies(node, moving)))
        if outputs[-1].series and time is None:
            document.report(key, "this varies in time, and the study has no [time]", _NEEDS_TIME)
        for reduction in filter(is_reduction, walk([node])):
            _check_reduction(document, key, reduction, model, time, moving)
    return outputs


def _varies(node: Node, moving: set[str]) -> bool:
    return not moving.isdisjoint(names_in([node], is_reduction))


def _changes_in_jumps(node: Node) -> bool:
    return node.op in COMPARISONS or is_reduction(node)


def _check_reduction(
    document: Document, key: Key, node: Node, model: Equations, time: Time | None, moving: set[str]
) -> None:
    if node.op == "equilibrium":
        system = model.system.behind(node.args)
        forcing = (moving - model.system.rate.keys()) & {*names_in(node.args, is_reduction)}
        driven = (moving - model.system.rate.keys() - {"t"}) & {*names_in(system.rates)}
        if model.function:
            document.report(key, "a Python model has no equilibrium()", "Return the steady state from the function.")
        elif driven or forcing - {"t"} or not may_settle(system, node.args):
            document.report(key, "this keeps changing with t, so it has no equilibrium", "Use final() or mean().")
    elif time is None:
        document.report(key, f"{node.op}() needs a horizon, and the study has no [time]", _NEEDS_TIME)
    elif node.op == "first_time" and not moving.isdisjoint(names_in(node.args[:1], _changes_in_jumps)):
        document.report(key, "first_time() needs a condition", "Compare with a threshold, as in first_time(I > 500).")
    elif node.op == "first_time" and any(_varies(otherwise, moving) for otherwise in node.args[1:]):
        document.report(
            key, "the second argument of first_time() may not vary in time", "Give a number or a parameter."
        )
    elif node.op == "at" and _varies(node.args[1], moving):
        document.report(key, "the time in at() may not itself vary in time", "Give a number or a parameter.")
    elif node.op == "at" and (node.args[1].value < time.start or node.args[1].value > time.end):
        message = f"at() asks for time {node.args[1].value:g}, outside [time] ({time.start:g} to {time.end:g})"
        document.report(key, message, "Change the time, or extend [time].")
