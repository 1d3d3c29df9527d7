"""What is said of an indexed output, whose elements are too many to be described one by one."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from gsa.errors import listed
from gsa.report.notation import digits_between, figure
from gsa.report.view import Indexed, View, measure
from gsa.results.ties import ROUNDING, untrusted

_MOST_LEADERS = 3


class GroupIndices(NamedTuple):
    values: pd.DataFrame  # parameters by elements
    doubted: pd.Series  # of each element, whether its indices cannot be trusted
    is_mean: bool  # whether the values are sizes averaged over time, as a series has no one index


def group_indices(view: View, method: str, output: Indexed, scenario: str = "") -> GroupIndices:
    rows = view.indices_of(method, output.elements, scenario).dropna(subset="value")
    is_mean = bool(rows.time.notna().all())
    rows = rows[~untrusted(rows)] if is_mean else rows[rows.time.isna()]
    if is_mean:
        rows = rows.assign(value=rows.value.abs())

    values = rows.groupby(["parameter", "output"], sort=False).value.mean().unstack()
    elements = pd.Index(output.elements)
    doubted = pd.Series(elements.isin(rows.output[untrusted(rows)]), elements)
    return GroupIndices(values.reindex(columns=elements).astype(float), doubted, is_mean)


def centre_of(view: View, output: Indexed, rows: pd.DataFrame) -> tuple[str, str]:
    """The column of these rows of the uncertainty table that stands for a group, and its name in words."""
    if not rows.runs.any():
        return "baseline", "value at the baseline"
    return ("mean", "probability") if view.is_share(output.elements[0]) else ("median", "median")


def of_indexed(view: View, output: Indexed) -> Iterator[str]:
    yield from _extremes(view, output)
    for method in view.methods:
        yield from _drivers(view, method, output)
    if view.is_conditional(output.name):
        yield "This is conditional on the runs that did not fail."


def _extremes(view: View, output: Indexed) -> Iterator[str]:
    rows = view.uncertainty_of(output.elements)
    column, noun = centre_of(view, output, rows)
    centres = rows.groupby("output", sort=False)[column].mean().dropna()
    if centres.empty:
        return

    low, high = centres.min(), centres.max()
    start = f"Averaged over time, its {noun}" if output.series else f"Its {noun}"
    rounding = ROUNDING * centres.abs().max()
    if high - low <= rounding:
        yield f"{start} is {figure(high)} in all {len(centres):,} groups."
        return

    def group(value: float) -> str:
        first, *tied = centres.index[(centres - value).abs() <= rounding]
        others = f" and {len(tied):,} more" if tied else ""
        return f"'{output.groups[first]}'{others} ({figure(value, digits_between(low, high))})"

    yield f"{start} is highest for {group(high)} and lowest for {group(low)}, of {len(centres):,} groups."


def _drivers(view: View, method: str, output: Indexed) -> Iterator[str]:
    name = measure(method).name
    values, doubted, is_mean = group_indices(view, method, output)
    if doubted.any():
        yield f"Its {name} cannot be trusted in {doubted.sum():,} of the groups; the warnings say what to do."
    sizes = values.loc[:, ~doubted].dropna(axis=1, how="all")
    sizes = sizes.abs() if measure(method).signed else sizes
    means = sizes.mean(axis=1).nlargest(_MOST_LEADERS)
    if not (means > 0).any():
        return

    over = "the groups" if sizes.shape[1] == len(doubted) else f"{sizes.shape[1]:,} of the {len(doubted):,} groups"
    leaders = listed(f"{figure(size, 2)} for {parameter}" for parameter, size in means.items() if size > 0)
    sentence = f"Averaged over {'time and ' if is_mean else ''}{over}, the size of its {name} is {leaders}."

    # An element of an array may rule its own group, and yet count for little in the average.
    parameter = sizes.max(axis=1).idxmax()
    if parameter != means.index[0]:
        element = sizes.loc[parameter].idxmax()
        largest = figure(sizes.loc[parameter, element], 2)
        sentence += f" The largest is {largest}, for {parameter} in '{output.groups[element]}'."
    yield sentence
