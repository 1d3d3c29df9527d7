"""The steady state that a system reaches from its start.

Each sample is integrated over horizons that double, until Newton's method finds a stable steady state close by.
Newton's method alone could find one that the system never reaches.

A state is `present` once it can differ from 0. Its `floor` is the amount that cannot be told from 0, and a present
state below its floor is `dormant`: it may be gone, or it may be an infection between two waves.
"""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gsa.engine.attractors import attractors
from gsa.engine.autonomy import after_last_switch
from gsa.engine.newton import Linearisation, jacobian_at, without_traces
from gsa.engine.recurrences import is_analytic
from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE
from gsa.engine.tolerances import least_size
from gsa.model.equations import System
from gsa.model.graph import TIME, ZERO, Array, apply, symbol
from gsa.model.numeric import Values, evaluate_rows, take_rows

# The first search only has to come near a steady state, since Newton's method then removes the error of the path.
_COARSE_RTOL = 1e-6
_COARSE_RADIUS = 1e-3
# With a conserved quantity the end depends on the path, whose error Newton's method cannot mend.
_FINE_RTOL = 1e-9
_FINE_ATOL = 1e-12  # at most, where atol is stated
_FINE_RADIUS = 1e-7

_LEAST_SCALE = 1e-6  # of a state's size: the radius is relative to at least this, so that a steady 0 can be reached
_FLOORS_IN_RADIUS = 10  # a dormant state is kept at its floor, from which 0 must be within reach
_FLOOR = 1e-14  # of a state's size: a hundred times its rounding error
_FLOOR_IN_ATOL = 100  # the same, where atol is stated: ten times the solver's noise

_FIRST_HORIZON = 30  # in units of the fastest time scale, after which the fast modes have decayed
_REGROWTH_HORIZON = 40  # e-foldings: enough to grow from the floor to full size, which takes 32
_LONGEST_HORIZON = 1e30  # what has not settled by then never will
_MOST_ROUNDS = 300  # a hundred doublings pass that horizon, and each return of an infection shortens it again
_SMALL = 10  # states, for which operations on all the samples at once are quicker than LAPACK
_FIRST_APPROACH, _APPROACH_GROWTH, _APPROACH_ROUNDS = 200, 1.4, 24  # as _FIRST_HORIZON, for such a system
_APPROACH_STEPS = 2000  # in one of those rounds: what takes more is probably a cycle
_MOST_ENTRIES = 4_000_000  # of the Jacobians held at once


@dataclass
class Steady:
    state: Array  # (states, samples)
    found: Array  # (samples,)
    depends_on_start: Array  # (states, samples): as in a closed population, which keeps its total


class _Accuracy(NamedTuple):
    solver: Solver
    radius: float  # the relative distance from a steady state at which Newton's method takes over


@dataclass
class _Unsettled:
    """The samples that are still being integrated. The first axis of each array is the sample."""

    rows: Array
    y: Array
    size: Array  # the largest that each state has been
    floor: Array
    present: Array
    horizon: Array  # of the latest round, or 0

    def only(self, kept: Array) -> "_Unsettled":
        return _Unsettled(*(getattr(self, field.name)[kept] for field in fields(self)))


def equilibrium(system: System, values: Values, rows: int, start: float, solver: Solver) -> Steady:
    """The steady state from the initial values. A system that depends on t is first solved past its last switch."""
    initial = evaluate_rows(system.initial, values, rows)
    if not system.uses_time:
        return _settle_small_first(system, values, initial, solver)

    from gsa.engine.integrator import integrator

    end = after_last_switch(system, values, rows, start)
    solution = integrator(system).solve(values, initial, start, end, finely(solver))
    reached = np.where(solution.status & FAILURE, np.nan, solution.final)
    autonomous = system.replacing({TIME: symbol("#late")})
    return settle(autonomous, {**values, "#late": end}, reached, solver, solution.sizes)


def _settle_small_first(system: System, values: Values, initial: Array, solver: Solver) -> Steady:
    """Most samples of a small system come near a plain attractor, with no state ever lost in the solver's noise."""
    n, samples = initial.shape
    if not 0 < n <= _SMALL or not is_analytic(system.rates, system.states) or not attractors(system).free:
        return settle(system, values, initial, solver)

    steady = Steady(np.full((n, samples), np.nan), np.zeros(samples, bool), np.zeros((n, samples), bool))
    with np.errstate(all="ignore"):
        _approach(system, values, initial, finely(solver).model_copy(update={"rtol": _COARSE_RTOL}), steady)
    if len(rest := np.flatnonzero(~steady.found)):
        others = settle(system, take_rows(values, rest), initial[:, rest], solver)
        steady.state[:, rest], steady.found[rest] = others.state, others.found
    return steady


def _approach(system: System, values: Values, y: Array, solver: Solver, steady: Steady) -> None:
    from gsa.engine.integrator import integrator

    rows = np.arange(y.shape[1])
    size = np.abs(y)
    is_amount = y >= 0
    fastest_rate = np.abs(jacobian_at(system, values, y.T)).sum(axis=2).max(axis=1)
    horizon = _FIRST_APPROACH / np.where(fastest_rate > 0, fastest_rate, 1.0)
    solver = solver.model_copy(update={"max_steps": min(solver.max_steps, _APPROACH_STEPS)})

    for _ in range(_APPROACH_ROUNDS):
        known = take_rows(values, rows)
        solution = integrator(system, exact_path=False).solve(known, y, 0.0, horizon, solver, sizes=size)
        y, size = solution.final, np.maximum(size, solution.sizes)
        floor = _floor(size, solver)
        is_sound = (solution.status & FAILURE == 0) & ~(is_amount & (solution.lowest < -floor)).any(axis=0)

        radius = _COARSE_RADIUS * (np.abs(y) + _LEAST_SCALE * size) + _FLOORS_IN_RADIUS * floor
        near, x, attracts = attractors(system).near(known, y, radius, floor)
        attracts &= is_sound[near]
        found = near[attracts]
        steady.found[rows[found]] = True
        steady.state[:, rows[found]] = without_traces(system, take_rows(known, found), x.T[attracts], floor.T[found]).T

        goes_on = is_sound & (np.abs(y) > floor).all(axis=0)
        goes_on[near] = False
        rows, horizon = rows[goes_on], horizon[goes_on] * _APPROACH_GROWTH
        y, size, is_amount = y[:, goes_on], size[:, goes_on], is_amount[:, goes_on]
        if not len(rows):
            return


def settle(system: System, values: Values, initial: Array, solver: Solver, sizes: Array | None = None) -> Steady:
    """The steady state of an autonomous system, from `initial`, shape (states, samples).

    `sizes` are how large the states have been, if `initial` continues an earlier solution.
    """
    n, samples = initial.shape
    steady = Steady(np.full((n, samples), np.nan), np.full(samples, n == 0), np.zeros((n, samples), bool))
    if n == 0:
        return steady

    if sizes is None:
        sizes = np.abs(initial)
    fine = _Accuracy(finely(solver), _FINE_RADIUS)
    coarse = _Accuracy(fine.solver.model_copy(update={"rtol": _COARSE_RTOL}), _COARSE_RADIUS)
    block = max(1, _MOST_ENTRIES // (n * n))

    with np.errstate(all="ignore"):
        for first in range(0, samples, block):
            rows = np.arange(first, min(first + block, samples))
            _search(system, values, _at_start(rows, initial, sizes, coarse.solver), coarse, steady)

            has_moved = steady.state[:, rows] != initial[:, rows]
            path_dependent = rows[(steady.depends_on_start[:, rows] & has_moved).any(axis=0)]
            if len(path_dependent):
                steady.found[path_dependent] = False
                _search(system, values, _at_start(path_dependent, initial, sizes, fine.solver), fine, steady)
    return steady


def finely(solver: Solver) -> Solver:
    rtol = min(solver.rtol, _FINE_RTOL)
    atol = solver.atol and min(solver.atol, _FINE_ATOL)
    return solver.model_copy(update={"rtol": rtol, "atol": atol})


def _at_start(rows: Array, initial: Array, sizes: Array, solver: Solver) -> _Unsettled:
    y = initial[:, rows].T
    size = sizes[:, rows].T
    return _Unsettled(rows, y, size, _floor(size, solver), present=y != 0, horizon=np.zeros(len(rows)))


def _floor(size: Array, solver: Solver) -> Array:
    if solver.atol:
        return np.full(size.shape, _FLOOR_IN_ATOL * solver.atol)
    return _FLOOR * size


def _search(system: System, values: Values, samples: _Unsettled, accuracy: _Accuracy, steady: Steady) -> None:
    """Try Newton's method and integrate further, by turns. What is found is stored in `steady`."""
    for _ in range(_MOST_ROUNDS):
        linear = Linearisation(system, take_rows(values, samples.rows), samples.y)
        samples.present = linear.reachable_from(samples.present)
        scale = np.abs(samples.y) + _LEAST_SCALE * samples.size
        radius = accuracy.radius * scale + _FLOORS_IN_RADIUS * samples.floor
        nearby = linear.steady_state_within(radius, samples.present, samples.floor)

        settled = samples.rows[nearby.found]
        steady.found[settled] = True
        steady.state[:, settled] = nearby.state[nearby.found].T
        steady.depends_on_start[:, settled] = nearby.depends_on_start[nearby.found].T

        _prepare_round(samples, linear.fastest_rate, nearby.growth_rate)
        may_yet_settle = np.isfinite(samples.y).all(axis=1) & (samples.horizon < _LONGEST_HORIZON)
        samples = samples.only(~nearby.found & may_yet_settle)
        if not len(samples.rows):
            return
        _integrate(system, values, samples, accuracy.solver)


def _prepare_round(samples: _Unsettled, fastest_rate: Array, growth_rate: Array) -> None:
    """Raise dormant states to their floor, and double the horizon. If they would grow, look again soon."""
    dormant = samples.present & (np.abs(samples.y) < samples.floor)
    is_unstable = growth_rate > 0
    seeded = dormant & ((samples.y != 0) | is_unstable[:, None])
    samples.y = np.where(seeded, samples.floor, samples.y)

    horizon = np.where(samples.horizon > 0, 2 * samples.horizon, _FIRST_HORIZON / fastest_rate)
    will_regrow = dormant.any(axis=1) & is_unstable
    samples.horizon = np.where(will_regrow, np.minimum(horizon, _REGROWTH_HORIZON / growth_rate), horizon)


def _integrate(system: System, values: Values, samples: _Unsettled, solver: Solver) -> None:
    """Advance each sample by its horizon."""
    from gsa.engine.integrator import integrator

    floors = {f"#floor{i}": floor for i, floor in enumerate(samples.floor.T)}
    known = take_rows(values, samples.rows) | floors
    sizes = np.maximum(samples.size, np.abs(samples.y)).T
    clamped = integrator(_clamped_at_zero(system), exact_path=False)
    solution = clamped.solve(known, samples.y.T, 0.0, samples.horizon, solver, sizes=sizes)

    samples.y = np.where(solution.status & FAILURE, np.nan, solution.final).T
    samples.present = samples.present | (samples.y != 0)
    samples.size = np.maximum(samples.size, solution.sizes.T)
    # A state that is still 0 has no size, and borrows the least of the others'.
    borrowed = least_size(samples.size.T)[:, None]
    samples.floor = _floor(np.where(samples.size > 0, samples.size, borrowed), solver)


@lru_cache(maxsize=64)
def _clamped_at_zero(system: System) -> System:
    """A state below 0 by less than its floor counts as 0. An infection made negative by rounding would run away."""
    clamped = {}
    for i, y in enumerate(system.symbols):
        clamped[y] = apply("min", apply("max", y, ZERO), y + symbol(f"#floor{i}"))
    return system.replacing(clamped)
