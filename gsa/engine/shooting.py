"""A periodic solution, as a fixed point of the map from one period to the next.

Arrays of states have the shape (states, samples).
"""

from dataclasses import dataclass

import numpy as np

from gsa.engine.disease_free import DiseaseFree
from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE, Status
from gsa.model.equations import System
from gsa.model.forced import BEGIN, FOLLOWED, SPAN, Forced
from gsa.model.graph import Array, symbol
from gsa.model.numeric import Values, evaluate_rows, take_rows
from gsa.model.populations import Population

_NUDGE = 1e-6  # of a state, in a difference
_LEAST_SCALE = 1e-6  # of the largest that a state has been, so that a solution at 0 can be reached
_CLOSE = 1e-7  # of a state: the last correction
_RETURNS = 1e-10  # of a state: a change over a period that is within the solver's error
_NEUTRAL = 1e-6  # a growth in one period that counts as none, and the least damping of Newton's method
_CONSERVED = 1e-8  # a multiplier this near to 1 is that of a conserved total
_UNSTABLE = 1e-4  # a multiplier this far above 1 is no error of the differences
_PLAIN_ROUNDS = 2  # before Newton's method sets in, so that it finds the solution that the model's start leads to
_LEAST_KEPT = 0.01  # of a state, in a correction, so that none overshoots 0
_GONE = 1e-10  # of the largest that a state has been
_MOST_ROUNDS = 80
_MOST_DOUBLINGS = 10  # of the number of periods for which a transient is followed at a time


@dataclass
class Orbit:
    system: System  # of the states that move
    values: dict[str, Array]  # the parameters, the states that do not move, and the period's BEGIN and SPAN
    state: Array  # at BEGIN
    status: Array
    still: DiseaseFree

    @property
    def is_held(self) -> Array:
        """Whether a population drains, and so is held at its start."""
        return self.values[FOLLOWED.name] == 0

    def named(self, y: Array) -> dict[str, Array]:
        return dict(zip(self.system.states, y, strict=True))

    def is_empty(self, population: Population) -> Array:
        state = self.values | self.named(self.state)
        classes = [symbol(name) for name in population.classes if name in population.census.needed and name in state]
        return np.asarray(~evaluate_rows(classes, state, len(self.status)).any(axis=0) & bool(classes))


class Shooting:
    """Newton's method on the map, damped so that it leaves an unstable solution as the model itself would."""

    def __init__(self, forced: Forced, orbit: Orbit, solver: Solver, in_shares: dict[Population, Array]) -> None:
        """`in_shares` has the samples in which each population is kept at its size, by rule 2."""
        self.forced, self.orbit, self.solver, self.in_shares = forced, orbit, solver, in_shares
        self.states = forced.system.states
        self.largest = np.abs(orbit.state)
        self.has_neighbours = np.zeros(len(orbit.status), bool)  # whether other periodic solutions lie next to it

    def run(self, wanted: Array) -> None:
        orbit, start = self.orbit, self.forced.cycle.model.infection.start
        rows = np.flatnonzero((orbit.status & FAILURE == 0) & wanted)
        initial = orbit.state.copy()
        if self.forced.system.events:
            first = {BEGIN.name: start, SPAN.name: orbit.values[BEGIN.name][rows] - start}
            orbit.state[:, rows] = self._advanced(rows, orbit.state[:, rows], first)

        begun = orbit.state.copy()
        self._converge(rows)
        if not self.forced.is_linear and len(rows := rows[self.has_neighbours[rows]]):
            orbit.state[:, rows] = begun[:, rows]
            self._pass_transient(rows)
            self._converge(rows)
        orbit.state[np.abs(orbit.state) < _GONE * self.largest] = 0.0

        for population in self.in_shares:
            members, counted = self._places(population)
            growth = orbit.values[self.forced.growth(population).name] * orbit.values[SPAN.name]
            factor = initial[counted].sum(axis=0) / orbit.state[counted].sum(axis=0)
            orbit.state[members] *= np.where(wanted & (np.abs(growth) > _NEUTRAL) & np.isfinite(factor), factor, 1.0)

    def _converge(self, rows: Array) -> None:
        for done in range(_MOST_ROUNDS):
            rows = rows[self.orbit.status[rows] & FAILURE == 0]
            if not len(rows):
                break
            rows = rows[~self._improve(rows, done + _PLAIN_ROUNDS * self.forced.is_linear)]
        self.orbit.status[rows] = Status.NO_CYCLE

    def _pass_transient(self, rows: Array) -> None:
        """Which of many solutions is reached can depend on the way there, which Newton's method cuts short."""
        orbit = self.orbit
        for doublings in range(_MOST_DOUBLINGS):
            if not len(rows := rows[orbit.status[rows] & FAILURE == 0]):
                return
            y = orbit.state[:, rows]
            end = self._advanced(rows, y, {SPAN.name: orbit.values[SPAN.name][rows] * 2**doublings})
            growth = self._at_same_size(rows, y, end)
            orbit.state[:, rows] = end

            is_moving = (np.abs(end - y) > _CLOSE * self.largest[:, rows]).any(axis=0)
            keeps_size = np.all([np.abs(each) < 1 for each in growth.values()], axis=0)  # else a longer span loses it
            rows = rows[is_moving & keeps_size]

    def _places(self, population: Population) -> tuple[Array, Array]:
        return np.isin(self.states, self.forced.members(population)), np.isin(
            self.states, self.forced.counted(population)
        )

    def _advanced(self, rows: Array, y: Array, times: Values | None = None) -> Array:
        """`rows` may name a sample several times."""
        from gsa.engine.integrator import integrator

        values = {**take_rows(self.orbit.values, rows), **(times or {})}
        sizes = np.maximum(self.largest[:, rows], np.abs(y))
        solution = integrator(self.forced.scaled).solve(values, y, 0.0, 1.0, self.solver, sizes=sizes)
        failed = solution.status & FAILURE != 0
        self.orbit.status[rows[failed]] = solution.status[failed] & FAILURE
        np.maximum.at(self.largest.T, rows, np.nan_to_num(solution.sizes.T))
        return np.where(failed, y, solution.final)

    def _improve(self, rows: Array, done: int) -> Array:
        """One round. Returns whether each sample has come to a stable periodic solution."""
        orbit, n = self.orbit, len(self.states)
        y = orbit.state[:, rows]
        end = self._advanced(rows, y)
        growth = self._at_same_size(rows, y, end)
        if done >= _PLAIN_ROUNDS:
            scale = np.maximum(np.abs(y), np.abs(end)) + _LEAST_SCALE * self.largest[:, rows]
            nudged = (y[:, None] + _NUDGE * scale[:, None] * np.eye(n)[:, :, None]).reshape(n, -1)
            ends = self._advanced(np.tile(rows, n), nudged)
            self._at_same_size(np.tile(rows, n), nudged, ends)

        for name, excess in growth.items():
            orbit.values[name][rows] += excess / orbit.values[SPAN.name][rows]
        if done < _PLAIN_ROUNDS:
            orbit.state[:, rows] = end
            return np.zeros(len(rows), bool)

        unit = np.where(scale > 0, scale, 1.0)  # a state that has never left 0 is not nudged
        slopes = (ends.reshape(n, n, -1) - end[:, None]) / (_NUDGE * unit[:, None])
        slopes = np.nan_to_num(slopes.transpose(2, 0, 1))
        change = np.nan_to_num((end - y) / unit)
        multiplier = np.abs(np.linalg.eigvals(slopes)).max(axis=1)
        self.has_neighbours[rows] = multiplier >= 1 - _UNSTABLE
        is_stable = multiplier <= 1 + _UNSTABLE

        # A weight of 0 takes one period as it is, and one of 1 is Newton's step.
        slack = _NEUTRAL if self.forced.is_linear else max(0.1 ** (done - _PLAIN_ROUNDS + 1), _NEUTRAL)
        weight = np.where(multiplier < 2, (1 - slack) / np.maximum(2 * multiplier - 1, 1), 0.0)
        step = _damped_step(slopes, weight, change)
        has_returned = (np.abs(change) <= _RETURNS).all(axis=0)
        beyond = np.where(has_returned, 0.0, y + step * unit - end)
        orbit.state[:, rows] = _without_overshoot(end, beyond, _GONE * self.largest[:, rows])

        is_close = (np.abs(step) <= _CLOSE).all(axis=0)
        keeps_size = np.all([np.abs(excess) <= _CLOSE for excess in growth.values()], axis=0)
        return (is_close | has_returned) & is_stable & keeps_size

    def _at_same_size(self, rows: Array, y: Array, end: Array) -> dict[str, Array]:
        """Scale each proportional population back to the size that it had. Returns the logarithm of each factor."""
        growth = {}
        for population, applies in self.in_shares.items():
            members, counted = self._places(population)
            factor = end[counted].sum(axis=0) / y[counted].sum(axis=0)
            factor = np.where(applies[rows] & (factor > 0), factor, 1.0)
            end[members] /= factor
            growth[self.forced.growth(population).name] = np.log(factor)
        return growth


def _damped_step(slopes: Array, weight: Array, change: Array) -> Array:
    """`slopes` is (samples, states, states). No step changes a conserved total, as the error of the slopes would."""
    identity = np.eye(len(change))
    left, sizes, _ = np.linalg.svd(identity - slopes)
    totals = left * (sizes < _CONSERVED)[:, None, :]
    matrix = identity - weight[:, None, None] * slopes + totals @ totals.transpose(0, 2, 1)
    return np.linalg.solve(matrix, change.T[:, :, None])[:, :, 0].T


def _without_overshoot(y: Array, step: Array, noise: Array) -> Array:
    """The whole step is shortened, so that it still keeps every total."""
    room = np.where((y > noise) & (step < 0), (1 - _LEAST_KEPT) * y / -step, 1.0)
    moved = y + np.minimum(room.min(axis=0), 1.0) * step
    return np.where(y >= 0, np.maximum(moved, _LEAST_KEPT * y), moved)
