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
from gsa.model.groups import array_name
from gsa.study.parameter_space import as_element, is_parameter_array
from gsa.study.symbols import Symbols

LONGITUDES = {"longitude", "lon", "long", "lng"}
LATITUDES = {"latitude", "lat"}

_COORDINATES = LONGITUDES | LATITUDES
_HEADS_CODES = re.compile(r"code|(\b|_)(id|no|nr|key|name|label|site|ward|zone|district|region)$", re.IGNORECASE)
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}|[0-9]+[eEdD][0-9]+|\+[0-9]+")
_QUANTITY = re.compile(r"[-+−]?[0-9]*(?:[.,](?P<decimals>[0-9]*))?(?:[eE][-+]?[0-9]+)?")


def read_sites(document: Document, file: str, model: Equations) -> dict[str, Any]:
    """The columns. Those that set a parameter have its name."""
    sheet = read_table(document.folder / file, [*model.parameters, *_COORDINATES])
    sheet.refuse_summary_row()
    document.warnings.extend(sheet.warnings)
    symbols = Symbols(model)
    parameter_of = _parameter_columns(document, file, sheet, symbols)
    unset = [name for name in model.parameters if name not in parameter_of.values()]
    columns: dict[str, Any] = {}
    for i, heading in enumerate(sheet.headings):
        if name := parameter_of.get(i):
            columns[name] = np.array(sheet.numbers(i, document.problems))
            document.warnings.extend(symbols.unit_warnings(file, name, sheet.unit(i)))
        else:
            columns[heading or f"column {i + 1}"] = _carried(sheet, i)
            could_be_parameter = heading.casefold() not in _COORDINATES and not sheet.is_text(i)
            if could_be_parameter and (hint := _resembled(heading, unset)):
                document.warnings.append(f"{file}: the column '{heading}' sets no parameter. {hint}")

    if not parameter_of:
        message = f"no column of {file} is named like a parameter; it has {listed(sheet.headings)}"
        document.report(("map", "sites"), message, f"Name a column for one of: {listed(model.parameters, 25)}.")
    purposes = {column: f"sets {name}" for column, name in parameter_of.items()}
    document.readings.extend(sheet.described(file, purposes, "is carried to the results"))
    return columns


def _parameter_columns(document: Document, file: str, sheet: Sheet, symbols: Symbols) -> dict[int, str]:
    """The parameter that each column sets. An exact heading comes before one that has to be interpreted."""
    parameters = symbols.model.parameters
    parameter_of = {i: heading for i, heading in enumerate(sheet.headings) if heading in parameters}
    free = [name for name in parameters if name not in sheet.headings]
    for i, heading in enumerate(sheet.headings):
        bare = split_unit(heading)[0]
        is_other = bare != heading and (sheet.is_text(i) or bare.casefold() in _COORDINATES)
        if heading in parameters or is_other:
            continue

        meant = [as_element(symbols.model, name) for name in symbols.named(heading)]
        named = [name for name in meant if name in parameters]
        arrays = [array_name(name) for name in meant if is_parameter_array(symbols.model, array_name(name))]
        if arrays and not named and not sheet.is_text(i):
            example = symbols.model.groups.arrays[arrays[0]].elements[0]
            message = f"the column '{heading}' of {file} does not name one element of the array '{arrays[0]}'"
            remedy = f"Give each element a column, such as {example}; or map a parameter that multiplies them all."
            document.report(("map", "sites"), message, remedy)
            continue
        if named:
            alike = [name for name in free if name in named]
        else:
            alike = [name for name in free if name.casefold() == bare.casefold()]
        rivals = [sheet.headings[other] for other, name in parameter_of.items() if name in alike]

        if len(alike) > 1 or rivals:
            message = f"the column '{heading}' of {file} is ambiguous: it could be {' or '.join(alike)}"
            if rivals:
                message += f", and so could '{rivals[0]}'"
            document.report(("map", "sites"), message, "Spell each heading exactly as its parameter.")
        elif alike:
            parameter_of[i] = alike[0]
            if spoken(bare) != spoken(alike[0]):
                document.warnings.append(f"{file}: the column '{heading}' is read as the parameter '{alike[0]}'.")
    return parameter_of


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
    heading = sheet.headings[column]
    texts = [str(cells[column]) for _, cells in sheet.rows]
    is_coordinate = heading.casefold() in _COORDINATES
    are_whole = all(text.lstrip("-").isdigit() for text in texts)
    if is_coordinate and not are_whole:
        with suppress(ValueError):  # a degree has no thousands, so 36.817 is never in doubt
            return np.array([float(text.replace(",", ".").replace("−", "-")) for text in texts])

    faults: list[Problem] = []
    numbers = np.array(sheet.numbers(column, faults))
    present = [text for text, number in zip(texts, numbers, strict=True) if not np.isnan(number)]
    if faults or not present or (not is_coordinate and _are_codes(heading, present)):
        return texts
    return numbers.astype(np.int64) if are_whole else numbers


def _are_codes(heading: str, texts: list[str]) -> bool:
    """Whether a number would lose something of what was typed, as of 007, 12E3, or 1.10 beside 1.1."""
    quantities = [match for text in texts if not _CODE.fullmatch(text) and (match := _QUANTITY.fullmatch(text))]
    if len(quantities) < len(texts):
        return True
    decimals = [match["decimals"] or "" for match in quantities]
    is_padded = any(digits.endswith("0") and digits != "0" for digits in decimals)
    return is_padded and (len(set(map(len, decimals))) > 1 or bool(_HEADS_CODES.search(heading)))
