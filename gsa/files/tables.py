"""Tables as people save them: the headings, perhaps a row of units, and the rows of values."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import zip_longest
from pathlib import Path
from typing import Any

from gsa import limits
from gsa.errors import refuse
from gsa.files.cells import HEAD_ROWS, Cells, Recogniser, Rows, best_header, count_known
from gsa.files.delimited import read_delimited
from gsa.files.names import split_unit, spoken
from gsa.files.sheet import Sheet, is_missing
from gsa.files.text import read_bytes
from gsa.files.workbook import is_workbook, read_workbook

# A formula, or a digit after any punctuation; but not the units 1/day and ×10³
_STARTS_AS_A_NUMBER = re.compile(r"(?!\W*1\s*/\s*[^\W\d]|\W*[×x]\s*10)[\W_]*\d|=")
# The word "units", or anything in brackets
_ONLY_A_UNIT = re.compile(r"#?\s*units?:?|\(.*\)|\[.*\]", re.IGNORECASE)
# A bracket that the cell leaves open, and one that it closes without having opened it
_OPENS_BRACKET = re.compile(r"[\[(][^\])]*$")
_CLOSES_BRACKET = re.compile(r"[^\[(]*[\])]")


def read_table(path: Path, expected: Collection[str] | Recogniser, data: bytes | None = None) -> Sheet:
    """The table whose header has most of the `expected` headings. Anything above that header is a title.

    `data` is the file's content, if the caller has read it.
    """
    recognise = expected if callable(expected) else _one_of(expected)
    rows, form, delimiter, warnings, _ = _read_cells(path, recognise, data)
    if len(rows) < 2:
        raise refuse(path, "the table has no rows", "It needs a row of headings, and rows of values below it.")

    top, headings = _headings(rows, recognise)
    header_line, _ = rows[top]
    form += f"; headings in row {header_line}"
    body = rows[top + 1 :]
    if not body:
        raise refuse(path, "the table has no rows below its headings", "Add the values.")

    if delimiter == "," and len(headings) > len(body[0][1]):
        _join_brackets(headings)
    _fit_to_headings(path, body, len(headings), delimiter)
    if repeated := [name for name, count in Counter(filter(None, headings)).items() if count > 1]:
        raise refuse(f"{path}:{header_line}", f"more than one column is called '{repeated[0]}'", "Rename one.")
    headings, body = _without_empty_columns(headings, body)

    units = {}
    if _starts_with_units(body, headings):
        units_line, cells = body.pop(0)
        units = {column: cell.strip("()[]") for column, cell in _new_under(headings, cells).items()}
        form += f", units in row {units_line}"
    return Sheet(str(path), headings, body, units, form, delimiter, warnings)


def _read_cells(path: Path, recognise: Recogniser, data: bytes | None) -> Cells:
    data = read_bytes(path, limits.TABLE_BYTES) if data is None else data
    if is_workbook(path, data):
        return read_workbook(path, data, recognise)
    return read_delimited(path, data, recognise)


def _without_empty_columns(headings: list[str], body: Rows) -> tuple[list[str], Rows]:
    kept = [i for i, heading in enumerate(headings) if heading or any(cells[i] != "" for _, cells in body)]
    if len(kept) == len(headings):
        return headings, body
    return [headings[i] for i in kept], [(line, [cells[i] for i in kept]) for line, cells in body]


def _one_of(names: Collection[str]) -> Recogniser:
    wanted = {spoken(name).casefold() for name in names}

    def recognise(heading: str) -> str | None:
        forms = (spoken(text).casefold() for text in (heading, split_unit(heading)[0]))
        return next((form for form in forms if form in wanted), None)

    return recognise


def _headings(rows: Rows, recognise: Recogniser) -> tuple[int, list[str]]:
    """The place of the header, and its headings. It has two rows where, say, Range stands over Min and Max."""
    top = best_header(rows, recognise).row
    headings = [str(cell) for cell in rows[top][1]]

    for lower in (top + 1, top):  # the best row may be the upper of two, or the lower
        if not 0 < lower < len(rows):
            continue
        above, below = rows[lower - 1][1], rows[lower][1]
        if _are_subheadings(below, above, recognise):
            top = lower
            headings = [str(under or over) for over, under in zip_longest(above, below, fillvalue="")]
            break

    while headings and not headings[-1]:
        headings.pop()
    return top, headings


def _are_subheadings(below: list[Any], above: list[Any], recognise: Recogniser) -> bool:
    filled = [str(cell) for cell in below if cell != ""]
    fills_a_gap = any(under in ("", over) and recognise(str(over)) for over, under in zip(above, below, strict=False))
    return fills_a_gap and count_known(filled, recognise) > 1 and not any(map(_is_value, filled))


def _fit_to_headings(path: Path, body: Rows, width: int, delimiter: str) -> None:
    for line, cells in body:
        if len(cells) == width:
            continue
        if len(cells) > width and delimiter == ",":
            _join_brackets(cells)
        if any(cell != "" for cell in cells[width:]):
            message = f"this row has more cells than the {width} headings"
            remedy = "Give every column a heading. With decimal commas, separate the cells by semicolons."
            raise refuse(f"{path}:{line}", message, remedy)
        cells[:] = cells[:width] + [""] * (width - len(cells))


def _join_brackets(cells: list[str]) -> None:
    """The comma of [0.1, 0.5] ends no cell, though whoever typed it left out the quotes."""
    for i in reversed(range(len(cells) - 1)):
        if _OPENS_BRACKET.search(cells[i]) and _CLOSES_BRACKET.match(cells[i + 1]):
            cells[i : i + 2] = [f"{cells[i]}, {cells[i + 1]}"]


def _is_value(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_STARTS_AS_A_NUMBER.match(cell))


def _new_under(headings: list[str], cells: list[Any]) -> dict[int, Any]:
    """The cells that are neither missing nor a repeat of their heading, by column."""
    return {i: cell for i, cell in enumerate(cells) if not is_missing(cell) and cell != headings[i]}


def _starts_with_units(body: Rows, headings: list[str]) -> bool:
    """Whether the first row has words over columns of values, and no name or value of its own."""
    _, first_row = body[0]
    words = _new_under(headings, first_row)
    if len(body) < 2 or any(map(_is_value, words.values())):
        return False
    if not words:
        return set(first_row) <= {"", "-", "–", "—", *headings}  # no column has a unit

    over_values = {i for i in words if any(_is_value(cells[i]) for _, cells in body[1:HEAD_ROWS])}
    return bool(over_values) and all(i in over_values or _ONLY_A_UNIT.fullmatch(word) for i, word in words.items())
