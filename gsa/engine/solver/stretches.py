"""A stretch is the time from one stop to the next, in which no switch in t or event occurs."""

from math import inf
from typing import Any

from gsa.engine.solver import JUST_AFTER, observe, step_size
from gsa.engine.solver.events import fire
from gsa.engine.solver.lanes import (
    bits,
    compiled,
    maximum,
    minimum,
    where,
)
from gsa.engine.solver.workspace import (
    AIM,
    AIMS,
    CROSSED_BY,
    END,
    FAULT,
    LEEWAY,
    NEXT_DUE,
    PHASE,
    SLACK,
    STEPS,
    STOP,
    Batch,
    Events,
    H,
    T,
    Task,
    Work,
    run,
)


@compiled
def moment(task: Task, w: Work) -> Any:
    """Times that are closer than this are one."""
    return JUST_AFTER * maximum(abs(w.lane[END]), abs(task.start))


@compiled
def begin(task: Task, batch: Batch, events: Events | None, w: Work, beginning: Any) -> None:
    """At the start and at each stop: make the events, and find the next stop, the slope and the step."""
    lane = w.lane
    t = lane[T]
    w.p[PHASE] = where(beginning, t + moment(task, w), w.p[PHASE])
    if task.stretch_rows:
        run(task, task.stretch, t, w.y, w.p, w.stretch)
    if events is not None:
        _make_events(task, batch, events, w, beginning)
    lane[STOP] = where(beginning, _next_stop(task, w, t), lane[STOP])

    run(task, task.rates, t, w.y, w.p, w.stage_slope)
    for i in range(task.states):
        w.slope[i] = where(beginning, w.stage_slope[i], w.slope[i])

    continued = where(beginning, minimum(lane[H], task.after_switch * (lane[END] - task.start)), lane[H])
    lane[H] = where(lane[STEPS] == 0.0, step_size.first(task, w, t), continued)


@compiled
def _make_events(task: Task, batch: Batch, events: Events, w: Work, at_stop: Any) -> None:
    """At a stop at 5, t >= 5 holds before the states are recorded, and t > 5 only after."""
    lane = w.lane
    w.p[SLACK] = 2.0 * moment(task, w)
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
    return where(stop > end - moment(task, w), end, stop)
