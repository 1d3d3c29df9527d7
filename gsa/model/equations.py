"""A checked model, with its definitions substituted."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from gsa.model.connectivity import strong_components
from gsa.model.graph import ZERO, Node, names_in, names_of, simplified, substitute, symbol


@dataclass(frozen=True)
class System:
    """Differential equations: the rate and the initial value of each state."""

    states: tuple[str, ...] = ()
    rates: tuple[Node, ...] = ()
    initial: tuple[Node, ...] = ()

    @cached_property
    def rate(self) -> dict[str, Node]:
        return dict(zip(self.states, self.rates, strict=True))

    @cached_property
    def symbols(self) -> tuple[Node, ...]:
        return tuple(symbol(state) for state in self.states)

    @cached_property
    def uses(self) -> dict[str, list[str]]:
        """The states that appear in each state's rate."""
        return {state: [name for name in names_of(rate) if name in self.rate] for state, rate in self.rate.items()}

    @cached_property
    def uses_time(self) -> bool:
        return "t" in names_in(self.rates)

    def only(self, states: Iterable[str]) -> "System":
        wanted = set(states)
        kept = [i for i, state in enumerate(self.states) if state in wanted]
        return System(
            tuple(self.states[i] for i in kept),
            tuple(self.rates[i] for i in kept),
            tuple(self.initial[i] for i in kept),
        )

    def without(self, states: Collection[str]) -> "System":
        """The other states, with these held at 0."""
        rest = self.only(state for state in self.states if state not in states)
        return rest.replacing({symbol(state): ZERO for state in states}, build=simplified)

    def behind(self, roots: Iterable[Node]) -> "System":
        """The states on which `roots` depend, directly or through other states."""
        needed: set[str] = set()
        frontier = set(names_in(roots)) & self.rate.keys()
        while frontier:
            needed |= frontier
            frontier = {used for state in frontier for used in self.uses[state]} - needed
        return self.only(needed)

    def groups(self) -> list["System"]:
        """The sets of states that depend on each other, each after those that it depends on."""
        return [self.only(group) for group in strong_components(self.uses)]

    def replacing(self, replacements: Mapping[Node, Node], **how: Any) -> "System":
        return replace(self, rates=tuple(substitute(self.rates, replacements, **how)))


@dataclass(frozen=True)
class Infection:
    """The [r0] table."""

    infected: tuple[str, ...]
    new_infections: tuple[tuple[str, Node], ...]
    disease_free: tuple[tuple[str, Node], ...]
    formula: Node | None


@dataclass(frozen=True)
class Function:
    """A Python model. It carries its source, because a worker may have no access to the file."""

    path: str
    name: str
    source: str
    digest: str
    vectorized: bool
    timeout: float | None
    random: bool  # it takes a generator
    returns: tuple[tuple[str, bool], ...] = ()  # each key, and whether it is a series; learnt from a first call
    session: str = ""  # new for each run of a study, so that none inherits a process with the data that it loaded


@dataclass(frozen=True)
class Equations:
    """A model of any kind. `text` is its file as one dict, with `extends` resolved."""

    name: str
    text: dict[str, Any]
    parameters: dict[str, float]
    definitions: dict[str, Node] = field(default_factory=dict)
    system: System = System()
    infection: Infection | None = None
    function: Function | None = None

    @property
    def names(self) -> list[str]:
        """The names that an output may use."""
        names = [*self.parameters, *self.system.states, *self.definitions, "t"]
        return [*names, "R0"] if self.infection else names

    def expand(self, node: Node) -> Node:
        return substitute([node], {symbol(name): value for name, value in self.definitions.items()})[0]
