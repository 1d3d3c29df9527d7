"""The tables of the parameters: the ranges of those that are sampled, and the values of the rest."""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from gsa.errors import listed
from gsa.report.notation import digits_between, figure, limits, split_element
from gsa.report.sections import Symbol, Table, table_of
from gsa.report.tables import Row
from gsa.report.view import View

_MOST_VALUES = 6  # of an array, that are written out
_MOST_PAIRS = 30


def parameter_tables(view: View, supplied: Collection[str]) -> Iterator[Table]:
    ranges = [_range_row(view, row) for row in view.manifest["ranges"]]
    sets = view.manifest.get("dependence", [])
    if sets:
        together = "; ".join(listed(each["parameters"], 12) for each in sets)
        caption = f"The range of each parameter on its own. These are sampled together: {together}."
    else:
        caption = "The ranges of the parameters, which are sampled independently."
    yield from table_of(("ranges",), caption, ranges)
    caption = f"The rank correlations (Spearman's) of the parameters: up to {_MOST_PAIRS} of the strongest in each set."
    yield from table_of(("correlations",), caption, [row for each in sets for row in _correlation_rows(view, each)])

    varied = {*view.manifest["sampled"], *supplied}
    counts = Counter(split_element(name)[0] for name in varied)
    varied |= {name for name, count in counts.items() if view.is_array(name) and count == _size(view, name)}
    parameters = view.manifest["model"].get("parameters", {})
    fixed = [_fixed_row(view, name, entry) for name, entry in parameters.items() if name not in varied]
    yield from table_of(("parameters",), "The parameters that are not sampled.", fixed)


def dependence_sentences(sets: list[dict[str, Any]]) -> Iterator[str]:
    """For the manifest's `dependence`."""
    for each in sets:
        names = listed(each["parameters"], 12)
        if each["effective_draws"]:
            source = "the fit's posterior" if each["source"] == "[fit]" else "the given table"
            yield (
                f"The values of {names} are draws from {source}, taken row by row. They are worth "
                f"{each['effective_draws']:,} independent draws, and intervals and p-values allow for that."
            )
        elif each["source"] == "[correlations]":
            yield f"The parameters {names} are correlated through a Gaussian copula."
        else:
            yield f"The shares {names} add up to 1, and have a Dirichlet distribution."


def _correlation_rows(view: View, dependent: dict[str, Any]) -> Iterator[Row]:
    is_everywhere = len(dependent["scenarios"]) >= len(view.scenarios)
    scenarios = "" if is_everywhere else listed(dependent["scenarios"], 3)
    for first, second, spearman in dependent["spearman"][:_MOST_PAIRS]:
        yield {
            "Parameter": Symbol(first),
            "With": Symbol(second),
            "Correlation": f"{spearman:.2f}",
            "Scenarios": scenarios,
        }


def _about(view: View, name: str) -> Row:
    entry = view.parameter(name)
    return {"Parameter": Symbol(name), "Meaning": entry.get("description", ""), "Unit": entry.get("unit", "")}


def _about_factor(view: View, name: str) -> Row:
    entry = view.parameter(name)
    values = f"{_brief(view, name, _value(view, name, entry))} {entry.get('unit', '')}".strip()
    meaning = ": ".join(filter(None, (entry.get("description"), f"a factor on all its elements, which are {values}")))
    return {"Parameter": Symbol(name), "Meaning": meaning[0].upper() + meaning[1:], "Unit": ""}


def _size(view: View, name: str) -> int:
    over = view.parameter(name)["over"]
    dimensions = [view.manifest["model"]["dimensions"].get(one, 0) for one in np.atleast_1d(over)]
    return math.prod(len(labels) if isinstance(labels, list) else int(labels) for labels in dimensions)


def _brief(view: View, name: str, value: Any) -> str:
    """A number as it was written, and an array in a few words."""
    if not view.is_array(name):
        return str(value)
    over = " and ".join(dict.fromkeys(np.atleast_1d(view.parameter(name)["over"])))
    if not isinstance(value, list):
        return f"{value} for each {over}"

    values = np.array(value, dtype=object)
    if values.ndim == 1 and len(values) <= _MOST_VALUES:
        return ", ".join(item if isinstance(item, str) else figure(item, 6) for item in value) + f" by {over}"
    words = f"{' × '.join(map(str, values.shape))} values by {over}"
    if all(isinstance(item, int | float) for item in values.flat):
        words += f", from {limits(values.min(), values.max())}"
    return words


def _range_row(view: View, row: dict[str, Any]) -> Row:
    is_fixed = row["distribution"] == "fixed"
    is_everywhere = len(row["scenarios"]) >= len(view.scenarios)
    about = _about_factor if view.is_array(row["parameter"]) else _about
    return about(view, row["parameter"]) | {
        "Baseline": figure(row["baseline"], digits_between(row["q025"], row["q975"], 4)),
        "Distribution": row["distribution"],
        "95% range": "" if is_fixed else limits(row["q025"], row["q975"]),
        "Scenarios": "" if is_everywhere else listed(row["scenarios"], 3),
    }


def _value(view: View, name: str, entry: Any) -> Any:
    study = view.manifest["study"]
    if name in study.get("combinations", {}):
        return f"0 or {study['combinations'][name]}"
    return study.get("set", {}).get(name, entry.get("value", entry) if isinstance(entry, dict) else entry)


def _fixed_row(view: View, name: str, entry: Any) -> Row:
    value = _brief(view, name, _value(view, name, entry))
    return _about(view, name) | {"Value": value, "Except": listed(_exceptions(view, name))}


def _exceptions(view: View, name: str) -> Iterator[str]:
    """The scenarios that change a parameter, and the elements of it that the study treats on their own."""

    def is_element(key: str) -> bool:
        return key != name and split_element(key)[0] == name

    study = view.manifest["study"]
    for key in dict.fromkeys(filter(is_element, [*study.get("set", {}), *study.get("combinations", {})])):
        yield f"{key} = {_value(view, key, None)}"
    yield from (f"{key} is sampled" for key in view.manifest["sampled"] if is_element(key))
    for scenario, changes in study.get("scenarios", {}).items():
        if name in changes:
            yield f"{changes[name]} in {scenario}"
        yield from (f"{key} = {value} in {scenario}" for key, value in changes.items() if is_element(key))
