"""A periodic model: which of its events belong to its cycle, and what must repeat."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from gsa.model.equations import Event, System, course_of
from gsa.model.graph import TIME, ZERO, Node, names_in, substitute, symbol, walk
from gsa.model.next_generation import NextGeneration


def is_timed(event: Event, system: System) -> bool:
    """Whether no state has a say in when it fires."""
    return system.rate.keys().isdisjoint(names_in([event.count, event.delay]))


def has_waves(event: Event) -> bool:
    """Whether it repeats, by `every` or by a condition such as mod(t, 365) > 100."""
    waves = [node for node in walk([event.count]) if node.op in ("mod", "floor", "sin", "cos")]
    return "t" in names_in(waves)


@dataclass(frozen=True)
class Cycle:
    model: NextGeneration

    @property
    def period(self) -> Node:
        assert self.model.infection.period
        return self.model.infection.period

    @cached_property
    def held(self) -> dict[Node, Node]:
        """The parameters that timed events set, each with the state that holds its value."""
        targets = (target for event in self._timed for target, _ in event.changes)
        return {symbol(name): symbol(f"{name}(t)") for name in targets if name not in self.model.system.rate}

    @cached_property
    def _timed(self) -> list[Event]:
        """Each with its delay as a part of its times, so that none is left waiting at the end of a period."""
        events = []
        for event in self.model.infection.events:
            if is_timed(event, self.model.system):
                (count,) = substitute([event.count], {TIME: TIME - event.delay})
                events.append(replace(event, count=count, before=count, delay=ZERO))
        return events

    def course(self, system: System) -> System:
        """Some of the model's states, with the timed events that set them or a parameter."""
        kept = {*system.states, *(parameter.name for parameter in self.held)}
        events = (
            replace(event, changes=tuple(change for change in event.changes if change[0] in kept))
            for event in self._timed
        )
        return course_of(system, [event for event in events if event.changes], self.held)

    @cached_property
    def relevant(self) -> System:
        """All that has a bearing on a small infection."""
        model = self.model
        whole = self.course(model.system).without(model.infection.absent)
        infected = set(model.infection.infected)
        uninfected = whole.without(infected)
        on_infected = whole.only(infected).events
        roots = [*substitute([*model.entries, *model.needed.symbols], self.held)]
        roots += [node for event in on_infected for node in event.roots]
        return whole.only({*uninfected.behind(roots).states, *infected})

    @cached_property
    def moving(self) -> frozenset[str]:
        """The uninfected states that t or an event moves, directly or through others."""
        system = self.course(self.model.system).without([*self.model.infection.infected, *self.model.infection.absent])
        moved = {target for event in system.events for target, value in event.changes if value.name != target}
        moved |= {state for state, rate in system.rate.items() if "t" in names_in([rate])}
        while more := {state for state, used in system.uses.items() if not moved.isdisjoint(used)} - moved:
            moved |= more
        return frozenset(moved)


cycle_of = lru_cache(maxsize=64)(Cycle)
