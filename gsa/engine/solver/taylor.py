"""Taylor's method, with the coefficients by automatic differentiation (Jorba and Zou 2005).

`w.series` has a block of rows for each order: the states, t, and the operands of products. The last two coefficients
choose the step. They can vanish by chance, so the step is then tested against the rates at its end.
"""

from typing import Any

from gsa.engine.solver.lanes import compiled, everywhere, maximum, minimum, rough_power
from gsa.engine.solver.workspace import DECAY, LENGTH, Task, Work, run

LAST_TERM = 0.05  # of the tolerance, so that the errors of many steps add up to no more than those of Dormand-Prince
# Of h times the ratio of the last two coefficients. It is about 0.4 at the edge of the stable region, at any order.
NEAR_STABILITY_LIMIT = 0.28

LEFT, RIGHT, IS_WEIGHTED = range(3)  # the columns of `Tables.products`


@compiled
def expand(task: Task, products: Any, w: Work, t: Any) -> Any:
    """The coefficients about `w.y`. Returns the longest step that they allow."""
    n, rows = task.states, task.series_rows
    for i in range(n):
        w.series[i] = w.y[i]
    w.series[n] = t
    run(task, task.first_order, t, w.series, w.p, w.series + (n + 1))

    for k in range(1, task.order):
        for m in range(len(products)):
            left, right = w.series + products[m, LEFT], w.series + products[m, RIGHT]
            total = everywhere(0.0)
            if products[m, IS_WEIGHTED]:
                for j in range(1, k):
                    total = total + (j / k) * left[j * rows] * right[(k - j) * rows]
            else:
                for j in range(1, k):
                    total = total + left[j * rows] * right[(k - j) * rows]
            w.middles[1 + m] = total
        w.middles[0] = 1.0 / (k + 1)
        block = w.series + k * rows
        run(task, task.next_order, t, block, w.p, block + (n + 1))

    last, before_last = w.series + task.order * rows, w.series + (task.order - 1) * rows
    norm = norm_before = everywhere(0.0)
    for i in range(n):
        weight = (1 / LAST_TERM) / (w.atol[i] + task.rtol * abs(w.y[i]))
        norm = maximum(abs(last[i]) * weight, norm)
        norm_before = maximum(abs(before_last[i]) * weight, norm_before)
    w.lane[DECAY] = norm / norm_before
    return minimum(rough_power(norm, -1.0 / task.order), rough_power(LAST_TERM * norm_before, -1.0 / (task.order - 1)))


@compiled
def step(task: Task, w: Work, t: Any, h: Any) -> Any:
    """To `w.new` and `w.new_slope`. Returns the square of the largest scaled error that the defect implies."""
    n, rows = task.states, task.series_rows
    w.lane[LENGTH] = h
    for i in range(n):
        value = w.series[task.order * rows + i]
        slope = everywhere(0.0)
        for k in range(task.order - 1, -1, -1):
            slope = slope * h + value
            value = value * h + w.series[k * rows + i]
        w.new[i] = value
        w.stage_slope[i] = slope
    run(task, task.rates, t + h, w.new, w.p, w.new_slope)

    largest = everywhere(0.0)
    undefined = everywhere(0.0)
    for i in range(n):
        defect = abs(w.new_slope[i] - w.stage_slope[i])
        scaled = defect / (w.atol[i] + task.rtol * maximum(abs(w.y[i]), abs(w.new[i])))
        largest = maximum(scaled, largest)
        undefined = undefined + 0.0 * scaled
    error = largest * h * (1.0 / task.order)
    return error * error + undefined


@compiled
def interpolate(task: Task, w: Work, i: int, theta: Any) -> Any:
    since = theta * w.lane[LENGTH]
    value = w.series[task.order * task.series_rows + i]
    for k in range(task.order - 1, -1, -1):
        value = value * since + w.series[k * task.series_rows + i]
    return value


@compiled
def at_stability_limit(w: Work, h: Any) -> Any:
    return h * w.lane[DECAY] > NEAR_STABILITY_LIMIT
