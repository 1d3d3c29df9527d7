"""R0 for rows of parameter values, with the conditions under which it means anything."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from gsa.engine.equilibrium import settle
from gsa.engine.settings import Solver
from gsa.engine.status import CODE, Status, mark
from gsa.model.calculus import magnitude
from gsa.model.equations import Infection, System
from gsa.model.graph import ZERO, Array, Node, apply, substitute
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import Values, evaluate, evaluate_rows, take_rows

next_generation = lru_cache(maxsize=64)(NextGeneration)

_MOST_ENTRIES = 4_000_000  # of the matrices held at once


def reproduction_number(
    system: System, infection: Infection, values: Values, rows: int, solver: Solver
) -> tuple[Array, Array]:
    """R0, which is NaN where it fails, and the status of each row."""
    model = next_generation(system, infection)
    state, status = disease_free_state(model, values, rows, solver)
    values = {**values, **state}
    conditions = _conditions(model)
    roots = [node for _, node, _ in conditions]
    *margins, r0 = evaluate([*roots, model.radius or ZERO], values)
    for (failure, _, strict), margin in zip(conditions, margins, strict=True):
        if not _is_positive(margin):
            mark(status, np.less_equal(margin, 0) if strict else np.less(margin, 0), failure)
            mark(status, np.isnan(margin), Status.NOT_FINITE)
    if model.radius is None:
        r0 = _spectral_radius(model.k, values, rows)
    mark(status, ~np.isfinite(r0), Status.NOT_FINITE)
    return (np.where(status, np.nan, r0) if status.any() else np.broadcast_to(r0, rows)), status


def _is_positive(margin: Any) -> bool:
    return np.minimum.reduce(margin, None) > 0


@lru_cache(maxsize=64)
def _conditions(model: NextGeneration) -> list[tuple[Status, Node, bool]]:
    """Each failure, a margin that is negative when it occurs, and whether 0 fails too."""
    unsolved = [*model.inflows, *(model.uninfected.rate[state] for state, _ in model.infection.disease_free)]
    # Stated values are often rounded, so a rate need only be small beside its own terms.
    steady = [size * 1e-6 - apply("abs", rate) for rate, size in zip(unsolved, magnitude(unsolved), strict=True)]
    off_diagonal = [
        model.f[i].get(j, ZERO) * 1e-12 - entry for i, row in enumerate(model.v) for j, entry in row.items() if i != j
    ]
    groups = {
        Status.NEGATIVE_DISEASE_FREE: model.needed.symbols,
        Status.NOT_STEADY: [margin for margin in steady if margin is not ZERO],
        Status.INFECTED_LEFT_OUT: [-apply("abs", slope) for _, slope in model.other_sources],
        Status.NEGATIVE_F: [entry for row in model.f for entry in row.values()],
        Status.POSITIVE_V: off_diagonal,
        Status.NEGATIVE_INVERSE: model.pivots,
    }
    return [
        (why, node, why is Status.NEGATIVE_INVERSE) for why, nodes in groups.items() for node in dict.fromkeys(nodes)
    ]


def _spectral_radius(k: Sequence[Sequence[Node]], values: Values, rows: int) -> Array:
    radius, entries = np.full(rows, np.nan), [entry for row in k for entry in row]
    step = max(1, _MOST_ENTRIES // len(entries))
    for first in range(0, rows, step):
        block = radius[first : first + step]
        matrices = evaluate_rows(entries, take_rows(values, slice(first, first + step)), len(block)).T
        finite = np.isfinite(matrices).all(axis=1)
        block[finite] = np.abs(np.linalg.eigvals(matrices[finite].reshape(-1, len(k), len(k)))).max(axis=1)
    return radius


def disease_free_state(
    model: NextGeneration, values: Values, rows: int, solver: Solver, not_people: Sequence[str] = ()
) -> tuple[dict[str, Any], Array]:
    """The uninfected states that R0 needs, and the status of each row."""
    stated = dict(model.infection.disease_free)
    state = dict(zip(stated, evaluate(list(stated.values()), values), strict=True))
    unknown, status = model.unknown.states, np.zeros(rows, CODE)
    hard = np.ones(rows, bool)
    solved: list[Any] = [np.nan] * len(unknown)
    if model.linear_solution:
        results, pivots = evaluate(_linear_roots(model), values), model.linear_solution.pivots
        solved, hard[:] = results[: len(unknown)], False
        for i, margin in enumerate(results[len(unknown) :]):
            if not _is_positive(margin):
                hard |= np.less_equal(margin, 0) if i < len(pivots) else np.less(margin, 0)
    if hard.any():
        solved = [np.array(np.broadcast_to(column, rows), float) for column in solved]
        known = take_rows({**values, **state}, hard)
        found, status[hard] = _settled(model, known, int(hard.sum()), solver, not_people)
        for column, part in zip(solved, found, strict=True):
            column[hard] = part
    return state | dict(zip(unknown, solved, strict=True)), status


@lru_cache(maxsize=64)
def _linear_roots(model: NextGeneration) -> list[Node]:
    assert model.linear_solution
    states, pivots, couplings = model.linear_solution
    known: dict[Node, Node] = {}
    for state, node in states.items():
        known[state] = substitute([node], known)[0]
    return substitute([*model.unknown.symbols, *pivots, *couplings], known)


def _settled(
    model: NextGeneration, values: Values, rows: int, solver: Solver, not_people: Sequence[str]
) -> tuple[Array, Array]:
    """Follow the uninfected system from its start, with the initially infected put back where that is clear."""
    start = dict(zip(model.system.states, evaluate_rows(model.system.initial, values, rows), strict=True))
    stated = [state for state, _ in model.infection.disease_free]
    start |= {state: np.broadcast_to(values[state], rows) for state in stated}
    unknown = model.unknown.states
    initial = np.array([start[state] for state in unknown])
    susceptible = np.array([state in model.susceptible for state in unknown])
    counted = {state for own in stated for state in model.population_of(own) if own in model.susceptible}
    waiting = {state: start[state] * (state not in (*counted, *not_people)) for state in model.infection.infected}
    for is_empty in (False, True):  # a class that is empty takes them only if no other does
        for i in np.flatnonzero(susceptible):
            takes = (start[unknown[i]] == 0) == is_empty
            for state in model.population_of(unknown[i]):
                initial[i] += np.where(takes, waiting[state], 0)
                waiting[state] = np.where(takes, 0, waiting[state])
    steady = settle(model.unknown, values, initial, solver)
    # A class with births settles to a size of its own, so it is no part of a closed population.
    is_open = dict(zip(unknown, ~steady.remembers & (steady.state != 0), strict=True))
    classes = [state for state in model.uninfected.states if state not in model.counters]
    filled = {state: (start[state] != 0) & ~is_open.get(state, np.False_) for state in classes}
    alone = np.sum(list(filled.values()), axis=0) == 1
    clear = alone & np.any([filled[state] for state in classes if state in model.susceptible], axis=0)
    # Once the user has stated part of it, only a class that infection drains is still in doubt.
    in_doubt = (susceptible | (not stated))[:, None] & (initial != 0)
    doubtful = (steady.remembers & in_doubt & ~clear).any(axis=0)
    status = np.where(steady.found, np.where(doubtful, Status.CLOSED_POPULATION, 0), Status.NO_DISEASE_FREE)
    return steady.state, status.astype(CODE)
