"""R0 and the growth rate at a steady state, with the conditions under which they mean anything."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from gsa.engine.compartments import in_batches
from gsa.engine.demography import Rule
from gsa.engine.disease_free import DiseaseFree, is_positive, steadiness
from gsa.engine.generations import Generations
from gsa.engine.status import CODE, FAILURE, R0_AT_START, R0_NO_HOSTS, R0_NO_SPREAD, Status, is_among, mark
from gsa.model.calculus import magnitude
from gsa.model.graph import ZERO, Array, Node, apply
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import Values, evaluate, evaluate_rows, take_rows
from gsa.model.perron import spectral_radius
from gsa.model.terms import ROUNDING

OF_MATRICES = (Status.NEGATIVE_F, Status.POSITIVE_V, Status.NEGATIVE_INVERSE)  # a growth rate has none of these
_ORDER = (  # of the failures, each before those that it may cause
    Status.NEGATIVE_DISEASE_FREE,
    Status.NOT_STEADY,
    Status.INFECTED_LEFT_OUT,
    Status.NEGATIVE_F,
    Status.POSITIVE_V,
    Status.NEGATIVE_INVERSE,
)
_FEW = 1e-100  # in a class that is taken away from the susceptibles, as R is in N - I - R


_Measure = Callable[[NextGeneration, Values, int], tuple[Array, Array]]


def growth_at_disease_free(model: NextGeneration, values: Values, rows: int, found: DiseaseFree) -> tuple[Array, Array]:
    rate, status = _measured(_growth_at_state, model, values, rows, found)
    status[found.applies(Rule.START) & (status == 0)] |= R0_AT_START
    return rate, status


def _measured(
    measure: _Measure, model: NextGeneration, values: Values, rows: int, found: DiseaseFree
) -> tuple[Array, Array]:
    value, status = measure(model, {**values, **found.state}, rows)
    if status.any() or found.unsteady.any():
        value = value.copy()
        _without_the_extinct(measure, model, {**values, **found.state}, found, value, status)
        status[np.broadcast_to(found.unsteady, rows)] = Status.NOT_STEADY
        status[np.broadcast_to(found.is_missing(model), rows)] = Status.NO_DISEASE_FREE
        value[status != 0] = np.nan
    return value, status


def _growth_at_state(model: NextGeneration, values: Values, rows: int) -> tuple[Array, Array]:
    """The largest real part of the eigenvalues of F - V. It needs no split of the two, and no inverse."""
    status = at_state(model, values, rows)[1]
    status[is_among(status, (*OF_MATRICES, Status.NOT_FINITE))] = Status.OK
    n, rate = len(model.v), np.full(rows, np.nan)
    places = [(i, j) for i, row in enumerate(model.v) for j in row]
    for part in in_batches(rows if n else 0, n * n):
        their_values, count = take_rows(values, part), len(rate[part])
        matrix = np.zeros((n, n, count))
        matrix[np.ix_(model.receiving, model.slopes.columns)] = model.slopes.at(their_values, count).transpose(1, 2, 0)
        if places:
            matrix[*np.transpose(places)] -= evaluate_rows([model.v[i][j] for i, j in places], their_values, count)
        is_finite = np.isfinite(matrix).all(axis=(0, 1))
        rate[part][is_finite] = np.linalg.eigvals(matrix.transpose(2, 0, 1)[is_finite]).real.max(axis=1)
    mark(status, np.isnan(rate), Status.NOT_FINITE)
    return rate, status


def at_disease_free(model: NextGeneration, values: Values, rows: int, found: DiseaseFree) -> tuple[Array, Array]:
    r0, status = _measured(at_state, model, values, rows, found)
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
    return at_state(model, {**values, **filled}, rows)[0] > 0


def at_state(model: NextGeneration, values: Values, rows: int) -> tuple[Array, Array]:
    status = np.zeros(rows, CODE)
    r0, margins, no_one = (_from_numbers if model.is_large else _from_formulas)(model, values, rows)
    for failure, margin in margins:
        if not is_positive(margin):
            is_strict = failure is Status.NEGATIVE_INVERSE
            mark(status, np.less_equal(margin, 0) if is_strict else np.less(margin, 0), failure)
            mark(status, np.isnan(margin), Status.NOT_FINITE)
    mark(status, ~np.isfinite(r0), Status.NOT_FINITE)
    if model.remainders:
        no_one = no_one & np.isin(status, (Status.OK, Status.NEGATIVE_F))
        r0, status[no_one] = np.where(no_one, 0.0, r0), Status.OK
    return r0, status


class _Radius(NamedTuple):
    value: Array
    margins: list[tuple[Status, Any]]  # each is negative where its failure occurs, and the first such one counts
    no_one: Any  # where everyone is immune, so that N - R is a rounding error of either sign


def _from_formulas(model: NextGeneration, values: Values, rows: int) -> _Radius:
    failures, nodes = _conditions(model)
    *margins, radius = evaluate([*nodes, model.radius or ZERO], values)
    r0 = _spectral_radius(model.k, values, rows) if model.radius is None else np.broadcast_to(radius, rows)
    no_one: Any = False
    if model.remainders:
        f, sizes = (evaluate_rows(nodes, values, rows) for nodes in (model.transmission, magnitude(model.transmission)))
        no_one = (np.abs(f) <= ROUNDING * sizes).all(axis=0)
    return _Radius(r0, list(zip(failures, margins, strict=True)), no_one)


def _from_numbers(model: NextGeneration, values: Values, rows: int) -> _Radius:
    r0, least_f, drains = np.zeros((3, rows))
    no_one = np.zeros(rows, bool)
    for part in in_batches(rows, len(model.receiving) * len(model.slopes.columns)):
        their_values, count = take_rows(values, part), len(r0[part])
        f = model.slopes.at(their_values, count)
        least_f[part] = f.min(axis=(1, 2), initial=0)
        if model.remainders:
            no_one[part] = (np.abs(f) <= ROUNDING * model.slope_sizes.at(their_values, count)).all(axis=(1, 2))
        r0[part], drains[part] = _generations(model).radius_and_margin(f, their_values)

    failures, nodes = _conditions(model)
    margins = [*zip(failures, evaluate(nodes, values), strict=True)]
    margins += [(Status.NEGATIVE_F, least_f), (Status.NEGATIVE_INVERSE, drains)]
    return _Radius(r0, sorted(margins, key=lambda margin: _ORDER.index(margin[0])), no_one)


_generations = lru_cache(maxsize=64)(Generations)


def _without_the_extinct(
    measure: _Measure, model: NextGeneration, values: Values, found: DiseaseFree, r0: Array, status: Array
) -> None:
    """Where rates are divided by the size of a population that has died out, take R0 in those that are left."""
    populations = [population for population in found.rules if population.infected]
    if not populations:
        return
    extinct = np.array([np.broadcast_to(found.is_empty(population), len(r0)) for population in populations])
    undefined = (status == Status.NOT_FINITE) & extinct.any(axis=0)
    for pattern in np.unique(extinct[:, undefined], axis=1).T:
        rows = undefined & (extinct == pattern[:, None]).all(axis=0)
        gone = frozenset(state for population in compress(populations, pattern) for state in population.infected)
        r0[rows], status[rows] = measure(without(model, gone), take_rows(values, rows), int(rows.sum()))


without = lru_cache(maxsize=64)(NextGeneration.without)


@lru_cache(maxsize=64)
def _conditions(model: NextGeneration) -> tuple[list[Status], list[Node]]:
    """Each failure, and a margin that is negative when it occurs. A large model has some of them only as numbers."""
    off_diagonal = [
        (magnitude([entry])[0] if model.is_large else model.f[i].get(j, ZERO)) * ROUNDING - entry
        for i, row in enumerate(model.v)
        for j, entry in row.items()
        if i != j
    ]
    groups = {
        Status.NEGATIVE_DISEASE_FREE: model.needed.symbols,
        Status.NOT_STEADY: [steadiness(inflow) for inflow in model.inflows if inflow is not ZERO],
        Status.INFECTED_LEFT_OUT: [-apply("abs", slope) for _, slope in model.other_sources],
        Status.NEGATIVE_F: [] if model.is_large else model.transmission,
        Status.POSITIVE_V: off_diagonal,
        Status.NEGATIVE_INVERSE: [] if model.is_large else model.pivots,
    }
    conditions = [(why, node) for why in _ORDER for node in dict.fromkeys(groups[why])]
    return [why for why, _ in conditions], [node for _, node in conditions]


def _spectral_radius(k: Sequence[Sequence[Node]], values: Values, rows: int) -> Array:
    radius, entries = np.empty(rows), [entry for row in k for entry in row]
    for part in in_batches(rows, len(entries)):
        matrices = evaluate_rows(entries, take_rows(values, part), len(radius[part])).T
        radius[part] = spectral_radius(matrices.reshape(-1, len(k), len(k)))
    return radius
