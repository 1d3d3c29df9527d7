"""The cells of a file before they are a table, and the search for the row of headings among them."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

Rows = list[tuple[int, list[Any]]]  # each with its line number
Recogniser = Callable[[str], str | None]  # what a heading stands for, if it is one that the table may have

HEAD_ROWS = 30
# The joiners U+200C and U+200D are part of the spelling of Persian and Indian words, so only the ends lose them.
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]|^[\u200c\u200d]+|[\u200c\u200d]+$")


class Cells(NamedTuple):
    rows: Rows
    form: str  # how the file was read, in words
    delimiter: str
    warnings: list[str]


class Header(NamedTuple):
    known: int  # headings that are recognised
    width: int
    row: int


def best_header(rows: Rows, recognise: Recogniser) -> Header:
    """The first row with the most known headings, and among those the most cells."""
    filled = [[str(cell) for cell in cells if cell != ""] for _, cells in rows[:HEAD_ROWS]]
    headers = [Header(len(set(map(recognise, cells)) - {None}), len(cells), i) for i, cells in enumerate(filled)]
    return max(headers, key=lambda header: header[:2], default=Header(0, 0, 0))


def _clean(cell: Any) -> Any:
    if not isinstance(cell, str):
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return cell
        cell = "" if cell is None else str(cell)
    return (cell if cell.isascii() else _INVISIBLE.sub("", cell).replace("\xa0", " ")).strip()


def tidy(rows: Iterable[tuple[int, Iterable[Any]]]) -> Rows:
    """Cells as stripped text or as numbers, and no empty rows."""
    cleaned = ((line, [_clean(cell) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in cleaned if cells.count("") < len(cells)]
