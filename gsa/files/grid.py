"""A block of numbers, which may or may not have headings above it and labels beside it."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any

from gsa import limits
from gsa.errors import InputError, Problem, refuse
from gsa.files.cells import Cells, Recogniser, Rows, best_header, is_number
from gsa.files.delimited import read_delimited_numbers
from gsa.files.sheet import Sheet, is_missing, plain_numbers
from gsa.files.text import read_bytes
from gsa.files.workbook import is_workbook, read_workbook

IsKey = Callable[[Any], bool]  # whether a cell says which row this is, as a label or a date does

_MOST_PROBLEMS = 10  # cells that are reported, as one fault may spoil them all
_SAMPLE_ROWS = 1000  # from which the kind of a column is judged
# What R, pandas, MATLAB and Excel call a row or a column that has no name: 1, V1, X1, [,1], Var1, Column1
_NUMBERED = re.compile(r"(?:V|X|Var|Column ?|\[,?)?([0-9]+)(?:,?\])?")
# What they call a column of row names, once they have read it back
_NO_HEADING = re.compile(r"|X|\.\.\.1|Unnamed: 0|index|Row")


def text_of(cell: Any) -> str:
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def is_numbering(cells: Sequence[Any]) -> bool:
    """Whether these only count from 0 or from 1, as a program's own headings and row numbers do."""
    matches = [_NUMBERED.fullmatch(text_of(cell)) for cell in cells]
    counts = [match[1] if match else "" for match in matches]
    return any(counts == [str(first + i) for i in range(len(cells))] for first in (0, 1))


@dataclass(frozen=True)
class Grid:
    """Rows of cells, each with its line. A grid that is `turned` has the file's columns for its rows."""

    path: Path
    source: Cells
    header: tuple[int, list[Any]] | None
    rows: Rows
    positions: list[int]  # of the columns in the file, from 1
    turned: bool = False
    warnings: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.positions)

    @cached_property
    def headings(self) -> list[str]:
        """One for each column. R's write.table gives its row names none, not even an empty one."""
        headings = [text_of(cell) for cell in self.header[1]] if self.header else []
        if len(headings) == self.width - 1 and headings and headings[0] and self._may_have_row_names():
            headings.insert(0, "")
        return headings[: self.width] + [""] * (self.width - len(headings))

    def _may_have_row_names(self) -> bool:
        """One cell too many may also come of a decimal comma, or of a remark beside the table."""
        if any(len(cells) != self.width for _, cells in self.rows) or self.is_text(self.width - 1):
            return False
        if self.source.delimiter != "," or self.source.starts_quoted:
            return bool(self.source.delimiter)
        return not all(re.search(r"(^|,)-?\d+,\d+(,|$)", ",".join(cells)) for _, cells in self.rows)

    def column(self, column: int) -> list[Any]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def sample(self, column: int) -> list[Any]:
        """Enough of a column to judge its kind."""
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows[:_SAMPLE_ROWS]]

    def is_text(self, column: int) -> bool:
        filled = [cell for cell in self.sample(column) if not is_missing(cell)]
        return 2 * sum(map(is_number, filled)) < len(filled)

    def is_unnamed(self, column: int) -> bool:
        return bool(_NO_HEADING.fullmatch(self.headings[column]))

    def has_row_numbers(self) -> bool:
        """Whether the first column is one that R or pandas added. Sorting or filtering leaves gaps in it."""
        if not self.header or self.width < 2 or not self.is_unnamed(0):
            return False
        return all(text_of(cell).isdigit() for cell in self.column(0))

    def under_first_row(self) -> "Grid":
        """With the first row for its headings."""
        return replace(self, header=self.rows[0], rows=self.rows[1:])

    def without_header(self) -> "Grid":
        return replace(self, header=None)

    def with_rows(self, is_kept: Callable[[list[Any]], bool]) -> "Grid":
        return replace(self, rows=[row for row in self.sheet.rows if is_kept(row[1])])

    def transposed(self) -> "Grid":
        """With no headings, and the present ones for its first column."""
        rows = [(self.header[0], self.headings), *self.rows] if self.header else self.rows
        columns = map(list, zip_longest(*(cells for _, cells in rows), fillvalue=""))
        turned = list(zip(self.positions, columns, strict=False))
        return replace(self, header=None, rows=turned, positions=[line for line, _ in rows], turned=True)

    def name(self, column: int) -> str:
        heading = self.headings[column]
        return f"{'row' if self.turned else 'column'} {f'{heading!r}' if heading else self.positions[column]}"

    def place(self, line: int, column: int) -> str:
        if self.turned:
            return f"{self.path}:{self.positions[column]}: column {line}"
        return f"{self.path}:{line}: {self.name(column)}"

    def refuse(self, line: int, column: int, message: str, remedy: str) -> InputError:
        return refuse(self.place(line, column), message, remedy)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.path.name}: {text}")

    def refuse_shifted_cells(self) -> None:
        """A row with a cell too many, or too few between spaces, may have its values in the wrong columns."""
        if self.turned or not self.source.delimiter:
            return
        has_all_headings = self.header and (self.headings[-1] or len(self.header[1]) >= self.width)
        width = len(self.header[1]) if self.header and not has_all_headings else self.width
        for line, cells in self.rows:
            if any(cell != "" for cell in cells[width:]):
                remedy = "Give every column a heading. With decimal commas, separate the cells by semicolons."
                raise refuse(f"{self.path}:{line}", f"this row has more cells than the {width} headings", remedy)
            if len(cells) < width and self.source.delimiter == " ":
                message = f"this row has {len(cells)} cells between spaces, and others have {width}"
                raise refuse(f"{self.path}:{line}", message, "Separate the cells by commas or tabs.")

    @cached_property
    def sheet(self) -> Sheet:
        width = self.width
        rows = [row if len(row[1]) == width else (row[0], row[1] + [""] * (width - len(row[1]))) for row in self.rows]
        return Sheet(str(self.path), self.headings, rows, delimiter=self.source.delimiter)

    def numbers(self, columns: Iterable[int], may_be_missing: bool = False) -> list[list[float]]:
        """The finite numbers of each column, and NaN where one `may_be_missing` and is."""
        number, problems = self.sheet.number, []
        table: list[list[float]] = []
        for column in columns:
            table.append(values := plain_numbers(self.column(column)))
            if values:
                continue
            for line, cells in self.sheet.rows:
                try:
                    values.append(value := number(cells[column]))
                    if not math.isfinite(value) and not (may_be_missing and math.isnan(value)):
                        raise _no_finite_number(cells[column])
                except ValueError as error:
                    problems.append(Problem(self.place(line, column), *error.args))
                    if len(problems) == _MOST_PROBLEMS:
                        raise InputError(*problems) from None
        if problems:
            raise InputError(*problems)
        return table


def _no_finite_number(cell: Any) -> ValueError:
    if not is_missing(cell):
        return ValueError("this number is too large", "Write a finite number.")
    message = f"'{cell}' gives no value" if cell else "this cell is empty"
    return ValueError(message, "Every element needs a number. Write 0 if that is what you mean.")


def read_grid(path: Path, recognise: Recogniser, is_key: IsKey) -> Grid:
    """The numbers of a file, without the titles above them and the notes below.

    Its header is a row of words. A row of numbers may be a header too, but only the caller can tell.
    """
    data = read_bytes(path, limits.TABLE_BYTES)
    if is_workbook(path, data):
        source = read_workbook(path, data, recognise, of_numbers=True)
    else:
        source = read_delimited_numbers(path, data)

    rows = [row for row in source.rows if not _is_comment(row[1], is_key)]
    start = _first_row_of_values(rows, is_key)
    if start is None:
        remedy = "Give the values as plain numbers, with commas, semicolons or tabs between the cells."
        raise refuse(path, "the table has no numbers", remedy)
    above, body = rows[:start], rows[start:]
    while _is_note(body[-1][1], body[0][1], is_key):
        body.pop()

    header = _header(above, recognise)
    if header and source.delimiter == " " and len(header[1]) > len(body[-1][1]):  # a sentence
        header = header if best_header([header], recognise).known else None
    kept = _used_columns(body, header)
    if kept != list(range(len(kept))) or any(len(cells) > len(kept) for _, cells in body):
        body = [(line, [cells[i] for i in kept if i < len(cells)]) for line, cells in body]
    if header:
        header = header[0], [header[1][i] for i in kept if i < len(header[1])]
    return Grid(path, source, header, body, [i + 1 for i in kept], warnings=list(source.warnings))


def _filled(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell != ""]


def _is_comment(cells: list[Any], is_key: IsKey) -> bool:
    first = cells[0]
    return isinstance(first, str) and first.startswith("# ") and len(_filled(cells)) == 1 and not is_key(first)


def _first_row_of_values(rows: Rows, is_key: IsKey) -> int | None:
    def starts_values(cells: list[Any]) -> bool:
        """A title may have a number too, as in "Year, 2020", but neither at its start nor beside a key."""
        keys = (cell for cell in cells if not is_number(cell) and is_key(cell))
        return is_number(_filled(cells)[0]) or (any(map(is_number, cells)) and any(keys))

    def is_like(cells: list[Any], below: list[Any]) -> bool:
        """Whether a row belongs with the one below it, even if it has lost its number."""
        keys = [i for i, cell in enumerate(cells) if is_key(cell)]
        has_same_keys = bool(keys) and all(i < len(below) and is_key(below[i]) for i in keys)
        is_absent = len(below) == 1 and is_missing(cells[0])
        return any(map(is_number, cells)) or has_same_keys or is_absent

    start = next((i for i, (_, cells) in enumerate(rows) if starts_values(cells)), None)
    if start is None:
        start = next((i for i in reversed(range(len(rows))) if any(map(is_number, rows[i][1]))), None)
    while start and is_like(rows[start - 1][1], rows[start][1]):
        start -= 1
    return start


def _is_note(cells: list[Any], first_row: list[Any], is_key: IsKey) -> bool:
    """Words below the table, such as its source."""
    first, *_ = filled = _filled(cells)
    if cells is first_row or any(map(is_number, filled)) or any(map(is_key, filled)) or is_missing(first):
        return False
    return not first[0].isdigit() and (" " in first or first.endswith(":") or len(filled) == 1 < len(first_row))


def _header(above: Rows, recognise: Recogniser) -> tuple[int, list[Any]] | None:
    """The row with the most known headings, and then the most cells. Titles are above it, and units below."""
    if not above:
        return None
    merits = [best_header([row], recognise).merit for row in above]
    best = [row for row, merit in zip(above, merits, strict=True) if merit == max(merits)]
    named = [row for row in best if not all(re.fullmatch(r"[(\[].*[)\]]", str(cell)) for cell in _filled(row[1]))]
    return (named or best)[-1]


def _used_columns(body: Rows, header: tuple[int, list[Any]] | None) -> list[int]:
    rows = [header, *body] if header and len(_filled(header[1])) > 1 else body
    width = max(len(cells) for _, cells in rows)
    return [i for i in range(width) if any(i < len(cells) and cells[i] != "" for _, cells in rows)]
