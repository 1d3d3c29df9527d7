"""Infections that the [r0] table leaves out.

Another infection is a set of states that takes its members from the listed infection's own susceptibles, and that
stays 0 if it starts at 0 while no part of it does so alone: a minimal siphon, in the language of Petri nets.
Logistic vectors and predators are siphons too, but they take over no one.
"""

from collections.abc import Collection, Iterator
from functools import lru_cache

import numpy as np

from gsa.model.calculus import magnitude
from gsa.model.connectivity import distances, joined
from gsa.model.equations import System
from gsa.model.flows import Flow, Flows
from gsa.model.graph import ZERO, names_in, names_of
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import evaluate_rows
from gsa.model.populations import census
from gsa.model.terms import ROUNDING

_POINTS = 64  # at which the rates are tried; they are spread widely, so as to fall on both sides of any condition


@lru_cache(maxsize=64)
def other_infections(model: NextGeneration) -> list[tuple[str, ...]]:
    """The states of each."""
    flows = census(model, ()).flows
    siphons = _Siphons(flows.system)
    infections: list[set[str]] = []
    for sources, entered in _ways_out_of_the_susceptibles(model, flows):
        if any(entered in states for states in infections):
            continue
        states = siphons.minimal(entered, outside=sources)
        if states and siphons.can_grow(entered) and not _is_a_life_cycle(flows, states, sources):
            infections.append(states)
    return [tuple(state for state in flows.system.states if state in states) for states in infections]


def _ways_out_of_the_susceptibles(model: NextGeneration, flows: Flows) -> Iterator[tuple[list[str], str]]:
    """The states that stand for the susceptibles, and a state that they can move to."""
    for source in census(model, ()).hosts.susceptible:
        caused = (flow for flow in flows.out_of[source] if not _is_spontaneous(flows, flow))
        for target in dict.fromkeys(flow.target for flow in caused if flows.is_whole(flow)):
            yield [source], target
    for remainder in model.remainders:
        for target in remainder.taken:
            if target in flows.system.rate:
                yield remainder.added, target


def _is_spontaneous(flows: Flows, flow: Flow) -> bool:
    """Whether it fills its target whatever else is 0, as ageing does. The S of S*(1 - exp(-B)) is taken back."""
    names = flows.expansion.names
    if any(name in flows.system.rate for name in names(flow.term) - {flow.source}):
        return False
    return not any(flow.source in names(loss) for loss in flows.losses[flow.target])


class _Siphons:
    def __init__(self, system: System) -> None:
        self.system = system
        names = names_in(system.rates)
        self.points = dict(
            zip(names, 10 ** np.random.default_rng(0).uniform(-2, 1, (len(names), _POINTS)), strict=True)
        )

    def _filling(self, states: list[str], zero: Collection[str]) -> set[str]:
        """Those of `states` whose rate is not 0. A rate of 0/0 is that of an empty population, and counts as 0."""
        roots = [self.system.rate[state] for state in states]
        values = {name: 0.0 if name in zero else self.points[name] for root in roots for name in names_of(root)}
        rates = evaluate_rows(roots, values, _POINTS)
        return {state for state, rate in zip(states, np.nan_to_num(rates), strict=True) if rate.any()}

    def can_grow(self, state: str) -> bool:
        rate = self.system.rate[state]
        net, gross = evaluate_rows([rate, *magnitude([rate])], self.points, _POINTS)
        return bool((net > ROUNDING * gross).any())

    def largest(self, candidates: Collection[str]) -> set[str]:
        """The largest siphon among the candidates."""
        states = sorted(candidates)
        while filling := self._filling(states, zero=set(states)):
            states = [state for state in states if state not in filling]
        return set(states)

    def minimal(self, member: str, outside: Collection[str]) -> set[str] | None:
        """A siphon that has `member`, has none of `outside`, and holds no smaller siphon."""
        candidates = self.system.rate.keys() - set(outside)
        if self._filling([member], zero=candidates):  # as for vaccination; this spares the search
            return None
        states = self.largest(candidates)
        if member not in states:
            return None
        for other in sorted(states - {member}):
            if other in states and member in (smaller := self.largest(states - {other})):
                states = smaller
        return None if self.largest(states - {member}) else states


def _is_a_life_cycle(flows: Flows, states: set[str], sources: list[str]) -> bool:
    """Males turn females into mated females much as an infection would, but without them no one is born."""
    edges = ((state, target) for state, targets in flows.targets.items() for target in targets)
    population = list(distances(joined(flows.system.states, edges), sources))
    survivors = [state for state in population if state not in states]
    return flows.births(population) is not ZERO and Flows(flows.system.without(states)).births(survivors) is ZERO
