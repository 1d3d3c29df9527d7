"""The [set], [scenarios] and [combinations] tables."""

from collections.abc import Collection, Iterable, Mapping
from itertools import combinations
from typing import Any

import numpy as np

from gsa import limits
from gsa.errors import QUOTED
from gsa.files.document import Document, Key
from gsa.model.equations import Equations
from gsa.model.graph import Node, names_in
from gsa.model.parameters import read_values
from gsa.model.scope import read_constant
from gsa.sampling.space import Space
from gsa.study.extension import Supplier
from gsa.study.parameter_space import duration_of, is_parameter_array, with_factors
from gsa.study.ranges import Range, Relative, parameter_instances, ranged_names, with_range
from gsa.study.variation import BASELINE, Entries, Scenario, Variation, joints_of

_PLUS_OR_MINUS = ("±", "+-", "+/-", "+−", "+/−")


def subsets(names: Collection[str]) -> dict[str, tuple[str, ...]]:
    """Every subset, smallest first, named "none", "u", "v", "u+v"."""
    return {"+".join(on) or "none": on for size in range(len(names) + 1) for on in combinations(names, size)}


def read_scenarios(
    document: Document,
    tables: dict[str, dict[str, Any]],
    model: Equations,
    ranges: dict[str, Range],
    supplied: Mapping[str, Supplier],
) -> Variation:
    baseline = model.parameters | _read_values(document, ("set",), tables["set"], model)
    named = {name: _read_entries(document, name, table, model) for name, table in tables["scenarios"].items()}
    levels = _read_levels(document, tables["combinations"], model)

    for name, entries in named.items():
        _refuse_overridden(document, ("scenarios", name), entries, supplied)
        _refuse_idle_factors(document, ("scenarios", name), entries.ranges, ranges | entries.ranges, model)
    _refuse_idle_factors(document, ("ranges",), ranges, ranges, model)
    _refuse_overridden(document, ("combinations",), Entries(_all_of(levels.values())), supplied)
    if named and levels:
        document.report(("combinations",), "a study has [scenarios] or [combinations], not both", "Remove one.")
    if max(len(named), 2 ** len(levels)) > limits.SCENARIOS:
        message = f"this makes more than the limit of {limits.SCENARIOS:,} scenarios"
        document.report(("combinations" if levels else "scenarios",), message, "Split the study.")
        named, levels = {}, {}
    _check_names(document, named, levels)

    scenarios = _combinations(levels) if levels else named or {BASELINE: Entries()}
    return Variation(baseline, ranges, scenarios, supplied, joints_of(ranges))


def unchecked_scenarios(variation: Variation) -> tuple[Scenario, ...]:
    """For a study with faults. A value may be missing, but the names still serve to check the rest."""
    baseline = with_factors(variation.values, {*variation.axes, *variation.supplied}, variation.ranges)
    return tuple(Scenario(name, Space(variation.axes, baseline, {})) for name in variation.entries)


def _check_names(document: Document, scenarios: Collection[str], combined: Collection[str]) -> None:
    if not all(name.strip() for name in scenarios):
        document.report(("scenarios",), "a scenario has no name", "Name it.")
    if "none" in combined:
        document.report(("combinations", "none"), "'none' names the empty combination", "Rename the parameter.")


def _all_of(parts: Iterable[dict[str, float]]) -> dict[str, float]:
    return {name: value for part in parts for name, value in part.items()}


def _combinations(levels: dict[str, dict[str, float]]) -> dict[str, Entries]:
    """A scenario for each subset of the keys, with their parameters at their levels and the others at 0."""
    scenarios = {}
    for name, switched_on in subsets(levels).items():
        on = _all_of(levels[key] for key in switched_on)
        scenarios[name] = Entries(dict.fromkeys(_all_of(levels.values()), 0.0) | on, keep_range=on)
    return scenarios


def _read_levels(document: Document, table: dict[str, Any], model: Equations) -> dict[str, dict[str, float]]:
    """By key, since an array is switched as one."""
    levels = {key: _read_values(document, ("combinations",), {key: entry}, model) for key, entry in table.items()}
    return {key: values for key, values in levels.items() if values}


def _read_values(document: Document, key: Key, table: dict[str, Any], model: Equations) -> dict[str, float]:
    """An array takes one number for all its elements, or a list."""
    found = parameter_instances(document, key, table, model)
    by_key = {}
    for name in dict.fromkeys(instance.key for instance in found.values()):
        if is_parameter_array(model, name):
            shape = model.groups.arrays[name]
            values = read_values(document, (*key, name), shape, table[name]).ravel().tolist()
            by_key[name] = dict(zip(shape.elements, values, strict=True))
        else:
            by_key[name] = dict.fromkeys(found, read_constant(document, (*key, name), table[name]))
    return {name: by_key[instance.key][name] for name, instance in found.items()}


def _read_entries(document: Document, scenario: str, table: Any, model: Equations) -> Entries:
    entries = Entries()
    key = ("scenarios", scenario)
    if not isinstance(table, dict):
        document.report(key, "this is not a table of parameter values", "Write { name = value }, or {} for no change.")
        return entries

    listed = {name: entry for name, entry in table.items() if _is_list_of_values(model, name, entry)}
    entries.values |= _read_values(document, key, listed, model)
    table = {name: entry for name, entry in table.items() if name not in listed}

    ranged = [name for name, entry in table.items() if _is_meant_as_range(entry)]
    for name, covered in ranged_names(document, key, ranged, model).items():
        entries.ranges |= with_range(document, (*key, name), covered, table[name], model)
    for name in [name for name in table if name not in ranged and duration_of(name)]:
        remedy = f'Set the rate itself, as in {duration_of(name)} = "1/7".'
        document.report((*key, name), "a duration can have a range, but not a value", remedy)
        del table[name]
    for name in entries.ranges.keys() & (table.keys() - set(ranged)):
        document.report((*key, name), f"'{name}' has both a range and a value here", "Keep one.")

    found = parameter_instances(document, key, [name for name in table if name not in ranged], model)
    scope = model.scope(with_r0=True)
    nodes = scope.read_table(lambda _: document, key, table, found)
    for name, node in zip(nodes, scope.all_defined(nodes.values()), strict=True):
        if fault := _fault(node, table[found[name].key], model):
            document.report((*key, found[name].key), *fault)
        elif node.op == "number":
            entries.values[name] = node.value
        else:
            entries.values.pop(name, None)
            entries.changes[name] = node
    return entries


def _is_list_of_values(model: Equations, name: str, entry: object) -> bool:
    """For a whole array. Two numbers could be a range."""
    if not (isinstance(entry, list) and is_parameter_array(model, name)):
        return False
    return len(entry) != 2 or isinstance(entry[0], list)


def _is_meant_as_range(entry: object) -> bool:
    if isinstance(entry, str):
        return entry.lstrip().startswith(_PLUS_OR_MINUS) and "%" in entry
    return isinstance(entry, list | dict)


def _fault(node: Node, entry: object, model: Equations) -> tuple[str, str] | None:
    """A change must be a finite number, or an expression of parameters."""
    if others := [name for name in names_in([node]) if name not in model.parameters]:
        message = f"this may depend on parameters only, but it depends on '{others[0]}'"
        return message, "Put what changes with time in the model's [definitions]."
    if node.op == "number" and not np.isfinite(node.value):
        return f"{str(entry)[:QUOTED]} has no finite value", "Look for a division by 0, or a log of 0."
    return None


def _refuse_overridden(document: Document, key: Key, entries: Entries, supplied: Mapping[str, Supplier]) -> None:
    """A scenario can change a value that an analysis supplies, unless it varies in time. It cannot replace one."""
    absolute_ranges = [name for name, entry in entries.ranges.items() if not isinstance(entry, Relative)]
    replaced = {*entries.values, *absolute_ranges}
    for name in (*entries.values, *entries.ranges, *entries.changes):
        supplier = supplied.get(name)
        if supplier and (supplier.in_time or name in replaced):
            message = f"'{name}' takes its values from [{supplier.key}], so this would do nothing"
            alternative = "" if supplier.in_time else f'; or, in [scenarios], change each of them: "{name} + 1"'
            document.report((*key, name), message, f"Remove it from one of the two{alternative}.")

    for name, node in entries.changes.items():
        if in_time := [other for other in names_in([node]) if other in supplied and supplied[other].in_time]:
            message = f"'{in_time[0]}' is a {supplied[in_time[0]].noun}, which varies in time"
            document.report((*key, name), message, "Put its effect in the model's [definitions].")


def _refuse_idle_factors(
    document: Document, key: Key, own: Collection[str], ranged: Collection[str], model: Equations
) -> None:
    """An array's factor leaves alone the elements that have ranges."""
    for name in own:
        if is_parameter_array(model, name) and all(each in ranged for each in model.groups.arrays[name].elements):
            message = f"each element of '{name}' has a range of its own, so this factor would do nothing"
            document.report((*key, name), message, f'To give the elements this range, write "{name}[*]" = ...')
