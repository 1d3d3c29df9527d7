"""The [ranges] table."""

import math
import re
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gsa.errors import QUOTED, suggest
from gsa.files.document import Document, Key
from gsa.files.names import as_declared
from gsa.files.numbers import usual_characters
from gsa.model.equations import Equations
from gsa.model.groups import array_name
from gsa.model.keys import Instance, instances
from gsa.model.scope import read_constant
from gsa.sampling.discrete import distribution
from gsa.sampling.distributions import ARGUMENTS, Distribution
from gsa.sampling.durations import Reciprocal
from gsa.sampling.shares import Dirichlet
from gsa.study.parameter_space import duration_of, elements_named, is_parameter_array, names_in_key, whole_names

LISTS = ("ci95", "values", "weights")  # the arguments that are not one number
ARGUMENT_NAMES = tuple(
    dict.fromkeys(name for forms in ARGUMENTS.values() for form in forms for name in form if name not in LISTS)
)
DIRICHLET = "dirichlet"
# "±25%", also typed as "+-25%" or "+/-25%"
_RELATIVE = re.compile(r"\s*(?:±|\+/?[-−])\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*%\s*")
# Beyond these percentages a range is lost in rounding, or its baseline is.
_LEAST_PERCENT = 1e-9
_MOST_PERCENT = 1e9
_FORMS = 'Write [min, max], or "±25%", or a table such as { dist = "normal", mean = 1, sd = 0.1 }.'
_SHARES = 'Write "p, q, r" = { dist = "dirichlet", alpha = [8, 3, 1] }.'


@dataclass(frozen=True)
class Relative:
    share: float
    of_duration: bool = False

    def about(self, value: float) -> Distribution | None:
        """None about 0, where the parameter is fixed."""
        if self.of_duration and value > 0:
            low, high = (1 - self.share) / value, (1 + self.share) / value
            return Reciprocal.of(Distribution("uniform", {"min": low, "max": high}))
        half_width = abs(value) * self.share
        return Distribution("uniform", {"min": value - half_width, "max": value + half_width}) if half_width else None


Range = Relative | Distribution


def not_a_parameter(model: Equations, name: str) -> tuple[str, str]:
    """The message and the remedy for a name that should be a parameter."""
    if is_parameter_array(model, name):
        return f"'{name}' is an array", f'Name one element, as in "{model.groups.arrays[name].elements[0]}".'
    array = array_name(name)
    if array in map(array_name, model.system.states):
        return (
            f"'{name}' is a state, not a parameter",
            f'Declare a parameter {array}0, and write {array} = "{array}0" in [initial].',
        )
    if array in map(array_name, model.series):
        return f"'{name}' is a series, not a parameter", "Multiply it by a parameter, or use one among its values."
    if array in map(array_name, model.definitions):
        remedy = "Use the parameters that it is computed from, or make it a parameter in a model that extends this one."
        return f"'{name}' is a definition, not a parameter", remedy
    return f"the model has no parameter '{name}'", suggest(name, whole_names(model))


def parameter_instances(
    document: Document, table: Key, keys: Collection[str], model: Equations, written: Mapping[str, str] = {}
) -> dict[str, Instance]:
    """The key that gives each parameter or element. Keys that name anything else are reported, as `written`."""

    def report(key: str, message: str, remedy: str) -> None:
        document.report((*table, written.get(key, key)), message, remedy)

    found = instances(model.groups, keys, model.names, report)
    for key in dict.fromkeys(instance.key for name, instance in found.items() if name not in model.parameters):
        report(key, *not_a_parameter(model, key))
    return {name: instance for name, instance in found.items() if name in model.parameters}


def ranged_names(document: Document, table: Key, keys: Collection[str], model: Equations) -> dict[str, list[str]]:
    """What each key gives a range to. That of an array's own name is the factor on its elements."""
    key_of: dict[str, str] = {}  # by each parameter, array or part of one that the keys name
    for key in keys:
        for part in names_in_key(duration_of(key) or key):
            name = as_declared(part, model.names)
            if name in key_of:
                document.report((*table, key), f"'{name}' has a range already, in '{key_of[name]}'", "Keep one.")
            key_of.setdefault(name, key)

    covered = {part: [part] if is_parameter_array(model, part) else [] for part in key_of}
    parts = [part for part in key_of if not covered[part]]
    for name, instance in parameter_instances(document, table, parts, model, key_of).items():
        covered[instance.key].append(name)

    names: dict[str, list[str]] = {key: [] for key in keys}
    for part, key in key_of.items():
        names[key] += covered[part]
    return names


def with_range(document: Document, key: Key, names: list[str], entry: object, model: Equations) -> dict[str, Range]:
    written = str(key[-1])
    if isinstance(entry, dict) and entry.get("dist") == DIRICHLET and not duration_of(written):
        shares = [element for name in names for element in elements_named(model, name) or [name]]
        return _read_shares(document, key, shares, entry)
    if len(names_in_key(written)) > 1:
        document.report(key, "only shares can have one range between them", f"Give each a line of its own. {_SHARES}")
        return {}

    its_range = read_range(document, key, entry)
    arrays = [name for name in names if name in model.groups.arrays]
    if arrays and isinstance(its_range, Distribution):
        remedy = f'For one factor on all its elements, write "±20%". For a range on each, write "{arrays[0]}[*]" = ...'
        document.report(key, f"'{arrays[0]}' is an array, so this range could be of a factor or of values", remedy)
        return {}
    try:
        its_range = _of_rate(its_range) if its_range and duration_of(written) else its_range
    except ValueError as error:
        document.report(key, *error.args)
        return {}
    return dict.fromkeys(names, its_range) if its_range else {}


def _of_rate(duration: Range) -> Range:
    if isinstance(duration, Distribution):
        return Reciprocal.of(duration)
    if duration.share >= 1:
        raise ValueError("this duration reaches 0, where its rate is infinite", "Use less than ±100%.")
    return Relative(duration.share, of_duration=True)


def read_ranges(
    document: Document, entries: dict[str, Any], model: Equations, exempt: Collection[str]
) -> dict[str, Range]:
    """The ranges in the order given. "*" covers every other parameter but the `exempt`."""
    names = ranged_names(document, ("ranges",), [key for key in entries if key != "*"], model)
    taken = {*exempt, *(name for covered in names.values() for name in covered)}
    others = dict.fromkeys(array_name(name) for name in model.parameters if name not in taken)
    names["*"] = [name for name in others if name not in taken]

    ranges: dict[str, Range] = {}
    for key, entry in entries.items():
        ranges |= with_range(document, ("ranges", key), names[key], entry, model)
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
        document.report((*key, "dist"), f"unknown distribution '{dist}'", suggest(dist, [*ARGUMENTS, DIRICHLET]))

    arguments: dict[str, Any] = {}
    for name, value in table.items():
        if name in ARGUMENT_NAMES:
            arguments[name] = read_constant(document, (*key, name), value)
        elif name in LISTS:
            arguments[name] = _read_list(document, (*key, name), value)
        elif name == "meanlog":
            meanlog = read_constant(document, (*key, name), value)
            document.report((*key, name), "unknown key 'meanlog'", instead_of_meanlog(meanlog))
        elif name == "rate":
            document.report((*key, name), "unknown key 'rate'", "Give scale = 1/rate.")
        elif name != "dist":
            document.report((*key, name), f"unknown key '{name}'", suggest(name, ("dist", *ARGUMENT_NAMES, *LISTS)))
    if len(document.problems) > problems_before:
        return None

    try:
        return distribution(dist, arguments)
    except ValueError as error:
        document.report(key, *error.args)
        return None


def _read_list(document: Document, key: Key, entry: object) -> list[float]:
    if not isinstance(entry, list):
        document.report(key, f"{repr(entry)[:QUOTED]} is not a list", f"Write {key[-1]} = [1, 2].")
        return []
    return [read_constant(document, key, item) for item in entry]


def _read_shares(document: Document, key: Key, names: list[str], table: dict[str, Any]) -> dict[str, Range]:
    problems_before = len(document.problems)
    alpha = _read_list(document, (*key, "alpha"), table["alpha"]) if "alpha" in table else []
    if len(document.problems) > problems_before or not names:
        return {}

    if table.keys() != {"dist", "alpha"} or len(names) < 2:
        document.report(key, "dirichlet needs two or more parameters, and alpha alone", _SHARES)
    elif len(alpha) != len(names):
        document.report(
            key, f"there are {len(names)} shares, but {len(alpha)} numbers in alpha", "Give each share one."
        )
    elif min(alpha) <= 0:
        document.report(key, "each alpha must be above 0", "Leave out a share that is always 0.")
    else:
        return dict(Dirichlet(tuple(names), "their Dirichlet range", np.array(alpha)).laws)
    return {}


def instead_of_meanlog(meanlog: float) -> str:
    """R's argument looks like ours, but `mean` would give another distribution."""
    median = f" = {math.exp(meanlog):.6g}" if meanlog < math.log(sys.float_info.max) else ""
    return f"Give median = exp(meanlog){median}, and keep sdlog."
