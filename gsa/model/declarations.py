"""The names that a model declares, and the shapes of its arrays, before any expression is read."""

import re
from typing import NamedTuple

from gsa import limits
from gsa.errors import listed, suggest
from gsa.model.groups import Groups, Shape, array_name
from gsa.model.keys import Instance, has_loop, instances, shape_of
from gsa.model.merging import NAMING, Merged
from gsa.model.parameters import parameter_shapes, read_dimensions
from gsa.model.parser import is_name
from gsa.model.tokens import ExpressionError

# What turns S into dS, dS/dt, d_S_dt or S'
_DERIVATIVE_MARKS = re.compile(r"^d_?|_?/?dt$|'$")


class Declared(NamedTuple):
    """With the entry of each name and element."""

    groups: Groups
    equations: dict[str, Instance]
    initial: dict[str, Instance]
    definitions: dict[str, Instance]


def read_declarations(merged: Merged) -> Declared:
    _refuse_derivative_names(merged)
    _check_kind(merged, has_names=bool(_valid_names(merged)))
    groups = Groups(read_dimensions(merged))
    groups.arrays.update(parameter_shapes(merged, groups))
    for table in ("equations", "definitions", "series"):
        groups.arrays.update(_shapes(merged, groups, table))
    _refuse_too_large(merged, groups)

    tables = ("equations", "initial", "definitions")
    declared = Declared(groups, *(_instances(merged, groups, table) for table in tables))
    _check_initial_values(merged, declared)
    return declared


def _refuse_too_large(merged: Merged, groups: Groups) -> None:
    def count(table: str) -> int:
        names = set(map(array_name, merged.text[table]))
        return sum(groups.arrays[name].size if name in groups.arrays else 1 for name in names)

    for table, size, limit in (
        ("equations", count("equations"), limits.STATES),
        ("definitions", count("definitions"), limits.ELEMENTS),
        ("series", count("series"), limits.STATES),
        ("parameters", len(merged.text["parameters"]), limits.PARAMETERS),
    ):
        if size > limit:
            message = f"{size:,} entries are more than the limit of {limit:,}"
            raise merged.refusal((table,), message, "Use a smaller model.")


def _refuse_derivative_names(merged: Merged) -> None:
    equations, initial = merged.text["equations"], merged.text["initial"]
    for key in equations:
        name = array_name(key)
        state = _DERIVATIVE_MARKS.sub("", name)
        if key in initial or state == name:
            continue
        started = set(map(array_name, initial))
        if name not in started and state in started and state not in map(array_name, equations):
            remedy = f'Write {state} = "...", and so for the others.'
            raise merged.refusal(("equations", key), "an equation is named for its state", remedy)


def _valid_names(merged: Merged) -> list[str]:
    """The names that may be declared. The others are reported."""
    table_of: dict[str, str] = {}
    for table in NAMING:
        for written in merged.text[table]:
            key = (table, written)
            name = array_name(written)
            entry = merged.text[table].get(name)
            if not is_name(name):
                merged.report(key, f"'{written}' is not a name", "Use letters, digits and _, a letter first.")
            elif name == "t":
                merged.report(key, "'t' is time, and cannot be declared", "Choose another name.")
            elif name == "R0" and merged.text["r0"]:
                merged.report(key, "'R0' is derived from [r0]", "Choose another name, such as R_init.")
            elif table_of.setdefault(name, table) != table:
                raise merged.refusal(key, f"'{name}' is also in [{table_of[name]}]", "Keep one, or rename one.")
            elif table == "parameters" and name != written and not (isinstance(entry, dict) and "over" in entry):
                remedy = f'Write {name} = {{ over = "age", value = [...] }}.'
                raise merged.refusal(key, f"'{name}' is not declared as an array", remedy)
    return list(table_of)


def _shapes(merged: Merged, groups: Groups, table: str) -> dict[str, Shape]:
    """The keys of a state's initial values help to tell its dimensions."""
    keys: dict[str, list[str]] = {}
    for key in [*merged.text[table], *(merged.text["initial"] if table == "equations" else ())]:
        if array_name(key) != key and (key in merged.text[table] or array_name(key) in keys):
            keys.setdefault(array_name(key), []).append(key)

    shapes = {}
    for name, its_keys in keys.items():
        try:
            if name in merged.text[table]:
                raise ExpressionError(f"'{name}' has an entry with no subscripts too", "Remove it, or index it.")
            own = [key for key in its_keys if key in merged.text[table]]
            shapes[name] = shape_of(groups, name, own if any(map(has_loop, own)) else its_keys)
        except ExpressionError as error:
            raise merged.refusal((table, its_keys[0]), error.message, error.remedy) from None
    return shapes


def _instances(merged: Merged, groups: Groups, table: str) -> dict[str, Instance]:
    problems_before = len(merged.top.problems)
    found = instances(groups, merged.text[table], merged.declared, merged.reporter(table))
    if table == "initial" or len(merged.top.problems) > problems_before:
        return found

    for name, key in {array_name(key): key for key in merged.text[table]}.items():
        if name in groups.arrays and (missing := [each for each in groups.arrays[name].elements if each not in found]):
            remedy = "Add an entry for each, or one with an index for all the rest."
            merged.report((table, key), f"there is no entry for {listed(missing, 4)}", remedy)
    return found


def _check_initial_values(merged: Merged, declared: Declared) -> None:
    equations, initial = declared.equations, declared.initial
    if merged.top.problems and declared.groups.arrays:  # a faulty key leaves out its elements
        return
    lacking = {instance.key: name for name, instance in reversed(equations.items()) if name not in initial}
    for key, name in reversed(lacking.items()):
        written = name if name == key and is_name(name) else f'"{key}"'
        merged.report(("equations", key), f"'{name}' has no initial value", f"Add {written} = ... to [initial].")
    for name, instance in initial.items():
        if name not in equations:
            remedy = suggest(name, equations.keys() - initial.keys(), "Give it one in [equations].")
            if array_name(name) in equations:
                remedy = f'Give its equation the same subscripts: "{name}" = ...'
            merged.report(("initial", instance.key), f"'{name}' has no equation", remedy)


def _check_kind(merged: Merged, has_names: bool) -> None:
    """A model is either a Python function or expressions."""
    if merged.text.get("function"):
        for table in ("equations", "dimensions", "series", "events"):
            if merged.text[table]:
                merged.report(("function",), f"a model has a function or [{table}], not both", "Remove one of them.")
        return

    if not has_names:
        merged.report((), "the model is empty", "Give it [parameters], and [equations] or [definitions].")
    for key in ("vectorized", "timeout"):
        if key in merged.text:
            merged.report((key,), f"'{key}' is for Python models", 'Remove it, or add function = "file.py:name".')
