"""The steady state of a system that has events: the one that it comes close to once they have ceased."""

from dataclasses import replace

import numpy as np

from gsa.engine.autonomy import after_last_switch
from gsa.engine.equilibrium import Steady, equilibrium, finely, settle
from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE
from gsa.model.equations import System
from gsa.model.graph import TIME, Array, names_in, symbol
from gsa.model.numeric import Values, evaluate_rows, take_rows

_GROWTH, _ROUNDS = 4, 20  # of the horizon: together they span twelve orders of magnitude
_STILL = 1e-3  # of a state's size: its change over the horizon at its last rate, before a steady state is sought
_NEAR = 1e-6  # of a steady state: from this close, no trigger lies on the way to it
_LEAST_SCALE = 1e-3  # of a state's size, so that a steady 0 can be come near

_LATE = symbol("#late")


def final_steady_state(system: System, values: Values, rows: int, start: float, solver: Solver) -> Steady:
    if not system.events:
        return equilibrium(system, values, rows, start, solver)
    from gsa.engine.integrator import integrator

    initial = evaluate_rows(system.initial, values, rows)
    steady = Steady(np.full(initial.shape, np.nan), np.zeros(rows, bool), np.zeros(initial.shape, bool))
    left = np.arange(rows)
    end = after_last_switch(system, _with_states(system, values, initial), rows, start)

    for _ in range(_ROUNDS):
        known = take_rows(values, left)
        solution = integrator(system).solve(known, initial[:, left], start, end, finely(solver))
        later = after_last_switch(system, _with_states(system, known, solution.final), len(left), start)
        assert solution.events
        succeeded = solution.status & FAILURE == 0
        ready = np.flatnonzero(succeeded & (solution.events.waiting == 0) & (later <= end))

        at_end = {**take_rows(known, ready), _LATE.name: end[ready]}
        y, sizes = solution.final[:, ready], solution.sizes[:, ready]
        done, found = _settled(system, at_end, y, sizes, end[ready] - start, solver)
        steady.state[:, left[ready[done]]] = found.state
        steady.found[left[ready[done]]] = found.found

        going_on = succeeded
        going_on[ready[done]] = False
        left, end = left[going_on], np.maximum(later, start + _GROWTH * (end - start))[going_on]
        if not len(left):
            break
    return steady


def _with_states(system: System, values: Values, y: Array) -> Values:
    return {**values, **dict(zip(system.states, y, strict=True))}


def _settled(
    system: System, values: Values, y: Array, sizes: Array, span: Array, solver: Solver
) -> tuple[Array, Steady]:
    """Of samples that have no event to come at a set time: those whose fate is known, and that fate."""
    late = system.replacing({TIME: _LATE})
    uneventful = replace(late, events=())
    counts = [event.count for event in late.events]
    rows = np.arange(y.shape[1])
    if (late.rate.keys() - late.held).isdisjoint(names_in(counts)):
        return rows, settle(uneventful, values, y, solver, sizes)

    rates = evaluate_rows(late.rates, _with_states(late, values, y), len(rows))
    rows = rows[(np.abs(rates) * span <= _STILL * sizes).all(axis=0)]
    values, y, sizes = take_rows(values, rows), y[:, rows], sizes[:, rows]
    steady = settle(uneventful, values, y, solver, sizes)

    is_near = np.abs(steady.state - y) <= _NEAR * (np.abs(y) + _LEAST_SCALE * sizes)
    kept = steady.found & is_near.all(axis=0)
    return rows[kept], Steady(steady.state[:, kept], steady.found[kept], steady.depends_on_start[:, kept])
