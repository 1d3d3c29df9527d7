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

_DEPTH = 1e-10  # rtol governs the error of a state down to this share of its size
_LEAST_SHARE = 1e-18  # of the size, for atol: with less, rounding in the rates would set the step
_LEAST_ATOL = 1e-290  # its reciprocal must be finite
_SLACK = 1e3  # the most by which a guessed size may exceed the true one
_RELAXATION = 1e7  # of atol, where following a state to the full depth is needless or impossible
_RELAXED_SLACK = 1e5  # for a state whose atol is relaxed, and whose error the others' control guards
_TYPICAL_TIME = 0.01  # of the horizon: with the initial rate, it gives a guess at the size
_CANCELLED = 1e-15  # of its terms: a rate below this is their rounding
_TROUGH_ERROR = 100  # times the relative error that rtol allows: with more, a state is in a trough


def trough_depth(solver: Solver) -> float:
    """In units of atol, the size below which a state is in a trough."""
    return max(NOISE, (1 / _TROUGH_ERROR) / solver.rtol)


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
        self.rates = rates
        self.values = values
        self.span = span
        self.is_stated = solver.atol is not None
        if self.is_stated:
            self.atol = np.full(sizes.shape, solver.atol)
            self.unsized = np.empty(0, np.intp)
            return

        share = max(_DEPTH * solver.rtol, _LEAST_SHARE)
        self.atol = share * sizes
        np.maximum(self.atol, _LEAST_ATOL, out=self.atol)
        self.unsized = np.flatnonzero(~sizes.all(axis=1))  # the states whose size is unknown in some sample
        if not len(self.unsized):
            return

        # These have a row for each unsized state.
        self.is_guessed = sizes[self.unsized] == 0
        self.shares = share * np.where(indirect[self.unsized, None], _RELAXATION, 1.0)
        self.slack = np.where(indirect[self.unsized, None], _RELAXED_SLACK, _SLACK)
        self._guess(initial, sizes)

    def _guess(self, initial: Array, sizes: Array) -> None:
        """Guess low: the least of the known sizes, and of the early changes in the other states."""
        change, least_atol = self._change_and_least_atol(initial, slice(None))
        early_change = _TYPICAL_TIME * np.where(self.is_guessed, change, 0.0)
        size = least_size(np.concatenate([sizes, early_change]))
        guess = np.maximum(self.shares * size, least_atol)
        self.atol[self.unsized] = np.where(self.is_guessed, guess, self.atol[self.unsized])

    def _change_and_least_atol(self, y: Array, rows: Array | slice) -> tuple[Array, Array]:
        """For the unsized states: the change over the horizon at the rates at `y`, and the least useful atol.

        Terms that cancel leave rounding noise, which no step is short enough to follow.
        """
        rates = list(self.rates.values())
        net_and_gross = _with_magnitudes(tuple(rates[i] for i in self.unsized))
        states = {state.name: amounts for state, amounts in zip(self.rates, y, strict=True)}
        point = take_rows(self.values, rows) | states

        changes = np.abs(evaluate_rows(net_and_gross, point, y.shape[1])) * self.span[rows]
        changes[~np.isfinite(changes)] = 0.0
        net, gross = np.split(changes, 2)
        rounding = np.where(gross > net, _LEAST_SHARE * gross, 0.0)
        return np.where(net > _CANCELLED * gross, net, 0.0), np.maximum(rounding, _LEAST_ATOL)

    def correct(self, rows: Array, lowest: Array, highest: Array) -> Array:
        """Lower the guesses that the solutions of `rows` show to be too large. Returns the rows to solve again."""
        if not len(self.unsized):
            return rows[:0]

        atol = self.atol[self.unsized]
        wanted = self.shares * np.maximum(highest[self.unsized], -lowest[self.unsized])
        too_large = self.is_guessed & (wanted > 0) & (atol > self.slack * wanted)
        rows = rows[too_large.any(axis=0)[rows]]
        if not len(rows):
            return rows

        _, least_atol = self._change_and_least_atol(highest[:, rows], rows)
        atol = atol[:, rows]
        wanted = np.maximum(wanted[:, rows], least_atol)
        too_large = too_large[:, rows] & (atol > self.slack * wanted)
        self.atol[np.ix_(self.unsized, rows)] = np.where(too_large, wanted, atol)
        return rows[too_large.any(axis=0)]

    def relax(self, rows: Array) -> Array:
        """Raise the tolerances of samples whose steps collapsed. Returns the rows to solve again."""
        if self.is_stated:
            return rows[:0]
        self.atol[:, rows] *= _RELAXATION
        return rows
