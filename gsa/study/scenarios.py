"""The [set], [scenarios] and [combinations] tables."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from gsa import limits
from gsa.errors import QUOTED
from gsa.files.document import Document, Key
from gsa.model.equations import Equations
from gsa.model.graph import Node, names_in
from gsa.model.reader import read_constant, read_expression
from gsa.sampling.distributions import Distribution
from gsa.sampling.space import Space
from gsa.study.extension import Supplier
from gsa.study.ranges import Range, Relative, not_a_parameter, read_range
from gsa.study.study import BASELINE, Scenario

_TAIL = 0.001  # a baseline further out than this is not typical of a range with no bounds
_PLUS_OR_MINUS = ("±", "+-", "+/-", "+−", "+/−")


@dataclass
class _Entries:
    """What a scenario says of each parameter."""

    values: dict[str, float] = field(default_factory=dict)
    ranges: dict[str, Range] = field(default_factory=dict)
    changes: dict[str, Node] = field(default_factory=dict)
    keep_range: Collection[str] = ()  # of those in `values`, even if it is not relative


def subsets(names: Collection[str]) -> dict[str, tuple[str, ...]]:
    """Every subset, smallest first, named "none", "u", "v", "u+v"."""
    return {"+".join(on) or "none": on for size in range(len(names) + 1) for on in combinations(names, size)}


def read_scenarios(
    document: Document,
    tables: dict[str, dict[str, Any]],
    model: Equations,
    ranges: dict[str, Range],
    supplied: Mapping[str, Supplier],
) -> list[Scenario]:
    baseline = model.parameters | _read_values(document, ("set",), tables["set"], model)
    named = {name: _read_entries(document, name, table, model) for name, table in tables["scenarios"].items()}
    levels = _read_values(document, ("combinations",), tables["combinations"], model)

    for name, entries in named.items():
        _refuse_overridden(document, ("scenarios", name), entries, supplied)
    _refuse_overridden(document, ("combinations",), _Entries(levels), supplied)
    if named and levels:
        document.report(("combinations",), "a study has [scenarios] or [combinations], not both", "Remove one.")
    if max(len(named), 2 ** len(levels)) > limits.SCENARIOS:
        message = f"this makes more than the limit of {limits.SCENARIOS:,} scenarios"
        document.report(("combinations" if levels else "scenarios",), message, "Split the study.")
        named, levels = {}, {}
    _check_names(document, named, levels)

    ranged_in_scenarios = [name for entries in named.values() for name in entries.ranges]
    axes = tuple(dict.fromkeys([*ranges, *ranged_in_scenarios]))
    if document.problems:  # a value may be missing; the names still serve to check the rest
        return [Scenario(name, Space(axes, baseline, {})) for name in named or subsets(levels)]

    if levels:
        named = _combinations(levels)
    elif not named:
        named = {BASELINE: _Entries()}
    return [_scenario(name, axes, baseline, ranges, entries) for name, entries in named.items()]


def _check_names(document: Document, scenarios: Collection[str], combined: Collection[str]) -> None:
    if not all(name.strip() for name in scenarios):
        document.report(("scenarios",), "a scenario has no name", "Name it.")
    if "none" in combined:
        document.report(("combinations", "none"), "'none' names the empty combination", "Rename the parameter.")


def _combinations(levels: dict[str, float]) -> dict[str, _Entries]:
    """A scenario for each subset of the parameters, with those at their levels and the others at 0."""
    scenarios = {}
    for name, switched_on in subsets(levels).items():
        values = {parameter: level if parameter in switched_on else 0.0 for parameter, level in levels.items()}
        scenarios[name] = _Entries(values, keep_range=switched_on)
    return scenarios


def _of_parameters(document: Document, key: Key, table: Any, model: Equations) -> dict[str, Any]:
    if not isinstance(table, dict):
        document.report(key, "this is not a table of parameter values", "Write { name = value }, or {} for no change.")
        return {}
    for name in table:
        if name not in model.parameters:
            document.report((*key, name), *not_a_parameter(model, name))
    return {name: entry for name, entry in table.items() if name in model.parameters}


def _read_values(document: Document, key: Key, table: Any, model: Equations) -> dict[str, float]:
    entries = _of_parameters(document, key, table, model)
    return {name: read_constant(document, (*key, name), entry) for name, entry in entries.items()}


def _read_entries(document: Document, scenario: str, table: Any, model: Equations) -> _Entries:
    entries = _Entries()
    for name, entry in _of_parameters(document, ("scenarios", scenario), table, model).items():
        key = ("scenarios", scenario, name)
        if _is_meant_as_range(entry):
            if its_range := read_range(document, key, entry):
                entries.ranges[name] = its_range
        elif node := _read_change(document, key, entry, model):
            if node.op == "number":
                entries.values[name] = node.value
            else:
                entries.changes[name] = node
    return entries


def _is_meant_as_range(entry: object) -> bool:
    if isinstance(entry, str):
        return entry.lstrip().startswith(_PLUS_OR_MINUS) and "%" in entry
    return isinstance(entry, list | dict)


def _read_change(document: Document, key: Key, entry: object, model: Equations) -> Node | None:
    """A finite number or an expression of parameters; or None, once the fault is reported."""
    problems_before = len(document.problems)
    node = model.expand(read_expression(document, key, entry, model.names).node)

    if others := [name for name in names_in([node]) if name not in model.parameters]:
        if len(document.problems) == problems_before:  # an unknown name is already reported
            message = f"this may depend on parameters only, but it depends on '{others[0]}'"
            document.report(key, message, "Put what changes with time in the model's [definitions].")
        return None
    if node.op == "number" and not np.isfinite(node.value):
        document.report(key, f"{str(entry)[:QUOTED]} has no finite value", "Look for a division by 0, or a log of 0.")
        return None
    return node


def _refuse_overridden(document: Document, key: Key, entries: _Entries, supplied: Mapping[str, Supplier]) -> None:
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


def _scenario(
    name: str, axes: tuple[str, ...], baseline: dict[str, float], shared: dict[str, Range], entries: _Entries
) -> Scenario:
    """A relative range follows the baseline. Any other is switched off by a value."""
    baseline = baseline | entries.values
    ranges = shared | entries.ranges

    distributions = {}
    fixed = set()
    for parameter, entry in ranges.items():
        if isinstance(entry, Relative):
            if law := entry.about(baseline[parameter]):
                distributions[parameter] = law
        elif parameter in entries.values and parameter not in entries.keep_range:
            fixed.add(parameter)
        else:
            distributions[parameter] = entry
            if parameter in entries.ranges:
                baseline[parameter] = _typical(entry, baseline[parameter])

    relative = frozenset(parameter for parameter, entry in ranges.items() if isinstance(entry, Relative))
    space = Space(axes, baseline, distributions)
    return Scenario(name, space, relative, changes=entries.changes, fixed=frozenset(fixed))


def _typical(law: Distribution, value: float) -> float:
    """The baseline, unless the scenario's own range leaves it out; then the median."""
    low, median, high = law.quantile(np.array([_TAIL, 0.5, 1 - _TAIL])).tolist()
    if law.dist == "uniform":
        low, high = law.support
    return value if low <= value <= high else median
