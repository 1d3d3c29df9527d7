"""The next-generation matrix of van den Driessche and Watmough (2002), derived from the equations."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from gsa.model.calculus import Sparse, jacobian, solve
from gsa.model.equations import Infection, System
from gsa.model.flows import Flows, HeadCount, head_counts
from gsa.model.graph import (
    COMPARISONS,
    ZERO,
    Node,
    apply,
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
    def flows(self) -> Flows:
        return Flows(self.system, self._new)

    @property
    def _expansion(self) -> Expansion:
        return self.flows.expansion

    @property
    def entries(self) -> list[Node]:
        """Of F and V."""
        return [entry for row in (*self.f, *self.v) for entry in row.values()]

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
        return self.system.without(self.infection.infected)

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
        roots = [*self.entries, *self.inflows, *(symbol(state) for state, _ in self.infection.disease_free)]
        return self.uninfected.behind(roots + self.without_infection([self.infection.formula or ZERO]))

    @cached_property
    def unknown(self) -> System:
        """The needed states that `disease_free` leaves to be solved for."""
        stated = dict(self.infection.disease_free)
        system = self.needed.only(state for state in self.needed.states if state not in stated)
        return system.replacing({symbol(state): value for state, value in stated.items()})

    @cached_property
    def remainders(self) -> list[HeadCount]:
        """Sums such as N - I - R, which stand for susceptibles who have no equation."""
        sums, infected = head_counts(self._new, self.system.rate), set(self.infection.infected)
        return [count for count in sums if len(count.added) < 2 and infected.intersection(count.taken)]

    def without(self, infected: Collection[str]) -> "NextGeneration":
        """The model with these infected states taken out, as when their hosts have died out."""
        zero = {symbol(state): ZERO for state in infected}
        terms = [(state, term) for state, term in self.infection.new_infections if state not in infected]
        rest = Infection(
            infected=tuple(state for state in self.infection.infected if state not in infected),
            new_infections=tuple((state, substitute([term], zero, simplified)[0]) for state, term in terms),
            disease_free=(),
            formula=None,
        )
        return NextGeneration(self.system.without(infected), rest)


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
