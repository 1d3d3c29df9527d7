"""Making the events that are due at a stop. Each lane has its own queue, so none depends on its neighbours."""

from math import inf
from typing import Any

from gsa.engine.solver import maxima
from gsa.engine.solver.lanes import first_lane, rarely_run
from gsa.engine.solver.workspace import (
    FAULT,
    FIRINGS,
    LAST_EVENT,
    NEXT_DUE,
    PHASE,
    QUEUED,
    SCRATCH,
    Events,
    T,
    Task,
    Work,
    run,
)
from gsa.engine.status import Status

ENDLESS_EVENT = float(Status.ENDLESS_EVENT)
UNDEFINED_EVENT = float(Status.UNDEFINED_EVENT)

MOST_IN_CASCADE = 1000  # events that set one another off at one time, beyond those that the queue can hold
SOONEST_AGAIN = 1e-9  # of the time since the start: an event that repeats so soon is closing in on a limit

FIRST_CHANGE, END_OF_CHANGES, IS_PERSISTENT, USES_TRIGGER_VALUES = range(4)  # the columns of `Events.table`
EVENT, WHEN_DUE, VALUES = range(3)  # the rows of an entry of `Work.queue`


@rarely_run
def fire(task: Task, events: Events, w: Work, lanes: int) -> None:
    """In each of `lanes`, queue what is newly triggered and make the first event that is due, until none is."""
    t = w.lane[T]
    for made in range(MOST_IN_CASCADE + task.queue_length):
        run(task, task.effects, t, w.y, w.p, w.inside)
        firing = 0
        rest = lanes
        while rest:
            m = first_lane(rest)
            _follow_counts(task, events, w, m)
            if not w.lane[FAULT, m] and _first_due(task, w, m) >= 0:
                firing |= 1 << m
            rest &= rest - 1

        if task.peaks:
            _note_peaks(task, w, t, lanes if made else firing)
        if not firing:
            return

        lanes = firing
        while firing:
            _make_first_due(task, events, w, first_lane(firing))
            firing &= firing - 1

    while lanes:
        w.lane[FAULT, first_lane(lanes)] = ENDLESS_EVENT
        lanes &= lanes - 1


@rarely_run
def _note_peaks(task: Task, w: Work, t: Any, lanes: int) -> None:
    """A peak sees both sides of an event."""
    w.lane[SCRATCH] = 0.0
    while lanes:
        w.lane[SCRATCH, first_lane(lanes)] = 1.0
        lanes &= lanes - 1
    maxima.note_values(task, w, t, w.lane[SCRATCH] > 0.0)


@rarely_run
def _entry(task: Task, w: Work, place: int) -> Any:
    return w.queue + place * task.entry_rows


@rarely_run
def _fail(w: Work, m: int, event: int, fault: float) -> None:
    if not w.lane[FAULT, m]:
        w.lane[FAULT, m] = fault
        w.lane[LAST_EVENT, m] = event


@rarely_run
def _follow_counts(task: Task, events: Events, w: Work, m: int) -> None:
    """`w.inside` has each event's count, then each one's delay, and then the value of each change."""
    for event in range(task.events):
        count, previous = w.inside[event, m], w.counts[event, m]
        w.counts[event, m] = count
        if not abs(count - previous) < inf:
            _fail(w, m, event, UNDEFINED_EVENT)
        elif w.lane[QUEUED, m] + count - previous > task.queue_length:
            _fail(w, m, event, ENDLESS_EVENT)
        elif count > previous:
            for _ in range(int(count - previous)):
                _enqueue(task, events, w, m, event)
        elif count < previous and not events.table[event, IS_PERSISTENT]:
            for place in range(int(w.lane[QUEUED, m]) - 1, -1, -1):
                if _entry(task, w, place)[EVENT, m] == event:
                    _remove(task, w, m, place)


@rarely_run
def _enqueue(task: Task, events: Events, w: Work, m: int, event: int) -> None:
    delay = w.inside[task.events + event, m]
    if not delay >= 0.0:
        _fail(w, m, event, UNDEFINED_EVENT)

    entry = _entry(task, w, int(w.lane[QUEUED, m]))
    w.lane[QUEUED, m] += 1.0
    entry[EVENT, m] = event
    entry[WHEN_DUE, m] = w.lane[T, m] + delay
    if events.table[event, USES_TRIGGER_VALUES]:
        first = events.table[event, FIRST_CHANGE]
        for change in range(first, events.table[event, END_OF_CHANGES]):
            entry[VALUES + change - first, m] = w.inside[2 * task.events + change, m]


@rarely_run
def _remove(task: Task, w: Work, m: int, place: int) -> None:
    w.lane[QUEUED, m] -= 1.0
    for row in range(place * task.entry_rows, int(w.lane[QUEUED, m]) * task.entry_rows):
        w.queue[row, m] = w.queue[row + task.entry_rows, m]


@rarely_run
def _first_due(task: Task, w: Work, m: int) -> int:
    """The place of the entry that is due now and first in the file, or -1. The next later time goes to NEXT_DUE."""
    first = -1
    least_event = inf
    w.lane[NEXT_DUE, m] = inf
    for place in range(int(w.lane[QUEUED, m])):
        entry = _entry(task, w, place)
        if entry[WHEN_DUE, m] >= w.p[PHASE, m]:
            w.lane[NEXT_DUE, m] = min(w.lane[NEXT_DUE, m], entry[WHEN_DUE, m])
        elif entry[EVENT, m] < least_event:
            first, least_event = place, entry[EVENT, m]
    return first


@rarely_run
def _make_first_due(task: Task, events: Events, w: Work, m: int) -> None:
    place = _first_due(task, w, m)
    entry = _entry(task, w, place)
    event = int(entry[EVENT, m])

    first = events.table[event, FIRST_CHANGE]
    for change in range(first, events.table[event, END_OF_CHANGES]):
        value = w.inside[2 * task.events + change, m]
        if events.table[event, USES_TRIGGER_VALUES]:
            value = entry[VALUES + change - first, m]
        if not abs(value) < inf:
            _fail(w, m, event, UNDEFINED_EVENT)
        i = events.targets[change]
        w.y[i, m] = value
        w.lowest[i, m] = min(w.lowest[i, m], value)
        w.highest[i, m] = max(w.highest[i, m], value)
    _remove(task, w, m, place)

    t = w.lane[T, m]
    if 0.0 < t - w.made_at[event, m] < SOONEST_AGAIN * (t - task.start):
        _fail(w, m, event, ENDLESS_EVENT)
    w.made_at[event, m] = t
    w.lane[FIRINGS, m] += 1.0
    if not w.lane[FAULT, m]:
        w.lane[LAST_EVENT, m] = event
