"""The recurrences that give each Taylor coefficient of a solution from those before it.

The coefficient of order k of a product is linear in those of its factors, but for a *middle* sum of lower orders:

    (a b)_k = a_0 b_k + a_k b_0 + sum(a_j b_(k-j) for 0 < j < k)

and so is that of u = f(a), whose slope is g = f'(a):  u_k = g_0 a_k + sum((j/k) a_j g_(k-j) for 0 < j < k).
The solver adds up the middles. One routine then serves every order, so its size does not depend on the order.
"""

from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np

from gsa.model.calculus import partial_derivatives
from gsa.model.graph import ONE, TIME, ZERO, Node, apply, dependence, simplified, substitute, symbol, walk

TIME_TERM = symbol("#time_term")  # the coefficient of t, as each state's own symbol is that of the state
_PER_ORDER = symbol("#per_order")  # 1/(k + 1)

_LINEAR = ("add", "sub", "neg", "or_zero")
_SMOOTH = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "erf")
_MOST_FACTORS = 8  # in a whole power that is multiplied out, and so may have a base of 0


def is_analytic(rates: Sequence[Node], moving: Collection[str]) -> bool:
    """Whether they have no jump or kink in the `moving` names."""
    moves = dependence(rates, moving)
    return all(
        node.op in (*_LINEAR, *_SMOOTH, "mul", "div", "pow", "dot", "name")
        or (node.op == "if" and not moves[node.args[0]])
        for node, is_moving in moves.items()
        if is_moving
    )


class Recurrences:
    """Each routine gives the rest of a block of the series, and then the states and t of the next block."""

    def __init__(self, rates: Sequence[Node], states: Sequence[Node], held: Collection[Node]) -> None:
        self._rows = {node: row for row, node in enumerate([*states, TIME])}
        self._held = {state: self._first(state) for state in held}
        self._terms = {state: state for state in states if state not in held} | {TIME: TIME_TERM}
        self._fixed: set[Node] = set()  # the nodes that do not change within a step
        self._without_terms: set[Node] = set()  # the rows that are needed at order 0 only
        self._waiting: list[Node] = list(rates)
        products: dict[tuple[int, int, bool], Node] = {}
        self._middles = products

        while self._waiting:
            self._differentiate(self._waiting.pop())

        operands = list(self._rows)[len(states) + 1 :]
        terms = [ZERO if node in self._without_terms else self._term(node) for node in operands]
        self.first_order = [*operands, *rates, ONE]
        self.next_order = [*terms, *(self._term(rate) * _PER_ORDER for rate in rates), ZERO]
        self.products = np.array(list(products), np.intp).reshape(len(products), 3)
        self.rows = len(self._rows)
        self.inputs = [_PER_ORDER, *products.values(), *map(self._first, self._rows)]  # as the solver lays them out

    def _row(self, node: Node) -> int:
        return self._rows.setdefault(node, len(self._rows))

    def _first(self, node: Node) -> Node:
        """Its value at the start of the step."""
        return symbol(f"#first{self._row(node)}")

    def _term(self, node: Node) -> Node:
        return self._terms.get(node, ZERO)

    def _constant(self, node: Node) -> Node:
        return substitute([node], self._held)[0] if self._held else node

    def _middle(self, left: Node, right: Node, is_weighted: bool = False) -> Node:
        self._without_terms -= {left, right}
        key = (self._row(left), self._row(right), is_weighted)
        return self._middles.setdefault(key, symbol(f"#middle{len(self._middles)}"))

    def _differentiate(self, root: Node) -> Node:
        for node in walk([root], lambda node: node in self._terms or node in self._fixed):
            if node in self._terms:
                continue
            if any(arg in self._terms for arg in node.args):
                self._terms[node] = self._rule(node)
            else:
                self._fixed.add(node)
        return self._term(root)

    def _rule(self, node: Node) -> Node:
        a, b = node.args[0], node.args[-1]
        terms = [self._term(arg) for arg in node.args]
        da, db = terms[0], terms[-1]
        match node.op:
            case "dot":
                return apply("dot", a, *terms[1:])
            case "if":
                return simplified("if", self._constant(a), terms[1], db)
            case "mul" if a in self._fixed:
                return self._constant(a) * db
            case "mul" | "div" if b in self._fixed:
                return simplified(node.op, da, self._constant(b))
            case "mul":
                return self._first(a) * db + da * self._first(b) + self._middle(a, b)
            case "div":
                reciprocal = apply("div", ONE, b)
                if reciprocal not in self._rows:
                    self._without_terms.add(reciprocal)
                return (da - self._first(node) * db - self._middle(b, node)) * self._first(reciprocal)
            case "pow" if b.value.is_integer() and 0 < abs(b.value) <= _MOST_FACTORS:
                power = reduce(lambda left, right: apply("mul", left, right), [a] * int(abs(b.value)))
                return self._differentiate(power if b.value > 0 else apply("div", ONE, power))
            case "pow" if b in self._fixed:
                return self._composed(a, b * node / a)
            case "pow":
                return self._composed(b * apply("log", a), node)
        if node.op in _LINEAR:
            return simplified(node.op, *terms)
        return self._composed(a, partial_derivatives(node)[0])

    def _composed(self, argument: Node, slope: Node) -> Node:
        self._waiting.append(slope)
        return self._first(slope) * self._differentiate(argument) + self._middle(argument, slope, is_weighted=True)
