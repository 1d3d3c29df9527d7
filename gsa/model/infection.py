"""The [r0] table."""

from collections.abc import Collection
from typing import Any

from pydantic import Field

from gsa.errors import QUOTED, suggest
from gsa.files.document import Key, Table
from gsa.model.equations import Infection, System
from gsa.model.graph import ZERO, Node, names_in
from gsa.model.groups import array_name
from gsa.model.keys import Instance, instances
from gsa.model.merging import Merged
from gsa.model.scope import Scope
from gsa.model.terms import expansion_of
from gsa.model.typesetting import TEXT, typeset

NO_INFECTION = Infection((), (), (), None)


class R0Table(Table):
    infected: list[str] = Field(min_length=1)
    new_infections: dict[str, Any] = Field(default={}, min_length=1)
    disease_free: dict[str, Any] = {}
    formula: Any = None


def read_infection(merged: Merged, scope: Scope, system: System, is_sound: bool) -> Infection:
    """Terms are sought or checked only if the rest of the model `is_sound`."""
    problems = merged.top.problems
    problems_before = len(problems)
    table = merged.at(("r0",)).validate(R0Table, merged.text["r0"], ("r0",))
    if table is None:
        return NO_INFECTION

    def entries(key: str, keys: Collection[str], choices: Collection[str], what: str) -> dict[str, Instance]:
        found = instances(scope.groups, keys, scope.declared, merged.reporter("r0", key))
        for name, instance in found.items():
            if name not in choices:
                merged.report(("r0", key, instance.key), f"'{name}' is not {what}", suggest(name, choices))
        return found

    def expressions(key: str, found: dict[str, Instance]) -> dict[str, Node]:
        nodes = scope.read_table(merged.at, ("r0", key), getattr(table, key), found)
        return dict(zip(nodes, scope.all_defined(nodes.values()), strict=True))

    if len(set(table.infected)) < len(table.infected):
        merged.report(("r0", "infected"), "a state is listed twice", "List each infected state once.")
    infected = entries("infected", dict.fromkeys(table.infected), system.rate, "a state")
    receiving = entries("new_infections", table.new_infections, infected, "in r0.infected")
    stated = entries("disease_free", table.disease_free, system.rate, "a state")

    disease_free = expressions("disease_free", stated)
    for name, node in disease_free.items():
        key = ("r0", "disease_free", stated[name].key)
        require_parameters(merged, key, node, system)
        if name in infected and node is not ZERO:
            merged.report(key, f"'{name}' is infected, so it is 0 here", "Remove it.")

    infection = Infection(
        infected=tuple(infected),
        new_infections=tuple(expressions("new_infections", receiving).items()),
        disease_free=tuple((name, node) for name, node in disease_free.items() if name not in infected),
        formula=None if table.formula is None else scope.read(merged.at(("r0",)), ("r0", "formula"), table.formula),
    )
    if not is_sound or len(problems) > problems_before:
        return infection
    if table.new_infections:
        _check_terms(merged, system, infection, receiving)
        return infection
    return _with_found_terms(merged, system, infection)


def require_parameters(merged: Merged, key: Key, node: Node, system: System) -> None:
    if varying := [name for name in names_in([node]) if name == "t" or name in system.rate]:
        message = f"this may depend on parameters only, but it depends on '{varying[0]}'"
        merged.report(key, message, "Name the value as a parameter.")


def _with_found_terms(merged: Merged, system: System, infection: Infection) -> Infection:
    from gsa.model.new_infections import find_new_infections

    try:
        found = find_new_infections(system, infection.infected)
    except ValueError as error:
        merged.report(("r0", "infected"), *error.args)
        return infection
    if found.shedding:
        merged.top.warnings.append(_on_shedding(*found.shedding[0]))
    return Infection(infection.infected, found.terms, infection.disease_free, infection.formula)


def _on_shedding(state: str, gain: Node) -> str:
    return (
        f"No state loses {typeset(gain, TEXT)[:QUOTED]}, which '{state}' gains, so gsa takes it for shedding and not "
        "for new infections. If it is the infection of vectors, this R0 spans both steps: with one host, it is the "
        "square of the usual one. To choose, list every new-infection term in new_infections of [r0]."
    )


def _check_terms(merged: Merged, system: System, infection: Infection, instances: dict[str, Instance]) -> None:
    expansion = expansion_of(system, infection.new_infections)
    infected = set(infection.infected)
    faulty = set()  # keys, each of which is reported once
    for name, term in infection.new_infections:
        key = ("r0", "new_infections", instances[name].key)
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
