"""Ending a step just past the time at which the margin of an event's condition changes sign.

The rates are smooth up to that time, so a cubic through the margin's values and slopes tells where to aim.
"""

from math import inf
from typing import Any

from gsa.engine.solver import JUST_AFTER
from gsa.engine.solver.lanes import bits, compiled, everywhere, maximum, minimum, rarely_run, where
from gsa.engine.solver.workspace import AIM, AIMS, CROSSED_BY, END, LEEWAY, PHASE, SCRATCH, STOP, Task, Work

LEEWAY_OF_STEP = 1e-2  # times rtol: over this share of a step the states change by far less than their tolerance
LEEWAY_OF_T = 4e-15  # of |t|, where that is longer: a few units in its last place
ROUNDING = 4e-15  # of the terms of a margin: a step that changes it by less may not change it at all
MOST_AIMS = 6.0  # at one crossing. A margin that the cubic has not found by then is rough, and is bisected
NEWTON_ITERATIONS = 4


@rarely_run
def aim(task: Task, w: Work, t: Any, h: Any, t_new: Any, accurate: Any) -> None:
    """Of the `accurate` steps, those that must be taken again shorter get SCRATCH = 1, and a time to AIM at.

    One that ends close enough past a crossing becomes a STOP.
    """
    lane = w.lane
    theta, blur, may_have_dipped = _first_crossing(task, w, h)
    crossed = accurate & (theta <= 1.0)

    is_new = lane[AIMS] == 0.0
    scale = minimum(t + theta * h - w.p[PHASE], h)  # events that follow ever faster must be located ever better
    least = maximum(LEEWAY_OF_T * abs(t_new), blur * h)
    leeway = maximum(least, where(is_new, LEEWAY_OF_STEP * task.rtol * scale, lane[LEEWAY]))
    trusts_cubic = lane[AIMS] < MOST_AIMS
    is_short = h <= 2.0 * leeway
    dips = accurate & may_have_dipped & ~is_short
    landed = crossed & ~dips & (is_short | (trusts_cubic & ((1.0 - theta) * h <= leeway)))
    again = dips | (crossed & ~landed)

    target = t + where(trusts_cubic & ~dips, theta * h + 0.5 * leeway, 0.5 * h)
    is_past = accurate & ~again & (landed | (t_new >= lane[CROSSED_BY]))
    lane[CROSSED_BY] = where(crossed & again, t_new, where(is_past, inf, lane[CROSSED_BY]))
    lane[AIM] = where(again, target, where(accurate, lane[CROSSED_BY], lane[AIM]))
    lane[AIMS] = where(crossed & again, lane[AIMS] + 1.0, where(is_past, 0.0, lane[AIMS]))
    lane[LEEWAY] = where(crossed, leeway, lane[LEEWAY])
    lane[STOP] = where(landed, t_new, lane[STOP])
    lane[SCRATCH] = where(again, 1.0, 0.0)


@compiled
def _first_crossing(task: Task, w: Work, h: Any) -> Any:
    """The least fraction of the step at which a margin changes sign, or infinity; the fraction over which rounding
    blurs that change; and whether a margin may change sign twice.
    """
    first = everywhere(inf)
    blur = everywhere(0.0)
    sizes = w.after + (2 * (task.peaks + task.conditions + task.triggers) + task.conditions)
    moment = JUST_AFTER * (w.lane[END] - task.start) / h
    may_have_dipped = h < 0.0  # false in every lane
    for k in range(task.triggers):
        # The margin g, and its change dg over a step at its slope, at the start and at the end.
        j = 2 * (task.peaks + task.conditions + k)
        g0, dg0 = w.before[j], h * w.before[j + 1]
        g1, dg1 = w.after[j], h * w.after[j + 1]
        crossed = (minimum(g0, g1) <= 0.0) & (maximum(g0, g1) >= 0.0) & ~(g0 == g1)
        if not bits(crossed | (minimum(abs(g0), abs(g1)) < abs(dg0) + abs(dg1))):
            continue

        square = 3.0 * (g1 - g0) - 2.0 * dg0 - dg1
        cube = dg0 + dg1 - 2.0 * (g1 - g0)
        theta = g0 / (g0 - g1)
        for _ in range(NEWTON_ITERATIONS):
            value = g0 + theta * (dg0 + theta * (square + theta * cube))
            better = theta - value / (dg0 + theta * (2.0 * square + 3.0 * theta * cube))
            theta = where((better >= 0.0) & (better <= 1.0), better, theta)
        theta = where(theta >= 0.0, theta, 0.5)
        is_first = crossed & (theta < first)
        first = where(is_first, theta, first)
        # One that leaves 0 crosses at once, however short the step.
        its_blur = maximum(ROUNDING * sizes[k] / abs(g1 - g0), where(g0 == 0.0, moment, 0.0))
        blur = where(is_first, its_blur, blur)

        nears_zero = (g0 * dg0 < 0.0) & (abs(g0) < abs(dg0))
        leaves_zero = (g1 * dg1 > 0.0) & (abs(g1) < abs(dg1))
        turns_twice = crossed & (dg0 * dg1 > 0.0) & (abs(dg0 + dg1) > 6.0 * abs(g1 - g0))  # no monotone cubic does
        middle = g0 + 0.5 * (dg0 + 0.5 * (square + 0.5 * cube))
        turns_back = ~crossed & ((nears_zero & leaves_zero) | (middle * g0 < 0.0))
        may_have_dipped = may_have_dipped | turns_back | turns_twice
    return first, blur, may_have_dipped
