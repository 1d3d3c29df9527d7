"""The [r0] table."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field

from gsa.errors import QUOTED, suggest
from gsa.files.document import Key, Table
from gsa.model.equations import Event, Infection, System
from gsa.model.graph import ZERO, Node, names_in, total
from gsa.model.groups import array_name
from gsa.model.keys import Instance, instances
from gsa.model.merging import Merged
from gsa.model.parser import is_name
from gsa.model.scope import Scope
from gsa.model.terms import expansion_of
from gsa.model.typesetting import TEXT, typeset

NO_INFECTION = Infection((), (), (), None)


class InfectionTable(Table):
    infected: list[str] = Field(min_length=1)
    new_infections: dict[str, Any] = Field(default={}, min_length=1)
    disease_free: dict[str, Any] = {}
    formula: Any = None


class R0Table(InfectionTable):
    period: Any = None


class SharedTable(Table):
    """What stands beside the tables of several infections."""

    disease_free: dict[str, Any] = {}
    period: Any = None


def read_infection(
    merged: Merged, scope: Scope, system: System, events: tuple[Event, ...], is_sound: bool
) -> Infection:
    """Terms are sought or checked only if the rest of the model `is_sound`."""
    entries, reader = merged.text["r0"], _Reader(merged, scope, system, is_sound, ("r0",))
    named = _named_tables(merged)
    if named is None:
        return NO_INFECTION
    rest = {key: entry for key, entry in entries.items() if key not in named}
    table: Any = merged.at(("r0",)).validate(SharedTable if named else R0Table, rest, ("r0",))
    if table is None:
        return NO_INFECTION

    period = None if table.period is None else reader.period(table.period, events)
    timing: dict[str, Any] = {"period": period, "events": events} if period else {}
    if not named:
        return replace(reader.infection(table), **timing)

    parts = []
    for name in named:
        key = ("r0", name)
        if own := merged.at(key).validate(InfectionTable, entries[name], key):
            parts.append(replace(replace(reader, key=key).infection(own), name=name, **timing))
    infected = tuple(dict.fromkeys(state for part in parts for state in part.infected))
    return replace(_together(parts, infected, reader.stated(table.disease_free, infected)), **timing)


def _named_tables(merged: Merged) -> list[str] | None:
    """The names of several infections, if it has them. None if they have a fault."""
    entries = merged.text["r0"]
    tables = {key: entry for key, entry in entries.items() if isinstance(entry, dict)}
    named = [key for key, entry in tables.items() if isinstance(entry.get("infected"), list)]
    if "infected" not in entries:
        named += [key for key in tables if key not in R0Table.model_fields and key not in named]

    problems_before = len(merged.top.problems)
    for name in named:
        if name in R0Table.model_fields:
            merged.report(("r0", name), f"'{name}' is a key of [r0], so it cannot name an infection", "Rename it.")
        elif not is_name(f"R0_{name}"):
            merged.report(("r0", name), f"'R0_{name}' would not be a name", "Use letters, digits and _.")
    for key in ("infected", "new_infections", "formula"):
        if named and key in entries and key not in named:
            remedy = f"Move it to that infection's own table, such as [r0.{named[0]}]."
            merged.report(("r0", key), f"with a table for each infection, '{key}' belongs to one of them", remedy)
    return named if len(merged.top.problems) == problems_before else None


def _together(parts: list[Infection], infected: tuple[str, ...], stated: dict[str, Node]) -> Infection:
    """A term that two infections both list is counted once."""
    terms: dict[str, dict[Node, None]] = {}
    for state, term in (each for part in parts for each in part.new_infections):
        terms.setdefault(state, {})[term] = None

    def beside_others(part: Infection) -> Infection:
        absent = tuple(state for state in infected if state not in part.infected)
        own = {state: node for state, node in part.disease_free if state not in absent}
        return replace(part, absent=absent, disease_free=tuple((stated | own).items()))

    new_infections = tuple((state, total(each)) for state, each in terms.items())
    return Infection(infected, new_infections, tuple(stated.items()), None, parts=tuple(map(beside_others, parts)))


@dataclass(frozen=True)
class _Reader:
    """Of the table at `key`."""

    merged: Merged
    scope: Scope
    system: System
    is_sound: bool
    key: tuple[str, ...]

    def infection(self, table: InfectionTable) -> Infection:
        merged, system = self.merged, self.system
        problems_before = len(merged.top.problems)
        if len(set(table.infected)) < len(table.infected):
            merged.report((*self.key, "infected"), "a state is listed twice", "List each infected state once.")
        infected = self._entries("infected", dict.fromkeys(table.infected), system.rate, "a state")
        receiving = self._entries("new_infections", table.new_infections, infected, f"in {'.'.join(self.key)}.infected")

        infection = Infection(
            infected=tuple(infected),
            disease_free=tuple(self.stated(table.disease_free, infected).items()),
            new_infections=tuple(self._expressions("new_infections", table.new_infections, receiving).items()),
            formula=None if table.formula is None else self._read("formula", table.formula),
        )
        if not self.is_sound or len(merged.top.problems) > problems_before:
            return infection
        if table.new_infections:
            _check_terms(merged, self.key, system, infection, receiving)
            return infection
        return _with_found_terms(merged, self.key, system, infection)

    def stated(self, entries: dict[str, Any], infected: Collection[str]) -> dict[str, Node]:
        found = self._entries("disease_free", entries, self.system.rate, "a state")
        nodes = self._expressions("disease_free", entries, found)
        for name, node in nodes.items():
            key = (*self.key, "disease_free", found[name].key)
            require_parameters(self.merged, key, node, self.system)
            if name in infected and node is not ZERO:
                self.merged.report(key, f"'{name}' is infected, so it is 0 here", "Remove it.")
        return {name: node for name, node in nodes.items() if name not in infected}

    def period(self, source: object, events: tuple[Event, ...]) -> Node:
        key, problems = ("r0", "period"), self.merged.top.problems
        problems_before = len(problems)
        period = self._read("period", source)
        require_parameters(self.merged, key, period, self.system)
        if period.op == "number" and not 0 < period.value < math.inf and len(problems) == problems_before:
            self.merged.report(key, "a period must be above 0", "Give the time after which the model repeats.")

        changed = {target for event in events for target, _ in event.changes}
        if moved := changed.intersection(names_in([period])):
            self.merged.report(key, f"an event sets '{min(moved)}', so it cannot be a period", "Give a constant one.")
        return period

    def _read(self, key: str, source: object) -> Node:
        return self.scope.read(self.merged.at((*self.key, key)), (*self.key, key), source)

    def _entries(self, key: str, keys: Collection[str], choices: Collection[str], what: str) -> dict[str, Instance]:
        found = instances(self.scope.groups, keys, self.scope.declared, self.merged.reporter(*self.key, key))
        for name, instance in found.items():
            if name not in choices:
                self.merged.report((*self.key, key, instance.key), f"'{name}' is not {what}", suggest(name, choices))
        return found

    def _expressions(self, key: str, entries: dict[str, Any], found: dict[str, Instance]) -> dict[str, Node]:
        nodes = self.scope.read_table(self.merged.at, (*self.key, key), entries, found)
        return dict(zip(nodes, self.scope.all_defined(nodes.values()), strict=True))


def require_parameters(merged: Merged, key: Key, node: Node, system: System) -> None:
    if varying := [name for name in names_in([node]) if name == "t" or name in system.rate]:
        message = f"this may depend on parameters only, but it depends on '{varying[0]}'"
        merged.report(key, message, "Name the value as a parameter.")


def _with_found_terms(merged: Merged, table: Key, system: System, infection: Infection) -> Infection:
    from gsa.model.new_infections import find_new_infections

    try:
        found = find_new_infections(system, infection.infected)
    except ValueError as error:
        merged.report((*table, "infected"), *error.args)
        return infection
    if found.shedding:
        merged.top.warnings.append(_on_shedding(*found.shedding[0]))
    return replace(infection, new_infections=found.terms)


def _on_shedding(state: str, gain: Node) -> str:
    return (
        f"No state loses {typeset(gain, TEXT)[:QUOTED]}, which '{state}' gains, so gsa takes it for shedding and not "
        "for new infections. If it is the infection of vectors, this R0 spans both steps: with one host, it is the "
        "square of the usual one. To choose, list every new-infection term in new_infections of [r0]."
    )


def _check_terms(
    merged: Merged, table: Key, system: System, infection: Infection, instances: dict[str, Instance]
) -> None:
    expansion = expansion_of(system, infection.new_infections)
    infected = set(infection.infected)
    faulty = set()  # keys, each of which is reported once
    for name, term in infection.new_infections:
        key = (*table, "new_infections", instances[name].key)
        if key in faulty:
            continue
        if not expansion.occurs_in(term, system.rate[name], infection.infected):
            equations = merged.text["equations"].items()
            written = next(f"{state} = {text}" for state, text in equations if array_name(state) == array_name(name))
            remedy = f"Copy the whole term, with every factor, from the equation: {written}"
            merged.report(key, f"this new-infection term does not occur in the equation of '{name}'", remedy)
            faulty.add(key)
        elif term is not ZERO and infected.isdisjoint(names_in([term])):
            merged.report(key, "this term depends on no infected state", "List its source in r0.infected.")
            faulty.add(key)
