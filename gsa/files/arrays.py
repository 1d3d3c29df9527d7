"""The values of a parameter over one or more dimensions, from a table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gsa.files.array_columns import is_long, read_columns
from gsa.files.array_matrix import read_matrix
from gsa.files.cells import is_number
from gsa.files.grid import Grid, is_numbering, read_grid, text_of
from gsa.files.labels import Labels
from gsa.files.names import split_unit


class ArrayTable(NamedTuple):
    values: np.ndarray
    reading: str  # how the table was understood, in one line
    warnings: list[str]


def read_array(path: Path, dimensions: Sequence[tuple[str, Sequence[str]]], column: str = "") -> ArrayTable:
    """Finite values, with an axis for each dimension, which is a name and its labels."""
    axes = [Labels(name, labels) for name, labels in dimensions]

    def is_label(cell: Any) -> bool:
        return any(axis.position(cell) is not None for axis in axes)

    def recognise(heading: str) -> str | None:
        is_chosen = column.casefold() in (heading.casefold(), split_unit(heading)[0].casefold())
        is_known = is_chosen or any(axis.is_named(heading) for axis in axes)
        return heading if is_known or (is_label(heading) and not is_number(heading)) else None

    grid = read_grid(path, recognise, is_label)
    if len(axes) == 2 and not is_long(grid, axes):
        values, reading = read_matrix(grid, axes[0], axes[1], column)
    else:
        values, reading = read_columns(_downwards(grid, axes[0], column) if len(axes) == 1 else grid, axes, column)
    return ArrayTable(values, f"{grid.source.form}; {reading}", grid.warnings)


def _downwards(grid: Grid, axis: Labels, column: str) -> Grid:
    """The table of one dimension, turned if need be so that it has a row for each label."""
    if grid.width == 1 or len(axis) == 1 and not (grid.header and axis.count(grid.headings)):
        return grid

    first = grid.rows[0][1]
    across = first[-len(axis) :]
    has_labels_down = any(axis.are(grid.column(i)[-len(axis) :]) for i in range(grid.width))
    if len(grid.rows) > 1 and _are_headings(across, first, axis):
        if not has_labels_down and (len(grid.rows) != len(axis) or len(axis) == 2 or not is_number(first[0])):
            return grid.under_first_row().transposed()
        if has_labels_down and not grid.header and len(grid.rows) == grid.width == len(axis) and axis.are(first):
            message = f"both the first row and the first column could be the labels of '{axis.dimension}'"
            raise grid.refuse(grid.rows[0][0], 0, message, f"Add a row of headings, such as: {axis.dimension},value")

    words = [heading for heading in grid.headings if heading and heading != column]
    if 2 * axis.count(words) >= len(axis) and not has_labels_down:
        return grid.transposed()
    if len(grid.rows) == 1 and not any(axis.position(cell) is not None and not is_number(cell) for cell in first):
        is_title = len(words) == 1 and grid.width > 2
        if not (column and column in grid.headings):
            return (grid.without_header() if is_title else grid).transposed()
    return grid


def _are_headings(across: list[Any], row: list[Any], axis: Labels) -> bool:
    """Whether a row that has numbers holds the labels, or a program's own headings, after any corner cell."""
    has_room = len(row) == len(axis) or (len(row) == len(axis) + 1 and not is_number(row[0]))
    is_corner_a_label = len(row) > len(axis) and axis.position(text_of(row[0])) is not None
    return has_room and not is_corner_a_label and (axis.are(across) or is_numbering(across))
