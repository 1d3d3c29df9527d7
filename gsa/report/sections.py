"""A report is a list of sections, which the page, the terminal summary and the LaTeX each render in their own way.

The contents of a section may be generators, so that a renderer pays only for what it shows. In particular nothing
imports Matplotlib until the figures are asked for.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from gsa.model.typesetting import Dialect
from gsa.report.notation import MATHML

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 200


class Entry(NamedTuple):
    """A figure that is yet to be drawn."""

    name: tuple[str, ...]  # the parts of its file's name
    caption: str
    draw: Callable[["Figure"], None]


class Symbol(str):
    """The name of a parameter or an output, which is set as mathematics where it can be."""


class Table(NamedTuple):
    name: tuple[str, ...]
    caption: str
    headings: list[str]
    rows: list[list[str]]

    def is_numeric(self, column: int) -> bool:
        return all(not row[column] or row[column][0] in "-<0123456789" for row in self.rows)


def table_of(name: tuple[str, ...], caption: str, rows: list[dict[str, str]]) -> Iterator[Table]:
    """With no empty columns, and nothing at all if there are no rows."""
    if not rows:
        return
    every_heading = dict.fromkeys(heading for row in rows for heading in row)
    headings = [heading for heading in every_heading if any(row.get(heading) for row in rows)]

    if "Note" in headings and len(rows) > 1 and len({row.get("Note") for row in rows}) == 1:
        caption += f" In every row: {rows[0]['Note']}."
        headings.remove("Note")
    if len(rows) > _MOST_ROWS:
        caption += f" These are the first {_MOST_ROWS} of {len(rows):,} rows; the CSV files have all."

    cells = [[row.get(heading, "") for heading in headings] for row in rows[:_MOST_ROWS]]
    yield Table(name, caption, headings, cells)


class Part(StrEnum):
    FINDINGS = "findings"
    MODEL = "model"
    METHODS = "methods"


@dataclass(frozen=True)
class Section:
    heading: str
    sentences: Iterable[str] = ()
    figures: Iterable[Entry] = ()
    tables: Iterable[Table] = ()
    equations: Iterable[tuple[str, str]] = ()  # the two sides of each, as MathML
    summary: Iterable[str] | None = None  # lines for the terminal, which by default shows the sentences
    part: Part = Part.FINDINGS

    def computed(self) -> "Section":
        return replace(
            self,
            sentences=list(self.sentences),
            figures=list(self.figures),
            tables=list(self.tables),
            equations=list(self.equations),
        )


@dataclass(frozen=True)
class Report:
    title: str
    sections: Sequence[Section]
    warnings: Sequence[str]
    subtitle: str = ""
    mathml: Dialect = MATHML  # with the model's own labels

    def computed(self) -> "Report":
        """With lists in place of generators, so that it can be rendered more than once."""
        return replace(self, sections=[section.computed() for section in self.sections])

    def part(self, part: Part) -> list[Section]:
        return [section for section in self.sections if section.part == part]

    def findings(self) -> dict[str, list[str]]:
        """The sentences under their headings."""
        by_heading = {section.heading: list(section.sentences) for section in self.part(Part.FINDINGS)}
        return {heading: sentences for heading, sentences in by_heading.items() if sentences}

    def tables(self, part: Part) -> Iterator[Table]:
        return (table for section in self.part(part) for table in section.tables)


class Contribution(NamedTuple):
    """What an analysis adds to the report."""

    sections: Sequence[Section] = ()
    methods: Sequence[str] = ()  # sentences for the methods paragraph
    supplied: Collection[str] = ()  # the parameters that it varies, which are then not listed as fixed
    is_answer: bool = False  # its sections then come before those of other analyses
