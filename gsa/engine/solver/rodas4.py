"""The stiffly accurate, L-stable Rosenbrock pair RODAS, of orders 4 and 3, with dense output of order 3.

Hairer and Wanner, Solving Ordinary Differential Equations II, sections IV.7 and VI.4. Stage i solves

    (I/(GAMMA h) - J) u_i = f(t + C_i h, y + sum_j A_ij u_j) + sum_j G_ij u_j / h + D_i h df/dt
"""

from typing import Any

import numpy as np

from gsa.engine.solver.lanes import compiled, everywhere, maximum, where
from gsa.engine.solver.workspace import Batch, Task, Work, run

GAMMA = 0.25
C = np.array([0.0, 0.386, 0.21, 0.63, 1.0, 1.0])
D = np.array([0.25, -0.1043, 0.1035, -0.0362, 0.0, 0.0])
A = np.array(
    [
        [0, 0, 0, 0, 0],
        [1.544, 0, 0, 0, 0],
        [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
        [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
        [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 0],
        [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1],
    ]
)
G = np.array(
    [
        [0, 0, 0, 0, 0],
        [-5.6688, 0, 0, 0, 0],
        [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
        [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
        [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
        [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
    ]
)
DENSE = np.array(
    [
        [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
        [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872],
    ]
)

REJECTION = 1e4  # added to the squared error, it rejects a step and shortens the next to under a third


@compiled
def step(task: Task, batch: Batch, w: Work, t: Any, h: Any) -> Any:
    """From `w.y` to `w.new`, with the dense output and its slopes. Returns the squared norm of the scaled error."""
    n = task.states
    u = w.k  # stage s begins at row s * n
    per_h = 1.0 / h

    run(task, task.jacobian, t, w.y, w.p, w.inside)
    for i in range(n):
        for j in range(n):
            if batch.filled[i, j]:
                w.lu[i * n + j] = 0.0 - w.inside[batch.entries[i, j]]
        w.lu[i * n + i] = w.lu[i * n + i] + per_h * (1 / GAMMA)
    sign = _factorise(w.lu, batch.filled, n)

    for s in range(6):
        for i in range(n):
            w.stage[i] = w.y[i] + _combination(A[s], s, u + i, n)
        run(task, task.rates, t + C[s] * h, w.stage, w.p, u + s * n)
        for i in range(n):
            time_term = D[s] * h * w.inside[batch.entries[i, n]]
            u[s * n + i] = u[s * n + i] + per_h * _combination(G[s], s, u + i, n) + time_term
        _substitute(w.lu, batch.filled, n, u + s * n)

    error = everywhere(0.0)
    for i in range(n):
        estimate = u[5 * n + i]  # the last stage is taken at the embedded solution
        w.new[i] = w.stage[i] + estimate
        scaled = estimate / (w.atol[i] + task.rtol * maximum(abs(w.y[i]), abs(w.new[i])))
        error = error + scaled * scaled

        a = _combination(DENSE[0], 5, u + i, n)
        b = _combination(DENSE[1], 5, u + i, n)
        w.dense[3 * i], w.dense[3 * i + 1], w.dense[3 * i + 2] = a, b, 0.0
        w.slope[i], w.new_slope[i] = slope(w, i, everywhere(0.0), per_h), slope(w, i, everywhere(1.0), per_h)

    # A negative determinant means a mode that grows faster than the step can follow. The method would damp it.
    return where(sign < 0.0, error + REJECTION, error)


@compiled
def slope(w: Work, i: int, theta: Any, per_h: Any) -> Any:
    """The slope of the dense output. In a stiff system f(y) would magnify the error of y."""
    a, b = w.dense[3 * i], w.dense[3 * i + 1]
    return (w.new[i] - w.y[i] + (1.0 - 2.0 * theta) * a + theta * (2.0 - 3.0 * theta) * b) * per_h


@compiled
def _combination(weights: Any, count: int, u: Any, stride: int) -> Any:
    total = everywhere(0.0)
    for j in range(count):
        total = total + weights[j] * u[j * stride]
    return total


@compiled
def _factorise(a: Any, filled: Any, n: int) -> Any:
    """LU in place, with the reciprocals of the pivots on the diagonal. Returns the sign of the determinant.

    Lanes cannot exchange rows separately, so none does. A poor pivot fails the error test, and the shorter
    step that follows makes the diagonal dominant.
    """
    sign = everywhere(1.0)
    for k in range(n):
        a[k * n + k] = 1.0 / a[k * n + k]
        sign = where(a[k * n + k] < 0.0, 0.0 - sign, sign)
        for i in range(k + 1, n):
            if filled[i, k]:
                factor = a[i * n + k] * a[k * n + k]
                a[i * n + k] = factor
                for j in range(k + 1, n):
                    if filled[k, j]:
                        a[i * n + j] = a[i * n + j] - factor * a[k * n + j]
    return sign


@compiled
def _substitute(a: Any, filled: Any, n: int, x: Any) -> None:
    """Solve L U x = b in place, forward and then back."""
    for i in range(n):
        total = x[i]
        for j in range(i):
            if filled[i, j]:
                total = total - a[i * n + j] * x[j]
        x[i] = total

    for i in range(n - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, n):
            if filled[i, j]:
                total = total - a[i * n + j] * x[j]
        x[i] = total * a[i * n + i]
