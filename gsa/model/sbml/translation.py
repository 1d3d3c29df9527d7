"""An SBML file as the tables of a model file."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gsa.files.document import Document
from gsa.model.graph import ZERO, Node, names_in
from gsa.model.sbml.dynamics import Dynamics, dependents
from gsa.model.sbml.events import Event, in_terms_of_states, read_events
from gsa.model.sbml.mathml import MathReader
from gsa.model.sbml.quantities import Quantity
from gsa.model.sbml.source import Source, one_line
from gsa.model.sbml.units import time_unit, unit_of
from gsa.model.sbml.writing import Writer


@dataclass(frozen=True)
class Translation:
    document: Document
    descriptions: dict[str, str]  # of states, definitions and events, which have no key for one


def translate(path: Path, reserved: tuple[str, ...]) -> Translation:
    source = Source(path, reserved)
    dynamics = Dynamics(source, MathReader(source))
    events = read_events(dynamics)
    dynamics.settle(name for event in events for name in event.changes)
    events = in_terms_of_states(events, dynamics)
    _refuse_missing_values(dynamics, events)

    writer = Writer(source)
    model = source.model
    data: dict[str, Any] = {"title": one_line(model.getName() or model.getId()), "time_unit": time_unit(model)}
    data |= _tables(dynamics, writer)
    data["events"] = {event.name: _event_table(event, writer) for event in events}
    data["definitions"] |= writer.parts

    descriptions = {name: quantity.description for name, quantity in dynamics.quantities.items()}
    descriptions |= {event.name: event.description for event in events}
    data = {key: value for key, value in data.items() if value}
    return Translation(Document(str(path), path.parent, data, warnings=source.warnings), descriptions)


def _refuse_missing_values(dynamics: Dynamics, events: list[Event]) -> None:
    """A parameter with no value is left out, if nothing needs it."""
    formulas = [part for q in dynamics.quantities.values() for part in (q.formula or q.start, q.rate)]
    formulas += [part for event in events for part in (event.when, event.delay, *event.changes.values())]
    needed = {*names_in(filter(None, formulas)), *dynamics.jumping}

    for name, quantity in dynamics.quantities.items():
        if quantity.start or quantity.formula:
            continue
        if name in needed or quantity.rate:
            raise dynamics.source.refusal(quantity.element, f"the parameter '{name}' has no value", "Give it one.")
        dynamics.source.warn("These parameters have no value and no use, and are left out", name)


def _tables(dynamics: Dynamics, writer: Writer) -> dict[str, dict[str, Any]]:
    starts = dynamics.starts()
    states = _states(dynamics, starts)
    tables: dict[str, dict[str, Any]] = {"parameters": {}, "initial": {}, "definitions": {}, "equations": {}}
    for name, quantity in dynamics.quantities.items():
        value = quantity.formula or starts.get(name)
        if value is None:
            continue
        if name in states:
            tables["initial"][name] = writer.write(value, name)
            tables["equations"][name] = writer.write(quantity.rate or ZERO, name)
        elif quantity.formula or not math.isfinite(value.value):
            tables["definitions"][name] = writer.write(value, name)
        else:
            tables["parameters"][name] = _parameter(dynamics.source.model, quantity, value.value)
    return tables


def _states(dynamics: Dynamics, starts: dict[str, Node]) -> set[str]:
    """Those with a rate, and those that are neither a number nor a definition: they get a rate of 0.

    A computed start is no definition if an event sets it, or if what it is computed from changes later.
    """
    driven = {name for name, quantity in dynamics.quantities.items() if quantity.rate}
    computed = {name: names_in([start]) for name, start in starts.items() if not math.isfinite(start.value)}
    changing = dependents(driven | dynamics.jumping, dynamics.uses)
    held = {name for name, used in computed.items() if name in changing or not changing.isdisjoint(used)}
    return driven | held


def _parameter(model: Any, quantity: Quantity, value: float) -> float | dict[str, Any]:
    words = {"unit": unit_of(model, quantity.element), "description": quantity.description}
    words = {key: text for key, text in words.items() if text}
    return {"value": value, **words} if words else value


def _event_table(event: Event, writer: Writer) -> dict[str, Any]:
    table: dict[str, Any] = {"when": writer.write(event.when, event.name)}
    if event.delay:
        table["delay"] = writer.write(event.delay, event.name)
    if not event.at_start:
        table["at_start"] = False
    if not event.persistent:
        table["persistent"] = False
    if event.values_at_trigger:
        table["values_at"] = "trigger"
    return table | {"set": {name: writer.write(value, event.name) for name, value in event.changes.items()}}
