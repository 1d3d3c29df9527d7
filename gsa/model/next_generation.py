"""The next-generation matrix of van den Driessche and Watmough (2002), derived from the equations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gsa.model.calculus import Sparse, jacobian, solve
from gsa.model.equations import Infection, System
from gsa.model.graph import (
    COMPARISONS,
    ZERO,
    Node,
    apply,
    names_in,
    number,
    simplified,
    substitute,
    symbol,
    total,
    walk,
)
from gsa.model.terms import Expansion

TIME_DEPENDENT = (
    "the model depends on t, so it has no R0 of the next-generation kind",
    "Ask for R0 in a version of the model with no t in its equations.",
)


class LinearSolution(NamedTuple):
    """Where the pivots are positive and no coupling is negative, the system settles to `states` from any start."""

    states: dict[Node, Node]  # each may use those before it
    pivots: list[Node]
    couplings: list[Node]


@dataclass(frozen=True)
class NextGeneration:
    """F, V and K = F V^-1 as expressions of the parameters and the uninfected states."""

    system: System
    infection: Infection

    @cached_property
    def _new(self) -> list[Node]:
        terms = dict(self.infection.new_infections)
        return [terms.get(state, ZERO) for state in self.infection.infected]

    @cached_property
    def _expansion(self) -> Expansion:
        return Expansion([*self.system.rates, *self._new])

    def without_infection(self, nodes: list[Node]) -> list[Node]:
        """The limit as the infected states fall to 0. Conditions such as I > 0 are taken from above."""
        infected = [symbol(state) for state in self.infection.infected]
        conditions = [node for node in walk(nodes) if node.op in COMPARISONS]
        above = substitute(conditions, dict.fromkeys(infected, number(1e-100)))
        replacements = dict(zip(conditions, above, strict=True)) | dict.fromkeys(infected, ZERO)
        return substitute(nodes, replacements, simplified)

    def _linearised(self, nodes: list[Node]) -> Sparse:
        rows = jacobian(nodes, [symbol(state) for state in self.infection.infected])
        entries = iter(self.without_infection([entry for row in rows for entry in row.values()]))
        return [{j: entry for j in row if (entry := next(entries)) is not ZERO} for row in rows]

    @cached_property
    def f(self) -> Sparse:
        return self._linearised(self._new)

    @cached_property
    def v(self) -> Sparse:
        infected = self.infection.infected
        rates = [self.system.rate[state] for state in infected]
        rows = self._linearised([_without(rate, new) for rate, new in zip(rates, self._new, strict=True)])
        beside = [self._expansion.names_beside(new, rate) for rate, new in zip(rates, self._new, strict=True)]
        return [{j: -entry for j, entry in row.items() if infected[j] in beside[i]} for i, row in enumerate(rows)]

    @cached_property
    def _inverse(self) -> tuple[Sparse, list[Node]]:
        receiving = [i for i, row in enumerate(self.f) if row]
        unit: Sparse = [{receiving.index(i): number(1)} if row else {} for i, row in enumerate(self.f)]
        return solve(self.v, unit)

    @property
    def pivots(self) -> list[Node]:
        return self._inverse[1]

    @cached_property
    def k(self) -> list[list[Node]]:
        """K on the compartments that receive new infections, which has the spectral radius of the whole."""
        rows, inverse = [row for row in self.f if row], self._inverse[0]
        columns = range(len(rows))
        return [[total(f * inverse[i][j] for i, f in row.items() if j in inverse[i]) for j in columns] for row in rows]

    @cached_property
    def radius(self) -> Node | None:
        """The spectral radius of K, where it has a short closed form."""
        if len(self.k) < 2:
            return self.k[0][0] if self.k else ZERO
        if len(self.k) > 2:
            return None
        (a, b), (c, d) = self.k
        if ZERO in (b, c):
            return apply("max", a, d)
        half_gap = (a - d) / 2
        return (a + d) / 2 + apply("sqrt", half_gap * half_gap + b * c)

    @cached_property
    def uninfected(self) -> System:
        """The system with no infection."""
        system = self.system.only(state for state in self.system.states if state not in self.infection.infected)
        return system.replacing({symbol(state): ZERO for state in self.infection.infected}, build=simplified)

    @cached_property
    def inflows(self) -> list[Node]:
        """The rates of the infected states when they are all 0."""
        zero = {symbol(state): ZERO for state in self.infection.infected}
        return substitute([self.system.rate[state] for state in self.infection.infected], zero, simplified)

    @cached_property
    def other_sources(self) -> list[tuple[str, Node]]:
        """The uninfected states that infection feeds and that feed it in turn, each with the slope, which must be 0."""
        rows = jacobian(self.inflows, self.uninfected.symbols)
        slopes = [(self.uninfected.states[j], slope) for row in rows for j, slope in row.items()]
        infected = set(self.infection.infected)
        return [pair for pair in slopes if infected & self.system.behind([symbol(pair[0])]).rate.keys()]

    def unlisted_infections(self) -> Iterator[tuple[str, str]]:
        """Each uninfected and infected state between which infection flows by a term that is not listed as new."""
        rate, infected = self.system.rate, self.infection.infected
        for target, new in zip(infected, self._new, strict=True):
            for source in sorted(self._expansion.names_beside(new, rate[target]) & self.uninfected.rate.keys()):
                if self._expansion.takes_beside(new, rate[target], rate[source], source, infected):
                    yield source, target

    @cached_property
    def needed(self) -> System:
        """The uninfected states that R0 and its conditions depend on. A counter of deaths is not among them."""
        roots = [entry for row in (*self.f, *self.v) for entry in row.values()]
        roots += [*self.inflows, *(symbol(state) for state, _ in self.infection.disease_free)]
        return self.uninfected.behind(roots + self.without_infection([self.infection.formula or ZERO]))

    @cached_property
    def unknown(self) -> System:
        """The needed states that `disease_free` leaves to be solved for."""
        stated = dict(self.infection.disease_free)
        system = self.needed.only(state for state in self.needed.states if state not in stated)
        return system.replacing({symbol(state): value for state, value in stated.items()})

    @cached_property
    def linear_solution(self) -> LinearSolution | None:
        """The disease-free state, if each group of states obeys y' = c - A y once those it depends on are known."""
        found = LinearSolution({}, [], [])
        for group in self.unknown.groups():
            slopes = jacobian(group.rates, group.symbols)
            in_slopes = names_in([entry for row in slopes for entry in row.values()])
            in_conditions = names_in(node for node in walk(group.rates) if node.op in (*COMPARISONS, "mod"))
            if group.rate.keys() & {*in_slopes, *in_conditions}:
                return None
            sources = substitute(group.rates, dict.fromkeys(group.symbols, ZERO), simplified)
            losses = [{j: -entry for j, entry in row.items()} for row in slopes]
            solution, pivots = solve(losses, [{0: source} for source in sources])
            found.states.update(zip(group.symbols, (row[0] for row in solution), strict=True))
            # A pivot that is zero but for rounding belongs to a closed population, and must not pass as positive.
            diagonal = [row.get(i, ZERO) for i, row in enumerate(losses)]
            found.pivots.extend(p if p is d else p - d * 1e-12 for p, d in zip(pivots, diagonal, strict=True))
            found.couplings.extend(entry for i, row in enumerate(slopes) for j, entry in row.items() if i != j)
        return found

    @cached_property
    def _flows(self) -> dict[str, list[list[str]]]:
        return {state: list(self._expansion.takers(rate, self.system.rate)) for state, rate in self.system.rate.items()}

    def population_of(self, state: str) -> list[str]:
        """The infected states that people of the class `state` pass through; all of them, if that cannot be told."""
        found, infected = [state], self.infection.infected
        for member in found:
            takers = dict.fromkeys(other for takers in self._flows[member] for other in takers)
            found.extend([other for other in takers if other in infected and other not in found])
        return found[1:] or list(infected)

    @cached_property
    def dead_ends(self) -> list[str]:
        """The infected states that may be a reservoir: no one is newly infected into them, or recovers from them."""
        listed = dict(self.infection.new_infections)
        left = [state for state in self.infection.infected if state not in listed]
        people = set(self.uninfected.states)
        while onward := [state for state in left if any(people.intersection(takers) for takers in self._flows[state])]:
            people, left = people.union(onward), [state for state in left if state not in onward]
        # S = "N - I0" says that I0 counts people.
        start = dict(zip(self.system.states, self.system.initial, strict=True))
        subtracted = set(names_in(start[state] for state in self.uninfected.states))
        return [state for state in left if start[state] is not ZERO and subtracted.isdisjoint(names_in([start[state]]))]

    @cached_property
    def counters(self) -> set[str]:
        """The states that nothing depends on, and that copy a flow into an infected state, as a count of cases does."""
        used, infected = set(names_in(self.system.rates)), self.infection.infected
        idle = [state for state in self.uninfected.states if state not in used]
        rate, copies = self.system.rate, self._expansion.occurs_in
        return {s for s in idle if rate[s] is not ZERO and any(copies(rate[s], rate[i], ()) for i in infected)}

    @cached_property
    def susceptible(self) -> set[str]:
        return set(filter(self._is_drained, self.uninfected.states))

    def _is_drained(self, state: str) -> bool:
        """By infection. That is not so of C, in C' = beta*(N - C)*I."""
        rate, infected = self.system.rate[state], self.infection.infected
        gains_them = any(new is not ZERO and self._expansion.occurs_in(new, rate, infected) for new in self._new)
        loses_them = any(set(takers) & set(infected) for takers in self._flows[state])
        return (loses_them or self._expansion.is_drained(rate, state, infected)) and not gains_them


def _without(rate: Node, term: Node) -> Node:
    """`rate - term`, with nothing left to cancel where the term stands in the sum just as it is written."""
    sums = [node for node in walk([rate], lambda node: node.op not in ("add", "sub", "neg")) if node.op != "number"]
    if term in sums:
        sign = {term: 1}
        for node in sums:
            if node is not term and node.op in ("add", "sub", "neg"):
                first, last = sign.get(node.args[0], 0), sign.get(node.args[-1], 0)
                sign[node] = {"add": first + last, "sub": first - last, "neg": -first}[node.op]
        kept = {node: node for node in sums if node.op not in ("add", "sub", "neg")}
        if sign.get(rate) == 1:
            return substitute([rate], kept | {term: ZERO}, simplified)[0]
    return rate - term
