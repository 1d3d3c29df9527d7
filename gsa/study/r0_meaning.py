"""What R0 means in a set of runs: where it is taken, why it is 0, and whether R0 < 1 is enough."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gsa.engine.demography import Rule
from gsa.engine.disease_free import Search
from gsa.engine.persistence import persists
from gsa.engine.r0 import next_generation
from gsa.engine.settings import Solver
from gsa.engine.spectrum import at_disease_free, could_spread
from gsa.engine.status import R0_AT_START, R0_NO_HOSTS, R0_NO_SPREAD
from gsa.errors import listed
from gsa.model.equations import Equations
from gsa.model.graph import Array, names_in, walk
from gsa.model.numeric import Values, evaluate, take_rows
from gsa.model.other_infections import other_infections
from gsa.model.populations import Population, census

CAVEATS = AT_START, ZERO, LEFT_OUT = "R0 is taken at the start", "R0 is 0", "[r0] leaves out"
RULES = {
    Rule.SETTLED: "the state that the uninfected system settles to, with the initially infected put back (rule 1)",
    Rule.PROPORTIONS: "the proportions that a growing or shrinking population settles to, "
    "at its starting size (rule 2)",
    Rule.START: "taken at the start, since there are no births and the uninfected drain one way (rule 3)",
    Rule.STATED: "the rest of a population that grows, shrinks or drains, and so need not be steady",
}

Where = Callable[[Array], str]  # the runs that a mask selects, in words such as "at the baseline"

_SAME = 1e-6  # two values of R0 that are this close would print alike
_MOST_WORK = 2e7  # the runs that are followed to see if infection persists, times the cube of the number of states
_MOST_OPERATIONS = 20_000  # in a model that is followed at all, since one run of a larger one takes seconds


class Meaning:
    def __init__(self, model: Equations, values: Values, rows: int, solver: Solver) -> None:
        assert model.infection
        self.matrices = next_generation(model.system, model.infection)
        self.values, self.rows = values, rows
        self.search = Search(self.matrices, values, rows, solver)
        self.found = self.search.run()
        self.r0, self.status = at_disease_free(self.matrices, values, rows, self.found)
        self.stated = dict(model.infection.disease_free).keys()

    def state(self, row: int) -> dict[str, float]:
        """The disease-free values of the states that R0 depends on."""
        return {name: float(self._in(row, self.found.state[name])) for name in self.matrices.needed.states}

    def _in(self, row: int, value: Any) -> Any:
        return np.broadcast_to(np.asarray(value), self.rows)[row]

    def rules(self, row: int) -> list[str]:
        """A clause for each rule that applies, with the states that it applies to."""
        groups: dict[str, list[str]] = {"stated in r0.disease_free": list(self.stated)}
        for population, rule in self.found.rules.items():
            states = [name for name in population.system.states if name in population.census.needed]
            if (applied := self._in(row, rule)) and not self.stated >= set(states):
                groups.setdefault(self._rule(population, row, Rule(applied)), []).extend(set(states) - self.stated)
        order = self.matrices.system.states
        clauses = [f"{listed(sorted(states, key=order.index))}: {words}" for words, states in groups.items() if states]
        return clauses or ["no one is infected, and R0 depends on no other state (rule 1)"]

    def _rule(self, population: Population, row: int, rule: Rule) -> str:
        if rule == Rule.SETTLED and self._dies_out(population, row):
            return "0, since the population dies out (rule 2)"
        return RULES[rule]

    def _dies_out(self, population: Population, row: int) -> bool:
        if not self._in(row, self.found.is_empty(population)):
            return False
        states = population.census.flows.system.states
        state = {name: np.nan_to_num(self._in(row, self.found.state.get(name, 0.0))) for name in states}
        births = evaluate([population.births], {**take_rows(self.values, row), **state})[0]
        return not births > 0 and not any(state[name] for name in population.classes)

    def caveats(self, where: Where) -> Iterator[str]:
        yield from self._other_infections()
        if (rows := self.status & R0_AT_START != 0).any():
            yield self._taken_at_start(rows, where)
        if (rows := self.status & (R0_NO_HOSTS | R0_NO_SPREAD) != 0).any():
            yield f"{ZERO} {where(rows)}: {self.why_zero(int(rows.argmax()))}"

    def otherwise(self, row: int, **changes: Any) -> tuple[float, dict[str, float]]:
        """R0 and the disease-free state of one row, with these changes to the `Search`."""
        values = take_rows(self.values, slice(row, row + 1))
        found = replace(self.search, values=values, rows=1, **changes).run()
        r0, _ = at_disease_free(self.matrices, values, 1, found)
        return float(r0[0]), {name: float(np.ravel(found.state[name])[0]) for name in self.matrices.needed.states}

    def _other_infections(self) -> Iterator[str]:
        for states in other_infections(self.matrices):
            if self.stated >= set(states):
                continue
            state = self.state(0)
            invasion, _ = self.otherwise(0, keep_other_infections=True)
            effect = "R0 is taken with it absent."
            if any(state.get(name) for name in states):
                effect = "It is present at the disease-free state, so the R0 that is given is an invasion number."
            elif abs(invasion - self.r0[0]) > _SAME * self.r0[0]:
                effect += f" Where it has settled, the invasion number is {invasion:.5g}."
            yield (
                f"{LEFT_OUT} {listed(states)}, which spreads as a second infection does. {effect} To count it in "
                "R0, give each infection a table, such as [r0.first] and [r0.second]. "
                "To choose its level, state it in r0.disease_free."
            )

    def _taken_at_start(self, rows: Array, where: Where) -> str:
        row = int(rows.argmax())
        drained = [population for population, rule in self.found.rules.items() if self._in(row, rule) == Rule.START]
        classes = [
            state
            for population in drained
            for state in population.unprotected
            if self._in(row, self.found.state[state])
        ]
        end, _ = self.otherwise(row, to_the_end=True)
        which = "In one such run R0" if row else "R0"
        later = f"would be {end:.5g} at the end" if np.isfinite(end) else "has no end value, as the flow never settles"
        return (
            f"{AT_START}, since there are no births and people drain one way out of "
            f"{listed(classes) or 'the susceptibles'}. This is so {where(rows)}. {which} "
            f"is {self.r0[row]:.5g} at the start, and {later}. To take it elsewhere, give r0.disease_free."
        )

    def why_zero(self, row: int) -> str:
        if self.status[row] & R0_NO_SPREAD:
            return self._why_no_spread(row)
        state = self.state(row)
        if extinct := [population for population in self.found.rules if self._dies_out(population, row)]:
            names = listed(name for population in extinct for name in population.classes if name in state)
            return f"the population of {names} dies out, or starts with no one. Check its births, deaths and start."
        susceptible = census(self.matrices, ()).hosts.susceptible
        in_f = names_in(self.matrices.transmission)
        empty = [name for name in in_f if state.get(name) == 0]
        empty = [name for name in empty if name in susceptible] or empty
        which = f", where {listed(empty)} is 0" if empty else ""
        return (
            f"no one is left to infect at the disease-free state{which}. "
            "If that is not meant, check the births and the vaccination, or give r0.disease_free."
        )

    def _why_no_spread(self, row: int) -> str:
        """Names the parameters of which any one, if it had another value, would let the infection spread."""
        if not self.matrices.transmission:
            return "no new-infection term grows in proportion to a small infection. Check r0.new_infections."
        point = {name: float(self._in(row, value)) for name, value in self.values.items()}
        names = [name for name in names_in(self.matrices.entries) if name in point]
        trials = {name: np.full(2 * len(names), value) for name, value in point.items()}
        for i, name in enumerate(names):
            trials[name][2 * i : 2 * i + 2] = point[name] / 2 or 0.5, 2 * point[name]
        spreads = could_spread(self.matrices, trials, 2 * len(names)) if names else np.zeros(0, bool)
        causes = [f"{name} = {point[name]:.4g}" for i, name in enumerate(names) if spreads[2 * i : 2 * i + 2].any()]
        causes = causes or [f"{name} = 0" for name in names if not point[name]]
        if not causes:
            return "new infections never lead back to more of them. Check r0.new_infections and the parameters."
        return f"the infection is not passed on with {listed(causes, 4)}."

    def persistence(self, where: Where) -> Iterator[str]:
        """In a backward bifurcation, a stable endemic state exists beside the stable disease-free one."""
        infection = self.matrices.infection
        system, infected = self.matrices.system, infection.infected
        tried = np.flatnonzero((self.r0 < 1) & self.found.is_steady())[
            : max(1, int(_MOST_WORK / len(system.states) ** 3))
        ]
        rows = np.zeros(self.rows, bool)
        if len(tried) and len(walk(system.rates)) <= _MOST_OPERATIONS:
            rows[tried] = persists(system, infected, take_rows(self.values, tried), len(tried), self.search.solver)
        if rows.any():
            cause = " or with the help of another infection" if infection.absent else ""
            yield (
                f"R0 < 1 does not ensure elimination here: {where(rows)}, R0 is below 1 and yet {listed(infected)} "
                f"stays above 0 from the model's start, as in a backward bifurcation{cause}. "
                f'Judge control by "equilibrium({infected[-1]})" as well, or by "elimination(p, low, high)". '
                'The output "bistable" tells in how many runs this can happen.'
            )
