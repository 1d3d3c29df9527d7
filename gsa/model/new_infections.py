"""The new infections of a model whose [r0] table lists only the infected states.

A gain of an infected state is new if it takes people from the uninfected, or if it is the birth of infected young.
It is a transition if another infected state loses it, or if it feeds a state that no one is infected into, as
shedding does.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from gsa.errors import listed
from gsa.model.connectivity import distances
from gsa.model.equations import System
from gsa.model.graph import Node, names_of, symbol, total
from gsa.model.summands import Factors, Summand, Summands, signed_parts
from gsa.model.terms import SAME

_REMEDY = 'List the terms in [r0], as in new_infections = {{ {} = "beta*S*I/N" }}.'


class _Term(NamedTuple):
    """A summand of the equation of `state`."""

    state: str
    size: float
    amounts: Factors  # the factors that hold a state, but for divisors
    rate: Factors  # the others
    is_subtracted: bool


class _Kind(Enum):
    NEW = auto()
    MOVE = auto()  # another infected state loses just this
    SHARE = auto()  # it is a multiple of what an infected state loses
    GROWTH = auto()  # logistic, as both beta*I*(1 - I/N) and the growth of bacteria in water are
    UNEXPLAINED = auto()  # it is in proportion to an infected state, and no state loses it
    NONE = auto()  # it has no effect while infection is rare


def find_new_infections(system: System, infected: tuple[str, ...]) -> tuple[tuple[str, Node], ...]:
    """Each state that has any, with their sum. Raises ValueError(message, remedy) if the equations do not tell."""
    terms = _Terms(system, infected)
    kinds = {gain: terms.kind(gain) for state in infected for gain in terms.by_state[state] if gain.size > 0}
    new = _new_gains(terms, kinds)
    if not new:  # in R0*gamma*I - gamma*I, what looks like a share of a loss is all that can be new
        new = _new_gains(terms, {gain: _Kind.UNEXPLAINED if k is _Kind.SHARE else k for gain, k in kinds.items()})
    if not new:
        message = f"gsa finds no term by which {listed(infected)} cause new infections"
        raise ValueError(message, "Check r0.infected. " + _REMEDY.format(_as_key(infected[0])))

    found = []
    for state in infected:
        if gains := [term for term in terms.by_state[state] if term in new]:
            losses = (term for term in terms.by_state[state] if term.size < 0)
            chosen = {*gains, *(loss for loss in losses if any(_lessens(loss, gain) for gain in gains))}
            found.append((state, terms.written(state, {_signed(term) for term in chosen})))
    return tuple(found)


def _new_gains(terms: "_Terms", kinds: dict[_Term, _Kind]) -> set[_Term]:
    """Those that are plainly new, and those that are so by their place in the course of the infection."""

    def of_kind(*wanted: _Kind) -> list[_Term]:
        return [gain for gain, kind in kinds.items() if kind in wanted]

    new = set(of_kind(_Kind.NEW))
    unexplained = of_kind(_Kind.UNEXPLAINED)
    moves = terms.graph(of_kind(_Kind.MOVE, _Kind.SHARE))
    feeds = terms.graph(of_kind(_Kind.MOVE, _Kind.SHARE, _Kind.UNEXPLAINED))

    entered = {gain.state for gain in new}
    reservoirs = distances(feeds, entered).keys() - distances(moves, entered).keys()
    new |= {gain for gain in of_kind(_Kind.GROWTH) if gain.state not in reservoirs}
    new |= terms.by_one_contact(unexplained, new)

    entered = {gain.state for gain in new}
    reached = distances(feeds, entered)
    unexplained = [gain for gain in unexplained if gain not in new]
    for gain in unexplained:
        if gain.state in entered and not gain.is_subtracted:
            if terms.sources(gain) != {gain.state}:
                raise _ambiguous(terms, gain)
            new.add(gain)  # no one can move from a state to itself, so these are births

    # What is left out of reach is linearised: parameters stand for its susceptibles.
    linear = [gain for gain in unexplained if gain.state not in reached]
    course = {state: distances(moves, [state]) for state in {gain.state for gain in linear}}
    entered = {gain.state for gain in linear if not terms.sources(gain).isdisjoint(course[gain.state])}
    new |= {gain for gain in linear if gain.state in entered}
    reached = distances(feeds, {gain.state for gain in new})
    for gain in linear:
        if gain.state not in reached and not terms.sources(gain).isdisjoint(distances(feeds, [gain.state])):
            raise _ambiguous(terms, gain)
    return new


def _ambiguous(terms: "_Terms", gain: _Term) -> ValueError:
    message = (
        f"gsa cannot tell whether what '{gain.state}' gains from {listed(sorted(terms.sources(gain)))} is a new "
        "infection or a transition: it has no susceptibles as a factor, and no equation loses it"
    )
    return ValueError(message, _REMEDY.format(_as_key(gain.state)))


def _as_key(state: str) -> str:
    return state if state.isidentifier() and state.isascii() else repr(state)


class _Terms:
    """The terms of all equations, and what each shows of the others."""

    def __init__(self, system: System, infected: tuple[str, ...]) -> None:
        self.system = system
        self.infected = set(infected)
        self.summands = Summands(system, infected)
        self.by_state = {state: self._of(state, rate) for state, rate in system.rate.items()}
        self.gains: dict[Factors, list[_Term]] = defaultdict(list)
        self.losses: dict[Factors, list[_Term]] = defaultdict(list)
        for terms in self.by_state.values():
            for term in terms:
                (self.gains if term.size > 0 else self.losses)[term.amounts].append(term)

    def _of(self, state: str, node: Node) -> list[_Term]:
        def term(summand: Summand) -> _Term:
            amounts = frozenset(item for item in summand.factors if item[1] > 0 and shape[item[0]].has_state)
            return _Term(state, summand.size, amounts, summand.factors - amounts, summand.is_subtracted)

        shape = self.summands.shape
        return [term(summand) for summand in self.summands.of(node)]

    def written(self, state: str, chosen: set[tuple[bool, Factors]]) -> Node:
        """The sum of the largest parts of the equation that have only `chosen` terms."""

        def parts(sign: int, node: Node) -> Iterator[Node]:
            inside = [_signed(term._replace(size=sign * term.size)) in chosen for term in self._of(state, node)]
            if any(inside):
                pieces = [] if all(inside) and sign > 0 else self.summands.pieces(node)
                if not pieces:
                    yield node if sign > 0 else -node
                for inner_sign, piece in pieces:
                    yield from parts(sign * inner_sign, piece)

        return total(parts(1, self.system.rate[state]))

    def kind(self, gain: _Term) -> _Kind:
        shape = self.summands.shape
        if not any(shape[factor].has_infected for factor, _ in gain.amounts):
            return _Kind.NONE
        losses = [loss for loss in self.losses[gain.amounts] if _is_multiple(gain, loss)]
        of_uninfected = [loss for loss in losses if loss.state not in self.infected]
        if any(loss.state in _names(loss.amounts) for loss in of_uninfected):
            return _Kind.NEW
        if sum(shape[factor].order * power for factor, power in gain.amounts | gain.rate) > 1:
            return _Kind.NONE

        losses = [loss for loss in losses if loss.state in self.sources(gain)]
        if any(loss.rate == gain.rate for loss in losses):
            return _Kind.MOVE
        if any(loss.rate not in self._death_rates for loss in losses):
            return _Kind.SHARE
        if any(loss.state in self._upstream for loss in of_uninfected) or self._has_uninfected_siblings(gain):
            return _Kind.NEW
        return _Kind.UNEXPLAINED if gain.is_subtracted else self._kind_by_factors(gain)

    def _kind_by_factors(self, gain: _Term) -> _Kind:
        for factor, _ in gain.amounts:
            if not self.summands.is_share(factor):
                if factor.op != "exp" and not self._uninfected.isdisjoint(names_of(factor)):
                    return _Kind.NEW
            elif any(sign < 0 and gain.state in names_of(part) for sign, part in signed_parts(factor)):
                return _Kind.GROWTH if self.sources(gain) == {gain.state} else _Kind.NEW
        if self._is_migration(gain):
            return _Kind.MOVE
        return _Kind.UNEXPLAINED

    def sources(self, gain: _Term) -> set[str]:
        """The infected states that it is in proportion to."""
        vanishing = [item for item in gain.amounts if self.summands.shape[item[0]].order]
        return _names(vanishing or gain.amounts) & self.infected

    def graph(self, gains: list[_Term]) -> dict[str, list[str]]:
        graph = defaultdict(list)
        for gain in gains:
            for source in self.sources(gain):
                graph[source].append(gain.state)
        return graph

    def by_one_contact(self, unexplained: list[_Term], new: set[_Term]) -> set[_Term]:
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
    def _upstream(self) -> set[str]:
        """The uninfected states that infection depends on. A counter is not among them."""
        return distances(self.system.uses, self.infected).keys() - self.infected

    def _of_uninfected(self, terms: dict[Factors, list[_Term]]) -> Iterator[tuple[str, _Term]]:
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

    def _has_uninfected_siblings(self, gain: _Term) -> bool:
        """Whether its source has uninfected young at a like rate, as with p*b*I beside (1 - p)*b*I."""
        others = (other for other in self.gains[gain.amounts] if other.state in self._uninfected)
        return any(_parameters(gain) & _parameters(other) and other.state in self._upstream for other in others)

    @cached_property
    def _migration_rates(self) -> dict[Factors, bool]:
        """The rates at which the uninfected gain from the uninfected, and whether that is from another state."""
        return {gain.rate: gain.state != source for source, gain in self._of_uninfected(self.gains) if gain.rate}

    def _is_migration(self, gain: _Term) -> bool:
        """By a matrix whose diagonal holds the departures, so that no equation shows them as a loss."""
        rates = self._migration_rates
        return gain.rate in rates and any(
            rates.get(other.rate) for other in self.by_state[gain.state] if other.size > 0
        )


def _names(factors: Iterable[tuple[Node, int]]) -> set[str]:
    return {name for factor, _ in factors for name in names_of(factor)}


def _parameters(term: _Term) -> set[Node]:
    return {factor for factor, power in term.rate if factor.name and power > 0}


def _signed(term: _Term) -> tuple[bool, Factors]:
    return term.size > 0, term.amounts | term.rate


def _is_multiple(gain: _Term, loss: _Term) -> bool:
    """Of two terms with the same amounts. A divisor may differ, as the volumes of two compartments do."""
    if not loss.rate:
        is_equal = math.isclose(gain.size, -loss.size, rel_tol=SAME)
        return (is_equal and gain.size != 1) if gain.rate else (is_equal or gain.size < -loss.size)
    numerator = {item for item in loss.rate if item[1] > 0}
    return (numerator or loss.rate) <= gain.rate


def _lessens(loss: _Term, gain: _Term) -> bool:
    """Whether the loss takes back part of the gain, as in beta*S*I - u*beta*S*I."""
    is_multiple = bool(gain.rate) and gain.rate <= loss.rate and gain.amounts <= loss.amounts
    return is_multiple and (gain.size > -loss.size or _signed(gain)[1] != _signed(loss)[1])
