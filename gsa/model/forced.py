"""The uninfected populations that seasons or campaigns move, as one system."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from gsa.model.calculus import have_degree
from gsa.model.cycle import Cycle
from gsa.model.equations import System
from gsa.model.graph import TIME, ZERO, Node, apply, names_in, symbol, total
from gsa.model.linear import linear_form
from gsa.model.numeric import evaluate
from gsa.model.populations import Population
from gsa.model.terms import ROUNDING

BEGIN, SPAN = symbol("#begin"), symbol("#span")  # of the time that is solved for, as the solver goes from 0 to 1
FOLLOWED = symbol("#followed")  # 0 where a population drains, and is held at its start


def over_unit_time(system: System) -> System:
    """So that each sample can have its own period."""
    system = system.replacing({TIME: BEGIN + SPAN * TIME})
    return replace(system, rates=tuple(rate * SPAN for rate in system.rates))


def growth_of(state: str) -> Node:
    """The rate at which the population of this state grows."""
    return symbol(f"#growth of {state}")


@dataclass(frozen=True)
class Forced:
    """The populations that move, each relative to its own growth (rule 2)."""

    cycle: Cycle
    populations: tuple[Population, ...]
    known: frozenset[str]  # the states that have a disease-free value, or a start

    @cached_property
    def _plain(self) -> System:
        cycle, model = self.cycle, self.cycle.model
        uninfected = self.populations[0].census.hosts.uninfected if self.populations else model.uninfected
        unknown = [state for state in model.system.states if state not in uninfected.rate]
        course = cycle.course(uninfected).without([*unknown, *model.infection.absent])
        counted = [state for each in self.populations for state in self.counted(each)]
        course = course.behind(map(symbol, [*cycle.relevant.states, *counted]))
        members = {state for each in self.populations for state in self.members(each)}
        return course.only(course.rate.keys() - (self.known - members - cycle.moving))

    def members(self, population: Population) -> list[str]:
        totals = [size for size, classes in population.census.sums.items() if classes[0] in population.system.rate]
        return [*population.system.states, *totals]

    def counted(self, population: Population) -> list[str]:
        """The states whose sum is its size. Where there are births, a class that no one ever leaves is a tally."""
        return [state for state in population.counted if population.births is ZERO or state not in population.sinks]

    def _jumps(self, population: Population) -> list[float]:
        """The share by which each event changes its size, at some state."""
        counted, events = self.counted(population), self._plain.events
        after = [total(dict(event.changes).get(state, symbol(state)) for state in counted) for event in events]
        roots = [total(map(symbol, counted)), *after]
        names = names_in(roots)
        anywhere = dict(zip(names, np.random.default_rng(0).uniform(0.1, 0.3, len(names)), strict=True))
        size, *sizes = evaluate(roots, anywhere)
        return [each / size - 1 for each in sizes if abs(each - size) > ROUNDING * size]

    @cached_property
    def _people(self) -> list[Population]:
        return [each for each in self.populations if self.counted(each)]

    @cached_property
    def birthless(self) -> list[Population]:
        return [each for each in self._people if each.births is ZERO and max(self._jumps(each), default=0) <= 0]

    @cached_property
    def scalable(self) -> list[Population]:
        """Those that rule 2 may apply to. One that loses people to a campaign, and has no births, drains instead."""

        def events_scale(population: Population) -> bool:
            members = self.members(population)
            return have_degree(
                [node for each in self._plain.only(members).events for _, node in each.changes], members, 1
            )

        return [
            each for each in self._people if events_scale(each) and not (each in self.birthless and self._jumps(each))
        ]

    @cached_property
    def _implying(self) -> list[Population]:
        """Those that take people from susceptibles who have no equation."""
        return [each for each in self.populations if each.implied_sources]

    @cached_property
    def implied_sources(self) -> list[Node]:
        return [source for each in self._implying for source in each.implied_sources]

    def growth(self, population: Population) -> Node:
        return growth_of(population.system.states[0])

    @cached_property
    def system(self) -> System:
        plain = self._plain
        rates = dict(plain.rate)
        growth: dict[str, Node] = {}
        for population in self.populations:
            rate = self.growth(population) if population in self.scalable else ZERO
            if population.drivers and not population.is_proportional:
                driver = population.drivers[0]
                rate += growth.get(driver, ZERO if driver in self.cycle.moving else growth_of(driver))
            for state in self.members(population):
                growth[state] = rate
                if state in rates:
                    rates[state] -= rate * symbol(state)

        drained = set(self._may_drain())
        rates |= {state: rates[state] * FOLLOWED for state in drained}

        def unless_drained(state: str, value: Node) -> tuple[str, Node]:
            return state, apply("if", FOLLOWED, value, symbol(state)) if state in drained else value

        events = (replace(each, changes=tuple(unless_drained(*c) for c in each.changes)) for each in plain.events)
        return replace(plain, rates=tuple(rates.values()), events=tuple(events))

    def _may_drain(self) -> Iterator[str]:
        """The birthless, and the classes to which events move them."""
        members = {
            state
            for each in self.birthless + self._implying
            for state in self.members(each)
            if state in self._plain.rate
        }
        yield from members
        for event in self._plain.events:
            for target, value in event.changes:
                if not members.isdisjoint(names_in([value])):
                    yield target

    @cached_property
    def scaled(self) -> System:
        return over_unit_time(self.system)

    @cached_property
    def is_linear(self) -> bool:
        return linear_form(self.system) is not None


forced_populations = lru_cache(maxsize=64)(Forced)
