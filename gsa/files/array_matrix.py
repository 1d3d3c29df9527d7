"""An array of two dimensions, from a table with a row for each label of one and a column for each of the other."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gsa.errors import listed, refuse
from gsa.files.cells import is_number
from gsa.files.grid import Grid, is_numbering, text_of
from gsa.files.labels import Labels
from gsa.files.sheet import is_missing


def read_matrix(grid: Grid, down: Labels, across: Labels, column: str) -> tuple[np.ndarray, str]:
    """The values, and how they were read."""
    if column:
        message = f"this table is a matrix, so column = '{column}' chooses nothing"
        raise refuse(grid.path, message, "Remove 'column', or give the table a column of labels for each dimension.")
    grid = _with_headings(grid, down, across)
    first = _first_column_of_values(grid, down, across)
    names = grid.column(first - 1) if first else []
    headings = _column_labels(grid, first)
    _refuse_transposed(grid, names, headings, down, across)

    is_named = bool(first) and bool(grid.header) and not grid.is_unnamed(first - 1)
    top = grid.header[0] if grid.header else 0
    rows = _order(grid, names, down, lambda n: grid.place(grid.rows[n][0], first - 1), "row", is_named)
    columns = _order(
        grid, headings, across, lambda n: f"{grid.path}:{top}: column {grid.positions[first + n]}", "column"
    )
    _check_shape(grid, grid.width - first, down, across)
    if down.dimension == across.dimension:
        _refuse_half_labelled(grid, rows, columns, down)
    if not headings:
        check_not_labels(grid, grid.rows[0][1][first:], across, "first row")
    if not names:
        check_not_labels(grid, grid.column(0), down, "first column")

    values = np.array(grid.numbers(range(first, grid.width))).T
    values = values[np.argsort(rows)] if rows else values
    values = values[:, np.argsort(columns)] if columns else values
    ways = ["matched by label" if order else "taken in order" for order in (rows, columns)]
    return values, f"rows are {down.dimension}, {ways[0]}; columns are {across.dimension}, {ways[1]}"


def _with_headings(grid: Grid, down: Labels, across: Labels) -> Grid:
    """Headings may be numbers, and the words above the numbers may be only a title."""
    words = [cell for cell in grid.header[1] if cell != ""] if grid.header else []
    has_labels = any(axis.count([word for word in words if not is_number(word)]) for axis in (down, across))
    if has_labels or is_numbering(words[-len(across) :] or [""]):
        return grid

    first = grid.rows[0][1]
    if len(grid.rows) > 1 and _is_heading_row(grid, first, down, across):
        return grid.under_first_row()
    is_title = len(words) < min(grid.width - 1, len(across)) or len(words) == 1 < len(across)
    return grid.without_header() if is_title else grid


def _is_heading_row(grid: Grid, cells: list[Any], down: Labels, across: Labels) -> bool:
    corner, *others = cells
    if any(not is_number(cell) and across.position(cell) is not None for cell in others):
        return True
    has_corner = not is_number(corner) and down.position(corner) is None
    labels = others if has_corner or len(cells) > len(across) else cells
    if len(grid.rows) > len(down) and 2 * across.count(labels) > len(across) or is_numbering(labels):
        return len(grid.rows) > len(down) or has_corner or len(cells) < grid.width
    return has_corner and (down.is_named(corner) or corner == "" and grid.width > len(across) or across.are(labels))


def _first_column_of_values(grid: Grid, down: Labels, across: Labels) -> int:
    """Before it may come a program's row numbers, the labels, or both."""

    def has_labels(column: int) -> bool:
        cells = grid.column(column)
        if grid.is_text(column) or down.is_named(grid.headings[column]):
            return True
        if grid.header and grid.width == len(across) + 1 and across.are(grid.header[1][-len(across) :]):
            return True
        if grid.header and across.position(grid.headings[column]) is not None:
            return False
        if grid.header and column == 0 and not is_numbering(grid.headings):
            return grid.width > len(across) or not grid.headings[0] or across.count(grid.headings) == grid.width - 1
        is_spare = grid.width - column > len(across)
        return is_spare and (2 * down.count(cells) > len(down) or is_numbering(cells))

    if grid.width > len(across) + 1 and grid.has_row_numbers() and has_labels(1):
        return 2
    return int(grid.width > 1 and has_labels(0))


def _column_labels(grid: Grid, first: int) -> list[str]:
    if not grid.header:
        return []
    written = [text_of(cell) for cell in grid.header[1]]
    lacks_corner = len(written) == grid.width - first
    headings = written if lacks_corner else grid.headings[first:]
    return [] if is_numbering(grid.headings) and first else headings


def _order(
    grid: Grid, cells: list[Any], axis: Labels, place: Callable[[int], str], side: str, is_named: bool = False
) -> list[int]:
    """The position of each row or column in its dimension, or nothing if they have no labels."""
    may_be_numbering = is_numbering(cells) and not (is_named and axis.count(cells))
    if not cells or may_be_numbering and not axis.are(cells):
        return []
    positions = axis.positions(cells, place)
    if may_be_numbering and positions != sorted(positions):
        message = f"these could be the labels of '{axis.dimension}', or only the numbers of the {side}s"
        raise refuse(place(0), message, f"Put the {side}s in the order {listed(axis.labels)}, with those labels.")

    seen: set[int] = set()
    for n, position in enumerate(positions):
        if position in seen:
            raise refuse(place(n), f"'{axis.labels[position]}' labels a second {side}", "Give each label once.")
        seen.add(position)
    if absent := [label for position, label in enumerate(axis.labels) if position not in seen]:
        message = f"the table has {len(cells)} {side}s for the {len(axis)} labels of '{axis.dimension}'"
        raise refuse(grid.path, message, f"Add a {side} for: {listed(absent)}.")
    return positions


def _refuse_transposed(grid: Grid, names: list[Any], headings: list[str], down: Labels, across: Labels) -> None:
    for cells, meant, other in ((names, down, across), (headings, across, down)):
        if other.are(cells) and not meant.are(cells) and not is_numbering(cells):
            message = f"the rows must be '{down.dimension}' and the columns '{across.dimension}', not the reverse"
            remedy = f'Transpose the table, or write over = ["{across.dimension}", "{down.dimension}"].'
            raise refuse(grid.path, message, remedy)


def _check_shape(grid: Grid, width: int, down: Labels, across: Labels) -> None:
    found, wanted = (len(grid.rows), width), (len(down), len(across))
    if found == wanted:
        return
    place, remedy = str(grid.path), f"Give it a row for each {down.dimension} and a column for each {across.dimension}."
    lengths = [len(cells) for _, cells in grid.rows]
    if found == wanted[::-1]:
        remedy += " It may need transposing."
    elif found[0] == wanted[0] and min(lengths) < grid.width:
        place += f":{grid.rows[lengths.index(grid.width)][0]}"
    message = f"the table has {found[0]} × {found[1]} values, but {down.dimension} × {across.dimension} is"
    raise refuse(place, f"{message} {wanted[0]} × {wanted[1]}", remedy)


def _refuse_half_labelled(grid: Grid, rows: list[int], columns: list[int], axis: Labels) -> None:
    order = rows or columns
    if not (rows and columns) and order != sorted(order):
        labelled, bare = ("rows", "columns") if rows else ("columns", "rows")
        message = f"the {bare} have no labels, and could be in the order of the {labelled} or of '{axis.dimension}'"
        raise refuse(grid.path, message, f"Label the {bare} too.")


def check_not_labels(grid: Grid, cells: list[Any], axis: Labels, where: str) -> None:
    """Values that are the labels themselves may well be labels, in a table that is one line short."""
    if len(axis) < 3 or any(map(is_missing, cells)):
        return
    if is_numbering(cells):
        grid.warn(
            f"the {where} counts {listed(map(text_of, cells), 3)}, but is read as values, which it has to be to fit."
        )
    elif axis.are(cells) and not is_numbering(axis.labels):
        message = f"the {where} could be values, or the labels of '{axis.dimension}'"
        raise refuse(grid.path, message, "If they are labels, add the values that are missing. If not, add the labels.")
