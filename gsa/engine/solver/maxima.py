"""The largest value of each watched expression, its time, and how long the value stays there."""

from typing import Any

from gsa.engine.solver import NOISE, dense, rodas5
from gsa.engine.solver.lanes import bits, compiled, everywhere, maximum, minimum, where
from gsa.engine.solver.workspace import FLAT, HEIGHT, HEIGHT_THEN, LEVEL, PEAK_ROWS, ROSENBROCK, WHEN, Task, Work, run

BRIEF = 0.02  # of the time taken to reach a level: a slower last approach to it is asymptotic
SECANT_ITERATIONS = 8  # enough for a smooth peak; what is left is a kink, for bisection
MOST_ITERATIONS = 60  # the other 52 halve the bracket down to its rounding
NARROWEST_BRACKET = 0.01  # times rtol, as a share of the step: at a kink the height's error is in proportion to it


@compiled
def follow_peaks(task: Task, w: Work, t: Any, h: Any, t_new: Any, accepted: Any) -> None:
    for j in range(task.peaks):
        peak = w.peak + PEAK_ROWS * j
        g0, slope0 = w.before[2 * j], w.before[2 * j + 1]
        g1, slope1 = w.after[2 * j], w.after[2 * j + 1]

        if bits(accepted & ~(g0 <= peak[HEIGHT])):  # only at the start, or after a jump
            _update_peak(task, peak, t, g0, t, accepted)

        upper_bound = maximum(g0, g1) + h * maximum(slope0, 0.0 - slope1)
        turns = accepted & (slope0 > 0.0) & (slope1 <= 0.0) & (upper_bound > peak[HEIGHT])
        if bits(turns):
            theta, height = _interior_maximum(task, w, j, t, h, turns)
            _update_peak(task, peak, t, height, t + theta * h, turns)

        _update_peak(task, peak, t, g1, t_new, accepted)

        is_constant = (slope0 == 0.0) & (slope1 == 0.0)
        _time_plateau(task, peak, h, minimum(g0, g1), is_constant, accepted)


@compiled
def note_values(task: Task, w: Work, t: Any, valid: Any) -> None:
    """Of the present state, which no step may begin or end at."""
    run(task, task.watch, t, w.y, w.p, w.before)
    for j in range(task.peaks):
        _update_peak(task, w.peak + PEAK_ROWS * j, t, w.before[2 * j], t, valid)


@compiled
def _update_peak(task: Task, peak: Any, t: Any, height: Any, time: Any, valid: Any) -> None:
    """A peak after the step's start `t` takes the time from an earlier one only if higher by more than the error."""
    is_higher = valid & (height > peak[HEIGHT])
    is_undefined = valid & ~(height == height)
    is_same_rise = peak[WHEN] >= t
    is_distinct = height - peak[HEIGHT_THEN] > NOISE * task.rtol * abs(height)
    takes_time = is_higher & (is_same_rise | is_distinct)

    peak[HEIGHT] = where(is_higher | is_undefined, height, peak[HEIGHT])
    peak[WHEN] = where(takes_time, time, peak[WHEN])
    peak[HEIGHT_THEN] = where(takes_time, height, peak[HEIGHT_THEN])


@compiled
def _time_plateau(task: Task, peak: Any, h: Any, least: Any, is_constant: Any, accepted: Any) -> None:
    """Add up the steps whose `least` value stays within the solver's error of the largest.

    A value that arrives at a constant, as min(x, 1) does, has a definite time of arrival, and those steps are left out.
    """
    noise = NOISE * task.rtol * abs(peak[HEIGHT])
    has_risen = accepted & ~(peak[HEIGHT] - peak[LEVEL] <= noise)
    flat = where(has_risen, 0.0, peak[FLAT])

    has_arrived = is_constant & (flat <= BRIEF * (peak[WHEN] - task.start))
    is_on_plateau = accepted & ~has_arrived & (peak[HEIGHT] - least <= noise)
    peak[FLAT] = where(is_on_plateau, flat + h, flat)
    peak[LEVEL] = where(has_risen, peak[HEIGHT], peak[LEVEL])


@compiled
def _interior_maximum(task: Task, w: Work, j: int, t: Any, h: Any, searching: Any) -> Any:
    """The fraction of the step at which the slope is 0, and the value there.

    It is found on the dense output by false position, with bisection for kinks and plateaus.
    """
    for i in range(task.states):
        dense.prepare(task, w, h, i)

    low, low_slope = everywhere(0.0), w.before[2 * j + 1]
    high, high_slope = everywhere(1.0), w.after[2 * j + 1]
    slope_range = low_slope - high_slope
    theta, height = high, w.after[2 * j]

    for iteration in range(MOST_ITERATIONS):
        secant = (low * high_slope - high * low_slope) / (high_slope - low_slope)
        middle = 0.5 * (low + high)
        trial = where(high_slope < 0.0, secant, middle) if iteration < SECANT_ITERATIONS else middle

        _watch_inside(task, w, t, h, trial)
        slope = w.inside[2 * j + 1]
        theta = where(searching, trial, theta)
        height = where(searching, w.inside[2 * j], height)

        is_rising = slope > 0.0
        low, low_slope = where(is_rising, trial, low), where(is_rising, slope, low_slope)
        high, high_slope = where(is_rising, high, trial), where(is_rising, high_slope, slope)

        # A slope of exactly 0 is on a plateau, whose beginning is still to be found.
        converged = (abs(slope) < task.rtol * slope_range) & (abs(slope) > 0.0)
        searching = searching & ~converged & (high - low > NARROWEST_BRACKET * task.rtol)
        if not bits(searching):
            break
    return theta, height


@compiled
def _watch_inside(task: Task, w: Work, t: Any, h: Any, theta: Any) -> None:
    """Put in `w.inside` the watched values and their slopes at the fraction `theta` of the step."""
    for i in range(task.states):
        w.stage[i] = dense.interpolate(task, w, i, theta)
        if task.method == ROSENBROCK:
            w.stage_slope[i] = rodas5.slope(w, i, theta, 1.0 / h)
    if task.method != ROSENBROCK:
        run(task, task.rates, t + theta * h, w.stage, w.p, w.stage_slope)
    run(task, task.watch, t + theta * h, w.stage, w.p, w.inside)
