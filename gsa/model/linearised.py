"""Expressions to first order in a small infection, at the size of the expressions themselves.

A force of infection over n groups has n^2 slopes, though it is often written with far fewer operations. So a large
model keeps them as *linear forms*, which are sums of multiples of the infected states, and has its slopes as numbers.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gsa.model.calculus import partial_derivatives
from gsa.model.graph import OPERATIONS, ZERO, Array, Node, simplified, total, walk
from gsa.model.numeric import Values, evaluate
from gsa.model.summands import signed_parts

_SUMS = ("add", "sub", "neg")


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
        if node.op in _SUMS:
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


class Slopes:
    """The matrix of some linear forms, as numbers. `columns` are the variables that any of them has."""

    def __init__(self, forms: Sequence[Node], variables: Sequence[Node]) -> None:
        self._forms = forms
        self._linear = set(variables)
        for node in (nodes := walk(forms)):
            if not self._linear.isdisjoint(node.args):
                self._linear.add(node)
        present = set(nodes)
        self.columns = [j for j, variable in enumerate(variables) if variable in present]
        self._variables = [variables[j] for j in self.columns]

        # A node's value is an array with a row for each of its places, which are among the columns.
        self._places: dict[Node, list[int]] = {variable: [place] for place, variable in enumerate(self._variables)}
        self._steps = list(self._plan())
        factors = (arg for step in self._steps if step.node.op not in _SUMS for arg in step.node.args)
        self._factors = list(dict.fromkeys(arg for arg in factors if arg not in self._linear))
        self._last_use = {part: step.node for step in self._steps for _, part in step.parts}
        for form in forms:
            self._last_use.pop(form, None)

    def _plan(self) -> Iterator[_Step]:
        """A long sum is one step, so that its partial sums cost nothing."""
        stack: list[Node | _Step] = list(self._forms)
        while stack:
            item = stack.pop()
            if isinstance(item, _Step):
                yield self._placed(item)
            elif item not in self._places:
                if item.op in _SUMS:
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
        if len(row) == len(places):
            return step
        return step._replace(targets=[[row[place] for place in self._places[part]] for _, part in step.parts])

    @np.errstate(all="ignore")
    def at(self, values: Values, rows: int) -> Array:
        """Shape (forms, columns, samples). What is the same in all samples is computed once."""
        known = dict(zip(self._factors, evaluate(self._factors, values), strict=True))
        known |= dict.fromkeys(self._variables, np.ones((1, 1)))
        for node, parts, targets in self._steps:
            if node.op in _SUMS:
                blocks = [known[part] if sign > 0 else -known[part] for sign, part in parts]
                known[node] = _added(blocks, len(self._places[node]), targets)
            else:
                known[node] = OPERATIONS[node.op](known[node.args[0]], known[node.args[1]])
            for _, part in parts:
                if self._last_use.get(part) is node:
                    known.pop(part, None)

        matrix = np.zeros((len(self._forms), len(self.columns), rows))
        for i, form in enumerate(self._forms):
            matrix[i, self._places[form]] = known[form]
        return matrix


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
