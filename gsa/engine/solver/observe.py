"""What is noted of the states in each accepted step: their values at the recorded times, and their troughs."""

from math import inf
from typing import Any

from gsa.engine.solver import dense
from gsa.engine.solver.lanes import bits, compiled, first_lane, maximum, minimum, where
from gsa.engine.solver.workspace import (
    DUE,
    PHASE,
    RETURNED_FROM_UNDERFLOW,
    ROW,
    SCRATCH,
    SLOT,
    Batch,
    Task,
    Work,
)

REGROWTH = 1e3  # a rise by this factor from a trough is real growth, and no wobble of the error
UNDERFLOW = 1e3  # times the cap on atol: a lower trough was not followed to a relative error
# Only multiplication passes through these sizes on the way up, since an inflow leaps over them.
CREEPING_FROM = 1e20  # times the cap on atol
CREEPING_TO = 1e-100


@compiled
def time_to_record(batch: Batch, row: int, slot: int) -> Any:
    return batch.times[0 if len(batch.times) == 1 else row, slot]


@compiled
def record(task: Task, batch: Batch, w: Work, t: Any, h: Any, t_new: Any, accepted: Any) -> None:
    """Store the recorded states at the times that the step has passed."""
    lane = w.lane
    due = bits(accepted & (lane[DUE] <= t_new))
    if due:
        for i in batch.recorded:
            dense.prepare(task, w, h, i)

    while due:
        theta = (lane[DUE] - t) / h
        for j in range(len(batch.recorded)):
            lane[SCRATCH] = dense.interpolate(task, w, batch.recorded[j], theta)
            _store(batch, w, j, due)
        due = bits(accepted & (lane[DUE] <= t_new))


@compiled
def record_present(batch: Batch, w: Work, at_stop: Any) -> None:
    """Store the recorded states as they are after the events of a stop, if that is one of their times."""
    due = bits(at_stop & (w.lane[DUE] < w.p[PHASE]))
    while due:
        for j in range(len(batch.recorded)):
            w.lane[SCRATCH] = w.y[batch.recorded[j]]
            _store(batch, w, j, due)
        due = bits(at_stop & (w.lane[DUE] < w.p[PHASE]))


@compiled
def _store(batch: Batch, w: Work, j: int, lanes: int) -> None:
    """Copy SCRATCH to the series j, in each of `lanes`. After the last series, move on to the next time."""
    lane = w.lane
    is_last = j == len(batch.recorded) - 1
    while lanes:
        m = first_lane(lanes)
        row = int(lane[ROW, m])
        slot = int(lane[SLOT, m])
        batch.series[j, row, slot] = lane[SCRATCH, m]
        if is_last:
            lane[SLOT, m] = slot + 1
            lane[DUE, m] = time_to_record(batch, row, slot + 1)
        lanes &= lanes - 1


@compiled
def follow_troughs(task: Task, batch: Batch, w: Work, accepted: Any) -> Any:
    """Whether a state has grown back from a trough in which atol, and not rtol, governed its error."""
    regrown = accepted & ~accepted
    if task.atol_cap:
        _follow_down(task, batch, w, accepted)
        return regrown

    has_trough = regrown
    for i in batch.followed:
        has_trough = has_trough | (minimum(abs(w.new[i]), w.trough[i]) < task.trough_depth * w.atol[i])
    if not bits(accepted & has_trough):
        return regrown

    for i in batch.followed:
        # A state that is still rising from 0 wobbles by its error, which is no fall.
        was_resolved = maximum(w.highest[i], 0.0 - w.lowest[i]) > task.trough_depth * w.atol[i]
        trough = _update_trough(w, i, accepted & (was_resolved | (w.trough[i] < inf)))
        was_deep = trough < task.trough_depth * w.atol[i]
        has_risen = abs(w.new[i]) > REGROWTH * maximum(trough, w.atol[i])
        regrown = regrown | (was_deep & has_risen)
    return regrown & accepted


@compiled
def _follow_down(task: Task, batch: Batch, w: Work, accepted: Any) -> None:
    """Cap the atol of each followed state, and mark any that returns from below even that."""
    for i in batch.followed:
        trough = _update_trough(w, i, accepted)
        # Not before it first falls: no step can follow the rise of t^9 from 0 to a relative tolerance.
        w.atol[i] = where(trough < inf, minimum(w.atol[i], task.atol_cap), w.atol[i])

        size = abs(w.new[i])
        is_creeping_up = (size > abs(w.y[i])) & (size > CREEPING_FROM * task.atol_cap) & (size < CREEPING_TO)
        underflowed = trough < UNDERFLOW * task.atol_cap
        w.trough[i] = where(accepted & is_creeping_up & underflowed, RETURNED_FROM_UNDERFLOW, trough)


@compiled
def _update_trough(w: Work, i: int, accepted: Any) -> Any:
    size = abs(w.new[i])
    has_fallen = accepted & (size < abs(w.y[i]))
    w.trough[i] = where(has_fallen, minimum(size, w.trough[i]), w.trough[i])
    return w.trough[i]
