"""R0 and the growth rate of a periodic model (Bacaër and Guernaoui 2006; Wang and Zhao 2008).

Near the periodic disease-free solution the infected obey x' = (F(t) - V(t)) x. R0 is the number by which F must be
divided for the largest Floquet multiplier to be 1.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np

from gsa.engine.compartments import in_batches
from gsa.engine.demography import Rule
from gsa.engine.equilibrium import finely
from gsa.engine.orbit import find_orbit
from gsa.engine.periodicity import mismatches
from gsa.engine.settings import Solver
from gsa.engine.shooting import Orbit
from gsa.engine.spectrum import OF_MATRICES, at_state, could_spread, without
from gsa.engine.status import CODE, FAILURE, R0_AT_START, R0_NO_HOSTS, R0_NO_SPREAD, Status, is_among, mark
from gsa.model.cycle import Cycle
from gsa.model.equations import System
from gsa.model.forced import BEGIN, SPAN, over_unit_time
from gsa.model.graph import ONE, ZERO, Array, substitute, symbol, total
from gsa.model.linearised import linear_forms
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import Values, take_rows
from gsa.model.perron import spectral_radius

_FACTOR, _LOG_SIZE = symbol("#factor"), symbol("#log size")  # of F; and of the infection, whose shares are the states
_NO_ONE = 1e-300  # keeps the shares defined after a campaign that cures everyone

_PHASES = (np.arange(16) + 0.382) / 16  # at which the signs of F and V are checked
_LONGEST_STRIDE = 30.0  # the factor by which one trial may differ from the last
_CLOSE = 1e-7  # of R0: the last correction, which leaves an error far below it
_LEAST, _MOST = 1e-12, 1e9  # an R0 below the first is 0, and above the second the infection never ends
_MOST_TRIALS = 80
_MOST_ENTRIES = 1_000_000  # of the states that are solved at once


class Floquet:
    """A small infection in rows of parameter values."""

    @np.errstate(all="ignore")
    def __init__(self, cycle: Cycle, values: Values, rows: int, solver: Solver, to_the_end: bool = False) -> None:
        self.cycle = cycle
        self.rows = rows
        self.solver = finely(solver)
        self.is_periodic = ~np.any([fault for _, fault in mismatches(cycle, values, rows)], axis=0)
        self.count = int(self.is_periodic.sum())
        if self.count:
            self.orbit = find_orbit(cycle, take_rows(values, self.is_periodic), self.count, solver, to_the_end)
            self.course, self.typical, self.status = self._along_orbit(self.orbit)

    def _along_orbit(self, orbit: Orbit) -> tuple[dict[str, Array], Array, Array]:
        """The moving states at some phases; the mean of the R0 that each phase would have if it lasted; the status."""
        from gsa.engine.integrator import integrator

        status, states = orbit.status.copy(), orbit.system.states
        course: dict[str, Array] = {}
        if states:
            solve = integrator(over_unit_time(orbit.system)).solve
            solution = solve(orbit.values, orbit.state, 0.0, 1.0, self.solver, _PHASES[None], states)
            mark(status, solution.status & FAILURE != 0, solution.status & FAILURE)
            for i, (state, series) in enumerate(zip(states, solution.series, strict=True)):
                course[state] = np.where(np.abs(series) < solution.noise(i, False)[:, None], 0.0, series)

        radii = np.empty((len(_PHASES), self.count))
        for k, phase in enumerate(_PHASES):
            point = orbit.values | {state: series[:, k] for state, series in course.items()}
            point |= {name.name: point[state.name] for name, state in self.cycle.held.items() if state.name in point}
            point["t"] = orbit.values[BEGIN.name] + phase * orbit.values[SPAN.name]
            radii[k], faults = at_state(self.cycle.model, point, self.count)
            mark(status, (faults != 0) & ~is_among(faults, (Status.NEGATIVE_INVERSE, Status.NOT_FINITE)), faults)
        status[np.broadcast_to(orbit.still.applies(Rule.START), self.count)] |= R0_AT_START
        self._is_undefined = np.isnan(radii).all(axis=0)
        typical = np.where(np.isfinite(radii) & (radii > 0), radii, 0.0).mean(axis=0)
        return course, np.where((typical > _LEAST) & (typical < _MOST), typical, 1.0), status

    @np.errstate(all="ignore")
    def growth_rate(self) -> tuple[Array, Array]:
        """The largest Floquet exponent."""
        if not self.count:
            return self._in_all_rows(np.empty(0), np.empty(0, CODE))
        status = np.where(is_among(self.status, OF_MATRICES), 0, self.status).astype(CODE)
        rows, rate = np.flatnonzero(status & FAILURE == 0), np.full(self.count, np.nan)
        rate[rows] = self._log_multiplier(rows, np.ones(len(rows)), status) / self.orbit.values[SPAN.name][rows]
        mark(status, ~np.isfinite(rate), Status.NOT_FINITE)
        return self._in_all_rows(rate, status)

    @np.errstate(all="ignore")
    def r0(self) -> tuple[Array, Array]:
        if not self.count:
            return self._in_all_rows(np.empty(0), np.empty(0, CODE))
        status = self.status.copy()
        r0 = self._root(status)
        if (zero := r0 == 0).any():
            values = take_rows(self.orbit.values, zero)
            times = (values[BEGIN.name] + phase * values[SPAN.name] for phase in _PHASES)
            spreads = [could_spread(self.cycle.model, values | {"t": t}, int(zero.sum())) for t in times]
            status[zero] |= np.where(np.any(spreads, axis=0), R0_NO_HOSTS, R0_NO_SPREAD).astype(CODE)
        return self._in_all_rows(r0, status)

    def _in_all_rows(self, value: Array, status: Array) -> tuple[Array, Array]:
        values, statuses = np.full(self.rows, np.nan), np.full(self.rows, Status.NOT_PERIODIC, CODE)
        values[self.is_periodic] = np.where(status & FAILURE, np.nan, value)
        statuses[self.is_periodic] = status
        return values, statuses

    def _root(self, status: Array) -> Array:
        """The secant method on the factor of F, with which the multiplier rises, kept within the bounds found."""
        r0 = np.full(self.count, np.nan)
        rows = np.flatnonzero(status & FAILURE == 0)
        u = 1 / self.typical[rows]
        low, high = np.zeros(len(rows)), np.full(len(rows), np.inf)
        last_u = last_h = np.full(len(rows), np.nan)

        for trial in range(_MOST_TRIALS):
            if not len(rows):
                break
            h = self._log_multiplier(rows, u, status)
            low, high = np.where(h < 0, u, low), np.where(h < 0, high, u)
            secant = u - h * (u - last_u) / (h - last_h) if trial else u * np.where(h < 0, 1.05, 0.95)
            is_inside = (secant >= low) & (secant <= high) & (secant > 0)
            middle = np.where(low > 0, np.sqrt(low * high), 0.0)
            following = np.clip(np.where(is_inside, secant, middle), u / _LONGEST_STRIDE, u * _LONGEST_STRIDE)

            is_found = np.abs(following - u) <= _CLOSE * u
            r0[rows[is_found]] = 1 / following[is_found]
            r0[rows[low > 1 / _LEAST]] = 0.0
            failures = np.where(high < 1 / _MOST, Status.NEGATIVE_INVERSE, np.where(np.isnan(h), Status.NOT_FINITE, 0))
            status[rows] |= np.where(status[rows] & FAILURE, 0, failures).astype(CODE)

            going = np.isnan(r0[rows]) & (status[rows] & FAILURE == 0)
            rows, u, last_u, last_h, low, high = (each[going] for each in (rows, following, u, h, low, high))
        status[rows] |= np.asarray(Status.NOT_FINITE, CODE)
        return r0

    def _log_multiplier(self, rows: Array, factor: Array, status: Array) -> Array:
        """Of the largest one, with F multiplied by `factor`. The solver's failures are added to `status`."""
        found = np.empty(len(rows))
        for model, applies in self._models:
            chosen = applies[rows]
            found[chosen] = self._solved(model, rows[chosen], factor[chosen], status)
        return found

    @cached_property
    def _models(self) -> list[tuple[NextGeneration, Array]]:
        """Each with its samples. Where rates are divided by a population that has died out, it is left out."""
        model, orbit = self.cycle.model, self.orbit
        populations = [each for each in (*orbit.still.rules, *orbit.still.unprotected) if each.infected]
        extinct = np.array([orbit.is_empty(each) & self._is_undefined for each in populations]).reshape(-1, self.count)
        if not extinct.any():
            return [(model, np.ones(self.count, bool))]
        found = []
        for pattern in np.unique(extinct, axis=1).T:
            gone = frozenset(state for each in compress(populations, pattern) for state in each.infected)
            has_others = gone and not gone.issuperset(model.infection.infected)
            found.append((without(model, gone) if has_others else model, (extinct == pattern[:, None]).all(axis=0)))
        return found

    def _solved(self, model: NextGeneration, rows: Array, factor: Array, status: Array) -> Array:
        from gsa.engine.integrator import integrator

        system = _small_infection(self.cycle, model, self.orbit.system)
        n, found = len(model.infection.infected), np.empty(len(rows))
        for part in in_batches(len(rows), n * len(system.states), _MOST_ENTRIES):
            each = np.repeat(rows[part], n)  # a sample is solved once from each infected state
            values = take_rows(self.orbit.values, each) | {_FACTOR.name: np.repeat(factor[part], n)}
            initial = np.vstack([self.orbit.state[:, each], np.tile(np.eye(n), len(each) // n), np.zeros(len(each))])
            sizes = np.vstack([np.abs(self.orbit.state[:, each]), np.ones((n + 1, len(each)))])
            solution = integrator(system, exact_path=False).solve(values, initial, 0.0, 1.0, self.solver, sizes=sizes)

            logs = solution.final[-1].reshape(-1, 1, n)
            largest = logs.max(axis=2, keepdims=True)
            shares = solution.final[-1 - n : -1].reshape(n, -1, n).transpose(1, 0, 2)
            found[part] = np.log(spectral_radius(shares * np.exp(logs - largest))) + largest[:, 0, 0]
            status[rows[part]] |= (solution.status & FAILURE).reshape(-1, n).max(axis=1)
        return found


@lru_cache(maxsize=64)
def _small_infection(cycle: Cycle, model: NextGeneration, moving: System) -> System:
    """The moving states, the shares of the infected states, and the logarithm of their sum, which cannot overflow."""
    infected, x = model.infection.infected, model.infected_symbols
    rates = [
        _FACTOR * model.forms.get(i, ZERO) - total(entry * x[j] for j, entry in row.items())
        for i, row in enumerate(model.v)
    ]
    rates = substitute(rates, cycle.held)
    growth = total(rates) / (total(x) + _NO_ONE)
    shares = [rate - growth * share for rate, share in zip(rates, x, strict=True)]

    # An event's changes to the infected are made together with those to the others, from the values before it.
    events = []
    for event in cycle.relevant.events:
        changes = [change for other in moving.events if other.name == event.name for change in other.changes]
        own = {target: value for target, value in event.changes if target in infected}
        gone = {symbol(state): ZERO for state in cycle.model.infection.infected if state not in infected}
        changes += zip(own, linear_forms(substitute(list(own.values()), gone), x, model.without_infection), strict=True)
        if changes:
            events.append(replace(event, changes=tuple(changes)))
    events += [event for event in moving.events if all(event.name != other.name for other in events)]

    states = (*moving.states, *infected, _LOG_SIZE.name)
    return over_unit_time(System(states, (*moving.rates, *shares, growth), (ONE,) * len(states), tuple(events)))
