"""Sums that share their terms, as the forces of infection of age groups do, as a matrix times a vector.

The compiled code then has a loop in their place, and one copy of the matrix serves all the lanes.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from gsa.model.connectivity import joined, strong_components
from gsa.model.graph import JUMPS, ONE, Node, apply, data_of, dependence, number, total, walk

_LEAST_TERMS = 6  # of a sum, and of the sums that share a term: fewer are as quick written out
_LEAST_FILL = 0.25  # of a matrix: its zeros are multiplied too
_MOST_FACTORS = 16
_MOST_PARTS = 6  # of a bracket that is multiplied out, as is (home[i, j] + open*school[i, j])

_Factors = tuple[tuple[Node, bool], ...]  # each with whether it divides


def with_matrices(roots: Sequence[Node], moving: Sequence[str]) -> list[Node]:
    """With each such sum as dot(coefficients, *terms). Conditions keep their last bit, and are left alone."""
    nodes = walk(roots)
    if sum(node.op in ("add", "sub") for node in nodes) < _LEAST_TERMS**2:
        return list(roots)
    sums = _Sums(roots, nodes, moving)
    if not sums.columns:
        return list(roots)

    rebuilt: dict[Node, Node] = {}
    for node in walk(roots):
        if node in sums.columns:
            rebuilt[node] = sums.rewritten(node, rebuilt)
        else:
            args = tuple(rebuilt[arg] for arg in node.args)
            rebuilt[node] = node if args == node.args else apply(node.op, *args)
    return [rebuilt[root] for root in roots]


class _Sums:
    def __init__(self, roots: Sequence[Node], nodes: list[Node], moving: Sequence[str]) -> None:
        self.moves = dependence(roots, moving)
        self.place = {node: i for i, node in enumerate(nodes)}
        self.parents = Counter([*roots, *(arg for node in nodes for arg in node.args)])
        exact = set(walk(node for node in nodes if node.op in JUMPS))
        inner = {arg for node in nodes if _is_sum(node) for arg in node.args if self.parents[arg] == 1}

        self.common: dict[Node, _Factors] = {}
        self.terms: dict[Node, dict[_Factors, float]] = {}
        for node in nodes:
            if _is_sum(node) and self.moves[node] and node not in inner and node not in exact:
                self._read(node)

        uses = Counter(factors for terms in self.terms.values() for factors in terms)
        self.shared = {factors: f"term{i}" for i, factors in enumerate(uses) if uses[factors] >= _LEAST_TERMS}
        self.columns = dict(self._blocks())

    def _read(self, node: Node) -> None:
        summands = list(self._summands(node))
        if len(summands) < _LEAST_TERMS:
            return
        products = [each for sign, summand in summands for each in self._products(summand, sign) if each[0]]
        if not products or not all(math.isfinite(size) for size, _ in products):
            return

        common = reduce(Counter.__and__, (Counter(factors) for _, factors in products))
        self.common[node] = tuple(common.elements())
        terms = self.terms.setdefault(node, {})
        for size, factors in products:
            for factor in self.common[node]:
                factors.remove(factor)
            key = tuple(sorted(factors, key=lambda each: (self.moves[each[0]], each[1], self.place[each[0]])))
            terms[key] = terms.get(key, 0.0) + size

    def _summands(self, root: Node) -> Iterator[tuple[float, Node]]:
        stack = [(1.0, root)]
        while stack:
            sign, node = stack.pop()
            if _is_sum(node) and (node is root or self.parents[node] == 1):
                stack += [(sign if node.op == "add" else -sign, node.args[1]), (sign, node.args[0])]
            else:
                yield sign, node

    def _products(self, root: Node, size: float) -> list[tuple[float, list[tuple[Node, bool]]]]:
        """A term as its number and its other factors; or several such, if it has a bracket of its own."""
        factors: list[tuple[Node, bool]] = []
        stack = [(root, False)]
        while stack:
            node, divides = stack.pop()
            if node.op == "number" and (node.value or not divides):
                size = size / node.value if divides else size * node.value
            elif node.op == "neg":
                size = -size
                stack.append((node.args[0], divides))
            elif node.op in ("mul", "div") and len(stack) + len(factors) < _MOST_FACTORS:
                stack += [(node.args[1], divides != (node.op == "div")), (node.args[0], divides)]
            else:
                factors.append((node, divides))

        for i, (node, divides) in enumerate(factors):
            if _is_sum(node) and not divides and self.parents[node] == 1 and self.parents[root] == 1:
                parts = list(self._summands(node))
                if len(parts) <= _MOST_PARTS and not any(_is_sum(part) for _, part in parts):
                    rest = factors[:i] + factors[i + 1 :]
                    products = (each for sign, part in parts for each in self._products(part, sign * size))
                    return [(its_size, its_factors + rest) for its_size, its_factors in products]
        return [(size, factors)]

    def _blocks(self) -> Iterator[tuple[Node, list[_Factors]]]:
        """Each sum that is a row of a matrix, with that matrix's columns."""
        rows = {f"sum{i}": node for i, node in enumerate(self.terms)}
        edges = [
            (row, self.shared[key]) for row, node in rows.items() for key in self.terms[node] if key in self.shared
        ]
        degree = Counter(row for row, _ in edges)
        for block in strong_components(joined([*rows, *self.shared.values()], edges)):
            members = block & rows.keys()
            columns = [factors for factors, name in self.shared.items() if name in block] if len(block) > 1 else []
            filled = sum(degree[row] for row in members)
            if len(columns) >= _LEAST_TERMS and filled >= _LEAST_FILL * len(members) * len(columns):
                yield from ((rows[row], columns) for row in members)

    def rewritten(self, node: Node, rebuilt: dict[Node, Node]) -> Node:
        def product(factors: _Factors, first: Node = ONE) -> Node:
            for factor, divides in factors:
                first = first / rebuilt[factor] if divides else first * rebuilt[factor]
            return first

        terms, columns = self.terms[node], self.columns[node]
        sizes = data_of(np.array([terms.get(factors, 0.0) for factors in columns]))
        own = (product(factors, number(size)) for factors, size in terms.items() if factors not in self.shared)
        return product(self.common[node]) * total([apply("dot", sizes, *map(product, columns)), *own])


def _is_sum(node: Node) -> bool:
    return node.op in ("add", "sub")
