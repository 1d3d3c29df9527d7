"""Which samples are solved again, and how. Each sample's attempts follow from its own results alone."""

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from gsa.engine.resolution import Resolution
from gsa.engine.settings import Solver
from gsa.engine.signs import below_zero
from gsa.engine.solver.workspace import Batch
from gsa.engine.status import FAILURE, IN_SOLVER, UNRESOLVED, Status, is_among
from gsa.engine.tolerances import Tolerances, trough_depth
from gsa.model.graph import Array
from gsa.model.numeric import Values

LEAST_ATOL = 1e-250
_CORRECTIONS = 8  # of guessed sizes. Each can lower one by the whole range that the solver resolves.


class Solvable(Protocol):
    """What is needed here of an `Integrator`."""

    conditions: int

    @property
    def clamped(self) -> tuple["Solvable", list[int]]: ...

    def run(self, batch: Batch, values: Values, start: float, solver: Solver, least: float, implicit: bool) -> None: ...


def _failed(batch: Batch, *failures: Status) -> Batch:
    """The part of the batch that ended in one of `failures`."""
    return batch._replace(rows=batch.rows[is_among(batch.status[batch.rows], failures)])


@dataclass(frozen=True)
class Attempts:
    """Each method calls the one below it, and then again for the samples with one kind of trouble."""

    integrator: Solvable
    values: Values
    start: float

    def to_scale(self, batch: Batch, solver: Solver, tolerances: Tolerances) -> None:
        """Solve until the tolerances suit the sizes that the states turn out to have."""
        rows = batch.rows
        for _ in range(_CORRECTIONS):
            self._to_zero(batch._replace(rows=rows), solver)
            if not len(rows := tolerances.correct(rows, batch.lowest, batch.highest)):
                break
        if len(rows := tolerances.relax(_failed(batch, Status.STEP_TOO_SMALL, Status.OUT_OF_STEPS).rows)):
            self._to_zero(batch._replace(rows=rows), solver)

    def to_resolve(self, batch: Batch, solver: Solver, resolution: Resolution) -> Array:
        """Follow all the way down the states that a condition or a ratio magnifies. Returns the rows so solved."""
        depth = trough_depth(solver)
        sunk = resolution.unresolved(batch, depth * batch.atol)
        if not len(sunk):
            return sunk

        deep = batch._replace(rows=sunk, fragile=np.union1d(batch.fragile, resolution.states))
        self._by_method(deep, solver.model_copy(update={"max_steps": 10 * solver.max_steps}), LEAST_ATOL)
        batch.status[resolution.unresolved(deep, depth * LEAST_ATOL)] |= UNRESOLVED

        lost = _failed(deep, *IN_SOLVER).rows
        if len(lost):
            self._to_zero(batch._replace(rows=lost), solver)
            batch.status[lost[batch.status[lost] & FAILURE == 0]] |= UNRESOLVED
        return np.setdiff1d(sunk, lost)

    def _to_zero(self, batch: Batch, solver: Solver) -> None:
        """A state such as S in S^0.8 can reach 0 in a finite time, and its error then makes the power undefined."""
        self._through_troughs(batch, solver)
        stuck = _failed(batch, Status.UNDEFINED_RATE, Status.STEP_TOO_SMALL, Status.OUT_OF_STEPS)
        if not (len(stuck.rows) and self.integrator.clamped[1]):
            return
        twin, clamped = self.integrator.clamped
        replace(self, integrator=twin)._through_troughs(stuck, solver)
        block = np.ix_(clamped, stuck.rows)
        truly_negative = below_zero(batch.lowest[block], batch.highest[block], batch.atol[block], solver.rtol)
        batch.final[block] = np.maximum(batch.final[block], 0.0)
        block = np.ix_(np.flatnonzero(np.isin(batch.recorded, clamped)), stuck.rows)
        batch.series[block] = np.maximum(batch.series[block], 0.0)
        if len(wrong := stuck.rows[truly_negative.any(axis=0)]):
            self._through_troughs(batch._replace(rows=wrong), solver)

    def _through_troughs(self, batch: Batch, solver: Solver) -> None:
        self._by_method(batch, solver)
        # An infection that fell below atol and came back did so at the wrong time. Follow it all the way down.
        if len((deep := _failed(batch, Status.REGROWN)).rows):
            patient = solver.model_copy(update={"max_steps": 10 * solver.max_steps})
            self._by_method(deep, patient, LEAST_ATOL)
            # A state whose rate is only rounding noise near 0 cannot be followed so, and needs no following.
            if len((noisy := _failed(deep, Status.STEP_TOO_SMALL)).rows):
                self._by_method(noisy, solver, math.inf)

    def _by_method(self, batch: Batch, solver: Solver, least: float = 0) -> None:
        """Without `least`, a sample stops if a fragile state grows back."""
        self._run(batch, solver, least, solver.method == "stiff")
        if solver.method != "auto":
            return
        stiff = _failed(batch, Status.STIFF).rows
        if len((hard := _failed(batch, Status.STIFF, Status.OUT_OF_STEPS)).rows):
            self._run(hard, solver, least, True)
        # A condition that chatters looks like stiffness, and the explicit method copes with it better.
        if self.integrator.conditions and len((back := _failed(batch._replace(rows=stiff), *IN_SOLVER)).rows):
            self._run(back, solver.model_copy(update={"method": "explicit"}), least, False)

    def _run(self, batch: Batch, solver: Solver, least: float, implicit: bool) -> None:
        self.integrator.run(batch, self.values, self.start, solver, least, implicit)
