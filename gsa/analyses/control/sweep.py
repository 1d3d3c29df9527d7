"""Optimal control by the forward-backward sweep (Lenhart and Workman 2007).

Controls are piecewise linear on a uniform grid. Each sweep solves the states forward and the adjoints
backward with the compiled solver, moves the controls towards the minimum of the Hamiltonian, and keeps
whichever of several trial steps lowers the cost most. When no step helps, it tries jumps to distant values at
which the Hamiltonian is lower, since a slope of 0 need not be a minimum.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gsa.analyses.control.schedule import INTERVALS, NODES, grid, grid_position, interpolant, scheduled
from gsa.engine.settings import Solver, Time
from gsa.engine.status import FAILURE
from gsa.errors import RunError
from gsa.model.calculus import derivative, jacobian
from gsa.model.equations import System
from gsa.model.graph import ONE, TIME, ZERO, Array, Node, number, substitute, symbol, total
from gsa.model.numeric import TABLE, Values, evaluate_rows, take_rows

_SWEEPS = 400  # at most
_TIGHTENING = 1e4  # of the study's tolerances, so that the solver's error does not decide between two trials
_THIRDS = 3  # fine steps in an interval of the grid, for cubic states and Simpson's 3/8 rule

# These are shares of the cost. The gain is the fall in cost that the next step promises.
COST_RTOL = 1e-6  # a sweep has converged if its gain is below this, and a jump must save more
_LEAST_GAIN = 1e-11  # steps go on well past convergence, since the schedule settles more slowly than its cost
_ROUNDING = 1e-14  # a step must save more than this

# The first guesses are a grid of constant controls, which is coarser when there are more controls.
_MOST_LEVELS = 9
_GRID_POINTS = _MOST_LEVELS**3
_MOST_GUESSES = 1024  # with many controls, even their bounds alone make too large a grid

# A trial move is a length times Newton's step, plus a momentum times the last move.
_LENGTHS = 2.0 ** -np.arange(-1, 7)
_MOMENTA = np.array([0.0, 0.5, 0.85, 1.5])
_BACKTRACKING = (1.0, 2.0**-8, 2.0**-16)  # each carries on the halvings of _LENGTHS, if no longer move helped

# These are in widths of a control's bounds.
_STEP_WITHOUT_CURVATURE = 1e3  # at the steepest node, so that nodes with far gentler slopes reach a bound too
_LONGEST_STEP = 4  # so that the shorter of the _LENGTHS stay within the bounds
_LEVELS = np.linspace(0, 1, 17)  # that a jump tries, from the lower bound
_NUDGES = np.outer([-1, 1], 2.0 ** -np.arange(5, 11)).ravel()  # and from the present value, within one level

_TRIAL_OFFSET = symbol("#first")  # where a trial's schedule begins in the engine's table


@dataclass
class Schedule:
    controls: Array  # (controls, grid)
    states: Array  # (states, grid)
    cost: float
    iterations: int
    converged: bool


class Sweep:
    """A schedule `u` is (controls, grid), and `trials` are (trials, controls, grid)."""

    def __init__(
        self, system: System, cost: Node, controls: Sequence[str], values: dict[str, float], time: Time, solver: Solver
    ) -> None:
        from gsa.engine.integrator import integrator

        self.system = system
        self.controls = list(controls)
        self.values = values
        self.time = time
        self.solver = solver.tightened(_TIGHTENING)
        self.fine_grid = np.linspace(time.start, time.end, _THIRDS * INTERVALS + 1)

        schedule = scheduled(controls, time, _TRIAL_OFFSET)
        self.forward = integrator(system.replacing(schedule), substitute([cost], schedule))

        self.adjoints = tuple(f"#adjoint{i}" for i in range(len(system.states)))
        terms = (symbol(adjoint) * rate for adjoint, rate in zip(self.adjoints, system.rates, strict=True))
        self.hamiltonian = cost + total(terms)
        self.backward = integrator(self._adjoint_system(), exact_path=False)

        self.slopes = [derivative([self.hamiltonian], {symbol(u): ONE})[0] for u in controls]
        self.curvatures = [
            derivative([slope], {symbol(u): ONE})[0] for slope, u in zip(self.slopes, controls, strict=True)
        ]

    def _adjoint_system(self) -> System:
        """adjoint' = -dH/dx, with adjoint(end) = 0. It is solved forward in -t, on cubics through the stored states."""
        gradient = jacobian([self.hamiltonian], self.system.symbols)[0]
        rates = [gradient.get(i, ZERO) for i in range(len(self.adjoints))]

        # The table holds the controls on the grid, and then the states on the fine grid.
        position = grid_position(self.time)
        tabulated = scheduled(self.controls, self.time)
        for i, state in enumerate(self.system.symbols):
            offset = len(self.controls) * NODES + i * len(self.fine_grid)
            tabulated[state] = interpolant(position, number(offset), INTERVALS, degree=_THIRDS)

        rates = substitute(substitute(rates, tabulated), {TIME: -TIME})
        return System(self.adjoints, tuple(rates), (ZERO,) * len(rates))

    def solve(self, low: Array, high: Array, guesses: Sequence[Array] = ()) -> Schedule:
        """The best schedule between the bounds, starting from the best of `guesses` and of a grid of constants."""
        u, cost = self._start(low, high, guesses)
        low, high = low[:, None], high[:, None]
        last_move = np.zeros_like(u)
        gain = 0.0
        sweeps = 0

        while (high > low).any() and sweeps < _SWEEPS:
            sweeps += 1
            path = self._path(u)
            if path is None:
                gain = np.nan
                break

            step, gain = self._newton_step(path, u, low, high)
            better = None
            if gain > _LEAST_GAIN * abs(cost):
                better = self._first_below(cost - _ROUNDING * abs(cost), _line_search(u, step, last_move, low, high))
            if better:
                last_move = better[0] - u
            else:
                better = self._first_below(cost - COST_RTOL * abs(cost), self._jumps(path, u, low, high))
                if not better:
                    break
                last_move = np.zeros_like(u)
                gain = np.inf  # unknown until the next sweep
            u, cost = better

        converged = bool(gain <= COST_RTOL * abs(cost))
        return Schedule(u, self._states(u)[:, ::_THIRDS], float(cost), sweeps, converged)

    def _start(self, low: Array, high: Array, guesses: Sequence[Array]) -> tuple[Array, float]:
        trials = np.clip([*_constant_schedules(low, high), *guesses], low[:, None], high[:, None])
        best = self._first_below(np.inf, [trials])
        if not best:
            raise RunError("[control]: the model or its cost fails for every constant control. Narrow the bounds.")
        return best

    def _first_below(self, limit: float, batches: Iterable[Array]) -> tuple[Array, float] | None:
        """The best schedule and its cost, from the first batch that has one below `limit`."""
        for trials in batches:
            costs, _ = self._solve_forward(trials)
            if costs.min() < limit:
                return trials[costs.argmin()], costs.min()
        return None

    def _solve_forward(self, trials: Array, recorded: Sequence[str] = ()) -> tuple[Array, Array]:
        """The cost of each trial, which is infinite if it fails, and the `recorded` states on the fine grid."""
        offsets = np.arange(len(trials)) * float(trials[0].size)
        values = {**self.values, TABLE: trials.ravel(), _TRIAL_OFFSET.name: offsets}
        initial = evaluate_rows(self.system.initial, values, len(trials))
        times = self.fine_grid[None]
        solution = self.forward.solve(values, initial, self.time.start, self.time.end, self.solver, times, recorded)

        costs = solution.integrals[0]
        failed = ((solution.status & FAILURE) != 0) | ~np.isfinite(costs)
        return np.where(failed, np.inf, costs), solution.series

    def _states(self, u: Array) -> Array:
        _, series = self._solve_forward(u[None], self.system.states)
        return series[:, 0]

    def _path(self, u: Array) -> Values | None:
        """The states, adjoints and controls on the fine grid, unless the adjoints cannot be solved."""
        time = self.time
        states = self._states(u)
        values = {**self.values, TABLE: np.concatenate([u.ravel(), states.ravel()])}
        at_end = np.zeros((len(states), 1))
        times = -self.fine_grid[None, ::-1]
        solution = self.backward.solve(values, at_end, -time.end, -time.start, self.solver, times, self.adjoints)
        if solution.status[0] & FAILURE:
            return None

        adjoints = solution.series[:, 0, ::-1]
        controls = [np.interp(self.fine_grid, grid(time), row) for row in u]
        names = [*self.system.states, *self.adjoints, *self.controls]
        curves = dict(zip(names, [*states, *adjoints, *controls], strict=True))
        return {**self.values, **curves, "t": self.fine_grid}

    def _newton_step(self, path: Values, u: Array, low: Array, high: Array) -> tuple[Array, float]:
        """The step to the minimum of the Hamiltonian at each time, and the fall in cost that it promises."""
        slope = _at_nodes(evaluate_rows(self.slopes, path, len(self.fine_grid)))
        curvature = _at_nodes(evaluate_rows(self.curvatures, path, len(self.fine_grid)))
        width = high - low
        is_free = high > low

        # Where H is not convex in a control, as when the cost is linear in it, the step heads for a bound.
        with np.errstate(all="ignore"):
            steepest = np.abs(slope).max(axis=1, keepdims=True)
            slight_curvature = (1 / _STEP_WITHOUT_CURVATURE) * steepest / width
            step = np.where(slope == 0, 0.0, -slope / np.where(curvature > 0, curvature, slight_curvature))
        step = np.where(is_free, np.clip(step, -_LONGEST_STEP * width, _LONGEST_STEP * width), 0.0)

        move = np.clip(u + step, low, high) - u
        gain = -np.where(is_free, slope, 0.0) * move
        return step, float(np.trapezoid(gain.sum(axis=0), grid(self.time)))

    def _jumps(self, path: Values, u: Array, low: Array, high: Array) -> Iterator[Array]:
        """For each control, schedules that jump to the least Hamiltonian, at ever fewer of the best times."""
        at_nodes = take_rows(path, slice(None, None, _THIRDS))
        for i, name in enumerate(self.controls):
            candidates = _jump_candidates(u[i], low[i], high[i])
            hamiltonian = np.array(
                [evaluate_rows([self.hamiltonian], {**at_nodes, name: row}, NODES)[0] for row in candidates]
            )
            best = np.where(np.isnan(hamiltonian), np.inf, hamiltonian).argmin(axis=0)
            improvable = int(np.count_nonzero(best))
            if not improvable:
                continue

            change = hamiltonian[best, np.arange(NODES)] - hamiltonian[0]
            best_nodes = np.argsort(change, kind="stable")
            trials = np.repeat(u[None], improvable.bit_length(), axis=0)
            for halvings, trial in enumerate(trials):
                nodes = best_nodes[: improvable // 2**halvings]
                trial[i, nodes] = candidates[best[nodes], nodes]
            yield trials


def _constant_schedules(low: Array, high: Array) -> list[Array]:
    count = int(_GRID_POINTS ** (1 / len(low)))
    count = max(2, min(_MOST_LEVELS, count))
    levels = [np.unique(np.linspace(a, b, count)) for a, b in zip(low, high, strict=True)]
    points = itertools.islice(itertools.product(*levels), _MOST_GUESSES)
    return [np.outer(point, np.ones(NODES)) for point in points]


def _line_search(u: Array, step: Array, last_move: Array, low: Array, high: Array) -> Iterator[Array]:
    """Batches of trials, each with shorter moves than the one before."""
    moves = np.array([length * step + momentum * last_move for length in _LENGTHS for momentum in _MOMENTA])
    for factor in _BACKTRACKING:
        yield np.clip(u + factor * moves, low, high)


def _jump_candidates(control: Array, low: Array, high: Array) -> Array:
    """Values for one control, as (candidates, grid). The first is the control as it is."""
    width = high - low
    levels = [np.full(NODES, level) for level in low + width * _LEVELS]
    nudged = control + width * _NUDGES[:, None]
    return np.clip([control, *levels, *nudged], low, high)


def _at_nodes(fine: Array) -> Array:
    """The mean under each node's hat function, by Simpson's 3/8 rule: the gradient of the cost on the grid."""
    left = fine[:, :-1:3]
    first_third = fine[:, 1::3]
    second_third = fine[:, 2::3]
    right = fine[:, 3::3]

    means = np.zeros((len(fine), NODES))
    means[:, :-1] += (left + 2 * first_third + second_third) / 8
    means[:, 1:] += (right + first_third + 2 * second_third) / 8
    means[:, [0, -1]] *= 2  # the end nodes have half a hat
    return means
