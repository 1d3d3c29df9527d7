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
from gsa.sampling.distributions import ARGUMENTS, Distribution
from gsa.study.range_cells import FIXED, Said, is_distribution, read_distribution, read_said, read_value, says_fixed
from gsa.study.range_columns import NUMERIC, find_columns, purposes, role_in_header, scaled_or_not, unused_columns
from gsa.study.ranges import ARGUMENT_NAMES, instead_of_meanlog, not_a_parameter
from gsa.study.symbols import Symbols, has_multiplier


def ranges_from_table(
    document: Document, file: str, model: Equations, baseline: dict[str, float], spared: Collection[str]
) -> dict[str, Any]:
    """The table as the entries of a [ranges] table. Rows with a fault are reported and left out."""
    symbols = Symbols(model)
    try:
        sheet = read_table(document.folder / file, role_in_header)
        columns = find_columns(sheet, symbols)
    except InputError as error:
        document.problems.extend(error.problems)
        return {}
    table = _Table(document, file, sheet, symbols, baseline, columns)
    document.readings.extend(sheet.described(file, purposes(columns), "is passed over"))
    document.warnings.extend(sheet.warnings)
    if unused := unused_columns(sheet, columns):
        table.warn(f"these columns are not arguments of a distribution, and are not used: {listed(unused)}.")
    before = len(document.problems)
    for line, cells in sheet.rows:
        try:
            table.read_row(line, cells)
        except ValueError as error:
            document.problems.append(Problem(f"{sheet.name}:{line}: {cells[columns['parameter']]}", *error.args))
    if not table.entries and len(document.problems) == before:
        document.problems.append(Problem(table.sheet.name, *table.no_range("this table gives no range").args))
    if not table.fixed:
        return table.entries
    document.readings.append(f"{file}: these have no range, and stay fixed: {listed(table.fixed, 60)}")
    others = [name for name in model.parameters if name not in {*table.entries, *table.fixed, *spared}]
    return {n: entry for name, entry in table.entries.items() for n in (others if name == "*" else [name])}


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

    def warn(self, message: str) -> None:
        self.document.warnings.append(f"{self.file}: {message}")

    def read_row(self, line: int, cells: list[Any]) -> None:
        row = {role: cells[column] for role, column in self.columns.items()}
        symbol = str(row["parameter"])
        names = ["*"] if symbol == "*" else self.symbols.named(symbol)
        is_blank = all(cell == "" for role, cell in row.items() if role != "parameter")
        if not names and (is_blank or cells == self.sheet.headings):
            self.document.readings.append(f"  row {line} has no parameter and no number, and is passed over")
            return
        if len(names) > 1:
            raise Ambiguous(symbol, names[0], names[1], "Spell it as the model does.")
        name = names[0] if names else symbol
        dist, given = self._statement(row)
        if name != "*" and name not in self.baseline:
            if given.keys() - {"value"}:
                raise ValueError(*self._unknown(name))
            self.warn(f"row {line} is passed over: {self._unknown(name)[0]}.")
            return
        if name in self.entries or name in self.fixed:
            raise ValueError(f"'{name}' has two rows", "Keep one.")
        if has_multiplier(unit := split_unit(symbol)[1]):
            raise ValueError(*scaled_or_not(unit))
        if name != symbol:
            self.document.readings.append(f"  '{symbol}' is the parameter {name}")
        value = given.pop("value", math.nan)
        if given:
            self.entries[name] = self._entry(name, dist, given, value)
        elif dist in ("", FIXED) or (dist == "uniform" and not math.isnan(value)):
            self.fixed.append(name)
            if not dist and all(row.get(role, "") == "" for role in NUMERIC):
                self.warn(f"'{name}' has neither a range nor a value, and stays fixed.")
        else:
            raise self.no_range("this row has no range")
        self._compare(name, value, row)

    def no_range(self, message: str) -> ValueError:
        remedy = f"Fill in columns named range, {listed(ARGUMENT_NAMES, 20)}; leave out a parameter that is fixed."
        unused = unused_columns(self.sheet, self.columns)
        return ValueError(message + f" (not used: {listed(unused)})" * bool(unused), remedy)

    def _unknown(self, name: str) -> tuple[str, str]:
        model = self.symbols.model
        message, remedy = not_a_parameter(model, name)
        if (inverse := re.fullmatch(r"1\s*/\s*(.+)|(.+)⁻¹", name)) and self.symbols.named(inverse[1] or inverse[2]):
            remedy = "Give the range of the rate itself, such as 1/14–1/7."
        elif name not in model.names:
            remedy = suggest(spoken(name), model.parameters, remedy)
        return message, remedy

    def _statement(self, row: dict[str, Any]) -> tuple[str, Said]:
        """The distribution that a row names, and all the numbers that it gives."""
        dist, given = read_distribution(self.sheet, row.get("dist", ""))
        for role in (role for role in NUMERIC if role in row):
            cell = row[role]
            if says_fixed(cell) or (is_missing(cell) and not cell.startswith("#")):
                continue
            if role == "range" and is_distribution(cell) and not dist:
                dist, said = read_distribution(self.sheet, cell)
            elif role == "value":
                said = self._stated_value(row, has_range=bool(given.keys() - {"value"}))
            else:
                said = read_said(self.sheet, cell) if role == "range" else {role: read_value(self.sheet, cell)}
            for key, number in said.items():
                if given.setdefault(key, number) != number:
                    raise ValueError(f"this row gives its {key} twice: {given[key]:g} and {number:g}", "Keep one.")
        if dist in ("", "uniform", "loguniform", FIXED) and "sd" not in given and "value" not in given:
            given = {"value" if key in ("mean", "median") else key: number for key, number in given.items()}
        if given.keys() <= {"min", "max", "value"} and given.get("min", math.nan) == given.get("max"):
            given = {"value": given["min"]}
        if dist == FIXED and given.keys() - {"value"}:
            raise ValueError("this row is called fixed, and has a range", "Remove one of the two.")
        return dist, given

    def _stated_value(self, row: dict[str, Any], has_range: bool) -> Said:
        """A value is only compared, so one that cannot be read stops nothing, unless it is the table's range."""
        cell = row["value"]
        if not re.search(r"\d|#", str(cell)):  # such as "Estimated"
            return {}
        try:
            said = read_said(self.sheet, cell)
        except ValueError as error:
            if self.columns.keys().isdisjoint(("range", "min", "sd")):
                raise
            self.warn(f"the value of '{row['parameter']}' is not compared with the model's: {error.args[0]}.")
            return {}
        return {key: number for key, number in said.items() if key == "value" or not has_range}

    def _entry(self, name: str, dist: str, given: Said, value: float) -> Any:
        if "meanlog" in given:
            raise ValueError("a lognormal is given by its median, not by meanlog", instead_of_meanlog(given["meanlog"]))
        centre = self.baseline.get(name, math.nan) if math.isnan(value) else value
        if "percent" in given:
            if len(given) == 1 and dist in ("", "uniform") and (math.isnan(value) or self._agrees(name, value)):
                return f"±{given['percent']:f}%"
            reach = abs(centre) * given.pop("percent") / 100
            given = {"min": centre - reach, "max": centre + reach} | given
        if "spread" in given:
            reach = given.pop("spread")
            if not dist:
                readings = f"the range {centre - reach:g} to {centre + reach:g}", "a mean and its sd"
                raise Ambiguous(f"{centre:g} ± {reach:g}", *readings, "Add a column dist, with uniform or normal.")
            has_ends = "min" in ARGUMENTS[dist][0]
            given = (
                {"min": centre - reach, "max": centre + reach} if has_ends else {"mean": centre, "sd": reach}
            ) | given
        dist = dist or "uniform"
        middle = "mode" if "mode" in ARGUMENTS[dist][0] else "mean" if "sd" in given else None
        if middle and middle not in given and not math.isnan(value):
            given[middle] = value
            self.document.readings.append(f"  the value of {name} is taken as its {middle}")
        return {"dist": dist, **Distribution(dist, given).arguments}

    def _agrees(self, name: str, value: float) -> bool:
        """Whether one is the other rounded, to two digits or more, as 0.071 is 1/14."""
        pair = value, self.baseline.get(name, math.nan)
        return any(float(f"{a:.{digits}g}") == b for a, b in (pair, pair[::-1]) for digits in range(2, 18))

    def _compare(self, name: str, value: float, row: dict[str, Any]) -> None:
        if name == "*":
            return
        if not (math.isnan(value) or math.isnan(self.baseline[name]) or self._agrees(name, value)):
            self.warn(
                f"the value of '{name}' is {value:.6g} here, but {self.baseline[name]:.6g} in the model, and the "
                f"model's is the baseline. To use the table's, write {name} = {value:.6g} in the study's [set]."
            )
        units = [str(row.get("unit", "")), split_unit(str(row["parameter"]))[1]]
        units += [
            self.sheet.words_over(column) for role, column in self.columns.items() if role in ("min", "max", "range")
        ]
        for unit in dict.fromkeys(units):
            self.document.warnings.extend(
                self.symbols.unit_warnings(self.file, name, unit) if "%" not in str(row.get("range")) else []
            )
