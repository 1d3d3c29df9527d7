"""Expressions to first order in a small infection, at the size of the expressions themselves.

A force of infection over n groups has n^2 slopes, though it is often written with far fewer operations. So a large
model keeps them as *linear forms*, which are sums of multiples of the infected states, and has its slopes as numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gsa.model.calculus import partial_derivatives
from gsa.model.graph import OPERATIONS, SUMS, ZERO, Array, Node, simplified, total, walk
from gsa.model.numeric import Values, evaluate
from gsa.model.summands import signed_parts

_MOST_FACTORS = 8  # of the terms of a sum, that are taken apart


def linear_forms(
    roots: Sequence[Node], variables: Sequence[Node], at_zero: Callable[[list[Node]], list[Node]]
) -> list[Node]:
    """The part of each root that is of first order in the variables. `at_zero` gives the limits of expressions."""
    nodes = walk(roots)
    limit = dict(zip(nodes, at_zero(nodes), strict=True))
    form = {variable: variable for variable in variables}
    for node in nodes:
        if not any(arg in form for arg in node.args):
            continue
        a, b = node.args[0], node.args[-1]
        below = tuple(form.get(arg, ZERO) for arg in node.args)
        if node.op in SUMS:
            found = node if below == node.args else simplified(node.op, *below)
        elif node.op == "mul" and below[0] is ZERO:
            found = node if (limit[a], below[1]) == node.args else limit[a] * below[1]
        elif node.op == "mul":
            found = below[0] * limit[b] + limit[a] * below[1]
        elif node.op == "div" and limit[a] is ZERO and limit[b] is not ZERO:
            found = node if (below[0], limit[b]) == node.args else below[0] / limit[b]
        else:
            slopes = at_zero(partial_derivatives(node))
            found = total(slope * part for slope, part in zip(slopes, below, strict=True) if part is not ZERO)
        if found is not ZERO:
            form[node] = found
    return [form.get(root, ZERO) for root in roots]


class _Step(NamedTuple):
    node: Node
    parts: list[tuple[int, Node]]  # the linear ones, with their signs
    targets: list[Any] | None = None  # where each part of a sum goes in it; None if they just follow each other


class _Together(NamedTuple):
    """One operation in all the terms of a sum. An operand is another such, or has a node for each term."""

    operation: Any
    operands: list[Any]


class Slopes:
    """The matrix of some linear forms, as numbers. `columns` are the variables that any of them has."""

    def __init__(self, forms: Sequence[Node], variables: Sequence[Node]) -> None:
        self._forms = forms
        nodes = walk(forms)
        present = set(nodes)
        self.columns = [j for j, variable in enumerate(variables) if variable in present]
        self._ones = {variables[j].name: 1.0 for j in self.columns}

        # A node's value is an array with a row for each of its places, which are among the columns.
        # One with a single place is just an expression, in which that variable is 1.
        self._places: dict[Node, list[int]] = {variables[j]: [place] for place, j in enumerate(self.columns)}
        self._linear = set(self._places)
        for node in nodes:
            if below := [arg for arg in node.args if arg in self._linear]:
                self._linear.add(node)
                if all(self._places.get(arg, ()) is self._places.get(below[0]) for arg in below):
                    self._places[node] = self._places[below[0]]

        self._lists: dict[tuple[Node, ...], None] = {}
        self._sums: dict[Node, Any] = {}  # those that have one term for each place
        self._steps = list(self._plan())
        computed = {step.node for step in self._steps}
        read = [*forms, *(node for nodes in self._lists for node in nodes)]
        for node, parts, _ in self._steps:
            read += [part for _, part in parts] if node.op in SUMS else node.args
        self._factors = list(dict.fromkeys(node for node in read if node not in computed))
        self._last_use = {part: step.node for step in self._steps for _, part in step.parts}
        self._rows: dict[Node, list[int]] = {}
        for row, form in enumerate(forms):
            self._rows.setdefault(form, []).append(row)

    def _plan(self) -> Iterator[_Step]:
        """A long sum is one step, so that its partial sums cost nothing."""
        stack: list[Node | _Step] = list(self._forms)
        while stack:
            item = stack.pop()
            if isinstance(item, _Step):
                yield self._placed(item)
            elif item not in self._places:
                if item.op in SUMS:
                    parts = list(signed_parts(item, self._places.__contains__))
                else:
                    parts = [(1, arg) for arg in item.args if arg in self._linear]
                stack.append(_Step(item, parts))
                stack.extend(part for _, part in parts)

    def _placed(self, step: _Step) -> _Step:
        if len(step.parts) == 1:
            self._places[step.node] = self._places[step.parts[0][1]]
            return step
        places = [place for _, part in step.parts for place in self._places[part]]
        row = {place: i for i, place in enumerate(dict.fromkeys(places))}
        self._places[step.node] = list(row)
        if len(row) < len(places):
            return step._replace(targets=[[row[place] for place in self._places[part]] for _, part in step.parts])
        if len(row) > len(step.parts):
            return step
        self._sums[step.node] = self._together(tuple(part if sign > 0 else -part for sign, part in step.parts))
        return step._replace(parts=[])

    def _together(self, terms: tuple[Node, ...], depth: int = _MOST_FACTORS) -> Any:
        op = terms[0].op
        if len(set(terms)) == 1:
            terms = terms[:1]
        elif depth and op in ("mul", "div") and all(term.op == op for term in terms):
            operands = zip(*(term.args for term in terms), strict=True)
            return _Together(OPERATIONS[op], [self._together(each, depth - 1) for each in operands])
        self._lists[terms] = None
        return terms

    @np.errstate(all="ignore")
    def at(self, values: Values, rows: int) -> Array:
        """Shape (samples, forms, columns). What is the same in all samples is computed once."""
        known = dict(zip(self._factors, evaluate(self._factors, {**values, **self._ones}), strict=True))
        lists = {nodes: _stacked([known[node] for node in nodes]) for nodes in self._lists}
        matrix = np.zeros((rows, len(self._forms), len(self.columns)))

        def of_terms(plan: Any) -> Array:
            return plan.operation(*map(of_terms, plan.operands)) if isinstance(plan, _Together) else lists[plan]

        def store(node: Node) -> None:
            for row in self._rows.get(node, ()):
                matrix[:, row, _as_slice(self._places[node])] = np.atleast_2d(known[node]).T

        for node in self._rows.keys() & known.keys():
            store(node)
        for node, parts, targets in self._steps:
            if node in self._sums:
                known[node] = of_terms(self._sums[node])
            elif node.op in SUMS:
                blocks = [np.atleast_2d(known[part] if sign > 0 else -known[part]) for sign, part in parts]
                known[node] = _added(blocks, len(self._places[node]), targets)
            else:
                known[node] = OPERATIONS[node.op](known[node.args[0]], known[node.args[1]])
            store(node)
            for part in (node, *(part for _, part in parts)):
                if self._last_use.get(part, node) is node:
                    known.pop(part, None)
        return matrix


def _stacked(values: list[Any]) -> Array:
    stack = np.empty((len(values), max(getattr(value, "size", 1) for value in values)))
    for i, value in enumerate(values):
        stack[i] = value
    return stack


def _as_slice(places: list[int]) -> Any:
    """If they are a run, since a slice is copied to much faster."""
    return slice(places[0], places[-1] + 1) if places == list(range(places[0], places[-1] + 1)) else places


def _added(blocks: list[Array], places: int, targets: list[Any] | None) -> Array:
    widths = {block.shape[1] for block in blocks}
    if targets is None:
        if len(widths) > 1:
            blocks = [np.broadcast_to(block, (len(block), max(widths))) for block in blocks]
        return np.concatenate(blocks)
    total = np.zeros((places, max(widths)))
    for target, block in zip(targets, blocks, strict=True):
        total[target] += block
    return total
