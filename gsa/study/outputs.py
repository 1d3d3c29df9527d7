"""The [outputs] table."""

from collections.abc import Iterator, Mapping
from typing import Any

from gsa.engine.autonomy import may_settle
from gsa.engine.outputs import Output, numbers_in
from gsa.engine.settings import Time
from gsa.engine.totals import is_cumulative
from gsa.files.document import Document
from gsa.model.equations import Equations
from gsa.model.graph import COMPARISONS, THRESHOLDS, ZERO, Node, is_reduction, names_in, substitute, symbol, walk
from gsa.model.groups import array_name
from gsa.model.keys import free_instances
from gsa.model.next_generation import TIME_DEPENDENT
from gsa.model.shorthand import missed_equalities
from gsa.study.extension import Supplier
from gsa.study.thresholds import threshold_faults, with_thresholds

_Faults = Iterator[tuple[str, str]]  # messages, each with its remedy

_NEEDS_TIME = "Add a [time] table, with end = ..."


def default_outputs(model: Equations, time: Time | None, in_time: Mapping[str, Supplier]) -> dict[str, str]:
    """R0 if the model has one, and each state's series. An algebraic model gives its definitions."""
    if not model.system.states:
        in_text = {array_name(key) for table in ("definitions", "series") for key in model.text.get(table, ())}
        in_time_too = (name for name, node in model.definitions.items() if time or "t" not in names_in([node]))
        names = [name for name in in_time_too if array_name(name) in in_text]
        return _entries([*names, *(name.name for name in model.set_parameters if time)], model)

    names = []
    if model.has_r0 and not in_time:
        names += [name for name, (kind, _) in model.numbers.items() if kind == "R0"]
    if time:
        names.extend(model.system.states)
    return _entries(names, model)


def _entries(names: list[str], model: Equations) -> dict[str, str]:
    """Of outputs that are these names themselves, with one for all the elements of an array."""
    letters = [letter + "_" * count for count in range(3) for letter in "ijklmnpq"]
    free = [letter for letter in letters if letter not in set(model.names)]
    entries = {}
    for name in dict.fromkeys(map(array_name, names)):
        if shape := model.groups.arrays.get(name):
            loops = (f"{letter} in {over.name}" for letter, over in zip(free, shape.dimensions, strict=False))
            entries[f"{name}[{', '.join(loops)}]"] = f"{name}[{', '.join(free[: len(shape.dimensions)])}]"
        else:
            entries[name] = name
    return entries


def read_outputs(
    document: Document, entries: dict[str, Any], model: Equations, time: Time | None, in_time: Mapping[str, Supplier]
) -> list[Output]:
    """For a Python model, any unknown name is taken for a key that its function returns."""
    scope = model.scope(reductions=True, with_r0=True)
    found, shapes = free_instances(
        model.groups, entries, scope.declared, lambda key, *fault: document.report(("outputs", key), *fault)
    )
    written = scope.read_table(lambda _: document, ("outputs",), entries, found)
    nodes = as_computed(scope.all_defined(written.values()), model)
    over_time = {name for name, (kind, _) in model.numbers.items() if kind == "Rt" and time}

    places = {
        element: (shape.name, tuple(over.name for over in shape.dimensions), tuple(i.label for i in shape.indices(at)))
        for shape in shapes.values()
        for element, at in zip(shape.elements, shape.positions(), strict=True)
    }
    time_varying = {"t", *model.course.states, *in_time}
    outputs = []
    for (name, instance), node in zip(found.items(), nodes, strict=True):
        is_series = _varies(node, time_varying) or _varies(written[name], over_time)
        output = Output(name, node, is_series, *places.get(name, ()))
        faults = [*threshold_faults(written[name], model)] or _faults(output, model, time, in_time, time_varying)
        for message, remedy in faults:
            document.report(("outputs", instance.key), message, remedy)
        outputs.append(output)
    return outputs


def as_computed(roots: list[Node], model: Equations) -> list[Node]:
    """Expressions of the model's names, as the engine takes them."""
    return with_thresholds(substitute(_with_numbers(roots, model), model.set_parameters), model)


def varies_in_time(node: Node, model: Equations) -> bool:
    returned = model.function.returns if model.function else ()
    return _varies(node, {"t", *model.course.states, *(name for name, is_series in returned if is_series)})


def faults_of(output: Output, model: Equations, time: Time) -> _Faults:
    """Of an expression that an analysis computes."""
    return _faults(output, model, time, {}, {"t", *model.course.states})


def _with_numbers(roots: list[Node], model: Equations) -> list[Node]:
    """Rt is written out in terms of the states. The others get names under which the engine computes them."""
    replacements = {}
    for name in model.numbers.keys() & names_in(roots):
        kind, infection = model.numbers[name]
        replacements[symbol(name)] = symbol(f"#{name}")
        if kind == "Rt":
            from gsa.model.effective import effective_number

            replacements[symbol(name)] = effective_number(model.system, infection)
    return substitute(roots, replacements)


def _varies(node: Node, time_varying: set[str]) -> bool:
    return not time_varying.isdisjoint(names_in([node], is_reduction))


def _changes_in_jumps(node: Node) -> bool:
    return node.op in COMPARISONS or is_reduction(node)


def _faults(
    output: Output, model: Equations, time: Time | None, in_time: Mapping[str, Supplier], time_varying: set[str]
) -> _Faults:
    if not output.name.strip():
        yield "an output has no name", "Name it."

    if numbers_in([output.node], model.infection):
        if not model.has_r0:
            yield TIME_DEPENDENT
        elif in_time:
            supplier = next(iter(in_time.values()))
            remedy = f"Ask for it in a study with no [{supplier.key}]."
            yield f"{supplier.noun}s vary in time, so there is no R0", remedy

    if output.series and time is None:
        yield "this varies in time, and the study has no [time]", _NEEDS_TIME

    for _, window, _ in (node.args for node in walk([output.node]) if is_cumulative(node)):
        if _varies(window, time_varying) or window.value <= 0:
            yield "the window of cumulative() must be a length of time", "Give a number above 0, or a parameter."

    for reduction in filter(is_reduction, walk([output.node])):
        if reduction.op in THRESHOLDS:
            continue
        if reduction.op == "equilibrium":
            yield from _equilibrium_faults(reduction, model, time_varying)
        elif time is None:
            yield f"{reduction.op}() needs a horizon, and the study has no [time]", _NEEDS_TIME
        elif reduction.op == "first_time":
            yield from _first_time_faults(reduction, model, time_varying)
        elif reduction.op == "at":
            yield from _at_faults(reduction, time, time_varying)


def _equilibrium_faults(node: Node, model: Equations, time_varying: set[str]) -> _Faults:
    if model.function:
        yield "a Python model has no equilibrium()", "Return the steady state from the function."
        return

    system = model.course.behind(node.args)
    forcing = time_varying - model.course.rate.keys() - {"t"}  # the parameters that an analysis varies in time
    is_forced = not forcing.isdisjoint([*names_in(system.rates), *names_in(node.args, is_reduction)])
    if is_forced or not may_settle(system, node.args):
        yield "this keeps changing with t, so it has no equilibrium", "Use final() or mean()."
        return
    used = set(walk([*system.roots, *node.args]))
    for name in (
        name for name, series in model.series.items() if series.is_bounded and series.node.args and series.node in used
    ):
        yield f"the series '{name}' ends, and an equilibrium lies beyond its end", 'Give it outside = "hold".'


def _first_time_faults(node: Node, model: Equations, time_varying: set[str]) -> _Faults:
    condition, *otherwise = node.args
    if not time_varying.isdisjoint(names_in([condition], _changes_in_jumps)):
        yield "first_time() needs a condition", "Compare with a threshold, as in first_time(I > 500)."
    elif otherwise and _varies(otherwise[0], time_varying):
        yield "the second argument of first_time() may not vary in time", "Give a number or a parameter."
    elif not model.function:  # whose series may well be counts
        still = {name for name, rate in model.course.rate.items() if rate is ZERO}
        yield from missed_equalities(condition, time_varying - still)


def _at_faults(node: Node, time: Time, time_varying: set[str]) -> _Faults:
    when = node.args[1]
    if _varies(when, time_varying):
        yield "the time in at() may not itself vary in time", "Give a number or a parameter."
    elif when.value < time.start or when.value > time.end:  # the value is NaN unless the time is a number
        message = f"at() asks for time {when.value:g}, outside [time] ({time.start:g} to {time.end:g})"
        yield message, "Change the time, or extend [time]."
