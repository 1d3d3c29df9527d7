"""What happens inside a step: recorded times, peaks, troughs, and conditions that change."""

from math import inf
from typing import Any

from gsa.engine.solver import dopri5, rodas4
from gsa.engine.solver.lanes import bits, compiled, everywhere, first_lane, maximum, minimum, where
from gsa.engine.solver.workspace import CROSSED, DUE, END, ROW, SCRATCH, SLOT, Batch, Task, Work, interpolate, run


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

    A condition that chatters is left to the error control.
    """
    crossed = dips = arrives = h < 0.0
    for j in range(task.peaks, task.peaks + task.conditions):
        c0, d0, c1, d1 = w.before[2 * j], h * w.before[2 * j + 1], w.after[2 * j], h * w.after[2 * j + 1]
        real = maximum(abs(c0), abs(c1)) > 10.0 * task.atol
        crossed = crossed | (real & (c0 * c1 <= 0.0) & (abs(c0) > 0.0))
        arrives = arrives | (real & (abs(c1) <= 10.0 * task.atol))
        dips = dips | (real & (c0 * d0 < 0.0) & (c1 * d1 > 0.0) & (abs(c0) < abs(d0)) & (abs(c1) < abs(d1)))
    span = w.lane[END] - task.start
    short = h <= maximum(1e-4 * task.rtol * span, 1e-14 * abs(t))
    halve = (crossed | dips) & ~short & (t - w.lane[CROSSED] > 1e-4 * span)
    error = where(halve, maximum(30.0, error), where(crossed & short, minimum(1.0, error), error))
    w.lane[CROSSED] = where((crossed | arrives) & (error <= 1.0), t, w.lane[CROSSED])
    return error


@compiled
def follow_troughs(task: Task, batch: Batch, w: Work, accepted: Any) -> Any:
    """Whether a state has grown a thousandfold from a trough in which atol, and not rtol, governed its error."""
    regrown, least = accepted & ~accepted, everywhere(inf)
    for i in batch.fragile:
        least = minimum(minimum(abs(w.new[i]), w.trough[i]), least)
    if task.trough and not bits(accepted & (least < task.trough)):
        return regrown
    for i in batch.fragile:
        size = abs(w.new[i])
        trough = where(accepted & (size < abs(w.y[i])), minimum(size, w.trough[i]), w.trough[i])
        w.trough[i] = trough
        if task.trough:
            regrown = regrown | ((trough < task.trough) & (size > 1e3 * maximum(trough, task.atol)))
        else:  # not before it first falls: no step can follow the rise of t^9 from 0 to a relative tolerance
            w.atol[i] = where(trough < inf, task.least_atol, w.atol[i])
            # Only multiplication passes through these sizes on the way up. An inflow leaps over them.
            creeping = (size > abs(w.y[i])) & (size > 1e20 * task.least_atol) & (size < 1e-100)
            w.trough[i] = where(accepted & creeping & (trough < 1e3 * task.least_atol), -1.0, trough)
    return regrown & accepted


@compiled
def follow_peaks(task: Task, w: Work, t: Any, h: Any, reached: Any, accepted: Any) -> None:
    for j in range(task.peaks):
        g0, d0, g1, d1 = w.before[2 * j], w.before[2 * j + 1], w.after[2 * j], w.after[2 * j + 1]
        peak = w.peak + 3 * j
        _offer(task, peak, t, g0, t, accepted)
        could_win = maximum(g0, g1) + h * maximum(d0, 0.0 - d1) > peak[0]
        turns = accepted & (d0 > 0.0) & (d1 <= 0.0) & could_win
        if bits(turns):
            theta, height = _summit(task, w, j, t, h, turns)
            _offer(task, peak, t, height, t + theta * h, turns)
        _offer(task, peak, t, g1, reached, accepted)


@compiled
def _offer(task: Task, peak: Any, t: Any, height: Any, time: Any, valid: Any) -> None:
    """A later peak takes the time only if it is higher by more than the solver's error."""
    higher = valid & (height > peak[0])
    moves = higher & ((peak[1] >= t) | (height - peak[2] > 10.0 * task.rtol * abs(height)))
    peak[0] = where(higher | (valid & ~(height == height)), height, peak[0])
    peak[1], peak[2] = where(moves, time, peak[1]), where(moves, height, peak[2])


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
