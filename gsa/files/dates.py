"""Dates as people write them, and the model's time at a date."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise

from gsa.errors import QUOTED
from gsa.files.numbers import usual_characters

_DAYS = {"day": 1.0, "week": 7.0, "year": 365.25}
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
# 1/3/2020, 1 Mar 2020 or 2020/03/01, which need no closer look
_USUAL = re.compile(
    rf"(\d\d?)[-/. ](\d\d?|{'|'.join(month[:3] for month in _MONTHS)})[-/. ](\d{{4}})|(\d{{4}})/(\d\d?)/(\d\d?)",
    re.IGNORECASE | re.ASCII,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ", re.IGNORECASE)
# The time of day at the end of a date, and its zone
_TIME = re.compile(
    r",?[ T]+(\d\d?)(:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:([AP])\.?M\.?)? ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$", re.IGNORECASE
)
_BETWEEN_FIELDS = re.compile(r"(?:(?<=\d)(?:st|nd|rd|th))?[-/., 年月日]+|(?<=\d)(?=[A-Za-z]{3})|(?<=[A-Za-z])(?=\d)")
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_WRITE_ISO = "Write it as year-month-day, such as 2020-03-01."


class BadDate(ValueError):
    """Its arguments are a message and a remedy, and `row` is its place in a column."""

    def __init__(self, row: int, message: str, remedy: str = _WRITE_ISO) -> None:
        super().__init__(message, remedy)
        self.row = row


def as_date(value: object) -> datetime:
    """A TOML date, or ISO text. Raises `ValueError(message, remedy)` for anything else."""
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if isinstance(value, str):
        try:
            return datetime.fromisoformat(value.strip())
        except ValueError:
            pass
    raise ValueError(f"'{str(value)[:QUOTED]}' is not a date", _WRITE_ISO)


@dataclass(frozen=True)
class Clock:
    """The model's time, which is 0 at `origin`."""

    origin: date | datetime | None
    time_unit: str

    @property
    def unit(self) -> str:
        return self.time_unit.strip().lower().removesuffix("s")

    def time_of(self, when: date | datetime | str) -> float:
        """Raises `ValueError(message, remedy)` if the model cannot tell."""
        return self.times_of([as_date(when)])[0]

    def times_of(self, dates: Sequence[datetime]) -> list[float]:
        """A date with no time zone is in that of the origin, and an origin with none in that of the first date."""
        if self.origin is None:
            remedy = f"Add a line such as origin = {dates[0].date()} at the top of the model file."
            raise ValueError("a date needs the model's origin, which is the date of t = 0", remedy)
        if self.unit not in _DAYS:
            has = f"is '{self.time_unit[:QUOTED]}'" if self.time_unit else "is not given"
            remedy = 'Set time_unit to "day", "week" or "year", or give the times as numbers.'
            raise ValueError(f"a date cannot be converted to the model's time, whose unit {has}", remedy)

        origin = as_date(self.origin)
        local, zoned = origin.replace(tzinfo=None), origin.replace(tzinfo=origin.tzinfo or dates[0].tzinfo)
        unit = timedelta(days=_DAYS[self.unit])
        return [(when - (zoned if when.tzinfo else local)) / unit for when in dates]

    def describe(self, t: float) -> str:
        number = f"{t:.10g}"
        if self.origin is None or self.unit not in _DAYS:
            return number
        try:
            when = as_date(self.origin) + timedelta(minutes=round(t * _DAYS[self.unit] * 24 * 60))
        except (OverflowError, ValueError):
            return number
        return f"{number} ({when.replace(tzinfo=None).isoformat(' ', 'minutes').removesuffix(' 00:00')})"


def looks_like_date(text: str) -> bool:
    return _fields(text) is not None


def read_dates(texts: Sequence[str], near: int) -> tuple[list[datetime], str]:
    """The dates of a column, and how they are written. A year of two digits is the one nearest to `near`."""
    dates: dict[int, datetime] = {}
    unordered: dict[int, tuple[list[str], time]] = {}
    form = "dates"
    for row, text in enumerate(texts):
        try:
            dates[row] = datetime.fromisoformat(text)
            continue
        except ValueError:
            parts = _fields(text)
        if parts is None:
            raise BadDate(row, f"'{text[:QUOTED]}' is not a date")
        fields, clock = parts
        if (order := _evident_order(fields)) is None:
            unordered[row] = parts
        elif (when := _date(fields, clock, order, near)) is None:
            raise BadDate(row, f"there is no date '{text[:QUOTED]}'", "Correct it.")
        else:
            dates[row] = when
            form = form if "d" in order else "months, each at its first day"

    if unordered:
        order, found = _decide_order(texts, unordered, near)
        if dates and _may_be_swapped(dates, found):
            row = min(dates)
            raise BadDate(row, f"'{texts[row]}' is written unlike the other dates, so its day and month are in doubt")
        dates |= found
        form = f"dates as {_ORDERS[order]}"
    return [dates[row] for row in range(len(texts))], form


def _may_be_swapped(evident: dict[int, datetime], others: dict[int, datetime]) -> bool:
    """A spreadsheet that expects the other order converts the dates that it can, wrongly, and leaves the rest."""
    return all(when.day <= 12 for when in evident.values()) and all(when.day > 12 for when in others.values())


def _fields(text: str) -> tuple[list[str], time] | None:
    """The day, month and year as they are written, and the time of day."""
    if usual := _USUAL.fullmatch(text):
        return list(filter(None, usual.groups())), time()
    text, clock = _WEEKDAY.sub("", usual_characters(text).replace("–", "-")), time()
    if ":" in text and (match := _TIME.search(text)):
        hour, rest, half, zone = match.groups("")
        hours = int(hour) % 12 + 12 * (half.upper() == "P") if half else int(hour)
        try:
            clock = time.fromisoformat(f"{hours:02}{rest}{'Z' if zone.isalpha() else zone}")
        except ValueError:
            return None
        text = text[: match.start()]

    fields = _BETWEEN_FIELDS.split(text.rstrip(".日月"))
    numbers = [field for field in fields if field.isascii() and field.isdigit() and len(field) in (1, 2, 4)]
    months = [field for field in fields if field not in numbers and _month(field)]
    years = sum(len(number) == 4 for number in numbers)
    is_whole = len(fields) == 3 and years <= 1 or len(fields) == 2 and years == 1
    return (fields, clock) if is_whole and len(months) <= 1 and len(numbers) + len(months) == len(fields) else None


@lru_cache(maxsize=64)
def _month(word: str) -> int:
    word = word.lower()
    return next((n for n, month in enumerate(_MONTHS, 1) if len(word) >= 3 and month.startswith(word)), 0)


def _evident_order(fields: list[str]) -> str | None:
    starts_with_year = len(fields[0]) == 4 and fields[0].isdigit()
    if len(fields) == 2:
        return "ym" if starts_with_year else "my"
    if starts_with_year:
        return "ymd"
    return "mdy" if fields[0].isalpha() else "dmy" if fields[1].isalpha() else None


def _date(fields: list[str], clock: time, order: str, near: int) -> datetime | None:
    year, month = fields[order.index("y")], fields[order.index("m")]
    day = fields[order.index("d")] if "d" in order else "1"
    try:
        full_year = int(year) if len(year) == 4 else near - 50 + (int(year) - near + 50) % 100
        when = date(full_year, int(month) if month.isdigit() else _month(month), int(day))
    except ValueError:
        return None
    return datetime.combine(when, clock) if len(year) > 1 else None


def _decide_order(
    texts: Sequence[str], written: dict[int, tuple[list[str], time]], near: int
) -> tuple[str, dict[int, datetime]]:
    """The one order of day, month and year in which every row is a date."""
    readings: dict[str, dict[int, datetime]] = {}
    for order in _ORDERS:
        dates = readings[order] = {}
        for row, (fields, clock) in written.items():
            if (when := _date(fields, clock, order, near)) is None:
                break
            dates[row] = when

    whole = {order: dates for order, dates in readings.items() if len(dates) == len(written)}
    if not whole:
        order = max(readings, key=lambda order: len(readings[order]))
        row = list(written)[len(readings[order])]
        above = f" as {_ORDERS[order]}, which fits the rows above" if readings[order] else ""
        raise BadDate(row, f"there is no date '{texts[row]}'{above}")
    if "ymd" in whole and len(whole) > 1:  # with a short year, nearly any date can be read from either end
        rising = {order for order, dates in whole.items() if _is_rising(list(dates.values()))}
        if "ymd" not in rising:
            del whole["ymd"]
        elif len(rising) == 1:
            whole = {"ymd": whole["ymd"]}

    (order, dates), *others = whole.items()
    for _, other in others:
        if (row := next((row for row in dates if dates[row] != other[row]), -1)) >= 0:
            message = f"'{texts[row]}' is ambiguous: it could be {dates[row].date()} or {other[row].date()}"
            raise BadDate(row, message, "Write the dates as year-month-day, such as 2020-03-01.")
    return order, dates


def _is_rising(dates: list[datetime]) -> bool:
    return all(a.date() <= b.date() for a, b in pairwise(dates))
