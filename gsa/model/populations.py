"""The uninfected system, cut into populations that can be followed one after another.

People are where the flows take them, so the classes that flows connect are one population. So are populations
that depend on each other. A state that is no part of one, such as the level of a drug, is a `Population` that
has no `classes`.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce

import numpy as np

from gsa.model.calculus import have_degree, magnitude
from gsa.model.connectivity import distances, joined, strong_components
from gsa.model.equations import System
from gsa.model.flows import Flow, Flows, head_counts
from gsa.model.graph import ONE, ZERO, Node, apply, names_in, simplified, substitute, symbol, total, walk
from gsa.model.hosts import Hosts
from gsa.model.linear import linear_form
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import evaluate
from gsa.model.terms import ROUNDING


@dataclass(frozen=True, eq=False)
class Population:
    census: "Census"
    system: System
    classes: tuple[str, ...]  # the states of `system` that are people
    infected: frozenset[str]

    @cached_property
    def counted(self) -> tuple[str, ...]:
        """The states whose sum is its size."""
        return tuple(state for state in self.classes if state in self.census.hosts.totals)[:1] or self.classes

    @cached_property
    def sinks(self) -> list[str]:
        return [state for state in self.classes if state in self.census.hosts.model.flows.sinks]

    @cached_property
    def drivers(self) -> list[str]:
        """The states of earlier populations, if this one keeps in proportion to them as they grow or shrink."""
        states = [name for name in names_in(self.system.rates) if name in self.census.system.rate]
        outside = [state for state in states if state not in self.system.rate]
        return outside if have_degree(self.system.rates, states, 1) else []

    @cached_property
    def is_proportional(self) -> bool:
        """Whether its rates are proportional to its size, whatever the values of the parameters."""
        return have_degree(self.system.rates, self.system.rate, 1)

    @cached_property
    def births(self) -> Node:
        return self.census.flows.births(self.classes)

    @cached_property
    def may_die_out(self) -> bool:
        """Whether it is 0 in a run whose births are 0, as it is in the limit of ever fewer births.

        The only hosts of the infection, and hosts by whose number the rates are divided, shrink by rule 2 instead.
        """
        model = self.census.hosts.model
        if self.is_proportional or self.births is ZERO:
            return False
        divisors = [node for state in self.system.states for node in self.census.divisors.get(state, ())]
        emptied = substitute(divisors, dict.fromkeys(self.system.symbols, ZERO), simplified)
        return ZERO not in emptied and any(state not in self.infected for state, _ in model.infection.new_infections)

    @cached_property
    def vanishes_without_inflow(self) -> bool:
        """Whether a stable steady state of 0, found by the formula for a linear system, is where the rules lead too.

        A class that breeds itself is excepted, since births that equal its deaths may differ from them by rounding.
        """
        expansion = self.census.flows.expansion
        gains = [(state, gain) for state, rate in self.system.rate.items() for gain in expansion.gains(rate)]
        breeds = any(state in expansion.names(gain) for state, gain in gains)
        is_solved = self.census.needed.issuperset(self.system.states) and linear_form(self.system) is not None
        return is_solved and not breeds and not self.drivers and self.may_die_out

    @cached_property
    def size_matters(self) -> bool:
        """To R0. It does not where the incidence is beta*S*I/N."""
        return not have_degree(self.census.hosts.model.entries, self.system.rate, 0)

    @cached_property
    def rivals(self) -> dict[str, list[str]]:
        """For each susceptible class that has any, the others that its people reach by a move that infection stops.

        Where the infected make the same move, as from one age group to the next, it is no loss of immunity.
        """
        hosts, found = self.census.hosts, {}
        for state in (state for state in self.classes if state in hosts.susceptible):
            later = {stage for stage, moves in hosts.stages[state].items() if moves}
            others = (
                other for other in self.census.flows.reach(state) if other != state and other in hosts.susceptible
            )
            if rivals := [other for other in others if later.isdisjoint(hosts.susceptible[other])]:
                found[state] = rivals
        return found

    @cached_property
    def compared(self) -> list[str]:
        """The classes whose `risk` is needed."""
        return list(dict.fromkeys(itertools.chain(self.rivals, *self.rivals.values())))

    @cached_property
    def unprotected(self) -> dict[str, Node]:
        """For each susceptible class, 1 unless its people move on to be more susceptible, as when immunity wanes."""
        found = {state: ONE for state in self.classes if state in self.census.hosts.susceptible}
        for state, rivals in self.rivals.items():
            highest = reduce(partial(apply, "max"), map(risk, sorted(rivals)))
            found[state] = apply("le", highest, risk(state))
        return found

    @cached_property
    def names(self) -> list[str]:
        """All that is needed to follow it."""
        outflows, backflows = self.outflows_and_backflows
        return names_in([*self.system.rates, self.births, *outflows, *backflows, *self.unprotected.values()])

    @cached_property
    def outflows_and_backflows(self) -> tuple[list[Node], list[Node]]:
        """For each state, the moves to other classes, and those by which people come back."""
        flows, states = self.census.flows, self.system.states
        return [flows.outflow(state, self.classes) for state in states], [flows.backflow(state) for state in states]

    @cached_property
    def implied_sources(self) -> list[Node]:
        """The susceptibles who have no equation, as N - I - R, if people move from them into this population."""
        model = self.census.hosts.model
        if not model.remainders:
            return []
        counts = head_counts([model.system.rate[state] for state in self.system.states], model.system.rate)
        implied = [set(remainder.taken) for remainder in model.remainders]
        return model.without_infection([count.node for count in counts if set(count.taken) in implied])


def risk(state: str) -> Node:
    """Stands for the sum of F when everyone in a population is in this class."""
    return symbol(f"#risk of {state}")


class Census:
    """The populations of a model."""

    def __init__(self, hosts: Hosts) -> None:
        self.hosts = hosts
        self.flows = Flows(hosts.uninfected)
        self._groups = strong_components(joined(hosts.model.system.states, self._links()))

        # A total whose equation is the sum of its classes' equations has no life of its own.
        self.sums = {state: classes for state in sorted(hosts.totals) if (classes := self._classes_adding_to(state))}
        sums = {symbol(state): total(map(symbol, classes)) for state, classes in self.sums.items()}
        self.system = hosts.uninfected.only(hosts.uninfected.rate.keys() - self.sums.keys()).replacing(sums)

        self.needed = {name for state in hosts.model.needed.states for name in self.sums.get(state, [state])}
        self.populations = list(self._populations())
        # To follow a whole population in proportions takes all that any of its classes depends on.
        for population in self.populations:
            outside = [symbol(name) for name in names_in(population.system.rates) if name not in population.system.rate]
            self.needed.update(self.system.behind(outside).states)

    @cached_property
    def divisors(self) -> dict[str, list[Node]]:
        """Of F and V, by the states in them."""
        found = defaultdict(list)
        for divisor in dict.fromkeys(node.args[1] for node in walk(self.hosts.model.entries) if node.op == "div"):
            for name in names_in([divisor]):
                found[name].append(divisor)
        return found

    def _links(self) -> list[tuple[str, str]]:
        """The pairs of states that belong to one population."""
        hosts = self.hosts
        apart = hosts.model.flows.sinks | hosts.totals | hosts.ever_infected.keys()
        links = [
            (source, target)
            for moves in (hosts.model.flows.targets, self.flows.moves)
            for source, targets in moves.items()
            for target in targets
            if apart.isdisjoint((source, target))
        ]
        for state, entered in hosts.susceptible.items():
            links += [(state, target) for target in entered]
        for remainder in hosts.model.remainders:
            links += itertools.product(remainder.added, remainder.taken)
        for flows in self.flows.out_of.values():
            links += [(flow.source, flow.target) for flow in flows if self._ends_among_the_living(flow)]
        return links + list(self._links_by_head_count(links))

    def _links_by_head_count(self, links: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
        """A class that no flow reaches, such as those vaccinated before the start, goes with those it is added to."""
        hosts, system = self.hosts, self.hosts.model.system
        graph = joined(system.states, links)
        people = distances(graph, hosts.susceptible)
        for count in head_counts(system.rates, system.rate):
            anchors = [state for state in count.added if state in people]
            strays = [state for state in count.added if state not in people and state not in hosts.totals]
            for anchor, stray in itertools.product(anchors[:1], strays):
                group = [state for state in distances(graph, [stray]) if state not in hosts.absent]
                if self.flows.births(group) is ZERO:
                    yield anchor, stray

    def _ends_among_the_living(self, flow: Flow) -> bool:
        """Whether the flow leads to a sink that holds living people, and no count of doses or of the dead."""
        flows = self.hosts.model.flows
        if flow.target not in flows.sinks or flow.source in self.hosts.totals:
            return False
        if any(other.term == flow.term and other.target not in flows.sinks for other in self.flows.out_of[flow.source]):
            return False
        # Death takes the infected at the same rate as everyone else.
        rate = self.flows.expansion.names(flow.term) - {flow.source}
        gains = (flows.expansion.names(gain) for gain in flows.gains[flow.target])
        return not (rate and any(rate < names and names - rate <= set(self.hosts.absent) for names in gains))

    def _classes_adding_to(self, state: str) -> tuple[str, ...]:
        system = self.hosts.uninfected
        used = set(names_in([system.rate[state]])) - {state}
        for group in (group for group in self._groups if group & used):
            classes = system.only(group - {state} - self.hosts.model.flows.sinks)
            gap = substitute([system.rate[state] - total(classes.rates)], {symbol(state): total(classes.symbols)})
            names = names_in(gap)
            anywhere = dict(zip(names, np.random.default_rng(0).random(len(names)), strict=True))
            difference, size = evaluate([*gap, *magnitude(gap)], anywhere)
            if math.isclose(difference, 0, abs_tol=ROUNDING * size):
                return classes.states
        return ()

    def _populations(self) -> Iterator[Population]:
        """Those that R0 depends on, each after those that it depends on itself."""
        system, hosts = self.system, self.hosts
        uses = {state: list(used) for state, used in system.uses.items()}
        people: dict[str, frozenset[str]] = {}  # the group of each state that is people
        for group in self._groups:
            if self._is_people(group):
                members = list(system.only(group).states)
                people |= dict.fromkeys(members, frozenset(group))
                # A ring of dependence keeps the members together.
                for state, following in zip(members, members[1:] + members[:1], strict=True):
                    uses[state].append(following)
        relevant = distances(uses, self.needed)
        for states in strong_components(uses):
            if not states.isdisjoint(relevant):
                part = system.only(states)
                classes = tuple(state for state in part.states if state in people)
                infected = frozenset().union(*{people[member] for member in classes}).intersection(hosts.absent)
                yield Population(self, part, classes, infected)

    def _is_people(self, group: set[str]) -> bool:
        """Whether it has susceptibles or a total, or else multiplies."""
        if not group.isdisjoint({*self.hosts.susceptible, *self.hosts.totals}):
            return True
        part = self.hosts.uninfected.only(group)
        multiplies = not group.isdisjoint(names_in([self.flows.births(part.states)]))
        return multiplies and group.isdisjoint(self.hosts.absent) and have_degree(part.rates, group, 1)


@lru_cache(maxsize=64)
def census(model: NextGeneration, other_infections: tuple[str, ...]) -> Census:
    return Census(Hosts(model, (*model.infection.infected, *model.infection.absent, *other_infections)))
