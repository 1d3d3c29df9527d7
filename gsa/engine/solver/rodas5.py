"""The stiffly accurate, L-stable Rosenbrock pair Rodas5P, of orders 5 and 4, with dense output of order 4.

The coefficients are Steinebach's (2023), in the form of Hairer and Wanner, Solving Ordinary Differential Equations II,
section IV.7. Stage i solves

    (I/(GAMMA h) - J) u_i = f(t + C_i h, y + sum_j A_ij u_j) + sum_j G_ij u_j / h + D_i h df/dt
"""

from typing import Any

import numpy as np

from gsa.engine.solver import sparse
from gsa.engine.solver.lanes import compiled, everywhere, maximum, where
from gsa.engine.solver.workspace import Matrix, Task, Work, run

STAGES = 8


def _square(*rows: list[float]) -> Any:
    return np.array([row + [0.0] * (STAGES - len(row)) for row in rows])


GAMMA = 0.21193756319429014
C = np.array([0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0])
D = np.array([GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069, 0.0, 0.0, 0.0])
_TO_THE_END = [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946]
# fmt: off
A = _square(
    [],
    [3.0],
    [2.849394379747939, 0.45842242204463923],
    [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    _TO_THE_END,
    [*_TO_THE_END, 1.0],
    [*_TO_THE_END, 1.0, 1.0],
)
G = _square(
    [],
    [-14.155112264123755],
    [-17.97296035885952, -2.859693295451294],
    [147.12150275711716, -1.41221402718213, 71.68940251302358],
    [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
    [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662],
    [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627],
)
# The dense output is y + theta (new - y + (1 - theta)(a + theta (b + theta c))), with these weights of the stages.
DENSE = _square(
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722],
)
# fmt: on

REJECTION = 1e5  # added to the squared error, it rejects a step and shortens the next to under a third


@compiled
def step(task: Task, matrix: Matrix, w: Work, t: Any, h: Any) -> Any:
    """From `w.y` to `w.new`. Returns the square of the largest scaled error."""
    n = task.states
    per_h = 1.0 / h

    run(task, task.jacobian, t, w.y, w.p, w.inside)
    sign = sparse.factorise(matrix, n, per_h * (1 / GAMMA), w.inside, w.lu, w.unknowns)

    for s in range(STAGES):
        for i in range(n):
            u = w.k + STAGES * i  # the stages of one state lie together
            argument = w.y[i]
            earlier = everywhere(0.0)
            for j in range(s):
                argument = argument + A[s, j] * u[j]
                earlier = earlier + G[s, j] * u[j]
            w.stage[i] = argument
            u[s] = per_h * earlier + D[s] * h * w.inside[matrix.time_slopes[i]]
        run(task, task.rates, t + C[s] * h, w.stage, w.p, w.unknowns)
        sparse.solve(matrix, n, w.lu, w.unknowns, w.k + s, STAGES)

    largest = everywhere(0.0)
    undefined = everywhere(0.0)
    for i in range(n):
        estimate = w.unknowns[i]  # the last stage is taken at the embedded solution
        w.new[i] = w.stage[i] + estimate
        scaled = abs(estimate) / (w.atol[i] + task.rtol * maximum(abs(w.y[i]), abs(w.new[i])))
        largest = maximum(scaled, largest)
        undefined = undefined + 0.0 * scaled

    if task.peaks + task.conditions + task.triggers:
        for i in range(n):
            prepare_dense(w, i)
            w.slope[i] = slope(w, i, everywhere(0.0), per_h)
            w.new_slope[i] = slope(w, i, everywhere(1.0), per_h)

    # A negative determinant means a mode that grows faster than the step can follow. The method would damp it.
    error = largest * largest + undefined
    return where(sign < 0.0, error + REJECTION, error)


@compiled
def prepare_dense(w: Work, i: int) -> None:
    """The coefficients that `interpolate` needs for state i."""
    u = w.k + STAGES * i
    a = b = c = everywhere(0.0)
    for j in range(STAGES):
        a = a + DENSE[0, j] * u[j]
        b = b + DENSE[1, j] * u[j]
        c = c + DENSE[2, j] * u[j]
    w.dense[3 * i], w.dense[3 * i + 1], w.dense[3 * i + 2] = a, b + c, 0.0 - c


@compiled
def slope(w: Work, i: int, theta: Any, per_h: Any) -> Any:
    """The slope of the dense output. In a stiff system f(y) would magnify the error of y."""
    a, b, c = w.dense[3 * i], w.dense[3 * i + 1], w.dense[3 * i + 2]
    of_c = 2.0 * (1.0 - theta) * (1.0 - 2.0 * theta) * c
    return (w.new[i] - w.y[i] + (1.0 - 2.0 * theta) * a + theta * ((2.0 - 3.0 * theta) * b + of_c)) * per_h
