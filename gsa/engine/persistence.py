"""Whether an infection settles at a level above 0, from the model's own start."""

import numpy as np

from gsa.engine.equilibrium import equilibrium
from gsa.engine.newton import jacobian_at
from gsa.engine.settings import Solver
from gsa.model.equations import System
from gsa.model.graph import Array, symbol
from gsa.model.numeric import Values, evaluate_rows, take_rows

_STEPS, _STEP_GROWTH = 45, 1.6  # together they span nine orders of magnitude of time
_LEAST_KEPT = 0.1  # of a state, in one step, so that an overshoot cannot end the infection
_GONE = 1e-6  # of the infection's highest level
_MANY_STATES = 200  # past this, deriving the Jacobian costs more than all the steps, so it is taken by differences
_REUSED = 5  # steps, for which such a Jacobian serves
_NUDGE = 1e-7  # of a state, in a difference


def persists(system: System, infected: tuple[str, ...], values: Values, rows: int, solver: Solver) -> Array:
    system = system.behind(map(symbol, infected))
    is_infected = np.isin(system.states, infected)
    with np.errstate(all="ignore"):
        found = _may_persist(system, is_infected, values, rows)
    if found.any():
        steady = equilibrium(system, take_rows(values, found), int(found.sum()), 0.0, solver)
        found[found] = steady.found & (steady.state[is_infected] > 0).any(axis=0)
    return found


def _may_persist(system: System, is_infected: Array, values: Values, rows: int) -> Array:
    """A rough course by ever longer implicit Euler steps. It spares most studies the loading of the solver."""
    y = evaluate_rows(system.initial, values, rows).T
    left, highest = np.arange(rows), np.zeros(rows)
    slopes_at, reused = (_by_differences, _REUSED) if len(system.states) > _MANY_STATES else (jacobian_at, 1)
    jacobian = slopes_at(system, values, y)
    step = 0.5 / np.abs(jacobian).max(axis=(1, 2))
    for count in range(_STEPS):
        level = y[:, is_infected].sum(axis=1)
        highest[left] = np.maximum(highest[left], level)
        going = level > _GONE * highest[left]
        left, y, jacobian = left[going], y[going], jacobian[going]
        if not len(left):
            break
        their_values = take_rows(values, left)
        rates = evaluate_rows(system.rates, {**their_values, **dict(zip(system.states, y.T, strict=True))}, len(left)).T
        if count and count % reused == 0:
            jacobian = slopes_at(system, their_values, y)
        matrix = np.eye(y.shape[1]) / (step[left, None, None] * _STEP_GROWTH**count) - jacobian
        try:
            y = np.maximum(y + np.linalg.solve(matrix, rates[:, :, None])[:, :, 0], _LEAST_KEPT * y)
        except np.linalg.LinAlgError:
            break
    return np.isin(np.arange(rows), left)


def _by_differences(system: System, values: Values, y: Array) -> Array:
    """As `jacobian_at`, roughly."""
    samples, n = y.shape
    jacobian = np.empty((samples, n, n))
    for row, point in enumerate(y):
        nudges = _NUDGE * np.maximum(np.abs(point), np.abs(point).mean() * _NUDGE**0.5)
        points = point[:, None] + np.column_stack([np.zeros(n), np.diag(nudges)])
        rates = evaluate_rows(
            system.rates, take_rows(values, row) | dict(zip(system.states, points, strict=True)), n + 1
        )
        jacobian[row] = np.nan_to_num((rates[:, 1:] - rates[:, :1]) / nudges, posinf=0, neginf=0)
    return jacobian
