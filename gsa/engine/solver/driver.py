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
    LAST_ERROR,
    PHASE,
    ROW,
    SCRATCH,
    SLOT,
    STEPS,
    STIFF_STEPS,
    STOP,
    Batch,
    H,
    T,
    Task,
    Work,
    lay_out,
    run,
)
from gsa.engine.status import UNDERFLOWED, WENT_NEGATIVE, Status

UNDEFINED, TOO_SMALL = float(Status.UNDEFINED_RATE), float(Status.STEP_TOO_SMALL)
OUT_OF_STEPS, STIFF, REGROWN = float(Status.OUT_OF_STEPS), float(Status.STIFF), float(Status.REGROWN)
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
        w.y[i], w.slope[i], w.lowest[i] = y, where(accepted, w.new_slope[i], w.slope[i]), minimum(y, w.lowest[i])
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
        scale = 1.0 / (task.atol + task.rtol * abs(w.y[i]))
        size, speed = maximum(abs(w.y[i]) * scale, size), maximum(abs(w.slope[i]) * scale, speed)
    first = maximum(minimum(0.01 * size / speed, 1e-3 * (lane[END] - t)), 1e-13 * maximum(abs(t), abs(lane[END])))
    lane[H] = where(lane[STEPS] == 0.0, first, where(beginning, minimum(lane[H], task.after_switch), lane[H]))


@compiled
def _load(task: Task, batch: Batch, w: Work, m: int, row: int) -> None:
    lane = w.lane
    lane[ROW, m], lane[T, m], lane[STOP, m], lane[END, m] = row, task.start, task.start, batch.end[row]
    lane[STEPS, m], lane[STIFF_STEPS, m], lane[LAST_ERROR, m], lane[CROSSED, m] = 0.0, 0.0, 1.0, -inf
    lane[SLOT, m], lane[DUE, m] = 0.0, batch.times[0 if len(batch.times) == 1 else row, 0]
    for i in range(task.states):
        w.y[i, m] = w.lowest[i, m] = batch.initial[i, row]
        w.atol[i, m] = task.atol
    for i in batch.fragile:
        w.trough[i, m] = abs(w.y[i, m]) if w.y[i, m] else inf
        w.atol[i, m] = task.least_atol if w.y[i, m] else task.atol
    for i in range(task.constants):
        w.p[CONSTANTS + i, m] = batch.constants[i, row]
    for i in range(3 * task.peaks):
        w.peak[i, m] = -inf


@compiled
def _unload(task: Task, batch: Batch, w: Work, m: int) -> None:
    row, status = int(w.lane[ROW, m]), int(w.lane[SCRATCH, m])
    for i in range(task.states):
        batch.final[i, row] = w.y[i, m]
        if i < task.own_states and batch.initial[i, row] >= 0.0 and w.lowest[i, m] < -1e3 * task.atol:
            status |= WENT_NEGATIVE
    for i in batch.fragile:
        if w.trough[i, m] < 0.0:
            status |= UNDERFLOWED
    for j in range(task.peaks):
        batch.peaks[2 * j, row], batch.peaks[2 * j + 1, row] = w.peak[3 * j, m], w.peak[3 * j + 1, m]
    batch.status[row] = status
    w.lane[ROW, m] = -1.0
