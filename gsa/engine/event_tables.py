"""A system's events as the compiled solver takes them."""

import numpy as np

from gsa.engine.solver import JUST_AFTER
from gsa.engine.solver.events import VALUES
from gsa.engine.solver.workspace import Events
from gsa.engine.switches import find_switches, with_slack
from gsa.model.equations import System
from gsa.model.graph import ZERO, Array
from gsa.model.numeric import Values, evaluate_rows

_AT_ONE_TIME = 4  # places in the queue for each event, since the times in its list may coincide
_WAITING = 250  # more for each delayed event, which may be triggered again while it waits


class EventTables:
    def __init__(self, system: System) -> None:
        self.system = system
        events = system.events
        counts = [event.count for event in events]
        switches = find_switches(counts, system)
        self.times = switches.times
        self.margins = switches.margins

        changes = [change for event in events for change in event.changes]
        effects = [*counts, *(event.delay for event in events), *(value for _, value in changes)]
        self.effects = find_switches(with_slack(effects, system), system).roots
        place = {state: i for i, state in enumerate(system.states)}
        self.targets = np.array([place[target] for target, _ in changes], np.intp)

        ends = np.cumsum([0, *(len(event.changes) for event in events)])
        rows = [(ends[i], ends[i + 1], each.is_persistent, each.uses_trigger_values) for i, each in enumerate(events)]
        self.table = np.array(rows, np.intp).reshape(len(events), 4)
        self.queue_length = sum(_AT_ONE_TIME + _WAITING * (event.delay is not ZERO) for event in events)
        self.entry_rows = VALUES + max((len(each.changes) for each in events if each.uses_trigger_values), default=0)

    def for_batch(self, values: Values, initial: Array, start: float, end: Array) -> Events | None:
        if not self.system.events:
            return None
        states = dict(zip(self.system.states, initial, strict=True))
        just_before = start - JUST_AFTER * np.maximum(abs(start), np.abs(end))
        befores = [event.before for event in self.system.events]
        counts = evaluate_rows(befores, {**values, **states, "t": just_before}, len(end))
        return Events(self.table, self.targets, counts, waiting=np.zeros(len(end)), last=np.zeros(len(end)))
