"""A study's view of the parameters, in which an array is one factor and those elements that it singles out."""

import re
from collections.abc import Collection

from gsa.model.equations import Equations
from gsa.model.graph import Node, number, symbol
from gsa.model.groups import array_name
from gsa.model.keys import instances

_COMMA = re.compile(r",(?![^\[]*\])")  # outside square brackets
_DURATION = re.compile(r"\s*1\s*/\s*(\S.*?)\s*")


def names_in_key(key: str) -> list[str]:
    """Those of a key such as "beta, C[child,adult]"."""
    return [name.strip() for name in _COMMA.split(key)]


def duration_of(key: str) -> str:
    """The rate in a key such as "1/gamma"; otherwise nothing."""
    return match[1] if (match := _DURATION.fullmatch(key)) else ""


def whole_names(model: Equations) -> list[str]:
    """The parameters, with each array in place of its elements."""
    return list(dict.fromkeys(map(array_name, model.parameters)))


def is_parameter_array(model: Equations, name: str) -> bool:
    return name in model.groups.arrays and model.groups.arrays[name].elements[0] in model.parameters


def elements_named(model: Equations, key: str) -> list[str]:
    """Those that a key such as "C", "C[child, *]" or "gamma[2]" covers. None, if it is anything else."""
    if not is_parameter_array(model, array_name(key)):
        return []
    return list(instances(model.groups, [key], model.names, lambda *fault: None))


def as_element(model: Equations, key: str) -> str:
    """The name of the one element that a key stands for; otherwise the key."""
    elements = elements_named(model, key)
    return elements[0] if len(elements) == 1 else key


def with_factors(values: dict[str, float], singled_out: Collection[str], ranged: Collection[str]) -> dict[str, float]:
    """The baseline of a study's `Space`. An array has no factor if the study gives all its elements ranges."""
    baseline: dict[str, float] = {}
    for name, value in values.items():
        array = array_name(name)
        if array != name and (name not in ranged or array in singled_out):
            baseline.setdefault(array, 1.0)
        if array == name or name in singled_out:
            baseline[name] = value
    return baseline


def scaled_elements(
    values: dict[str, float], baseline: dict[str, float], ranged: Collection[str], unscaled: Collection[str]
) -> dict[str, Node]:
    """Each element as its array's factor times its own value, unless it has a range of its own."""
    elements = {}
    for name, value in values.items():
        if array_name(name) != name and name not in ranged:
            own = symbol(name) if name in baseline else number(value)
            elements[name] = own if name in unscaled else symbol(array_name(name)) * own
    return elements
