"""The LU factors of a sparse matrix, in an order of elimination that all lanes share.

Lanes cannot exchange rows separately, so none does. A poor pivot fails the error test, and the shorter step that
follows makes the diagonal dominant.
"""

from typing import Any

from gsa.engine.solver.lanes import compiled, everywhere, where
from gsa.engine.solver.workspace import Matrix


@compiled
def factorise(matrix: Matrix, states: int, shift: Any, slopes: Any, lu: Any, row: Any) -> Any:
    """Of shift*I - J, row by row, with the reciprocals of the pivots. Returns the sign of the determinant.

    The unknowns after the `states` are shared parts of the rates, and have 1 in place of the shift.
    """
    sign = everywhere(1.0)
    for i in matrix.order:
        first, pivot, end = matrix.first[i], matrix.pivot[i], matrix.end[i]
        for entry in range(first, end):
            row[matrix.column[entry]] = matrix.scale[entry] * slopes[matrix.source[entry]]
        row[i] = row[i] + (shift if i < states else everywhere(1.0))

        for entry in range(first, pivot):
            k = matrix.column[entry]
            factor = row[k] * lu[matrix.pivot[k]]
            lu[entry] = factor
            for above in range(matrix.pivot[k] + 1, matrix.end[k]):
                j = matrix.column[above]
                row[j] = row[j] - factor * lu[above]

        lu[pivot] = 1.0 / row[i]
        sign = where(row[i] < 0.0, 0.0 - sign, sign)
        for entry in range(pivot + 1, end):
            lu[entry] = row[matrix.column[entry]]
    return sign


@compiled
def solve(matrix: Matrix, states: int, lu: Any, x: Any, u: Any, stride: int) -> None:
    """For the right-hand side x[i] + u[i*stride]. The solution goes to both."""
    for i in matrix.order:
        total = x[i] + u[i * stride] if i < states else everywhere(0.0)
        for entry in range(matrix.first[i], matrix.pivot[i]):
            total = total - lu[entry] * x[matrix.column[entry]]
        x[i] = total

    for place in range(len(matrix.order) - 1, -1, -1):
        i = matrix.order[place]
        total = x[i]
        for entry in range(matrix.pivot[i] + 1, matrix.end[i]):
            total = total - lu[entry] * x[matrix.column[entry]]
        total = total * lu[matrix.pivot[i]]
        x[i] = total
        if i < states:
            u[i * stride] = total
