"""A table of ranges, as it is typed for gsa or as it is copied from a paper."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from gsa.errors import InputError, Problem, listed, suggest
from gsa.files.document import Document
from gsa.files.names import split_unit, spoken
from gsa.files.numbers import Ambiguous
from gsa.files.sheet import Sheet, is_missing
from gsa.files.tables import read_table
from gsa.model.equations import Equations
from gsa.model.groups import array_name
from gsa.sampling.discrete import distribution
from gsa.sampling.distributions import ARGUMENTS
from gsa.study.parameter_space import duration_of, is_parameter_array, names_in_key, whole_names
from gsa.study.range_cells import (
    FIXED,
    Numbers,
    is_distribution,
    read_distribution,
    read_numbers,
    read_value,
    says_fixed,
)
from gsa.study.range_columns import NUMERIC, find_columns, purposes, role_in_header, scaled_or_not, unused_columns
from gsa.study.range_intervals import as_interval, is_off_centre, settled, usual_dist, without_mark
from gsa.study.range_lists import listed_entry
from gsa.study.ranges import ARGUMENT_NAMES, DIRICHLET, instead_of_meanlog, not_a_parameter
from gsa.study.symbols import Symbols, has_multiplier
from gsa.study.units import is_same_amount, time_factor

_ROUNDED_DIGITS = range(2, 18)  # to which a value may have been rounded. One digit would agree with too much
_MOST_FIXED_SHOWN = 60


def ranges_from_table(
    document: Document, file: str, model: Equations, baseline: dict[str, float], exempt: Collection[str]
) -> dict[str, Any]:
    """The table as the entries of a [ranges] table. Rows with a fault are reported and left out."""
    symbols = Symbols(model)
    try:
        sheet = read_table(document.folder / file, role_in_header)
        columns = find_columns(sheet, symbols)
    except InputError as error:
        document.problems.extend(error.problems)
        return {}

    durations = {f"1/{name}": 1 / value for name, value in baseline.items() if value}
    table = _Table(document, file, sheet, symbols, baseline | durations, columns)
    document.readings.extend(sheet.described(file, purposes(columns), "is passed over"))
    document.warnings.extend(sheet.warnings)
    if unused := unused_columns(sheet, columns):
        table.warn(f"these columns are not arguments of a distribution, and are not used: {listed(unused)}.")

    table.read_rows()
    if not table.fixed:
        return table.entries
    document.readings.append(f"{file}: these have no range, and stay fixed: {listed(table.fixed, _MOST_FIXED_SHOWN)}")

    # In [ranges], "*" would also cover the parameters that this table fixes, so it is written out.
    left_out = {*exempt, *table.named}
    others = [name for name in whole_names(model) if name not in left_out]
    entries: dict[str, Any] = {}
    for name, entry in table.entries.items():
        entries |= dict.fromkeys(others if name == "*" else [name], entry)
    return entries


@dataclass
class _Table:
    """The rows that have been read so far."""

    document: Document
    file: str
    sheet: Sheet
    symbols: Symbols
    baseline: dict[str, float]
    columns: dict[str, int]  # by role
    entries: dict[str, Any] = field(default_factory=dict)
    fixed: list[str] = field(default_factory=list)
    named: set[str] = field(default_factory=set)

    def warn(self, message: str) -> None:
        self.document.warnings.append(f"{self.file}: {message}")

    def read_rows(self) -> None:
        problems = []
        for line, cells in self.sheet.rows:
            try:
                self._read_row(line, cells)
            except ValueError as error:
                problems.append(Problem(f"{self.sheet.name}:{line}: {cells[self.columns['parameter']]}", *error.args))
        if not self.entries and not problems:
            problems.append(Problem(self.sheet.name, *self._no_range("this table gives no range")))
        self.document.problems.extend(problems)

    def _read_row(self, line: int, cells: list[Any]) -> None:
        row = {role: cells[column] for role, column in self.columns.items()}
        symbol = str(row["parameter"])
        names = ["*"] if symbol == "*" else self._keys(symbol)
        is_blank = all(cell == "" for role, cell in row.items() if role != "parameter")
        if not names and (is_blank or cells == self.sheet.headings):
            self.document.readings.append(f"  row {line} has no parameter and no number, and is passed over")
            return
        if len(names) > 1:
            raise Ambiguous(symbol, names[0], names[1], "Spell it as the model does.")

        name = names[0] if names else symbol
        entry = listed_entry(self.sheet, row)
        dist, numbers = ("", {}) if entry else self._statement(row)
        shares = [next(iter(self._keys(part)), part) for part in names_in_key(symbol)]
        if entry and entry["dist"] == DIRICHLET:
            name = ", ".join(shares)
        elif name != "*" and not self._is_known(duration_of(name) or name):
            message, remedy = self._unknown(name)
            if entry or _gives_range(numbers):
                raise ValueError(message, remedy)
            self.warn(f"row {line} is passed over: {message}.")
            return

        named = set(names_in_key(duration_of(name) or name))
        if twice := named & self.named:
            raise ValueError(f"'{min(twice)}' has two rows", "Keep one.")
        self.named |= named
        if array_name(name) == name and has_multiplier(unit := split_unit(symbol)[1]):
            raise ValueError(*scaled_or_not(unit))
        if name != symbol:
            self.document.readings.append(f"  '{symbol}' is the parameter {name}")
        if entry:
            self.entries[name] = entry
        else:
            self._record(name, dist, numbers, row)

    def _keys(self, symbol: str) -> list[str]:
        """Those of [ranges] that a symbol may stand for."""
        return self.symbols.named(symbol) or [f"1/{name}" for name in self.symbols.rates_of(symbol)]

    def _is_known(self, name: str) -> bool:
        return name in self.baseline or is_parameter_array(self.symbols.model, array_name(name))

    def _record(self, name: str, dist: str, numbers: Numbers, row: dict[str, Any]) -> None:
        value = numbers.pop("value", math.nan)
        factor = self._time_factor(name, row, numbers.get("max", math.nan) if math.isnan(value) else value)
        if factor != 1 and numbers.keys() <= {"percent"}:  # nothing else in the row has a unit
            value = self.baseline[name] if is_same_amount(value * factor, self.baseline[name]) else value * factor
            factor = 1

        if numbers:
            self.entries[name] = self._entry(name, dist, numbers, value)
        elif dist in ("", FIXED) or (dist == "uniform" and not math.isnan(value)):
            self.fixed.append(name)
            if not dist and all(row.get(role, "") == "" for role in NUMERIC):
                self.warn(f"'{name}' has neither a range nor a value, and stays fixed.")
        else:
            raise ValueError(*self._no_range("this row has no range"))

        if factor != 1:
            change = f"Multiply them by {factor:.6g}" if factor > 1 else f"Divide them by {1 / factor:.6g}"
            self.warn(
                f"'{name}' is in another unit of time than the model's, '{self._model_unit(name)}', and the numbers "
                f"of its row are used as they stand. {change}."
            )
        elif name in self.baseline:
            self._compare_value(name, value)
            self._compare_units(name, row)

    def _model_unit(self, name: str) -> str:
        return self.symbols.time_unit_of(duration_of(name) or name)

    def _time_factor(self, name: str, row: dict[str, Any], typical: float) -> float:
        """What would convert a row, if that brings its `typical` number nearer to the model's value; otherwise 1."""
        baseline = self.baseline.get(name, math.nan)
        if not (typical > 0 and baseline > 0):
            return 1.0
        for unit in self._units(row):
            factor = time_factor(split_unit(unit)[1] or unit, self._model_unit(name))
            if abs(math.log(typical * factor / baseline)) < abs(math.log(typical / baseline)):
                return factor
        return 1.0

    def _no_range(self, message: str) -> tuple[str, str]:
        if unused := unused_columns(self.sheet, self.columns):
            message += f" (not used: {listed(unused)})"
        remedy = f"Fill in columns named range, {', '.join(ARGUMENT_NAMES)}; leave out a parameter that is fixed."
        return message, remedy

    def _unknown(self, name: str) -> tuple[str, str]:
        model = self.symbols.model
        message, remedy = not_a_parameter(model, name)
        if name not in model.names:
            remedy = suggest(spoken(name), model.parameters, remedy)
        return message, remedy

    def _statement(self, row: dict[str, Any]) -> tuple[str, Numbers]:
        """The distribution that a row names, and all the numbers that it gives."""
        dist, numbers = read_distribution(self.sheet, row.get("dist", ""))
        for role in NUMERIC:
            cell = row.get(role, "")
            is_error = isinstance(cell, str) and cell.startswith("#")  # the spreadsheet's, such as #N/A
            if says_fixed(cell) or (is_missing(cell) and not is_error):
                continue

            if role == "range" and is_distribution(cell) and not dist:
                dist, in_cell = read_distribution(self.sheet, cell)
            elif role == "range":
                in_cell = read_numbers(self.sheet, cell)
            elif role == "ci95":
                in_cell = as_interval(read_numbers(self.sheet, cell))
            elif role == "value":
                in_cell = self._stated_value(row, has_range=_gives_range(numbers))
            else:
                in_cell = {role: read_value(self.sheet, cell)}

            for key, number in in_cell.items():
                if numbers.setdefault(key, number) != number:
                    raise ValueError(f"this row gives its {key} twice: {numbers[key]:g} and {number:g}", "Keep one.")

        numbers = _with_value(dist, settled(dist, numbers))
        if dist == FIXED and _gives_range(numbers):
            raise ValueError("this row is called fixed, and has a range", "Remove one of the two.")
        return dist, numbers

    def _stated_value(self, row: dict[str, Any], has_range: bool) -> Numbers:
        """A value is only compared, so one that cannot be read stops nothing, unless it is the table's range."""
        cell = row["value"]
        if not re.search(r"\d|#", str(cell)):  # such as "Estimated"
            return {}
        try:
            in_cell = read_numbers(self.sheet, cell)
        except ValueError as error:
            if self.columns.keys().isdisjoint(("range", "min", "sd")):
                raise
            self.warn(f"the value of '{row['parameter']}' is not compared with the model's: {error.args[0]}.")
            return {}
        return {key: number for key, number in in_cell.items() if key == "value" or not has_range}

    def _entry(self, name: str, dist: str, numbers: Numbers, value: float) -> Any:
        """The row as an entry of [ranges]. `value` is NaN if it states none."""
        if "meanlog" in numbers:
            remedy = instead_of_meanlog(numbers["meanlog"])
            raise ValueError("a lognormal is given by its median, not by meanlog", remedy)

        has_value = not math.isnan(value)
        is_about_baseline = not has_value or self._agrees(name, value)
        if numbers.keys() == {"percent"} and dist in ("", "uniform") and is_about_baseline:
            return f"±{numbers['percent']:f}%"

        centre = value if has_value else self.baseline.get(name, math.nan)
        arguments = _about_centre(dist, numbers, centre)
        if "ci95" in arguments:
            return self._interval_entry(name, dist, arguments, value)
        dist = dist or "uniform"
        middle = _middle_argument(dist, arguments)
        if middle and middle not in arguments and has_value:
            arguments[middle] = value
            self.document.readings.append(f"  the value of {name} is taken as its {middle}")
        return {"dist": dist, **distribution(dist, arguments).arguments}

    def _interval_entry(self, name: str, dist: str, arguments: dict[str, Any], value: float) -> dict[str, Any]:
        law = distribution(dist or usual_dist(arguments["ci95"]), arguments)
        if not dist:
            self.warn(
                f"'{name}' has a 95% interval and no dist, so it is taken as {law}. To choose, add a column dist."
            )
        if is_off_centre(law, value):
            self.warn(
                f"the value of '{name}', {value:g}, is far from the middle of {law}. Another dist may fit better."
            )
        return {"dist": law.dist, **arguments}

    def _agrees(self, name: str, value: float) -> bool:
        """Whether the value is the baseline rounded, as 0.071 is 1/14, or the other way about."""
        baseline = self.baseline.get(name, math.nan)
        return _rounds_to(baseline, value) or _rounds_to(value, baseline)

    def _compare_value(self, name: str, value: float) -> None:
        if not (math.isnan(value) or math.isnan(self.baseline[name]) or self._agrees(name, value)):
            setting = f'{duration_of(name)} = "1/{value:.6g}"' if duration_of(name) else f"{name} = {value:.6g}"
            self.warn(
                f"the value of '{name}' is {value:.6g} here, but {self.baseline[name]:.6g} in the model, and the "
                f"model's is the baseline. To use the table's, write {setting} in the study's [set]."
            )

    def _compare_units(self, name: str, row: dict[str, Any]) -> None:
        if "%" in (
            without_mark(str(row.get("range"))) or str(row.get("range"))
        ):  # a relative range is the same in any unit
            return
        for unit in self._units(row):
            self.document.warnings.extend(self.symbols.unit_warnings(self.file, duration_of(name) or name, unit))

    def _units(self, row: dict[str, Any]) -> list[str]:
        """Each text that may give the unit of a row."""
        units = [str(row.get("unit", "")), split_unit(str(row["parameter"]))[1]]
        for role, column in self.columns.items():
            if role in ("min", "max", "range"):
                units.append(self.sheet.words_over(column))
            elif role == "ci95":
                units.append(without_mark(self.sheet.words_over(column)) or "")
        return list(dict.fromkeys(units))


def _gives_range(numbers: Numbers) -> bool:
    return any(key != "value" for key in numbers)


def _rounds_to(exact: float, rounded: float) -> bool:
    return any(float(f"{exact:.{digits}g}") == rounded for digits in _ROUNDED_DIGITS)


def _with_value(dist: str, numbers: Numbers) -> Numbers:
    """A mean or a median that the distribution cannot take is the row's value, and so is a range of no width."""
    if dist in ("", "uniform", "loguniform", FIXED) and "sd" not in numbers and "value" not in numbers:
        numbers = {"value" if key in ("mean", "median") else key: number for key, number in numbers.items()}
    if numbers.keys() - {"value"} == {"min", "max"} and numbers["min"] == numbers["max"]:
        return {"value": numbers["min"]}
    return numbers


def _about_centre(dist: str, numbers: Numbers, centre: float) -> Numbers:
    """The arguments of a distribution, with what follows a ± turned into ends or into an sd."""
    arguments = dict(numbers)
    if "percent" in arguments:
        half_width = abs(centre) * arguments.pop("percent") / 100
        arguments = {"min": centre - half_width, "max": centre + half_width} | arguments
    if "spread" not in arguments:
        return arguments

    spread = arguments.pop("spread")
    low, high = centre - spread, centre + spread
    if not dist:
        remedy = "Add a column dist, with uniform or normal."
        raise Ambiguous(f"{centre:g} ± {spread:g}", f"the range {low:g} to {high:g}", "a mean and its sd", remedy)
    if "min" in ARGUMENTS[dist][0]:
        return {"min": low, "max": high} | arguments
    return {"mean": centre, "sd": spread} | arguments


def _middle_argument(dist: str, arguments: Numbers) -> str | None:
    """The argument for which a row's value may stand."""
    if "mode" in ARGUMENTS[dist][0]:
        return "mode"
    return "mean" if "sd" in arguments else None
