"""The steps of a routine: pieces of straight code, and products of a matrix with terms that they have stored."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gsa.model.graph import Array, Node, walk

X, P, OUT = range(3)  # the arguments of a routine

_LONGEST_PIECE = 300  # operations: its code then stays in the processor's cache from one vector of lanes to the next
_ROWS_AT_ONCE = 4  # of a matrix


class Place(NamedTuple):
    argument: int
    row: int


class Piece(NamedTuple):
    nodes: list[Node]  # in order: those that it computes, and those that it only copies
    computed: set[Node]
    stores: dict[Node, list[Place]]


class Product(NamedTuple):
    matrix: Array  # (blocks of rows, columns, rows in a block)
    first_term: int  # rows of p
    first_sum: int


class Schedule:
    def __init__(self, roots: Sequence[Node], inputs: Mapping[Node, Place]) -> None:
        self.roots = roots
        self.homes = dict(inputs)  # where a piece finds what it does not compute
        self.scratch_rows = 0
        self.steps: list[Piece | Product] = []
        self._done = set(inputs)
        self._piece_of: dict[Node, Piece] = {}

        for matrices in _by_depth(roots, inputs):
            firsts = [self._scratch(len(terms)) for terms in matrices]
            pairs = zip(matrices, firsts, strict=True)
            self._store([(term, Place(P, row)) for terms, first in pairs for row, term in enumerate(terms, first)])
            for sums, first in zip(matrices.values(), firsts, strict=True):
                self._multiply(sums, first)
        self._store([(root, Place(OUT, row)) for row, root in enumerate(roots)])

    def _scratch(self, rows: int) -> int:
        self.scratch_rows += rows
        return -self.scratch_rows

    def _store(self, targets: list[tuple[Node, Place]]) -> None:
        places: dict[Node, list[Place]] = {}
        for node, place in targets:
            places.setdefault(node, []).append(place)

        nodes = walk(places, self._done.__contains__)
        nodes = [node for node in nodes if node in places or (node.args and node not in self._done)]
        for first in range(0, len(nodes), _LONGEST_PIECE):
            part = nodes[first : first + _LONGEST_PIECE]
            computed = {node for node in part if node.args and node not in self._done}
            for node in part:
                for needed in node.args if node in computed else [node]:
                    self._keep(needed)
            piece = Piece(part, computed, {node: places[node] for node in part if node in places})
            self._piece_of |= dict.fromkeys(computed, piece)
            self._done |= computed
            self.steps.append(piece)

    def _keep(self, node: Node) -> None:
        """If an earlier piece computes it, that piece must store it."""
        if node in self._piece_of and node not in self.homes:
            self.homes[node] = Place(P, self._scratch(1))
            self._piece_of[node].stores.setdefault(node, []).append(self.homes[node])

    def _multiply(self, sums: list[Node], first_term: int) -> None:
        blocks = -(-len(sums) // _ROWS_AT_ONCE)
        matrix = np.zeros((blocks * _ROWS_AT_ONCE, len(sums[0].args) - 1))
        matrix[: len(sums)] = [np.frombuffer(node.args[0].data) for node in sums]
        first_sum = self._scratch(len(matrix))
        self.homes |= {node: Place(P, row) for row, node in enumerate(sums, first_sum)}
        self._done.update(sums)
        in_blocks = matrix.reshape(blocks, _ROWS_AT_ONCE, -1).transpose(0, 2, 1)
        self.steps.append(Product(np.ascontiguousarray(in_blocks), first_term, first_sum))


def _by_depth(roots: Sequence[Node], inputs: Mapping[Node, Place]) -> list[dict[tuple[Node, ...], list[Node]]]:
    """The sums that have each list of terms, after any that those terms hold."""
    levels: list[dict[tuple[Node, ...], list[Node]]] = []
    depth: dict[Node, int] = {}
    for node in walk(roots, inputs.__contains__):
        depth[node] = 0 if node in inputs else max((depth[arg] for arg in node.args), default=0)
        if node.op == "dot" and node not in inputs:
            if depth[node] == len(levels):
                levels.append({})
            levels[depth[node]].setdefault(node.args[1:], []).append(node)
            depth[node] += 1
    return levels
