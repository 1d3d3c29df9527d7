"""The gains of the infected states, each with what the other equations show of where it comes from."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from gsa.model.connectivity import distances
from gsa.model.equations import System
from gsa.model.graph import Node, names_of, symbol, total
from gsa.model.summands import Factors, Summand, Summands, signed_parts
from gsa.model.terms import SAME


class Term(NamedTuple):
    """A summand of the equation of `state`."""

    state: str
    size: float
    amounts: Factors  # the factors that hold a state, but for divisors
    rate: Factors  # the others
    is_subtracted: bool
    net_rates: frozenset[tuple[Node, Factors]]  # the differences that are its rate, each with the amounts beside it


class Kind(Enum):
    NEW = auto()
    MOVE = auto()  # another infected state loses just this
    SHARE = auto()  # it is a multiple of what an infected state loses
    CONTACT = auto()  # an uninfected state is a factor, but infection takes no one from it
    GROWTH = auto()  # logistic, as both beta*I*(1 - I/N) and the growth of bacteria in water are
    UNEXPLAINED = auto()  # it is in proportion to an infected state, and no state loses it
    NONE = auto()  # it has no effect while infection is rare


class Terms:
    """The terms of all equations, and what each shows of the others."""

    def __init__(self, system: System, infected: tuple[str, ...]) -> None:
        self.system = system
        self.infected = set(infected)
        self.summands = Summands(system, infected)
        self.by_state = {state: self._of(state, rate) for state, rate in system.rate.items()}
        self.gains: dict[Factors, list[Term]] = defaultdict(list)
        self.losses: dict[Factors, list[Term]] = defaultdict(list)
        for terms in self.by_state.values():
            for term in terms:
                (self.gains if term.size > 0 else self.losses)[term.amounts].append(term)

    def _of(self, state: str, node: Node) -> list[Term]:
        def amounts_in(factors: Factors) -> Factors:
            return frozenset(item for item in factors if item[1] > 0 and shape[item[0]].has_state)

        def term(summand: Summand) -> Term:
            amounts = amounts_in(summand.factors)
            brackets = ((bracket, amounts_in(beside)) for bracket, beside in summand.brackets)
            # The a*T - c of (a*T - c)*S*I is one rate, but the beta - gamma of (beta - gamma)*I is two.
            net_rates = frozenset((bracket, beside) for bracket, beside in brackets if beside - {(symbol(state), 1)})
            return Term(state, summand.size, amounts, summand.factors - amounts, summand.is_subtracted, net_rates)

        shape = self.summands.shape
        return [term(summand) for summand in self.summands.of(node)]

    def written(self, state: str, chosen: set[tuple[bool, Factors]]) -> Node:
        """The sum of the largest parts of the equation that have only `chosen` terms."""

        def parts(sign: int, node: Node) -> Iterator[Node]:
            inside = [signed(term._replace(size=sign * term.size)) in chosen for term in self._of(state, node)]
            if any(inside):
                pieces = [] if all(inside) and sign > 0 else self.summands.pieces(node)
                if not pieces:
                    yield node if sign > 0 else -node
                for inner_sign, piece in pieces:
                    yield from parts(sign * inner_sign, piece)

        return total(parts(1, self.system.rate[state]))

    def kind(self, gain: Term) -> Kind:
        shape = self.summands.shape
        if not any(shape[factor].has_infected for factor, _ in gain.amounts):
            return Kind.NONE
        losses = [loss for loss in self.losses[gain.amounts] if _is_multiple(gain, loss)]
        of_uninfected = [loss for loss in losses if loss.state not in self.infected]
        if any(loss.state in _names(loss.amounts) for loss in of_uninfected):
            return Kind.NEW
        if sum(shape[factor].order * power for factor, power in gain.amounts | gain.rate) > 1:
            return Kind.NONE

        losses = [loss for loss in losses if loss.state in self.sources(gain)]
        if any(loss.rate == gain.rate for loss in losses):
            return Kind.MOVE
        if any(not self._is_death(loss.rate, gain.state) for loss in losses):
            return Kind.SHARE
        givers = {loss.state for loss in of_uninfected}
        givers -= {other.state for other in self.gains[gain.amounts]} - self._upstream
        if givers or self._has_uninfected_siblings(gain):
            return Kind.NEW
        lessens_a_loss = gain.is_subtracted and gain.state in self.sources(gain)
        return Kind.UNEXPLAINED if lessens_a_loss else self._kind_by_factors(gain)

    def _kind_by_factors(self, gain: Term) -> Kind:
        shares = {factor for factor, _ in gain.amounts if self.summands.is_share(factor)}
        taken = (part for share in shares for sign, part in signed_parts(share) if sign < 0)
        if any(gain.state in names_of(part) for part in taken):
            return Kind.GROWTH if self.sources(gain) == {gain.state} else Kind.NEW
        met = _names(item for item in gain.amounts if item[0] not in shares and item[0].op != "exp") & self._uninfected
        if met:
            return Kind.CONTACT if met.isdisjoint(self._drained) else Kind.NEW
        if self._is_migration(gain):
            return Kind.MOVE
        return Kind.UNEXPLAINED

    def sources(self, gain: Term) -> set[str]:
        """The infected states that it is in proportion to."""
        vanishing = [item for item in gain.amounts if self.summands.shape[item[0]].order]
        return _names(vanishing or gain.amounts) & self.infected

    def graph(self, gains: list[Term]) -> dict[str, list[str]]:
        graph = defaultdict(list)
        for gain in gains:
            for source in self.sources(gain):
                graph[source].append(gain.state)
        return graph

    def by_one_contact(self, unexplained: list[Term], new: set[Term]) -> set[Term]:
        """Gains that have a parameter in common with the infection that they lead to, as both halves of a bite do."""
        if not unexplained:
            return set()
        divisors = {factor for gain in (*unexplained, *new) for factor, power in gain.rate if power < 0}
        causing: dict[str, set[Node]] = defaultdict(set)
        for gain in (*unexplained, *new):
            for source in self.sources(gain) - {gain.state}:
                causing[source] |= _parameters(gain) - divisors
        crossing = (gain for gain in unexplained if gain.state not in self.sources(gain))
        found = {gain for gain in crossing if _parameters(gain) & causing[gain.state]}
        # Between like groups, as in a model with migration, a shared rate says nothing.
        entered = {gain.state for gain in new} | {
            gain.state for gain in unexplained if gain.state in self.sources(gain)
        }
        return {gain for gain in found if gain.state not in entered}

    @cached_property
    def _uninfected(self) -> set[str]:
        return self.system.rate.keys() - self.infected

    @cached_property
    def _drained(self) -> set[str]:
        """The uninfected states that lose any term with an infected one in it."""
        shape = self.summands.shape
        losses = (loss for state in self._uninfected for loss in self.by_state[state] if loss.size < 0)
        return {loss.state for loss in losses if any(shape[factor].has_infected for factor, _ in loss.amounts)}

    @cached_property
    def _upstream(self) -> set[str]:
        """The uninfected states that infection depends on. A counter is not among them."""
        return distances(self.system.uses, self.infected).keys() - self.infected

    def _of_uninfected(self, terms: dict[Factors, list[Term]]) -> Iterator[tuple[str, Term]]:
        """The terms of uninfected states that are in proportion to one such state, each after that state."""
        for state in self._uninfected:
            alike = terms.get(frozenset([(symbol(state), 1)]), ())
            yield from ((state, term) for term in alike if term.state in self._uninfected)

    @cached_property
    def _death_rates(self) -> set[Factors]:
        """Rates at which the uninfected leave and go nowhere, or are born again. Ageing is not among them."""
        rates, moving, breeding = set(), set(), set()
        for source, loss in self._of_uninfected(self.losses):
            if loss.state == source and loss.rate:
                rates.add(loss.rate)
                takers = {gain.state for gain in self.gains[loss.amounts] if loss.rate <= gain.rate}
                if source in takers:
                    breeding.add(loss.rate)
                elif takers & self._upstream:
                    moving.add(loss.rate)
        return (rates - moving) | breeding

    def _is_death(self, rate: Factors, receiver: str) -> bool:
        """Births replace deaths. A rate at which only some other quantity decays, as awareness may, is no death."""
        own = (loss for state in (receiver, *self._drained) for loss in self.losses[frozenset([(symbol(state), 1)])])
        return rate in self._death_rates and any(loss.rate == rate for loss in own)

    def _has_uninfected_siblings(self, gain: Term) -> bool:
        """Whether its source has uninfected young at a like rate, as with p*b*I beside (1 - p)*b*I."""
        others = (other for other in self.gains[gain.amounts] if other.state in self._uninfected)
        return any(_parameters(gain) & _parameters(other) and other.state in self._upstream for other in others)

    @cached_property
    def _migration_rates(self) -> dict[Factors, bool]:
        """The rates at which the uninfected gain from the uninfected, and whether that is from another state."""
        return {gain.rate: gain.state != source for source, gain in self._of_uninfected(self.gains) if gain.rate}

    def _is_migration(self, gain: Term) -> bool:
        """By a matrix whose diagonal holds the departures, so that no equation shows them as a loss."""
        rates = self._migration_rates
        return gain.rate in rates and any(
            rates.get(other.rate) for other in self.by_state[gain.state] if other.size > 0
        )


def _names(factors: Iterable[tuple[Node, int]]) -> set[str]:
    return {name for factor, _ in factors for name in names_of(factor)}


def _parameters(term: Term) -> set[Node]:
    return {factor for factor, power in term.rate if factor.name and power > 0}


def signed(term: Term) -> tuple[bool, Factors]:
    return term.size > 0, term.amounts | term.rate


def _is_multiple(gain: Term, loss: Term) -> bool:
    """Of two terms with the same amounts. A divisor may differ, as the volumes of two compartments do."""
    if not loss.rate:
        is_equal = math.isclose(gain.size, -loss.size, rel_tol=SAME)
        return (is_equal and gain.size != 1) if gain.rate else (is_equal or gain.size < -loss.size)
    numerator = {item for item in loss.rate if item[1] > 0}
    return (numerator or loss.rate) <= gain.rate


def lessens(loss: Term, gain: Term) -> bool:
    """Whether the loss takes back part of the gain, as in beta*S*I - u*beta*S*I."""
    if loss.rate and gain.amounts < loss.amounts and loss.rate < gain.rate:  # as in beta*N*I - beta*V*I
        return len(gain.rate - loss.rate) == 1
    is_multiple = bool(gain.rate) and gain.rate <= loss.rate and gain.amounts <= loss.amounts
    return is_multiple and (gain.size > -loss.size or signed(gain)[1] != signed(loss)[1])
