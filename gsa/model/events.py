"""The [events] table."""

import math
from typing import Any, Literal

from pydantic import Field

from gsa.errors import suggest
from gsa.files.document import Key, Table
from gsa.model.equations import Event, System
from gsa.model.graph import ONE, TIME, ZERO, Node, apply, names_in, number, total
from gsa.model.groups import Cell
from gsa.model.keys import free_instances, instances
from gsa.model.merging import Merged
from gsa.model.scope import Scope
from gsa.model.series import is_date, read_time
from gsa.model.shorthand import is_jump, missed_equalities, truth

_SLIVER = 1e-9  # of `every`: a time this far past `until` is on it, but for rounding


class EventTable(Table):
    at: Any = None
    every: Any = None
    until: Any = None
    when: Any = None
    set: dict[str, Any] = Field(min_length=1)
    delay: Any = 0
    at_start: bool = True
    persistent: bool = True
    values_at: Literal["firing", "trigger"] = "firing"
    description: str = ""


def read_events(merged: Merged, scope: Scope, system: System, parameters: dict[str, float]) -> tuple[Event, ...]:
    entries = merged.text["events"]
    found, _ = free_instances(scope.groups, entries, scope.declared, merged.reporter("events"))
    readers = []
    for name, instance in found.items():
        key = ("events", instance.key)
        if table := merged.at(key).validate(EventTable, entries[instance.key], key):
            readers.append(_Reader(merged, scope, system, name, key, table, instance.cell))

    events = [reader.event(parameters) for reader in readers]
    changed = {target for event in events for target, _ in event.changes}
    for reader in readers:
        reader.check_period(changed)
    return tuple(events)


class _Reader:
    def __init__(
        self, merged: Merged, scope: Scope, system: System, name: str, key: Key, table: EventTable, cell: Cell
    ) -> None:
        self.merged = merged
        self.scope = scope
        self.system = system
        self.name = name
        self.key = key
        self.table = table
        self.cell = cell
        self.period: list[Node] = []  # what lays out the times of a repeating event

    def report(self, inner: Key, message: str, remedy: str) -> None:
        self.merged.report((*self.key, *inner), message, remedy)

    def read(self, key: str, source: object) -> Node:
        return self.scope.read(self.merged.at(self.key), (*self.key, key), source, self.cell)

    def event(self, parameters: dict[str, float]) -> Event:
        table = self.table
        if (table.at is None) == (table.when is None):
            self.report((), "an event needs either at or when", 'Write at = 100 for a time, or when = "I > 500".')
            count = before = ZERO
        elif table.when is None:
            count = before = self._timed()
        else:
            count, before = self._triggered(), number(not table.at_start)

        delay = self.read("delay", table.delay)
        if delay.value < 0:
            self.report(("delay",), "a delay cannot be negative", "Give 0 or more.")
        changes = self._changes(parameters)
        every = self.period[-1] if self.period else None
        ceases = table.until is not None
        at_trigger = table.values_at == "trigger"
        return Event(self.name, count, before, changes, delay, table.persistent, at_trigger, every, ceases)

    def _changes(self, parameters: dict[str, float]) -> tuple[tuple[str, Node], ...]:
        entries, scope = self.table.set, self.scope
        table = (*self.key, "set")
        targets = instances(scope.groups, entries, scope.declared, self.merged.reporter(*table), self.cell)
        for name, instance in list(targets.items()):
            if name not in self.system.rate and name not in parameters:
                if name.partition("[")[0] in scope.declared:
                    fault = f"'{name}' is computed, so it cannot be set", "Set a state or a parameter that it uses."
                else:
                    fault = f"'{name}' is not a state or a parameter", suggest(name, scope.declared)
                self.report(("set", instance.key), *fault)
                del targets[name]
        nodes = scope.read_table(self.merged.at, table, entries, targets)
        return tuple(zip(nodes, scope.all_defined(nodes.values()), strict=True))

    def _triggered(self) -> Node:
        for key in self.table.model_fields_set & {"every", "until"}:
            self.report((key,), f"'{key}' goes with at", 'Put it in the condition, as in "I > 500 and t <= 365".')

        condition = self.read("when", self.table.when)
        moving = {name for name, rate in self.system.rate.items() if rate is not ZERO}
        if not {"t", *moving}.isdisjoint(names_in([condition], is_jump)):
            self.report(("when",), "this is not a condition", 'Compare with a threshold, as in "I > 500".')
        for fault in missed_equalities(condition, moving):
            self.report(("when",), *fault)
        return truth(condition)

    def _time(self, key: str, source: object) -> Node:
        if is_date(source) and key != "every":
            return number(read_time(self.merged.at(self.key), (*self.key, key), source, self.merged.text))
        node = self.read(key, source)
        if varying := [name for name in names_in([node]) if name == "t" or name in self.system.rate]:
            message = f"this may depend on parameters only, but it depends on '{varying[0]}'"
            self.report((key,), message, 'For an event that the states set off, write when = "condition".')
        elif node.op == "number" and not math.isfinite(node.value):
            self.report((key,), "this has no finite value", "Look for a division by 0, or a log of 0.")
        return node

    def _timed(self) -> Node:
        """How many of its times have come."""
        table = self.table
        for key in table.model_fields_set & {"at_start", "persistent"}:
            self.report((key,), f"'{key}' goes with when", "Remove it.")
        times = [self._time("at", source) for source in (table.at if isinstance(table.at, list) else [table.at])]
        if not times:
            self.report(("at",), "the list has no times", "Give one or more.")

        until = None if table.until is None else self._time("until", table.until)
        if table.every is None:
            in_time = [ONE if until is None else apply("le", time, until) for time in times]
            return total(apply("le", time, TIME) * counts for time, counts in zip(times, in_time, strict=True))

        problems_before = len(self.merged.top.problems)
        every = self._time("every", table.every)
        if every.value <= 0 and len(self.merged.top.problems) == problems_before:
            self.report(("every",), "this must be above 0", "Give the time from one event to the next.")
        self.period = [*times, every]
        count = total(_repeats(time, every, until) for time in times)
        return apply("if", apply("lt", ZERO, every), count, number(math.nan))

    def check_period(self, changed: set[str]) -> None:
        if moved := [name for name in names_in(self.period) if name in changed]:
            message = f"an event sets '{moved[0]}', so it cannot lay out the times of one that repeats"
            self.report(("every",), message, 'Write at = "next", and set next = "t + interval" in the event itself.')


def _repeats(first: Node, every: Node, until: Node | None) -> Node:
    """The clock stands still before the first time and after the last, so that the solver need not stop there."""

    def count(t: Node) -> Node:
        return apply("floor", apply("max", (t - first) / every, number(-0.5))) + 1

    if until is None:
        return count(TIME)
    last = until + every * _SLIVER
    return apply("if", apply("lt", TIME, last), count(apply("min", TIME, last)), count(last))
