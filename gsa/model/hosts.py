"""The part that each state plays towards an infection, as far as the equations show it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from gsa.model.connectivity import distances
from gsa.model.equations import System
from gsa.model.graph import ZERO, Node, names_in, names_of, walk
from gsa.model.next_generation import NextGeneration

_LARGEST_ADDED_GUARD = 1e-6  # a larger number added to a divisor is part of the model


@dataclass(frozen=True)
class Hosts:
    """`absent` are the states that are 0 without disease: the infected, and those of any other infection."""

    model: NextGeneration
    absent: tuple[str, ...]

    @cached_property
    def uninfected(self) -> System:
        guards = dict(self._guards())
        if not guards and self.absent == self.model.infection.infected:
            return self.model.uninfected
        return self.model.system.replacing(guards).without(self.absent)

    @cached_property
    def _divisors(self) -> list[Node]:
        return list(dict.fromkeys(node.args[1] for node in walk(self._new.values()) if node.op == "div"))

    def _guards(self) -> Iterator[tuple[Node, Node]]:
        """Divisors such as N + 1e-9 and max(N, 1), each with its N. Births that use them are still proportional."""
        for divisor in self._divisors:
            for count, guard in (divisor.args, divisor.args[::-1]) if divisor.op in ("add", "max") else ():
                is_guard = 0 < guard.value <= (_LARGEST_ADDED_GUARD if divisor.op == "add" else 1)
                if is_guard and count.op == "add" and not set(names_in([count])).isdisjoint(self.absent):
                    yield divisor, count

    @cached_property
    def _new(self) -> dict[str, Node]:
        return {state: term for state, term in self.model.infection.new_infections if term is not ZERO}

    @cached_property
    def susceptible(self) -> dict[str, list[str]]:
        """The classes that infection drains, each with the states that it takes them to."""
        flows, found = self.model.flows, {}
        # Where the susceptibles have no equation, the infected belong with them, and not with a class that has one.
        subtracted = {state for count in self.model.remainders for state in count.taken}
        for state in self.uninfected.states:
            entered = [target for target in flows.targets[state] if target in self.absent]
            if not entered and flows.expansion.is_drained(flows.system.rate[state], state, self.absent):
                entered = [target for target, term in self._new.items() if self._is_factor(state, term)]
            if entered and state not in subtracted and state not in self.ever_infected:
                found[state] = entered
        return found

    def _is_factor(self, state: str, term: Node) -> bool:
        expansion = self.model.flows.expansion
        return any(state in expansion.numerator(product) for product in expansion.gains(term))

    @cached_property
    def stages(self) -> dict[str, dict[str, int]]:
        """For each susceptible class, the infected states that its people pass through, and after how many moves."""
        targets, absent = self.model.flows.targets, set(self.absent)
        onward = {state: [target for target in targets[state] if target in absent] for state in absent}
        return {state: distances(onward, entered) for state, entered in self.susceptible.items()}

    @cached_property
    def ever_infected(self) -> dict[str, str]:
        """The states that count those ever infected, as C does in C' = beta*(N - C)*I, each with the state entered."""
        flows, rate = self.model.flows, self.model.system.rate
        gainers = defaultdict(list)
        for state in self.uninfected.states:
            for gain in flows.gains[state]:
                gainers[gain].append(state)
        return {
            state: target
            for target, term in self._new.items()
            for state in dict.fromkeys(state for gain in flows.expansion.gains(term) for state in gainers[gain])
            if state in names_of(term) and flows.expansion.occurs_in(term, rate[state], self.absent)
        }

    @cached_property
    def totals(self) -> set[str]:
        """The states that are the size of a population, as N is in beta*S*I/N or in beta*(N - I)*I."""
        divisors = {divisor.name for divisor in self._divisors}
        leaders = {state for count in self.model.remainders for state in count.added}
        return ((divisors | leaders) & self.uninfected.rate.keys()) - self.susceptible.keys()

    @cached_property
    def dead_ends(self) -> list[str]:
        """The infected states that may be a reservoir: no one is newly infected into them, or recovers from them."""
        system, targets = self.model.system, self.model.flows.targets
        left = [state for state in self.model.infection.infected if state not in self._new]
        people = set(self.uninfected.states)
        while onward := [state for state in left if people.intersection(targets[state])]:
            people.update(onward)
            left = [state for state in left if state not in onward]
        # S = "N - I0" says that I0 counts people.
        start = dict(zip(system.states, system.initial, strict=True))
        subtracted = set(names_in(self.uninfected.initial))
        return [state for state in left if start[state] is not ZERO and subtracted.isdisjoint(names_in([start[state]]))]
