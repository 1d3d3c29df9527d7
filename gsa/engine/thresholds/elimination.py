"""How far the endemic steady states reach to the side where R0 < 1."""

import numpy as np

from gsa.engine.status import FAILURE, Status, mark
from gsa.engine.thresholds.continuation import End, follow
from gsa.engine.thresholds.critical import Critical
from gsa.engine.thresholds.curve import LEVEL, PARAMETER, Corrected, axis
from gsa.engine.thresholds.endemic import Endemic
from gsa.engine.thresholds.onset import at_threshold, leaving
from gsa.model.graph import Array
from gsa.model.numeric import Values, take_rows

_JUST_PAST = 1e-6  # of the parameter's unit: clear of the error of a fold, and of a settled disease-free state
_CHECKED = (0, 0.4, 0.999)  # shares of the way from there to the bound, which itself may be singular
_ROUNDING = 1e-12  # of that unit
_MOST_ROUNDS = 6  # each of which finds a branch beyond the last


class Elimination:
    """The branch from the threshold is followed first, and then any that is found past the reach of those so far."""

    def __init__(
        self, endemic: Endemic, values: Values, parameter: str, low: Array, high: Array, critical: Critical
    ) -> None:
        self.endemic, self.values, self.parameter = endemic, values, parameter
        self.low, self.high = low, high
        self.side = np.where(critical.rises, -1.0, 1.0)  # towards R0 < 1
        self.bound = np.where(critical.rises, low, high)
        self.status = critical.status.copy()
        self.reach = np.zeros(len(low))  # from the threshold, in the curve's units

        origin = critical.value
        unit = np.where(origin == 0, high - low, np.minimum(np.abs(origin), high - low))
        self.curve, self.free = endemic.curve(values, parameter, origin, unit, {parameter: (low, high)})

    def result(self) -> tuple[Array, Array]:
        rows = np.arange(len(self.reach))
        self._follow(*leaving(self.curve, rows, at_threshold(self.curve, self.free, self.curve.origin), self.free))
        for _ in range(_MOST_ROUNDS):
            if len(rows := rows[self.status[rows] & FAILURE == 0]):
                rows = self._look_further(rows)
        self._fail(rows, Status.BRANCH_LOST)
        return np.where(self.status & FAILURE, np.nan, self._furthest()), self.status

    def _furthest(self) -> Array:
        return self.curve.origin + self.side * self.curve.unit * np.where(self.reach > _ROUNDING, self.reach, 0)

    def _fail(self, rows: Array, failure: Array | int) -> None:
        mark(self.status, np.isin(np.arange(len(self.status)), rows), failure)

    def _follow(self, rows: Array, start: Corrected) -> None:
        """A branch that is lost where R0 > 1 does no harm, since `_look_further` finds any that comes back."""
        path = follow(self.curve.only(rows), start, self.low[rows], self.high[rows])
        distance = self.side[rows[path.rows]] * path.z[:, PARAMETER]
        np.maximum.at(self.reach, rows[path.rows], distance)

        last = distance[np.searchsorted(path.rows, np.arange(len(rows)), "right") - 1]
        at_bound = path.end == np.where(self.side[rows] < 0, End.LOW, End.HIGH)
        self._fail(rows[at_bound], Status.ENDEMIC_AT_BOUND)
        self._fail(rows[(path.end == End.LOST) & (last > _ROUNDING)], Status.BRANCH_LOST)

    def _look_further(self, rows: Array) -> Array:
        """Returns the samples in which there was a further branch."""
        past = self._furthest() + self.side * self.curve.unit * _JUST_PAST
        rows = rows[(self.side * (self.bound - past))[rows] > 0]
        levels = np.concatenate([(past + share * (self.bound - past))[rows] for share in _CHECKED])
        if not len(rows := np.tile(rows, len(_CHECKED))):
            return rows

        values = take_rows(self.values, rows) | {self.parameter: levels}
        r0, status = self.endemic.r0(values, len(rows))
        for failure in np.unique(status & FAILURE):
            self._fail(rows[status & FAILURE == failure], failure)
        found = self.endemic.states(values, r0)
        self._fail(rows[found.is_lost], Status.BRANCH_LOST)

        rows, levels = rows[found.rows], levels[found.rows]
        guess = self.curve.only(rows).point(found.state, levels)
        start = self.curve.corrected(guess, axis(guess, PARAMETER) * self.side[rows, None], rows)
        is_found = np.isfinite(start.z[:, LEVEL])
        self._fail(rows[~is_found], Status.BRANCH_LOST)
        self._follow(rows[is_found], Corrected(start.z[is_found], start.tangent[is_found]))
        return np.unique(rows)
