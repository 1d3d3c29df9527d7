"""A drawn figure, fitted to the page that [figures] asks for.

Each figure is drawn at the size that suits its contents, for the default font. Here it gets the width that was asked,
and a height in proportion to the font. Then its words are measured, and whatever lacks room is moved, wrapped or
turned. The width never gives way, and the height grows so that the panels keep theirs. Nothing here knows what a
figure shows, so it serves those of any analysis.
"""

import math
from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text

from gsa.report.figures import crowding, style
from gsa.study.figures import MM_IN_INCH, Figures

_ROUNDS = 6  # of measuring. Most figures need two
_LEGEND_SHARE = 0.24  # of the width: a wider legend goes below the panels
_NAMES_SHARE = 0.4  # of the width, for the names of the rows
_USABLE = 0.97  # of the room for a line, which leaves a gap at its ends


def fit(figure: Figure, settings: Figures) -> None:
    if not settings.titles:
        remove_title(figure)
    if not style.is_custom():
        return

    width, height = figure.get_size_inches()
    width = settings.width / MM_IN_INCH if settings.width else width * max(1, style.scale())
    figure.set_size_inches(width, height * style.scale())
    if isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine):  # or the figure has placed its own parts
        _Page(figure).settle()
        figure.set_layout_engine("none")


def _panels(figure: Figure) -> list[Axes]:
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def _heading(figure: Figure, name: str) -> Text | None:
    """The figure's own "suptitle", "supxlabel" or "supylabel"."""
    return getattr(figure, f"_{name}", None)


def remove_title(figure: Figure) -> None:
    """The titles of several panels stay, since they tell the panels apart."""
    if title := _heading(figure, "suptitle"):
        title.set(text="", in_layout=False)
    elif len(panels := _panels(figure)) == 1:
        panels[0].title.set_text("")


class _Page:
    """Lengths are in pixels."""

    def __init__(self, figure: Figure) -> None:
        self.figure = figure
        self.panels = _panels(figure)
        self.axes: list[Any] = [*figure.axes, *(child for ax in figure.axes for child in ax.child_axes)]
        self.bars = [ax for ax in figure.axes if ax not in self.panels]
        places = [ax.get_subplotspec() for ax in self.panels]
        self.rows = max((place.get_geometry()[0] for place in places if place), default=1)
        self.foot = 0.0  # kept free for the legend
        self.unwrapped: dict[Text, str] = {}

    def settle(self) -> None:
        if not self.panels:
            return
        self._place_legend()
        self._wrap_names()
        self._wrap_headings()
        self._lay_out()

        wanted = self._panel_height()
        for _ in range(_ROUNDS):
            stretch = max(crowding.lack_of_height(ax) for ax in self.axes)
            wanted = max(wanted, self._panel_height() * stretch)
            lack = wanted - self._panel_height()
            changes = [lack > 1 + 0.02 * wanted, *(crowding.space_ticks(ax) for ax in self.axes), *self._wrap_labels()]
            changes += [crowding.clear_title(ax, [ax, *self.bars]) for ax in self.panels]
            if not any(changes):
                break
            self._grow(lack * self.rows)
            self._lay_out()
        for ax in self.panels:
            crowding.fit_cells(ax)

    def _panel_height(self) -> float:
        return self.panels[0].get_position(original=True).height * self.figure.bbox.height

    def _grow(self, pixels: float) -> None:
        self.figure.set_figheight(self.figure.get_figheight() + pixels / self.figure.dpi)

    def _lay_out(self) -> None:
        foot = self.foot / self.figure.bbox.height
        engine: Any = self.figure.get_layout_engine()
        engine.set(rect=(0, foot, 1, 1 - foot))
        engine.execute(self.figure)
        if label := _heading(self.figure, "supxlabel"):  # Matplotlib puts it at the very bottom
            label.set_y(label.get_position()[1] + foot)

    def _place_legend(self) -> None:
        """One that is narrow stays. Any other goes below, in as many columns as there is room for."""
        figure = self.figure
        legends = [*figure.legends, *(legend for ax in self.panels if (legend := ax.get_legend()))]
        if len(legends) != 1 or not legends[0].texts:
            return
        (old,) = legends
        box = old.get_window_extent()
        is_above = old.get_gid() == style.ABOVE
        if box.width <= _LEGEND_SHARE * figure.bbox.width and box.height <= 0.8 * figure.bbox.height:
            return

        is_in_height = is_above or (old.axes is None and box.y0 < 0.05 * figure.bbox.height)
        if is_above and old.axes:
            old.axes.set_title(old.axes.get_title())  # without the gap that held the legend
        old.remove()
        legend = self._legend_below(old)
        self.foot = legend.get_window_extent().y1
        self._grow(max(0, self.foot - is_in_height * box.height))

    def _legend_below(self, old: Legend) -> Legend:
        room = _USABLE * self.figure.bbox.width
        em = old.texts[0].get_fontproperties().get_size_in_points() * self.figure.dpi / 72
        for text in old.texts:
            crowding.wrap(text, text.get_text(), room - 4 * em)
        handles: Any = old.legend_handles
        names = [text.get_text() for text in old.texts]
        widths = [text.get_window_extent().width + 3 * em for text in old.texts]  # with the sign and the gaps

        def width_in(rows: int) -> float:
            return sum(max(widths[first : first + rows]) for first in range(0, len(widths), rows))

        rows = next((rows for rows in range(1, len(names)) if width_in(rows) <= room), len(names))
        spacing: Any = {"handlelength": 1.6, "handletextpad": 0.4, "columnspacing": 1.0, "borderaxespad": 0.2}
        options = spacing | {"title": old.get_title().get_text(), "title_fontsize": "small", "loc": "lower center"}
        for columns in range(math.ceil(len(names) / rows), 0, -1):
            legend = self.figure.legend(handles, names, ncols=columns, **options)
            if columns == 1 or legend.get_window_extent().width <= room:
                break
            legend.remove()
        legend.set_in_layout(False)
        return legend

    def _wrap_names(self) -> None:
        """Before the first layout, which long names would leave no room for."""
        named = [ax for ax in self.axes if crowding.has_names(ax.yaxis) and ax.get_yticklabels()]
        sides = len({round(ax.get_position().x0, 2) for ax in named})
        for ax in named:
            crowding.wrap_names(ax.yaxis, _NAMES_SHARE * self.figure.bbox.width / sides**0.6)
        for ax in self.axes:
            if crowding.has_names(ax.xaxis):
                self._grow(crowding.stand_names(ax.xaxis, _NAMES_SHARE * self.figure.bbox.width))

    def _wrap_headings(self) -> None:
        width, height = self.figure.bbox.size
        for name, room in (("suptitle", width), ("supxlabel", width), ("supylabel", height)):
            if text := _heading(self.figure, name):
                before = text.get_window_extent().height
                self._wrap(text, room)
                self._grow(max(0, text.get_window_extent().height - before))

    def _wrap_labels(self) -> Iterator[bool]:
        """Each is centred on its panel, and may reach to the edge of the page or halfway to the next panel."""
        above, below = (_heading(self.figure, name) for name in ("suptitle", "supxlabel"))
        top = above.get_window_extent().y0 if above and above.get_text() else self.figure.bbox.height
        bottom = below.get_window_extent().y1 if below else self.foot
        for ax in self.axes:
            others = [other.bbox for other in self.panels if other is not ax] if ax in self.panels else []
            box = ax.bbox
            beside = [other.intervalx for other in others if other.fully_containsy((box.y0 + box.y1) / 2)]
            stacked = [other.intervaly for other in others if other.fully_containsx((box.x0 + box.x1) / 2)]
            across = _room(box.intervalx, beside, 0, self.figure.bbox.width)
            yield self._wrap(ax.title, across)
            yield self._wrap(ax.xaxis.label, across)
            is_title_wide = crowding.length(ax.title) > box.width
            yield self._wrap(ax.yaxis.label, _room(box.intervaly, stacked, bottom, box.y1 if is_title_wide else top))

    def _wrap(self, text: Text, room: float) -> bool:
        if crowding.length(text) <= room * (1 + _USABLE) / 2:
            return False
        before = text.get_text()
        crowding.wrap(text, self.unwrapped.setdefault(text, before), _USABLE * room)
        return text.get_text() != before


def _room(span: Any, others: list[Any], first: float, last: float) -> float:
    start, stop = span
    first = max([first, *((start + other[1]) / 2 for other in others if other[1] <= start)])
    last = min([last, *((stop + other[0]) / 2 for other in others if other[0] >= stop)])
    centre = (start + stop) / 2
    return 2 * min(centre - first, last - centre)
