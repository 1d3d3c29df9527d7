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

from gsa.analyses.control.schedule import INTERVALS, grid, interpolant, scheduled
from gsa.engine.settings import Solver, Time
from gsa.engine.status import FAILURE
from gsa.errors import RunError
from gsa.model.calculus import derivative, jacobian
from gsa.model.equations import System
from gsa.model.graph import ONE, TIME, ZERO, Array, Node, number, substitute, symbol, total
from gsa.model.numeric import TABLE, Values, evaluate_rows, take_rows

_SWEEPS = 400
_AIM, _ENOUGH = 1e-11, 1e-6  # for the gain that is still in sight, as a share of the cost
_LENGTHS = 2.0 ** -np.arange(-1, 7)
_MOMENTA = np.array([0.0, 0.5, 0.85, 1.5])
_LEVELS = np.linspace(0, 1, 17)
_NUDGES = np.outer([-1, 1], 2.0 ** -np.arange(5, 11)).ravel()
_FIRST = symbol("#first")


@dataclass
class Schedule:
    controls: Array  # (controls, grid)
    states: Array  # (states, grid)
    cost: float
    iterations: int
    converged: bool


class Sweep:
    def __init__(
        self, system: System, cost: Node, controls: Sequence[str], values: dict[str, float], time: Time, solver: Solver
    ) -> None:
        from gsa.engine.integrator import integrator

        self.system, self.values, self.time, self.solver = system, values, time, solver.tightened(1e4)
        self.names = list(controls)
        self.fine = np.linspace(time.start, time.end, 3 * INTERVALS + 1)
        schedule = scheduled(controls, time, _FIRST)
        self.forward = integrator(system.replacing(schedule), substitute([cost], schedule))
        self.adjoints = tuple(f"#adjoint{i}" for i in range(len(system.states)))
        hamiltonian = cost + total(symbol(name) * rate for name, rate in zip(self.adjoints, system.rates, strict=True))
        # adjoint' = -dH/dx, with adjoint(end) = 0. It is solved forward in -t, on cubics through the stored states.
        by_state = jacobian([hamiltonian], system.symbols)[0]
        place, known = (TIME - time.start) * (INTERVALS / time.span), scheduled(controls, time)
        for i, state in enumerate(system.symbols):
            known[state] = interpolant(
                place, number(len(controls) * (INTERVALS + 1) + i * len(self.fine)), INTERVALS, 3
            )
        rates = substitute([by_state.get(i, ZERO) for i in range(len(system.states))], known)
        backward = System(self.adjoints, tuple(substitute(rates, {TIME: -TIME})), (ZERO,) * len(rates))
        self.backward = integrator(backward, exact_path=False)
        self.hamiltonian = hamiltonian
        self.slopes = [derivative([hamiltonian], {symbol(u): ONE})[0] for u in controls]
        self.bends = [derivative([slope], {symbol(u): ONE})[0] for slope, u in zip(self.slopes, controls, strict=True)]

    def solve(self, low: Array, high: Array, guesses: Sequence[Array] = ()) -> Schedule:
        """The best schedule between the bounds, starting from the best of `guesses` and of a grid of constants."""
        levels = [
            np.unique(np.linspace(a, b, max(2, min(9, int(729 ** (1 / len(low)))))))
            for a, b in zip(low, high, strict=True)
        ]
        constants = itertools.islice(itertools.product(*levels), 1024)
        low, high = low[:, None], high[:, None]
        trials = np.clip([*(np.outer(c, np.ones(INTERVALS + 1)) for c in constants), *guesses], low, high)
        costs = self._costs(trials)
        if not np.isfinite(costs.min()):
            raise RunError("[control]: the model or its cost fails for every constant control. Narrow the bounds.")
        u, cost, last_move, gain, sweeps = trials[costs.argmin()], costs.min(), np.zeros_like(trials[0]), 0.0, 0
        while (high > low).any() and sweeps < _SWEEPS:
            sweeps += 1
            if (point := self._along(u)) is None:
                gain = np.nan
                break
            step, gain = self._direction(point, u, low, high)
            moves = np.array([length * step + push * last_move for length in _LENGTHS for push in _MOMENTA])
            steps = (np.clip(u + shrink * moves, low, high) for shrink in (1.0, 2.0**-8, 2.0**-16))
            if gain > _AIM * abs(cost) and (better := self._first_below(cost - 1e-14 * abs(cost), steps)):
                last_move = better[0] - u
            elif better := self._first_below(cost - _ENOUGH * abs(cost), self._jumps(point, u, low, high)):
                last_move, gain = np.zeros_like(u), np.inf
            else:
                break
            u, cost = better
        return Schedule(u, self._states(u)[:, ::3], float(cost), sweeps, bool(gain <= _ENOUGH * abs(cost)))

    def _first_below(self, limit: float, batches: Iterable[Array]) -> tuple[Array, float] | None:
        """The best schedule and its cost, from the first batch that has one below `limit`."""
        for trials in batches:
            if (costs := self._costs(trials)).min() < limit:
                return trials[costs.argmin()], costs.min()
        return None

    def _forward(self, trials: Array, recorded: Sequence[str] = ()) -> tuple[Array, Array]:
        values = {**self.values, TABLE: trials.ravel(), _FIRST.name: np.arange(len(trials)) * float(trials[0].size)}
        initial = evaluate_rows(self.system.initial, values, len(trials))
        found = self.forward.solve(
            values, initial, self.time.start, self.time.end, self.solver, self.fine[None], recorded
        )
        failed = ((found.status & FAILURE) != 0) | ~np.isfinite(found.integrals[0])
        return np.where(failed, np.inf, found.integrals[0]), found.series

    def _costs(self, trials: Array) -> Array:
        return self._forward(trials)[0]

    def _states(self, u: Array) -> Array:
        return self._forward(u[None], self.system.states)[1][:, 0]

    def _along(self, u: Array) -> Values | None:
        """The states, adjoints and controls on the fine grid, unless the adjoints cannot be solved."""
        time, x = self.time, self._states(u)
        values = {**self.values, TABLE: np.concatenate([u.ravel(), x.ravel()])}
        start, times = np.zeros((len(x), 1)), -self.fine[None, ::-1]
        back = self.backward.solve(values, start, -time.end, -time.start, self.solver, times, self.adjoints)
        if back.status[0] & FAILURE:
            return None
        along = [np.interp(self.fine, grid(time), row) for row in u]
        names, rows = [*self.system.states, *self.adjoints, *self.names], [*x, *back.series[:, 0, ::-1], *along]
        return {**self.values, **dict(zip(names, rows, strict=True)), "t": self.fine}

    def _jumps(self, point: Values, u: Array, low: Array, high: Array) -> Iterator[Array]:
        """For each control, schedules that jump to the least Hamiltonian, at ever fewer of the best times."""
        point, nodes = take_rows(point, slice(None, None, 3)), np.arange(INTERVALS + 1)
        for i, name in enumerate(self.names):
            span = high[i] - low[i]
            levels = [np.full(len(nodes), level) for level in low[i] + span * _LEVELS]
            levels = list(np.clip([u[i], *levels, *(u[i] + span * _NUDGES[:, None])], low[i], high[i]))
            heights = np.array([evaluate_rows([self.hamiltonian], {**point, name: v}, len(nodes))[0] for v in levels])
            best = np.where(np.isnan(heights), np.inf, heights).argmin(axis=0)
            order = np.argsort(heights[best, nodes] - heights[0], kind="stable")[: np.count_nonzero(best)]
            if len(order):
                trials = np.repeat(u[None], len(order).bit_length(), axis=0)
                for halvings, trial in enumerate(trials):
                    chosen = order[: len(order) >> halvings]
                    trial[i, chosen] = np.array(levels)[best[chosen], chosen]
                yield trials

    def _direction(self, point: Values, u: Array, low: Array, high: Array) -> tuple[Array, float]:
        """The step to the minimum of the Hamiltonian at each time, and the fall in cost that it promises."""
        slope, bend = (_at_nodes(evaluate_rows(nodes, point, len(self.fine))) for nodes in (self.slopes, self.bends))
        # Where H is not convex in a control, as when the cost is linear in it, the step heads for a bound.
        with np.errstate(all="ignore"):
            least = 1e-3 * np.abs(slope).max(axis=1, keepdims=True) / (high - low)
            step = np.where(slope == 0, 0.0, -slope / np.where(bend > 0, bend, least))
        step = np.where(high > low, np.clip(step, 4 * (low - high), 4 * (high - low)), 0.0)
        gain = -np.where(high > low, slope, 0.0) * (np.clip(u + step, low, high) - u)
        return step, float(np.trapezoid(gain.sum(axis=0), grid(self.time)))


def _at_nodes(fine: Array) -> Array:
    """The mean under each node's hat function, by Simpson's 3/8 rule: the gradient of the cost on the grid."""
    inner, outer = fine[:, 1::3], fine[:, 2::3]
    sums = np.zeros((len(fine), INTERVALS + 1))
    sums[:, :-1] += (fine[:, :-1:3] + 2 * inner + outer) / 8
    sums[:, 1:] += (fine[:, 3::3] + inner + 2 * outer) / 8
    sums[:, [0, -1]] *= 2
    return sums
