"""Samples enter and leave the lanes."""

from math import inf

from gsa.engine.solver import observe
from gsa.engine.solver.lanes import (
    compiled,
)
from gsa.engine.solver.workspace import (
    AIM,
    CONSTANTS,
    DUE,
    END,
    FAULT,
    FIRINGS,
    FLIPS,
    LAST_ERROR,
    LAST_EVENT,
    LAST_FLIP,
    NEXT_DUE,
    PEAK_RESULTS,
    PEAK_ROWS,
    QUEUED,
    RETURNED_FROM_UNDERFLOW,
    ROW,
    SCRATCH,
    SLOT,
    STEPS,
    STIFFNESS,
    STOP,
    Batch,
    Events,
    T,
    Task,
    Work,
)
from gsa.engine.status import UNDERFLOWED


@compiled
def load(task: Task, batch: Batch, w: Work, m: int, row: int) -> None:
    """Put the sample `row` in lane `m`."""
    lane = w.lane
    lane[ROW, m] = row
    lane[T, m] = lane[STOP, m] = task.start
    lane[END, m] = batch.end[row]
    lane[STEPS, m] = lane[STIFFNESS, m] = lane[FLIPS, m] = lane[SLOT, m] = 0.0
    lane[LAST_ERROR, m] = 1.0
    lane[LAST_FLIP, m] = -inf
    lane[AIM, m] = lane[NEXT_DUE, m] = inf
    lane[DUE, m] = observe.time_to_record(batch, row, 0)

    for i in range(task.states):
        w.y[i, m] = w.lowest[i, m] = w.highest[i, m] = batch.initial[i, row]
        w.atol[i, m] = batch.atol[i, row]
    for i in batch.followed:
        w.trough[i, m] = abs(w.y[i, m]) if w.y[i, m] else inf
        if w.y[i, m] and task.atol_cap:
            w.atol[i, m] = min(w.atol[i, m], task.atol_cap)
    for i in range(task.constants):
        w.p[CONSTANTS + i, m] = batch.constants[i, row]
    for i in range(PEAK_ROWS * task.peaks):
        w.peak[i, m] = -inf


@compiled
def load_events(task: Task, events: Events, w: Work, m: int, row: int) -> None:
    lane = w.lane
    lane[FAULT, m] = lane[QUEUED, m] = lane[FIRINGS, m] = lane[LAST_EVENT, m] = 0.0
    for i in range(task.events):
        w.counts[i, m] = events.counts[i, row]
        w.made_at[i, m] = -inf


@compiled
def unload(task: Task, batch: Batch, w: Work, m: int) -> None:
    """Store the results of lane `m`, whose failure is in SCRATCH, and leave it empty."""
    row = int(w.lane[ROW, m])
    for i in range(task.states):
        batch.final[i, row] = w.y[i, m]
        batch.lowest[i, row] = w.lowest[i, m]
        batch.highest[i, row] = w.highest[i, m]
    for j in range(task.peaks):
        for k in range(PEAK_RESULTS):
            batch.peaks[PEAK_RESULTS * j + k, row] = w.peak[PEAK_ROWS * j + k, m]

    status = int(w.lane[SCRATCH, m])
    for i in batch.followed:
        if w.trough[i, m] == RETURNED_FROM_UNDERFLOW:
            status |= UNDERFLOWED
    batch.status[row] = status
    batch.reached[row] = w.lane[T, m]
    batch.steps[row] += w.lane[STEPS, m]
    w.lane[ROW, m] = -1.0


@compiled
def unload_events(events: Events, w: Work, m: int) -> None:
    row = int(w.lane[ROW, m])
    events.waiting[row] = w.lane[QUEUED, m]
    events.last[row] = w.lane[LAST_EVENT, m]
