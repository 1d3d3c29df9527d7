"""The absolute tolerance of each state in each sample.

With no stated `atol` it is a fixed share of the state's own size, so that no answer depends on the unit of amount.
A state's size is its initial value. For one that starts at 0 the size is guessed, the solution shows whether the
guess was too large, and if so the sample is solved again.
"""

from functools import lru_cache

import numpy as np

from gsa.engine.settings import Solver
from gsa.engine.solver import NOISE
from gsa.model.calculus import magnitude
from gsa.model.graph import Array, Node
from gsa.model.numeric import Values, evaluate_rows, take_rows

DEPTH = 1e-10  # rtol governs the error of a state down to this share of its size
LEAST_SHARE = 1e-18  # of the size, for atol: with less, rounding in the rates would set the step
SLACK = 1e3  # the most by which a guessed size may exceed the true one
RELAXATION = 1e7  # of atol, where following a state to the full depth is needless or impossible
RELAXED_SLACK = 1e5
NEGATIVE = 100 * NOISE  # in units of atol: no error takes a state this far below 0
_TYPICAL_TIME = 0.01  # of the horizon: with the initial rate, it gives a guess at the size
_CANCELLED = 1e-15  # of its terms: a rate below this is their rounding
_LEAST = 1e-290  # of atol, whose reciprocal must be finite


def share_of_size(solver: Solver) -> float:
    return max(DEPTH * solver.rtol, LEAST_SHARE)


def trough_depth(solver: Solver) -> float:
    """In units of atol, the size below which a state's error may be a hundred times what rtol allows."""
    return max(NOISE, 0.01 / solver.rtol)


def least_size(sizes: Array) -> Array:
    """The smallest of each sample's sizes, shape (states, samples), that is not 0; or 1 if they all are."""
    least = np.where(sizes > 0, sizes, np.inf).min(axis=0, initial=np.inf)
    return np.where(least < np.inf, least, 1.0)


@lru_cache(maxsize=64)
def _with_magnitudes(rates: tuple[Node, ...]) -> list[Node]:
    return [*rates, *magnitude(rates)]


class Tolerances:
    """`atol`, shape (states, samples), for states with the `sizes` given, which are 0 where unknown.

    A state that is `indirect` matters only through other states, whose error control then guards it too.
    """

    def __init__(
        self,
        rates: dict[Node, Node],
        values: Values,
        initial: Array,
        sizes: Array,
        span: Array,
        solver: Solver,
        indirect: Array,
    ) -> None:
        self.rates, self.values, self.span = rates, values, span
        self.share = share_of_size(solver)
        self.stated = solver.atol is not None
        self.atol = np.full(sizes.shape, solver.atol) if self.stated else np.maximum(self.share * sizes, _LEAST)
        self.unknown = np.flatnonzero([] if self.stated else (sizes == 0).any(axis=1))
        if not len(self.unknown):
            return

        self.guessed = sizes[self.unknown] == 0
        self.shares = self.share * np.where(indirect[self.unknown, None], RELAXATION, 1.0)
        self.slack = np.where(indirect[self.unknown, None], RELAXED_SLACK, SLACK)
        change, rounding = self._change_and_rounding(initial, np.arange(len(span)))
        guess = least_size(np.concatenate([sizes, _TYPICAL_TIME * np.where(self.guessed, change, 0.0)]))
        guessed_atol = np.maximum(self.shares * guess, rounding)
        self.atol[self.unknown] = np.where(self.guessed, guessed_atol, self.atol[self.unknown])

    def _change_and_rounding(self, y: Array, rows: Array) -> tuple[Array, Array]:
        """For the states of unknown size: the change over the horizon at the rates at `y`, and the least useful atol.

        Terms that cancel leave rounding noise, which no step is short enough to follow.
        """
        states, rates = list(self.rates), list(self.rates.values())
        wanted = _with_magnitudes(tuple(rates[i] for i in self.unknown))
        point = take_rows(self.values, rows) | {state.name: row for state, row in zip(states, y, strict=True)}
        amounts = np.abs(evaluate_rows(wanted, point, len(rows))) * self.span[rows]
        net, gross = np.split(np.where(np.isfinite(amounts), amounts, 0.0), 2)
        rounding = np.where(gross > net, LEAST_SHARE * gross, 0.0)
        return np.where(net > _CANCELLED * gross, net, 0.0), np.maximum(rounding, _LEAST)

    def correct(self, rows: Array, lowest: Array, highest: Array) -> Array:
        """Lower the guesses that the solutions of `rows` show to be too large. Returns the rows to solve again."""
        if not len(self.unknown):
            return rows[:0]
        block = np.ix_(self.unknown, rows)
        atol, due = self.atol[block], self.shares * np.maximum(highest[block], -lowest[block])
        loose = self.guessed[:, rows] & (due > 0) & (atol > self.slack * due)
        if not (some := loose.any(axis=0)).any():
            return rows[:0]

        rows, atol, due, loose = rows[some], atol[:, some], due[:, some], loose[:, some]
        due = np.maximum(due, self._change_and_rounding(highest[:, rows], rows)[1])
        loose &= atol > self.slack * due
        self.atol[np.ix_(self.unknown, rows)] = np.where(loose, due, atol)
        return rows[loose.any(axis=0)]

    def relax(self, rows: Array) -> Array:
        """Raise the tolerances of samples whose steps collapsed. Returns the rows to solve again."""
        if self.stated:
            return rows[:0]
        self.atol[:, rows] *= RELAXATION
        return rows
