"""A table's columns, and the numbers in its cells."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gsa.errors import InputError, Problem, refuse, suggest
from gsa.files.cells import Rows
from gsa.files.names import as_declared, split_unit
from gsa.files.numbers import decimal_or_thousands, read_number, usual_characters

MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "—", "−", "."}

_QUOTED_CELL = 40  # characters of a cell that a message repeats
_SAMPLE_ROWS = 1000  # from which a column is judged to be text

# A number as a program writes it, with a decimal point or comma
_PLAIN = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
# What was meant as a number, readable or not: a formula, or digits with signs, currency, a power of ten or %
_LIKE_A_NUMBER = re.compile(r"=.*|[-+−(<>~$€£]*[\d.,·\s'’]+(?:[eEdD][-+−]?\d+|[×xX*]?\s*10\W.*|×.*)?\s*[-−)%$€£]*")
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
# 1,500 or 1.500
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_THOUSANDS_IN_COLUMN = re.compile(f"\n{_COULD_BE_THOUSANDS.pattern}\n")
_NOT_PLAIN = re.compile(r"[^-+.0-9eE\n]")
# A number, within other text, that has just one point or comma
_WITH_ONE_MARK = re.compile(r"(?<![0-9.,])[0-9]*([.,])[0-9]+(?:[eE][-+]?[0-9]+)?(?![.,]?[0-9])")
# Thousands beyond doubt: 1 500, 1'500, 1,500,000 or 1.500,25
_SURELY_GROUPED = re.compile(
    r"[-+−]?[1-9][0-9]{0,2}(?P<mark>[ '’]|[.,](?=[0-9]{3}[.,]))[0-9]{3}(?:(?P=mark)[0-9]{3})*"
    r"(?:(?!(?P=mark))[.,][0-9]+)?"
)
# A 10 with something other than more digits after it, as in 1,500×10⁻³
_POWER_OF_TEN = re.compile("10[^0-9.,]")
# Three letters in a row, or a list such as [3,4]: text whose points and commas say nothing of decimals
_WORD_OR_LIST = re.compile(r"[^\W\d_]{3}|[\[(][0-9]+,[0-9]+[\])]")
_DAY = "(?:0?[1-9]|[12][0-9]|3[01])"  # or the number of a month
_YEAR = "(?:19|20)[0-9]{2}"
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# 14/1/2020 or 2020-01-14, perhaps with a time; 14-Jan, 14 Jan 2020 or Jan-14
_DATE = re.compile(
    rf"(?:{_DAY}([-/.]){_DAY}\1(?:{_YEAR}|[0-9]{{2}})|{_YEAR}([-/.]){_DAY}\2{_DAY})(?:[ T][0-9:]+)?"
    rf"|{_DAY}[-/. ]+{_MONTH}(?:[-/. ][0-9]+)?|{_MONTH}[-/. ][0-9]+",
    re.IGNORECASE,
)


class NotANumber(ValueError):
    def __init__(self, text: str) -> None:
        remedy = "Write a plain number, with no unit or other mark."
        super().__init__(f"'{text[:_QUOTED_CELL]}' is not a number", remedy)


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in MISSING


def plain_numbers(cells: list[Any]) -> list[float]:
    """The values of a column at once, if all are finite and as a program writes them; otherwise nothing."""
    text = "\n".join(map(str, cells))
    if _NOT_PLAIN.search(text):
        return []
    try:
        values = list(map(float, cells))
    except ValueError:
        return []
    return values if math.isfinite(sum(values)) and not _THOUSANDS_IN_COLUMN.search(f"\n{text}\n") else []


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


def refuse_date(text: str) -> None:
    if is_date(text):
        remedy = "Spreadsheets turn 1/14 and 1-5 into dates. Format the cell as text, and type it again."
        if text.count("/") == 2:
            remedy += " To divide twice, write 1/(a*b)."
        raise ValueError(f"'{text}' looks like a date", remedy)


@dataclass
class Sheet:
    """Cells are stripped text, or numbers from a spreadsheet."""

    name: str
    headings: list[str]
    rows: Rows
    units: dict[int, str] = field(default_factory=dict)  # from a row under the headings, by column
    form: str = ""  # how the file was read, in words
    delimiter: str = ""
    warnings: list[str] = field(default_factory=list)

    def find(self, heading: str) -> int | None:
        """The column with this heading; if none has it exactly, in any letter case, and then with a unit."""
        heading = as_declared(heading, self.headings)
        matches = [i for i, written in enumerate(self.headings) if written == heading]
        matches = matches or [i for i, written in enumerate(self.headings) if written.casefold() == heading.casefold()]
        matches = matches or [i for i, written in enumerate(self.headings) if split_unit(written)[0] == heading]
        if len(matches) > 1:
            raise refuse(self.name, f"more than one column is called '{heading}'", "Give each its own heading.")
        return matches[0] if matches else None

    def require(self, heading: str) -> int:
        if (column := self.find(heading)) is None:
            raise refuse(self.name, f"there is no column '{heading}'", suggest(heading, filter(None, self.headings)))
        return column

    def unit(self, column: int) -> str:
        return " ".join(filter(None, (split_unit(self.headings[column])[1], self.units.get(column))))

    def words_over(self, column: int) -> str:
        return f"{self.headings[column]} {self.units.get(column, '')}".strip()

    def described(self, file: str, purposes: dict[int, str], otherwise: str) -> list[str]:
        """Lines that say how the file was read, and what each column does."""
        names = [f"'{heading}'" if heading else str(i + 1) for i, heading in enumerate(self.headings)]
        columns = (f"  column {name} {purposes.get(i, otherwise)}" for i, name in enumerate(names))
        return [f"{file}: {self.form}", *columns]

    def problem(self, line: int, column: int, message: str, remedy: str) -> Problem:
        return Problem(f"{self.name}:{line}: column '{self.headings[column]}'", message, remedy)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell shows to be decimal, as 0.25 does and 1.250 does not."""
        texts = [cell for _, cells in self.rows for cell in cells if isinstance(cell, str)]
        return {mark for mark in ".," if any(_shows_decimal(text, mark) for text in texts if mark in text)}

    @cached_property
    def _points_are_decimal(self) -> bool:
        """Semicolons come from the countries that write 25.000 for 25000, and so may tabs."""
        if self.delimiter == ";":
            return self._decimal_marks == {"."}
        if self._decimal_marks:
            return "." in self._decimal_marks
        columns = zip(*(cells for _, cells in self.rows), strict=True)
        return self.delimiter != "\t" or not any(map(_pads_only_some, columns))

    def number(self, cell: Any) -> float:
        """NaN for a missing value. Raises `ValueError(message, remedy)` for anything else that is no number."""
        if not isinstance(cell, str):
            return float(cell)
        if _PLAIN.fullmatch(cell):
            return float(self._with_decimal_point(cell))

        text = usual_characters(cell).strip("$ ")
        if is_missing(text):
            return math.nan
        if text.startswith("="):
            remedy = "Open the file in a spreadsheet and save it, or type the number."
            raise ValueError(f"the formula {text[:_QUOTED_CELL]} has no stored value", remedy)
        refuse_date(text)

        if grouped := _SURELY_GROUPED.fullmatch(text):
            text = text.replace(grouped["mark"], "").replace(",", ".")
        elif _POWER_OF_TEN.search(text):  # a mantissa has no thousands
            text = text.replace(",", ".")
        else:
            text = _WITH_ONE_MARK.sub(lambda number: self._with_decimal_point(number[0]), text)
        if (value := read_number(text)) is None:
            raise NotANumber(cell)
        return value

    def _with_decimal_point(self, text: str) -> str:
        if _COULD_BE_THOUSANDS.fullmatch(text):
            is_decimal = (self._decimal_marks == {","}) if "," in text else self._points_are_decimal
            if not is_decimal:
                remedy = "Write the one that you mean, or save the table with decimal points and no thousands marks."
                raise decimal_or_thousands(text, remedy)
        return text.replace(",", ".")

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
        *others, (line, last) = self.rows
        for column, cell in enumerate(last):
            if _SUMMARY.fullmatch(str(cell)) and others and all(cells[column] != cell for _, cells in others):
                raise InputError(self.problem(line, column, f"'{cell}' looks like a summary of the rows", "Delete it."))

    def is_text(self, column: int) -> bool:
        """Whether most of what the column holds is not numbers."""
        cells = [cells[column] for _, cells in self.rows[:_SAMPLE_ROWS] if not is_missing(cells[column])]
        words = sum(isinstance(cell, str) and not _LIKE_A_NUMBER.fullmatch(usual_characters(cell)) for cell in cells)
        return 2 * words > len(cells)


def _shows_decimal(text: str, mark: str) -> bool:
    numbers = (number[0] for number in _WITH_ONE_MARK.finditer(text) if number[1] == mark)
    return any(not _COULD_BE_THOUSANDS.fullmatch(number) for number in numbers) and not _WORD_OR_LIST.search(text)


def _pads_only_some(column: tuple[str, ...]) -> bool:
    """A program that writes 25.000 for 25 would not write 800 beside it."""
    if not any(text.isdigit() for text in column):
        return False
    return any(text.endswith("0") and _COULD_BE_THOUSANDS.fullmatch(text) for text in column)
