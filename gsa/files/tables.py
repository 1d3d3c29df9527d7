"""Tables as people save them: the headings, perhaps a row of units, and the rows of values."""

import re
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from gsa import limits
from gsa.errors import InputError, Problem, refuse
from gsa.files.cells import HEAD_ROWS, Recogniser, Rows, best_header
from gsa.files.delimited import read_delimited
from gsa.files.names import split_unit, spoken
from gsa.files.sheet import Sheet, is_missing
from gsa.files.text import read_bytes
from gsa.files.workbook import read_workbook

_STARTS_AS_A_NUMBER = re.compile(r"(?!\W*1\s*/\s*[^\W\d]|\W*[×x]\s*10)[\W_]*\d|=")  # 1/day and ×10³ are units
_ONLY_A_UNIT = re.compile(r"#?\s*units?:?|\(.*\)|\[.*\]", re.IGNORECASE)


def read_table(path: Path, expected: Collection[str] | Recogniser) -> Sheet:
    """The table whose header has most of the `expected` headings. Anything above that header is a title."""
    recognise = expected if callable(expected) else _one_of(expected)
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse(path, "this is an old or password-protected Excel file", "Save it as plain .xlsx or as CSV.")
    found = (read_workbook if data.startswith(b"PK\3\4") else read_delimited)(path, data, recognise)
    if len(found.rows) < 2:
        raise refuse(path, "the table has no rows", "It needs a row of headings, and rows of values below it.")
    top, headings = _headings(found.rows, recognise)
    line, body = found.rows[top][0], found.rows[top + 1 :]
    if not body:
        raise refuse(path, "the table has no rows below its headings", "Add the values.")
    _fit_to_headings(path, body, len(headings), found.delimiter)
    if twice := [name for name, count in Counter(filter(None, headings)).items() if count > 1]:
        raise refuse(f"{path}:{line}", f"more than one column is called '{twice[0]}'", "Rename one.")
    kept = [i for i, heading in enumerate(headings) if heading or any(cells[i] != "" for _, cells in body)]
    if len(kept) < len(headings):
        headings, body = [headings[i] for i in kept], [(line, [cells[i] for i in kept]) for line, cells in body]
    form, units = f"{found.form}; headings in row {line}", {}
    if _starts_with_units(body, headings):
        line, cells = body.pop(0)
        units = {i: cell.strip("()[]") for i, cell in enumerate(cells) if not is_missing(cell) and cell != headings[i]}
        form += f", units in row {line}"
    return Sheet(str(path), headings, body, units, form, found.delimiter, found.warnings)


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
    for lower in (top + 1, top):
        if 0 < lower < len(rows) and _are_subheadings(rows[lower][1], rows[lower - 1][1], recognise):
            above, below = rows[lower - 1][1], rows[lower][1]
            below = below + [""] * (len(above) - len(below))
            top, headings = lower, [str(cell or (above[i] if i < len(above) else "")) for i, cell in enumerate(below)]
            break
    while headings and not headings[-1]:
        headings.pop()
    return top, headings


def _are_subheadings(below: list[Any], above: list[Any], recognise: Recogniser) -> bool:
    filled = [str(cell) for cell in below if cell != ""]
    fills_a_gap = any(under in ("", over) and recognise(str(over)) for over, under in zip(above, below, strict=False))
    return fills_a_gap and len(set(map(recognise, filled)) - {None}) > 1 and not any(map(_is_value, filled))


def _fit_to_headings(path: Path, body: Rows, width: int, delimiter: str) -> None:
    for line, cells in body:
        if len(cells) != width:
            if len(cells) > width and delimiter == ",":
                _join_brackets(cells)
            if any(cell != "" for cell in cells[width:]):
                message = f"this row has more cells than the {width} headings"
                remedy = "Give every column a heading. With decimal commas, separate the cells by semicolons."
                raise InputError(Problem(f"{path}:{line}", message, remedy))
            cells[:] = cells[:width] + [""] * (width - len(cells))


def _join_brackets(cells: list[str]) -> None:
    """The comma of [0.1, 0.5] ends no cell, though whoever typed it left out the quotes."""
    for i in reversed(range(len(cells) - 1)):
        if re.search(r"[\[(][^\])]*$", cells[i]) and re.match(r"[^\[(]*[\])]", cells[i + 1]):
            cells[i : i + 2] = [f"{cells[i]}, {cells[i + 1]}"]


def _is_value(cell: Any) -> bool:
    return not isinstance(cell, str) or bool(_STARTS_AS_A_NUMBER.match(cell))


def _starts_with_units(body: Rows, headings: list[str]) -> bool:
    """Whether the first row has words over columns of values, and no name or value of its own."""
    first = {i: cell for i, cell in enumerate(body[0][1]) if not is_missing(cell) and cell != headings[i]}
    if len(body) < 2 or any(map(_is_value, first.values())):
        return False
    of_values = {i for i in first if any(_is_value(cells[i]) for _, cells in body[1:HEAD_ROWS])}
    if not first:
        return set(body[0][1]) <= {"", "-", "–", "—", *headings}  # no column has a unit
    return bool(of_values) and all(i in of_values or _ONLY_A_UNIT.fullmatch(cell) for i, cell in first.items())
