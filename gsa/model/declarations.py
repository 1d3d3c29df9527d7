"""The checks of the names that a model declares, before any expression is read."""

import re

from gsa import limits
from gsa.errors import suggest
from gsa.model.merging import Merged
from gsa.model.parser import is_name

# What turns S into dS, dS/dt, d_S_dt or S'
_DERIVATIVE_MARKS = re.compile(r"^d_?|_?/?dt$|'$")


def check_declarations(merged: Merged) -> None:
    _refuse_too_large(merged)
    _refuse_derivative_names(merged)
    names = _valid_names(merged)
    _check_initial_values(merged)
    _check_kind(merged, has_names=bool(names))


def _refuse_too_large(merged: Merged) -> None:
    for table, limit in (("equations", limits.STATES), ("parameters", limits.PARAMETERS)):
        count = len(merged.text[table])
        if count > limit:
            message = f"{count:,} entries are more than the limit of {limit:,}"
            raise merged.refusal((table,), message, "Use a smaller model.")


def _refuse_derivative_names(merged: Merged) -> None:
    equations, initial = merged.text["equations"], merged.text["initial"]
    for name in equations:
        if name in initial:
            continue
        state = _DERIVATIVE_MARKS.sub("", name)
        if state in initial and state not in equations:
            remedy = f'Write {state} = "...", and so for the others.'
            raise merged.refusal(("equations", name), "an equation is named for its state", remedy)


def _valid_names(merged: Merged) -> list[str]:
    """The names that may be declared. The others are reported."""
    table_of: dict[str, str] = {}
    for table in ("parameters", "equations", "definitions"):
        for name in merged.text[table]:
            key = (table, name)
            if not is_name(name):
                merged.report(key, f"'{name}' is not a name", "Use letters, digits and _, a letter first.")
            elif name == "t":
                merged.report(key, "'t' is time, and cannot be declared", "Choose another name.")
            elif name == "R0" and merged.text["r0"]:
                merged.report(key, "'R0' is derived from [r0]", "Choose another name, such as R_init.")
            elif name in table_of:
                merged.report(key, f"'{name}' is also in [{table_of[name]}]", "Keep one, or rename one.")
            else:
                table_of[name] = table
    return list(table_of)


def _check_initial_values(merged: Merged) -> None:
    equations, initial = merged.text["equations"], merged.text["initial"]
    for name in equations:
        if name not in initial:
            merged.report(("equations", name), f"'{name}' has no initial value", f"Add {name} = ... to [initial].")
    for name in initial:
        if name not in equations:
            remedy = suggest(name, equations.keys() - initial.keys(), "Give it one in [equations].")
            merged.report(("initial", name), f"'{name}' has no equation", remedy)


def _check_kind(merged: Merged, has_names: bool) -> None:
    """A model is either a Python function or expressions."""
    if merged.text.get("function"):
        if merged.text["equations"]:
            merged.report(("function",), "a model has a function or [equations], not both", "Remove one of them.")
        return

    if not has_names:
        merged.report((), "the model is empty", "Give it [parameters], and [equations] or [definitions].")
    for key in ("vectorized", "timeout"):
        if key in merged.text:
            merged.report((key,), f"'{key}' is for Python models", 'Remove it, or add function = "file.py:name".')
