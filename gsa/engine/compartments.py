"""Solving with the sparse matrix of a large compartment model, one block of states that feed each other at a time.

Such a matrix has losses on its diagonal and no positive entry off it. The first axis of every array is the sample.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gsa.engine.newton import inverse
from gsa.model.calculus import Sparse
from gsa.model.equations import System
from gsa.model.graph import ZERO, Array, Node, names_in
from gsa.model.linear import ZERO_PIVOT, LinearForm, blocks, linear_form
from gsa.model.numeric import Values, evaluate_rows, take_rows

_MOST_ENTRIES = 4_000_000  # of the matrices held at once


class _Block(NamedTuple):
    states: list[int]
    inner: Any  # the places of its own entries, as a square
    feeders: list[int]  # the earlier states that feed it
    outer: Any  # the places of their entries


class Compartments:
    def __init__(self, matrix: Sparse) -> None:
        self.entries: list[Node] = list(dict.fromkeys([ZERO, *(entry for row in matrix for entry in row.values())]))
        self.names = names_in(self.entries)
        place = {entry: i for i, entry in enumerate(self.entries)}

        def places(rows: list[int], columns: list[int]) -> Array:
            return np.array([[place[matrix[i].get(j, ZERO)] for j in columns] for i in rows], np.intp)

        self._blocks = []
        for states in blocks(matrix):
            feeders = sorted({j for i in states for j in matrix[i]}.difference(states))
            self._blocks.append(_Block(states, places(states, states), feeders, places(states, feeders)))
        self.largest = max(block.inner.size + block.outer.size for block in self._blocks)

    @np.errstate(all="ignore")
    def solve(self, values: Values, right: Array) -> Array:
        """Overwrites `right`, shape (samples, states, columns), with the solution.

        Returns a margin for each sample, which is 1 where everyone leaves in the end, so that the inverse has no
        negative entry. Elsewhere it is 0, or NaN if the matrix is undefined.
        """
        # A product is rounded by the layout of its factors, and `take` gives one layout for any number of samples.
        entries = np.ascontiguousarray(evaluate_rows(self.entries, values, len(right)).T)
        drains = np.ones(len(right), bool)
        for states, inner, feeders, outer in self._blocks:
            own = entries.take(inner, axis=1)
            side = right[:, states[0], None] if len(states) == 1 else right.take(states, axis=1)
            if feeders:
                side -= entries.take(outer, axis=1) @ right.take(feeders, axis=1)
            if len(states) == 1:
                side /= own
                drains &= own[:, 0, 0] > 0
                continue
            times = inverse(own)
            right[:, states] = times @ side
            diagonal = np.ascontiguousarray(own.diagonal(axis1=1, axis2=2))[:, :, None]
            visits = times @ diagonal  # beyond counting in a closed population, where only rounding lets anyone out
            drains &= ((diagonal > 0) & (visits > 0) & (visits < 1 / ZERO_PIVOT)).all(axis=(1, 2))
        return np.where(np.isnan(entries).any(axis=1), np.nan, drains)


def steady_state(system: System, values: Values, rows: int) -> tuple[list[Array], Array] | None:
    """The states, and the rows that may not settle there. None unless each group is linear, given those before it."""
    if (groups := _linear_groups(system)) is None:
        return None
    known = {name: values[name] for name in _inputs(system)}
    is_one_case = are_alike(known.values())
    solved = 1 if is_one_case else rows
    known, rest = take_rows(known, slice(solved)), np.zeros(solved, bool)
    for group, form, losses in groups:
        y = np.ascontiguousarray(evaluate_rows(form.sources, known, solved).T)[:, :, None]
        needs = {name: known[name] for name in losses.names}
        for part in in_batches(solved, losses.largest):
            rest[part] |= losses.solve(take_rows(needs, part), y[part]) == 0
        couplings = [entry for i, row in enumerate(form.slopes) for j, entry in row.items() if i != j]
        rest |= (evaluate_rows(couplings, needs, solved) < 0).any(axis=0)
        known.update(zip(group.states, y[:, :, 0].T, strict=True))
    return [known[state][0] if is_one_case else known[state] for state in system.states], np.resize(rest, rows)


def are_alike(values: Iterable[Any]) -> bool:
    """Whether each is the same in all samples."""
    return all(np.ndim(each) == 0 or (each == each[0]).all() for each in values)


@lru_cache(maxsize=1024)
def _inputs(system: System) -> list[str]:
    return [name for name in names_in(system.rates) if name not in system.rate]


@lru_cache(maxsize=1024)
def _linear_groups(system: System) -> list[tuple[System, LinearForm, Compartments]] | None:
    groups = []
    for group in [system] if linear_form(system) else system.groups():
        if (form := linear_form(group)) is None:
            return None
        groups.append((group, form, Compartments([{j: -entry for j, entry in row.items()} for row in form.slopes])))
    return groups


def in_batches(rows: int, entries: int, most: int = _MOST_ENTRIES) -> list[slice]:
    """Parts of the samples, small enough to hold a matrix of so many `entries` for each."""
    step = max(1, most // max(1, entries))
    return [slice(first, min(first + step, rows)) for first in range(0, rows, step)]
