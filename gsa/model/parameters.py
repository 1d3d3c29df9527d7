"""The [dimensions] and [parameters] tables."""

import math
from collections import Counter
from typing import Any

import numpy as np

from gsa import limits
from gsa.errors import QUOTED, InputError
from gsa.files.document import Document, Key, Table
from gsa.model.graph import Array
from gsa.model.groups import Dimension, Groups, Shape, array_name
from gsa.model.keys import instances, require_size
from gsa.model.merging import Merged
from gsa.model.parser import Constant, is_name
from gsa.model.scope import read_constant
from gsa.model.tokens import ExpressionError


class _Described(Table):
    unit: str = ""
    description: str = ""
    label: str = ""


class ParameterTable(_Described):
    value: Constant


class ArrayTable(_Described):
    over: Any
    value: Any = None
    table: str = ""
    column: str = ""


def read_dimensions(merged: Merged) -> dict[str, Dimension]:
    dimensions = {}
    for name, entry in merged.text["dimensions"].items():
        try:
            dimensions[name] = _dimension(name, entry)
        except ValueError as error:
            raise merged.refusal(("dimensions", name), *error.args) from None
    return dimensions


def _dimension(name: str, entry: object) -> Dimension:
    if not is_name(name):
        raise ValueError(f"'{name}' is not a name", "Use letters, digits and _, a letter first.")
    count = len(entry) if isinstance(entry, list) else entry
    if isinstance(count, bool) or not isinstance(count, int | float) or not (count >= 1 and count % 1 == 0):
        raise ValueError(
            f"{repr(entry)[:QUOTED]} is not a dimension", 'Give labels, as ["child", "adult"], or a count.'
        )
    if count > limits.ELEMENTS:
        raise ValueError(f"{count:,.0f} groups are more than the limit of {limits.ELEMENTS:,}", "Use fewer.")
    if not isinstance(entry, list):
        return Dimension(name, tuple(map(str, range(1, int(count) + 1))), is_counted=True)

    labels = [str(label).strip() for label in entry]
    for label, written in zip(labels, entry, strict=True):
        is_text = isinstance(written, str | int | float) and not isinstance(written, bool)
        if not (is_text and label and label.isprintable()) or {"'", '"'} <= set(label):
            raise ValueError(f"{repr(written)[:QUOTED]} is not a label", 'Write a word or a number, such as "65+".')
    if repeated := [label for label, times in Counter(labels).items() if times > 1]:
        raise ValueError(f"the label '{repeated[0][:QUOTED]}' is given twice", "Give each group its own.")
    return Dimension(name, tuple(labels))


def parameter_shapes(merged: Merged, groups: Groups) -> dict[str, Shape]:
    shapes = {}
    for name, entry in merged.text["parameters"].items():
        if isinstance(entry, dict) and "over" in entry:
            over = entry["over"] if isinstance(entry["over"], list) and entry["over"] else [entry["over"]]
            try:
                shapes[name] = Shape(name, tuple(groups.dimension(str(dimension)) for dimension in over))
                require_size(shapes[name])
            except ExpressionError as error:
                raise merged.refusal(("parameters", name, "over"), error.message, error.remedy) from None

    if (count := sum(shape.size for shape in shapes.values())) > limits.ELEMENTS:
        message = f"the arrays have {count:,} elements, more than the limit of {limits.ELEMENTS:,}"
        raise merged.refusal(("parameters",), message, "Use fewer groups.")
    return shapes


def read_parameters(merged: Merged, groups: Groups) -> dict[str, float]:
    """Each number and each element. In `merged.text`, the values of a table take the place of its name."""
    entries = merged.text["parameters"]
    values: dict[str, float] = {}
    for name, entry in entries.items():
        if name in groups.arrays:
            array = _array(merged, groups.arrays[name], entry)
            values.update(zip(groups.arrays[name].elements, array.ravel().tolist(), strict=True))
        elif array_name(name) == name:
            values[name] = _number(merged, name, entry)

    of_elements = [key for key in entries if array_name(key) != key and array_name(key) in groups.arrays]
    numbers = {key: _number(merged, key, entries[key]) for key in of_elements}
    found = instances(groups, of_elements, merged.declared, merged.reporter("parameters"))
    return values | {name: numbers[instance.key] for name, instance in found.items()}


def _number(merged: Merged, name: str, entry: object) -> float:
    key = ("parameters", name)
    if isinstance(entry.get("value") if isinstance(entry, dict) else entry, list):
        merged.report(key, "a list of values needs a dimension", 'Write { over = "age", value = [...] }.')
        return math.nan
    if isinstance(entry, dict):
        table = merged.at(key).validate(ParameterTable, entry, key)
        return table.value if table else math.nan
    return read_constant(merged.at(key), key, entry)


def _array(merged: Merged, shape: Shape, entry: dict[str, Any]) -> Array:
    key = ("parameters", shape.name)
    document = merged.at(key)
    unknown = np.full(shape.sizes, np.nan)
    table = document.validate(ArrayTable, entry, key)
    if table is None:
        return unknown
    if (table.value is None) != bool(table.table) or (table.column and not table.table):
        document.report(key, "an array needs either a value or a table", 'Write value = [...], or table = "file.csv".')
        return unknown
    if not table.table:
        return read_values(document, key, shape, table.value)

    from gsa.files.arrays import read_array

    try:
        dimensions = [(dimension.name, dimension.labels) for dimension in shape.dimensions]
        found = read_array(document.folder / table.table, dimensions, table.column)
    except InputError as error:
        document.report_inside(key, error)
        return unknown
    document.readings.append(f"{shape.name}: {found.reading}")
    document.warnings.extend(found.warnings)
    described = {name: value for name, value in entry.items() if name not in ("table", "column")}
    merged.text["parameters"][shape.name] = described | {"value": found.values.tolist()}
    return found.values


def read_values(document: Document, key: Key, shape: Shape, written: object) -> Array:
    """One constant for all the elements, or a list with a level for each dimension."""
    if not isinstance(written, list):
        return np.full(shape.sizes, read_constant(document, key, written))

    items = [written]
    for dimension in shape.dimensions:
        for item in items:
            if not isinstance(item, list) or len(item) != len(dimension):
                given = f"a list of {len(item)}" if isinstance(item, list) else repr(item)[:QUOTED]
                message = f"{dimension.name} has {len(dimension)} groups, but in their place stands {given}"
                sizes = " × ".join(map(str, shape.sizes))
                document.report(key, message, f"'{shape.name}' is over {shape.over}, so give {sizes} values.")
                return np.full(shape.sizes, np.nan)
        items = [inner for item in items for inner in item]
    return np.reshape([read_constant(document, key, item) for item in items], shape.sizes)
