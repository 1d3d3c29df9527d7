"""The periodic disease-free solution, by the three rules of docs/disease-free.md.

The populations that nothing forces are taken by the rules of a model without seasons, and are constants here. Arrays
of states have the shape (states, samples).
"""

import numpy as np

from gsa.engine.autonomy import after_last_switch
from gsa.engine.disease_free import Search
from gsa.engine.equilibrium import finely
from gsa.engine.proportions import growth_rate, is_proportional
from gsa.engine.settings import Solver
from gsa.engine.shooting import Orbit, Shooting
from gsa.engine.status import CODE, R0_AT_START, Status, mark
from gsa.model.cycle import Cycle
from gsa.model.equations import System
from gsa.model.forced import BEGIN, FOLLOWED, SPAN, Forced, forced_populations, growth_of
from gsa.model.graph import ZERO, Array, Node, symbol
from gsa.model.numeric import Values, evaluate_rows
from gsa.model.populations import Population

_EARLY = 0.618e-6  # of a period: it begins this much early, so that no event lies on its ends
_EMPTIED = 1e-6  # of its start, for a class that has drained away: ten times what the search leaves


def find_orbit(cycle: Cycle, values: Values, rows: int, solver: Solver, to_the_end: bool = False) -> Orbit:
    """With `to_the_end`, a population that drains is followed as any other is."""
    model, start = cycle.model, cycle.model.infection.start
    search = Search(model, {**values, "t": start}, rows, solver, to_the_end=to_the_end, moving=cycle.moving)
    still = search.run()
    status = np.zeros(rows, CODE)
    mark(status, np.broadcast_to(still.is_missing(model), rows), Status.NO_DISEASE_FREE)
    mark(status, np.broadcast_to(still.unsteady, rows), Status.NOT_STEADY)

    forced = forced_populations(cycle, tuple(still.unprotected), frozenset(still.state))
    system = forced.system
    initial = dict(zip(system.states, evaluate_rows(system.initial, values, rows), strict=True)) | still.state
    y = np.array([np.broadcast_to(initial[state], rows) for state in system.states], float).reshape(-1, rows)
    known = {**values, **{name: value for name, value in still.state.items() if name not in system.rate}}
    known |= {growth_of(name).name: rate for name, rate in still.growth.items()}
    known |= {forced.growth(each).name: np.zeros(rows) for each in forced.scalable}

    period = evaluate_rows([cycle.period], values, rows)[0]
    timed = System(events=cycle.relevant.events)
    at_start = {state.name: values[parameter.name] for parameter, state in cycle.held.items()}
    late = after_last_switch(timed, {**values, **at_start}, rows, start) if timed.events else start
    begin = start + period * (np.ceil((late - start) / period) + bool(timed.events) - _EARLY)
    known |= {BEGIN.name: begin, SPAN.name: period, FOLLOWED.name: np.ones(rows)}

    orbit = Orbit(system, known, y.copy(), status, still)
    if system.states:
        _follow(forced, orbit, y, finely(solver), to_the_end)
    return orbit


def _follow(forced: Forced, orbit: Orbit, initial: Array, solver: Solver, to_the_end: bool) -> None:
    """By rule 1 or, in proportions, rule 2. Where the result shows that another rule applies, once more by that."""
    rows = len(orbit.status)
    in_shares = {each: np.full(rows, each.is_proportional) for each in forced.scalable}
    before = {**orbit.values, "t": forced.cycle.model.infection.start} | orbit.named(initial)

    def shoot(wanted: Array) -> None:
        orbit.state[:, wanted] = initial[:, wanted]
        for population in in_shares:
            orbit.values[forced.growth(population).name][wanted] = 0
        if wanted.any():
            Shooting(forced, orbit, solver, in_shares).run(wanted)

    def hold(drains: Array) -> None:
        orbit.values[FOLLOWED.name][drains] = 0
        orbit.status[drains] |= R0_AT_START

    if not to_the_end:
        hold(_drains(forced, orbit, before, None))
    shoot(np.ones(rows, bool))

    mistaken = {each: _needs_other_rule(forced, orbit, each, before) for each in forced.scalable}
    in_shares = {each: in_shares[each] ^ mistaken[each] for each in in_shares}
    shoot(np.any([np.zeros(rows, bool), *mistaken.values()], axis=0))

    if not to_the_end:
        drains = _drains(forced, orbit, before, before | orbit.named(orbit.state)) & ~orbit.is_held
        hold(drains)
        shoot(drains)


def _needs_other_rule(forced: Forced, orbit: Orbit, population: Population, before: Values) -> Array:
    """A proportional one settles if it stops shrinking. Another may shrink in proportion once its births are 0."""
    system, rows = population.system, len(orbit.status)
    start = evaluate_rows(system.symbols, before, rows)
    if population.is_proportional and population in forced.birthless:
        has_stopped = np.abs(orbit.values[forced.growth(population).name] * orbit.values[SPAN.name]) < _EMPTIED
        return has_stopped & (growth_rate(system, population.counted, before, start) != 0)
    if population.is_proportional or population.may_die_out:
        return np.zeros(rows, bool)
    return orbit.is_empty(population) & is_proportional(system, before, start)


def _drains(forced: Forced, orbit: Orbit, before: Values, after: Values | None) -> Array:
    """Rule 3: whether the susceptibles of a population without births leave for good at the start, or all `after`."""
    rows = len(orbit.status)
    drains = np.zeros(rows, bool)

    def is_emptied(node: Node) -> Array:
        first, last = (evaluate_rows([node], values, rows)[0] for values in (before, after or before))
        return (first > 0) & (last <= _EMPTIED * first)

    for population in forced.birthless:
        flows = dict(zip(population.system.states, zip(*population.outflows_and_backflows, strict=True), strict=True))
        for state, is_unprotected in orbit.still.unprotected[population].items():
            outflow, backflow = flows[state]
            is_leaving = backflow is ZERO and evaluate_rows([outflow], before, rows)[0] > 0
            drains |= (is_unprotected != 0) & (is_leaving | is_emptied(symbol(state)))
    for source in forced.implied_sources:
        drains |= is_emptied(source)
    return drains
