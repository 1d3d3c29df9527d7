"""The rows of a table of ranges that hold lists: a choice, and Dirichlet shares."""

import re
from typing import Any

from gsa.files.numbers import Ambiguous
from gsa.files.sheet import Sheet, is_missing
from gsa.study.range_cells import read_value
from gsa.study.ranges import DIRICHLET

LIST_COLUMNS = {"weight": "weights", "weights": "weights", "alpha": "alpha"}  # the role of each heading

_CALL = re.compile(r"~?\s*(?:(choice|categorical)|dir(?:ichlet)?)\s*(?:[\[({](.*)[\])}])?", re.IGNORECASE)
_NAMED = re.compile(r"(\w+)\s*=\s*(\[.*?\]|[^=]*$)")


def names_a_list(cell: Any) -> bool:
    return bool(_CALL.fullmatch(str(cell)))


def listed_entry(sheet: Sheet, row: dict[str, Any]) -> dict[str, Any] | None:
    """The row as an entry of [ranges], if it is of this kind."""
    calls = {role: call for role in ("range", "dist") if (call := _CALL.fullmatch(str(row.get(role, ""))))}
    if not calls:
        return None
    call = max(calls.values(), key=lambda call: len(call[2] or ""))
    dist, first = ("choice", "values") if call[1] else (DIRICHLET, "alpha")

    texts = {key: row[key] for key in LIST_COLUMNS.values() if not is_missing(row.get(key, ""))}
    if call[2]:
        texts |= dict(_NAMED.findall(call[2])) or {first: call[2]}
    for role in ("range", "value") if dist == "choice" else ():
        if role not in calls and not is_missing(row.get(role, "")):
            texts.setdefault(first, row[role])

    entry = {key: _numbers(sheet, str(text)) for key, text in texts.items()}
    if len(entry.get(first, [])) < 2:
        remedy = "Write choice(1, 2, 5)." if call[1] else "Give all the shares one row: p, q, r and dirichlet(8, 3, 1)."
        raise ValueError(f"{dist} needs a list of numbers", remedy)
    return {"dist": dist, **entry}


def _numbers(sheet: Sheet, text: str) -> list[float]:
    text = text.strip("[](){} ")
    # A bare comma is the last choice, as it may be a decimal mark.
    separator = next((mark for mark in (";", r",\s|\sor\s", r"\s+") if re.search(mark, text)), ",")
    if separator == "," and sheet.delimiter == ";" and "," in text:
        raise Ambiguous(text, "a list", "numbers with decimal commas", "Put a space after each comma of the list.")
    return [read_value(sheet, part.strip().removeprefix("or ")) for part in re.split(separator, text)]
