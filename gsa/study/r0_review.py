"""Mistakes in an [r0] table that only show in the numbers, at the baseline and around it."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE, REASONS, REMEDIES, Status
from gsa.errors import InputError, listed, refuse
from gsa.model.equations import Equations, System
from gsa.model.formulas import closed_forms
from gsa.model.graph import ZERO, Array, Node
from gsa.model.numeric import evaluate_rows, take_rows
from gsa.model.populations import census
from gsa.model.terms import ROUNDING
from gsa.study.r0_meaning import CAVEATS, Meaning

if TYPE_CHECKING:
    from gsa.study.r0_periodic import PeriodicReview

_DISAGREES, _DOUBTFUL = "THE STATED R0 FORMULA DISAGREES with the equations", "R0 MAY BE WRONG"
DOUBTS = (_DISAGREES, _DOUBTFUL, *CAVEATS)  # how the warnings begin that Python raises too

_ROWS = 17
_NEARBY = (0.7, 1.1)  # the factors that move a parameter; few are above 1, so that a share stays a share
_IN_PLACE_OF_ZERO = 0.1
_AGREEMENT: Any = {"rtol": 1e-6, "atol": 1e-12}  # of a stated formula, whose constants may be rounded
_SAME_TOTAL = 0.001  # the share by which stated values, which are often rounded, may change a population
_MATTERS = 0.01  # the share of R0 that a doubtful reservoir must change, to be worth a warning


class Review:
    """Row 0 is the baseline. The others lie near it, since a wrong factor may be 1 while a control is 0."""

    def __init__(self, model: Equations, baseline: dict[str, float]) -> None:
        assert model.infection
        self.model = model
        self.baseline = dict(baseline)
        self.infection = model.infection

        rng = np.random.default_rng(0)
        parameters = {
            name: np.append(value, (value or _IN_PLACE_OF_ZERO) * rng.uniform(*_NEARBY, _ROWS - 1))
            for name, value in baseline.items()
        }
        self.meaning = Meaning(model, parameters, _ROWS, Solver())
        self.matrices = self.meaning.matrices
        self.r0 = self.meaning.r0
        self.status = self.meaning.status & FAILURE
        state = {name: self.meaning.found.state[name] for name in self.matrices.needed.states}
        self.values: dict[str, Any] = {**parameters, **state, "t": np.nan}

    def refusal(self) -> InputError:
        """Why the baseline has no R0."""
        status = Status(self.status[0])
        reason = REASONS[status].removeprefix("R0: ")
        remedy = REMEDIES.get(status, "Check the [r0] table, the equations and the baseline values.")
        if status == Status.INFECTED_LEFT_OUT:
            slopes = evaluate_rows([slope for _, slope in self.matrices.other_sources], self.values, _ROWS)[:, 0]
            states = (state for (state, _), slope in zip(self.matrices.other_sources, slopes, strict=True) if slope)
            remedy = f"Add {listed(dict.fromkeys(states))} to {self.infection.key}.infected."
        return refuse(f"{self.model.name}: {self.infection.key}", f"at the baseline, {reason}", remedy)

    def formulas(self) -> list[tuple[str, Node]]:
        row = int(np.flatnonzero(self.r0 > 0).max(initial=0))
        forms = closed_forms(self.matrices, take_rows(self.values, row), self.r0[row])
        return [(self.infection.called(name) if name == "R0" else name, node) for name, node in forms]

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

    @cached_property
    def _stated(self) -> Array:
        formula = self.infection.formula or ZERO
        return evaluate_rows(self.matrices.without_infection([formula]), self.values, _ROWS)[0]

    def _differs_from(self, derived: Array) -> Array:
        return np.isfinite(self.r0) & ~np.isclose(self._stated, derived, **_AGREEMENT)

    @property
    def formula_is_square(self) -> bool:
        """As it is where a whole cycle through hosts and vectors counts as one generation."""
        is_other = self.infection.formula is not None and self._differs_from(self.r0).any()
        return bool(is_other and not self._differs_from(self.r0**2).any())

    def disagreement(self) -> Iterator[str]:
        if self.infection.formula is None or not self._differs_from(self.r0).any() or self.formula_is_square:
            return
        row = self._differs_from(self.r0).argmax()
        where = "at the baseline" if row == 0 else "it agrees at the baseline, but at a point nearby"
        yield (
            f"{_DISAGREES}: {where} it gives {self._stated[row]:.8g}, and the next-generation matrix "
            f"gives {self.r0[row]:.8g}. gsa uses the derived R0. Correct r0.formula, or check the equations."
        )

    def _changed_totals(self) -> Iterator[str]:
        """Stating one class of a closed population fixes the others in proportion, whatever they then add up to."""
        stated = dict(self.infection.disease_free).keys()
        if not stated:
            return
        system, needed, state = self.model.system, self.matrices.needed, self.meaning.state(0)
        start = dict(zip(system.states, evaluate_rows(system.initial, self.values, _ROWS)[:, 0], strict=True))
        everyone = sum(start.values())
        for group in dict.fromkeys([*needed.groups(), needed]):
            is_partly_stated = not stated.isdisjoint(group.states) and not stated >= set(group.states)
            if not (is_partly_stated and self._is_closed(group)):
                continue
            size = sum(state[name] for name in group.states)
            uninfected = sum(start[name] for name in group.states)
            if not (1 - _SAME_TOTAL) * uninfected <= size <= (1 + _SAME_TOTAL) * everyone:
                yield (
                    f"{_DOUBTFUL}: {listed(group.states)} are a closed population, but with r0.disease_free they "
                    f"add up to {size:.6g}, and the whole model starts with {everyone:.6g}. "
                    "State each class's share of the population, or start everyone in one class."
                )
                return

    def _is_closed(self, group: System) -> bool:
        any_state = {state: np.linspace(1, 2 + i, _ROWS) for i, state in enumerate(group.states)}
        rates = evaluate_rows(group.rates, self.values | any_state, _ROWS)
        return bool((np.abs(rates.sum(axis=0)) <= ROUNDING * np.abs(rates).sum(axis=0)).all())

    def _reservoirs(self) -> Iterator[str]:
        """Water that gains just what a class loses, as in W' = g*I - x*W, looks like a last stage of the disease."""
        dead_ends = census(self.matrices, ()).hosts.dead_ends
        if not dead_ends:
            return
        r0, without = self.meaning.otherwise(0, not_people=dead_ends)
        if abs(r0 - self.r0[0]) > _MATTERS * self.r0[0]:
            used = self.meaning.state(0)
            state = max(used, key=lambda name: abs(used[name] - without[name]))
            yield (
                f"{_DOUBTFUL}: gsa counts the initial value of {listed(dead_ends)} as members of a "
                f"closed population, so the disease-free '{state}' is {used[state]:.6g}. For a reservoir, such as "
                f"water, it should be {without[state]:.6g}. State the right one in r0.disease_free."
            )

    def _unlisted_infections(self) -> Iterator[str]:
        state = self.meaning.state(0)
        for source, target in self.matrices.unlisted_infections():
            if state.get(source, 0) > 0:
                yield (
                    f"{_DOUBTFUL}: the equation of '{target}' has a term that infects '{source}', "
                    "and it is not in r0.new_infections. Add it, unless you mean it as a transition."
                )


_LATEST: list[Any] = [None, None, []]


def reviews(model: Equations, baseline: dict[str, float]) -> "list[Review | PeriodicReview]":
    """One for each infection, and none for a model with no R0. `gsa check` asks twice, so the latest are kept."""
    if not (model.infection and model.has_r0):
        return []
    if _LATEST[0] is not model or _LATEST[1] != baseline:
        kind: Any = Review
        if model.infection.period:
            from gsa.study.r0_periodic import PeriodicReview as kind
        _LATEST[:] = model, dict(baseline), [kind(each, baseline) for each in model.by_infection]
    return _LATEST[2]


def of_infection(warnings: Iterable[str], model: Equations) -> Iterator[str]:
    """Each with the infection that it is about, where there are several."""
    name = model.infection and model.infection.name
    return (f"{warning} This is about [r0.{name}]." if name else warning for warning in warnings)
