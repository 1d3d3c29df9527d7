"""A checked model, with its definitions substituted."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from gsa.model.connectivity import strong_components
from gsa.model.graph import ZERO, Array, Node, names_in, names_of, simplified, substitute, symbol, walk
from gsa.model.groups import Groups, array_name
from gsa.model.scope import Scope


@dataclass(frozen=True)
class Event:
    """It is triggered each time that its `count` rises by 1, and makes its `changes` after its `delay`."""

    name: str
    count: Node  # whether its condition holds, or how many of its times have come
    before: Node  # the count just before the start
    changes: tuple[tuple[str, Node], ...]
    delay: Node = ZERO
    is_persistent: bool = True  # otherwise it is called off if its count falls while it waits
    uses_trigger_values: bool = False  # otherwise its changes are computed when they are made
    every: Node | None = None  # the interval at which it repeats, as the model's file gives it
    ceases: bool = False  # whether it has a last time

    @property
    def roots(self) -> list[Node]:
        return [self.count, self.before, self.delay, *(node for _, node in self.changes)]

    def rewritten(self, rule: Callable[[list[Node]], list[Node]]) -> "Event":
        count, before, delay, *values = rule(self.roots)
        changes = tuple((target, value) for (target, _), value in zip(self.changes, values, strict=True))
        return replace(self, count=count, before=before, delay=delay, changes=changes)


@dataclass(frozen=True)
class System:
    """Differential equations: the rate and the initial value of each state, and the events that set states."""

    states: tuple[str, ...] = ()
    rates: tuple[Node, ...] = ()
    initial: tuple[Node, ...] = ()
    events: tuple[Event, ...] = ()

    @cached_property
    def rate(self) -> dict[str, Node]:
        return dict(zip(self.states, self.rates, strict=True))

    @cached_property
    def symbols(self) -> tuple[Node, ...]:
        return tuple(symbol(state) for state in self.states)

    @cached_property
    def uses(self) -> dict[str, list[str]]:
        """The states that appear in each state's rate, or in an event that sets it."""
        return {
            state: [name for root in roots for name in names_of(root) if name in self.rate]
            for state, roots in self._causes.items()
        }

    @cached_property
    def _causes(self) -> dict[str, list[Node]]:
        causes = {state: [rate] for state, rate in self.rate.items()}
        for event in self.events:
            for target, value in event.changes:
                causes[target] += [event.count, event.delay, value]
        return causes

    @cached_property
    def roots(self) -> list[Node]:
        """All that it follows in time."""
        return [*self.rates, *(node for event in self.events for node in event.roots)]

    @cached_property
    def uses_time(self) -> bool:
        return "t" in names_in(self.roots)

    @cached_property
    def held(self) -> tuple[str, ...]:
        """The states that only events change."""
        return tuple(state for state, rate in self.rate.items() if rate is ZERO) if self.events else ()

    @cached_property
    def _place(self) -> dict[str, int]:
        return {state: i for i, state in enumerate(self.states)}

    def only(self, states: Iterable[str]) -> "System":
        wanted = set(states)
        kept = sorted(self._place[state] for state in wanted if state in self._place)
        events = (
            replace(event, changes=tuple(change for change in event.changes if change[0] in wanted))
            for event in self.events
        )
        return System(
            tuple(self.states[i] for i in kept),
            tuple(self.rates[i] for i in kept),
            tuple(self.initial[i] for i in kept),
            tuple(event for event in events if event.changes),
        )

    def beside(self, other: "System") -> "System":
        parts = ("states", "rates", "initial", "events")
        return System(*(getattr(self, part) + getattr(other, part) for part in parts))

    def without(self, states: Collection[str]) -> "System":
        """The other states, with these held at 0."""
        rest = self.only(self.rate.keys() - states)
        return rest.replacing({symbol(state): ZERO for state in states}, build=simplified)

    def behind(self, roots: Iterable[Node]) -> "System":
        """The states on which `roots` depend, directly or through other states."""
        return _behind(self, tuple(roots))

    def _behind(self, roots: Iterable[Node]) -> "System":
        seen: set[Node] = set()
        while fresh := [node for node in walk(roots, seen.__contains__) if node not in seen]:
            seen.update(fresh)
            roots = [root for node in fresh for root in self._causes.get(node.name, ())]
        return self.only(node.name for node in seen)

    def groups(self) -> list["System"]:
        """The sets of states that depend on each other, each after those that it depends on."""
        return [self.only(group) for group in strong_components(self.uses)]

    def replacing(self, replacements: Mapping[Node, Node], **how: Any) -> "System":
        events = (event.rewritten(lambda roots: substitute(roots, replacements, **how)) for event in self.events)
        return replace(self, rates=tuple(substitute(self.rates, replacements, **how)), events=tuple(events))


_behind = lru_cache(maxsize=256)(System._behind)  # every block of runs asks again


class Series(NamedTuple):
    """A measured function of t."""

    node: Node
    times: Array
    repeat: float | None
    is_bounded: bool  # whether nothing is known of it outside its times


@dataclass(frozen=True)
class Infection:
    """The [r0] table, or that of one infection in it. A table of several has all their states and terms."""

    infected: tuple[str, ...]
    new_infections: tuple[tuple[str, Node], ...]
    disease_free: tuple[tuple[str, Node], ...]
    formula: Node | None
    name: str = ""
    parts: tuple["Infection", ...] = ()
    absent: tuple[str, ...] = ()  # the states of the other infections, apart from those that it shares with them
    has_residents: bool = False  # whether other infections are left to settle
    period: Node | None = None
    events: tuple[Event, ...] = ()  # the model's, if it has a period
    start: float = 0.0  # the time of the initial values, likewise

    @cached_property
    def numbers(self) -> dict[str, tuple[str, "Infection"]]:
        """The names that it gives to outputs, each with its kind and the infection that it is of."""
        found = {kind: (kind, self) for kind in ("R0", "Rt", "growth_rate")}
        for kind in ("R0", "invasion", "Rt", "growth_rate"):
            found |= {part.called(kind): (kind, part) for part in self.parts}
        return found

    @property
    def key(self) -> str:
        return f"r0.{self.name}" if self.name else "r0"

    def called(self, kind: str) -> str:
        return f"{kind}_{self.name}" if self.name else kind

    def starting_at(self, start: float) -> "Infection":
        parts = tuple(part.starting_at(start) for part in self.parts)
        return replace(self, start=start, parts=parts) if self.period else self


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
    withheld: tuple[str, ...] = ()  # the parameters that an analysis adds, which it does not take
    session: str = ""  # new for each run of a study, so that none inherits a process with the data that it loaded


@dataclass(frozen=True)
class Equations:
    """A model of any kind, with each element of an array as a name of its own.

    `text` is its file as one dict, with `extends` resolved and the contents of its tables inside. `system` leaves out
    the events, as a plain R0 does, and `course` has them.
    """

    name: str
    text: dict[str, Any]
    parameters: dict[str, float]
    definitions: dict[str, Node] = field(default_factory=dict)
    system: System = System()
    infection: Infection | None = None
    function: Function | None = None
    groups: Groups = field(default_factory=Groups)
    series: dict[str, Series] = field(default_factory=dict)  # these are among the definitions too
    events: tuple[Event, ...] = ()
    initial_in_time: tuple[Node, ...] = ()  # the initial values before t is made the start, if any depends on it

    @property
    def names(self) -> list[str]:
        """The names that an output may use, with each array in place of its elements."""
        names = dict.fromkeys(map(array_name, [*self.parameters, *self.system.states, *self.definitions, "t"]))
        return [*names, "R0"] if self.infection else list(names)

    @cached_property
    def numbers(self) -> dict[str, tuple[str, Infection]]:
        """Those of `Infection.numbers` that do not give way to a name of the model's own."""
        own = set(self.names) - {"R0"}
        return (
            {name: each for name, each in self.infection.numbers.items() if name not in own} if self.infection else {}
        )

    @property
    def has_r0(self) -> bool:
        return self.infection is not None and (self.infection.period is not None or not self.system.uses_time)

    @cached_property
    def by_infection(self) -> list["Equations"]:
        """The model once for each of its infections."""
        if not self.infection:
            return []
        return [replace(self, infection=part) for part in self.infection.parts] or [self]

    def scope(self, reductions: bool = False, with_r0: bool = False) -> Scope:
        """For a study's expressions. Those of a Python model may name whatever its function returns."""
        declared = [name for name in self.names if with_r0 or name != "R0" or not self.infection]
        if reductions and self.infection:
            declared.append("bistable")
        if with_r0:
            declared += self.numbers
        replacements = {symbol(name): node for name, node in self.definitions.items()}
        return Scope(self.groups, dict.fromkeys(declared), replacements, reductions, reductions and bool(self.function))

    @cached_property
    def set_parameters(self) -> dict[Node, Node]:
        """The parameters that events set, each with the state that holds its value in time."""
        targets = (target for event in self.events for target, _ in event.changes)
        return {symbol(name): symbol(f"{name}(t)") for name in targets if name in self.parameters}

    @cached_property
    def course(self) -> System:
        return course_of(self.system, self.events, self.set_parameters)


def course_of(system: System, events: Sequence[Event], set_parameters: Mapping[Node, Node]) -> System:
    """The system with the events, and with a state for each parameter that they set."""
    if not events:
        return system
    held = {parameter.name: state.name for parameter, state in set_parameters.items()}
    renamed = (
        replace(event, changes=tuple((held.get(target, target), value) for target, value in event.changes))
        for event in events
    )
    setting = System(tuple(held.values()), (ZERO,) * len(held), tuple(set_parameters), tuple(renamed))
    return system.beside(setting).replacing(set_parameters)
