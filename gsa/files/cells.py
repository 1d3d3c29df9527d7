"""The cells of a file before they are a table, and the search for the row of headings among them."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

Rows = list[tuple[int, list[Any]]]  # each with its line number
Recogniser = Callable[[str], str | None]  # what a heading stands for, if it is one that the table may have

HEAD_ROWS = 30  # among which the headings are sought
# Characters of no width.
# The joiners U+200C and U+200D are part of the spelling of Persian and Indian words, so only the ends lose them.
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]|^[\u200c\u200d]+|[\u200c\u200d]+$")
# Digits with any marks between them, and perhaps a power of ten; or a formula
_NUMBER = re.compile(r"\$?[-+−–]?[.,]?\d[\d.,·'’\s]*(?:[eEdD][-+−]?\d+|(?:[×xX*]|\\times)\s*10.+)?\$?|=.+")


class Cells(NamedTuple):
    rows: Rows
    form: str  # how the file was read, in words
    delimiter: str
    warnings: list[str]
    starts_quoted: bool = False  # whether rows start with a quoted cell, as R's row names are


class Header(NamedTuple):
    known: int  # headings that are recognised
    width: int
    row: int

    @property
    def merit(self) -> tuple[int, int]:
        return self.known, self.width


def is_number(cell: Any) -> bool:
    """Whether a cell was meant as one number, readable or not. A label such as 0-4, <5 or 75+ was not."""
    return not isinstance(cell, str) or bool(_NUMBER.fullmatch(cell))


def count_known(headings: Iterable[str], recognise: Recogniser) -> int:
    """The number of distinct things that these headings stand for."""
    return len(set(map(recognise, headings)) - {None})


def best_header(rows: Rows, recognise: Recogniser) -> Header:
    """The first row with the most known headings, and among those the most cells."""
    headers = []
    for row, (_, cells) in enumerate(rows[:HEAD_ROWS]):
        filled = [str(cell) for cell in cells if cell != ""]
        headers.append(Header(count_known(filled, recognise), len(filled), row))
    return max(headers, key=lambda header: header.merit, default=Header(0, 0, 0))


def _clean(cell: Any) -> Any:
    if not isinstance(cell, str):
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return cell
        cell = "" if cell is None else str(cell)
    if not cell.isascii():
        cell = _INVISIBLE.sub("", cell).replace("\xa0", " ")
    return cell.strip()


def tidy(rows: Iterable[tuple[int, Iterable[Any]]]) -> Rows:
    """Cells as stripped text or as numbers, and no empty rows."""
    cleaned = ((line, [_clean(cell) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in cleaned if cells.count("") < len(cells)]
