"""Rt: the spectral radius of the next-generation matrix, from the rates per infected person at the current state.

Each rate of an infected state is split into multiples of the infected states that add up to it exactly, so that
x' = (F - V) x holds far from the disease-free state too. Rt is therefore 1 at an endemic steady state. What does not
come from the infected, such as imported cases, is left out.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial, reduce

from gsa.model.calculus import Sparse, jacobian, magnitude
from gsa.model.equations import Infection, System
from gsa.model.graph import COMPARISONS, ZERO, Node, apply, names_of, number, simplified, substitute, total, walk
from gsa.model.next_generation import TRACE, NextGeneration, minus

_CANCELLED = 1e-8  # of its terms: below this, as in 1 - exp(-I) for a tiny I, the tangent is the more exact

_Row = dict[int, Node]  # the multiple of each infected state


@lru_cache(maxsize=16)
def effective_number(system: System, infection: Infection) -> Node:
    """An expression of the states and t. It is NaN where the infection would never end."""
    if infection.parts:
        return reduce(partial(apply, "max"), (effective_number(system, part) for part in infection.parts))
    model = _Current(system, infection)
    entries = [entry for row in model.k for entry in row]
    radius = apply("radius", *entries) if len(entries) > 1 else total(entries)
    ends = reduce(partial(apply, "mul"), (apply("lt", ZERO, pivot) for pivot in dict.fromkeys(model.pivots)))
    return apply("if", ends, radius, number(math.nan))


class _Current(NextGeneration):
    @cached_property
    def f(self) -> Sparse:
        return _Split(self, by_loser=False).rows(self._new_infections)

    @cached_property
    def v(self) -> Sparse:
        pairs = list(zip(self._infected_rates, self._new_infections, strict=True))
        return self._negated_transitions(_Split(self, by_loser=True).rows([minus(*pair) for pair in pairs]))


class _Split:
    """In a product of two infected states, one is the agent and the other loses people, as E does in p*beta*I*E.

    A transition is a multiple of the loser, and a new infection is a multiple of the agent.
    """

    def __init__(self, model: NextGeneration, by_loser: bool) -> None:
        self.model = model
        self.by_loser = by_loser
        self.infected = model.infection.infected
        self.symbols = model.infected_symbols
        # Above 0 even where the solver leaves 0 or noise, and with no kink for it to stop at.
        self.floors = {x: apply("sqrt", x * x + TRACE**2) for x in self.symbols}

    def rows(self, roots: Sequence[Node]) -> Sparse:
        nodes = walk(roots)
        limits = self.model.without_infection(nodes)
        self.vanishing = {node for node, limit in zip(nodes, limits, strict=True) if limit is ZERO}
        self.depends_on_row = False
        shared = self._split(nodes, None)
        if not self.depends_on_row:
            return [shared[root] for root in roots]
        return [self._split(walk([root]), i)[root] for i, root in enumerate(roots)]

    def _split(self, nodes: list[Node], own: int | None) -> dict[Node, _Row]:
        rows: dict[Node, _Row] = {x: {j: number(1)} for j, x in enumerate(self.symbols)}
        has_infected = set(rows)
        for node in nodes:
            if not has_infected.isdisjoint(node.args):
                has_infected.add(node)
                if self._is_nil(node):
                    self.vanishing.add(node)
                rows[node] = self._rule(node, [rows[arg] for arg in node.args], own)
            rows.setdefault(node, {})
        return rows

    def _rule(self, node: Node, below: list[_Row], own: int | None) -> _Row:
        a, b = node.args[0], node.args[-1]
        first, last = below[0], below[-1]
        vanishes = node in self.vanishing
        match node.op:
            case "sub" if not (first or vanishes) and b.name in self.infected:  # N - I counts the uninfected
                return {}
            case "add" | "sub" if not vanishes or a in self.vanishing:
                return {j: simplified(node.op, first.get(j, ZERO), last.get(j, ZERO)) for j in first | last}
            case "neg":
                return {j: -rate for j, rate in first.items()}
            case "mul":
                row, factor = (first, b) if self._takes_first(node, first, last, own) else (last, a)
                return {j: rate * self._from_above(factor) for j, rate in row.items()}
            case "div" if b not in self.vanishing:
                return {j: rate / b for j, rate in first.items()}
            case "div":
                return {j: rate / self._floored(b) for j, rate in first.items()}
            case "if" if all(arg in self.vanishing for arg in node.args[1:]) or not vanishes:
                condition, then = self._floored(a), below[1]
                return {j: simplified("if", condition, then.get(j, ZERO), last.get(j, ZERO)) for j in then | last}
        if node.op in COMPARISONS or not vanishes:
            return {}
        return self._in_proportion(node)

    def _is_nil(self, node: Node) -> bool:
        """Whether it is 0 with no infection, though that cannot be seen without the values of the parameters."""
        nil = [arg in self.vanishing for arg in node.args]
        match node.op:
            case "mul" | "min":
                return any(nil)
            case "div" | "pow" | "neg":
                return nil[0]
            case "add" | "sub" | "if":
                return all(nil[-2:])
            case "max":  # as in max(I - beds, 0)
                return ZERO in node.args or all(nil)
        return False

    def _takes_first(self, node: Node, first: _Row, last: _Row, own: int | None) -> bool:
        a, b = (bool(row) + (arg in self.vanishing) for row, arg in zip((first, last), node.args, strict=True))
        if a != b or not (first and last):
            return a > b
        a, b = (self._loses(node, row) for row in (first, last))
        if a == b:
            self.depends_on_row = True
            a, b = (own in row and len(row) == 1 for row in (first, last))
        if a == b:
            a, b = len(first) <= len(last), len(first) > len(last)
        return a == self.by_loser

    def _loses(self, product: Node, row: _Row) -> bool:
        """Whether each of these states loses a term with the infected states of the product as its factors."""
        expansion, rate = self.model.flows.expansion, self.model.system.rate
        others = [name for name in names_of(product) if name in self.infected]
        return all(
            expansion.is_drained(rate[state], state, [name for name in others if name != state])
            for state in (self.infected[j] for j in row)
        )

    def _in_proportion(self, node: Node) -> _Row:
        """A function such as min(g*I, cap), shared among its states as its slopes are in a small infection."""
        (slopes,) = jacobian([node], self.symbols)
        weights = substitute(list(slopes.values()), dict.fromkeys(self.symbols, number(TRACE)))
        value = self._floored(node)
        is_lost = apply("lt", apply("abs", value), magnitude([value])[0] * _CANCELLED)
        amounts = [self.floors[self.symbols[j]] for j in slopes]
        if len(slopes) == 1:
            return {j: apply("if", is_lost, weights[0], value / amounts[0]) for j in slopes}
        tangent = total(weight * amount for weight, amount in zip(weights, amounts, strict=True))
        share = apply("if", is_lost, number(1), apply("or_zero", value / tangent))
        return {j: weight * share for j, weight in zip(slopes, weights, strict=True)}

    def _floored(self, node: Node) -> Node:
        return substitute([node], self.floors)[0]

    def _from_above(self, factor: Node) -> Node:
        return self._floored(factor) if factor.op in (*COMPARISONS, "if", "pow", "sqrt") else factor
