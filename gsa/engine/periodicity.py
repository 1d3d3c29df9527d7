"""Whether a model has the period that it states."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from gsa.engine.switches import PHASE, find_switches
from gsa.model.cycle import Cycle, has_waves
from gsa.model.equations import Event
from gsa.model.graph import TIME, Array, Node, dependence, names_in, substitute, walk
from gsa.model.numeric import Values, evaluate, evaluate_rows

_MOMENTS = 24  # in one period, besides those on each side of a switch
_SWITCH_ROUNDS = 4  # one switch may reveal the next
_BESIDE = 1e-7  # of the period: the distance from a switch at which its sides are looked at
_SAME_FORCING = 1e-4  # of its range. This lets 2*pi be written as 6.2832
_EXACT = 1e-9  # of a value: what rounding leaves of its difference from one that is equal


def mismatches(cycle: Cycle, values: Values, rows: int) -> Iterator[tuple[Node | Event, Array]]:
    """The period itself, each event and each function of t, with the rows in which it is at fault."""
    period = evaluate_rows([cycle.period], values, rows)[0]
    yield cycle.period, ~((period > 0) & np.isfinite(period))

    system = cycle.relevant
    for event in system.events:
        if event.every is not None:
            times = period / evaluate([event.every], values)[0]
            yield event, ~(np.abs(times - np.round(times)) <= _EXACT * times)

    roots, forcings = _in_time(cycle)
    if not roots:
        return
    used = {name: np.reshape(values[name], (-1, 1)) for name in names_in([*roots, cycle.period]) if name in values}
    anywhere = np.random.default_rng(0).uniform(0.5, 1, len(cycle.model.system.states) + len(system.states))
    used |= dict(zip([*cycle.model.system.states, *system.states], anywhere, strict=True))
    length = evaluate([cycle.period], used)[0]
    moments = _moments(cycle, used, length)

    def differs(nodes: list[Node], share: float) -> Iterator[Array]:
        now, later = (evaluate(nodes, {**used, "t": moments + shift}) for shift in (0.0, length))
        for a, b in zip(now, later, strict=True):
            allowed = share * np.ptp(a, axis=1, keepdims=True) + _EXACT * np.abs(a).max(axis=1, keepdims=True)
            yield np.broadcast_to((np.abs(a - b) > allowed).any(axis=1), rows)

    faults = list(differs(forcings, _SAME_FORCING))
    if np.any(faults):  # the whole may repeat though a part does not, as where the part is multiplied by 0
        as_a_whole = np.any(list(differs(roots, 0.0)), axis=0)
        yield from ((forcing, fault & as_a_whole) for forcing, fault in zip(forcings, faults, strict=True))


@lru_cache(maxsize=64)
def _in_time(cycle: Cycle) -> tuple[list[Node], list[Node]]:
    """The expressions that must repeat, and their largest parts that have t and no state."""
    model, system = cycle.model, cycle.relevant
    uninfected = system.without(model.infection.infected)
    changes = (node for event in system.events for _, node in event.changes)
    waves = (event.count for event in system.events if event.every is None and has_waves(event))
    roots = [*substitute(model.entries, cycle.held), *uninfected.rates, *changes, *waves]
    has_time = dependence(roots, ["t"])
    roots = [root for root in dict.fromkeys(roots) if has_time[root]]
    has_state = dependence(roots, [*model.system.states, *system.states])
    parts = walk(roots, lambda node: not has_state[node])
    return roots, [node for node in parts if has_time[node] and not has_state[node]]


@lru_cache(maxsize=64)
def _switch_times(cycle: Cycle) -> list[Node]:
    roots, _ = _in_time(cycle)
    return [time for time in find_switches(roots, cycle.relevant).times if TIME not in walk([time])]


def _moments(cycle: Cycle, values: Values, period: Array) -> Array:
    """Shape (1 or samples, moments). Square roots keep them out of step with any shorter period."""
    start = cycle.model.infection.start
    period = np.reshape(period, (-1, 1))
    found = [start + period * np.sqrt((np.arange(_MOMENTS) + 0.3) / _MOMENTS)]
    beside = _BESIDE * period
    phase = start + beside
    for _ in range(_SWITCH_ROUNDS if _switch_times(cycle) else 0):
        times = evaluate(_switch_times(cycle), {**values, PHASE.name: phase})
        ahead = [np.where((time >= phase) & np.isfinite(time), time, phase + 2 * beside) for time in times]
        found += [time + side for time in ahead for side in (-beside, beside)]
        real = [np.where(time >= phase, time, np.inf) for time in times]
        soonest = np.min(np.broadcast_arrays(*real), axis=0)
        phase = np.where(np.isfinite(soonest), soonest + beside, phase)
    height = max(map(len, found))
    return np.concatenate([np.broadcast_to(each, (height, each.shape[1])) for each in found], axis=1)
