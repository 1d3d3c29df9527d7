"""critical(), elimination() and bistable in [outputs]."""

from collections.abc import Iterable, Iterator

from gsa.engine.outputs import R0
from gsa.model.equations import Equations
from gsa.model.graph import THRESHOLDS, Node, apply, is_reduction, names_in, substitute, symbol, walk

_BISTABLE = symbol("bistable")


def with_thresholds(roots: list[Node], model: Equations) -> list[Node]:
    """Each threshold gets R0 as its first argument, so that all that is checked and said of R0 applies to it."""
    if not model.infection:
        return roots
    at_start = {state: parameter for parameter, state in model.set_parameters.items()}
    replacements = {}
    for node in walk(roots):
        if node.op in THRESHOLDS or _is_bistable(node, model):
            replacements[node] = apply(node.name or node.op, R0, *substitute(node.args, at_start))
    return substitute(roots, replacements) if replacements else roots


def threshold_faults(written: Node, model: Equations) -> Iterator[tuple[str, str]]:
    """Messages, each with its remedy, for an output whose definitions are still named."""
    infected = model.infection.infected if model.infection else ()
    for node in walk([written]):
        if node.op in THRESHOLDS and not model.infection:
            yield f"{node.op}() needs R0, and the model has no [r0] table", "Add one, with infected = [...]."
            continue
        if node.op in THRESHOLDS:
            yield from _argument_faults(node, model)
        if node.op == "elimination" or _is_bistable(node, model):
            yield from steady_state_faults(node.name or "elimination()", model, infected)


def steady_state_faults(what: str, model: Equations, states: Iterable[str]) -> Iterator[tuple[str, str]]:
    """`what` needs these states to be steady, and all that bears on them."""
    system = model.course.behind(map(symbol, states))
    if system.events:
        message = f"{what} follows steady states, but the event '{system.events[0].name}' moves the model off them"
        yield message, "Ask for it in a version of the model with no events, or with a constant rate in their place."
    elif system.uses_time:
        message = f"{what} follows steady states, but the model depends on t, so it has none"
        yield message, "Ask for it in a version of the model with constant rates."


def _is_bistable(node: Node, model: Equations) -> bool:
    return node is _BISTABLE and model.infection is not None and node.name not in model.names


def _argument_faults(node: Node, model: Equations) -> Iterator[tuple[str, str]]:
    parameter, *bounds = node.args
    low, high = model.scope().all_defined(bounds)
    if parameter.name not in model.parameters:
        remedy = f"Write {node.op}(parameter, low, high), with a name from the model's [parameters]."
        yield f"the first argument of {node.op}() must be a parameter", remedy
    elif any(map(is_reduction, walk([low, high]))) or not model.parameters.keys() >= set(names_in([low, high])):
        yield f"the bounds of {node.op}() may depend on parameters only", "Give numbers, or expressions of parameters."
    elif low.value >= high.value:  # the values are NaN unless the bounds are numbers
        yield f"the bounds of {node.op}() are not in order", "Give the lower one first."
    elif parameter.name not in _behind_r0(model):
        yield f"R0 does not depend on '{parameter.name}'", "Name a parameter that is in the equations."


def _behind_r0(model: Equations) -> list[str]:
    stated = [node for _, node in model.infection.disease_free] if model.infection else []
    return names_in([*model.course.roots, *model.course.initial, *stated])
