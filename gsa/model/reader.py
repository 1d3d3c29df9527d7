"""The model file: merged with those it extends, parsed and checked."""

import math
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from pydantic import Field

from gsa import limits
from gsa.errors import InputError, refuse, suggest
from gsa.files.bundled import bundled
from gsa.files.document import Document, Key, Table
from gsa.files.names import respelt, spoken
from gsa.model.equations import Equations, Infection, System
from gsa.model.function import read_function
from gsa.model.graph import ZERO, Node, names_in, number, substitute, symbol
from gsa.model.parser import Constant, Parsed, constant, is_name, parse
from gsa.model.terms import Expansion
from gsa.model.tokens import ExpressionError

_TABLES = ("parameters", "initial", "definitions", "equations", "r0")


class ModelFile(Table):
    format: int = 1
    title: str = ""
    source: str = ""
    time_unit: str = ""
    extends: str = ""
    function: str = ""
    vectorized: bool = False
    timeout: Constant | None = Field(default=None, gt=0)
    parameters: dict[str, Any] = {}
    initial: dict[str, Any] = {}
    definitions: dict[str, Any] = {}
    equations: dict[str, Any] = {}
    r0: dict[str, Any] = {}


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


def open_model(name: str, folder: Path) -> Document:
    """The model file at a path, or the bundled model of that name."""
    path, models = folder / name, bundled("models")
    if name not in models and name.isidentifier() and not os.path.exists(path):
        raise refuse(name, "there is no such file or bundled model", suggest(name, models))
    return Document.read(models[name] if name in models and not path.is_file() else path)


def referred_model(document: Document, key: str) -> Document:
    """The model file that `key` of `document` names. It reports to the same list."""
    name, models = document.data[key], bundled("models")
    if name not in models and not os.path.isfile(document.folder / name):
        remedy = f"Give a path relative to this file, or a bundled model: {', '.join(models)}."
        document.report((key,), f"there is no model '{name[:200]}'", suggest(name, models, remedy))
        document.check()
    other = open_model(name, document.folder)
    other.problems = document.problems
    document.warnings.extend(other.warnings)
    other.warnings = document.warnings
    return other


def read_expression(
    document: Document, key: Key, source: object, known: Collection[str] | None, reductions: bool = False
) -> Parsed:
    """The expression at `key`, with its faults reported. With `known` None, any name is accepted."""
    try:
        parsed = parse(source, reductions, known)
    except ExpressionError as error:
        document.report(key, error.message, error.remedy, str(source) if error.span else "", error.span)
        return Parsed(ZERO, "0", {})
    for name, span in parsed.names.items():
        if known is not None and name not in known:
            alike = next((other for other in known if spoken(other) == spoken(name)), name)
            remedy = suggest(alike, known, "Declare it in the model's [parameters] or [definitions].")
            if name == "R0":
                remedy = "R0 is known to the outputs of a study, once the model has an [r0] table."
            document.report(key, f"unknown name '{name}'", remedy, parsed.text, span)
    return parsed


def read_constant(document: Document, key: Key, source: object) -> float:
    try:
        return constant(source)
    except ExpressionError as error:
        document.report(key, error.message, error.remedy, str(source) if error.span else "", error.span)
        return math.nan


@dataclass
class _Merged:
    """The entries of a model and of those it extends, and the document that each came from."""

    top: Document
    text: dict[str, Any] = field(default_factory=lambda: {table: {} for table in _TABLES})
    origins: dict[Key, Document] = field(default_factory=dict)

    def add(self, document: Document, extended_by: tuple[Path, ...] = ()) -> None:
        document.check_format()
        own = document.validate_rest(ModelFile, document.data).model_dump(exclude_unset=True)
        if own.pop("extends", ""):
            base = referred_model(document, "extends")
            if (path := Path(base.name).resolve()) in extended_by:
                raise InputError(document.problem(("extends",), "this model extends itself", "Break the circle."))
            self.add(base, (*extended_by, path))
        own = respelt(own, {*self.declared})
        for table, other in (("parameters", "definitions"), ("definitions", "parameters")):
            for name in own.get(table, ()):
                self.text[other].pop(name, None)
        for key, value in own.items():
            self.origins[key,] = document
            if key in _TABLES:
                self.text[key].update(value)
                self.origins.update({(key, name): document for name in value})
            else:
                self.text[key] = value

    @property
    def declared(self) -> list[str]:
        return [*self.text["parameters"], *self.text["equations"], *self.text["definitions"]]

    def at(self, key: Key) -> Document:
        return self.origins.get(key[:2]) or self.origins.get(key[:1]) or self.top

    def report(self, key: Key, message: str, remedy: str) -> None:
        self.at(key).report(key, message, remedy)


def read_model(document: Document) -> Equations:
    """The model, as far as it is sound. Its faults are in `document.problems`."""
    before = len(document.problems)
    merged = _Merged(document)
    merged.add(document)
    for table in ("initial", "r0"):
        merged.text[table] = respelt(merged.text[table], {*merged.declared})
    text = {key: value for key, value in merged.text.items() if value != {}}
    _check_declarations(merged)
    parameters = {name: _parameter(merged, name, entry) for name, entry in merged.text["parameters"].items()}
    scope = _Scope(merged)
    states = tuple(merged.text["equations"])
    system = System(
        states,
        tuple(scope.read(("equations", state), merged.text["equations"][state]) for state in states),
        tuple(scope.of_parameters(("initial", state), merged.text["initial"].get(state, 0)) for state in states),
    )
    infection = _infection(merged, scope, system) if text.get("r0") else None
    if infection and len(document.problems) == before:
        _check_new_infections(merged, system, infection)
    function = read_function(merged.at(("function",)), text, parameters) if text.get("function") else None
    return Equations(document.name, text, parameters, scope.definitions, system, infection, function)


def _parameter(merged: _Merged, name: str, entry: object) -> float:
    key = ("parameters", name)
    if isinstance(entry, dict):
        table = merged.at(key).validate(ParameterTable, entry, key)
        return table.value if table else math.nan
    return read_constant(merged.at(key), key, entry)


def _check_declarations(merged: _Merged) -> None:
    text = merged.text
    for table, limit in (("equations", limits.STATES), ("parameters", limits.PARAMETERS)):
        if len(text[table]) > limit:
            message = f"{len(text[table]):,} entries are more than the limit of {limit:,}"
            raise InputError(merged.at((table,)).problem((table,), message, "Use a smaller model."))
    for name in (name for name in text["equations"] if name not in text["initial"]):
        state = re.sub(r"^d_?|_?/?dt$|'$", "", name)
        if state in text["initial"] and state not in text["equations"]:
            message, remedy = "an equation is named for its state", f'Write {state} = "...", and so for the others.'
            raise InputError(merged.at(("equations", name)).problem(("equations", name), message, remedy))
    declared: dict[str, str] = {}
    for table in ("parameters", "equations", "definitions"):
        for name in text[table]:
            if not is_name(name):
                merged.report((table, name), f"'{name}' is not a name", "Use letters, digits and _, a letter first.")
            elif name == "t":
                merged.report((table, name), "'t' is time, and cannot be declared", "Choose another name.")
            elif name == "R0" and text["r0"]:
                merged.report((table, name), "'R0' is derived from [r0]", "Choose another name, such as R_init.")
            elif declared.setdefault(name, table) != table:
                merged.report((table, name), f"'{name}' is also in [{declared[name]}]", "Keep one, or rename one.")
    for name in text["equations"]:
        if name not in text["initial"]:
            merged.report(("equations", name), f"'{name}' has no initial value", f"Add {name} = ... to [initial].")
    for name in text["initial"]:
        if name not in text["equations"]:
            remedy = suggest(name, text["equations"].keys() - text["initial"].keys(), "Give it one in [equations].")
            merged.report(("initial", name), f"'{name}' has no equation", remedy)
    if not (declared or text.get("function")):
        merged.report((), "the model is empty", "Give it [parameters], and [equations] or [definitions].")
    if text.get("function") and text["equations"]:
        merged.report(("function",), "a model has a function or [equations], not both", "Remove one of them.")
    for key in ("vectorized", "timeout"):
        if key in text and not text.get("function"):
            merged.report((key,), f"'{key}' is for Python models", 'Remove it, or add function = "file.py:name".')


class _Scope:
    """Reads the model's expressions, and substitutes the definitions in them."""

    def __init__(self, merged: _Merged) -> None:
        self.merged, text = merged, merged.text
        self.known = dict.fromkeys([*merged.declared, "t", "pi"])
        self.definitions = {} if "pi" in merged.declared else {"pi": number(math.pi)}
        self.replacements = {symbol(name): node for name, node in self.definitions.items()}
        parsed = {name: self._parse(("definitions", name), source) for name, source in text["definitions"].items()}
        needs = {name: [other for other in parsed[name].names if other in parsed] for name in parsed}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            message = f"the definitions form a circle: {' -> '.join(circle)}"
            merged.report(("definitions", circle[0]), message, "Define one of them without the others.")
            order = list(parsed)
        for name in order:
            node = substitute([parsed[name].node], self.replacements)[0]
            self.definitions[name] = self.replacements[symbol(name)] = node

    def _parse(self, key: Key, source: object) -> Parsed:
        return read_expression(self.merged.at(key), key, source, self.known)

    def read(self, key: Key, source: object) -> Node:
        return substitute([self._parse(key, source).node], self.replacements)[0]

    def of_parameters(self, key: Key, source: object) -> Node:
        node = self.read(key, source)
        if moving := [name for name in names_in([node]) if name == "t" or name in self.merged.text["equations"]]:
            message = f"this may depend on parameters only, but it depends on '{moving[0]}'"
            self.merged.report(key, message, 'Name the value as a parameter, as in S = "N0 - I0" and I = "I0".')
        return node


def _infection(merged: _Merged, scope: _Scope, system: System) -> Infection | None:
    table = merged.at(("r0",)).validate(R0Table, merged.text["r0"], ("r0",))
    if table is None:
        return Infection((), (), (), None)
    uninfected = [state for state in system.states if state not in table.infected]
    for key, names, choices, what in (
        ("infected", table.infected, system.states, "a state"),
        ("new_infections", table.new_infections, table.infected, "in r0.infected"),
        ("disease_free", table.disease_free, system.states, "a state"),
    ):
        for name in names:
            if name not in choices:
                merged.report(("r0", key, name), f"'{name}' is not {what}", suggest(name, choices))
    if len(set(table.infected)) < len(table.infected):
        merged.report(("r0", "infected"), "a state is listed twice", "List each infected state once.")
    stated = {name: scope.of_parameters(("r0", "disease_free", name), v) for name, v in table.disease_free.items()}
    for name in table.infected:
        if stated.get(name, ZERO) is not ZERO:
            merged.report(("r0", "disease_free", name), f"'{name}' is infected, so it is 0 here", "Remove it.")
    return Infection(
        tuple(table.infected),
        tuple((name, scope.read(("r0", "new_infections", name), v)) for name, v in table.new_infections.items()),
        tuple((name, node) for name, node in stated.items() if name in uninfected),
        None if table.formula is None else scope.read(("r0", "formula"), table.formula),
    )


def _check_new_infections(merged: _Merged, system: System, infection: Infection) -> None:
    expansion = Expansion([node for name, term in infection.new_infections for node in (term, system.rate[name])])
    for name, term in infection.new_infections:
        key = ("r0", "new_infections", name)
        if not expansion.occurs_in(term, system.rate[name], infection.infected):
            equation = merged.text["equations"][name]
            remedy = f"Copy the whole term, with every factor, from the equation: {name} = {equation}"
            merged.report(key, f"this new-infection term does not occur in the equation of '{name}'", remedy)
        elif term is not ZERO and not set(names_in([term])) & set(infection.infected):
            merged.report(key, "this term depends on no infected state", "List its source in r0.infected.")
