"""A measured series, from a table with a column of times or dates and a column of values."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gsa.errors import listed, refuse
from gsa.files.cells import is_number
from gsa.files.dates import BadDate, Clock, as_date, looks_like_date, read_dates
from gsa.files.grid import Grid, read_grid, text_of
from gsa.files.names import split_unit
from gsa.files.sheet import is_missing

__all__ = [
    "Clock",
    "SeriesTable",
    "as_date",
    "open_grid",
    "read_series",
    "time_and_values",
    "times_in",
    "warn_of_codes",
]

_TIME_HEADING = re.compile(r"(?-i:t)|time|date|datetime|timestamp|(?:hour|day|week|month|year)s?", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])(hour|day|week|month|year)s?(?![a-z])", re.IGNORECASE)
# 20200301, and 202003 or the week 202053
_COMPACT_DATE = re.compile(r"(?:1[89]|2[01])\d\d(?:0[1-9]|1[0-2])[0-3]\d")
_COMPACT_PERIOD = re.compile(r"(?:19|20)\d\d[0-5]\d")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SPREADSHEET_DAYS = (18_264, 73_051)  # 1950 to 2100
_CALENDAR_YEARS = (1800, 2200)
# What weather services and statistical packages write for a missing value: -99, -999.9, 9999, -32768 and the like
_SENTINEL = re.compile(r"-?99+(?:\.9+)?|-3276[78]|32767|-?[\d.]+e\+[23]\d")
_FAR = 3  # times the largest other value, beyond which a positive 999 is taken for a code


class SeriesTable(NamedTuple):
    times: np.ndarray  # strictly rising
    values: np.ndarray
    reading: str  # how the table was understood, in one line
    warnings: list[str]


def read_series(path: Path, time: str, column: str, clock: Clock) -> SeriesTable:
    """`time` and `column` are headings. Either may be empty, if the table leaves no choice."""
    grid = open_grid(path, [time, column])
    when, what = time_and_values(grid, time, column)
    filled = grid.with_rows(lambda cells: not (is_missing(cells[when]) and is_missing(cells[what])))
    grid = filled if filled.rows else grid

    times, form = times_in(grid, when, clock)
    _check_order(grid, when, times)
    values = np.array(grid.numbers([what], may_be_missing=True)[0])
    present = _present(grid, what, values)
    warn_of_codes(grid, what, values)

    times, values = times[present], values[present]
    span = f"{len(times):,} values from t = {clock.describe(times[0])} to {clock.describe(times[-1])}"
    reading = f"{grid.source.form}; {grid.name(when)} has {form}, and {grid.name(what)} has {span}"
    return SeriesTable(times, values, reading, grid.warnings)


def open_grid(path: Path, headings: Sequence[str]) -> Grid:
    """A table that should have a column of times, and these `headings`."""
    wanted = {heading.casefold() for heading in headings} - {""}

    def recognise(heading: str) -> str | None:
        name = split_unit(heading)[0]
        return heading if {heading.casefold(), name.casefold()} & wanted or _TIME_HEADING.fullmatch(name) else None

    grid = _with_headings(read_grid(path, recognise, _is_date), wanted)
    grid.refuse_shifted_cells()
    return grid


def _is_date(cell: Any) -> bool:
    """01.03.2020 is one, but 03.2020 is a number."""
    return (not is_number(cell) or str(cell).count(".") == 2) and looks_like_date(cell)


def _with_headings(grid: Grid, wanted: set[str]) -> Grid:
    """Headings may have numbers among them, as in "day, 2019, 2020", and a lone word above is then a title."""
    words = [cell for cell in grid.header[1] if cell != ""] if grid.header else []
    if len(words) > 1:
        return grid
    corner = text_of(grid.rows[0][1][0])
    is_word = not re.search(r"\d", corner) and (not corner or not is_missing(corner))
    if is_word and len(grid.rows) > 1 and not (grid.header and grid.header[1][0] == ""):
        return grid.under_first_row()
    is_title = words and grid.header and grid.header[1][0] != "" and text_of(words[0]).casefold() not in wanted
    return grid.without_header() if is_title else grid


def time_and_values(grid: Grid, time: str, column: str, ignored: Sequence[int] = ()) -> tuple[int, int]:
    if grid.width < 2:
        raise refuse(grid.path, "the table has only one column", "It needs a column of times, and one of values.")
    if not grid.header and (time or column or grid.width > 2):
        remedy = "Add a row of headings, and name the two columns with 'time' and 'column'."
        raise refuse(grid.path, "the table has no headings", remedy)
    when = grid.sheet.require(time) if time else None
    what = grid.sheet.require(column) if column else None
    if when is not None and when == what:
        raise refuse(grid.path, f"{grid.name(when)} cannot hold both the times and the values", "Name another.")

    free = [i for i in range(grid.width) if i not in (when, what, *ignored)]
    if grid.width > 2 and 0 in free and grid.has_row_numbers():
        free.remove(0)
    dated = [i for i in free if _is_date(_first_filled(grid, i))]
    if when is None:
        named = [i for i in free if _TIME_HEADING.fullmatch(split_unit(grid.headings[i])[0])]
        is_plain = len(free) == (2 if what is None else 1)
        choices = sorted({*dated, *named}) or (free[:1] if is_plain else free)
        when = _only(grid, (dated or named)[:1] if is_plain and len(choices) > 1 else choices, "time", "times")
    if what is None:
        others = [i for i in free if i != when]
        numeric = [i for i in others if i not in dated and not grid.is_text(i)]
        what = _only(grid, numeric or others, "column", "values")
    return when, what


def _first_filled(grid: Grid, column: int) -> Any:
    return next((cells[column] for _, cells in grid.sheet.rows if not is_missing(cells[column])), "")


def _only(grid: Grid, columns: list[int], key: str, role: str) -> int:
    if not columns:
        raise refuse(grid.path, f"no column is left to hold the {role}", "Add one.")
    if len(columns) > 1:
        message = f"several could hold the {role}: {listed(map(grid.name, columns))}"
        raise refuse(grid.path, message, f'Choose one, as in {key} = "{grid.headings[columns[0]]}".')
    return columns[0]


def times_in(grid: Grid, column: int, clock: Clock) -> tuple[np.ndarray, str]:
    texts = [text_of(cell) for cell in grid.column(column)]
    for (line, _), text in zip(grid.rows, texts, strict=True):
        if is_missing(text):
            raise grid.refuse(line, column, "this row has a value, but no time", "Give the time, or delete the row.")

    if is_number(texts[0]) and not _is_date(texts[0]) and not _COMPACT_DATE.fullmatch(texts[0]):
        times = np.array(grid.numbers([column])[0])
        _check_not_calendar(grid, column, times, clock)
        return times, "times"

    try:
        dates, form = read_dates(texts, as_date(clock.origin).year if clock.origin else 2000)
        zoned = [when.tzinfo is not None for when in dates]
        if any(zoned) and not all(zoned):
            row = zoned.index(not zoned[0])
            raise BadDate(row, "some dates have a time zone, and others have none", "Give it for all, or for none.")
        times = np.array(clock.times_of(dates))
    except ValueError as error:
        raise grid.refuse(grid.rows[getattr(error, "row", 0)][0], column, *error.args) from None
    if zoned[0] and not as_date(clock.origin).tzinfo:
        form += f" (the origin is taken to be in their zone, {dates[0].tzname()})"
    return times, form


def _check_not_calendar(grid: Grid, column: int, times: np.ndarray, clock: Clock) -> None:
    """Numbers are the model's own times, but these may have been meant as dates, or in another unit."""
    heading, first = grid.headings[column], text_of(grid.rows[0][1][column])
    named = _UNIT.search(split_unit(heading)[1]) or _UNIT.search(heading)
    unit = named[1].lower() if named else ""

    def within(bounds: tuple[int, int]) -> bool:
        return bool(bounds[0] <= times.min() and times.max() <= bounds[1])

    meaning = ""
    if within(_SPREADSHEET_DAYS) and (clock.origin or "date" in heading.lower()):
        meaning = f"a spreadsheet's number for {(_SPREADSHEET_EPOCH + timedelta(days=times[0])).date()}"
    elif clock.origin and within(_CALENDAR_YEARS) and (unit or clock.unit) == "year":
        meaning = "a year of the calendar"
    elif clock.origin and all(_COMPACT_PERIOD.fullmatch(text_of(t)) for t in times.tolist()):
        meaning = "a year with its month or week"
    if meaning:
        message = f"'{first}' is ambiguous: it could be the time since the origin, or {meaning}"
        remedy = "Write dates such as 2020-03-01. If these are the model's own times, it must have no origin."
        raise grid.refuse(grid.rows[0][0], column, message, remedy)

    if unit and _UNIT.fullmatch(clock.unit) and unit != clock.unit:
        grid.warn(f"the numbers in {grid.name(column)} are read as {clock.unit}s, the model's unit, and not converted.")


def _check_order(grid: Grid, column: int, times: np.ndarray) -> None:
    steps = np.diff(times)
    if (steps > 0).all():
        return
    row = int(np.argmax(steps <= 0)) + 1
    (before, earlier), (line, later) = ((line, text_of(cells[column])) for line, cells in grid.rows[row - 1 : row + 1])
    if (same := np.flatnonzero(times[:row] == times[row])).size:
        message = f"the time '{later}' is also on line {grid.rows[same[0]][0]}"
        raise grid.refuse(line, column, message, "Keep one row for each time. Give each place or group its own column.")
    remedy = "Correct the time, or sort the rows from the earliest to the latest."
    if (steps <= 0).all():
        remedy = "The table has its latest row first. Sort it from the earliest to the latest."
    raise grid.refuse(
        line, column, f"the times are out of order: '{later}' follows '{earlier}' on line {before}", remedy
    )


def _present(grid: Grid, column: int, values: np.ndarray) -> np.ndarray:
    present = ~np.isnan(values)
    if not present.any():
        raise refuse(grid.path, f"{grid.name(column)} has no values", "Fill it in, or choose another column.")
    if lines := [grid.rows[row][0] for row in np.flatnonzero(~present)]:
        rows = "1 row has" if len(lines) == 1 else f"{len(lines):,} rows have"
        grid.warn(f"{rows} no value in {grid.name(column)}, and the series leaves out line {listed(lines, 5)}.")
    return present


def warn_of_codes(grid: Grid, column: int, values: np.ndarray) -> None:
    distinct = np.unique(values[~np.isnan(values)])
    for value, others in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
        text = f"{value:.10g}"
        if not others.size or not _SENTINEL.fullmatch(text):
            continue
        if value < 0 and value < _FAR * min(others[0], 0) or value > _FAR * abs(others[-1]):
            rows = np.flatnonzero(values == value)
            grid.warn(
                f"{grid.name(column)} has {text} on line {listed((grid.rows[row][0] for row in rows), 5)}, which is "
                "read as a value. If it is a code for a missing one, empty those cells."
            )
