"""A model's entries as their author wrote them, with indices and sums not yet expanded."""

from collections.abc import Iterator, Mapping
from typing import Any

from gsa.engine.diagnosis import with_definitions
from gsa.errors import listed
from gsa.model.equations import Equations
from gsa.model.graph import Node, symbol
from gsa.model.groups import array_name
from gsa.model.keys import key_syntax
from gsa.model.merging import NAMING
from gsa.model.parser import parse
from gsa.model.series import clock_of, is_date
from gsa.model.typesetting import TEXT, typeset

_MOST_TERMS = 3  # of one array's new infections. The others are alike
_MOST_TIMES = 6


class Written:
    def __init__(self, text: dict[str, Any]) -> None:
        self.text = text
        self.declared = {array_name(key) for table in NAMING for key in text.get(table, ())}

    def expression(self, source: object) -> Node:
        return parse(source, True, self.declared).syntax

    def plain(self, source: object) -> str:
        return str(source) if is_date(source) else typeset(self.expression(source), TEXT)

    def entries(self, table: Mapping[str, Any]) -> Iterator[tuple[Node, Node]]:
        for key, source in table.items():
            yield key_syntax(key) if self.text.get("dimensions") else symbol(key), self.expression(source)

    def dimensions(self) -> Iterator[tuple[str, str]]:
        for name, entry in self.text.get("dimensions", {}).items():
            yield name, listed(entry, 20) if isinstance(entry, list) else f"1 to {entry:.0f}"

    def series(self) -> Iterator[tuple[str, str]]:
        clock = clock_of(self.text) if self.text.get("series") else None
        for name, entry in self.text.get("series", {}).items():
            assert clock
            ends = entry["times"][0], entry["times"][-1]
            first, last = (clock.describe(end) if isinstance(end, float) else end for end in ends)
            between = {"step": "in steps", "smooth": "by a monotone cubic"}.get(entry.get("between"), "by lines")
            words = f"{len(entry['times']):,} values from {first} to {last}, joined {between}"
            if "repeat" in entry:
                words += f", repeating every {entry['repeat']:g}"
            yield name, words + (", and held outside" if entry.get("outside") else "")

    def events(self) -> Iterator[tuple[str, Mapping[str, Any]]]:
        """Each one's name and times in words, with what it sets."""
        for name, entry in self.text.get("events", {}).items():
            parts = []
            for key in ("when", "at", "every", "until", "delay"):
                if key in entry:
                    sources = entry[key] if isinstance(entry[key], list) else [entry[key]]
                    word = "after a delay of" if key == "delay" else key
                    parts.append(f"{word} {listed(map(self.plain, sources), _MOST_TIMES)}")
            yield f"{name}, {', '.join(parts)}", entry["set"]


def found_infections(model: Equations) -> tuple[list[tuple[str, Node]], int]:
    """The terms that gsa took for new infections, if none were stated; and how many more there are like them."""
    if not model.infection or "new_infections" in model.text["r0"].get(model.infection.name, model.text["r0"]):
        return [], 0
    by_array: dict[str, list[tuple[str, Node]]] = {}
    for state, term in model.infection.new_infections:
        by_array.setdefault(array_name(state), []).append((state, term))
    shown = [each for terms in by_array.values() for each in terms[:_MOST_TERMS]]
    left_out = len(model.infection.new_infections) - len(shown)
    return [(state, with_definitions(term, model)) for state, term in shown], left_out
