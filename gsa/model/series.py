"""The [series] table."""

import datetime
import math
import re
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gsa import limits
from gsa.errors import InputError
from gsa.files.document import Document, Key, Table
from gsa.model.equations import Series
from gsa.model.graph import Node
from gsa.model.groups import Cell
from gsa.model.interpolation import SAME_TIME, Value, through
from gsa.model.keys import Instance, has_loop, instances
from gsa.model.merging import Merged
from gsa.model.parser import Constant
from gsa.model.scope import Scope, read_constant

_LIKE_A_DATE = re.compile(r"\s*[0-9]{4}([-/])[0-9]{1,2}\1[0-9]{1,2}(?:[ T][0-9:.]+(?:Z|[-+][0-9:]+)?)?\s*")
_FORMS = 'Write { table = "file.csv", time = "date", column = "mm" }, or { times = [...], values = [...] }.'


class SeriesTable(Table):
    table: str = ""
    time: str = ""
    column: str = ""
    times: list[Any] | None = None
    values: list[Any] | None = None
    between: Literal["linear", "step", "smooth"] = "linear"
    outside: Literal["hold"] | None = None
    repeat: Constant | None = Field(default=None, gt=0)
    unit: str = ""
    description: str = ""


def is_date(source: object) -> bool:
    """Text such as "2020-03-01" is never a subtraction."""
    return isinstance(source, datetime.date) or (isinstance(source, str) and bool(_LIKE_A_DATE.fullmatch(source)))


def clock_of(text: dict[str, Any]) -> Any:
    from gsa.files.measurements import Clock, as_date

    return Clock(as_date(text["origin"]) if "origin" in text else None, text.get("time_unit", ""))


def read_time(document: Document, key: Key, source: Any, model_text: dict[str, Any]) -> float:
    """A constant or a date."""
    if not is_date(source):
        return read_constant(document, key, source)
    try:
        return clock_of(model_text).time_of(source)
    except ValueError as error:
        document.report(key, *error.args)
        return math.nan


def check_origin(merged: Merged) -> None:
    if "origin" in merged.text:
        try:
            clock_of(merged.text)
        except ValueError as error:
            raise merged.refusal(("origin",), *error.args) from None


def read_series(merged: Merged, scope: Scope) -> tuple[dict[str, Series], list[tuple[Key, Node]]]:
    """The series, and the expressions among their values. In `merged.text`, a table's rows take its name's place."""
    entries = merged.text["series"]
    found = {}
    expressions: list[tuple[Key, Node]] = []
    as_read: dict[str, Any] = {}
    for name, instance in instances(scope.groups, entries, scope.declared, merged.reporter("series")).items():
        key = ("series", instance.key)
        table = merged.at(key).validate(SeriesTable, entries[instance.key], key)
        entry = table and _with_rows(merged, table, instance)
        if not (table and entry):
            continue
        as_read[name if table.table else instance.key] = entry
        if series := _series(merged, scope, key, table.model_copy(update=entry), instance.cell):
            found[name] = series[0]
            expressions += [(key, node) for node in series[1]]
    merged.text["series"] = as_read
    return found, expressions


def _with_rows(merged: Merged, table: SeriesTable, instance: Instance) -> dict[str, Any] | None:
    key = ("series", instance.key)
    document = merged.at(key)
    entry = table.model_dump(exclude_unset=True)
    is_listed = table.times is not None and table.values is not None and not (table.time or table.column)
    if is_listed and not table.table:
        return entry
    if not table.table or entry.keys() & {"times", "values"}:
        document.report(key, "a series needs either a table, or times and values", _FORMS)
        return None

    from gsa.files import measurements

    column = table.column
    if has_loop(instance.key) and not column:  # each element has the column of its label
        column = ",".join(index.label for index in instance.cell.indices.values())
    try:
        rows = measurements.read_series(document.folder / table.table, table.time, column, clock_of(merged.text))
    except InputError as error:
        document.report_inside(key, error)
        return None
    document.readings.append(f"{instance.key}: {rows.reading}")
    document.warnings.extend(rows.warnings)
    settings = {name: value for name, value in entry.items() if name not in ("table", "time", "column")}
    return settings | {"times": rows.times.tolist(), "values": rows.values.tolist()}


def _series(merged: Merged, scope: Scope, key: Key, table: SeriesTable, cell: Cell) -> tuple[Series, list[Node]] | None:
    document = merged.at(key)
    assert table.times is not None and table.values is not None
    if len(table.times) > limits.MEASUREMENTS:
        document.report(key, f"this has more than the limit of {limits.MEASUREMENTS:,} rows", "Use fewer.")
        return None

    times = np.array([read_time(document, (*key, "times"), time, merged.text) for time in table.times])
    if np.isnan(times).any():
        return None
    if fault := _fault(table, times):
        document.report(key, *fault)
        return None

    def value_of(source: object) -> Value:
        if type(source) is float and math.isfinite(source):
            return source
        node = scope.read(document, (*key, "values"), source, cell)
        return node.value if math.isfinite(node.value) else node

    values = [value_of(source) for source in table.values]
    node = through(times, values, table.between, table.repeat)
    series = Series(node, times, table.repeat, is_bounded=not (table.repeat or table.outside))
    return series, [value for value in values if isinstance(value, Node)]


def _fault(table: SeriesTable, times: Any) -> tuple[str, str] | None:
    assert table.times is not None and table.values is not None
    if not len(times) or len(times) != len(table.values):
        return f"there are {len(times)} times and {len(table.values)} values", "Give a value for each time."
    if (steps := np.diff(times) <= 0).any():
        i = int(steps.argmax())
        remedy = 'Put them in order, each once. For a jump, write between = "step".'
        return f"the times are out of order: {table.times[i + 1]} follows {table.times[i]}", remedy
    if table.repeat and table.outside:
        return "a series that repeats has no outside", "Remove one of the two."
    if table.repeat and times[-1] - times[0] > table.repeat * (1 + SAME_TIME):
        message = f"the times span {times[-1] - times[0]:g}, which is more than repeat = {table.repeat:g}"
        return message, "Give the values of one period only."
    return None
