"""The explicit Runge-Kutta pair of Dormand and Prince, of orders 5 and 4, with dense output of order 4.

Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I: Table II.5.2, and section II.6.
"""

from typing import Any

from gsa.engine.solver.lanes import compiled, everywhere, maximum
from gsa.engine.solver.workspace import Task, Work, run

C2, C3, C4, C5 = 1 / 5, 3 / 10, 4 / 5, 8 / 9
A21 = 1 / 5
A31, A32 = 3 / 40, 9 / 40
A41, A42, A43 = 44 / 45, -56 / 15, 32 / 9
A51, A52, A53, A54 = 19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729
A61, A62, A63, A64, A65 = 9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656
B1, B3, B4, B5, B6 = 35 / 384, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84
E1, E3, E4, E5, E6, E7 = 71 / 57600, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40
D1, D3, D4 = -12715105075 / 11282082432, 87487479700 / 32700410799, -10690763975 / 1880347072
D5, D6, D7 = 701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423

# Of |h lambda|. The stable region ends at 3.3, and the step control keeps a stiff system somewhat inside it.
NEAR_STABILITY_LIMIT = 2.0


@compiled
def _stages(w: Work, n: int) -> Any:
    return w.slope, w.k, w.k + n, w.k + 2 * n, w.k + 3 * n, w.k + 4 * n, w.new_slope


@compiled
def step(task: Task, w: Work, t: Any, h: Any) -> Any:
    """From `w.y` and `w.slope` to `w.new` and `w.new_slope`. Returns the squared norm of the scaled error."""
    n, f = task.states, task.rates
    y, x = w.y, w.stage
    k1, k2, k3, k4, k5, k6, k7 = _stages(w, n)

    for i in range(n):
        x[i] = y[i] + h * A21 * k1[i]
    run(task, f, t + C2 * h, x, w.p, k2)
    for i in range(n):
        x[i] = y[i] + h * (A31 * k1[i] + A32 * k2[i])
    run(task, f, t + C3 * h, x, w.p, k3)
    for i in range(n):
        x[i] = y[i] + h * (A41 * k1[i] + A42 * k2[i] + A43 * k3[i])
    run(task, f, t + C4 * h, x, w.p, k4)
    for i in range(n):
        x[i] = y[i] + h * (A51 * k1[i] + A52 * k2[i] + A53 * k3[i] + A54 * k4[i])
    run(task, f, t + C5 * h, x, w.p, k5)
    for i in range(n):
        x[i] = y[i] + h * (A61 * k1[i] + A62 * k2[i] + A63 * k3[i] + A64 * k4[i] + A65 * k5[i])
    run(task, f, t + h, x, w.p, k6)
    for i in range(n):
        w.new[i] = y[i] + h * (B1 * k1[i] + B3 * k3[i] + B4 * k4[i] + B5 * k5[i] + B6 * k6[i])
    run(task, f, t + h, w.new, w.p, k7)

    error = everywhere(0.0)
    for i in range(n):
        estimate = h * (E1 * k1[i] + E3 * k3[i] + E4 * k4[i] + E5 * k5[i] + E6 * k6[i] + E7 * k7[i])
        scaled = estimate / (w.atol[i] + task.rtol * maximum(abs(y[i]), abs(w.new[i])))
        error = error + scaled * scaled
    return error


@compiled
def prepare_dense(task: Task, w: Work, h: Any, i: int) -> None:
    """The coefficients that `interpolate` needs for state i."""
    k1, _, k3, k4, k5, k6, k7 = _stages(w, task.states)
    change = w.new[i] - w.y[i]
    bend = h * k1[i] - change
    w.dense[3 * i] = bend
    w.dense[3 * i + 1] = change - h * k7[i] - bend
    w.dense[3 * i + 2] = h * (D1 * k1[i] + D3 * k3[i] + D4 * k4[i] + D5 * k5[i] + D6 * k6[i] + D7 * k7[i])


@compiled
def at_stability_limit(task: Task, w: Work, h: Any) -> Any:
    """Whether h times the dominant eigenvalue nears the edge of the stable region (volume II, section IV.2).

    The last two stages are at the same time, so |df|/|dy| between them estimates that eigenvalue.
    """
    _, _, _, _, _, k6, k7 = _stages(w, task.states)
    df_squared = everywhere(0.0)
    dy_squared = everywhere(0.0)
    for i in range(task.states):
        weight = 1.0 / (w.atol[i] + task.rtol * abs(w.new[i]))
        df = (k7[i] - k6[i]) * weight
        dy = (w.new[i] - w.stage[i]) * weight
        df_squared = df_squared + df * df
        dy_squared = dy_squared + dy * dy
    return h * h * df_squared > NEAR_STABILITY_LIMIT**2 * dy_squared
