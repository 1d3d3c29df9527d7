"""The linear system of the implicit method: its unknowns, its entries, and an order that keeps its factors sparse.

A part that many rates share, such as a total N, would fill the Jacobian. It is carried as a further unknown z instead:
with rates f(y, z) and z = g(y), the matrix is [[shift - df/dy, -df/dz], [-dg/dy, 1]].
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gsa.engine.solver.workspace import Matrix
from gsa.model.calculus import derivative, partial_derivatives
from gsa.model.graph import ONE, TIME, ZERO, Node, apply, walk

_LEAST_SAVING = 24  # entries, for which a further unknown is worth its own row and column


class LinearSystem:
    def __init__(self, rates: Sequence[Node], states: Sequence[Node]) -> None:
        self.rates = rates
        self.states = states
        self.unknowns = {node: i for i, node in enumerate(states)}
        self._columns: dict[Node, int] = {}  # a bit for each unknown that a node depends on
        patterns = self._choose_unknowns()
        rows = [*(self._columns[rate] for rate in rates), *patterns]
        self.order, self._filled = _eliminate([_members(row) | {i} for i, row in enumerate(rows)])

    def _choose_unknowns(self) -> list[int]:
        """Returns the columns of each new unknown's own row."""
        nodes = walk(self.rates)
        parents = Counter([*self.rates, *(arg for node in nodes for arg in node.args)])
        reached = dict.fromkeys(nodes, 0)  # a bit for each rate that depends on a node
        for i, rate in enumerate(self.rates):
            reached[rate] |= 1 << i
        for node in reversed(nodes):
            for arg in node.args:
                reached[arg] |= reached[node]

        patterns = []
        in_matrices = {arg for node in nodes if node.op == "dot" for arg in (node, *node.args)}
        for node in nodes:
            columns = 1 << self.unknowns[node] if node in self.unknowns else 0
            for arg in node.args:
                columns |= self._columns[arg]
            width, height = columns.bit_count(), reached[node].bit_count()
            is_shared = parents[node] > 1 and width * height - width - height >= _LEAST_SAVING
            if node.args and columns and (is_shared or node in in_matrices):
                patterns.append(columns)
                columns = 1 << self.unknowns.setdefault(node, len(self.unknowns))
            self._columns[node] = columns
        return patterns

    @cached_property
    def multiplications(self) -> tuple[int, int]:
        """Those of one factorisation, and of one solution."""
        place = {unknown: i for i, unknown in enumerate(self.order)}
        upper = [sum(place[j] > place[i] for j in row) for i, row in enumerate(self._filled)]
        to_factorise = sum(upper[j] for i, row in enumerate(self._filled) for j in row if place[j] < place[i])
        return to_factorise, sum(map(len, self._filled))

    def _slopes(self, root: Node, is_own_row: bool) -> dict[int, Node]:
        """In each unknown, by reverse differentiation."""

        def is_end(node: Node) -> bool:
            return not self._columns[node] or (node in self.unknowns and not (is_own_row and node is root))

        slopes = {}
        weights = {root: ONE}
        for node in reversed(walk([root], is_end)):
            weight = weights.get(node, ZERO)
            if not is_end(node):
                for arg, partial in zip(node.args, partial_derivatives(node), strict=True):
                    if self._columns[arg]:
                        weights[arg] = weights.get(arg, ZERO) + _times(weight, partial)
            elif node in self.unknowns:
                slopes[self.unknowns[node]] = weight
        return slopes

    @cached_property
    def slopes_and_matrix(self) -> tuple[list[Node], Matrix]:
        """The distinct expressions of which each entry is a multiple, and the layout."""
        shared = list(self.unknowns)[len(self.states) :]
        slopes = [*(self._slopes(rate, False) for rate in self.rates), *(self._slopes(node, True) for node in shared)]
        sources = {ONE: 0, ZERO: 1}

        def source(slope: Node) -> int:
            # An infinite slope, as of sqrt(x) at 0, is left out; the error test still guards the step.
            return sources.setdefault(apply("or_zero", slope), len(sources))

        place = {unknown: i for i, unknown in enumerate(self.order)}
        first, pivot, end = np.zeros((3, len(slopes)), np.intp)
        entries: list[tuple[int, float, int]] = []
        for i in self.order:
            columns = sorted(self._filled[i], key=place.__getitem__)
            first[i], pivot[i], end[i] = len(entries), len(entries) + columns.index(i), len(entries) + len(columns)
            for j in columns:
                size, slope = _number_and_rest(slopes[i].get(j, ZERO))
                entries.append((j, -size, source(slope)))

        in_time = np.array([source(slope) for slope in derivative(self.rates, {TIME: ONE})], np.intp)
        column, scale, rows = (np.array(each) for each in zip(*entries, strict=True))
        order = np.array(self.order, np.intp)
        return list(sources), Matrix(
            order, first, pivot, end, column.astype(np.intp), scale, rows.astype(np.intp), in_time
        )


def _times(weight: Node, partial: Node) -> Node:
    """The slope of a branch that is not taken may be undefined, and must not spoil that of the other."""
    if weight.op == "if" and ZERO in weight.args[1:]:
        condition, then, otherwise = weight.args
        return apply("if", condition, _times(then, partial), _times(otherwise, partial))
    if partial.op == "if" and {ZERO, ONE} == set(partial.args[1:]):
        return apply("if", partial.args[0], weight * partial.args[1], weight * partial.args[2])
    return weight * partial


def _number_and_rest(slope: Node) -> tuple[float, Node]:
    size = 1.0
    while slope.op == "neg" or (slope.op == "mul" and any(np.isfinite(arg.value) for arg in slope.args)):
        if slope.op == "neg":
            size, slope = -size, slope.args[0]
        else:
            factor, slope = slope.args if np.isfinite(slope.args[0].value) else slope.args[::-1]
            size *= factor.value
    return (size * slope.value, ONE) if np.isfinite(slope.value) else (size, slope)


def _members(bits: int) -> set[int]:
    members = set()
    while bits:
        members.add(top := bits.bit_length() - 1)
        bits ^= 1 << top
    return members


def _eliminate(rows: list[set[int]]) -> tuple[list[int], list[set[int]]]:
    """An order of the pivots, by Markowitz's rule of the least fill; and each row's columns in the factors."""
    columns: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            columns[j].add(i)

    def cost(i: int) -> tuple[int, int]:
        return (len(rows[i]) - 1) * (len(columns[i]) - 1), i

    queue = sorted(map(cost, range(len(rows))))
    order: dict[int, None] = {}
    lower: list[set[int]] = [set() for _ in rows]
    while queue:
        entry = heapq.heappop(queue)
        k = entry[1]
        if k in order or entry != cost(k):
            continue
        order[k] = None
        right, below = rows[k] - {k}, columns[k] - {k}
        for i in below:
            rows[i] |= right
            rows[i].remove(k)
            lower[i].add(k)
        for j in right:
            columns[j] |= below
            columns[j].remove(k)
        for i in right | below:
            heapq.heappush(queue, cost(i))
    return list(order), [left | right for left, right in zip(lower, rows, strict=True)]
