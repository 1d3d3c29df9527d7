"""What happens inside a step: recorded times, peaks, troughs, and conditions that change."""

from math import inf
from typing import Any

from gsa.engine.solver import NOISE, dopri5, rodas4
from gsa.engine.solver.lanes import bits, compiled, everywhere, first_lane, maximum, minimum, where
from gsa.engine.solver.workspace import (
    CROSSED,
    DUE,
    END,
    FIRST_FLIP,
    FLAT,
    FLIPS,
    HEIGHT,
    HEIGHT_THEN,
    LEVEL,
    PEAK_ROWS,
    ROW,
    SCRATCH,
    SLOT,
    WHEN,
    Batch,
    Task,
    Work,
    interpolate,
    run,
)

QUICK = 1e-4  # of the horizon: conditions that flip again within this time may be chattering
MOST_LOCATED = 16.0  # of the flips in one quick succession
BRIEF = 0.02  # of the time taken to reach a level: a slower last approach to it is asymptotic


@compiled
def record(task: Task, batch: Batch, w: Work, t: Any, h: Any, reached: Any, accepted: Any) -> None:
    """Store the recorded states at the times that the step has passed."""
    lane, shared = w.lane, len(batch.times) == 1
    due = bits(accepted & (lane[DUE] <= reached))
    if due and not task.implicit:
        for i in batch.recorded:
            dopri5.prepare_dense(task, w, h, i)
    while due:
        theta = (lane[DUE] - t) / h
        for j in range(len(batch.recorded)):
            lane[SCRATCH] = interpolate(w, batch.recorded[j], theta)
            left = due
            while left:
                m = first_lane(left)
                row, slot = int(lane[ROW, m]), int(lane[SLOT, m])
                batch.series[j, row, slot] = lane[SCRATCH, m]
                if j == len(batch.recorded) - 1:
                    lane[SLOT, m], lane[DUE, m] = slot + 1, batch.times[0 if shared else row, slot + 1]
                left &= left - 1
        due = bits(accepted & (lane[DUE] <= reached))


@compiled
def locate_switches(task: Task, w: Work, t: Any, h: Any, error: Any) -> Any:
    """The error of the step, changed so that a condition on the states switches within a very short step.

    A condition that chatters is left to the error control, and its flips are counted. So are the steps that should
    have reached it and were turned back within their stages.
    """
    lane, tolerances = w.lane, w.after + 2 * (task.peaks + task.conditions)
    heading = _watch_along_rates(task, w, t) if task.implicit else w.before
    crossed = dips = bounced = h < 0.0
    for k in range(task.conditions):
        j = task.peaks + k
        c0, d0, c1, d1 = w.before[2 * j], h * w.before[2 * j + 1], w.after[2 * j], h * w.after[2 * j + 1]
        real = maximum(abs(c0), abs(c1)) > NOISE * tolerances[k]
        crossed = crossed | (real & (minimum(c0, c1) <= 0.0) & (maximum(c0, c1) >= 0.0))
        dips = dips | (real & (c0 * d0 < 0.0) & (c1 * d1 > 0.0) & (abs(c0) < abs(d0)) & (abs(c1) < abs(d1)))
        due = h * heading[2 * j + 1]
        bounced = bounced | (real & (c0 * due < 0.0) & (abs(c0) < abs(due)))
    span = lane[END] - task.start
    flips = where(t - lane[CROSSED] > QUICK * span, 0.0, lane[FLIPS])
    short = h <= maximum(1e-4 * task.rtol * span, 1e-14 * abs(t))
    halve = (crossed | dips) & ~short & (flips < MOST_LOCATED)
    error = where(halve, maximum(30.0, error), where(crossed & short, minimum(1.0, error), error))
    flipped = (crossed | bounced) & ~halve
    lane[FIRST_FLIP] = where(flips == 0.0, t, lane[FIRST_FLIP])
    lane[FLIPS] = where(flipped, flips + 1.0, flips)
    lane[CROSSED] = where(flipped, t, lane[CROSSED])
    return error


@compiled
def _watch_along_rates(task: Task, w: Work, t: Any) -> Any:
    """As `w.before`, but with the rates for slopes. The dense output may have seen both sides of a switch."""
    for i in range(task.states):
        w.stage[i] = w.y[i]
    run(task, task.rates, t, w.stage, w.p, w.stage_slope)
    run(task, task.watch, t, w.stage, w.p, w.inside)
    return w.inside


@compiled
def follow_troughs(task: Task, batch: Batch, w: Work, accepted: Any) -> Any:
    """Whether a state has grown a thousandfold from a trough in which atol, and not rtol, governed its error."""
    regrown = deep = accepted & ~accepted
    for i in batch.fragile:
        deep = deep | (minimum(abs(w.new[i]), w.trough[i]) < task.trough * w.atol[i])
    if task.trough and not bits(accepted & deep):
        return regrown
    for i in batch.fragile:
        size = abs(w.new[i])
        trough = where(accepted & (size < abs(w.y[i])), minimum(size, w.trough[i]), w.trough[i])
        w.trough[i] = trough
        if task.trough:
            regrown = regrown | ((trough < task.trough * w.atol[i]) & (size > 1e3 * maximum(trough, w.atol[i])))
        else:  # not before it first falls: no step can follow the rise of t^9 from 0 to a relative tolerance
            w.atol[i] = where(trough < inf, minimum(w.atol[i], task.least_atol), w.atol[i])
            # Only multiplication passes through these sizes on the way up. An inflow leaps over them.
            creeping = (size > abs(w.y[i])) & (size > 1e20 * task.least_atol) & (size < 1e-100)
            w.trough[i] = where(accepted & creeping & (trough < 1e3 * task.least_atol), -1.0, trough)
    return regrown & accepted


@compiled
def follow_peaks(task: Task, w: Work, t: Any, h: Any, reached: Any, accepted: Any) -> None:
    for j in range(task.peaks):
        g0, d0, g1, d1 = w.before[2 * j], w.before[2 * j + 1], w.after[2 * j], w.after[2 * j + 1]
        peak = w.peak + PEAK_ROWS * j
        _offer(task, peak, t, g0, t, accepted)
        could_win = maximum(g0, g1) + h * maximum(d0, 0.0 - d1) > peak[HEIGHT]
        turns = accepted & (d0 > 0.0) & (d1 <= 0.0) & could_win
        if bits(turns):
            theta, height = _summit(task, w, j, t, h, turns)
            _offer(task, peak, t, height, t + theta * h, turns)
        _offer(task, peak, t, g1, reached, accepted)
        _time_plateau(task, peak, h, minimum(g0, g1), (d0 == 0.0) & (d1 == 0.0), accepted)


@compiled
def _time_plateau(task: Task, peak: Any, h: Any, least: Any, constant: Any, accepted: Any) -> None:
    """Add up the steps that stay within the solver's error of the largest value.

    A value that arrives at a constant, as min(x, 1) does, has a definite time of arrival, and those steps are left out.
    """
    noise = NOISE * task.rtol * abs(peak[HEIGHT])
    risen = accepted & ~(peak[HEIGHT] - peak[LEVEL] <= noise)
    flat = where(risen, 0.0, peak[FLAT])
    arrived = constant & (flat <= BRIEF * (peak[WHEN] - task.start))
    peak[FLAT] = where(accepted & ~arrived & (peak[HEIGHT] - least <= noise), flat + h, flat)
    peak[LEVEL] = where(risen, peak[HEIGHT], peak[LEVEL])


@compiled
def _offer(task: Task, peak: Any, t: Any, height: Any, time: Any, valid: Any) -> None:
    """A later peak takes the time only if it is higher by more than the solver's error."""
    higher = valid & (height > peak[HEIGHT])
    moves = higher & ((peak[WHEN] >= t) | (height - peak[HEIGHT_THEN] > NOISE * task.rtol * abs(height)))
    peak[HEIGHT] = where(higher | (valid & ~(height == height)), height, peak[HEIGHT])
    peak[WHEN], peak[HEIGHT_THEN] = where(moves, time, peak[WHEN]), where(moves, height, peak[HEIGHT_THEN])


@compiled
def _summit(task: Task, w: Work, j: int, t: Any, h: Any, searching: Any) -> Any:
    """The zero of the slope on the dense output, by false position, with bisection for kinks and plateaus."""
    n = task.states
    if not task.implicit:
        for i in range(n):
            dopri5.prepare_dense(task, w, h, i)
    low, high, rising, falling = everywhere(0.0), everywhere(1.0), w.before[2 * j + 1], w.after[2 * j + 1]
    theta, height, size = high, w.after[2 * j], rising - falling
    for attempt in range(60):
        secant = (low * falling - high * rising) / (falling - rising)
        trial = where(falling < 0.0, secant, 0.5 * (low + high)) if attempt < 8 else 0.5 * (low + high)
        for i in range(n):
            w.stage[i] = interpolate(w, i, trial)
            if task.implicit:
                w.stage_slope[i] = rodas4.slope(w, i, trial, 1.0 / h)
        if not task.implicit:
            run(task, task.rates, t + trial * h, w.stage, w.p, w.stage_slope)
        run(task, task.watch, t + trial * h, w.stage, w.p, w.inside)
        slope = w.inside[2 * j + 1]
        theta, height = where(searching, trial, theta), where(searching, w.inside[2 * j], height)
        up = slope > 0.0
        low, rising = where(up, trial, low), where(up, slope, rising)
        high, falling = where(up, high, trial), where(up, falling, slope)
        found = (abs(slope) < task.rtol * size) & (abs(slope) > 0.0)
        searching = searching & ~found & (high - low > 0.01 * task.rtol)
        if not bits(searching):
            break
    return theta, height
