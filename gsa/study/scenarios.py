"""The [set], [scenarios] and [combinations] tables."""

from collections.abc import Collection, Iterable
from itertools import combinations
from typing import Any

from gsa import limits
from gsa.files.document import Document, Key
from gsa.methods.base import Space
from gsa.model.equations import Equations
from gsa.model.reader import read_constant
from gsa.study.ranges import Range, Relative, not_a_parameter
from gsa.study.study import BASELINE, Scenario


def subsets(names: Collection[str]) -> dict[str, tuple[str, ...]]:
    """Every subset, smallest first, named "none", "u", "v", "u+v"."""
    return {"+".join(on) or "none": on for size in range(len(names) + 1) for on in combinations(names, size)}


def read_changes(document: Document, key: Key, entries: Any, model: Equations) -> dict[str, float]:
    if not isinstance(entries, dict):
        document.report(key, "this is not a table of parameter values", "Write { name = value }, or {} for no change.")
        return {}
    for name in entries:
        if name not in model.parameters:
            document.report((*key, name), *not_a_parameter(model, name))
    values = {name: read_constant(document, (*key, name), value) for name, value in entries.items()}
    return {name: value for name, value in values.items() if name in model.parameters}


def refuse_overridden(document: Document, tables: dict[str, dict[str, Any]], taken: set[str], by: str) -> None:
    """A scenario cannot set the parameters that are `taken` by a map or a control problem."""
    changes: dict[Key, Any] = {("scenarios", name): table for name, table in tables["scenarios"].items()}
    for key, table in (changes | {("combinations",): tables["combinations"]}).items():
        for name in sorted(taken.intersection(table if isinstance(table, dict) else ())):
            message = f"'{name}' takes its values from [{by}], so this would do nothing"
            document.report((*key, name), message, "Remove it from one of the two.")


def read_scenarios(
    document: Document, tables: dict[str, dict[str, Any]], model: Equations, ranges: dict[str, Range]
) -> list[Scenario]:
    baseline = model.parameters | read_changes(document, ("set",), tables["set"], model)
    named = {n: read_changes(document, ("scenarios", n), table, model) for n, table in tables["scenarios"].items()}
    levels = read_changes(document, ("combinations",), tables["combinations"], model)
    if named and levels:
        document.report(("combinations",), "a study has [scenarios] or [combinations], not both", "Remove one.")
    if max(len(named), 2 ** len(levels)) > limits.SCENARIOS:
        message = f"this makes more than the limit of {limits.SCENARIOS:,} scenarios"
        document.report(("combinations" if levels else "scenarios",), message, "Split the study.")
        named, levels = {}, {}
    if not all(name.strip() for name in named):
        document.report(("scenarios",), "a scenario has no name", "Name it.")
    if "none" in levels:
        document.report(("combinations", "none"), "'none' names the empty combination", "Rename the parameter.")
    if document.problems:  # a value may be missing; the names still serve to check the rest
        return [Scenario(name, Space(tuple(ranges), baseline, {})) for name in named or subsets(levels)]
    if levels:
        return [
            _scenario(name, baseline | {u: levels[u] if u in on else 0.0 for u in levels}, ranges, levels.keys() - on)
            for name, on in subsets(levels).items()
        ]
    return [_scenario(name, baseline | changes, ranges, changes) for name, changes in (named or {BASELINE: {}}).items()]


def _scenario(name: str, baseline: dict[str, float], ranges: dict[str, Range], held: Iterable[str]) -> Scenario:
    """A relative range follows the baseline. Any other is switched off if its parameter is `held`."""
    distributions = {}
    for parameter, entry in ranges.items():
        law = entry.about(baseline[parameter]) if isinstance(entry, Relative) else None if parameter in held else entry
        if law:
            distributions[parameter] = law
    relative = frozenset(parameter for parameter, entry in ranges.items() if isinstance(entry, Relative))
    return Scenario(name, Space(tuple(ranges), baseline, distributions), relative)
