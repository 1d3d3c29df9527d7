"""The study's `draws`."""

import math
import re
from collections import Counter
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gsa.errors import InputError, listed, refuse
from gsa.files.document import Document
from gsa.files.draws import DrawsFile, read_draws
from gsa.model.equations import Equations
from gsa.model.graph import Array
from gsa.model.groups import array_name
from gsa.sampling.chains import effective_rows, resampled
from gsa.sampling.dependence import Draws
from gsa.study.draw_columns import Names
from gsa.study.parameter_space import whole_names

_WEIGHTS = re.compile(r"\.?(?P<log>(log|ln)[_. ]?)?((importance|sample|norm\w*)[_. ])?(weights?|wts?|w)|(?P<lw>lw)")
_LONGEST_DOUBTFUL = 3  # characters: a heading such as w may as well be a parameter of the fit
_FEW = 100  # effective draws, below which the tails of the results mean little
_MOST_LISTED = 60


@dataclass(frozen=True)
class Drawn:
    """What the files hold. A batch job gets this as plain data, so that it never reads them."""

    columns: dict[str, Any] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    effective_rows: float = 0.0
    law: str = ""

    @property
    def names(self) -> list[str]:
        return [*self.columns, *self.constants]

    def joint(self) -> Draws:
        table = np.column_stack(list(self.columns.values()))
        return Draws(tuple(self.columns), "draws", table, self.effective_rows, self.law)

    def plain(self) -> dict[str, Any]:
        return asdict(self) | {"columns": {name: list(map(float, column)) for name, column in self.columns.items()}}


class _Part(NamedTuple):
    columns: dict[str, Array]
    weights: Array | None


def read_drawn(document: Document, entry: Any, model: Equations) -> Drawn:
    files = entry if isinstance(entry, list) else [entry]
    if not files or not all(isinstance(file, str) for file in files):
        remedy = 'Write draws = "posterior.csv" above the first table, or a list with a file for each chain.'
        document.report(("draws",), "this is not the name of a file", remedy)
        return Drawn()
    try:
        return _joined(document, files, [_read_part(document, file, model) for file in files])
    except InputError as error:
        document.report_inside(("draws",), error)
        return Drawn()


def _read_part(document: Document, file: str, model: Equations) -> _Part:
    names = Names(model)
    table = read_draws(document.folder / file, lambda heading: names.find(heading) is not None)
    sheet = table.sheet
    columns = names.columns(table)
    if not columns:
        remedy = f"It needs a row for each draw, and columns named from: {listed(whole_names(model), 20)}."
        raise refuse(sheet.name, f"no column is named like a parameter: {listed(filter(None, sheet.headings))}", remedy)

    others = {heading: i for i, heading in enumerate(sheet.headings) if heading and i not in columns.values()}
    weights = _weights(document, file, table, others)
    warm_up = f", after {table.left_out:,} rows that are not draws, such as the warm-up" if table.left_out else ""
    document.readings.append(f"{file}: {sheet.form}; {len(sheet.rows):,} draws{warm_up}")
    renamed = [f"'{sheet.headings[i]}' is {name}" for name, i in columns.items() if sheet.headings[i] != name]
    document.readings.extend([f"  {listed(renamed, _MOST_LISTED)}"] if renamed else [])
    document.readings.extend([f"  these columns are passed over: {listed(others, _MOST_LISTED)}"] if others else [])

    document.warnings.extend(sheet.warnings)
    if alike := [heading for heading in others if names.resembles(heading) and not _is_extra(heading, columns)]:
        document.warnings.append(f"{file}: these columns resemble parameters, but are passed over: {listed(alike)}.")
    for array, count in Counter(array_name(name) for name in columns if array_name(name) != name).items():
        if count < (size := model.groups.arrays[array].size):
            document.warnings.append(f"{file} has draws of only {count:,} of the {size:,} elements of '{array}'.")
    return _Part({name: table.numbers(column) for name, column in columns.items()}, weights)


def _is_extra(heading: str, columns: dict[str, int]) -> bool:
    """Such as beta_raw, beside beta."""
    return heading.rpartition("_")[0] in columns


def _weights(document: Document, file: str, table: DrawsFile, others: dict[str, int]) -> Array | None:
    """Their column is taken out of `others`."""
    found = {heading: match for heading in others if (match := _WEIGHTS.fullmatch(heading.casefold()))}
    if not found:
        return None
    heading = max(found, key=len)
    place = f"{table.sheet.name}: column '{heading}'"
    if len(heading) <= _LONGEST_DOUBTFUL:
        remedy = "If it does, call it .weight, or .log_weight for their logarithms. If not, remove it."
        raise refuse(place, "this may hold the weights of the draws", remedy)

    weights = table.numbers(others.pop(heading), lambda weight: weight < math.inf)
    if found[heading]["log"] and np.isfinite(weights.max()):
        weights = np.exp(weights - weights.max())
    if weights.min() < 0 or not weights.any():
        raise refuse(place, "weights cannot be negative, or all 0", "If these are logarithms, call it .log_weight.")
    if not heading.startswith("."):
        document.warnings.append(
            f"{file}: each draw is weighted by the column '{heading}'. If that is wrong, remove it."
        )
    return weights / weights.mean()


def _joined(document: Document, files: list[str], parts: list[_Part]) -> Drawn:
    names = list(parts[0].columns)
    for file, part in zip(files, parts, strict=True):
        if odd := sorted(part.columns.keys() ^ set(names)):
            raise refuse(file, f"this file and {files[0]} differ in {listed(odd)}", "Give the chains of one fit.")

    columns = {name: np.concatenate([part.columns[name] for part in parts]) for name in names}
    constants = {name: float(column[0]) for name, column in columns.items() if np.ptp(column) == 0}
    names = [name for name in names if name not in constants]
    if not names:
        raise refuse(files[0], "all the draws are the same", "To fix parameters, put them in [set].")
    document.readings.extend(f"  {name} is {value:g} in every draw, and is fixed" for name, value in constants.items())

    table = np.column_stack([columns[name] for name in names])
    rows, effective, law = len(table), effective_rows(table), "draws"
    weights = np.concatenate([np.ones(len(c[names[0]])) if w is None else w for c, w in parts])
    if np.ptp(weights) > 0:
        table, share = resampled(table, weights)
        effective, law = max(1.0, effective * share), "weighted draws"
    if effective < min(_FEW, rows):
        document.warnings.append(
            f"The {rows:,} draws of {listed(files, 2)} are worth only {effective:.0f} independent ones, so the "
            "intervals are wide. Run the sampler for longer; or, if the rows were sorted, put them back in order."
        )
    return Drawn(dict(zip(names, table.T, strict=True)), constants, effective, law)
