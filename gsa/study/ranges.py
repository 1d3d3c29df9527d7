"""The [ranges] table."""

import math
import re
import sys
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from gsa.errors import QUOTED, suggest
from gsa.files.document import Document, Key
from gsa.files.numbers import usual_characters
from gsa.model.equations import Equations
from gsa.model.reader import read_constant
from gsa.sampling.distributions import ARGUMENTS, Distribution

ARGUMENT_NAMES = tuple(dict.fromkeys(name for forms in ARGUMENTS.values() for form in forms for name in form))
# "±25%", also typed as "+-25%" or "+/-25%"
_RELATIVE = re.compile(r"\s*(?:±|\+/?[-−])\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*%\s*")
# Beyond these percentages a range is lost in rounding, or its baseline is.
_LEAST_PERCENT = 1e-9
_MOST_PERCENT = 1e9
_FORMS = 'Write [min, max], or "±25%", or a table such as { dist = "normal", mean = 1, sd = 0.1 }.'


@dataclass(frozen=True)
class Relative:
    share: float

    def about(self, value: float) -> Distribution | None:
        """None about 0, where the parameter is fixed."""
        half_width = abs(value) * self.share
        return Distribution("uniform", {"min": value - half_width, "max": value + half_width}) if half_width else None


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
    document: Document, entries: dict[str, Any], model: Equations, exempt: Collection[str]
) -> dict[str, Range]:
    """The ranges in the order given. "*" covers every other parameter but the `exempt`."""
    ranges: dict[str, Range] = {}
    for name, entry in entries.items():
        if name == "*":
            covered = [other for other in model.parameters if other not in entries and other not in exempt]
        elif name in model.parameters:
            covered = [name]
        else:
            covered = []
            document.report(("ranges", name), *not_a_parameter(model, name))

        if its_range := read_range(document, ("ranges", name), entry):
            ranges |= dict.fromkeys(covered, its_range)
    return ranges


def read_range(document: Document, key: Key, entry: object) -> Range | None:
    if isinstance(entry, dict):
        return _read_distribution(document, key, entry)
    if isinstance(entry, list) and len(entry) == 2:
        return _read_distribution(document, key, {"min": entry[0], "max": entry[1]})
    if isinstance(entry, str) and (match := _RELATIVE.fullmatch(usual_characters(entry))):
        percent = float(match[1])
        if _LEAST_PERCENT < percent < _MOST_PERCENT:
            return Relative(percent / 100)

    document.report(key, f"{repr(entry)[:QUOTED]} is not a range", _FORMS)
    return None


def _read_distribution(document: Document, key: Key, table: dict[str, Any]) -> Distribution | None:
    problems_before = len(document.problems)
    dist = str(table.get("dist", "uniform"))
    if dist not in ARGUMENTS:
        document.report((*key, "dist"), f"unknown distribution '{dist}'", suggest(dist, ARGUMENTS))

    arguments = {}
    for name, value in table.items():
        if name in ARGUMENT_NAMES:
            arguments[name] = read_constant(document, (*key, name), value)
        elif name == "meanlog":
            meanlog = read_constant(document, (*key, name), value)
            document.report((*key, name), "unknown key 'meanlog'", instead_of_meanlog(meanlog))
        elif name == "rate":
            document.report((*key, name), "unknown key 'rate'", "Give scale = 1/rate.")
        elif name != "dist":
            document.report((*key, name), f"unknown key '{name}'", suggest(name, ("dist", *ARGUMENT_NAMES)))
    if len(document.problems) > problems_before:
        return None

    try:
        return Distribution(dist, arguments)
    except ValueError as error:
        document.report(key, *error.args)
        return None


def instead_of_meanlog(meanlog: float) -> str:
    """R's argument looks like ours, but `mean` would give another distribution."""
    median = f" = {math.exp(meanlog):.6g}" if meanlog < math.log(sys.float_info.max) else ""
    return f"Give median = exp(meanlog){median}, and keep sdlog."
