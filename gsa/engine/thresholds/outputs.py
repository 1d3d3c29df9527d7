"""The thresholds that a study's outputs ask for."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gsa.engine.outputs import Reduction
from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE, Status
from gsa.engine.thresholds.critical import Critical, Number, critical
from gsa.engine.thresholds.elimination import Elimination
from gsa.engine.thresholds.endemic import Endemic
from gsa.model.equations import Infection, System
from gsa.model.graph import Array, Node, symbol
from gsa.model.numeric import Values, evaluate_rows, take_rows

_MOST_ENTRIES = 100_000  # of the Jacobians of the samples that are followed together


@dataclass
class Thresholds:
    system: System
    infection: Infection
    solver: Solver
    r0: Number
    values: Values
    rows: int
    _criticals: dict[tuple[Node, ...], Critical] = field(default_factory=dict)

    def of(self, reduction: Reduction) -> tuple[Array, Array]:
        """Its value, which is NaN where it fails, and its status."""
        if reduction.op == "bistable":
            return self._bistable()
        _, parameter, *bounds = args = reduction.args
        low, high = evaluate_rows(bounds, self.values, self.rows)
        if args not in self._criticals:
            self._criticals[args] = critical(self.r0, self.values, self.rows, parameter.name, low, high)
        found = self._criticals[args]
        if reduction.op == "critical":
            return found.value, found.status

        value, status = found.value.copy(), found.status.copy()
        for rows in self._in_batches(status & FAILURE == 0):
            theirs = Critical(*(part[rows] for part in found))
            values = take_rows(self.values, rows)
            search = Elimination(self._endemic, values, parameter.name, low[rows], high[rows], theirs)
            value[rows], status[rows] = search.result()
        return value, status

    def _bistable(self) -> tuple[Array, Array]:
        r0, status = self.r0(self.values, self.rows)
        value = np.where(status & FAILURE, np.nan, 0.0)
        for rows in self._in_batches(r0 < 1):
            found = self._endemic.states(take_rows(self.values, rows), r0[rows])
            value[rows[found.is_lost]] = np.nan
            value[rows[found.rows[found.is_stable]]] = 1
        status[np.isnan(value) & (r0 < 1)] |= np.uint16(Status.BRANCH_LOST)
        return value, status

    @cached_property
    def _endemic(self) -> Endemic:
        """A counter, which never settles, is not behind the infection."""
        system = self.system.behind(map(symbol, self.infection.infected))
        return Endemic(system, self.system, self.infection, self.solver, self.r0)

    def _in_batches(self, wanted: Array) -> Iterator[Array]:
        rows = np.flatnonzero(wanted)
        size = max(1, _MOST_ENTRIES // (len(self._endemic.system.states) + 2) ** 2)
        return (rows[first : first + size] for first in range(0, len(rows), size))
