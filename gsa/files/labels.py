"""The labels of a dimension, as tables spell them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from gsa.errors import QUOTED, InputError, Problem, listed, suggest
from gsa.files.grid import text_of
from gsa.files.sheet import is_date

_DASHES = str.maketrans("‐‑‒–—―−’", "-------'")
# A decimal number. A comma before three digits may mark thousands.
_DECIMAL = re.compile(r"[-+]?[0-9]+(?:\.[0-9]*|,(?![0-9]{3}$)[0-9]+)?")
# The days from 1900 to a day between 1982 and 2064, which is how a spreadsheet shows a date as a number
_DAY_COUNT = re.compile("[345][0-9]{4}")
_MOST_PROBLEMS = 5


def _plain(text: str) -> str:
    """With no spaces, one kind of dash, and one spelling of a number."""
    text = "".join(unicodedata.normalize("NFKC", text).translate(_DASHES).split())
    return repr(float(text.replace(",", "."))) if _DECIMAL.fullmatch(text) else text


def _folded(text: str) -> str:
    return _plain(text).casefold()


def _as_r_names_it(label: str) -> str:
    """R's make.names, which read.csv applies to headings: 0-4 becomes X0.4."""
    start = "" if re.match(r"[^\W\d_]|\.(?!\d)", label) else "X"
    return start + re.sub(r"[^\w.]", ".", label)


class Labels:
    def __init__(self, dimension: str, labels: Sequence[str]) -> None:
        self.dimension = dimension
        self.labels = list(labels)
        # From the strictest: how a cell is spelt for comparison, and the positions by that spelling
        self._spellings: list[tuple[Callable[[str], str], dict[str, int]]] = [
            (str, self._positions(str)),
            (_plain, self._positions(_plain)),
            (_folded, self._positions(_folded)),
            (str, self._positions(_as_r_names_it)),
        ]
        self._found: dict[Any, int | None] = {}

    def __len__(self) -> int:
        return len(self.labels)

    def _positions(self, spell: Callable[[str], str]) -> dict[str, int]:
        spelt = [spell(label) for label in self.labels]
        counts = Counter(spelt)
        return {text: position for position, text in enumerate(spelt) if counts[text] == 1}

    def position(self, cell: Any) -> int | None:
        if cell not in self._found:
            found = (positions.get(spell(text_of(cell))) for spell, positions in self._spellings)
            self._found[cell] = next((position for position in found if position is not None), None)
        return self._found[cell]

    def count(self, cells: Sequence[Any]) -> int:
        """How many of the labels are among these cells."""
        return len(set(map(self.position, set(cells))) - {None})

    def are(self, cells: Sequence[Any]) -> bool:
        """Whether these cells are the labels, in any order."""
        return len(cells) == len(self) == self.count(cells)

    def is_named(self, heading: str) -> bool:
        return _folded(heading) == _folded(self.dimension)

    def positions(self, cells: Sequence[Any], place: Callable[[int], str]) -> list[int]:
        """The position of each cell's label. `place` tells where the nth cell is."""
        found = [self.position(cell) for cell in cells]
        if None not in found:
            return [position for position in found if position is not None]

        absent = [self.labels[position] for position in sorted(set(range(len(self))) - set(found))]
        unknown = {text_of(cells[n]): n for n in reversed(range(len(cells))) if found[n] is None}
        first = sorted(unknown, key=unknown.__getitem__)[:_MOST_PROBLEMS]
        raise InputError(*(Problem(place(unknown[text]), *self._mismatch(text, absent)) for text in first))

    def _mismatch(self, text: str, absent: list[str]) -> tuple[str, str]:
        if not text:
            return f"this cell has no label of '{self.dimension}'", f"Write one of: {listed(absent or self.labels)}."
        message = f"'{text[:QUOTED]}' is not a label of '{self.dimension}'"
        spans = [label for label in absent if re.fullmatch(r"\d\d?-\d\d?", _plain(label))]
        if spans and (is_date(text) or _DAY_COUNT.fullmatch(text)):
            remedy = f"A spreadsheet turns a label such as {spans[0]} into a date."
            return message, f"{remedy} Format the cells as text, and type the labels again."
        if not absent:
            return message, "Delete it with its values, or add it to the dimension."
        return message, suggest(text, absent, f"The table lacks: {listed(absent)}. Use the same labels in both.")
