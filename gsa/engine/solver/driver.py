"""The adaptive loop. Each lane has its own sample, time and step; a lane that finishes takes the next sample."""

from math import inf
from typing import Any

from gsa.engine.solver import (
    conditions,
    dopri5,
    maxima,
    observe,
    rodas5,
    samples,
    step_size,
    stretches,
    taylor,
    triggers,
)
from gsa.engine.solver.events import ENDLESS_EVENT
from gsa.engine.solver.lanes import (
    LANES,
    bits,
    compiled,
    entry_point,
    first_lane,
    flush_to_zero,
    maximum,
    minimum,
    where,
)
from gsa.engine.solver.workspace import (
    AIM,
    DORMAND_PRINCE,
    END,
    FAULT,
    FIRINGS,
    FIRST_FLIP,
    FLIPS,
    LEEWAY,
    ROSENBROCK,
    ROW,
    SCRATCH,
    STEPS,
    STIFFNESS,
    STOP,
    TAYLOR,
    Batch,
    Events,
    H,
    T,
    Tables,
    Task,
    Work,
    lay_out,
    run,
)
from gsa.engine.status import Status

# A lane holds its status as a number.
UNDEFINED_RATE = float(Status.UNDEFINED_RATE)
STEP_TOO_SMALL = float(Status.STEP_TOO_SMALL)
OUT_OF_STEPS = float(Status.OUT_OF_STEPS)
STIFF = float(Status.STIFF)
REGROWN = float(Status.REGROWN)
CHATTERING = float(Status.CHATTERING)

EXTENSION = 1.01  # a step this much longer is taken if it reaches the stop, so that no sliver is left
LEAST_STEP_OF_T = 4e-16  # of |t|: two units in its last place
LEAST_STEP = 1e-40  # of the horizon, for when t is near 0

TRANSIENT_STEPS = 30.0  # the first steps are short in any system, and are not tested for stiffness
STIFF_TALLY = 15.0  # steps at the limit of stability that show stiffness, as in Hairer's DOPRI5
NOT_STIFF_CREDIT = 0.5  # taken from that tally for a step within the limit
CHATTER_BUDGET = 0.02  # of max_steps, in flips of a few steps each: chattering may end by itself
BUSY_EVENTS = 0.05  # of max_steps: so many events are what used them up


@entry_point
def integrate(task: Task, tables: Tables, batch: Batch, events: Events | None) -> None:
    flush_to_zero(True)
    w = lay_out(task)
    lane = w.lane
    lane[ROW] = -1.0
    free = (1 << LANES) - 1  # a bit for each lane
    loaded = 0

    while True:
        while free and loaded < len(batch.rows):
            samples.load(task, batch, w, first_lane(free), batch.rows[loaded])
            if events is not None:
                samples.load_events(task, events, w, first_lane(free), batch.rows[loaded])
            loaded += 1
            free &= free - 1

        active = lane[ROW] >= 0.0
        if not bits(active):
            flush_to_zero(False)
            return

        at_stop = active & (lane[T] >= lane[STOP])
        if bits(at_stop):
            stretches.begin(task, batch, events, w, at_stop)
        stepping = active
        if events is not None:
            stepping = active & (lane[T] < lane[END]) & (lane[FAULT] == 0.0)
        failure = _advance(task, tables, batch, events, w, stepping)

        has_ended = lane[T] >= lane[END]
        if events is not None:  # a lane that has just come to its end must still make the events there
            has_ended = ~stepping
            failure = where(stepping, failure, lane[FAULT])
        lane[SCRATCH] = failure
        finished = bits(active & (has_ended | (failure > 0.0)))
        free |= finished
        while finished:
            if events is not None:
                samples.unload_events(events, w, first_lane(finished))
            samples.unload(task, batch, w, first_lane(finished))
            finished &= finished - 1


@compiled
def _advance(task: Task, tables: Tables, batch: Batch, events: Events | None, w: Work, active: Any) -> Any:
    """Try one step in every lane. Returns the failure of each, or 0."""
    lane = w.lane
    t = lane[T]
    proposed = minimum(lane[H], task.longest_step * (lane[END] - task.start))
    if task.method == TAYLOR:
        proposed = minimum(taylor.expand(task, tables.products, w, t), proposed)
    stop = minimum(lane[AIM], lane[STOP])
    reaches_stop = t + EXTENSION * proposed >= stop
    h = where(reaches_stop, stop - t, proposed)
    t_new = where(reaches_stop, stop, t + h)

    if task.method == DORMAND_PRINCE:
        error = step_size.weighted(task, w, dopri5.step(task, w, t, h))
    elif task.method == ROSENBROCK:
        error = step_size.weighted(task, w, rodas5.step(task, tables.matrix, w, t, h))
    else:
        error = taylor.step(task, w, t, h)
    if task.peaks + task.conditions + task.triggers:
        run(task, task.watch, t, w.y, w.p, w.before)
        run(task, task.watch, t_new, w.new, w.p, w.after)
        if task.conditions:
            error = conditions.locate_switches(task, w, t, h, error)
    accepted = active & (error <= 1.0)

    # A step that was cut short by a stop is no reason to shorten the next.
    h_new = h * step_size.factor(task, w, error, accepted)
    lane[H] = where(accepted & reaches_stop, maximum(h_new, proposed), h_new)

    recorded_until = t_new
    if events is not None:
        if task.triggers:
            triggers.aim(task, w, t, h, t_new, accepted)
            accepted = accepted & (lane[SCRATCH] == 0.0)
        # The time of a stop is recorded after its events.
        recorded_until = where(t_new >= lane[STOP], t_new - maximum(lane[LEEWAY], stretches.moment(task, w)), t_new)

    observe.record(task, batch, w, t, h, recorded_until, accepted)
    maxima.follow_peaks(task, w, t, h, t_new, accepted)
    regrown = observe.follow_troughs(task, batch, w, accepted)
    failure = _failure(task, w, h, error, active, accepted)

    _accept(task, w, t_new, accepted)
    return where(regrown, REGROWN, where(lane[T] >= lane[END], 0.0, failure))


@compiled
def _accept(task: Task, w: Work, t_new: Any, accepted: Any) -> None:
    for i in range(task.states):
        y = where(accepted, w.new[i], w.y[i])
        w.y[i] = y
        w.slope[i] = where(accepted, w.new_slope[i], w.slope[i])
        w.lowest[i] = minimum(y, w.lowest[i])
        w.highest[i] = maximum(y, w.highest[i])
    w.lane[T] = where(accepted, t_new, w.lane[T])


@compiled
def _failure(task: Task, w: Work, h: Any, error: Any, active: Any, accepted: Any) -> Any:
    """Count the step, and tell which lanes must stop, and why. A later reason overrides an earlier one."""
    lane = w.lane
    lane[STEPS] = lane[STEPS] + 1.0
    out_of_steps = lane[STEPS] >= task.max_steps
    failure = where(out_of_steps, OUT_OF_STEPS, 0.0)
    if task.events:
        failure = where(out_of_steps & (lane[FIRINGS] > BUSY_EVENTS * task.max_steps), ENDLESS_EVENT, failure)
    time_left = lane[END] - lane[T]

    far_to_go = accepted & (lane[STEPS] > TRANSIENT_STEPS) & (time_left > task.stiff_steps * h)
    if bits(far_to_go):
        at_limit = taylor.at_stability_limit(w, h) if task.method == TAYLOR else dopri5.at_stability_limit(task, w, h)
        tally = lane[STIFFNESS] + where(at_limit, 1.0, -NOT_STIFF_CREDIT)
        lane[STIFFNESS] = where(far_to_go, maximum(tally, 0.0), lane[STIFFNESS])
        failure = where(lane[STIFFNESS] >= STIFF_TALLY, STIFF, failure)

    if task.conditions:
        flips_to_go = lane[FLIPS] * time_left / (lane[T] - lane[FIRST_FLIP])
        cannot_finish = (flips_to_go > task.max_steps) | out_of_steps
        over_budget = lane[FLIPS] > conditions.MOST_LOCATED + CHATTER_BUDGET * task.max_steps
        failure = where(cannot_finish & over_budget, CHATTERING, failure)

    least_step = LEAST_STEP_OF_T * abs(lane[T]) + LEAST_STEP * (lane[END] - task.start)
    stalled = active & ~(lane[H] > least_step)
    return where(stalled, where(error < inf, STEP_TOO_SMALL, UNDEFINED_RATE), failure)
