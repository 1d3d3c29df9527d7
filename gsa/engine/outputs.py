"""Outputs, where each lies in a row of results, and the order in which their reductions can be computed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from gsa.engine.status import CODE, FAILURE, REMARKED, Outcome, Status, mark
from gsa.model.equations import Infection
from gsa.model.graph import Array, Node, apply, fold, is_reduction, is_truth, names_in, names_of, symbol, walk
from gsa.model.numeric import TABLE, Values, evaluate, take_rows

R0 = symbol("#R0")  # each of `Infection.numbers` has such a symbol

_MOST_ENTRIES = 2_000_000  # of the matrices behind Rt that are held at once


def numbers_in(roots: Iterable[Node], infection: Infection | None) -> dict[str, tuple[str, Infection]]:
    """Those of `Infection.numbers` that the roots use, by the name of their symbol. Rt is written out instead."""
    if not infection:
        return {}
    used = {name for root in roots for name in names_of(root)}
    return {f"#{name}": which for name, which in infection.numbers.items() if f"#{name}" in used}


class Output(NamedTuple):
    name: str
    node: Node
    series: bool
    array: str = ""  # of which it is an element, if any
    over: tuple[str, ...] = ()  # that array's dimensions
    labels: tuple[str, ...] = ()  # and its own label in each

    @property
    def is_condition(self) -> bool:
        return is_truth(self.node)


@dataclass(frozen=True, eq=False)
class Columns:
    """A scalar output takes one column, and a series one for each time."""

    outputs: tuple[Output, ...]
    times: Array

    @cached_property
    def spans(self) -> list[slice]:
        ends = np.cumsum([0, *(len(self.times) if output.series else 1 for output in self.outputs)]).tolist()
        return [slice(start, stop) for start, stop in zip(ends, ends[1:], strict=False)]

    def __len__(self) -> int:
        return self.spans[-1].stop if self.outputs else 0

    @cached_property
    def owner(self) -> Array:
        """The output that each column belongs to."""
        return np.repeat(np.arange(len(self.outputs)), [span.stop - span.start for span in self.spans])

    @cached_property
    def name(self) -> Array:
        return np.array([output.name for output in self.outputs], object)[self.owner]

    @cached_property
    def time(self) -> Array:
        return np.concatenate([self.times if output.series else [np.nan] for output in self.outputs])

    @cached_property
    def scalars(self) -> Array:
        return np.flatnonzero(np.isnan(self.time))


class Reduction(NamedTuple):
    name: str  # stands for its value in later expressions
    op: str
    args: tuple[Node, ...]


@lru_cache(maxsize=256)
def in_stages(roots: tuple[Node, ...]) -> tuple[list[Node], list[list[Reduction]]]:
    """The roots with names in place of reductions; and the reductions, each a stage after those inside it."""
    stages: list[list[Reduction]] = [[]]
    known_from: dict[str, int] = {}  # the first stage that can use each reduction

    def rule(node: Node, args: list[Node]) -> Node:
        if not is_reduction(node):
            return apply(node.op, *args) if args else node
        stage = max((known_from.get(name, 0) for name in names_in(args)), default=0)
        name = f"#reduction{len(known_from)}"
        known_from[name] = stage + 1
        if stage == len(stages):
            stages.append([])
        stages[stage].append(Reduction(name, node.op, tuple(args)))
        return symbol(name)

    named = fold(roots, rule)
    return [named[root] for root in roots], stages


def over_time(roots: Sequence[Node], values: Values, series: Values, times: Array) -> list[Any]:
    """The roots at `times`; `values` has one number for each sample, and `series` one for each sample and time."""
    names = [name for root in roots for name in names_of(root)]
    rows = max((len(series[name]) for name in names if name in series), default=0)
    step = max(1, _MOST_ENTRIES // (_largest_matrix(tuple(roots)) * len(times)))
    if _largest_matrix(tuple(roots)) > 1 and rows > step:
        parts = [slice(first, first + step) for first in range(0, rows, step)]
        found = [over_time(roots, take_rows(values, part), take_rows(series, part), times) for part in parts]
        return [np.concatenate(each) for each in zip(*found, strict=True)]

    known = {name: values[name][:, None] if np.ndim(values[name]) else values[name] for name in names if name in values}
    known |= {name: series[name] for name in names if name in series}
    return evaluate(roots, {**known, TABLE: values.get(TABLE), "t": times})


@lru_cache(maxsize=256)
def _largest_matrix(roots: tuple[Node, ...]) -> int:
    return max((len(node.args) for node in walk(roots) if node.op == "radius"), default=1)


def assemble(
    columns: Columns,
    roots: Sequence[Node],
    values: Values,
    series: Values,
    statuses: dict[str, Array],
    rows: int,
    into: Outcome | None = None,
) -> Outcome:
    """The outputs. `statuses` has the status of each computed name, which an output inherits if it fails."""
    outcome = into or Outcome(np.empty((rows, len(columns))), np.zeros((rows, len(roots)), CODE))
    for output, root, span, status in zip(columns.outputs, roots, columns.spans, outcome.status.T, strict=True):
        block = outcome.values[:, span]
        if output.series:
            block[:] = over_time([root], values, series, columns.times)[0]
        else:
            block[:, 0] = evaluate([root], values)[0]

        inherited = [statuses[name] for name in names_of(root) if name in statuses]
        if not np.isfinite(block.sum()):  # quicker than a test of each
            failed = ~np.isfinite(block).all(axis=1)
            block[failed] = np.nan
            for source in inherited:
                mark(status, failed, source & FAILURE)
            mark(status, failed, Status.NOT_FINITE)
        for source in inherited:
            status |= source & REMARKED
    return outcome
