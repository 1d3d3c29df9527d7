"""SBML's events as gsa's."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from gsa.model.graph import ONE, ZERO, Node, names_in, symbol
from gsa.model.sbml.dynamics import Dynamics, dependents
from gsa.model.sbml.formulas import operation, over, times, truth
from gsa.model.sbml.quantities import VARIABLES
from gsa.model.sbml.source import has_math, one_line


@dataclass(frozen=True)
class Event:
    name: str
    description: str
    when: Node
    changes: dict[str, Node]
    delay: Node | None = None
    at_start: bool = True
    persistent: bool = True
    values_at_trigger: bool = False


def read_events(dynamics: Dynamics) -> list[Event]:
    """As the file has them, without those that do nothing."""
    source = dynamics.source
    events = []
    for position, element in enumerate(source.model.getListOfEvents(), 1):
        name = source.new_name(element.getId() or f"event_{position}")
        trigger = element.getTrigger()
        if has_math(trigger) and (changes := _changes(dynamics, element)):
            event = Event(
                name,
                one_line(element.getName()) if element.getName() != name else "",
                when=truth(dynamics.reader.read(trigger)),
                changes=changes,
                delay=dynamics.reader.read(element.getDelay()) if has_math(element.getDelay()) else None,
                at_start=not trigger.getInitialValue(),
                persistent=trigger.getPersistent(),
                values_at_trigger=element.getUseValuesFromTriggerTime(),
            )
            events.append(event)
    return events


def _changes(dynamics: Dynamics, event: Any) -> dict[str, Node]:
    changes = {}
    for assignment in filter(has_math, event.getListOfEventAssignments()):
        name = dynamics.source.referred(assignment.getVariable(), assignment, *VARIABLES)
        if dynamics.quantities[name].formula or name in changes:
            message = f"this event sets '{name}', which an assignment rule or the same event also sets"
            raise dynamics.source.refusal(assignment, message, "Remove one of them.")
        changes[name] = dynamics.reader.read(assignment)
    return changes


def in_terms_of_states(events: list[Event], dynamics: Dynamics) -> list[Event]:
    """The events, with each concentration that they set or dilute converted to what gsa holds."""
    converted = [_with_amounts(event.changes, dynamics) for event in events]
    setters = Counter(name for changes in converted for name in changes)
    first, rest = [], []
    for event, changes in zip(events, converted, strict=True):
        set_by_others = [name for name, count in setters.items() if count > (name in changes)]
        may_be_stale = _may_change(event, changes, set_by_others, dynamics)
        event = replace(event, values_at_trigger=event.values_at_trigger and may_be_stale)

        if event.values_at_trigger and changes != event.changes:
            storing, applying = _in_two_steps(event, dynamics)
            first.append(applying)
            rest.append(storing)
        else:
            rest.append(replace(event, changes=changes))
    return first + rest


def _may_change(event: Event, changes: dict[str, Node], set_by_others: list[str], dynamics: Dynamics) -> bool:
    """Whether the values can differ between the trigger and the firing."""
    read = names_in(changes.values())
    if event.delay:
        return not (dynamics.varying | dynamics.jumping).isdisjoint(read)
    return bool(read) and not dependents(set_by_others, dynamics.uses).isdisjoint(read)


def _with_amounts(changes: dict[str, Node], dynamics: Dynamics) -> dict[str, Node]:
    converted = {}
    for name, value in changes.items():
        species = dynamics.quantities[name]
        if species.amount and species.size:
            converted[species.amount.name] = times(value, species.size)
        else:
            converted[name] = value

    # A species with a rate rule is held as a concentration, and keeps its amount when its compartment jumps.
    diluted = dynamics.diluted
    after = dynamics.changed_by({symbol(name): value for name, value in converted.items()}) if diluted else {}
    for name, size in diluted.items():
        if size in after:
            converted[name] = over(times(converted.get(name, symbol(name)), size), after[size])
    return converted


def _in_two_steps(event: Event, dynamics: Dynamics) -> tuple[Event, Event]:
    """For values that are those of the trigger, but need the volumes of the firing.

    The event stores its values, and thereby triggers another, which comes before all others and applies them.
    """
    is_due = dynamics.add_memory(f"{event.name}_due", f"1 while the values of {event.name} wait to be applied")
    stored = {
        name: dynamics.add_memory(f"{event.name}_{name}", f"The value that {event.name} gives {name}")
        for name in event.changes
    }
    storing = {memory.name: event.changes[name] for name, memory in stored.items()} | {is_due.name: ONE}
    applying = _with_amounts(stored, dynamics) | {is_due.name: ZERO}
    description = f"Applies the values that {event.name} has stored"
    return replace(event, changes=storing), Event(is_due.name, description, operation(">", is_due, 0.5), applying)
