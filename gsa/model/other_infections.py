"""Infections that the [r0] table leaves out.

An infection is a set of states that stays 0 if it starts at 0, and that takes its members from another class at
a rate that grows with its own size. Logistic vectors and predators also stay 0, but they take over no one.
"""

from functools import lru_cache

from gsa.model.connectivity import distances, joined
from gsa.model.equations import System
from gsa.model.flows import Flow, Flows
from gsa.model.graph import ZERO


@lru_cache(maxsize=64)
def other_infections(uninfected: System) -> list[tuple[str, ...]]:
    """The states of each infection that is left in the system once the listed one is taken out."""
    flows = Flows(uninfected)
    contagions = [
        flow
        for own in flows.out_of.values()
        for flow in own
        if _agents(flows, flow) and flow.source in flows.expansion.numerator(flow.term) and flows.is_whole(flow)
    ]
    found: list[set[str]] = []
    for flow in contagions:
        if any(flow.target in states for states in found):
            continue
        states = _needed_to_spread(flows, contagions, flow)
        if states and _feeds(flows, states, flow) and not _is_a_life_cycle(flows, states, flow.source):
            found = [other for other in found if not other <= states] + [states]
    return [tuple(state for state in uninfected.states if state in states) for states in found]


def _agents(flows: Flows, flow: Flow) -> set[str]:
    return (flows.system.rate.keys() & flows.expansion.numerator(flow.term)) - {flow.source}


def _needed_to_spread(flows: Flows, contagions: list[Flow], start: Flow) -> set[str] | None:
    """The states that must be 0 for `start.target` to stay 0; None if the source is one, or if none will do."""
    queue = [start.target]
    for state in queue:
        for gain in flows.gains[state]:
            factors = flows.expansion.numerator(gain) & flows.system.rate.keys()
            caught = (flow for flow in contagions if flow.target == state and flow.term <= gain)
            causes = next((_agents(flows, flow) for flow in caught), factors)
            if not causes:
                return None
            if causes.isdisjoint(queue):
                queue.extend(sorted(causes))
    return None if start.source in queue else set(queue)


def _feeds(flows: Flows, states: set[str], flow: Flow) -> bool:
    """Whether those who are infected lead to more of what infected them."""
    feeds: dict[str, set[str]] = {state: set() for state in states}
    for state in states:
        for gain in flows.gains[state]:
            for cause in states & flows.expansion.numerator(gain):
                feeds[cause].add(state)
    return not _agents(flows, flow).isdisjoint(distances(feeds, [flow.target]))


def _is_a_life_cycle(flows: Flows, states: set[str], source: str) -> bool:
    """Males turn females into mated females much as an infection would, but without them no one is born."""
    edges = ((state, target) for state, targets in flows.targets.items() for target in targets)
    population = list(distances(joined(flows.system.states, edges), [source]))
    rest = Flows(flows.system.without(states))
    return flows.births(population) is not ZERO and rest.births([s for s in population if s not in states]) is ZERO
