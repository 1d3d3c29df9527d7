"""All the branches of one scenario."""

from dataclasses import dataclass, field, replace

import numpy as np

from gsa.analyses.bifurcation.branch import Branch, traced
from gsa.analyses.bifurcation.settings import Settings
from gsa.engine.status import FAILURE, REASONS, Status
from gsa.engine.thresholds.continuation import End, Path, crossings
from gsa.engine.thresholds.critical import JUMP, Excess, roots_of
from gsa.engine.thresholds.curve import LEVEL, PARAMETER, Corrected, Curve, axis, length, solved, weights
from gsa.engine.thresholds.endemic import Endemic
from gsa.engine.thresholds.frame import frame_of
from gsa.engine.thresholds.onset import at_threshold, is_isolated, leaving
from gsa.engine.thresholds.scatter import from_scatter
from gsa.errors import listed
from gsa.model.graph import Array
from gsa.model.numeric import Values, evaluate_rows

_SEEDS = (np.arange(12) + 0.5**0.5) / 12  # shares of the range at which branches are sought; none is a round number
_SEEDS = np.concatenate([[1e-3], _SEEDS, [1 - 1e-3]])
_STARTS = 25  # at each of them, for a model with no R0
_FREE_POINTS = 101
_SAME = 1e-5  # two points are one if they are this near
_POLISHES = 6  # steps of Newton's method, for the disease-free states that R0 does not need
_MOST_BRANCHES = 24
_EARLY = {
    End.LOST: "it could not be followed further",
    End.STATE_AT_ZERO: "a state falls to 0",
    End.UNBOUNDED: "a state grows without bound",
}


@dataclass
class Diagram:
    """`run` fills in the branches, of which a model with R0 has the disease-free one first."""

    settings: Settings
    values: Values
    endemic: Endemic | None
    branches: list[Branch] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _paths: list[Path] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.low, self.high = np.array([self.settings.low]), np.array([self.settings.high])
        self.seeds = self.low + _SEEDS * (self.high - self.low)

    def r0(self, levels: Array) -> Array:
        if self.endemic is None:
            return np.full(len(levels), np.nan)
        return self.endemic.r0(self._at(levels), len(levels))[0]

    @np.errstate(all="ignore")
    def run(self) -> None:
        curve = self._curve()
        if self.endemic:
            self._from_thresholds(curve, self.endemic)
        self._from_seeds(curve, *self._seeds(curve))
        if not self.branches:
            self.warnings.append("No isolated steady state was found in this range.")

    def _at(self, levels: Array) -> Values:
        return {**self.values, self.settings.parameter: levels}

    def _initial(self, levels: Array) -> Array:
        return evaluate_rows(self.settings.system.initial, self._at(levels), len(levels)).T

    def _curve(self) -> Curve:
        system, parameter = self.settings.system, self.settings.parameter
        middle = (self.low + self.high) / 2
        varied, width = {parameter: (self.low, self.high)}, self.high - self.low
        if self.endemic:
            return replace(self.endemic.curve(self.values, parameter, middle, width, varied)[0], origin=self.low)
        frame = frame_of(system, np.zeros(len(system.states), bool), self._at(middle), [self._initial(middle)], varied)
        return Curve(system, (), parameter, self.values, frame, self.low, width)

    def _from_thresholds(self, curve: Curve, endemic: Endemic) -> None:
        roots = roots_of(Excess(endemic.r0, self.values, 1, self.settings.parameter), self.low, self.high).value
        levels = np.union1d(np.linspace(self.low[0], self.high[0], _FREE_POINTS), roots)
        r0, status = endemic.r0(self._at(levels), len(levels))
        if len(failed := np.flatnonzero(status[1:-1] & FAILURE) + 1):
            reason = REASONS[Status(status[failed[0]] & FAILURE)].removeprefix("R0: ")
            where = f"{self._named(levels[failed[0]])} to {levels[failed[-1]]:.5g}"
            self.warnings.append(f"There is no R0 from {where}, so branches may be missing there: {reason}.")
        starts = dict(zip(self.settings.system.states, curve.frame.size[0] / len(curve.is_infected), strict=True))
        rates = evaluate_rows(self.settings.system.rates, {**self._at(levels), **starts}, len(levels))
        is_defined = np.isfinite(r0) & ~np.isinf(rates).any(axis=0)  # as they are not at a capacity of 0
        levels, r0 = levels[is_defined], r0[is_defined]
        if not len(levels):
            return

        copies = curve.only(np.zeros(len(levels), int))
        free = endemic.disease_free(self._at(levels), len(levels))
        guess = at_threshold(copies, free, levels)
        is_single = is_isolated(copies, guess, free)
        is_root = np.isin(levels, roots)
        state = np.where(np.isnan(free) & is_single[:, None], _disease_free(copies, guess), free)
        self.branches.append(
            Branch(levels, state, (r0 < 1) & ~is_root, np.full(len(levels), "", object), (End.LOW, End.HIGH))
        )

        for i in np.flatnonzero(is_root):
            if any(self._meets(branch, levels[i]) for branch in self.branches[1:]):
                continue
            begun, start = leaving(curve, np.zeros(1, int), guess[[i]], free[[i]])
            if len(begun):
                self._add(curve, start, from_threshold=True)
            elif is_single[i]:
                self.warnings.append(
                    f"R0 is 1 at {self._named(levels[i])}, but no branch could be followed from there."
                )
            else:
                self.notes.append(
                    f"R0 is 1 at {self._named(levels[i])}. No endemic branch starts there, since the disease-free "
                    "state is not a single steady state, as in a closed outbreak or a growing population."
                )

    def _meets(self, branch: Branch, root: float) -> bool:
        return branch.ends[1] == End.DISEASE_FREE and abs(branch.value[-1] - root) < _SAME * (self.high - self.low)[0]

    def _seeds(self, curve: Curve) -> tuple[Array, Array]:
        """Places among `seeds`, and a steady point at each."""
        if self.endemic is None:
            copies = curve.only(np.zeros(len(self.seeds), int))
            return from_scatter(copies, self.seeds, self._initial(self.seeds), _STARTS)

        r0 = self.r0(self.seeds)
        if not len(places := np.flatnonzero(np.isfinite(r0))):
            return places, np.empty((0, 0))
        found = self.endemic.states(self._at(self.seeds[places]), r0[places])
        if found.is_lost.any():
            where = self._named(self.seeds[places[found.is_lost.argmax()]])
            self.warnings.append(f"The search for further branches broke off at {where}, so some may be missing.")
        places = places[found.rows]
        return places, curve.only(0 * places).point(found.state, self.seeds[places])

    def _from_seeds(self, curve: Curve, places: Array, z: Array) -> None:
        checked = 0
        while len(places) and len(self.branches) < _MOST_BRANCHES:
            if checked < len(self._paths):
                is_new = ~self._is_on(curve, self._paths[checked], places, z)
                places, z, checked = places[is_new], z[is_new], checked + 1
                continue
            start = curve.corrected(z[:1], axis(z[:1], PARAMETER))
            places, z = places[1:], z[1:]
            if np.isfinite(start.z).all():
                self._add(curve, start, from_threshold=False)
        if len(places):
            self.warnings.append(f"Only {_MOST_BRANCHES} branches are shown, and there may be more.")

    def _is_on(self, curve: Curve, path: Path, places: Array, z: Array) -> Array:
        count = len(self.seeds)
        copies = Path(np.repeat(np.arange(count), len(path.z)), np.tile(path.z, (count, 1)), path.is_fold, path.end)
        is_on = np.zeros(len(z), bool)
        for place, point in zip(*crossings(curve.only(np.zeros(count, int)), copies, self.seeds), strict=True):
            is_on |= (places == place) & (length(z - point, weights(z)) < _SAME)
        return is_on

    def _add(self, curve: Curve, start: Corrected, from_threshold: bool) -> None:
        path, branch = traced(curve, start, self.low, self.high, from_threshold)
        self._paths.append(path)
        if len(branch.value) < 2:
            return
        self.branches.append(branch)
        speeds = np.abs(curve.only(np.zeros(2, int)).eigenvalues(path.z[[0, -1]]))
        is_singular = speeds.min(axis=1) < _SAME * np.abs(curve.eigenvalues(path.z[[len(path.z) // 2]])).max()
        for end, last, inner in zip(branch.ends, (0, -1), (1, -2), strict=True):
            if end == End.DISEASE_FREE or (end == End.STATE_AT_ZERO and is_singular[last] and not self.endemic):
                self._join(branch, last, inner)
            elif end == End.STATE_AT_ZERO and is_singular[last] and (lost := _vanished(curve, path.z[last])):
                where = self._named(branch.value[last])
                self.notes.append(f"Branch {len(self.branches)} meets the states with no {listed(lost)} at {where}.")
            elif end in _EARLY:
                words = f"Branch {len(self.branches)} ends early, at {self._named(branch.value[last])}: {_EARLY[end]}."
                self.warnings.append(words)

    def _join(self, branch: Branch, last: int, inner: int) -> None:
        """Where a branch meets one that has no infection, it leaves towards R0 > 1 or towards R0 < 1.

        That is the sign of the coefficient a of Castillo-Chavez and Song (2004). With no R0, stability tells.
        """
        if self.endemic is None:
            branch.kinds[last] = "forward" if branch.is_stable[inner] else "backward"
            branch.is_stable[last] = False
            return

        free = self.branches[0]
        nearest = np.abs(free.value - branch.value[last]).argmin()
        gap = abs(free.value[nearest] - branch.value[last]) / (self.high - self.low)[0]
        if gap > _SAME**0.5 or not abs(self.r0(free.value[[nearest]])[0] - 1) < JUMP:
            where = self._named(branch.value[last])
            self.notes.append(f"Branch {len(self.branches)} loses its infection at {where}, where R0 is not 1.")
            return
        ahead = np.arange(len(branch.value))[:: inner - last][:_FREE_POINTS]
        rise = self.r0(branch.value[ahead]) - self.r0(branch.value[[last]])
        branch.kinds[last] = "backward" if rise[(np.abs(rise) > _SAME**2).argmax()] < 0 else "forward"
        branch.value[last], branch.state[last], branch.is_stable[last] = free.value[nearest], free.state[nearest], False

    def _named(self, value: float) -> str:
        return f"{self.settings.parameter} = {value:.5g}"


def _vanished(curve: Curve, point: Array) -> list[str]:
    """The infected states that have no share, as where one of several infections is driven out."""
    shares = dict(zip(curve.system.states, point, strict=False))
    return [state for state in curve.infected if shares[state] < _SAME]


def _disease_free(curve: Curve, z: Array) -> Array:
    places, z = np.flatnonzero(~curve.is_infected), z.copy()
    for _ in range(_POLISHES):
        table = curve.linearised(z)[:, places]
        z[:, places] -= solved(table[:, :, places], table[:, :, -1:])[:, :, 0]
    state = curve.state(z)
    return np.where(np.abs(z[:, :LEVEL]) < _SAME**4, 0.0, state)
