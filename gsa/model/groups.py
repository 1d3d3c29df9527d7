"""Dimensions, the arrays over them, and the names of their elements."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from gsa.errors import QUOTED, listed, suggest
from gsa.files.names import as_declared
from gsa.model.tokens import ExpressionError

_WHOLE = re.compile("[0-9]{1,18}")
_NEEDS_QUOTES = re.compile(r"""[][(),"']|^\*$|\sin\s""")


class OutOfRange(ExpressionError):
    """It is no fault in a branch that is not taken."""


@dataclass(frozen=True, eq=False)
class Dimension:
    """Positions count from 0 here, and from 1 for users."""

    name: str
    labels: tuple[str, ...]
    is_counted: bool = False

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def position(self) -> dict[str, int]:
        return {label: i for i, label in enumerate(self.labels)}

    @cached_property
    def subscripts(self) -> list[str]:
        """The labels as they stand in the names of elements, where each must be read back as itself."""
        return [_quoted(label) if _is_misread(label, i) else label for i, label in enumerate(self.labels)]

    def find(self, subscript: str) -> int | None:
        """The position of a whole number or a label; None if it is neither, and may yet be arithmetic."""
        if _WHOLE.fullmatch(subscript):
            return self.at(float(subscript), subscript)
        position = self.position.get(as_declared(unquoted(subscript), self.position))
        if position is None and is_quoted(subscript):
            raise self.no_label(unquoted(subscript))
        return position

    def at(self, place: float, written: str) -> int:
        """The position of a user's `place`."""
        if place.is_integer() and 1 <= place <= len(self):
            return int(place) - 1
        is_number = _WHOLE.fullmatch(written.removeprefix("-"))
        shown = written if is_number else f"{written[:QUOTED]}, which is {place:g},"
        remedy = f"A number in brackets is a position, from 1 to {len(self)}."
        if written in self.position:
            remedy += f' For the label, write "{written}" in quotes.'
        elif not _WHOLE.fullmatch(written):
            remedy += " Leave out the end with a condition on the index, as in if(i > 1, E[i - 1], 0)."
        raise OutOfRange(f"the index {shown} is out of range for {self.name}", remedy)

    def no_label(self, label: str) -> ExpressionError:
        return ExpressionError(f"'{label[:QUOTED]}' is not a label of {self.name}", suggest(label, self.labels))

    def has_all_of(self, other: "Dimension") -> bool:
        """Counted labels are alike by chance, so they make no dimension a part of another."""
        return other is self or (not other.is_counted and self.position.keys() >= other.position.keys())


def is_quoted(subscript: str) -> bool:
    return len(subscript) > 1 and subscript[0] == subscript[-1] and subscript[0] in "\"'"


def unquoted(subscript: str) -> str:
    return subscript[1:-1] if is_quoted(subscript) else subscript


def _quoted(label: str) -> str:
    return f"'{label}'" if '"' in label else f'"{label}"'


def _is_misread(label: str, position: int) -> bool:
    return int(label) != position + 1 if _WHOLE.fullmatch(label) else bool(_NEEDS_QUOTES.search(label))


class Index(NamedTuple):
    dimension: Dimension
    position: int

    @property
    def label(self) -> str:
        return self.dimension.labels[self.position]

    def within(self, other: Dimension) -> "Index":
        """The same group in a dimension that has all the labels of its own. In any other it stays as it is."""
        return Index(other, other.position[self.label]) if other.has_all_of(self.dimension) else self


class Cell(NamedTuple):
    """Where an expression is expanded."""

    indices: Mapping[str, Index] = {}
    element: tuple[Index, ...] = ()  # the one that an array stands for, if it is written with no brackets

    def described(self) -> str:
        return listed(f"{name} is {index.label}" for name, index in self.indices.items())


NO_CELL = Cell()


@dataclass(frozen=True)
class Shape:
    """An array's name and its dimensions."""

    name: str
    dimensions: tuple[Dimension, ...]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.dimensions))

    @property
    def size(self) -> int:
        return math.prod(self.sizes)

    @property
    def over(self) -> str:
        return " and ".join(dimension.name for dimension in self.dimensions)

    def positions(self) -> Iterator[tuple[int, ...]]:
        return itertools.product(*map(range, self.sizes))

    def indices(self, positions: Sequence[int]) -> tuple[Index, ...]:
        return tuple(map(Index, self.dimensions, positions))

    def element(self, positions: Sequence[int]) -> str:
        subscripts = (dimension.subscripts[i] for dimension, i in zip(self.dimensions, positions, strict=True))
        return f"{self.name}[{','.join(subscripts)}]"

    @cached_property
    def elements(self) -> list[str]:
        return [self.element(positions) for positions in self.positions()]

    def require_subscripts(self, count: int) -> None:
        if count != len(self.dimensions):
            message = f"'{self.name}' is over {self.over}, so it takes {len(self.dimensions)} subscript(s), not {count}"
            raise ExpressionError(message, f"Write one for each dimension, as in {self.elements[0]}.")


@dataclass(frozen=True)
class Groups:
    dimensions: dict[str, Dimension] = field(default_factory=dict)
    arrays: dict[str, Shape] = field(default_factory=dict)

    def dimension(self, name: str) -> Dimension:
        name = as_declared(name, self.dimensions)
        if name not in self.dimensions:
            remedy = suggest(name, self.dimensions, "Declare it in the model's [dimensions].")
            raise ExpressionError(f"unknown dimension '{name[:QUOTED]}'", remedy)
        return self.dimensions[name]

    def is_label(self, text: str) -> bool:
        return any(text in dimension.position for dimension in self.dimensions.values())


def array_name(name: str) -> str:
    """Of an element or an indexed key. Any other name is itself."""
    return name.partition("[")[0].strip() if name.rstrip().endswith("]") else name
