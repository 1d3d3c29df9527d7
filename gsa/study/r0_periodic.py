"""What there is to say of the R0 of a periodic model: whether it has its period, and where R0 is taken."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gsa.engine.diagnosis import quoted
from gsa.engine.floquet import Floquet
from gsa.engine.periodicity import mismatches
from gsa.engine.r0 import next_generation
from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE, R0_AT_START, R0_NO_HOSTS, R0_NO_SPREAD, REASONS, REMARKS, REMEDIES, Status
from gsa.errors import InputError, listed, refuse
from gsa.model.cycle import Cycle, cycle_of, has_waves, is_timed
from gsa.model.equations import Equations, Event
from gsa.model.graph import Array, Node, names_in
from gsa.model.groups import array_name
from gsa.model.numeric import Values, evaluate, take_rows
from gsa.model.other_infections import other_infections
from gsa.study.r0_meaning import AT_START, LEFT_OUT, RULES, ZERO

_MULTIPLE = "Give a period that is a whole multiple of every cycle in the model."


def _cycle(model: Equations) -> Cycle:
    assert model.infection
    return cycle_of(next_generation(model.system, model.infection))


def period_fault(model: Equations, baseline: dict[str, float]) -> tuple[str, str] | None:
    """Why the model does not have its period, with the remedy."""
    for cycle in map(_cycle, model.by_infection):
        period = float(evaluate([cycle.period], baseline)[0])
        start = f"the model does not repeat with r0.period = {period:g}"
        for event in cycle.relevant.events:
            if fault := _event_fault(model, cycle, event):
                return f"{start}: the event '{event.name}' {fault[0]}", fault[1]

        with np.errstate(all="ignore"):
            culprit = next((part for part, rows in mismatches(cycle, baseline, 1) if rows[0]), None)
        if culprit is cycle.period:
            return f"r0.period is {period:g}, and a period must be above 0", "Check the parameters in it."
        if isinstance(culprit, Event):
            assert culprit.every
            every = float(evaluate([culprit.every], baseline)[0])
            return f"{start}: the event '{culprit.name}' comes every {every:g}", _MULTIPLE
        if culprit:
            remedy = f"{_MULTIPLE} A series needs repeat. For a model that never repeats, use the series Rt."
            return f"{start}: {quoted(culprit, model)} is not the same a period later", remedy
    return None


def _event_fault(model: Equations, cycle: Cycle, event: Event) -> tuple[str, str] | None:
    (written,) = (each for each in model.events if each.name == event.name)
    if event.every and event.ceases:
        return "stops in the end", "Remove its until, for the R0 that holds while it goes on."
    if not {state.name for state in cycle.held.values()}.isdisjoint(names_in([event.count])):
        return "has times that events change", "Give its times with at and every."
    if written.delay.value != 0 and (written.uses_trigger_values or "t" in names_in([written.delay])):
        return "waits with its values or for a time that varies", "Add the delay to its times instead."
    return None


def on_events(model: Equations) -> Iterator[str]:
    def names(events: list[Event]) -> str:
        return listed(dict.fromkeys(array_name(event.name) for event in events))

    if triggered := [event for event in model.events if not is_timed(event, model.system)]:
        yield f"R0 leaves out the events that the states set off ({names(triggered)})."
    timed = [event for event in model.events if event not in triggered]
    if few := [event for event in timed if not has_waves(event)]:
        yield (
            f"R0 is that of the long run, after the last time of the events that do not repeat ({names(few)}). "
            "To make one repeat, give it every."
        )


class PeriodicMeaning:
    """As `Meaning`, for a periodic model."""

    def __init__(self, model: Equations, values: Values, rows: int, solver: Solver) -> None:
        self.cycle = _cycle(model)
        self.values, self.solver = values, solver
        self.floquet = Floquet(self.cycle, values, rows, solver)
        self.r0, self.status = self.floquet.r0()

    def _in(self, row: int, value: Any) -> Any:
        """The orbit has only the rows that have the period."""
        return np.broadcast_to(np.asarray(value), self.floquet.count)[self.floquet.is_periodic[:row].sum()]

    def state(self, row: int) -> Iterator[str]:
        """The disease-free values of the states that R0 depends on."""
        orbit = self.floquet.orbit
        for name in self.cycle.model.needed.states:
            if name in self.floquet.course:
                course = self.floquet.course[name][self.floquet.is_periodic[:row].sum()]
                low, high = f"{course.min():.3g}", f"{course.max():.3g}"
                yield f"{name} from about {low} to {high}" if low != high else f"{name} about {low}"
            else:
                yield f"{name} = {self._in(row, orbit.values[name]):.8g}"

    def rules(self, row: int) -> list[str]:
        orbit, needed = self.floquet.orbit, self.cycle.model.needed.states
        stated = dict(self.cycle.model.infection.disease_free).keys() - set(orbit.system.states)
        groups = {"stated in r0.disease_free": [name for name in needed if name in stated]}
        for population, rule in orbit.still.rules.items():
            if applied := self._in(row, rule):
                states = (name for name in needed if name in population.system.rate and name not in stated)
                groups.setdefault(RULES[applied], []).extend(states)
        words = "the periodic solution that the uninfected system settles to, with the initially infected put back"
        if self._in(row, orbit.is_held):
            words += ", but at the start where there are no births and people drain one way (rule 3)"
        groups[words] = [name for name in needed if name in orbit.system.rate]
        clauses = [f"{listed(states)}: {words}" for words, states in groups.items() if states]
        return clauses or ["no one is infected, and R0 depends on no other state (rule 1)"]

    def caveats(self, where: Callable[[Array], str]) -> Iterator[str]:
        for states in other_infections(self.cycle.model):
            yield (
                f"{LEFT_OUT} {listed(states)}, which spreads as a second infection does. R0 is taken with it absent. "
                "To count it, give each infection a table, such as [r0.first] and [r0.second]."
            )
        if (rows := self.status & R0_AT_START != 0).any():
            row = int(rows.argmax())
            values = take_rows(self.values, slice(row, row + 1))
            (end,), _ = Floquet(self.cycle, values, 1, self.solver, to_the_end=True).r0()
            later = f"would be {end:.5g} at the end" if np.isfinite(end) else "has no end value"
            yield (
                f"{AT_START}, since there are no births and the susceptibles drain one way. This is so {where(rows)}. "
                f"{'In one such run R0' if row else 'R0'} is {self.r0[row]:.5g} at the start, and {later}."
            )
        for remark in (R0_NO_HOSTS, R0_NO_SPREAD):
            if (rows := self.status & remark != 0).any():
                yield f"{ZERO} {where(rows)}: {REMARKS[remark].removesuffix(', so R0 is 0')}."


class PeriodicReview:
    """As `Review`, at the baseline alone."""

    def __init__(self, model: Equations, baseline: dict[str, float]) -> None:
        assert model.infection
        self.model, self.infection, self.baseline = model, model.infection, baseline
        self.fault = period_fault(model, baseline)
        self.status = np.array([Status.NOT_PERIODIC])
        if not self.fault:
            self.meaning = PeriodicMeaning(model, baseline, 1, Solver())
            self.status = self.meaning.status & FAILURE

    def refusal(self) -> InputError:
        status = Status(self.status[0])
        reason = f"at the baseline, {REASONS[status].removeprefix('R0: ')}"
        remedy = REMEDIES.get(status, "Check the [r0] table, the equations and the baseline values.")
        return refuse(f"{self.model.name}: {self.infection.key}", *(self.fault or (reason, remedy)))

    def formulas(self) -> list[tuple[str, Node]]:
        return []

    def warnings(self) -> Iterator[str]:
        if self.infection.formula is not None:
            yield f"{self.infection.key}.formula is not checked, since the R0 of a periodic model has no formula."

    def at_baseline(self) -> Iterator[str]:
        yield from self.warnings()
        if not self.status[0]:
            yield from self.meaning.caveats(lambda rows: "at the baseline")

    def description(self, most_states: int) -> Iterator[str]:
        """For `gsa check`."""
        meaning, called = self.meaning, self.infection.called
        yield f"period: {evaluate([meaning.cycle.period], self.baseline)[0]:.8g}"
        if events := meaning.cycle.relevant.events:
            yield f"events counted: {listed(dict.fromkeys(array_name(event.name) for event in events))}"
        yield f"disease-free solution: {listed(meaning.state(0), most_states) or 'no infection'}"
        yield from (f"  {rule}" for rule in meaning.rules(0))
        r0 = meaning.r0[0]
        yield f"a small infection {'grows' if r0 > 1 else 'does not grow'} from one period to the next"
        yield f"{called('R0')} = {r0:.7g}"
        yield "It has no formula: it is the divisor of new infections at which the largest Floquet multiplier is 1."
