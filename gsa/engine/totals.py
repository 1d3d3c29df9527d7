"""cumulative() as further states of a system."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gsa.engine.settings import Time
from gsa.engine.solver import JUST_AFTER
from gsa.model.equations import Event, System
from gsa.model.graph import TIME, ZERO, Node, apply, fold, number, substitute, symbol, walk


class Window(NamedTuple):
    """A running total less its own value a `length` of time before."""

    total: str
    length: Node


def is_cumulative(node: Node) -> bool:
    return node.op == "cumulative"


class Totals:
    """`system` gains what the expressions that pass through need."""

    def __init__(self, system: System, time: Time) -> None:
        self.system = system
        self.time = time
        self.windows: dict[str, Window] = {}
        self._totals: dict[Node, Node] = {}
        self.lagged: dict[tuple[Node, Node], Node] = {}

    def at_given_times(self, roots: Sequence[Node]) -> list[Node]:
        """With names from `windows`, each of which is read from two recorded values of its total."""
        replacements = {}
        for node in filter(is_cumulative, walk(roots, is_cumulative)):
            x, length, _ = node.args
            replacements[node] = total = self._total(self.at_all_times(x))
            if length.value != math.inf:
                replacements[node] = symbol(f"#window{len(self.windows)}")
                self.windows[replacements[node].name] = Window(total.name, length)
        return substitute(roots, replacements) if replacements else list(roots)

    def at_all_times(self, root: Node) -> Node:
        """For a peak or an integral. The solver keeps no past, so a window takes a second copy of the system."""

        def rule(node: Node, args: list[Node]) -> Node:
            if not is_cumulative(node):
                return apply(node.op, *args) if args else node
            total, length = self._total(args[0]), args[1]
            return total if length.value == math.inf else total - self._lagging(total, length)

        return fold([root], rule)[root] if any(map(is_cumulative, walk([root]))) else root

    def _total(self, x: Node) -> Node:
        if x not in self._totals:
            self._totals[x] = symbol(f"#total{len(self._totals)}")
            self.system = self.system.beside(System((self._totals[x].name,), (x,), (ZERO,)))
        return self._totals[x]

    def _lagging(self, total: Node, lag: Node) -> Node:
        """The total in a copy of the system that waits for `lag` before it starts."""
        if (total, lag) in self.lagged:
            return self.lagged[total, lag]
        original = self.system.behind([total])
        renamed = {state: f"#lagged{len(self.lagged)}:{state}" for state in original.states}
        copy = original.replacing({TIME: TIME - lag} | {symbol(old): symbol(new) for old, new in renamed.items()})
        has_begun = apply("if", apply("le", ZERO, lag), apply("le", lag + self.time.start, TIME), number(math.nan))
        just_before = number(self.time.start - JUST_AFTER * max(abs(self.time.start), abs(self.time.end)))
        at_start = {TIME: just_before, **dict(zip(original.symbols, original.initial, strict=True))}

        def waiting(event: Event, lagging: Event) -> Event:
            before = substitute([event.before], at_start)[0]
            changes = tuple((renamed[target], value) for target, value in lagging.changes)
            return replace(lagging, count=apply("if", has_begun, lagging.count, before), before=before, changes=changes)

        rates = tuple(rate if rate is ZERO else apply("if", has_begun, rate, ZERO) for rate in copy.rates)
        events = tuple(map(waiting, original.events, copy.events))
        self.system = self.system.beside(System(tuple(renamed.values()), rates, original.initial, events))
        self.lagged[total, lag] = symbol(renamed[total.name])
        return self.lagged[total, lag]
