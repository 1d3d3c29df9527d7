"""Mistakes in an [r0] table that only show in the numbers, at the baseline and around it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE, REASONS, REMEDIES, Status
from gsa.errors import InputError, listed, refuse
from gsa.model.equations import Equations
from gsa.model.formulas import closed_forms
from gsa.model.graph import Node
from gsa.model.numeric import evaluate_rows, take_rows
from gsa.model.populations import census
from gsa.study.r0_meaning import CAVEATS, Meaning

_DISAGREES, _DOUBTFUL = "THE STATED R0 FORMULA DISAGREES with the equations", "R0 MAY BE WRONG"
DOUBTS = (_DISAGREES, _DOUBTFUL, *CAVEATS)  # how the warnings begin that Python raises too

_ROWS = 17


class Review:
    """Row 0 is the baseline. The others lie near it, since a wrong factor may be 1 while a control is 0."""

    def __init__(self, model: Equations, baseline: dict[str, float]) -> None:
        assert model.infection
        self.model, self.infection = model, model.infection
        rng = np.random.default_rng(0)
        values = {
            name: np.append(value, (value or 0.1) * rng.uniform(0.7, 1.1, _ROWS - 1))
            for name, value in baseline.items()
        }
        self.meaning = Meaning(model, values, _ROWS, Solver())
        self.matrices, self.r0, self.status = self.meaning.matrices, self.meaning.r0, self.meaning.status & FAILURE
        self.state = {name: self.meaning.found.state[name] for name in self.matrices.needed.states}
        self.values: dict[str, Any] = {**values, **self.state, "t": np.nan}

    def refusal(self) -> InputError:
        """Why the baseline has no R0."""
        status = Status(self.status[0])
        reason = REASONS[status].removeprefix("R0: ")
        remedy = REMEDIES.get(status, "Check the [r0] table, the equations and the baseline values.")
        if status == Status.INFECTED_LEFT_OUT:
            slopes = evaluate_rows([slope for _, slope in self.matrices.other_sources], self.values, _ROWS)[:, 0]
            states = (state for (state, _), slope in zip(self.matrices.other_sources, slopes, strict=True) if slope)
            remedy = f"Add {listed(dict.fromkeys(states))} to r0.infected."
        return refuse(f"{self.model.name}: r0", f"at the baseline, {reason}", remedy)

    def formulas(self) -> list[tuple[str, Node]]:
        row = int(np.flatnonzero(self.r0 > 0).max(initial=0))
        return closed_forms(self.matrices, take_rows(self.values, row), self.r0[row])

    def warnings(self) -> Iterator[str]:
        yield from self.disagreement()
        if not self.status[0]:
            yield from self._changed_totals()
            yield from self._reservoirs()
            yield from self._unlisted_infections()

    def at_baseline(self) -> Iterator[str]:
        """The warnings, with what a study would say of its runs, for a model that stands alone."""
        yield from self.warnings()
        meaning = Meaning(self.model, take_rows(self.meaning.values, slice(1)), 1, Solver())
        yield from meaning.caveats(lambda rows: "at the baseline")

    def disagreement(self) -> Iterator[str]:
        if self.infection.formula is None:
            return
        stated = evaluate_rows(self.matrices.without_infection([self.infection.formula]), self.values, _ROWS)[0]
        wrong, unsquared = (
            np.flatnonzero(np.isfinite(self.r0) & ~np.isclose(stated, derived, rtol=1e-6, atol=1e-12))
            for derived in (self.r0, self.r0**2)
        )
        if len(wrong):
            where = "at the baseline" if wrong[0] == 0 else "it agrees at the baseline, but at a point nearby"
            remedy = "Correct r0.formula, or check the equations."
            if not len(unsquared):
                remedy = "The formula is its square, which counts a whole cycle: for that, use the output R0^2."
            yield (
                f"{_DISAGREES}: {where} it gives {stated[wrong[0]]:.8g}, and the next-generation matrix "
                f"gives {self.r0[wrong[0]]:.8g}. gsa uses the derived R0. {remedy}"
            )

    def _changed_totals(self) -> Iterator[str]:
        """Stating one class of a closed population fixes the others in proportion, whatever they then add up to."""
        stated, system = dict(self.infection.disease_free).keys(), self.model.system
        start = dict(zip(system.states, evaluate_rows(system.initial, self.values, _ROWS)[:, 0], strict=True))
        for group in dict.fromkeys([*self.matrices.needed.groups(), self.matrices.needed]) if stated else ():
            if stated.isdisjoint(group.states) or stated >= set(group.states):
                continue
            anywhere = {state: np.linspace(1, 2 + i, _ROWS) for i, state in enumerate(group.states)}
            rates = evaluate_rows(group.rates, self.values | anywhere, _ROWS)
            total = sum(np.ravel(self.state[state])[0] for state in group.states)
            is_closed = (np.abs(rates.sum(axis=0)) <= 1e-12 * np.abs(rates).sum(axis=0)).all()
            if is_closed and not 0.999 * sum(start[s] for s in group.states) <= total <= 1.001 * sum(start.values()):
                yield (
                    f"{_DOUBTFUL}: {listed(group.states)} are a closed population, but with r0.disease_free they "
                    f"add up to {total:.6g}, and the whole model starts with {sum(start.values()):.6g}. "
                    "State each class's share of the population, or start everyone in one class."
                )
                return

    def _reservoirs(self) -> Iterator[str]:
        """Water that gains just what a class loses, as in W' = g*I - x*W, looks like a last stage of the disease."""
        dead_ends = census(self.matrices, ()).hosts.dead_ends
        if dead_ends and (change := self._change_without(dead_ends)):
            state, used, other = change
            yield (
                f"{_DOUBTFUL}: gsa counts the initial value of {listed(dead_ends)} as members of a "
                f"closed population, so the disease-free '{state}' is {used:.6g}. For a reservoir, such as water, "
                f"it should be {other:.6g}. State the right one in r0.disease_free."
            )

    def _change_without(self, not_people: Sequence[str]) -> tuple[str, float, float] | None:
        """A disease-free state that moves by over 1% if these states are not counted, and its two values."""
        without = self.meaning.search.but(values=take_rows(self.values, slice(1)), rows=1, not_people=not_people).state
        pairs = ((state, value, np.ravel(without[state])[0]) for state, value in self.meaning.state(0).items())
        return next(((state, a, b) for state, a, b in pairs if abs(a - b) > 0.01 * abs(a)), None)

    def _unlisted_infections(self) -> Iterator[str]:
        for source, target in self.matrices.unlisted_infections():
            if np.ravel(self.state.get(source, 0))[0] > 0:
                yield (
                    f"{_DOUBTFUL}: the equation of '{target}' has a term that infects '{source}', "
                    "and it is not in r0.new_infections. Add it, unless you mean it as a transition."
                )


def review(model: Equations, baseline: dict[str, float]) -> Review | None:
    """None for a model with no R0."""
    return Review(model, baseline) if model.infection and not model.system.uses_time else None
