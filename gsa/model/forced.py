"""The uninfected populations that seasons or campaigns move, as one system."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from gsa.model.calculus import have_degree
from gsa.model.cycle import Cycle
from gsa.model.equations import System
from gsa.model.graph import TIME, ZERO, Node, apply, substitute, symbol
from gsa.model.linear import linear_form
from gsa.model.populations import Population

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
        counted = [state for each in self.populations if each.is_proportional for state in each.counted]
        course = course.behind(map(symbol, [*cycle.relevant.states, *counted]))
        members = {state for each in self.populations for state in self.members(each)}
        return course.only(course.rate.keys() - (self.known - members - cycle.moving))

    def members(self, population: Population) -> list[str]:
        totals = [size for size, classes in population.census.sums.items() if classes[0] in population.system.rate]
        return [*population.system.states, *totals]

    @cached_property
    def birthless(self) -> list[Population]:
        return [each for each in self.populations if each.classes and each.births is ZERO]

    @cached_property
    def proportional(self) -> list[Population]:
        def scales(population: Population) -> bool:
            members = self.members(population)
            changes = [node for event in self._plain.only(members).events for _, node in event.changes]
            return population.is_proportional and have_degree(changes, members, 1)

        return [each for each in self.populations if each.classes and each not in self.birthless and scales(each)]

    @cached_property
    def system(self) -> System:
        plain = self._plain
        rates = dict(plain.rate)
        growth: dict[str, Node] = {}
        for population in self.populations:
            if population in self.proportional:
                rate = growth_of(population.counted[0])
            elif population.drivers:
                driver = population.drivers[0]
                rate = growth.get(driver, ZERO if driver in self.cycle.moving else growth_of(driver))
            else:
                rate = ZERO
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
        members = {state for each in self.birthless for state in self.members(each) if state in self._plain.rate}
        yield from members
        for event in self._plain.events:
            for target, value in event.changes:
                if substitute([value], {symbol(state): ZERO for state in members})[0] is not value:
                    yield target

    @cached_property
    def scaled(self) -> System:
        return over_unit_time(self.system)

    @cached_property
    def is_linear(self) -> bool:
        return linear_form(self.system) is not None


forced_populations = lru_cache(maxsize=64)(Forced)
