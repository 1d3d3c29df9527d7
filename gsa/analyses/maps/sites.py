"""A table of sites: the columns that set parameters, and those that are carried to the results."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from gsa.errors import Problem, listed, suggest
from gsa.files.document import Document
from gsa.files.names import split_unit, spoken
from gsa.files.sheet import Sheet
from gsa.files.tables import read_table
from gsa.model.equations import Equations
from gsa.study.symbols import Symbols

_COORDINATES = {"latitude", "lat", "longitude", "lon", "long", "lng"}
_HEADS_CODES = re.compile(r"code|(\b|_)(id|no|nr|key|name|label|site|ward|zone|district|region)$", re.IGNORECASE)
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}|[0-9]+[eEdD][0-9]+|\+[0-9]+")
_QUANTITY = re.compile(r"[-+−]?[0-9]*(?:[.,](?P<decimals>[0-9]*))?(?:[eE][-+]?[0-9]+)?")


def read_sites(document: Document, file: str, model: Equations) -> dict[str, Any]:
    """The columns. Those that set a parameter have its name."""
    sheet = read_table(document.folder / file, [*model.parameters, *_COORDINATES])
    sheet.refuse_summary_row()
    document.warnings.extend(sheet.warnings)
    symbols = Symbols(model)
    sets = _parameter_columns(document, file, sheet, symbols)
    unset = [name for name in model.parameters if name not in sets.values()]
    columns: dict[str, Any] = {}
    for i, heading in enumerate(sheet.headings):
        if name := sets.get(i):
            columns[name] = np.array(sheet.numbers(i, document.problems))
            document.warnings.extend(symbols.unit_warnings(file, name, sheet.unit(i)))
        else:
            columns[heading or f"column {i + 1}"] = _carried(sheet, i)
            if heading.casefold() not in _COORDINATES and not sheet.is_text(i) and (hint := _resembled(heading, unset)):
                document.warnings.append(f"{file}: the column '{heading}' sets no parameter. {hint}")
    if not sets:
        message = f"no column of {file} is named like a parameter; it has {listed(sheet.headings)}"
        document.report(("map", "sites"), message, f"Name a column for one of: {listed(model.parameters, 25)}.")
    purposes = {column: f"sets {name}" for column, name in sets.items()}
    document.readings.extend(sheet.described(file, purposes, "is carried to the results"))
    return columns


def _parameter_columns(document: Document, file: str, sheet: Sheet, symbols: Symbols) -> dict[int, str]:
    """The parameter that each column sets. An exact heading comes before one that has to be interpreted."""
    parameters = symbols.model.parameters
    sets = {i: heading for i, heading in enumerate(sheet.headings) if heading in parameters}
    free = [name for name in parameters if name not in sheet.headings]
    for i, heading in enumerate(sheet.headings):
        bare = split_unit(heading)[0]
        is_other = bare != heading and (sheet.is_text(i) or bare.casefold() in _COORDINATES)
        if heading in parameters or is_other:
            continue
        named = [name for name in symbols.named(heading) if name in parameters]
        alike = [name for name in free if name in named or (not named and name.casefold() == bare.casefold())]
        if len(alike) > 1 or (alike and alike[0] in sets.values()):
            rivals = [f"'{sheet.headings[other]}'" for other, name in sets.items() if name in alike]
            message = f"the column '{heading}' of {file} is ambiguous: it could be {' or '.join(alike)}"
            message += f", and so could {rivals[0]}" if rivals else ""
            document.report(("map", "sites"), message, "Spell each heading exactly as its parameter.")
        elif alike:
            sets[i] = alike[0]
            if spoken(bare) != spoken(alike[0]):
                document.warnings.append(f"{file}: the column '{heading}' is read as the parameter '{alike[0]}'.")
    return sets


def _resembled(heading: str, parameters: list[str]) -> str:
    """A hint if the heading is a parameter's name misspelt, or has one among its words, as T_mean does."""
    words = [spoken(word) for word in re.findall(r"[^\W_]+", heading)]
    for name in parameters:
        if spoken(name) in words and (len(name) > 1 or name.isupper() or words[0] == name):
            return f"Did you mean '{name}'?"
    hint = suggest(split_unit(heading)[0], parameters)
    return hint if hint.startswith("Did you mean") else ""


def _carried(sheet: Sheet, column: int) -> Any:
    """Numbers if the column holds quantities, and else its text as it was typed."""
    heading, texts = sheet.headings[column], [str(cells[column]) for _, cells in sheet.rows]
    if heading.casefold() in _COORDINATES:
        with suppress(ValueError):  # a degree has no thousands, so 36.817 is never in doubt
            if not all(text.lstrip("-").isdigit() for text in texts):
                return np.array([float(text.replace(",", ".").replace("−", "-")) for text in texts])
    faults: list[Problem] = []
    numbers = np.array(sheet.numbers(column, faults))
    present = [text for text, number in zip(texts, numbers, strict=True) if not np.isnan(number)]
    if faults or not present or (heading.casefold() not in _COORDINATES and _are_codes(heading, present)):
        return texts
    return numbers.astype(np.int64) if all(text.lstrip("-").isdigit() for text in texts) else numbers


def _are_codes(heading: str, texts: list[str]) -> bool:
    """Whether a number would lose something of what was typed, as of 007, 12E3, or 1.10 beside 1.1."""
    quantities = [match for text in texts if not _CODE.fullmatch(text) and (match := _QUANTITY.fullmatch(text))]
    if len(quantities) < len(texts):
        return True
    decimals = [match["decimals"] or "" for match in quantities]
    is_padded = any(digits.endswith("0") and digits != "0" for digits in decimals)
    return is_padded and (len(set(map(len, decimals))) > 1 or bool(_HEADS_CODES.search(heading)))
