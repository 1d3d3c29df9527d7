"""What the terms of a system's equations say about signs.

A compartment holds an amount, which must not be negative, and nor may a flow into it. Other states, such as a
velocity or a temperature, are meant to take either sign.
"""

from collections.abc import Collection
from functools import cached_property, lru_cache
from typing import NamedTuple

from gsa.model.equations import System
from gsa.model.graph import ONE, ZERO, Node, apply, dependence, fold, names_in, number, total, walk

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
            case "sub" if moves[node]:
                return below[0] + _negated(below[1])
            case "neg":
                return _negated(below[0])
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


def _negated(terms: list[Term]) -> list[Term]:
    return [Term(-sign, factors) for sign, factors in terms]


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


def _rate_terms(system: System, moving: Collection[str]) -> list[RateTerm]:
    terms = dict(zip(system.states, multiplied_out(system.rates, moving), strict=True))
    equations_with: dict[tuple[int, frozenset[Node]], set[str]] = {}
    for state, state_terms in terms.items():
        for sign, factors in state_terms:
            equations_with.setdefault((sign, frozenset(factors)), set()).add(state)

    # A divisor, such as the population in S*I/N, gives nothing.
    all_factors = {factor for _, factors in equations_with for factor in factors}
    states_in = {f: set() if f.op == "div" else system.rate.keys() & names_in([f]) for f in all_factors}

    def classify(state: str, term: Term) -> RateTerm:
        donors = frozenset().union(*(states_in[factor] for factor in term.factors))
        with_opposite = equations_with.get((-term.sign, frozenset(term.factors)), set())
        return RateTerm(state, term, donors, is_transfer=bool(with_opposite - {state}))

    return [classify(state, term) for state, state_terms in terms.items() for term in state_terms]


def _parts(node: Node) -> list[Term]:
    """The terms of an expression, with every bracket opened."""
    return multiplied_out([node], names_in([node]))[0]


def lower_bound(factor: Node) -> Node | None:
    """The value of a sum with each of its waves at its worst. None if it follows t in some other way."""
    bound = ZERO
    for sign, factors in _parts(factor):
        amplitude = Term(sign, tuple(node for node in factors if not _is_wave(node)))
        if "t" in names_in(amplitude.factors):
            return None
        if len(amplitude.factors) < len(factors):
            bound = bound - apply("abs", amplitude.node)
        else:
            bound = bound + amplitude.node
    return bound


def logarithms(roots: Collection[Node]) -> set[str]:
    """The names that are used as logarithms, as y is in exp(y) and 10^y."""
    powers = (node for node in walk(roots) if node.op == "exp" or (node.op == "pow" and node.args[0].value > 0))
    return {power.args[-1].name for power in powers} - {""}


def _is_wave(node: Node) -> bool:
    return node.op in ("sin", "cos") and "t" in names_in([node])


def _recipients(flows_by_factor: dict[Node, list[RateTerm]]) -> dict[Node, list[str]]:
    """The states that each factor's flows feed; or, if they feed none, the states that they drain."""
    recipients = {}
    for factor, flows in flows_by_factor.items():
        gains = [flow for flow in flows if flow.term.sign > 0]
        recipients[factor] = list(dict.fromkeys(flow.state for flow in gains or flows))
    return recipients


class SignedTerms:
    def __init__(self, system: System) -> None:
        self.system = system
        self.moving = {*system.states, "t"}
        self.all = _rate_terms(system, self.moving)

    @cached_property
    def oscillators(self) -> set[str]:
        """Pairs like x' = v and v' = -x, in which one state drives the other, which pulls it back through 0."""
        external = [flow for flow in self.all if flow.is_external]
        driven = {(flow.state, *flow.donors) for flow in external if flow.term.sign > 0 and len(flow.donors) == 1}
        pulled = {(donor, flow.state) for flow in external if flow.term.sign < 0 for donor in flow.donors}
        return {state for pair in driven & pulled for state in pair}

    @cached_property
    def balances(self) -> set[str]:
        """Running totals with a cost, as a net benefit is: no rate depends on them, and no state gains their loss."""
        in_rates = set(names_in(self.system.rates))
        with_cost = {state for state, rate in self.system.rate.items() if any(sign < 0 for sign, _ in _parts(rate))}
        donors = {flow.state for flow in self.all if flow.is_transfer and flow.term.sign < 0}
        fed_by_remainder = {state for states in self.remainders.values() for state in states}
        return with_cost - in_rates - donors - fed_by_remainder

    @cached_property
    def forcing(self) -> dict[str, Node]:
        """For each state that has any, the sum of its gains and waves that come from no state."""
        terms: dict[str, list[Node]] = {}
        for flow in self.all:
            is_wave = any(factor.op in ("sin", "cos") for factor in flow.term.factors)
            # Multiplying out keeps births - doses as one term, though the equation lists a gain and a loss.
            holds_a_loss = len(flow.term.factors) == 1 and any(sign < 0 for sign, _ in _parts(flow.term.node))
            is_gain = flow.term.sign > 0 and not holds_a_loss
            if flow.is_external and not flow.donors and (is_gain or is_wave):
                terms.setdefault(flow.state, []).append(flow.term.node)
        return {state: total(nodes) for state, nodes in terms.items()}

    @cached_property
    def drivers(self) -> list[tuple[str, str]]:
        """Each state that takes its sign from another, with that other."""
        return sorted(
            {(flow.state, donor) for flow in self.all if flow.state not in flow.donors for donor in flow.donors}
        )

    @cached_property
    def remainders(self) -> dict[Node, list[str]]:
        """Coefficients that are what is left of a whole, as 1 - p - q is, with the states that they feed."""
        flows: dict[Node, list[RateTerm]] = {}
        for flow in filter(self._must_be_positive, self.all):
            for factor in flow.term.factors:
                if self._is_remainder(factor, flow.donors):
                    flows.setdefault(factor, []).append(flow)
        return _recipients(flows)

    @cached_property
    def seasonal_factors(self) -> dict[Node, list[str]]:
        """Coefficients such as 1 + e*cos(t) in flows from a state, with the states that they feed."""
        flows: dict[Node, list[RateTerm]] = {}
        for flow in filter(self._must_be_positive, _rate_terms(self.system, self.system.states)):
            for factor in flow.term.factors:
                if flow.donors and self._is_seasonal(factor):
                    flows.setdefault(factor, []).append(flow)
        return _recipients(flows)

    def _must_be_positive(self, flow: RateTerm) -> bool:
        """A state's net rate of growth, as in (b - mu)*N, may well be negative."""
        is_net_growth = flow.state in flow.donors and not flow.is_transfer
        return not is_net_growth and flow.state not in self.oscillators

    def _is_remainder(self, factor: Node, donors: frozenset[str]) -> bool:
        """The whole is a number, or a factor of every part as in b - b*u, or the rate at which a donor is left."""
        if factor.op not in ("add", "sub") or not self.moving.isdisjoint(names_in([factor])):
            return False
        parts = _parts(factor)
        wholes = [set(factors) for sign, factors in parts if sign > 0]
        if len(wholes) == len(parts):
            return False

        losses = [flow.term for flow in self.all if flow.state in donors & flow.donors and flow.term.sign < 0]
        for whole in wholes:
            symbolic = {node for node in whole if node.op != "number"}
            if all(symbolic <= set(part.factors) for part in parts):
                return True
            if any(whole <= set(loss.factors) for loss in losses):
                return True
        return False

    def _is_seasonal(self, factor: Node) -> bool:
        if factor.op not in ("add", "sub") or self.moving.intersection(names_in([factor])) != {"t"}:
            return False
        has_mean = any("t" not in names_in(part.factors) for part in _parts(factor))
        return has_mean and lower_bound(factor) is not None


signed_terms = lru_cache(maxsize=64)(SignedTerms)


def coefficients_to_check(system: System) -> dict[Node, list[str]]:
    """The remainders and seasonal factors. A quick look at the equations shows that most models have neither."""
    moves = dependence(system.rates, [*system.states, "t"])
    nodes = walk(system.rates)
    coefficients: dict[Node, list[str]] = {}
    if any(node.op in ("sub", "neg") and not moves[node] for node in nodes):
        coefficients |= signed_terms(system).remainders
    if any(map(_is_wave, nodes)):
        coefficients |= signed_terms(system).seasonal_factors
    return coefficients
