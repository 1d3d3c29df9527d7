"""The model file: its expressions, parsed and checked."""

import math
from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter
from typing import Any

from pydantic import Field

from gsa.errors import suggest
from gsa.files.document import Document, Key, Table
from gsa.files.names import spoken
from gsa.model.declarations import check_declarations
from gsa.model.equations import Equations, Infection, System
from gsa.model.function import read_function
from gsa.model.graph import ZERO, Node, names_in, number, substitute, symbol
from gsa.model.merging import Merged, merge
from gsa.model.parser import Constant, Parsed, constant, parse
from gsa.model.terms import Expansion
from gsa.model.tokens import ExpressionError


class ParameterTable(Table):
    value: Constant
    unit: str = ""
    description: str = ""
    label: str = ""


class R0Table(Table):
    infected: list[str] = Field(min_length=1)
    new_infections: dict[str, Any] = Field(min_length=1)
    disease_free: dict[str, Any] = {}
    formula: Any = None


def read_expression(
    document: Document, key: Key, source: object, known: Collection[str] | None, reductions: bool = False
) -> Parsed:
    """The expression at `key`, with its faults reported. With `known` None, any name is accepted."""
    try:
        parsed = parse(source, reductions, known)
    except ExpressionError as error:
        _report(document, key, source, error)
        return Parsed(ZERO, "0", {})

    for name, span in parsed.names.items():
        if known is not None and name not in known:
            document.report(key, f"unknown name '{name}'", _remedy_for_unknown(name, known), parsed.text, span)
    return parsed


def read_constant(document: Document, key: Key, source: object) -> float:
    try:
        return constant(source)
    except ExpressionError as error:
        _report(document, key, source, error)
        return math.nan


def _report(document: Document, key: Key, source: object, error: ExpressionError) -> None:
    document.report(key, error.message, error.remedy, str(source) if error.span else "", error.span)


def _remedy_for_unknown(name: str, known: Collection[str]) -> str:
    if name == "R0":
        return "R0 is known to the outputs of a study, once the model has an [r0] table."
    sounds_alike = next((other for other in known if spoken(other) == spoken(name)), name)
    return suggest(sounds_alike, known, "Declare it in the model's [parameters] or [definitions].")


def read_model(document: Document) -> Equations:
    """The model, as far as it is valid. Its faults are in `document.problems`."""
    problems_before = len(document.problems)
    merged = merge(document)
    check_declarations(merged)
    text = {key: value for key, value in merged.text.items() if value != {}}

    parameters = {name: _parameter(merged, name, entry) for name, entry in merged.text["parameters"].items()}
    scope = _Scope(merged)
    system = _system(merged, scope)

    infection = _infection(merged, scope, system) if text.get("r0") else None
    if infection and len(document.problems) == problems_before:
        _check_new_infections(merged, system, infection)

    function = read_function(merged.at(("function",)), text, parameters) if text.get("function") else None
    return Equations(document.name, text, parameters, scope.definitions, system, infection, function)


def _parameter(merged: Merged, name: str, entry: object) -> float:
    key = ("parameters", name)
    if isinstance(entry, dict):
        table = merged.at(key).validate(ParameterTable, entry, key)
        return table.value if table else math.nan
    return read_constant(merged.at(key), key, entry)


class _Scope:
    """Reads the model's expressions, and substitutes the definitions in them."""

    def __init__(self, merged: Merged) -> None:
        self.merged = merged
        self.known = dict.fromkeys([*merged.declared, "t", "pi"])
        self.definitions: dict[str, Node] = {}
        self.replacements: dict[Node, Node] = {}
        if "pi" not in merged.declared:
            self._define("pi", number(math.pi))

        sources = merged.text["definitions"]
        parsed = {name: self._parse(("definitions", name), source) for name, source in sources.items()}
        for name in self._in_order_of_use(parsed):
            self._define(name, substitute([parsed[name].node], self.replacements)[0])

    def _define(self, name: str, node: Node) -> None:
        self.definitions[name] = node
        self.replacements[symbol(name)] = node

    def _in_order_of_use(self, definitions: dict[str, Parsed]) -> list[str]:
        """Each definition after those that it uses."""
        uses = {name: [used for used in parsed.names if used in definitions] for name, parsed in definitions.items()}
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            message = f"the definitions form a circle: {' -> '.join(circle)}"
            self.merged.report(("definitions", circle[0]), message, "Define one of them without the others.")
            return list(definitions)

    def _parse(self, key: Key, source: object) -> Parsed:
        return read_expression(self.merged.at(key), key, source, self.known)

    def read(self, key: Key, source: object) -> Node:
        return substitute([self._parse(key, source).node], self.replacements)[0]

    def of_parameters(self, key: Key, source: object) -> Node:
        node = self.read(key, source)
        states = self.merged.text["equations"]
        if time_varying := [name for name in names_in([node]) if name == "t" or name in states]:
            message = f"this may depend on parameters only, but it depends on '{time_varying[0]}'"
            self.merged.report(key, message, 'Name the value as a parameter, as in S = "N0 - I0" and I = "I0".')
        return node


def _system(merged: Merged, scope: _Scope) -> System:
    equations = merged.text["equations"]
    rates = [scope.read(("equations", state), source) for state, source in equations.items()]
    initial = [scope.of_parameters(("initial", state), merged.text["initial"].get(state, 0)) for state in equations]
    return System(tuple(equations), tuple(rates), tuple(initial))


def _infection(merged: Merged, scope: _Scope, system: System) -> Infection:
    table = merged.at(("r0",)).validate(R0Table, merged.text["r0"], ("r0",))
    if table is None:
        return Infection((), (), (), None)
    _check_r0_names(merged, table, system)

    stated = {
        name: scope.of_parameters(("r0", "disease_free", name), source) for name, source in table.disease_free.items()
    }
    for name in table.infected:
        if stated.get(name, ZERO) is not ZERO:
            merged.report(("r0", "disease_free", name), f"'{name}' is infected, so it is 0 here", "Remove it.")
    uninfected = set(system.states) - set(table.infected)
    disease_free = [(name, node) for name, node in stated.items() if name in uninfected]

    new_infections = [
        (name, scope.read(("r0", "new_infections", name), source)) for name, source in table.new_infections.items()
    ]
    formula = None if table.formula is None else scope.read(("r0", "formula"), table.formula)
    return Infection(tuple(table.infected), tuple(new_infections), tuple(disease_free), formula)


def _check_r0_names(merged: Merged, table: R0Table, system: System) -> None:
    def require(key: str, names: Collection[str], choices: Collection[str], what: str) -> None:
        for name in names:
            if name not in choices:
                merged.report(("r0", key, name), f"'{name}' is not {what}", suggest(name, choices))

    require("infected", table.infected, system.states, "a state")
    require("new_infections", table.new_infections, table.infected, "in r0.infected")
    require("disease_free", table.disease_free, system.states, "a state")
    if len(set(table.infected)) < len(table.infected):
        merged.report(("r0", "infected"), "a state is listed twice", "List each infected state once.")


def _check_new_infections(merged: Merged, system: System, infection: Infection) -> None:
    expansion = Expansion([node for name, term in infection.new_infections for node in (term, system.rate[name])])
    for name, term in infection.new_infections:
        key = ("r0", "new_infections", name)
        if not expansion.occurs_in(term, system.rate[name], infection.infected):
            equation = merged.text["equations"][name]
            remedy = f"Copy the whole term, with every factor, from the equation: {name} = {equation}"
            merged.report(key, f"this new-infection term does not occur in the equation of '{name}'", remedy)
        elif term is not ZERO and set(infection.infected).isdisjoint(names_in([term])):
            merged.report(key, "this term depends on no infected state", "List its source in r0.infected.")
