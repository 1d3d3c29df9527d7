"""Tables as people save them: CSV, TSV or xlsx, with any delimiter, decimal mark and letter case."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from gsa import limits
from gsa.errors import InputError, Problem, listed, missing_extra, refuse, suggest
from gsa.files.text import decode, read_bytes

Rows = list[tuple[int, list[Any]]]  # each with its line number

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_LIKE_A_NUMBER = re.compile(r"[-+−(<>~$€£]*[\d.,\s'’]+(?:[eE][-+]?\d+)?\s*[-−)%$€£]*")
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")
_HEAD_ROWS = 30


@dataclass
class Sheet:
    """Cells are stripped text, or numbers from a spreadsheet."""

    name: str
    headings: list[str]
    rows: Rows

    def find(self, heading: str) -> int | None:
        """The column with this heading; in any letter case, if none has it exactly."""
        same = [i for i, own in enumerate(self.headings) if own == heading]
        same = same or [i for i, own in enumerate(self.headings) if own.casefold() == heading.casefold()]
        if len(same) > 1:
            raise refuse(self.name, f"more than one column is called '{heading}'", "Give each its own heading.")
        return same[0] if same else None

    def require(self, heading: str) -> int:
        if (column := self.find(heading)) is None:
            raise refuse(self.name, f"there is no column '{heading}'", suggest(heading, filter(None, self.headings)))
        return column

    def problem(self, line: int, column: int, message: str, remedy: str) -> Problem:
        return Problem(f"{self.name}:{line}: column '{self.headings[column]}'", message, remedy)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        texts = (cell for _, cells in self.rows for cell in cells if isinstance(cell, str))
        plain = (text for text in texts if _NUMBER.fullmatch(text) and not _COULD_BE_THOUSANDS.fullmatch(text))
        return {mark for text in plain for mark in ".," if mark in text}

    def number(self, cell: Any) -> float:
        """NaN for a missing value. Raises `ValueError(message, remedy)` for anything else that is no number."""
        if not isinstance(cell, str):
            return float(cell)
        text = cell.replace("−", "-")
        if text.casefold() in _MISSING:
            return math.nan
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"'{cell[:40]}' is not a number", "Write a plain number, with no unit or thousands mark.")
        if _COULD_BE_THOUSANDS.fullmatch(text):
            marks = self._decimal_marks
            if marks != {","} if "," in text else marks == {","}:
                message = f"'{cell}' is ambiguous: its mark could be for decimals or for thousands"
                raise ValueError(message, "Save the table with decimal points and no thousands marks.")
        return float(text.replace(",", "."))

    def numbers(self, column: int, problems: list[Problem]) -> list[float]:
        values = []
        for line, cells in self.rows:
            try:
                values.append(self.number(cells[column]))
            except ValueError as error:
                problems.append(self.problem(line, column, *error.args))
                values.append(math.nan)
        return values

    def refuse_summary_row(self) -> None:
        """For a table of runs or places, in which a last row of totals would pass for one more."""
        (line, last), others = self.rows[-1], self.rows[:-1]
        for column, cell in enumerate(last):
            if _SUMMARY.fullmatch(str(cell)) and others and all(cells[column] != cell for _, cells in others):
                raise InputError(self.problem(line, column, f"'{cell}' looks like a summary of the rows", "Delete it."))

    def is_text(self, column: int) -> bool:
        """Whether most of what the column holds is not numbers."""
        cells = [cells[column] for _, cells in self.rows[:1000]]
        texts = [cell for cell in cells if isinstance(cell, str) and cell.casefold() not in _MISSING]
        words = sum(not _LIKE_A_NUMBER.fullmatch(text) for text in texts)
        return 2 * words > len(texts) + sum(not isinstance(cell, str) for cell in cells)


def read_table(path: Path, expected: Collection[str]) -> Sheet:
    """The table whose header has most of the `expected` headings. Anything above that header is a title."""
    data, wanted = read_bytes(path, limits.TABLE_BYTES), {name.casefold() for name in expected}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise refuse(path, "this is an old or password-protected Excel file", "Save it as plain .xlsx or as CSV.")
    rows = _best_worksheet(path, data, wanted) if data.startswith(b"PK\3\4") else _delimited(path, data, wanted)
    if len(rows) < 2:
        raise refuse(path, "the table has no rows", "It needs a row of headings, and rows of values below it.")
    top = _header(rows, wanted)[1]
    headings, body = [str(cell) for cell in rows[top][1]], rows[top + 1 :]
    if not body:
        raise refuse(path, "the table has no rows below its headings", "Add the values.")
    while headings and not headings[-1]:
        headings.pop()
    for line, cells in body:
        if any(cell != "" for cell in cells[len(headings) :]):
            message = f"this row has more cells than the {len(headings)} headings"
            remedy = "Give every column a heading. With decimal commas, separate the cells by semicolons."
            raise InputError(Problem(f"{path}:{line}", message, remedy))
        cells[:] = cells[: len(headings)] + [""] * (len(headings) - len(cells))
    if twice := [name for name, count in Counter(filter(None, headings)).items() if count > 1]:
        raise refuse(f"{path}:{rows[top][0]}", f"more than one column is called '{twice[0]}'", "Rename one.")
    kept = [i for i, heading in enumerate(headings) if heading or any(cells[i] != "" for _, cells in body)]
    return Sheet(str(path), [headings[i] for i in kept], [(line, [cells[i] for i in kept]) for line, cells in body])


def _header(rows: Rows, wanted: set[str]) -> tuple[tuple[int, int], int]:
    """How good the best header among the first rows is, and its place."""
    filled = [[str(cell).casefold() for cell in cells if cell != ""] for _, cells in rows[:_HEAD_ROWS]]
    scores = [(len(wanted.intersection(cells)), len(cells)) for cells in filled]
    return max(scores, default=(0, 0)), scores.index(max(scores)) if scores else 0


def _clean(cell: Any) -> Any:
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = "" if cell is None else str(cell)
    return (text if text.isascii() else _INVISIBLE.sub("", text).replace("\xa0", " ")).strip()


def _tidy(rows: Any) -> Rows:
    cleaned = ((line, [_clean(cell) for cell in cells]) for line, cells in rows)
    return [(line, cells) for line, cells in cleaned if any(cell != "" for cell in cells)]


def _delimited(path: Path, data: bytes, wanted: set[str]) -> Rows:
    text = decode(data, path)
    delimiters: Sequence[str] = ",;\t|"
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text, delimiters = "\n" + text[hint.end() :], hint[1]

    def split(delimiter: str, most: int | None = None) -> Rows:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            return _tidy((reader.line_num, cells) for cells in islice(reader, most))
        except csv.Error:
            raise refuse(f"{path}:{reader.line_num}", "a quote is never closed", 'Look for a stray ".') from None

    return split(max(delimiters, key=lambda delimiter: _header(split(delimiter, 10 * _HEAD_ROWS), wanted)[0]))


def _best_worksheet(path: Path, data: bytes, wanted: set[str]) -> Rows:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise missing_extra(path, "reading a spreadsheet", "xlsx") from None
    try:
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record the wrong size
            sheets[sheet.title] = _tidy(enumerate(sheet.iter_rows(values_only=True), 1))
    except Exception:  # openpyxl raises many kinds for a damaged file
        raise refuse(path, "this is not a readable .xlsx file", "Save it again as .xlsx or as CSV.") from None
    matches = {title: _header(rows, wanted)[0][0] for title, rows in sheets.items() if rows}
    best = [title for title, count in matches.items() if count == max(matches.values())]
    if len(best) > 1 and matches[best[0]]:
        raise refuse(path, f"several sheets could be the table: {listed(best)}", "Save the right one on its own.")
    return sheets[best[0]] if best else []
