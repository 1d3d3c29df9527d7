"""A model's reproduction numbers for rows of parameter values, whatever its kind. Each comes with its status."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from gsa.engine.disease_free import Search
from gsa.engine.settings import Solver
from gsa.engine.spectrum import at_disease_free, growth_at_disease_free
from gsa.engine.status import FAILURE, Status, is_among
from gsa.model.equations import Infection, System
from gsa.model.graph import ONE, ZERO, Array, apply, names_in, total
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import Values

if TYPE_CHECKING:
    from gsa.engine.floquet import Floquet

next_generation = lru_cache(maxsize=64)(NextGeneration)

_SEED = 1e-9  # of the people that it infects: the start of a resident infection that the model starts without


def reproduction_number(
    system: System, infection: Infection, values: Values, rows: int, solver: Solver
) -> tuple[Array, Array]:
    """R0, which is NaN where it fails: plain, periodic, or the largest of several. `system` has no events."""
    return Numbers(system, infection, values, rows, solver).of("R0", infection)


class Numbers:
    """What several numbers share is computed once."""

    def __init__(self, system: System, infection: Infection, values: Values, rows: int, solver: Solver) -> None:
        self.system, self.infection = system, infection
        self.values, self.rows, self.solver = values, rows, solver
        self._found: dict[tuple[str, Infection], tuple[Array, Array]] = {}
        self._floquets: dict[NextGeneration, Floquet] = {}

    def of(self, kind: str, infection: Infection) -> tuple[Array, Array]:
        """`kind` and `infection` are as in `Infection.numbers`."""
        if (kind, infection) not in self._found:
            self._found[kind, infection] = (self._largest if infection.parts else self._single)(kind, infection)
        return self._found[kind, infection]

    def _largest(self, kind: str, infection: Infection) -> tuple[Array, Array]:
        values, statuses = map(np.array, zip(*(self.of(kind, part) for part in infection.parts), strict=True))
        decisive = np.where(statuses & FAILURE, np.inf, values).argmax(axis=0), np.arange(self.rows)
        return values[decisive], statuses[decisive]

    def _single(self, kind: str, infection: Infection) -> tuple[Array, Array]:
        invades = kind == "invasion"
        model = next_generation(self.system, infection)
        if invades:
            model = _among_residents(self.system, self.infection, infection)
        if infection.period:
            floquet = self.floquet(model, invades)
            value, status = floquet.growth_rate() if kind == "growth_rate" else floquet.r0()
        else:
            found = Search(model, self.values, self.rows, self.solver, to_the_end=invades).run()
            measure = growth_at_disease_free if kind == "growth_rate" else at_disease_free
            value, status = measure(model, self.values, self.rows, found)
        if invades:
            status[is_among(status, (Status.NO_DISEASE_FREE, Status.NO_CYCLE))] = Status.NO_RESIDENT
        return value, status

    def floquet(self, model: NextGeneration, to_the_end: bool = False) -> "Floquet":
        from gsa.engine.floquet import Floquet
        from gsa.model.cycle import cycle_of

        if model not in self._floquets:
            self._floquets[model] = Floquet(cycle_of(model), self.values, self.rows, self.solver, to_the_end)
        return self._floquets[model]


@lru_cache(maxsize=64)
def _among_residents(system: System, whole: Infection, invader: Infection) -> NextGeneration:
    """With the other infections present from the start, and no state stated, since they change the others."""
    initial = dict(zip(system.states, system.initial, strict=True))
    start = dict(initial)
    for resident in whole.parts:
        own = [state for state in resident.infected if state not in invader.infected]
        is_absent = apply("le", total(start[state] for state in own), ZERO)
        for state, term in resident.new_infections:
            if state in own:
                people = total(start[name] for name in names_in([term]) if name in start)
                initial[state] = apply("if", is_absent, apply("if", people, people, ONE) * _SEED, start[state])
    seeded = replace(system, initial=tuple(initial.values()))
    return NextGeneration(seeded, replace(invader, absent=(), disease_free=(), formula=None, has_residents=True))
