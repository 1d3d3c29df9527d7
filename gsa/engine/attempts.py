"""Which samples are solved again, and how. Each sample's attempts follow from its own results alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gsa.engine.augmented import AugmentedSystem
from gsa.engine.resolution import Resolution
from gsa.engine.settings import Solver
from gsa.engine.signs import below_zero
from gsa.engine.solver.workspace import DORMAND_PRINCE, ROSENBROCK, TAYLOR, Batch, Events
from gsa.engine.status import FAILURE, IN_SOLVER, UNRESOLVED, Status, is_among
from gsa.engine.tolerances import Tolerances, trough_depth
from gsa.model.graph import Array
from gsa.model.numeric import Values

DEEP_ATOL = 1e-250  # for a state that is followed all the way down. Its products with rates must not underflow.
_DEEP_STEPS = 10  # times max_steps: so deep a fall takes many steps
_IMPLICIT_STEPS = 250  # that a stiff sample typically takes
_LEAST_RESTART_COST = 1000  # of those steps, in explicit steps. It is more if the factors of the Jacobian are dense
_MOST_CORRECTIONS = 8  # of guessed sizes. Each can lower one by the whole range that the solver resolves.


def _failed(batch: Batch, *failures: Status) -> Batch:
    """The part of the batch that ended in one of `failures`."""
    if not batch.status.any():
        return batch._replace(rows=batch.rows[:0])
    return batch._replace(rows=batch.rows[is_among(batch.status[batch.rows], failures)])


def _with_deep_steps(solver: Solver) -> Solver:
    return solver.model_copy(update={"max_steps": _DEEP_STEPS * solver.max_steps})


@dataclass(frozen=True)
class Attempts:
    """Each method solves by one further down, and then again for the samples with one kind of trouble."""

    system: AugmentedSystem
    values: Values
    start: float
    end: float  # infinity if each sample has its own
    events: Events | None

    def with_scaled_atol(self, batch: Batch, solver: Solver, tolerances: Tolerances) -> None:
        """Solve until the tolerances suit the sizes that the states turn out to have."""
        rows = batch.rows
        for _ in range(_MOST_CORRECTIONS):
            self._with_clamping(batch._replace(rows=rows), solver)
            rows = tolerances.correct(rows, batch.lowest, batch.highest)
            if not len(rows):
                break

        stalled = _failed(batch, Status.STEP_TOO_SMALL, Status.OUT_OF_STEPS)
        rows = tolerances.relax(stalled.rows)
        if len(rows):
            self._with_clamping(batch._replace(rows=rows), solver)

    def below_atol(self, batch: Batch, solver: Solver, resolution: Resolution) -> Array:
        """In a solved batch, follow down the states that a condition or a ratio magnifies. Returns those rows."""
        depth = trough_depth(solver)
        unresolved = resolution.unresolved(batch, depth * batch.atol)
        if not len(unresolved):
            return unresolved

        deep = batch._replace(rows=unresolved, followed=np.union1d(batch.followed, resolution.states))
        self._by_either_method(deep, _with_deep_steps(solver), DEEP_ATOL)
        batch.status[resolution.unresolved(deep, depth * DEEP_ATOL)] |= UNRESOLVED

        lost = _failed(deep, *IN_SOLVER).rows
        if len(lost):
            self._with_clamping(batch._replace(rows=lost), solver)
            succeeded = lost[batch.status[lost] & FAILURE == 0]
            batch.status[succeeded] |= UNRESOLVED
        return np.setdiff1d(unresolved, lost)

    def _with_clamping(self, batch: Batch, solver: Solver) -> None:
        """A state such as S in S^0.8 can reach 0 in a finite time, and its error then makes the power undefined."""
        self._through_troughs(batch, solver)
        stuck = _failed(batch, Status.UNDEFINED_RATE, Status.STEP_TOO_SMALL, Status.OUT_OF_STEPS)
        if not len(stuck.rows):
            return
        clamped_system, clamped_states = self.system.clamped
        if not clamped_states:
            return

        replace(self, system=clamped_system)._through_troughs(stuck, solver)
        states = np.ix_(clamped_states, stuck.rows)
        series = np.ix_(np.flatnonzero(np.isin(batch.recorded, clamped_states)), stuck.rows)
        batch.final[states] = np.maximum(batch.final[states], 0.0)
        batch.series[series] = np.maximum(batch.series[series], 0.0)

        # Where a state went below 0 by more than its error, the model is at fault, and the failure must stand.
        negative = below_zero(batch.lowest[states], batch.highest[states], batch.atol[states], solver.rtol)
        if negative.any():
            self._through_troughs(batch._replace(rows=stuck.rows[negative.any(axis=0)]), solver)

    def _through_troughs(self, batch: Batch, solver: Solver) -> None:
        """An infection that fell below atol and came back did so at the wrong time. Follow it all the way down."""
        self._by_either_method(batch, solver)
        regrown = _failed(batch, Status.REGROWN)
        if not len(regrown.rows):
            return
        self._by_either_method(regrown, _with_deep_steps(solver), DEEP_ATOL)

        # A state whose rate is only rounding noise near 0 cannot be followed so, and needs no following.
        noisy = _failed(regrown, Status.STEP_TOO_SMALL)
        if len(noisy.rows):
            self._by_either_method(noisy, solver, atol_cap=math.inf)

    def _by_either_method(self, batch: Batch, solver: Solver, atol_cap: float = 0) -> None:
        """Without an `atol_cap`, a sample stops if a followed state grows back from a trough."""

        def run(part: Batch, kind: int, stiff_steps: float = math.inf) -> None:
            if len(part.rows):
                self.system.run(
                    part, self.events, self.values, (self.start, self.end), solver, atol_cap, kind, stiff_steps
                )

        if solver.method != "auto":
            run(batch, ROSENBROCK if solver.method == "stiff" else DORMAND_PRINCE)
            return

        most = solver.max_steps / 2
        patience = min(_LEAST_RESTART_COST, most)
        # In a deep trough, Taylor's coefficients would underflow.
        if not atol_cap and self.system.suits_taylor(solver, self.start, self.end):
            run(batch, TAYLOR, patience)
            run(_failed(batch, Status.UNDEFINED_RATE, Status.STEP_TOO_SMALL), DORMAND_PRINCE, patience)
        else:
            run(batch, DORMAND_PRINCE, patience)

        stiff = _failed(batch, Status.STIFF)
        if len(stiff.rows) and (cost := _IMPLICIT_STEPS * self.system.implicit_cost) > 2 * patience:
            run(stiff, DORMAND_PRINCE, min(cost, most))
            stiff = _failed(batch, Status.STIFF)
        run(_failed(batch, Status.STIFF, Status.OUT_OF_STEPS), ROSENBROCK)

        # A condition that chatters looks like stiffness, and the explicit method copes with it better.
        if self.system.margins:
            run(_failed(stiff, *IN_SOLVER), DORMAND_PRINCE)
