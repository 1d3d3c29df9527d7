"""Locating the switches of conditions on the states. A condition switches where its margin changes sign."""

from typing import Any

from gsa.engine.solver import NOISE
from gsa.engine.solver.lanes import compiled, maximum, minimum, where
from gsa.engine.solver.workspace import END, FIRST_FLIP, FLIPS, LAST_FLIP, ROSENBROCK, Task, Work, run

QUICK = 1e-4  # of the horizon: conditions that flip again within this time may be chattering
MOST_LOCATED = 16.0  # of the flips in one quick succession
CROSSING_STEP = 1e-4  # of rtol times the horizon: a step this short may hold a switch, whatever its error
CROSSING_STEP_OF_T = 1e-14  # of |t|, where that is longer: a shorter step is lost in its rounding
HALVING_ERROR = 30.0  # a squared error at which the step control about halves the step


@compiled
def locate_switches(task: Task, w: Work, t: Any, h: Any, error: Any) -> Any:
    """The error of the step, changed so that a condition switches within a very short step.

    A condition that chatters is left to the error control, and its flips are counted. So are the steps that should
    have reached it and were turned back within their stages.
    """
    lane = w.lane
    crossed, may_have_dipped, was_due = _examine_margins(task, w, t, h)

    span = lane[END] - task.start
    flips = where(t - lane[LAST_FLIP] > QUICK * span, 0.0, lane[FLIPS])
    is_short = h <= maximum(CROSSING_STEP * task.rtol * span, CROSSING_STEP_OF_T * abs(t))
    halve = (crossed | may_have_dipped) & ~is_short & (flips < MOST_LOCATED)

    flipped = (crossed | was_due) & ~halve
    lane[FIRST_FLIP] = where(flips == 0.0, t, lane[FIRST_FLIP])
    lane[FLIPS] = where(flipped, flips + 1.0, flips)
    lane[LAST_FLIP] = where(flipped, t, lane[LAST_FLIP])

    passing = where(crossed & is_short, minimum(1.0, error), error)
    return where(halve, maximum(HALVING_ERROR, error), passing)


@compiled
def _examine_margins(task: Task, w: Work, t: Any, h: Any) -> Any:
    """Whether any margin changed sign in the step; may have done so twice; and was heading to do so."""
    margin_atol = w.after + 2 * (task.peaks + task.conditions + task.triggers)
    along_rates = _watch_along_rates(task, w, t) if task.method == ROSENBROCK else w.before
    crossed = may_have_dipped = was_due = h < 0.0  # false in every lane

    for k in range(task.conditions):
        # The margin g, and its change dg over a step at its slope, at the start and at the end.
        j = 2 * (task.peaks + k)
        g0, dg0 = w.before[j], h * w.before[j + 1]
        g1, dg1 = w.after[j], h * w.after[j + 1]
        is_resolved = maximum(abs(g0), abs(g1)) > NOISE * margin_atol[k]

        changes_sign = (minimum(g0, g1) <= 0.0) & (maximum(g0, g1) >= 0.0)
        nears_zero = (g0 * dg0 < 0.0) & (abs(g0) < abs(dg0))
        leaves_zero = (g1 * dg1 > 0.0) & (abs(g1) < abs(dg1))
        expected = h * along_rates[j + 1]
        heads_for_zero = (g0 * expected < 0.0) & (abs(g0) < abs(expected))

        crossed = crossed | (is_resolved & changes_sign)
        may_have_dipped = may_have_dipped | (is_resolved & nears_zero & leaves_zero)
        was_due = was_due | (is_resolved & heads_for_zero)
    return crossed, may_have_dipped, was_due


@compiled
def _watch_along_rates(task: Task, w: Work, t: Any) -> Any:
    """As `w.before`, but with the rates for slopes. The dense output may have seen both sides of a switch."""
    for i in range(task.states):
        w.stage[i] = w.y[i]
    run(task, task.rates, t, w.stage, w.p, w.stage_slope)
    run(task, task.watch, t, w.stage, w.p, w.inside)
    return w.inside
