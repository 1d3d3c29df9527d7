"""The model file, read in stages and expanded into one scalar model."""

import gc
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from gsa.errors import listed
from gsa.files.document import Document, Key
from gsa.model.declarations import Declared, read_declarations
from gsa.model.equations import Equations, Series, System
from gsa.model.events import read_events
from gsa.model.function import read_function
from gsa.model.graph import TIME, ZERO, Node, names_in, number, substitute, symbol, walk
from gsa.model.infection import read_infection, require_parameters
from gsa.model.merging import Merged, merge
from gsa.model.parameters import read_parameters
from gsa.model.scope import Scope
from gsa.model.series import check_origin, read_series


@contextmanager
def _without_collection() -> Iterator[None]:
    """A graph has no cycles, and Python's searches for them would take a third of the time to build a large one."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def read_model(document: Document) -> Equations:
    """The model, as far as it is valid. Its faults are in `document.problems`."""
    problems_before = len(document.problems)
    merged = merge(document)
    check_origin(merged)
    declared = read_declarations(merged)
    parameters = read_parameters(merged, declared.groups)

    scope = Scope(declared.groups, dict.fromkeys([*merged.declared, "t", "pi"]))
    series, in_series = read_series(merged, scope)
    definitions = _definitions(merged, scope, declared, series)
    system = _system(merged, scope, declared)
    for key, node in in_series:
        require_parameters(merged, key, scope.defined(node), system)
    events = read_events(merged, scope, system, parameters)

    text = {key: value for key, value in merged.text.items() if value != {}}
    is_sound = len(document.problems) == problems_before
    model = Equations(
        name=document.name,
        text=text,
        parameters=parameters,
        definitions=definitions,
        system=system,
        infection=read_infection(merged, scope, system, events, is_sound) if text.get("r0") else None,
        function=read_function(merged.at(("function",)), text, parameters) if text.get("function") else None,
        groups=declared.groups,
        series={name: each._replace(node=definitions[name]) for name, each in series.items()},
        events=events,
        initial_in_time=system.initial if TIME in walk(system.initial) else (),
    )
    return starting_at(model, 0.0)


def starting_at(model: Equations, start: float) -> Equations:
    """In an initial value, t is the time of the start, and a series has its value then."""
    if model.infection and model.infection.period:
        model = replace(model, infection=model.infection.starting_at(start))
    if not model.initial_in_time:
        return model
    initial = substitute(model.initial_in_time, {TIME: number(start)})
    return replace(model, system=replace(model.system, initial=tuple(initial)))


def _definitions(merged: Merged, scope: Scope, declared: Declared, series: dict[str, Series]) -> dict[str, Node]:
    """Each in terms of parameters, states and t. From here on, `scope` substitutes them."""
    written = {} if "pi" in merged.declared else {"pi": number(math.pi)}
    written |= {name: each.node for name, each in series.items()}
    written |= scope.read_table(merged.at, ("definitions",), merged.text["definitions"], declared.definitions)

    def key_of(name: str) -> Key:
        return ("definitions", declared.definitions[name].key) if name in declared.definitions else ("series", name)

    definitions = _resolved(merged, written, "definitions", key_of)
    scope.replacements = {symbol(name): node for name, node in definitions.items()}
    return definitions


def _system(merged: Merged, scope: Scope, declared: Declared) -> System:
    rates = scope.read_table(merged.at, ("equations",), merged.text["equations"], declared.equations)
    starts = scope.read_table(merged.at, ("initial",), merged.text["initial"], declared.initial)
    written = dict(zip(rates, scope.all_defined(starts.get(state, ZERO) for state in rates), strict=True))

    def key_of(state: str) -> Key:
        return "initial", declared.initial[state].key

    initial = _resolved(merged, written, "initial values", key_of)
    return System(tuple(rates), tuple(scope.all_defined(rates.values())), tuple(initial[state] for state in rates))


def _resolved(merged: Merged, written: Mapping[str, Node], what: str, key_of: Callable[[str], Key]) -> dict[str, Node]:
    """Expressions that name one another, with those names substituted."""
    uses = {name: [used for used in names_in([node]) if used in written] for name, node in written.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        message = f"the {what} form a circle: {listed(circle, 20).replace(', ', ' -> ')}"
        merged.report(key_of(circle[0]), message, "Give one of them without the others.")
        return dict.fromkeys(written, ZERO)

    resolved: dict[Node, Node] = {}
    for name in order:
        resolved[symbol(name)] = substitute([written[name]], resolved)[0] if uses[name] else written[name]
    return {name: resolved[symbol(name)] for name in written}
