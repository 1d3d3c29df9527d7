"""Newton's method for many small systems, side by side in the solver's lanes. LAPACK would take most of the time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gsa.engine.emit import Routine
from gsa.engine.schedule import P, Place, X
from gsa.engine.solver.lanes import LANES, bits, call, compiled, entry_point, everywhere, rows_at, where
from gsa.model.graph import Array, Node, names_in, symbol

_CONVERGED = 1e-6  # a step of Newton's method: the error that it leaves is near its square
_MOST_ITERATIONS = 8
_ALIGNMENT = 64  # bytes
_ROW = 8 * LANES  # bytes


class Corrector:
    """For n - 1 equations in n `variables`. `entries` has their slopes, and in column n their residuals."""

    def __init__(self, entries: dict[tuple[int, int], Node], variables: Sequence[Node]) -> None:
        own = {variable.name for variable in variables}
        self.constants = [name for name in names_in(entries.values()) if name not in own]
        inputs = {variable: Place(X, row) for row, variable in enumerate(variables)}
        inputs |= {symbol(name): Place(P, row) for row, name in enumerate(self.constants)}
        self._routine = Routine(list(entries.values()), inputs)
        self._places = np.array([i * (len(variables) + 2) + j for i, j in entries], np.intp)

    def __call__(
        self, constants: Array, rows: Array, guess: Array, normal: Array, weight: Array
    ) -> tuple[Array, Array]:
        """The solution in the plane through each guess, or NaN; and the tangent, whose product with `normal` is 1."""
        n, scratch = guess.shape[1], self._routine.scratch_rows
        memory = np.zeros((scratch + len(self.constants) + len(self._places) + n * (n + 6) + 1) * LANES)
        address = memory.ctypes.data + -memory.ctypes.data % _ALIGNMENT + scratch * _ROW
        z, tangent = np.array(guess, order="C"), np.empty(guess.shape)
        given = (np.ascontiguousarray(each) for each in (constants, rows, normal, weight))
        _correct(self._routine.address, address, self._places, *given, z, tangent)
        return z, tangent


@compiled
def _eliminate(table: Any, n: int) -> None:
    """Gauss's method with partial pivoting. The two last of the n + 2 columns become the solutions."""
    width = n + 2
    for k in range(n):
        pivot = table + k * width
        for i in range(k + 1, n):
            row = table + i * width
            is_larger = abs(row[k]) > abs(pivot[k])
            if bits(is_larger):
                for j in range(k, width):
                    upper, lower = pivot[j], row[j]
                    pivot[j] = where(is_larger, lower, upper)
                    row[j] = where(is_larger, upper, lower)
        inverse = 1.0 / pivot[k]
        for j in range(k + 1, width):
            pivot[j] = pivot[j] * inverse
        for i in range(k + 1, n):
            row = table + i * width
            factor = row[k]
            if bits(abs(factor) > 0.0):
                for j in range(k + 1, width):
                    row[j] = row[j] - factor * pivot[j]
    for k in range(n - 1, 0, -1):
        for i in range(k):
            for j in range(n, width):
                table[i * width + j] = table[i * width + j] - table[i * width + k] * table[k * width + j]


@entry_point
def _correct(
    routine: int,
    address: int,
    places: Array,
    constants: Array,
    rows: Array,
    normals: Array,
    weights: Array,
    z: Array,
    tangents: Array,
) -> None:
    samples, n = z.shape
    width = n + 2
    p = rows_at(address)
    x = p + constants.shape[1]
    normal, weight, tangent, entries = x + n, x + 2 * n, x + 3 * n, x + 4 * n
    table = entries + len(places)

    for first in range(0, samples, LANES):
        for lane in range(LANES):
            sample = min(first + lane, samples - 1)
            for j in range(constants.shape[1]):
                p[j, lane] = constants[rows[sample], j]
            for j in range(n):
                x[j, lane], normal[j, lane], weight[j, lane] = z[sample, j], normals[sample, j], weights[sample, j]

        square = everywhere(np.inf)  # of the latest step
        for _ in range(_MOST_ITERATIONS):
            goes_on = square >= _CONVERGED**2
            if not bits(goes_on):
                break
            call(routine, x, p, entries, p)
            for j in range(n * width):
                table[j] = everywhere(0.0)
            for j in range(len(places)):
                table[places[j]] = entries[j]
            for j in range(n):
                table[(n - 1) * width + j] = normal[j]
            table[n * width - 1] = everywhere(1.0)
            _eliminate(table, n)

            total = everywhere(0.0)
            for j in range(n):
                change = table[j * width + n]
                total = total + (change * weight[j]) * (change * weight[j])
                x[j] = where(goes_on, x[j] - change, x[j])
                tangent[j] = where(goes_on, table[j * width + n + 1], tangent[j])
            square = where(goes_on, total, square)

        has_converged = bits(square < _CONVERGED**2)
        for lane in range(min(LANES, samples - first)):
            for j in range(n):
                z[first + lane, j] = x[j, lane] if has_converged >> lane & 1 else np.nan
                tangents[first + lane, j] = tangent[j, lane] if has_converged >> lane & 1 else np.nan
