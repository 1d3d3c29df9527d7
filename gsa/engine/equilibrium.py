"""The steady state that a system reaches from its start.

Each sample is integrated over horizons that double, until Newton's method finds a stable steady state close by.
Newton's method alone could find one that the system never reaches.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE
from gsa.engine.switches import PHASE, find_switches
from gsa.engine.tolerances import least_size
from gsa.model.calculus import jacobian, magnitude
from gsa.model.equations import System
from gsa.model.graph import ONE, TIME, ZERO, Array, Node, apply, dependence, fold, number, substitute, symbol, total
from gsa.model.numeric import Values, evaluate_rows, take_rows

LATE = 1e100  # a time after every switch

_ROUNDS = 300
_NEUTRAL = 1e-11  # an eigenvalue this far below the largest is a conserved quantity
_TRACE = 1e-14  # of a state's size: with less, it may be gone or only dormant
_TRACE_IN_ATOL = 100  # the same, where atol is stated
_MOST_ENTRIES = 4_000_000  # of the Jacobians held at once


@dataclass
class Steady:
    """Arrays of shape (states, samples), but for `found`."""

    state: Array
    found: Array
    remembers: Array  # whether the state's value depends on its start, as in a closed population


@lru_cache(maxsize=64)
def _follows_time(system: System, others: tuple[Node, ...]) -> Node:
    """An expression of the parameters that is 0 where, after their last switch, rates and `others` are free of t."""
    roots = find_switches([*system.rates, *others], system.states).roots
    switched, moving = dependence(roots, [PHASE.name]), dependence(roots, [*system.states, "t"])

    def rule(node: Node, below: list[Node]) -> Node:
        if node is TIME or (node.op == "floor" and switched[node]):
            return ONE
        gates = [switched[arg] and not moving[arg] and own is ZERO for arg, own in zip(node.args, below, strict=True)]
        if node.op == "if" and gates[0]:
            return apply("if", node.args[0], *below[1:])
        if node.op == "mul" and any(gates) and (other := below[gates[0]]) is not ZERO:
            return apply("if", node.args[gates[1]], other, ZERO)
        return ONE if ONE in below else total(own for own in below if own is not ZERO)

    follows = fold(roots, rule)
    found = [follows[root] for root in roots if follows[root] is not ZERO]
    return ONE if ONE in found else substitute([total(found)], {PHASE: number(LATE)})[0]


def may_settle(system: System, others: tuple[Node, ...]) -> bool:
    """Whether, for some parameter values, t stops mattering to the system and to `others`."""
    return not _follows_time(system, others).value > 0


def keeps_changing(system: System, others: tuple[Node, ...], values: Values, rows: int) -> Array:
    return evaluate_rows([_follows_time(system, others)], values, rows)[0] != 0


def equilibrium(system: System, values: Values, rows: int, start: float, solver: Solver) -> Steady:
    y, sizes = evaluate_rows(system.initial, values, rows), None
    if system.uses_time:
        from gsa.engine.integrator import integrator

        end = _after_last_switch(system, values, rows, start)
        solution = integrator(system).solve(values, y, start, end, _careful(solver))
        y, sizes = np.where(solution.status & FAILURE, np.nan, solution.final), solution.sizes
        system, values = system.replacing({TIME: symbol("#late")}), {**values, "#late": end}
    return settle(system, values, y, solver, sizes)


def _after_last_switch(system: System, values: Values, rows: int, start: float) -> Array:
    times, end = find_switches(system.rates, system.states).times, np.full(rows, start + 1.0)
    for _ in range(len(times) + 1):
        ahead = evaluate_rows(times, {**values, PHASE.name: end}, rows)
        last = np.where(np.isfinite(ahead), ahead, start).max(axis=0, initial=start)
        end = np.maximum(end, start + 1.01 * (last - start))
    return end


def _careful(solver: Solver) -> Solver:
    return solver.model_copy(update={"rtol": min(solver.rtol, 1e-9), "atol": solver.atol and min(solver.atol, 1e-12)})


def settle(system: System, values: Values, initial: Array, solver: Solver, sizes: Array | None = None) -> Steady:
    """The steady state of an autonomous system, from `initial`, shape (states, samples).

    `sizes` are how large the states have been, if `initial` continues an earlier solution.
    """
    n, rows = initial.shape
    sizes = np.abs(initial) if sizes is None else sizes
    steady = Steady(np.full((n, rows), np.nan), np.full(rows, n == 0), np.zeros((n, rows), bool))
    block, careful = max(1, _MOST_ENTRIES // max(1, n * n)), _careful(solver)
    quick = careful.model_copy(update={"rtol": 1e-6})
    with np.errstate(all="ignore"):
        for first in range(0, rows if n else 0, block):
            todo = np.arange(first, min(first + block, rows))
            _settle(system, values, todo, initial[:, todo].T, sizes[:, todo].T, quick, 1e-3, steady)
            # With a conserved quantity the end depends on the path, whose error Newton's method cannot mend.
            again = todo[(steady.remembers[:, todo] & (steady.state[:, todo] != initial[:, todo])).any(axis=0)]
            if len(again):
                steady.found[again] = False
                _settle(system, values, again, initial[:, again].T, sizes[:, again].T, careful, 1e-7, steady)
    return steady


def _settle(
    system: System, values: Values, todo: Array, y: Array, size: Array, solver: Solver, near: float, steady: Steady
) -> None:
    """Here `y` and `size` are (samples, states). Newton's method takes over within the relative distance `near`."""
    alive, horizon = y != 0, np.zeros(len(todo))
    for round_number in range(_ROUNDS):
        tiny = _trace_level(size, solver, round_number > 0)
        local = _Linearised(system, take_rows(values, todo), y)
        alive = local.reached_from(alive)
        point, done, remembers, growth = local.examine(alive, near * (np.abs(y) + 1e-6 * size) + 10 * tiny, tiny)
        steady.state[:, todo[done]] = point[done].T
        steady.found[todo[done]], steady.remembers[:, todo[done]] = True, remembers[done].T
        # Infection that has fallen below the tolerance may not be gone. Seed it, and if it grows, watch closely again.
        dormant = alive & (np.abs(y) < tiny)
        y = np.where(dormant & (y != 0) | dormant & (growth > 0)[:, None], tiny, y)
        horizon = np.where(horizon > 0, 2 * horizon, 30 / local.speed)
        horizon = np.where(dormant.any(axis=1) & (growth > 0), np.minimum(horizon, 40 / growth), horizon)
        going = ~done & np.isfinite(y).all(axis=1) & (horizon < 1e30)
        todo, y, size, tiny, alive, horizon = (each[going] for each in (todo, y, size, tiny, alive, horizon))
        if not len(todo):
            return
        from gsa.engine.integrator import integrator

        held = integrator(_held_at_zero(system), exact_path=False)
        known = take_rows(values, todo) | {f"#tiny{i}": column for i, column in enumerate(tiny.T)}
        solution = held.solve(known, y.T, 0.0, horizon, solver, sizes=np.maximum(size, np.abs(y)).T)
        y = np.where(solution.status & FAILURE, np.nan, solution.final).T
        size, alive = np.maximum(size, solution.sizes.T), alive | (y != 0)


def _trace_level(size: Array, solver: Solver, integrated: bool) -> Array:
    """The amount of each state that cannot be told from 0. One that integration leaves at 0 borrows a size."""
    if solver.atol:
        return np.full(size.shape, _TRACE_IN_ATOL * solver.atol)
    return _TRACE * (np.where(size > 0, size, least_size(size.T)[:, None]) if integrated else size)


@lru_cache(maxsize=64)
def _held_at_zero(system: System) -> System:
    """States a hair below 0 count as 0. An infection that rounding has made negative would otherwise run away."""
    clamped = {y: apply("min", apply("max", y, ZERO), y + symbol(f"#tiny{i}")) for i, y in enumerate(system.symbols)}
    return system.replacing(clamped)


@lru_cache(maxsize=64)
def _slopes(system: System) -> tuple[list[Node], list[int], list[int]]:
    entries = [(d, i, j) for i, row in enumerate(jacobian(system.rates, system.symbols)) for j, d in row.items()]
    return [apply("or_zero", d) for d, _, _ in entries], [i for _, i, _ in entries], [j for _, _, j in entries]


def jacobian_at(system: System, values: Values, y: Array) -> Array:
    """Shape (samples, states, states), for `y` of shape (samples, states)."""
    entries, i, j = _slopes(system)
    matrix = np.zeros((len(y), y.shape[1], y.shape[1]))
    matrix[:, i, j] = evaluate_rows(entries, {**values, **dict(zip(system.states, y.T, strict=True))}, len(y)).T
    return matrix


class _Linearised:
    """A system near the points `y`, shape (samples, states)."""

    def __init__(self, system: System, values: Values, y: Array) -> None:
        self.system, self.values, self.y = system, values, y
        self.matrix = jacobian_at(system, values, y)
        self.rate = self._at(list(system.rates), values, y)
        fastest = np.abs(self.matrix).sum(axis=2).max(axis=1)
        self.speed = np.where(fastest > 0, fastest, 1.0)

    def _at(self, roots: list[Node], values: Values, y: Array) -> Array:
        return evaluate_rows(roots, {**values, **dict(zip(self.system.states, y.T, strict=True))}, len(y)).T

    def reached_from(self, alive: Array) -> Array:
        """The states that can differ from 0. An infection that was never introduced stays absent, stable or not."""
        alive = alive | (self.rate != 0)
        while not alive.all():
            more = alive | ((self.matrix != 0) & alive[:, None, :]).any(axis=2)
            if (more == alive).all():
                break
            alive = more
        return alive

    def _without_traces(self, values: Values, x: Array, tiny: Array) -> Array:
        """States below `tiny` are 0, unless a gain balances their loss."""
        rates = list(self.system.rates)
        while (small := (np.abs(x) < tiny) & (x != 0)).any():
            balanced = np.abs(self._at(rates, values, x)) < 1e-8 * self._at(magnitude(rates), values, x)
            if not (traces := small & ~(balanced & (x > 0))).any():
                break
            x = np.where(traces, 0.0, x)
        return x

    def examine(self, alive: Array, reach: Array, tiny: Array) -> tuple[Array, Array, Array, Array]:
        """The steady state nearby; whether it is stable and within `reach`; what it remembers; the growth rate here."""
        y, rows, rates = self.y, len(self.y), list(self.system.rates)
        point, done, remembers, growth = y.copy(), np.zeros(rows, bool), np.zeros(y.shape, bool), np.zeros(rows)
        # Eigenvalues cost more than a round of integration, so samples that still move fast are passed over.
        calm = (np.abs(self.rate) <= np.einsum("sij,sj->si", np.abs(self.matrix), reach) + 1e-9 * reach).all(axis=1)
        dormant = (alive & (np.abs(y) < tiny)).any(axis=1)
        some = np.flatnonzero((calm | dormant) & np.isfinite(self.rate).all(axis=1))
        growth[some], step, inverse = _long_step(self.matrix[some], alive[some])
        values, x = take_rows(self.values, some), y[some]
        for _ in range(10):
            x = x + step[:, None] * np.einsum("sij,sj->si", inverse, self._at(rates, values, x))
        allowed = 1e-10 * self._at(magnitude(rates), values, x) + np.einsum(
            "sij,sj->si", np.abs(self.matrix[some]), tiny[some]
        )
        found = ((np.abs(self._at(rates, values, x)) <= allowed) & (np.abs(x - y[some]) <= reach[some])).all(axis=1)
        some, x = some[found], self._without_traces(take_rows(values, found), x[found], tiny[some[found]])
        instability, _, inverse = _long_step(jacobian_at(self.system, take_rows(self.values, some), x), alive[some])
        point[some], done[some] = x, instability <= 0
        remembers[some] = np.abs(np.einsum("sii->si", np.linalg.matrix_power(inverse, 8))) > 1e-6
        return point, done, remembers, growth


def _long_step(matrix: Array, alive: Array) -> tuple[Array, Array, Array]:
    """The largest growth rate, a step far longer than the slowest decay, and (I - step J)^-1.

    Implicit Euler steps of that length converge as Newton's do, and keep what the system conserves.
    """
    matrix = matrix * (alive[:, :, None] & alive[:, None, :])
    eigenvalues = np.linalg.eigvals(matrix)
    size = np.abs(eigenvalues)
    counts = size > _NEUTRAL * size.max(axis=1, keepdims=True)
    slowest = np.where(counts, size, np.inf).min(axis=1)
    step = 30 / np.where(counts.any(axis=1), slowest, 1.0)
    # An undamped cycle has a real part of 0 but for rounding, and must not pass as stable.
    growth = np.where(counts, eigenvalues.real + 1e-9 * np.abs(eigenvalues.imag), 0).max(axis=1)
    return growth, step, _inverse(np.eye(matrix.shape[1]) - step[:, None, None] * matrix)


def _inverse(matrix: Array) -> Array:
    usable = np.abs(np.linalg.slogdet(matrix)[1]) < np.inf
    inverse = np.full_like(matrix, np.nan)
    inverse[usable] = np.linalg.inv(matrix[usable])
    return inverse
