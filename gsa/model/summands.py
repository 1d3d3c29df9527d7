"""A rate as the sum of the products that a modeller reads in it.

Brackets are opened, but for those that stand for one quantity: a share such as 1 - p, a remainder such as N - I - R,
and a long sum over groups, such as a force of infection.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from gsa.model.equations import System
from gsa.model.graph import ONE, SUMS, ZERO, Node, apply, fold, walk

_LONG = 16  # terms in a sum over groups that is left whole
_MOST_TERMS = 5_000  # a product that would give more keeps its brackets

Factors = frozenset[tuple[Node, int]]  # each with its power


class Summand(NamedTuple):
    size: float  # with its sign
    factors: Factors
    is_subtracted: bool = False  # as u*g*I is in -(g - u*g)*I, though it is a gain
    brackets: frozenset[tuple[Node, Factors]] = frozenset()  # differences that it is from, each with what it multiplies


class Shape(NamedTuple):
    order: float  # the power of a small infection that it is in proportion to
    has_state: bool
    has_infected: bool
    width: int  # the number of its terms; 0 if it is neither a head count nor made of gains in proportion to infection


def signed_parts(node: Node, is_whole: Callable[[Node], bool] = lambda _: False) -> Iterator[tuple[int, Node]]:
    """What a sum adds and subtracts, from left to right."""
    stack = [(1, node)]
    while stack:
        sign, part = stack.pop()
        if part.op not in SUMS or is_whole(part):
            yield sign, part
            continue
        stack.append((sign if part.op == "add" else -sign, part.args[-1]))
        if part.op != "neg":
            stack.append((sign, part.args[0]))


def long_sums(roots: Sequence[Node], states: Collection[str], opened: Collection[Node]) -> set[Node]:
    """The largest sums of many terms, each with a state, that occur only as a factor beside another state."""
    nodes = walk(roots)
    width: dict[Node, int] = {}  # of the nodes with a state: the number of terms, or 0 if any is subtracted or has none
    for node in nodes:
        if node.name in states:
            width[node] = 1
        elif below := [width[arg] for arg in node.args if arg in width]:
            if node.op == "add":
                width[node] = sum(below) if len(below) == 2 and all(below) else 0
            elif node.op == "mul":
                width[node] = math.prod(below)
            elif node.op == "div":
                width[node] = width.get(node.args[0], 1)
            else:
                width[node] = 0 if node.op in ("sub", "neg") else 1

    found = set()
    alone = set(roots)  # the nodes that are used somewhere with no state beside them
    reached = set(roots)
    for node in filter(reached.__contains__, reversed(nodes)):
        if node.op == "add" and width.get(node, 0) > _LONG and node not in alone and node not in opened:
            found.add(node)
            continue
        reached.update(node.args)
        for arg, other in zip(node.args, reversed(node.args), strict=True):
            is_term = node.op in ("add", "sub", "neg", "mul") or (node.op == "div" and arg is not node.args[1])
            if not is_term or (node in alone and not (node.op == "mul" and other in width)):
                alone.add(arg)
    return found


class Summands:
    def __init__(self, system: System, infected: Collection[str]) -> None:
        self._states = system.rate
        self._infected = set(infected)
        self.shape = fold(system.rates, self._shape)
        self._known: dict[tuple[Node, bool], list[Summand]] = {}

    def of(self, node: Node) -> list[Summand]:
        """Of a rate, or of one of its `pieces`."""
        if node not in self.shape:
            self._learn(node)
        return self._of_sum(node, False)

    def pieces(self, node: Node) -> list[tuple[int, Node]]:
        """Signed parts that add up to `node`, with its first bracket opened. Empty if there is none to open."""
        if node.op in SUMS:
            return list(signed_parts(node))
        if node.op == "if" and not self._has_flows(node):
            return []
        if node.op == "if" and ZERO not in node.args[1:]:
            condition, then, otherwise = node.args
            return [(1, apply("if", condition, then, ZERO)), (1, apply("if", condition, ZERO, otherwise))]
        for i in {"mul": (0, 1), "div": (0,), "if": (1, 2)}.get(node.op, ()):
            if not self.is_share(node.args[i]) and (inner := self.pieces(node.args[i])):
                return [(sign, apply(node.op, *node.args[:i], part, *node.args[i + 1 :])) for sign, part in inner]
        return []

    def _has_flows(self, choice: Node) -> bool:
        """An `if` with no state in its branches is one factor."""
        return any(self.shape[branch].has_state for branch in choice.args[1:])

    def is_share(self, node: Node) -> bool:
        """Whether it is what is left of a whole, as 1 - p, b - u*b and N - I - R are, and beta*S - gamma is not."""
        if node.op not in ("add", "sub"):
            return False
        parts = list(signed_parts(node))
        wholes = [part for sign, part in parts if sign > 0]
        taken = [part for sign, part in parts if sign < 0]
        if not taken or not wholes:
            return False
        if wholes == [ONE] or (len(wholes) == 1 and all(wholes[0] in part.args for part in taken)):
            return True
        return self.shape[node].order == 0 and any(map(self._is_head, taken))

    def _is_head(self, node: Node) -> bool:
        return (node.args[0] if node.op == "div" else node).name in self._states

    def _learn(self, node: Node) -> None:
        for arg in node.args:
            if arg not in self.shape:
                self._learn(arg)
        self.shape[node] = self._shape(node, [self.shape[arg] for arg in node.args])

    def _shape(self, node: Node, below: list[Shape]) -> Shape:
        if not below:
            is_infected = node.name in self._infected
            return Shape(math.inf if node is ZERO else is_infected, node.name in self._states, is_infected, 1)
        a, b = below[0], below[-1]
        has_state, has_infected = a.has_state or b.has_state, a.has_infected or b.has_infected
        order, width = 0.0, 1
        match node.op:
            case "add":
                order = min(a.order, b.order)
                is_count = all(arg.op == "add" or arg.name in self._states for arg in node.args)
                width = a.width + b.width if a.width and b.width and (order or is_count) else 0
            case "sub":
                order, width = min(a.order, b.order), 0
            case "neg":
                order, width = a.order, 0
            case "mul":
                order, width = a.order + b.order, (a.width if a.order else 1) * (b.width if b.order else 1)
            case "div":
                order, width = a.order - b.order, a.width if a.order else 1
            case "pow" if a.order:
                order = a.order * (node.args[1].value if node.args[1].op == "number" else 1)
            case "min":
                order = max(a.order, b.order)
            case "max" | "abs" | "tanh":
                order = min(a.order, b.order)
            case "if":
                order = min(below[1].order, b.order)
                has_state, has_infected = has_state or below[1].has_state, has_infected or below[1].has_infected
        return Shape(order, has_state, has_infected, width)

    def _of_sum(self, node: Node, beside_state: bool) -> list[Summand]:
        found = []
        for sign, part in signed_parts(node, lambda part: beside_state and self.shape[part].width > _LONG):
            summands = _whole(part) if part.op == "add" else self._of_factor(part, beside_state)
            found += summands if sign > 0 else [s._replace(size=-s.size, is_subtracted=True) for s in summands]
        return found

    def _of_factor(self, node: Node, beside_state: bool) -> list[Summand]:
        if (node, beside_state) not in self._known:
            self._known[node, beside_state] = self._opened(node, beside_state)
        return self._known[node, beside_state]

    def _opened(self, node: Node, beside_state: bool) -> list[Summand]:
        match node.op:
            case "number":
                return [Summand(node.value, frozenset(), node.value < 0)] if node.value else []
            case "add" | "sub" | "neg" if not self.is_share(node):
                summands = self._of_sum(node, beside_state)
                if len({each.size > 0 for each in summands}) < 2:
                    return summands
                return [each._replace(brackets=each.brackets | {(node, frozenset())}) for each in summands]
            case "mul":
                a, b = node.args
                left = self._of_factor(a, beside_state or self.shape[b].has_state)
                right = self._of_factor(b, beside_state or self.shape[a].has_state)
                if len(left) * len(right) > _MOST_TERMS and min(len(left), len(right)) > 1:
                    left, right = _whole(a), _whole(b)
                return [_times(first, second) for first in left for second in right]
            case "div":
                inverse = _inverse(node.args[1])
                return [_times(summand, inverse) for summand in self._of_factor(node.args[0], beside_state)]
            case "if" if self._has_flows(node):
                return self._of_factor(node.args[1], beside_state) + self._of_factor(node.args[2], beside_state)
            case "log" if node.args[0].op == "sub" and node.args[0].args[0] is ONE:  # -log(1 - p) is a rate
                return [Summand(-1.0, frozenset([(node, 1)]))]
            case "max" if ZERO in node.args:  # a guard against rounding
                guarded = self._of_factor(node.args[node.args[0] is ZERO], beside_state)
                if len(guarded) == 1:
                    return guarded
        return _whole(node)


def _whole(node: Node) -> list[Summand]:
    return [Summand(1.0, frozenset([(node, 1)]))]


def _inverse(node: Node) -> Summand:
    if node.op == "mul":
        return _times(*map(_inverse, node.args))
    if node.op == "number" and node.value:
        return Summand(1 / node.value, frozenset())
    return Summand(1.0, frozenset([(node, -1)]))


def _times(a: Summand, b: Summand) -> Summand:
    powers = dict(a.factors)
    for factor, power in b.factors:
        powers[factor] = powers.get(factor, 0) + power
    factors = frozenset(item for item in powers.items() if item[1])
    brackets = frozenset((node, beside | y.factors) for x, y in ((a, b), (b, a)) for node, beside in x.brackets)
    return Summand(a.size * b.size, factors, a.is_subtracted or b.is_subtracted, brackets)
