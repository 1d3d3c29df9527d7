"""The adaptive loop. Each lane has its own sample, time and step; a lane that finishes takes the next sample."""

from math import inf
from typing import Any

from gsa.engine.solver import JUST_AFTER, conditions, dopri5, maxima, observe, rodas5, taylor, triggers
from gsa.engine.solver.events import ENDLESS_EVENT, fire
from gsa.engine.solver.lanes import (
    LANES,
    bits,
    compiled,
    entry_point,
    everywhere,
    first_lane,
    flush_to_zero,
    maximum,
    minimum,
    root32,
    where,
)
from gsa.engine.solver.workspace import (
    AIM,
    AIMS,
    CONSTANTS,
    CROSSED_BY,
    DORMAND_PRINCE,
    DUE,
    END,
    FAULT,
    FIRINGS,
    FIRST_FLIP,
    FLIPS,
    LAST_ERROR,
    LAST_EVENT,
    LAST_FLIP,
    LEEWAY,
    NEXT_DUE,
    PEAK_RESULTS,
    PEAK_ROWS,
    PHASE,
    QUEUED,
    RETURNED_FROM_UNDERFLOW,
    ROSENBROCK,
    ROW,
    SCRATCH,
    SLACK,
    SLOT,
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
from gsa.engine.status import UNDERFLOWED, Status

# A lane holds its status as a number.
UNDEFINED_RATE = float(Status.UNDEFINED_RATE)
STEP_TOO_SMALL = float(Status.STEP_TOO_SMALL)
OUT_OF_STEPS = float(Status.OUT_OF_STEPS)
STIFF = float(Status.STIFF)
REGROWN = float(Status.REGROWN)
CHATTERING = float(Status.CHATTERING)

# Step control, after Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, section II.4.
SAFETY = 0.9
LEAST_FACTOR, MOST_FACTOR = 0.2, 6.0  # from one step to the next
TAYLOR_RETREAT = 0.3
LEAST_SQUARED_ERROR = 1e-20  # keeps the factor finite
LEAST_LAST_ERROR = 0.6  # as a 16th root: one very accurate step must not hold back the next
STRETCH = 1.01  # a step this much longer is taken if it reaches the stop, so that no sliver is left

LONG_RUN = 400.0  # steps, after which the tolerance falls as the square of their number,
MOST_WEIGHT = 20.0  # by up to this factor,
LEAST_WEIGHTED_RTOL = 1e-9  # and not below this
WEIGHTED_SHARE = 0.25  # of max_steps: after that, finishing matters more

FIRST_CHANGE = 0.01  # of the states' size, in the first step
LONGEST_FIRST_STEP = 1e-3  # of the horizon
LEAST_FIRST_STEP = 1e-8  # of the horizon; the error control may still shorten it
LEAST_FIRST_STEP_OF_T = 1e-13  # of |t|, so that the step is not lost in its rounding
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
            _load(task, batch, w, first_lane(free), batch.rows[loaded])
            if events is not None:
                _load_events(task, events, w, first_lane(free), batch.rows[loaded])
            loaded += 1
            free &= free - 1

        active = lane[ROW] >= 0.0
        if not bits(active):
            flush_to_zero(False)
            return

        at_stop = active & (lane[T] >= lane[STOP])
        if bits(at_stop):
            _begin_stretch(task, batch, events, w, at_stop)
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
                _unload_events(events, w, first_lane(finished))
            _unload(task, batch, w, first_lane(finished))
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
    reaches_stop = t + STRETCH * proposed >= stop
    h = where(reaches_stop, stop - t, proposed)
    t_new = where(reaches_stop, stop, t + h)

    if task.method == DORMAND_PRINCE:
        error = _weighted(task, w, dopri5.step(task, w, t, h))
    elif task.method == ROSENBROCK:
        error = _weighted(task, w, rodas5.step(task, tables.matrix, w, t, h))
    else:
        error = taylor.step(task, w, t, h)
    if task.peaks + task.conditions + task.triggers:
        run(task, task.watch, t, w.y, w.p, w.before)
        run(task, task.watch, t_new, w.new, w.p, w.after)
        if task.conditions:
            error = conditions.locate_switches(task, w, t, h, error)
    accepted = active & (error <= 1.0)

    # A step that was cut short by a stop is no reason to shorten the next.
    h_new = h * _step_factor(task, w, error, accepted)
    lane[H] = where(accepted & reaches_stop, maximum(h_new, proposed), h_new)

    recorded_until = t_new
    if events is not None:
        if task.triggers:
            triggers.aim(task, w, t, h, t_new, accepted)
            accepted = accepted & (lane[SCRATCH] == 0.0)
        # The time of a stop is recorded after its events.
        recorded_until = where(t_new >= lane[STOP], t_new - maximum(lane[LEEWAY], _moment(task, w)), t_new)

    observe.record(task, batch, w, t, h, recorded_until, accepted)
    maxima.follow_peaks(task, w, t, h, t_new, accepted)
    regrown = observe.follow_troughs(task, batch, w, accepted)
    failure = _failure(task, w, h, error, active, accepted)

    _accept(task, w, t_new, accepted)
    return where(regrown, REGROWN, where(lane[T] >= lane[END], 0.0, failure))


@compiled
def _weighted(task: Task, w: Work, error: Any) -> Any:
    """The errors of a long run add up, as a drift in the phase of a cycle, so its later steps are allowed less."""
    steps = w.lane[STEPS]
    length = steps * (1 / LONG_RUN)
    weight = maximum(minimum(length * length, min(MOST_WEIGHT, task.rtol / LEAST_WEIGHTED_RTOL)), 1.0)
    return where(steps < WEIGHTED_SHARE * task.max_steps, error * weight * weight, error)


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
def _step_factor(task: Task, w: Work, error: Any, accepted: Any) -> Any:
    """The PI rule SAFETY err^(-3/16) previous^(1/16). Taylor's method chooses its own step, unless that fails.

    The exponents are sixteenths because square roots are SIMD instructions and powers are not.
    """
    if task.method == TAYLOR:
        return where(accepted, MOST_FACTOR, TAYLOR_RETREAT)
    root = root32(maximum(LEAST_SQUARED_ERROR, error))  # `error` is the square of err
    previous = w.lane[LAST_ERROR]
    factor = SAFETY * where(accepted, previous, 1.0) / (root * root * root)
    w.lane[LAST_ERROR] = where(accepted, maximum(root, LEAST_LAST_ERROR), previous)
    return minimum(maximum(factor, LEAST_FACTOR), MOST_FACTOR)  # an undefined error gives LEAST_FACTOR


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


@compiled
def _moment(task: Task, w: Work) -> Any:
    """Times that are closer than this are one."""
    return JUST_AFTER * maximum(abs(w.lane[END]), abs(task.start))


@compiled
def _begin_stretch(task: Task, batch: Batch, events: Events | None, w: Work, beginning: Any) -> None:
    """At the start and at each stop: make the events, and find the next stop, the slope and the step."""
    lane = w.lane
    t = lane[T]
    w.p[PHASE] = where(beginning, t + _moment(task, w), w.p[PHASE])
    if task.stretch_rows:
        run(task, task.stretch, t, w.y, w.p, w.stretch)
    if events is not None:
        _make_events(task, batch, events, w, beginning)
    lane[STOP] = where(beginning, _next_stop(task, w, t), lane[STOP])

    run(task, task.rates, t, w.y, w.p, w.stage_slope)
    for i in range(task.states):
        w.slope[i] = where(beginning, w.stage_slope[i], w.slope[i])

    continued = where(beginning, minimum(lane[H], task.after_switch * (lane[END] - task.start)), lane[H])
    lane[H] = where(lane[STEPS] == 0.0, _first_step(task, w, t), continued)


@compiled
def _make_events(task: Task, batch: Batch, events: Events, w: Work, at_stop: Any) -> None:
    """At a stop at 5, t >= 5 holds before the states are recorded, and t > 5 only after."""
    lane = w.lane
    w.p[SLACK] = 2.0 * _moment(task, w)
    fire(task, events, w, bits(at_stop))
    observe.record_present(batch, w, at_stop)
    w.p[SLACK] = 0.0
    fire(task, events, w, bits(at_stop & (lane[T] < lane[END]) & (lane[FAULT] == 0.0)))

    lane[AIM] = where(at_stop, inf, lane[AIM])
    lane[CROSSED_BY] = where(at_stop, inf, lane[CROSSED_BY])
    lane[AIMS] = where(at_stop, 0.0, lane[AIMS])
    lane[LEEWAY] = where(at_stop, 0.0, lane[LEEWAY])


@compiled
def _next_stop(task: Task, w: Work, t: Any) -> Any:
    end = w.lane[END]
    stop = minimum(w.lane[NEXT_DUE], end)
    if task.switch_count:
        run(task, task.switches, t, w.y, w.p, w.inside)
        for j in range(task.switch_count):
            switch = w.inside[j]
            stop = where((switch >= w.p[PHASE]) & (switch < stop), switch, stop)
    return where(stop > end - _moment(task, w), end, stop)


@compiled
def _first_step(task: Task, w: Work, t: Any) -> Any:
    span = w.lane[END] - t
    if task.method == TAYLOR:  # only what is watched needs a cautious start
        return span * (LONGEST_FIRST_STEP if task.peaks + task.conditions + task.triggers else 1.0)

    y_norm = everywhere(1.0)
    slope_norm = everywhere(0.0)
    for i in range(task.states):
        weight = 1.0 / (w.atol[i] + task.rtol * abs(w.y[i]))
        y_norm = maximum(abs(w.y[i]) * weight, y_norm)
        slope_norm = maximum(abs(w.slope[i]) * weight, slope_norm)

    h = minimum(FIRST_CHANGE * y_norm / slope_norm, LONGEST_FIRST_STEP * span)
    # A state that starts at 0 changes at once by far more than its atol, and needs no minute step for that.
    least = maximum(LEAST_FIRST_STEP * span, LEAST_FIRST_STEP_OF_T * abs(t))
    return maximum(h, least)


@compiled
def _load(task: Task, batch: Batch, w: Work, m: int, row: int) -> None:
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
def _load_events(task: Task, events: Events, w: Work, m: int, row: int) -> None:
    lane = w.lane
    lane[FAULT, m] = lane[QUEUED, m] = lane[FIRINGS, m] = lane[LAST_EVENT, m] = 0.0
    for i in range(task.events):
        w.counts[i, m] = events.counts[i, row]
        w.made_at[i, m] = -inf


@compiled
def _unload(task: Task, batch: Batch, w: Work, m: int) -> None:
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
def _unload_events(events: Events, w: Work, m: int) -> None:
    row = int(w.lane[ROW, m])
    events.waiting[row] = w.lane[QUEUED, m]
    events.last[row] = w.lane[LAST_EVENT, m]
