"""The next-generation matrix of van den Driessche and Watmough (2002), derived from the equations."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from gsa.model.calculus import Sparse, jacobian, magnitude, solve
from gsa.model.connectivity import distances, reversed_graph
from gsa.model.equations import Infection, System
from gsa.model.flows import Flows, HeadCount, head_counts
from gsa.model.graph import (
    COMPARISONS,
    ONE,
    SUMS,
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
from gsa.model.linear import LARGEST_BLOCK, blocks
from gsa.model.linearised import Slopes, linear_forms

TIME_DEPENDENT = (
    "the model depends on t, so it has no R0 of the next-generation kind",
    "If it repeats, add its period to [r0], as in period = 365. Otherwise use the series Rt, as in at(Rt, 0).",
)

TRACE = 1e-100  # of infection, at which a condition such as I > 0 is decided
_MOST_GROUPS = 12  # that receive new infections, in a K that is derived as formulas


@dataclass(frozen=True)
class NextGeneration:
    """F, V and K = F V^-1 as expressions of the parameters and the uninfected states.

    Near the disease-free state the infected obey x' = (F - V) x. F holds the new infections, and V all other
    transitions. Rows and columns follow the order of `infection.infected`.
    """

    system: System
    infection: Infection

    @cached_property
    def infected_symbols(self) -> list[Node]:
        return [symbol(state) for state in self.infection.infected]

    @cached_property
    def _infected_rates(self) -> list[Node]:
        return [self.system.rate[state] for state in self.infection.infected]

    @cached_property
    def _new_infections(self) -> list[Node]:
        terms = dict(self.infection.new_infections)
        return [terms.get(state, ZERO) for state in self.infection.infected]

    @cached_property
    def flows(self) -> Flows:
        return Flows(self.system, self.infection.new_infections)

    def without_infection(self, nodes: list[Node]) -> list[Node]:
        """The limit as the infected states fall to 0. Conditions such as I > 0 are taken from above."""
        conditions = [node for node in walk(nodes) if node.op in COMPARISONS]
        from_above = substitute(conditions, dict.fromkeys(self.infected_symbols, number(TRACE)))
        replacements = dict(zip(conditions, from_above, strict=True)) | dict.fromkeys(self.infected_symbols, ZERO)
        return substitute(nodes, replacements, simplified)

    def _linearised(self, nodes: list[Node]) -> Sparse:
        """The Jacobian in the infected states, where they are all 0."""
        rows = jacobian(nodes, self.infected_symbols)
        slopes = [slope for row in rows for slope in row.values()]
        limit = dict(zip(slopes, self.without_infection(slopes), strict=True))
        return [{j: limit[slope] for j, slope in row.items() if limit[slope] is not ZERO} for row in rows]

    @cached_property
    def f(self) -> Sparse:
        return self._linearised(self._new_infections)

    @cached_property
    def v(self) -> Sparse:
        pairs = list(zip(self._infected_rates, self._new_infections, strict=True))
        return self._negated_transitions(self._linearised([minus(rate, new) for rate, new in pairs]))

    def _negated_transitions(self, transitions: Sparse) -> Sparse:
        v = []
        for rate, new, row in zip(self._infected_rates, self._new_infections, transitions, strict=True):
            # An entry that is the difference of two equal terms, written in two ways, is 0 and not a rounding error.
            remaining = self.flows.expansion.names_beside(new, rate)
            v.append({j: -slope for j, slope in row.items() if self.infection.infected[j] in remaining})
        return v

    @cached_property
    def is_large(self) -> bool:
        """Whether K is computed from F and V as numbers. `f`, `k`, `pivots` and `radius` are then too slow to use."""
        groups = sum(term is not ZERO for term in self._new_infections)
        return groups > _MOST_GROUPS or max(map(len, blocks(self.v)), default=0) > LARGEST_BLOCK

    @cached_property
    def forms(self) -> dict[int, Node]:
        """The rows of F x that are not 0."""
        forms = linear_forms(self._new_infections, self.infected_symbols, self.without_infection)
        return {i: form for i, form in enumerate(forms) if form is not ZERO}

    @property
    def receiving(self) -> list[int]:
        """The rows of `slopes`."""
        return list(self.forms)

    @cached_property
    def slopes(self) -> Slopes:
        """F, without the rows and columns that are 0."""
        return Slopes(list(self.forms.values()), self.infected_symbols)

    @cached_property
    def slope_sizes(self) -> Slopes:
        """The same, as it would be if none of its terms cancelled."""
        sizes = magnitude(list(self.forms.values()))
        unsigned = substitute(sizes, {apply("abs", state): state for state in self.infected_symbols})
        return Slopes(unsigned, self.infected_symbols)

    @cached_property
    def transmission(self) -> list[Node]:
        """Expressions that depend on the uninfected as F does, and add up to its sum where the infected are all 1."""
        return list(self.forms.values()) if self.is_large else [entry for row in self.f for entry in row.values()]

    @cached_property
    def entries(self) -> list[Node]:
        """`transmission`, and the entries of V."""
        return [*self.transmission, *(entry for row in self.v for entry in row.values())]

    @cached_property
    def _inverse_and_pivots(self) -> tuple[Sparse, list[Node]]:
        """Of V^-1, only the columns of the states that receive new infections."""
        receiving = [i for i, row in enumerate(self.f) if row]
        unit_columns: Sparse = [{} for _ in self.f]
        for column, i in enumerate(receiving):
            unit_columns[i][column] = ONE
        return solve(self.v, unit_columns)

    @property
    def pivots(self) -> list[Node]:
        return self._inverse_and_pivots[1]

    @cached_property
    def k(self) -> list[list[Node]]:
        """K on the states that receive new infections, which has the spectral radius of the whole."""
        inverse, _ = self._inverse_and_pivots
        rows = [row for row in self.f if row]

        def entry(row: dict[int, Node], column: int) -> Node:
            return total(rate * inverse[i][column] for i, rate in row.items() if column in inverse[i])

        return [[entry(row, column) for column in range(len(rows))] for row in rows]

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
        return self._at_zero.only(self.system.rate.keys() - set(self.infection.infected))

    @cached_property
    def _at_zero(self) -> System:
        return self.system.replacing(dict.fromkeys(self.infected_symbols, ZERO), build=simplified)

    @cached_property
    def inflows(self) -> list[Node]:
        """The rates of the infected states when they are all 0."""
        return [self._at_zero.rate[state] for state in self.infection.infected]

    @cached_property
    def other_sources(self) -> list[tuple[str, Node]]:
        """The uninfected states that infection feeds and that feed it in turn, each with the slope, which must be 0."""
        slopes = [item for row in jacobian(self.inflows, self.uninfected.symbols) for item in row.items()]
        if not slopes:
            return []
        feeds = reversed_graph(self.system.uses)
        fed = distances(feeds, self.infection.infected)
        return [(self.uninfected.states[j], slope) for j, slope in slopes if self.uninfected.states[j] in fed]

    def unlisted_infections(self) -> Iterator[tuple[str, str]]:
        """Each uninfected and infected state between which infection flows by a term that is not listed as new."""
        rate, infected = self.system.rate, self.infection.infected
        expansion = self.flows.expansion
        for target, new in zip(infected, self._new_infections, strict=True):
            for source in sorted(expansion.names_beside(new, rate[target]) & self.uninfected.rate.keys()):
                if expansion.takes_beside(new, rate[target], rate[source], source, infected):
                    yield source, target

    @cached_property
    def needed(self) -> System:
        """The uninfected states that R0 and its conditions depend on. A counter of deaths is not among them."""
        stated = [symbol(state) for state, _ in self.infection.disease_free]
        formula = self.without_infection([self.infection.formula or ZERO])
        return self.uninfected.behind([*self.entries, *self.inflows, *stated, *formula])

    @cached_property
    def unknown(self) -> System:
        """The needed states that `disease_free` leaves to be solved for."""
        stated = dict(self.infection.disease_free) | dict.fromkeys(self.infection.absent, ZERO)
        system = self.needed.only(state for state in self.needed.states if state not in stated)
        return system.replacing({symbol(state): value for state, value in stated.items()})

    @cached_property
    def remainders(self) -> list[HeadCount]:
        """Sums such as N - I - R, which stand for susceptibles who have no equation."""
        sums = head_counts(self._new_infections, self.system.rate)
        infected = set(self.infection.infected)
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


def minus(rate: Node, term: Node) -> Node:
    """`rate - term`, with nothing left to cancel where the term stands in the sum just as it is written."""
    parts = [node for node in walk([rate], lambda node: node.op not in SUMS) if node.op != "number"]
    if term not in parts:
        return rate - term

    multiple = {term: 1}  # how many times each partial sum holds the term, with its sign
    for node in parts:
        if node is not term and node.op in SUMS:
            first, last = multiple.get(node.args[0], 0), multiple.get(node.args[-1], 0)
            multiple[node] = {"add": first + last, "sub": first - last, "neg": -first}[node.op]
    if multiple.get(rate) != 1:
        return rate - term

    other_terms = {node: node for node in parts if node.op not in SUMS}  # kept whole, even if they hold the term
    return substitute([rate], other_terms | {term: ZERO}, simplified)[0]
