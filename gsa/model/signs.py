"""What the terms of a system's equations say about signs.

A compartment holds an amount, which must not be negative, and nor may a flow into it. Other states, such as a
velocity or a temperature, are meant to take either sign.
"""

from collections.abc import Collection, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

from gsa.model.equations import System
from gsa.model.graph import ONE, Node, apply, dependence, fold, names_in, number, total, walk

_MOST_TERMS = 200  # a product that would give more is left whole


class Term(NamedTuple):
    sign: int
    factors: tuple[Node, ...]

    @property
    def node(self) -> Node:
        product = number(self.sign)
        for factor in self.factors:
            product = product * factor
        return product


def multiplied_out(roots: Collection[Node], moving: Collection[str]) -> list[list[Term]]:
    """The terms of each root. A sum with none of `moving`, such as 1 - p, stays one factor."""
    moves = dependence(roots, moving)

    def rule(node: Node, below: list[list[Term]]) -> list[Term]:
        match node.op:
            case "number":
                return [Term(-1 if node.value < 0 else 1, (number(abs(node.value)),))] if node.value else []
            case "add" if moves[node]:
                return below[0] + below[1]
            case "sub" | "neg" if moves[node] or node.op == "neg":
                return (below[0] if node.op == "sub" else []) + [Term(-sign, factors) for sign, factors in below[-1]]
            case "mul" if len(below[0]) * len(below[1]) <= _MOST_TERMS:
                return [Term(a.sign * b.sign, a.factors + b.factors) for a in below[0] for b in below[1]]
            case "div":
                return [Term(sign, (*factors, ONE / node.args[1])) for sign, factors in below[0]]
            case "if" if moves[node.args[0]] and len(below[1]) + len(below[2]) <= _MOST_TERMS:
                holds = apply("lt", number(0), apply("abs", node.args[0]))
                branches = zip((holds, apply("lt", holds, ONE)), below[1:], strict=True)
                return [Term(sign, (*factors, gate)) for gate, terms in branches for sign, factors in terms]
        return [Term(1, (node,))]

    terms = fold(roots, rule)
    return [terms[root] for root in roots]


class RateTerm(NamedTuple):
    """A term in the equation of `state`."""

    state: str
    term: Term
    donors: frozenset[str]  # the states that it is proportional to, or rises with
    is_transfer: bool  # another equation has the same term with the other sign

    @property
    def is_external(self) -> bool:
        """Whether it goes on when the state is 0, and is no exchange with another state."""
        return self.state not in self.donors and not self.is_transfer


class SignedTerms:
    def __init__(self, system: System) -> None:
        self.system = system
        self.moving = {*system.states, "t"}
        terms = dict(zip(system.states, multiplied_out(system.rates, self.moving), strict=True))
        owners: dict[tuple[int, frozenset[Node]], set[str]] = {}
        for state, own in terms.items():
            for sign, factors in own:
                owners.setdefault((sign, frozenset(factors)), set()).add(state)
        factors_used = {factor for _, factors in owners for factor in factors}
        # A divisor, such as the population in S*I/N, gives nothing.
        states_in = {f: set() if f.op == "div" else system.rate.keys() & names_in([f]) for f in factors_used}
        self.all = [
            RateTerm(
                state,
                term,
                frozenset().union(*(states_in[factor] for factor in term.factors)),
                bool(owners.get((-term.sign, frozenset(term.factors)), set()) - {state}),
            )
            for state, own in terms.items()
            for term in own
        ]

    @cached_property
    def oscillators(self) -> set[str]:
        """Pairs like x' = v and v' = -x, in which one state drives the other, which pulls it back through 0."""
        external = [flow for flow in self.all if flow.is_external]
        driven = {(flow.state, *flow.donors) for flow in external if flow.term.sign > 0 and len(flow.donors) == 1}
        pulled = {(donor, flow.state) for flow in external if flow.term.sign < 0 for donor in flow.donors}
        return {state for pair in driven & pulled for state in pair}

    @cached_property
    def forcing(self) -> dict[str, Node]:
        """For each state that has any, the sum of its gains and waves that come from no state."""
        terms: dict[str, list[Node]] = {}
        for flow in self.all:
            is_wave = any(factor.op in ("sin", "cos") for factor in flow.term.factors)
            if flow.is_external and not flow.donors and (flow.term.sign > 0 or is_wave):
                terms.setdefault(flow.state, []).append(flow.term.node)
        return {state: total(own) for state, own in terms.items()}

    @cached_property
    def drivers(self) -> list[tuple[str, str]]:
        """Each state that takes its sign from another, with that other."""
        return sorted(
            {(flow.state, donor) for flow in self.all if flow.state not in flow.donors for donor in flow.donors}
        )

    @cached_property
    def remainders(self) -> dict[Node, list[str]]:
        """Coefficients that are what is left of a whole, as 1 - p - q is, with the states that they feed.

        A state's own net rate of growth, as in (b - mu)*N, is not one: it may well be negative.
        """
        found: dict[Node, list[RateTerm]] = {}
        for flow in self.all:
            if flow.state not in self.oscillators and (flow.is_transfer or flow.state not in flow.donors):
                for factor in self._remainders_in(flow.term, flow.donors):
                    found.setdefault(factor, []).append(flow)
        fed = {
            factor: [flow.state for flow in own if flow.term.sign > 0] or [flow.state for flow in own]
            for factor, own in found.items()
        }
        return {factor: list(dict.fromkeys(states)) for factor, states in fed.items()}

    def _remainders_in(self, term: Term, donors: frozenset[str]) -> Iterator[Node]:
        """The whole is a number, or the rate at which a donor is left."""
        for factor in term.factors:
            if factor.op in ("add", "sub") and self.moving.isdisjoint(names := names_in([factor])):
                (parts,) = multiplied_out([factor], names)
                wholes = [set(factors) for sign, factors in parts if sign > 0]
                losses = [set(f.term.factors) for f in self.all if f.state in donors & f.donors and f.term.sign < 0]
                is_number = any(all(node.op == "number" for node in whole) for whole in wholes)
                if len(wholes) < len(parts) and (is_number or any(w <= loss for w in wholes for loss in losses)):
                    yield factor


signed_terms = lru_cache(maxsize=64)(SignedTerms)


def has_differences(system: System) -> bool:
    """Whether one parameter is taken from another anywhere. If not, there are no remainders to look for."""
    moves = dependence(system.rates, [*system.states, "t"])
    return any(node.op in ("sub", "neg") and not moves[node] for node in walk(system.rates))
