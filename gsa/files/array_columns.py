"""An array from a table with a row for each element: a column of labels for each dimension, and one of values."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gsa.errors import listed, refuse
from gsa.files.array_matrix import check_not_labels
from gsa.files.cells import is_number
from gsa.files.grid import Grid, is_numbering, text_of
from gsa.files.labels import Labels

_MOST_COLUMNS = 20  # in which the labels of long form are sought, before a table is taken for a matrix
_REMARKS = re.compile(r"(source|reference|note|comment|remark|description|unit)s?", re.IGNORECASE)
# Headings that say which index of a matrix a column holds
_INDEX_NAMES = (("i", "row"), ("j", "col", "column"))
_TWO_WHOLE_NUMBERS = re.compile(r"-?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")


def is_long(grid: Grid, axes: Sequence[Labels]) -> bool:
    """Whether a table of two dimensions has a row for each pair of labels, and so is no matrix."""
    down, across = axes
    if grid.width < 3 or 2 * across.count([word for word in grid.headings if not is_number(word)]) > len(across):
        return False
    if len(grid.rows) <= len(down) + 1 and len(across) > 1:
        return sum(grid.is_text(i) and any(axis.count(grid.column(i)) for axis in axes) for i in range(grid.width)) > 1

    def repeats_labels(column: int) -> bool:
        cells = grid.sample(column)
        known = sum(down.position(cell) is not None or across.position(cell) is not None for cell in cells)
        return grid.is_text(column) or 2 * known > len(cells)

    has_row_for_each = len(grid.rows) >= len(down) * len(across) > len(down) + 1
    return has_row_for_each and bool(grid.header) or sum(map(repeats_labels, range(grid.width)[:_MOST_COLUMNS])) > 1


def read_columns(grid: Grid, axes: Sequence[Labels], column: str) -> tuple[np.ndarray, str]:
    """The values, and how they were read."""
    grid = _with_headings(grid, axes, column)
    if len(axes) == 1:
        grid = _with_decimal_commas(grid, axes[0])
    grid.refuse_shifted_cells()
    if column and not grid.header:
        raise refuse(grid.path, f"there is no column '{column}', as the table has no headings", "Remove 'column'.")
    chosen = grid.sheet.require(column) if column else None

    labelled = _label_columns(grid, axes, chosen)
    if not labelled:
        return _in_order(grid, axes[0], _value_column(grid, []) if chosen is None else chosen, bool(column))

    positions = [
        axis.positions(grid.column(i), partial(_place, grid, i)) for axis, i in zip(axes, labelled, strict=True)
    ]
    order = _order(grid, axes, positions, labelled[0])
    source = _value_column(grid, labelled) if chosen is None else chosen
    values = np.array(grid.numbers([source])[0])[order].reshape([len(axis) for axis in axes])
    matched = ", ".join(f"{axis.dimension} in {grid.name(i)}" for axis, i in zip(axes, labelled, strict=True))
    return values, f"values in {grid.name(source)}, matched by the labels of {matched}"


def _place(grid: Grid, column: int, row: int) -> str:
    return grid.place(grid.rows[row][0], column)


def _with_headings(grid: Grid, axes: Sequence[Labels], column: str) -> Grid:
    """Headings may have numbers among them, as in "age, 2019, 2020". A lone word over wide rows is a title."""
    if grid.header and grid.width > 2 and sum(cell != "" for cell in grid.header[1]) == 1:
        grid = grid.without_header() if len(grid.header[1]) == 1 or grid.header[1][0] else grid
    if grid.header and (column in grid.headings if column else all(grid.headings[1:])) or len(grid.rows) < 2:
        return grid

    first = [text_of(cell) for cell in grid.rows[0][1]]
    is_spare = len(grid.rows) > math.prod(map(len, axes))
    has_words = any(cell and not is_number(cell) for cell in first)
    if any(axis.position(cell) is not None for axis in axes for cell in first if not is_number(cell)):
        return grid
    if any(axis.is_named(cell) for axis in axes for cell in first) or (column in first and column and is_spare):
        return grid.under_first_row()
    if is_spare and (first[0] == "" or (has_words and first[-1] == "0" and len(axes) > 1)):
        return grid.under_first_row()
    if is_spare and not grid.header and (first[0] == "0" or grid.turned) and is_numbering(first):
        if grid.width == 1:
            grid.warn(
                "its first cell, 0, is read as the heading that pandas writes. If it is a value, there is one too many."
            )
        return grid.under_first_row()
    if grid.turned and (not any(map(is_number, first)) or (is_spare and has_words)):
        return grid.under_first_row()
    return grid


def _with_decimal_commas(grid: Grid, axis: Labels) -> Grid:
    """A single column with decimal commas has nothing to tell it from two columns, except its one heading."""
    if grid.source.delimiter != "," or grid.width != 2 or grid.turned or grid.source.starts_quoted:
        return grid
    if grid.header and len(grid.header[1]) > 1:
        return grid
    rows = [(line, [",".join(cells)]) for line, cells in grid.rows]
    if not all(_TWO_WHOLE_NUMBERS.fullmatch(text) or text.isdigit() for _, (text,) in rows):
        return grid

    example = max((text for _, (text,) in rows), key=lambda text: "," in text)
    if not grid.header and axis.are(grid.column(0)):
        grid.warn(f"'{example}' is read as a label and a value, not as one number. Add headings to make that plain.")
        return grid
    if not grid.header or axis.are(grid.column(0)):
        message = f"'{example}' could be one number with a decimal comma, or two cells"
        raise refuse(grid.path, message, f"Write decimal points, or add the headings: {axis.dimension},value")
    return replace(grid, rows=rows, positions=grid.positions[:1])


def _label_columns(grid: Grid, axes: Sequence[Labels], chosen: int | None) -> list[int]:
    """The column of each dimension's labels. Only a table of one dimension may have none."""
    found: dict[int, int] = {}
    for n, axis in enumerate(axes):
        is_single = sum(other.dimension == axis.dimension for other in axes) == 1  # or its name tells neither column
        names = _INDEX_NAMES[n] if len(axes) == 2 and not is_single else ()
        named = [
            i for i, word in enumerate(grid.headings) if word.lower() in names or is_single and axis.is_named(word)
        ]
        if named and grid.width > 1:
            found[n] = named[0]

    for n, axis in enumerate(axes):
        if n not in found and (best := _likeliest(grid, axis, {*found.values(), chosen}, chosen)) is not None:
            found[n] = best
    for n, axis in enumerate(axes):
        if n not in found:
            unused = [i for i in range(grid.width) if i != chosen and i not in found.values()]
            if words := [i for i in unused if _could_be_labels(grid, i, len(axes))]:
                found[n] = words[0]
            elif len(axes) > 1:
                remedy = "Give the table a column of labels for each dimension, headed by its name, and one of values."
                raise refuse(grid.path, f"no column has the labels of '{axis.dimension}'", remedy)
    return [found[n] for n in sorted(found)]


def _likeliest(grid: Grid, axis: Labels, taken: set[int | None], chosen: int | None) -> int | None:
    """The first of the columns with the most labels. Numbers are labels only if most are, and values remain."""
    free = [i for i in range(grid.width) if i not in taken]
    numeric = [i for i in free if not grid.is_text(i)]
    row_numbers = [0] if grid.has_row_numbers() and 0 in free else []

    def merit(i: int) -> int:
        cells = grid.column(i)
        if i not in numeric:
            return axis.count(cells)
        sample = grid.sample(i)
        if 2 * sum(axis.position(cell) is not None for cell in sample) <= len(sample):
            return 0
        is_last = chosen is None and i == numeric[-1] and (i > 0 or grid.width == 1)
        is_varied = 2 * axis.count(cells) > min(len(axis), len(cells))
        return axis.count(cells) if is_varied and not is_last else 0

    best = max(
        (i for i in free if i not in row_numbers),
        key=lambda i: 2 * merit(i) // (len(axis) + 1) + bool(merit(i)),
        default=None,
    )
    if best is not None and merit(best):
        cells = grid.column(best)
        is_in_doubt = best in numeric and chosen is not None and is_numbering(axis.labels) and axis.are(cells)
        if is_in_doubt and not is_numbering(cells):
            grid.warn(f"{grid.name(best)} is read as the labels of '{axis.dimension}'. Head it so to make that plain.")
        return best
    if row_numbers and not any(_could_be_labels(grid, i, 1) for i in free):
        return 0 if axis.are(grid.column(0)) or not is_numbering(grid.column(0)) else None
    return None


def _could_be_labels(grid: Grid, column: int, dimensions: int) -> bool:
    """Whether a column of words, which match no label, was meant to hold them and not remarks."""
    if not grid.is_text(column) or _REMARKS.fullmatch(grid.headings[column]) or grid.width == 1:
        return False
    cells = grid.column(column)
    return dimensions > 1 or (2 * len(set(cells)) > len(cells) and not is_numbering(cells))


def _value_column(grid: Grid, labelled: list[int]) -> int:
    others = [i for i in range(grid.width) if i not in labelled]
    if (
        len(others) > 1
        and others[0] == 0
        and (grid.has_row_numbers() or not grid.header and is_numbering(grid.column(0)))
    ):
        others.pop(0)
    numeric = [i for i in others if any(map(is_number, grid.sample(i))) and not grid.is_text(i)]
    if not others:
        raise refuse(grid.path, "the table has labels, but no column of values", "Add one.")
    if len(numeric) > 1 and not grid.header:
        message = f"the table has {len(grid.rows)} × {len(numeric)} values and no headings, but one column is needed"
        raise refuse(grid.path, message, 'Add a row of headings, and choose one with column = "...".')
    if len(numeric) > 1:
        message = f"several could hold the values: {listed(map(grid.name, numeric))}"
        raise refuse(grid.path, message, f'Choose one, as in column = "{grid.headings[numeric[-1]]}".')
    return (numeric or others)[0]


def _in_order(grid: Grid, axis: Labels, source: int, is_chosen: bool) -> tuple[np.ndarray, str]:
    values = np.array(grid.numbers([source])[0])
    if len(values) != len(axis):
        message = f"the table has {len(values)} values, but '{axis.dimension}' has {len(axis)} labels"
        raise refuse(grid.path, message, f"Give one value for each of: {listed(axis.labels)}.")
    if not is_chosen and not is_numbering(grid.column(source)):
        check_not_labels(grid, grid.column(source), axis, "row" if grid.turned else "column")
    return values, f"values in {grid.name(source)}, with no labels, taken in the order of {axis.dimension}"


def _order(grid: Grid, axes: Sequence[Labels], positions: list[list[int]], column: int) -> np.ndarray:
    """The row of each element."""
    shape = [len(axis) for axis in axes]

    def named(element: int) -> str:
        return ", ".join(axis.labels[i] for axis, i in zip(axes, np.unravel_index(element, shape), strict=True))

    rows: dict[int, int] = {}
    for row, element in enumerate(np.ravel_multi_index(positions, shape).tolist()):
        if rows.setdefault(element, row) != row:
            earlier = _place(grid, column, rows[element]).removeprefix(f"{grid.path}:")
            message = f"'{named(element)}' has a value already, at line {earlier.partition(':')[0]}"
            raise refuse(_place(grid, column, row), message, "Keep one value for each, and delete the others.")

    if absent := math.prod(shape) - len(rows):
        first = next(element for element in range(len(rows) + 1) if element not in rows)
        needed = f"{' × '.join(axis.dimension for axis in axes)} has {' × '.join(map(str, shape))}"
        more = f" and {absent - 1} more" if absent > 1 else ""
        message = f"there is no value for '{named(first)}'{more}: the table has {len(rows)}, but {needed}"
        raise refuse(grid.path, message, "Add what is missing, with 0 if that is what you mean.")
    return np.array([rows[element] for element in range(len(rows))])
