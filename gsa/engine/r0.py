"""R0 for rows of parameter values, with the conditions under which it means anything."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np

from gsa.engine.demography import Rule
from gsa.engine.disease_free import DiseaseFree, Search, is_positive, steadiness
from gsa.engine.settings import Solver
from gsa.engine.status import CODE, FAILURE, R0_AT_START, R0_NO_HOSTS, R0_NO_SPREAD, Status, mark
from gsa.model.calculus import magnitude
from gsa.model.equations import Infection, System
from gsa.model.graph import ZERO, Array, Node, apply
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import Values, evaluate, evaluate_rows, take_rows
from gsa.model.terms import ROUNDING

next_generation = lru_cache(maxsize=64)(NextGeneration)

_MOST_ENTRIES = 4_000_000  # of the matrices held at once
_FEW = 1e-100  # in a class that is taken away from the susceptibles, as R is in N - I - R


def reproduction_number(
    system: System, infection: Infection, values: Values, rows: int, solver: Solver
) -> tuple[Array, Array]:
    """R0, which is NaN where it fails, and the status of each row."""
    model = next_generation(system, infection)
    return at_disease_free(model, values, rows, Search(model, values, rows, solver).run())


def at_disease_free(model: NextGeneration, values: Values, rows: int, found: DiseaseFree) -> tuple[Array, Array]:
    r0, status = _at_state(model, {**values, **found.state}, rows)
    if status.any() or found.unsteady.any():
        r0 = r0.copy()
        _without_the_extinct(model, {**values, **found.state}, found, r0, status)
        status[np.broadcast_to(found.unsteady, rows)] = Status.NOT_STEADY
        status[np.broadcast_to(found.is_missing(model), rows)] = Status.NO_DISEASE_FREE
        r0[status != 0] = np.nan
    if not is_positive(r0) and (zero := r0 == 0).any():
        lacks_hosts = could_spread(model, take_rows(values, zero), int(zero.sum()))
        status[zero] = np.where(lacks_hosts, R0_NO_HOSTS, R0_NO_SPREAD)
    if (at_start := found.applies(Rule.START)).any():
        status[at_start & (status & FAILURE == 0)] |= R0_AT_START
    return r0, status


def could_spread(model: NextGeneration, values: Values, rows: int) -> Array:
    """Whether R0 would be above 0 with someone in every class."""
    subtracted = {state for count in model.remainders for state in count.taken}
    filled = {state: _FEW if state in subtracted else 1.0 for state in model.needed.states}
    return _at_state(model, {**values, **filled}, rows)[0] > 0


def _at_state(model: NextGeneration, values: Values, rows: int) -> tuple[Array, Array]:
    conditions, status = _conditions(model), np.zeros(rows, CODE)
    *margins, radius = evaluate([*(node for _, node, _ in conditions), model.radius or ZERO], values)
    for (failure, _, strict), margin in zip(conditions, margins, strict=True):
        if not is_positive(margin):
            mark(status, np.less_equal(margin, 0) if strict else np.less(margin, 0), failure)
            mark(status, np.isnan(margin), Status.NOT_FINITE)
    r0 = _spectral_radius(model.k, values, rows) if model.radius is None else np.broadcast_to(radius, rows)
    mark(status, ~np.isfinite(r0), Status.NOT_FINITE)
    if model.remainders:  # where everyone is immune, N - R is a rounding error of either sign
        entries = [entry for row in model.f for entry in row.values()]
        f, sizes = (evaluate_rows(nodes, values, rows) for nodes in (entries, magnitude(entries)))
        no_one = (np.abs(f) <= ROUNDING * sizes).all(axis=0) & np.isin(status, (Status.OK, Status.NEGATIVE_F))
        r0, status[no_one] = np.where(no_one, 0.0, r0), Status.OK
    return r0, status


def _without_the_extinct(model: NextGeneration, values: Values, found: DiseaseFree, r0: Array, status: Array) -> None:
    """Where rates are divided by the size of a population that has died out, take R0 in those that are left."""
    populations = [population for population in found.rules if population.infected]
    if not populations:
        return
    extinct = np.array([np.broadcast_to(found.is_empty(population), len(r0)) for population in populations])
    undefined = (status == Status.NOT_FINITE) & extinct.any(axis=0)
    for pattern in np.unique(extinct[:, undefined], axis=1).T:
        rows = undefined & (extinct == pattern[:, None]).all(axis=0)
        gone = frozenset(state for population in compress(populations, pattern) for state in population.infected)
        r0[rows], status[rows] = _at_state(_without(model, gone), take_rows(values, rows), int(rows.sum()))


_without = lru_cache(maxsize=64)(NextGeneration.without)


@lru_cache(maxsize=64)
def _conditions(model: NextGeneration) -> list[tuple[Status, Node, bool]]:
    """Each failure, a margin that is negative when it occurs, and whether 0 fails too."""
    off_diagonal = [
        model.f[i].get(j, ZERO) * ROUNDING - entry
        for i, row in enumerate(model.v)
        for j, entry in row.items()
        if i != j
    ]
    groups = {
        Status.NEGATIVE_DISEASE_FREE: model.needed.symbols,
        Status.NOT_STEADY: [steadiness(inflow) for inflow in model.inflows if inflow is not ZERO],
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
