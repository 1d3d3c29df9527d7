"""Where one population is taken, by the three rules of docs/disease-free.md.

Arrays of states have the shape (states, samples).
"""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gsa.engine import proportions
from gsa.engine.equilibrium import settle
from gsa.engine.settings import Solver
from gsa.model.equations import System
from gsa.model.graph import ZERO, Array, Node, symbol
from gsa.model.numeric import Values, evaluate_rows, take_rows
from gsa.model.populations import Population

GROWTH = symbol("#growth")  # the rate at which the populations that drive this one grow
SAME_GROWTH = 1e-9  # the relative difference within which two populations grow alike
EMPTIED = 1e-9  # of its starting value, for a class that has drained away

_NO_BIRTHS = symbol("#no_births")


class Rule(IntEnum):
    SETTLED = 1
    PROPORTIONS = 2
    START = 3
    STATED = 4  # rule 2 or 3 would apply, but r0.disease_free gives some of the population


class Fate(NamedTuple):
    state: Array
    drains: Array  # whether rule 3 applies
    growth: Array  # the relative rate at which the population grows at `state`


def follow(population: Population, values: Values, start: Array, solver: Solver, to_the_end: bool) -> Fate:
    """With `to_the_end`, a population that drains is followed as any other is."""
    system, counted, rows = _living(population), population.counted, start.shape[1]
    no_births = _at_any_state([population.births], population, values, rows)[0] == 0
    values = {**values, _NO_BIRTHS.name: no_births.astype(float)}
    start = np.where(np.isin(system.states, population.sinks)[:, None] & ~no_births, 0.0, start)
    first_growth = proportions.growth_rate(system, counted, values, start)

    end = np.full(start.shape, np.nan)
    proportional = proportions.is_proportional(system, values, start) | population.is_proportional
    if proportional.any():
        their_values = take_rows(values, proportional)
        end[:, proportional] = proportions.stable_proportions(
            system, counted, their_values, start[:, proportional], solver
        )
    growth = proportions.growth_rate(system, counted, values, end)

    driven_growth = np.broadcast_to(values[GROWTH.name], rows)
    falls_behind = np.where(proportional, growth, first_growth) < driven_growth - SAME_GROWTH * np.abs(driven_growth)
    dies_out = falls_behind & population.may_die_out
    # One that loses some people and then keeps the rest does not shrink without end, so it settles.
    stops_shrinking = no_births & (growth == 0) & (first_growth != 0)
    settles = ~proportional | dies_out | stops_shrinking

    unprotected = evaluate_rows([population.unprotected.get(state, ZERO) for state in system.states], values, rows)
    may_drain = (unprotected != 0) & (start > 0) & no_births & ~dies_out & (not to_the_end)
    # Doses at a constant rate never settle, and a campaign may stop at a target, so the start must tell.
    drains = (may_drain & _leave_for_good(population, values, start)).any(axis=0)

    if (rest := settles & ~drains).any():
        end[:, rest], growth[rest] = _settled(population, take_rows(values, rest), start[:, rest], solver)
    has_a_way_out = (end > 0).any(axis=0) | _has_moves(population)
    drains |= (may_drain & (end <= EMPTIED * start) & has_a_way_out).any(axis=0)
    never_stops_falling = np.isnan(end).all(axis=0) & (first_growth < 0)  # as with so many emigrants a day
    drains |= may_drain.any(axis=0) & never_stops_falling
    is_undefined = np.isinf(proportions.at(list(system.rates), system, values, start)).any(axis=0)
    end[:, is_undefined], drains[is_undefined] = np.nan, False
    return Fate(np.where(drains, start, end), drains, np.where(drains, first_growth, growth))


def _settled(population: Population, values: Values, start: Array, solver: Solver) -> tuple[Array, Array]:
    """Rule 1, for the states that R0 needs, and the rate of growth.

    A population that outgrows a constant inflow comes under rule 2 in the end. Its size is then arbitrary, so it is
    taken only where the size has no effect on R0.
    """
    system, counted = _living(population), population.counted
    end = np.full(start.shape, np.nan)
    if not population.size_matters:
        end = proportions.outgrown_proportions(system, counted, values, start)
    rest = np.isnan(end[0])
    growth = np.where(rest, values[GROWTH.name], proportions.growth_rate(system, counted, values, end))
    if rest.any():
        needed = settling_system(population)
        cells = np.ix_(np.isin(system.states, needed.states), rest)
        end[cells] = settle(needed, take_rows(values, rest), start[cells], solver).state
    return end, growth


def _at_any_state(roots: list[Node], population: Population, values: Values, rows: int) -> Array:
    """With someone in each class, so that only a parameter can make a term 0."""
    filled = {**dict.fromkeys(population.census.flows.system.states, 1.0), **values}
    return evaluate_rows(roots, filled, rows)


def _has_moves(population: Population) -> bool:
    """Whether people can go from one of its classes to another."""
    moves = population.census.flows.moves
    return any(target in population.classes for state in population.classes for target in moves[state])


def _leave_for_good(population: Population, values: Values, start: Array) -> Array:
    """Whether people are leaving each class for another, from which there is no way back."""
    outflows, backflows = population.outflows_and_backflows
    are_leaving = proportions.at(outflows, population.system, values, start) > 0
    return are_leaving & (_at_any_state(backflows, population, values, start.shape[1]) == 0)


@lru_cache(maxsize=1024)
def settling_system(population: Population, held: tuple[str, ...] = ()) -> System:
    """The states that R0 needs and that are not `held`, relative to the populations that drive them."""
    system = population.system.only(population.census.needed.difference(held))
    if not population.drivers:
        return system
    rates = (rate - GROWTH * y for rate, y in zip(system.rates, system.symbols, strict=True))
    return System(system.states, tuple(rates), system.initial)


@lru_cache(maxsize=1024)
def _living(population: Population) -> System:
    """Where there are births, a class that no one ever leaves is a tally, and no part of the population."""
    system = population.system
    rates = (rate * _NO_BIRTHS if state in population.sinks else rate for state, rate in system.rate.items())
    return System(system.states, tuple(rates), system.initial)
