"""The [ranges] table, in TOML or in a spreadsheet."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from gsa.errors import InputError, Problem, listed, suggest
from gsa.files.document import Document, Key
from gsa.files.tables import Sheet, read_table
from gsa.methods.distributions import ARGUMENTS, Distribution
from gsa.model.equations import Equations
from gsa.model.parser import constant
from gsa.model.reader import read_constant

_ARGUMENTS = tuple(dict.fromkeys(name for forms in ARGUMENTS.values() for form in forms for name in form))
_RELATIVE = re.compile(r"\s*(?:±|\+/?[-−])\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*%\s*")
_FORMS = 'Write [min, max], or "±25%", or a table such as { dist = "normal", mean = 1, sd = 0.1 }.'
_REMARKS = {"", "unit", "units", "description", "source", "reference", "label", "note", "notes", "comment"}


@dataclass(frozen=True)
class Relative:
    share: float

    def about(self, value: float) -> Distribution | None:
        """None about 0, where the parameter is fixed."""
        reach = abs(value) * self.share
        return Distribution("uniform", {"min": value - reach, "max": value + reach}) if reach else None


Range = Relative | Distribution


def not_a_parameter(model: Equations, name: str) -> tuple[str, str]:
    """The message and the remedy for a name that should be a parameter."""
    if name in model.system.states:
        return (
            f"'{name}' is a state, not a parameter",
            f'Declare a parameter {name}0, and write {name} = "{name}0" in [initial].',
        )
    if name in model.definitions:
        return f"'{name}' is a definition, not a parameter", "Use the parameters that it is computed from."
    return f"the model has no parameter '{name}'", suggest(name, model.parameters)


def read_ranges(
    document: Document, entries: dict[str, Any], model: Equations, spared: Collection[str]
) -> dict[str, Range]:
    """The ranges in the order given. "*" covers every other parameter but the `spared`."""
    ranges: dict[str, Range] = {}
    for name, entry in entries.items():
        if name != "*" and name not in model.parameters:
            document.report(("ranges", name), *not_a_parameter(model, name))
        if (found := read_range(document, ("ranges", name), entry)) is None:
            continue
        if name == "*":
            ranges |= {other: found for other in model.parameters if other not in entries and other not in spared}
        elif name in model.parameters:
            ranges[name] = found
    return ranges


def read_range(document: Document, key: Key, entry: object) -> Range | None:
    if isinstance(entry, str) and (match := _RELATIVE.fullmatch(entry)) and 1e-9 < float(match[1]) < 1e9:
        return Relative(float(match[1]) / 100)
    if isinstance(entry, list) and len(entry) == 2:
        entry = {"min": entry[0], "max": entry[1]}
    if not isinstance(entry, dict):
        document.report(key, f"{repr(entry)[:60]} is not a range", _FORMS)
        return None
    before, dist = len(document.problems), str(entry.get("dist", "uniform"))
    if dist not in ARGUMENTS:
        document.report((*key, "dist"), f"unknown distribution '{dist}'", suggest(dist, ARGUMENTS))
    arguments = {}
    for name, value in entry.items():
        if name in _ARGUMENTS:
            arguments[name] = read_constant(document, (*key, name), value)
        elif name != "dist":
            document.report((*key, name), f"unknown key '{name}'", suggest(name, ("dist", *_ARGUMENTS)))
    try:
        return Distribution(dist, arguments) if len(document.problems) == before else None
    except ValueError as error:
        document.report(key, *error.args)
        return None


def ranges_from_table(document: Document, file: str, model: Equations, warnings: list[str]) -> dict[str, Any]:
    """The table as the entries of a [ranges] table. Rows with a fault are reported and left out."""
    try:
        sheet = read_table(document.folder / file, ("parameter", "dist", *_ARGUMENTS))
        names, kinds = sheet.require("parameter"), sheet.find("dist")
        kinds = sheet.find("distribution") if kinds is None else kinds
        columns = {name: column for name in _ARGUMENTS if (column := sheet.find(name)) is not None}
    except InputError as error:
        document.problems.extend(error.problems)
        return {}
    others = [heading for i, heading in enumerate(sheet.headings) if i not in (names, kinds, *columns.values())]
    if unused := [heading for heading in others if heading.casefold() not in _REMARKS]:
        warnings.append(
            f"{file}: these columns are not arguments of a distribution, and are not used: {listed(unused)}."
        )
    entries: dict[str, Any] = {}
    for line, cells in sheet.rows:
        name, dist = str(cells[names]), str(cells[kinds] if kinds is not None else "")
        dist = re.sub("[ _-]", "", dist).casefold() or "uniform"
        try:
            if name in entries:
                raise ValueError(f"'{name}' has two rows", "Keep one.")
            if name != "*" and name not in model.parameters:
                raise ValueError(*not_a_parameter(model, name))
            if dist not in ARGUMENTS:
                raise ValueError(f"unknown distribution '{dist}'", suggest(dist, ARGUMENTS))
            values = {argument: _cell(sheet, cells[column]) for argument, column in columns.items()}
            given = {argument: value for argument, value in values.items() if not math.isnan(value)}
            if not given:
                remedy = f"Fill in columns named {listed(_ARGUMENTS, 20)}; leave out a parameter that is fixed."
                raise ValueError("this row has no range" + f" (not used: {listed(unused)})" * bool(unused), remedy)
            entries[name] = {"dist": dist, **Distribution(dist, given).arguments}
        except ValueError as error:
            document.problems.append(Problem(f"{sheet.name}:{line}: {name}", *error.args))
    return entries


def _cell(sheet: Sheet, cell: Any) -> float:
    is_formula = isinstance(cell, str) and re.search(r"[0-9)]\s*[*/^×]", cell) and "," not in cell
    return constant(cell) if is_formula else sheet.number(cell)
