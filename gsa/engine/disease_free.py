"""The disease-free state, for rows of parameter values.

The uninfected system is followed one population at a time, from its start with the infected put back.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from gsa.engine import demography
from gsa.engine.compartments import are_alike, steady_state
from gsa.engine.demography import EMPTIED, GROWTH, SAME_GROWTH, Rule, settling_system
from gsa.engine.equilibrium import settle
from gsa.engine.settings import Solver
from gsa.model.calculus import magnitude
from gsa.model.equations import System
from gsa.model.graph import ZERO, Array, Node, apply, names_in, substitute, total
from gsa.model.linear import linear_form, linear_solution
from gsa.model.next_generation import NextGeneration
from gsa.model.numeric import Values, evaluate, evaluate_rows, take_rows
from gsa.model.other_infections import other_infections
from gsa.model.populations import Census, Population, census, risk

_STEADY = 1e-6  # stated values are often rounded, so a rate need only be this small beside its own terms


@dataclass
class DiseaseFree:
    """Each value is a number, or an array over the samples."""

    state: dict[str, Any]  # NaN where it was not found
    rules: dict[Population, Any] = field(default_factory=dict)
    unsteady: Any = np.False_  # whether a stated value should be steady, and is not
    growth: dict[str, Any] = field(default_factory=dict)  # the relative rate of each state's population
    # The populations that were left at their start since they move, each with its `Population.unprotected`.
    unprotected: dict[Population, dict[str, Any]] = field(default_factory=dict)

    def is_missing(self, model: NextGeneration) -> Any:
        missing = np.False_
        for state in model.needed.states:
            missing = missing | np.isnan(self.state[state])
        return missing

    def applies(self, rule: Rule) -> Any:
        """Whether the rule applies to any population."""
        anywhere = np.False_
        for applied in self.rules.values():
            anywhere = anywhere | (applied == rule)
        return anywhere

    def is_steady(self) -> Any:
        return ~(self.applies(Rule.PROPORTIONS) | self.applies(Rule.START) | self.applies(Rule.STATED))

    def is_empty(self, population: Population) -> Any:
        """Whether its classes that R0 depends on are all 0."""
        classes = [self.state[state] for state in population.classes if state in population.census.needed]
        return ~np.any(np.broadcast_arrays(*classes), axis=0) if classes else np.False_


@dataclass
class Search:
    """The search for the disease-free state. The fields after `solver` serve to explain a result."""

    model: NextGeneration
    values: Values
    rows: int
    solver: Solver
    not_people: Collection[str] = ()  # infected states that are not put back
    to_the_end: bool = False  # of a population that drains
    keep_other_infections: bool = False
    moving: frozenset[str] = frozenset()  # in a periodic model, the states that seasons or events move

    def run(self) -> DiseaseFree:
        stated = dict(self.model.infection.disease_free)
        keeps_others = self.keep_other_infections or self.model.infection.has_residents
        others = () if keeps_others else sum(other_infections(self.model), ())
        with np.errstate(all="ignore"):
            if not stated:
                return _Pass(self, census(self.model, others)).result()
            values = dict(zip(stated, evaluate(list(stated.values()), self.values), strict=True))
            # A steady state about the stated values is taken as it is, even if another infection is present in it.
            held = _Pass(self, census(self.model, ()), held=values).result()
            failed = held.unsteady | held.is_missing(self.model)
            for population in held.rules:  # with R = 0 stated, S may settle to 0 where rule 2 or 3 should apply
                if not stated.keys().isdisjoint(population.classes):
                    failed = failed | held.is_empty(population)
            if not failed.any():
                return held
            imposed = _Pass(self, census(self.model, others), imposed=values).result()
        state = {name: np.where(failed, imposed.state[name], held.state[name]) for name in self.model.needed.states}
        rules = {population: np.where(failed, 0, rule) for population, rule in held.rules.items()}
        rules |= {
            population: np.where(failed, rule, rules.get(population, 0)) for population, rule in imposed.rules.items()
        }
        return DiseaseFree(state, rules, failed & imposed.unsteady, imposed.growth, imposed.unprotected)


@dataclass
class _Pass:
    """The rest of a population settles about its `held` states. `imposed` ones replace what the rules give."""

    search: Search
    census: Census
    held: Values = field(default_factory=dict)
    imposed: Values = field(default_factory=dict)

    def result(self) -> DiseaseFree:
        found = DiseaseFree({**dict.fromkeys(self.census.hosts.absent, 0.0), **self.held, **self.imposed})
        growth, moving = found.growth, set(self.search.moving)
        for population in self.census.populations:
            members = population.system.rate
            if moving and not moving.isdisjoint([*members, *names_in(population.system.rates)]):
                moving.update(members)
                self._leave_at_start(population, found)
                continue
            known = {name: value for name, value in found.state.items() if name not in members or name in self.held}
            values = {**self.search.values, **known, GROWTH.name: _driven_growth(population, growth)}

            state, drains, rate = self._follow(population, values)
            if population.implied_sources and not self.held and not self.search.to_the_end:
                emptied = self._empties_its_source(population, values, state)
                state = {name: np.where(emptied, self.start[name], value) for name, value in state.items()}
                drains = drains | emptied

            found.state |= self._with_imposed(population, state)
            found.rules[population] = _rule(drains, rate, is_imposed=not self.imposed.keys().isdisjoint(members))
            growth |= dict.fromkeys(members, rate)

        for size, classes in self.census.sums.items():
            if size in self.search.model.needed.rate and size not in found.state:
                found.state[size] = self.start[size] + sum(found.state[c] - self.start[c] for c in classes)
        found.unsteady = self._is_unsteady(found, moving)
        return found

    def _leave_at_start(self, population: Population, found: DiseaseFree) -> None:
        start = {name: self.start[name] for name in population.system.states}
        found.state |= replace(self, imposed={**self.held, **self.imposed})._with_imposed(population, start)
        values = {**self.search.values, **(self.risks if population.rivals else {})}
        flags = evaluate(list(population.unprotected.values()), values)
        found.unprotected[population] = dict(zip(population.unprotected, flags, strict=True))

    @cached_property
    def start(self) -> dict[str, Array]:
        """The initial state, with each infected state put back into the nearest classes that lead to it."""
        hosts, system = self.census.hosts, self.search.model.system
        initial = evaluate_rows(system.initial, self.search.values, self.search.rows)
        before = dict(zip(system.states, initial, strict=True))
        start = dict(before)
        for state in hosts.absent:
            moves = {origin: stages[state] for origin, stages in hosts.stages.items() if state in stages}
            is_stated = not self.held.keys().isdisjoint(moves)  # a stated class has its infected in it already
            if moves and not is_stated and state not in self.search.not_people and before[state].any():
                shares, origins = _shares(moves, before), list(moves)
                for i in np.flatnonzero(shares.any(axis=1)):
                    start[origins[i]] = start[origins[i]] + shares[i] * before[state]
        for count in hosts.ever_infected:
            start[count] = np.maximum(before[count] - sum(before[state] for state in hosts.absent), 0.0)
        return start

    @cached_property
    def risks(self) -> dict[str, Array]:
        """For each class that has or is a rival, the sum of F when everyone in its population is in that class."""
        model, rows = self.search.model, self.search.rows
        cases = [(state, population) for population in self.census.populations for state in population.compared]
        everyone: dict[str, Any] = dict.fromkeys(model.system.states, 1.0)
        for i, (state, population) in enumerate(cases):
            for other in population.classes:
                if other != state:
                    if np.ndim(everyone[other]) == 0:
                        everyone[other] = np.ones((len(cases), 1))
                    everyone[other][i] = 0
        sums = evaluate([total(model.transmission)], {**self.search.values, **everyone})[0]
        sums = np.broadcast_to(sums, (len(cases), rows))
        return {risk(state).name: row for (state, _), row in zip(cases, sums, strict=True)}

    def _follow(self, population: Population, values: Values) -> tuple[dict[str, Any], Any, Any]:
        """The population's state, whether it drains, and the rate at which it grows."""
        search, system = self.search, settling_system(population, tuple(self.held))
        by_rules = bool(population.classes) and self.held.keys().isdisjoint(population.system.states)
        is_still = self._is_still(population, values) if by_rules else np.False_
        if is_still.all():
            return {name: self.start[name] for name in population.system.states}, False, 0.0

        must_survive = by_rules and not population.vanishes_without_inflow
        state, rest = _by_formula(system, values, search.rows, must_survive)
        if not rest.any():
            return state, False, values[GROWTH.name]

        names = population.system.states if by_rules else system.states
        y = np.array([np.broadcast_to(state.get(name, np.nan), search.rows) for name in names], float)
        drains = np.zeros(search.rows, bool)
        growth = np.full(search.rows, values[GROWTH.name], float)

        if by_rules and population.rivals:
            values = {**values, **self.risks}
        start = np.array([self.start[name][rest] for name in names])
        values = take_rows({name: values[name] for name in (*population.names, GROWTH.name) if name in values}, rest)
        if are_alike([*start, *values.values()]):  # as when only the parameters of the disease are sampled
            start, values = start[:, :1], take_rows(values, slice(1))

        if by_rules:
            fate = demography.follow(population, values, start, search.solver, search.to_the_end)
            y[:, rest], drains[rest], growth[rest] = fate
        else:
            y[:, rest] = settle(system, values, start, search.solver).state
        if is_still.any():  # to the same bits as in a batch where all are
            y[:, is_still] = [self.start[name][is_still] for name in names]
        return dict(zip(names, y, strict=True)), drains, growth

    def _is_still(self, population: Population, values: Values) -> Any:
        """Whether no one moves at the start, as when all are susceptible and only the immune could."""
        flows = _flows_if_closed(population.system)
        if flows is None or (population.drivers and any(flow is not ZERO for flow in flows)):
            return np.False_
        start = {name: self.start[name] for name in population.system.states}
        return ~evaluate_rows(flows, {**values, **start}, self.search.rows).any(axis=0)

    def _empties_its_source(self, population: Population, values: Values, end: Values) -> Any:
        """Rule 3, for susceptibles who have no equation."""
        sources, rows = population.implied_sources, self.search.rows
        before = evaluate_rows(sources, {**values, **self.start}, rows)
        after = evaluate_rows(sources, {**self.start, **values, **end}, rows)
        return ((before > 0) & (after <= EMPTIED * before)).any(axis=0)

    def _with_imposed(self, population: Population, state: dict[str, Any]) -> dict[str, Any]:
        """The classes that are not stated share what is left of the population."""
        stated = {name: value for name, value in self.imposed.items() if name in population.system.rate}
        if not stated:
            return state
        sizes = {name: np.nan_to_num(state.get(name, 0.0)) for name in population.counted}
        left = np.maximum(sum(sizes.values()) - sum(stated.get(name, 0.0) for name in sizes), 0.0)
        others = sum(size for name, size in sizes.items() if name not in stated)
        factor = np.where(others > 0, np.divide(left, others), 1.0)
        return state | {name: state[name] * factor for name in sizes if name in state} | stated

    def _is_unsteady(self, found: DiseaseFree, moving: set[str]) -> Any:
        unsteady, rate = np.False_, self.search.model.uninfected.rate
        for name in {*self.held, *self.imposed} - moving:
            margin = evaluate([steadiness(rate[name])], {**self.search.values, **found.state})[0]
            members = {name, *self.census.sums.get(name, ())}
            rules = [
                rule for population, rule in found.rules.items() if not members.isdisjoint(population.system.states)
            ]
            unsteady = unsteady | (np.less(margin, 0) & (rules[0] == Rule.SETTLED if rules else True))
        return unsteady


@lru_cache(maxsize=1024)
def _flows_if_closed(system: System) -> list[Node] | None:
    """The sizes of the terms of each rate, if the system is linear and has no inflow."""
    form = linear_form(system)
    return magnitude(system.rates) if form and all(source is ZERO for source in form.sources) else None


@lru_cache(maxsize=1024)
def steadiness(rate: Node) -> Node:
    """A margin that is negative where the rate is not 0."""
    return magnitude([rate])[0] * _STEADY - apply("abs", rate)


def _rule(drains: Any, growth: Any, is_imposed: bool) -> Any:
    if drains is False and not np.count_nonzero(growth):  # the common case, which is worth keeping quick
        return Rule.SETTLED
    moving = Rule.STATED if is_imposed else np.where(drains, Rule.START, Rule.PROPORTIONS)
    return np.where(drains | (growth != 0), moving, Rule.SETTLED)


def _shares(moves: dict[str, int], sizes: Values) -> Array:
    """In proportion to size, among the classes that are the fewest `moves` away. Empty classes come last."""
    weights = np.array([sizes[origin] for origin in moves])
    weights = np.where(weights.any(axis=0), weights, 1.0)
    distance = np.where(weights != 0, np.array([*moves.values()])[:, None], np.inf)
    weights = np.where(distance == distance.min(axis=0), weights, 0.0)
    return weights / weights.sum(axis=0)


def _driven_growth(population: Population, growth: Values) -> Any:
    """The rate at which a population must grow to keep in proportion to those that drive it."""
    rates = [growth[state] for state in population.drivers]
    if not rates:
        return 0.0
    alike = [np.isclose(rate, rates[0], rtol=SAME_GROWTH, atol=0) for rate in rates]
    return np.where(np.all(np.broadcast_arrays(*alike), axis=0), rates[0], 0.0)


def _by_formula(system: System, values: Values, rows: int, must_survive: bool) -> tuple[dict[str, Any], Array]:
    """The steady state of a linear system, and the rows in which that formula does not hold."""
    solution = linear_solution(system)
    if solution is not None:
        results = evaluate(_linear_roots(system), values)
        states, margins = results[: len(system.states)], results[len(system.states) :]
        rest = np.zeros(rows, bool)
        for i, margin in enumerate(margins):
            if not is_positive(margin):
                rest |= np.less_equal(margin, 0) if i < len(solution.pivots) else np.less(margin, 0)
    elif (solved := steady_state(system, values, rows)) is not None:
        states, rest = solved
    else:
        return {}, np.ones(rows, bool)
    if must_survive and states and not any(map(is_positive, states)):
        rest |= ~np.any(np.broadcast_arrays(*states), axis=0)
    return dict(zip(system.states, states, strict=True)), rest


def is_positive(margin: Any) -> bool:
    return np.minimum.reduce(margin, None) > 0


@lru_cache(maxsize=1024)
def _linear_roots(system: System) -> list[Node]:
    solution = linear_solution(system)
    assert solution
    known: dict[Node, Node] = {}
    for state, node in solution.states.items():
        known[state] = substitute([node], known)[0]
    return substitute([*system.symbols, *solution.pivots, *solution.couplings], known)
