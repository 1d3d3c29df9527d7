"""The adaptive loop. Each lane has its own sample, time and step; a lane that finishes takes the next sample."""

from math import inf
from typing import Any

from gsa.engine.solver import dopri5, observe, rodas4
from gsa.engine.solver.lanes import (
    LANES,
    bits,
    compiled,
    entry_point,
    everywhere,
    first_lane,
    maximum,
    minimum,
    root32,
    where,
)
from gsa.engine.solver.workspace import (
    CONSTANTS,
    CROSSED,
    DUE,
    END,
    FIRST_FLIP,
    FLAT,
    FLIPS,
    HEIGHT,
    LAST_ERROR,
    PEAK_ROWS,
    PHASE,
    ROW,
    SCRATCH,
    SLOT,
    STEPS,
    STIFF_STEPS,
    STOP,
    WHEN,
    Batch,
    H,
    T,
    Task,
    Work,
    lay_out,
    run,
)
from gsa.engine.status import UNDERFLOWED, Status

UNDEFINED, TOO_SMALL = float(Status.UNDEFINED_RATE), float(Status.STEP_TOO_SMALL)
OUT_OF_STEPS, STIFF, REGROWN = float(Status.OUT_OF_STEPS), float(Status.STIFF), float(Status.REGROWN)
CHATTERING = float(Status.CHATTERING)
# Chattering may end by itself, so it is followed for this share of max_steps in flips, each of a few steps.
PATIENCE = 0.02
LEAST_FIRST_STEP = 1e-8  # of the horizon; the error control may still shorten it
JUST_AFTER = 1e-12  # of the horizon: far above the rounding of t, and far below any pulse


@entry_point
def integrate(task: Task, batch: Batch) -> None:
    w = lay_out(task)
    lane, waiting, free = w.lane, 0, (1 << LANES) - 1
    lane[ROW] = -1.0
    while True:
        while free and waiting < len(batch.rows):
            _load(task, batch, w, first_lane(free), batch.rows[waiting])
            waiting, free = waiting + 1, free & (free - 1)
        active = lane[ROW] >= 0.0
        if not bits(active):
            return
        if bits(active & (lane[T] >= lane[STOP])):
            _begin_stretch(task, w, active & (lane[T] >= lane[STOP]))
        failure = _advance(task, batch, w, active)
        lane[SCRATCH] = failure
        finished = bits(active & ((lane[T] >= lane[END]) | (failure > 0.0)))
        free |= finished
        while finished:
            _unload(task, batch, w, first_lane(finished))
            finished &= finished - 1


@compiled
def _advance(task: Task, batch: Batch, w: Work, active: Any) -> Any:
    """Try one step in every lane. Returns the failure of each, or 0."""
    lane, t = w.lane, w.lane[T]
    proposed = minimum(lane[H], task.longest_step)
    last = t + 1.01 * proposed >= lane[STOP]
    h = where(last, lane[STOP] - t, proposed)
    reached = where(last, lane[STOP], t + h)
    error = rodas4.step(task, batch, w, t, h) if task.implicit else dopri5.step(task, w, t, h)
    if task.peaks + task.conditions:
        run(task, task.watch, t, w.y, w.p, w.before)
        run(task, task.watch, reached, w.new, w.p, w.after)
        if task.conditions:
            error = observe.locate_switches(task, w, t, h, error)
    accepted = active & (error <= 1.0)
    following = h * _step_factor(task, w, error, accepted)
    lane[H] = where(accepted & last, maximum(following, proposed), following)
    observe.record(task, batch, w, t, h, reached, accepted)
    observe.follow_peaks(task, w, t, h, reached, accepted)
    regrown = observe.follow_troughs(task, batch, w, accepted)
    failure = _failure(task, w, h, error, active, accepted)
    for i in range(task.states):
        y = where(accepted, w.new[i], w.y[i])
        w.y[i], w.slope[i] = y, where(accepted, w.new_slope[i], w.slope[i])
        w.lowest[i], w.highest[i] = minimum(y, w.lowest[i]), maximum(y, w.highest[i])
    lane[T] = where(accepted, reached, t)
    return where(regrown, REGROWN, where(lane[T] >= lane[END], 0.0, failure))


@compiled
def _step_factor(task: Task, w: Work, error: Any, accepted: Any) -> Any:
    """0.9 err^(-1/4) for RODAS, and the PI rule 0.9 err^(-3/16) previous^(1/16) for Dormand-Prince.

    The exponents are sixteenths because square roots are SIMD instructions and powers are not.
    """
    root = root32(maximum(1e-20, error))  # `error` is the square of err
    if task.implicit:
        factor = 0.9 / (root * root * root * root)
    else:
        factor = 0.9 * where(accepted, w.lane[LAST_ERROR], 1.0) / (root * root * root)
        w.lane[LAST_ERROR] = where(accepted, maximum(root, 0.6), w.lane[LAST_ERROR])
    return minimum(maximum(factor, 0.2), 6.0)  # an undefined error gives 0.2


@compiled
def _failure(task: Task, w: Work, h: Any, error: Any, active: Any, accepted: Any) -> Any:
    lane = w.lane
    lane[STEPS] = lane[STEPS] + 1.0
    failure = where(lane[STEPS] >= task.max_steps, OUT_OF_STEPS, 0.0)
    far_to_go = accepted & (lane[STEPS] > 30.0) & (lane[END] - lane[T] > task.stiff_steps * h)
    if bits(far_to_go):
        tally = lane[STIFF_STEPS] + where(dopri5.at_stability_limit(task, w, h), 1.0, -0.5)
        lane[STIFF_STEPS] = where(far_to_go, maximum(tally, 0.0), lane[STIFF_STEPS])
        failure = where(lane[STIFF_STEPS] >= 15.0, STIFF, failure)
    if task.conditions:
        flips_to_go = lane[FLIPS] * (lane[END] - lane[T]) / (lane[T] - lane[FIRST_FLIP])
        hopeless = (flips_to_go > task.max_steps) | (lane[STEPS] >= task.max_steps)
        failure = where(
            hopeless & (lane[FLIPS] > observe.MOST_LOCATED + PATIENCE * task.max_steps), CHATTERING, failure
        )
    stuck = active & ~(lane[H] > 4e-16 * abs(lane[T]) + 1e-40 * (lane[END] - task.start))
    return where(stuck, where(error < inf, TOO_SMALL, UNDEFINED), failure)


@compiled
def _begin_stretch(task: Task, w: Work, beginning: Any) -> None:
    """At the start, and after each switch of a condition on t: find the next switch, and the slope."""
    lane, t, stop = w.lane, w.lane[T], w.lane[END]
    w.p[PHASE] = where(beginning, t + JUST_AFTER * maximum(abs(stop), abs(task.start)), w.p[PHASE])
    if task.switch_count:
        run(task, task.switches, t, w.y, w.p, w.inside)
        for j in range(task.switch_count):
            stop = where((w.inside[j] >= w.p[PHASE]) & (w.inside[j] < stop), w.inside[j], stop)
    lane[STOP] = where(beginning, stop, lane[STOP])
    run(task, task.rates, t, w.y, w.p, w.stage_slope)
    size, speed = everywhere(1.0), everywhere(0.0)
    for i in range(task.states):
        w.slope[i] = where(beginning, w.stage_slope[i], w.slope[i])
        scale = 1.0 / (w.atol[i] + task.rtol * abs(w.y[i]))
        size, speed = maximum(abs(w.y[i]) * scale, size), maximum(abs(w.slope[i]) * scale, speed)
    # A state that starts at 0 changes at once by far more than its atol, and needs no tiny step for that.
    least = maximum(LEAST_FIRST_STEP * (lane[END] - t), 1e-13 * abs(t))
    first = maximum(minimum(0.01 * size / speed, 1e-3 * (lane[END] - t)), least)
    lane[H] = where(lane[STEPS] == 0.0, first, where(beginning, minimum(lane[H], task.after_switch), lane[H]))


@compiled
def _load(task: Task, batch: Batch, w: Work, m: int, row: int) -> None:
    lane = w.lane
    lane[ROW, m], lane[T, m], lane[STOP, m], lane[END, m] = row, task.start, task.start, batch.end[row]
    lane[STEPS, m], lane[STIFF_STEPS, m], lane[LAST_ERROR, m], lane[CROSSED, m] = 0.0, 0.0, 1.0, -inf
    lane[FLIPS, m] = 0.0
    lane[SLOT, m], lane[DUE, m] = 0.0, batch.times[0 if len(batch.times) == 1 else row, 0]
    for i in range(task.states):
        w.y[i, m] = w.lowest[i, m] = w.highest[i, m] = batch.initial[i, row]
        w.atol[i, m] = batch.atol[i, row]
    for i in batch.fragile:
        w.trough[i, m] = abs(w.y[i, m]) if w.y[i, m] else inf
        if w.y[i, m] and not task.trough:
            w.atol[i, m] = min(w.atol[i, m], task.least_atol)
    for i in range(task.constants):
        w.p[CONSTANTS + i, m] = batch.constants[i, row]
    for i in range(PEAK_ROWS * task.peaks):
        w.peak[i, m] = -inf


@compiled
def _unload(task: Task, batch: Batch, w: Work, m: int) -> None:
    row, status = int(w.lane[ROW, m]), int(w.lane[SCRATCH, m])
    for i in range(task.states):
        batch.final[i, row] = w.y[i, m]
        batch.lowest[i, row], batch.highest[i, row] = w.lowest[i, m], w.highest[i, m]
    for i in batch.fragile:
        if w.trough[i, m] < 0.0:
            status |= UNDERFLOWED
    for j in range(task.peaks):
        peak = w.peak + PEAK_ROWS * j
        batch.peaks[3 * j, row] = peak[HEIGHT, m]
        batch.peaks[3 * j + 1, row] = peak[WHEN, m]
        batch.peaks[3 * j + 2, row] = peak[FLAT, m]
    batch.reached[row] = w.lane[T, m]
    batch.steps[row] += w.lane[STEPS, m]
    batch.status[row] = status
    w.lane[ROW, m] = -1.0
