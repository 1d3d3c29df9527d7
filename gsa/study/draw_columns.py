"""The parameter that each column of a table of draws stands for."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from gsa.errors import listed, refuse
from gsa.files.draws import DrawsFile, Heading, read_heading
from gsa.files.names import as_declared, split_unit, spoken
from gsa.model.equations import Equations
from gsa.model.groups import Dimension, Shape, unquoted
from gsa.study.parameter_space import is_parameter_array, whole_names


class Names:
    def __init__(self, model: Equations) -> None:
        self.model = model
        self._whole = set(whole_names(model))
        self._by_sound = defaultdict(list)
        for name in self._whole:
            self._by_sound[spoken(name)].append(name)
        self._folded = {sound.casefold() for sound in self._by_sound}

    def find(self, heading: str) -> Heading | None:
        """With the model's own spelling of the name. None if it is no parameter, nor an element of one."""
        written, subscripts = read_heading(heading)
        name = as_declared(written, self._whole)
        if not name.isascii() and name not in self._whole and len(alike := self._by_sound[spoken(name)]) == 1:
            name = alike[0]
        is_found = is_parameter_array(self.model, name) if subscripts else name in self._whole
        return Heading(name, subscripts) if is_found else None

    def resembles(self, heading: str) -> bool:
        name, subscripts = read_heading(heading)
        forms = (name, split_unit(name)[0], name + "".join(subscripts), name.rpartition("_")[0])
        return any(spoken(form).casefold() in self._folded for form in forms)

    def columns(self, file: DrawsFile) -> dict[str, int]:
        """By parameter or element, in an order that does not depend on the file's."""
        sheet = file.sheet
        found = {column: each for column, heading in enumerate(sheet.headings) if (each := self.find(heading))}
        names = {column: each.name for column, each in found.items()}
        for array in dict.fromkeys(each.name for each in found.values() if each.subscripts):
            own = {column: each.subscripts for column, each in found.items() if each.name == array and each.subscripts}
            try:
                elements = _elements(self.model.groups.arrays[array], own.values(), file.may_count_from_zero)
            except ValueError as error:
                raise refuse(f"{sheet.name}: {listed((sheet.headings[i] for i in own), 4)}", *error.args) from None
            names |= zip(own, elements, strict=True)

        columns: dict[str, int] = {}
        for column, name in names.items():
            if columns.setdefault(name, column) != column:
                both = f"'{sheet.headings[columns[name]]}' and '{sheet.headings[column]}'"
                raise refuse(sheet.name, f"the columns {both} are both {name}", "Keep one.")
        order = {name: place for place, name in enumerate(self.model.parameters)}
        return {name: columns[name] for name in sorted(columns, key=lambda name: (order.get(name, len(order)), name))}


def _elements(shape: Shape, subscripts: Collection[tuple[str, ...]], may_count_from_zero: bool) -> list[str]:
    if len(shape.dimensions) == 1:  # a label may hold the mark that would part two subscripts
        subscripts = [(".".join(each),) for each in subscripts]
    if any(len(each) != len(shape.dimensions) for each in subscripts):
        raise ValueError(f"'{shape.name}' is over {shape.over}", f"Name the columns like {shape.elements[0]}.")

    axes = zip(shape.dimensions, zip(*subscripts, strict=True), strict=True)
    positions = [_positions(over, written, may_count_from_zero) for over, written in axes]
    return [shape.element(at) for at in zip(*positions, strict=True)]


def _positions(over: Dimension, written: Sequence[str], may_count_from_zero: bool) -> list[int]:
    """The one reading of these subscripts that fits: as labels, as places from 1, or as places from 0."""
    readings = []
    if all(text.isdecimal() for text in written):
        readings += [[int(text) - first for text in written] for first in (1, 0)]
    labelled = [_label(over, text) for text in written]
    if None not in labelled:
        readings.append([position or 0 for position in labelled])

    fitting = [each for each in readings if all(0 <= position < len(over) for position in each)]
    remedy = f"Name the columns by the labels of {over.name}: {listed(over.labels)}."
    if not fitting:
        raise ValueError(f"these are not the labels or the places of the {len(over)} groups of {over.name}", remedy)
    if may_count_from_zero and any(each != fitting[0] for each in fitting):
        raise ValueError("these subscripts could count from 0 or from 1", f"Keep a column for every group. {remedy}")
    return fitting[0]


def _label(over: Dimension, text: str) -> int | None:
    label = as_declared(unquoted(text), over.position)
    if label in over.position:
        return over.position[label]
    alike = [i for i, other in enumerate(over.labels) if _dotted(other) == _dotted(text)]
    return alike[0] if len(alike) == 1 else None


def _dotted(label: str) -> str:
    """R turns the marks in a heading into points, so that 0-4 becomes 0.4."""
    return re.sub(r"\W+", ".", label).strip(".")
