"""The [figures] table. It changes how results are drawn, and no number."""

from collections.abc import Collection
from typing import Any, Literal

from pydantic import Field, field_validator

from gsa.errors import suggest
from gsa.files.document import Count, Document, Table, Whole
from gsa.files.fonts import can_draw, installed
from gsa.model.equations import Equations

FONT_SIZE = 11.52  # points, on a page of
WIDTH = 165.1  # mm
DPI = 200
FORMATS = ("png", "pdf")
MM_IN_INCH = 25.4
POINTS_IN_INCH = 72

_SMALL_FONT = 8  # points. The default follows the width down to this, which is what journals ask for
_WIDTHS = (50, 1000)  # mm: from a narrow column to a poster
_LEAST_EMS = 17  # the width, in font sizes, that a plot needs between its labels
_MOST_PIXELS = 10_000  # across. A tall figure would take gigabytes beyond that
_LONGEST_LABEL = 120


class Figures(Table):
    width: float | None = None  # mm. By default each figure is as wide as its contents need
    font: str | None = None
    font_size: float | None = Field(default=None, ge=4, le=48)
    dpi: Whole = Field(default_factory=lambda: DPI, ge=30, le=2400)
    formats: list[Literal["pdf", "png", "svg", "tiff"]] = Field(default_factory=lambda: list(FORMATS))  # type: ignore[arg-type]
    titles: bool = True
    top: Count | None = None
    log: list[str] | None = None  # by default, the outputs that span orders of magnitude
    labels: dict[str, str] = {}

    @field_validator("width")
    @classmethod
    def _is_possible(cls, width: float | None) -> float | None:
        least, most = _WIDTHS
        if width is not None and not least <= width <= most:
            remedy = f"Give the width in millimetres, from {least} to {most}. A journal's column is about 85."
            raise ValueError(f"a figure cannot be {width:g} mm wide", remedy)
        return width

    @field_validator("formats")
    @classmethod
    def _is_not_empty(cls, formats: list[str]) -> list[str]:
        if not formats:
            raise ValueError("there is no format", 'Name one, such as ["pdf"]. To draw nothing, use --no-figures.')
        return list(dict.fromkeys(formats))

    @property
    def points(self) -> float:
        """The size of the font."""
        return self.font_size or min(FONT_SIZE, max(_SMALL_FONT, FONT_SIZE * (self.width or WIDTH) / WIDTH))


def names_in(model: Equations) -> list[str]:
    """Those that a label may have: arrays, and their elements too."""
    return [*model.names, *model.parameters, *model.system.states]


def check_figures(
    document: Document, entries: Any, outputs: Collection[str] | None, others: Collection[str]
) -> Figures:
    """`others` are the further names that may have a label. `outputs` is None if they are not yet known."""
    if not isinstance(entries, dict):
        document.report(("figures",), "this is not a table", "Write [figures], with its keys below it.")
        return Figures()
    figures = document.validate(Figures, entries, ("figures",)) or Figures()
    _check_size(document, figures)
    _check_font(document, figures)
    _check_labels(document, figures)
    if outputs is None:
        return figures

    for name in figures.log or ():
        if name not in outputs:
            document.report(("figures", "log"), f"there is no output '{name}'", suggest(name, outputs))
    known = dict.fromkeys([*outputs, *others])
    for name in figures.labels:
        if name not in known:
            message = f"there is no output, state, parameter or scenario '{name}' to label"
            document.report(("figures", "labels", name), message, suggest(name, known))
    return figures


def _check_size(document: Document, figures: Figures) -> None:
    least = _LEAST_EMS * figures.points * MM_IN_INCH / POINTS_IN_INCH
    if figures.width and figures.width < least:
        message = f"{figures.width:g} mm leaves no room for a plot beside labels of {figures.points:g} points"
        document.report(("figures", "width"), message, f"Make it {least + 0.5:.0f} or more, or lower font_size.")

    inches = (figures.width or WIDTH * max(1, figures.points / FONT_SIZE)) / MM_IN_INCH
    if inches * figures.dpi > _MOST_PIXELS:
        message = f"a figure would be {inches * figures.dpi:,.0f} pixels wide"
        document.report(("figures", "dpi"), message, f"Lower dpi to {int(_MOST_PIXELS / inches)} or less.")


def _check_font(document: Document, figures: Figures) -> None:
    if figures.font is not None and figures.font.casefold() not in map(str.casefold, installed()):
        remedy = f"{suggest(figures.font, installed())} After installing a font, delete Matplotlib's cache of fonts."
        document.report(("figures", "font"), f"the font '{figures.font}' is not installed", remedy)


def _check_labels(document: Document, figures: Figures) -> None:
    for name, label in figures.labels.items():
        key = ("figures", "labels", name)
        if not label.strip() or len(label) > _LONGEST_LABEL:
            document.report(key, f"this label has {len(label.strip())} characters", f"Write 1 to {_LONGEST_LABEL}.")
        elif not can_draw(label, figures.font):
            document.report(key, "no font that was found can draw this label", 'Name one that can, with font = "...".')
