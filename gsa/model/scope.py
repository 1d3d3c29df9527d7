"""Reading expressions in terms of a model's names, with each fault reported at the user's own line."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gsa import limits
from gsa.errors import InputError, suggest
from gsa.files.document import Document, Key
from gsa.files.names import spoken
from gsa.model.expansion import Expander
from gsa.model.graph import ZERO, Node, substitute
from gsa.model.groups import NO_CELL, Cell, Groups, OutOfRange
from gsa.model.keys import Instance
from gsa.model.parser import constant, parse
from gsa.model.tokens import ExpressionError


@dataclass
class Scope:
    groups: Groups
    declared: Collection[str]  # an array is in it by its own name, and not by those of its elements
    replacements: dict[Node, Node] = field(default_factory=dict)  # the definitions
    reductions: bool = False  # whether peak() and its kin are allowed
    any_name: bool = False  # as for a Python model, whose names are not known until it has run
    operations: int = 0  # that have been written out so far

    def read(self, document: Document, key: Key, source: object, cell: Cell = NO_CELL) -> Node:
        """With the definitions substituted. It is 0 if it has a fault."""
        return self.defined(self._expanded(document, key, source, [cell])[0])

    def defined(self, node: Node) -> Node:
        return self.all_defined([node])[0]

    def all_defined(self, nodes: Iterable[Node]) -> list[Node]:
        return substitute(list(nodes), self.replacements)

    def read_table(
        self, at: Callable[[Key], Document], table: Key, entries: Mapping[str, Any], instances: Mapping[str, Instance]
    ) -> dict[str, Node]:
        """The expression of each instance, with the definitions still named. `at` gives the document of a key."""
        cells: dict[str, list[Cell]] = {}
        for key, cell in instances.values():
            cells.setdefault(key, []).append(cell)
        nodes = {key: self._expanded(at((*table, key)), (*table, key), entries[key], cells[key]) for key in cells}

        taken: Counter[str] = Counter()
        expressions = {}
        for name, (key, _) in instances.items():
            expressions[name] = nodes[key][taken[key]]
            taken[key] += 1
        return expressions

    def _expanded(self, document: Document, key: Key, source: object, cells: list[Cell]) -> list[Node]:
        cell = NO_CELL
        try:
            parsed = parse(source, self.reductions, None if self.any_name else self.declared)
            unknown = [name for name in parsed.names if not self._is_known(name, cells[0])]
            for name in unknown:
                document.report(key, f"unknown name '{name}'", self._remedy(name), parsed.text, parsed.names[name])
            if unknown:
                return [ZERO] * len(cells)

            expander = Expander(self.groups, self.declared, parsed)
            self._count(document, key, expander.size() * len(cells))
            nodes = []
            for cell in cells:
                nodes.append(expander.expand(cell))
            return nodes
        except ExpressionError as error:
            if cell.indices and isinstance(error, OutOfRange):
                error.message += f", where {cell.described()}"
            _report(document, key, source, error)
            return [ZERO] * len(cells)

    def _is_known(self, name: str, cell: Cell) -> bool:
        return self.any_name or name in self.declared or name in cell.indices or self.groups.is_label(name)

    def _count(self, document: Document, key: Key, operations: int) -> None:
        self.operations += operations
        if self.operations > limits.EXPANDED_OPERATIONS:
            message = (
                f"written out, the expressions up to here have {self.operations:,} operations, "
                f"more than the limit of {limits.EXPANDED_OPERATIONS:,}"
            )
            remedy = "Use fewer groups, or make an inner sum a definition, so that it is written out once."
            raise InputError(*document.problems, document.problem(key, message, remedy))

    def _remedy(self, name: str) -> str:
        if name in ("R0", "Rt", "growth_rate", "bistable"):
            return f"{name} is known to the outputs of a study, once the model has an [r0] table."
        if name in self.groups.dimensions:
            return f"It is a dimension. For its size, write sum(1 for j in {name})."
        sounds_alike = next((other for other in self.declared if spoken(other) == spoken(name)), name)
        return suggest(sounds_alike, self.declared, "Declare it in the model's [parameters] or [definitions].")


def read_constant(document: Document, key: Key, source: object) -> float:
    try:
        return constant(source)
    except ExpressionError as error:
        _report(document, key, source, error)
        return math.nan


def _report(document: Document, key: Key, source: object, error: ExpressionError) -> None:
    document.report(key, error.message, error.remedy, str(source) if error.span else "", error.span)
