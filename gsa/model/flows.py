"""Who moves where. A flow is a term that one state's equation loses and another's gains."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from gsa.model.connectivity import distances
from gsa.model.equations import System
from gsa.model.graph import ZERO, Node, apply, names_in, total, walk
from gsa.model.terms import SAME, Product, expansion_of


class Flow(NamedTuple):
    source: str
    target: str
    term: Product  # as the source loses it


class Transfer(NamedTuple):
    """A whole term as it is written, such as v*(c*N - V), that one equation adds and another takes away."""

    source: str
    target: str
    node: Node


class HeadCount(NamedTuple):
    """A sum such as S + I + R or N - I - R."""

    node: Node
    added: list[str]
    taken: list[str]


class Flows:
    """`parts` are expressions that `expansion` must know too, each with the state in whose equation it should be."""

    def __init__(self, system: System, parts: tuple[tuple[str, Node], ...] = ()) -> None:
        self.system = system
        self.expansion = expansion_of(system, parts)
        self._reach: dict[str, dict[str, int]] = {}
        self.gains = {state: self.expansion.gains(rate) for state, rate in system.rate.items()}
        self.losses = {state: self.expansion.losses(rate) for state, rate in system.rate.items()}

    def states_in(self, term: Product) -> set[str]:
        """The states that are factors of `term`."""
        return {name for name, power in self.expansion.powers(term).items() if power > 0 and name in self.system.rate}

    @cached_property
    def out_of(self) -> dict[str, list[Flow]]:
        return {state: list(self._out_of(state)) for state in self.system.states}

    @cached_property
    def targets(self) -> dict[str, list[str]]:
        return {state: list(dict.fromkeys(flow.target for flow in flows)) for state, flows in self.out_of.items()}

    @cached_property
    def sinks(self) -> set[str]:
        """The states on which no equation depends, such as a count of deaths."""
        return self.system.rate.keys() - names_in(self.system.rates)

    def _out_of(self, source: str) -> Iterator[Flow]:
        for term, size in self.losses[source].items():
            # Multiplied out, a gain of (1 - p)*k*S has the loss p*k*S, which takes no one out of the state.
            if self.states_in(term) and source not in self.expansion.numerator(term):
                continue
            yield from (Flow(source, target, term) for target in self._takers(term, size) if target != source)

    def _takers(self, loss: Product, size: float) -> list[str]:
        """The states that gain `loss` whole, or else that share it."""
        multiples: dict[str, list[Product]] = defaultdict(list)
        for state, gain in self._gains_by_states.get(self._state_part(loss), ()):
            if _is_multiple(gain, loss):
                multiples[state].append(gain)
        whole = [state for state in multiples if 0 < self.gains[state].get(loss, 0) <= size * (1 + SAME)]
        parts = [state for state in multiples if state not in whole]
        if not whole:  # a state that alone gains n*x is a product, as virions are of cells
            return parts if len(parts) > 1 else []
        # A state that gains (1 - p)*x loses p*x to the one that it shares with.
        passed_on = {term for state in whole for term in self.losses[state]}
        return whole + [state for state in parts if passed_on.intersection(multiples[state])]

    def _state_part(self, term: Product) -> Product:
        return frozenset(item for item in term if item[0] in self._moving_atoms)

    @cached_property
    def _moving_atoms(self) -> set[int]:
        terms = (term for table in (self.gains, self.losses) for of_state in table.values() for term in of_state)
        atoms = {atom for term in terms for atom, _ in term}
        return {atom for atom in atoms if not self.expansion.names(frozenset([(atom, 1)])).isdisjoint(self.system.rate)}

    @cached_property
    def _gains_by_states(self) -> dict[Product, list[tuple[str, Product]]]:
        index = defaultdict(list)
        for state, gains in self.gains.items():
            for term in gains:
                index[self._state_part(term)].append((state, term))
        return index

    def is_whole(self, flow: Flow) -> bool:
        """Whether all who leave arrive. That is not so of prey, which a predator turns into fewer young."""
        gained = self.gains[flow.target].get(flow.term)
        takers = [other for other in self.out_of[flow.source] if other.term == flow.term]
        return len(takers) > 1 or math.isclose(gained or 0, self.losses[flow.source][flow.term], rel_tol=SAME)

    @cached_property
    def transfers(self) -> list[Transfer]:
        """Unlike a flow, a transfer need not be in proportion to its source."""
        losers = defaultdict(list)
        for state, losses in self.losses.items():
            for term in losses:
                losers[term].append(state)

        transfers = []
        for target, rate in self.system.rate.items():
            for node in _added_terms(rate):
                gains = self.expansion.gains(node)
                for source in losers[next(iter(gains))] if gains else ():
                    losses = self.losses[source]
                    if source != target and all(losses.get(t, 0) >= size * (1 - SAME) for t, size in gains.items()):
                        transfers.append(Transfer(source, target, node))
        return transfers

    @cached_property
    def _transfers_from(self) -> dict[str, list[Transfer]]:
        found: dict[str, list[Transfer]] = {state: [] for state in self.system.states}
        for transfer in self.transfers:
            found[transfer.source].append(transfer)
        return found

    @cached_property
    def moves(self) -> dict[str, list[str]]:
        """Where people go from each state, by flows and by transfers."""
        moves = {state: list(targets) for state, targets in self.targets.items()}
        for source, target, _ in self.transfers:
            if target not in moves[source]:
                moves[source].append(target)
        return moves

    def reach(self, state: str) -> Collection[str]:
        """Where people can get to from `state`."""
        if state not in self._reach:
            self._reach[state] = distances(self.moves, [state])
        return self._reach[state]

    def outflow(self, state: str, members: Collection[str]) -> Node:
        """An expression that is above 0 where people move from `state` to another of `members`."""
        nodes = [self.expansion.node(flow.term) for flow in self.out_of[state] if flow.target in members]
        nodes += [node for _, target, node in self._transfers_from[state] if target in members]
        return total(apply("max", node, ZERO) for node in dict.fromkeys(nodes))

    def backflow(self, state: str) -> Node:
        """An expression that is 0 where no one who leaves `state` can come back."""
        reached = self.reach(state)
        gains = [gain for node in _added_terms(self.system.rate[state]) for gain in self.expansion.gains(node)]
        return total(self.expansion.node(gain) for gain in gains if all(s in reached for s in self.states_in(gain)))

    def births(self, members: Collection[str]) -> Node:
        """An expression that is 0 where no one enters any of `members` from outside them.

        Only terms that are added count, since u in -(1 - u)*mu*S is a gain that merely lessens a loss.
        """
        flows = defaultdict(list)
        for source in members:
            for flow in self.out_of[source]:
                flows[self._state_part(flow.term)].append(flow)
        transferred = {(target, node) for source in members for _, target, node in self._transfers_from[source]}

        def is_arrival(state: str, gain: Product) -> bool:
            alike = flows[self._state_part(gain)]
            return any(flow.source != state and _is_multiple(gain, flow.term) for flow in alike)

        births = []
        for state in members:
            for node in _added_terms(self.system.rate[state]):
                if (state, node) not in transferred:
                    births += [gain for gain in self.expansion.gains(node) if not is_arrival(state, gain)]
        return total(map(self.expansion.node, dict.fromkeys(births)))


def _is_multiple(gain: Product, loss: Product) -> bool:
    """Every term is a multiple of a bare number, which says nothing."""
    return loss <= gain and bool(loss or not gain)


def _added_terms(rate: Node) -> Iterator[Node]:
    """The terms that stand in the sum with a plus sign."""
    stack, seen = [(rate, True)], set()
    while stack:
        node, is_added = entry = stack.pop()
        if entry in seen:
            continue
        seen.add(entry)
        if node.op in ("add", "sub"):
            stack += [(node.args[0], is_added), (node.args[1], is_added == (node.op == "add"))]
        elif node.op == "neg":
            stack.append((node.args[0], not is_added))
        elif is_added and node is not ZERO and not _leads_with_minus(node):
            yield node


def _leads_with_minus(product: Node) -> bool:
    while product.op in ("mul", "div"):
        product = product.args[0]
    return product.op == "neg" or product.value < 0


def head_counts(roots: Sequence[Node], states: Collection[str]) -> Iterator[HeadCount]:
    signs: dict[Node, dict[str, int]] = {}
    inner: set[Node] = set()
    for node in walk(roots):
        if not node.args:
            signs[node] = {node.name: 1} if node.name in states else {}
        elif node.op == "div" and node.args[0] in signs:  # a share, as in 1 - I/N
            signs[node] = signs[node.args[0]]
        elif node.op in ("add", "sub") and all(arg in signs for arg in node.args):
            sign = 1 if node.op == "add" else -1
            signs[node] = signs[node.args[0]] | {
                state: sign * inner_sign for state, inner_sign in signs[node.args[1]].items()
            }
            inner.update(node.args)
    for node, terms in signs.items():
        if node.op in ("add", "sub") and node not in inner:
            yield HeadCount(
                node, [name for name in terms if terms[name] > 0], [name for name in terms if terms[name] < 0]
            )
