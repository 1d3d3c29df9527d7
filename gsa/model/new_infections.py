"""The new infections of a model whose [r0] table lists only the infected states.

A gain of an infected state is new if it takes people from the uninfected, or if it is the birth of infected young.
It is a transition if another infected state loses it, or if it feeds a state that no one is infected into, as
shedding does.
"""

from typing import NamedTuple

from gsa.errors import listed
from gsa.model.connectivity import Graph, distances
from gsa.model.equations import System
from gsa.model.gains import Kind, Term, Terms, lessens, signed
from gsa.model.graph import Node

_REMEDY = 'List the terms in [r0], as in new_infections = {{ {} = "beta*S*I/N" }}.'


class Found(NamedTuple):
    terms: tuple[tuple[str, Node], ...]  # each state that has new infections, with their sum
    shedding: tuple[tuple[str, Node], ...]  # likewise, the gains that are transitions by convention alone


def find_new_infections(system: System, infected: tuple[str, ...]) -> Found:
    """Raises ValueError(message, remedy) if the equations do not tell."""
    terms = Terms(system, infected)
    kinds = {gain: terms.kind(gain) for state in infected for gain in terms.by_state[state] if gain.size > 0}
    new = _new_gains(terms, kinds)
    if not new:  # in R0*gamma*I - gamma*I, what looks like a share of a loss is all that can be new
        new = _new_gains(terms, {gain: Kind.UNEXPLAINED if k is Kind.SHARE else k for gain, k in kinds.items()})
    if not new:
        message = f"gsa finds no term by which {listed(infected)} cause new infections"
        raise ValueError(message, "Check r0.infected. " + _REMEDY.format(_as_key(infected[0])))

    unexplained = {gain for gain, kind in kinds.items() if kind is Kind.UNEXPLAINED and not gain.is_subtracted}
    return Found(_written(terms, infected, new), _written(terms, infected, unexplained - new))


def _written(terms: Terms, infected: tuple[str, ...], wanted: set[Term]) -> tuple[tuple[str, Node], ...]:
    found = []
    for state in infected:
        if gains := [term for term in terms.by_state[state] if term in wanted]:
            losses = (term for term in terms.by_state[state] if term.size < 0)
            chosen = {*gains, *(loss for loss in losses if any(lessens(loss, gain) for gain in gains))}
            net_rates = {each for gain in gains for each in gain.net_rates}
            chosen |= {term for term in terms.by_state[state] if term.is_subtracted and term.net_rates & net_rates}
            found.append((state, terms.written(state, {signed(term) for term in chosen})))
    return tuple(found)


def _new_gains(terms: Terms, kinds: dict[Term, Kind]) -> set[Term]:
    """Those that are plainly new, and those that are so by their place in the course of the infection."""

    def of_kind(*wanted: Kind) -> list[Term]:
        return [gain for gain, kind in kinds.items() if kind in wanted]

    new = set(of_kind(Kind.NEW))
    unexplained = of_kind(Kind.UNEXPLAINED)
    moves = terms.graph(of_kind(Kind.MOVE, Kind.SHARE))
    feeds = terms.graph(of_kind(Kind.MOVE, Kind.SHARE, Kind.UNEXPLAINED))

    entered = {gain.state for gain in new}
    contacts = of_kind(Kind.CONTACT)
    fed, bites = distances(feeds, entered), terms.by_one_contact(contacts, new)
    for gain in contacts:  # it may be shedding that depends on the weather
        if gain not in bites and gain.state not in entered and not terms.sources(gain).isdisjoint(fed):
            raise _ambiguous(terms, gain)
    new.update(contacts)

    entered = {gain.state for gain in new}
    reservoirs = distances(feeds, entered).keys() - distances(moves, entered).keys()
    new |= {gain for gain in of_kind(Kind.GROWTH) if gain.state not in reservoirs}
    new |= terms.by_one_contact(unexplained, new)

    entered = {gain.state for gain in new}
    reached = distances(feeds, entered)
    unexplained = [gain for gain in unexplained if gain not in new]
    hosts = distances(moves, entered)
    for gain in (gain for gain in unexplained if not gain.is_subtracted):
        if gain.state in hosts and terms.sources(gain) == {gain.state}:
            new.add(gain)  # no one can move from a state to itself, so these are births
        elif gain.state in entered:
            raise _ambiguous(terms, gain)

    return new | _linearised(terms, [gain for gain in unexplained if gain.state not in reached], moves, feeds)


def _linearised(terms: Terms, linear: list[Term], moves: Graph, feeds: Graph) -> set[Term]:
    """Where parameters stand for the susceptibles, infection enters at a state that gains from its own later stages."""
    course = {state: distances(moves, [state]) for state in {gain.state for gain in linear}}
    entered = {gain.state for gain in linear if not terms.sources(gain).isdisjoint(course[gain.state])}
    new = {gain for gain in linear if gain.state in entered}
    reached = distances(feeds, {gain.state for gain in new})
    for gain in linear:
        if gain.state not in reached and not terms.sources(gain).isdisjoint(distances(feeds, [gain.state])):
            raise _ambiguous(terms, gain)
    return new


def _ambiguous(terms: Terms, gain: Term) -> ValueError:
    message = (
        f"gsa cannot tell whether what '{gain.state}' gains from {listed(sorted(terms.sources(gain)))} is a new "
        "infection or a transition: no equation loses it"
    )
    return ValueError(message, _REMEDY.format(_as_key(gain.state)))


def _as_key(state: str) -> str:
    return state if state.isidentifier() and state.isascii() else repr(state)
