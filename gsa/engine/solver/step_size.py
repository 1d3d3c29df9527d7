"""How long a step is."""

from typing import Any

from gsa.engine.solver.lanes import (
    compiled,
    everywhere,
    maximum,
    minimum,
    root32,
    where,
)
from gsa.engine.solver.workspace import (
    END,
    LAST_ERROR,
    STEPS,
    TAYLOR,
    Task,
    Work,
)

# Step control, after Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section II.4.
SAFETY = 0.9
LEAST_FACTOR, MOST_FACTOR = 0.2, 6.0  # from one step to the next
TAYLOR_RETREAT = 0.3
LEAST_SQUARED_ERROR = 1e-20  # keeps the factor finite
LEAST_LAST_ERROR = 0.6  # as a 16th root: one very accurate step must not hold back the next

LONG_RUN = 400.0  # steps, after which the tolerance falls as the square of their number,
MOST_WEIGHT = 20.0  # by up to this factor,
LEAST_WEIGHTED_RTOL = 1e-9  # and not below this
WEIGHTED_SHARE = 0.25  # of max_steps: after that, finishing matters more

FIRST_CHANGE = 0.01  # of the states' size, in the first step
LONGEST_FIRST_STEP = 1e-3  # of the horizon
LEAST_FIRST_STEP = 1e-8  # of the horizon; the error control may still shorten it
LEAST_FIRST_STEP_OF_T = 1e-13  # of |t|, so that the step is not lost in its rounding


@compiled
def first(task: Task, w: Work, t: Any) -> Any:
    span = w.lane[END] - t
    if task.method == TAYLOR:  # only what is watched needs a cautious start
        return span * (LONGEST_FIRST_STEP if task.peaks + task.conditions + task.triggers else 1.0)

    y_norm = everywhere(1.0)
    slope_norm = everywhere(0.0)
    for i in range(task.states):
        weight = 1.0 / (w.atol[i] + task.rtol * abs(w.y[i]))
        y_norm = maximum(abs(w.y[i]) * weight, y_norm)
        slope_norm = maximum(abs(w.slope[i]) * weight, slope_norm)

    h = minimum(FIRST_CHANGE * y_norm / slope_norm, LONGEST_FIRST_STEP * span)
    # A state that starts at 0 changes at once by far more than its atol, and needs no minute step for that.
    least = maximum(LEAST_FIRST_STEP * span, LEAST_FIRST_STEP_OF_T * abs(t))
    return maximum(h, least)


@compiled
def weighted(task: Task, w: Work, error: Any) -> Any:
    """The errors of a long run add up, as a drift in the phase of a cycle, so its later steps are allowed less."""
    steps = w.lane[STEPS]
    length = steps * (1 / LONG_RUN)
    weight = maximum(minimum(length * length, min(MOST_WEIGHT, task.rtol / LEAST_WEIGHTED_RTOL)), 1.0)
    return where(steps < WEIGHTED_SHARE * task.max_steps, error * weight * weight, error)


@compiled
def factor(task: Task, w: Work, error: Any, accepted: Any) -> Any:
    """The PI rule SAFETY err^(-3/16) previous^(1/16). Taylor's method chooses its own step, unless that fails.

    The exponents are sixteenths because square roots are SIMD instructions and powers are not.
    """
    if task.method == TAYLOR:
        return where(accepted, MOST_FACTOR, TAYLOR_RETREAT)
    root = root32(maximum(LEAST_SQUARED_ERROR, error))  # `error` is the square of err
    previous = w.lane[LAST_ERROR]
    wanted = SAFETY * where(accepted, previous, 1.0) / (root * root * root)
    w.lane[LAST_ERROR] = where(accepted, maximum(root, LEAST_LAST_ERROR), previous)
    return minimum(maximum(wanted, LEAST_FACTOR), MOST_FACTOR)  # an undefined error gives LEAST_FACTOR
