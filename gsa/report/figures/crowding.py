"""Remedies for words that lack room: they are wrapped, turned, shrunk or thinned. Lengths are in pixels."""

import math
import re
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter, NullFormatter
from matplotlib.transforms import ScaledTranslation

from gsa.report.figures import style

_LEAST_POINTS = 5  # smaller type cannot be read in print
_GAP = 0.35  # between labels in a row, in font sizes
_LINE = 1.15  # the height of a line, in font sizes
_LEAST_COLUMN = 6  # font sizes: a narrower one is no place to wrap a name

# Into words; one that is too long, after each _ + or /; and at last into letters. Mathematics and \$ stay whole.
_WHOLE = r"\\\$|\$[^$]*\$"
_CUTS = (rf"(?:{_WHOLE}|[^ ])* *", rf"(?:{_WHOLE}|[^_+/])*[_+/]*", rf"{_WHOLE}|.")


def _em(text: Text) -> float:
    return text.get_fontproperties().get_size_in_points() * text.figure.dpi / 72


def _size(text: Text) -> tuple[float, float]:
    angle = text.get_rotation()
    text.set_rotation(0)
    box = text.get_window_extent()
    text.set_rotation(angle)
    return box.width, box.height


def length(text: Text) -> float:
    """Along its own lines."""
    return _size(text)[0] if text.get_text() else 0.0


def thickness(text: Text) -> float:
    """Across its own lines."""
    return _size(text)[1] if "\n" in text.get_text() else _LINE * _em(text)


def wrap(text: Text, words: str, room: float) -> None:
    """Give `text` these words, in lines that are no longer than `room`."""

    def fits(line: str) -> bool:
        text.set_text(line.rstrip())
        return length(text) <= room

    def pieces(part: str, cuts: tuple[str, ...]) -> list[str]:
        if not cuts or fits(part):
            return [part]
        return [piece for smaller in re.findall(cuts[0], part) for piece in pieces(smaller, cuts[1:])]

    lines = []
    for paragraph in words.split("\n"):
        lines.append("")
        for piece in pieces(paragraph, _CUTS):
            if lines[-1] and not fits(lines[-1] + piece):
                lines.append("")
            lines[-1] += piece
    text.set(text="\n".join(line.rstrip() for line in lines), linespacing=_LINE)


def has_names(axis: Axis) -> bool:
    """Whether its ticks were labelled one by one."""
    return isinstance(axis.get_major_formatter(), FixedFormatter | FuncFormatter) and isinstance(
        axis.get_major_locator(), FixedLocator
    )


def wrap_names(axis: Axis, room: float) -> None:
    labels = axis.get_majorticklabels()
    if len(labels) == len(axis.get_majorticklocs()) and any(length(label) > room for label in labels):
        for label in labels:
            wrap(label, label.get_text(), room)
        axis.set_ticklabels([label.get_text() for label in labels])


def stand_names(axis: Axis, room: float) -> float:
    """Names of columns that are longer than `room` are wrapped, or stand upright. Returns the height that this adds."""
    labels = axis.get_majorticklabels()
    if not any(length(label) > room for label in labels):
        return 0.0
    before = max(label.get_window_extent().height for label in labels)
    column = room / len(labels) * 1.3  # the columns share about half of the page
    is_level = column > _LEAST_COLUMN * _em(labels[0])
    _turn(axis, 0 if is_level else 90)
    if is_level:
        wrap_names(axis, column)
    return max(0.0, max(label.get_window_extent().height for label in axis.get_majorticklabels()) - before)


def _turn(axis: Axis, angle: int) -> None:
    for label in axis.get_majorticklabels():
        label.set(rotation=angle, horizontalalignment="center", rotation_mode="default")


def _shown(axis: Axis, minor: bool = False) -> list[tuple[float, float, Text]]:
    """The labelled ticks within the limits, in order along the page: each one's pixel, value and label."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    along = "xy".index(axis.axis_name)  # type: ignore[attr-defined]
    found = []
    for label in axis.get_ticklabels(minor=minor):
        value = label.get_position()[along]
        if label.get_text() and low - slack <= value <= high + slack:
            found.append((label.get_transform().transform(label.get_position())[along], value, label))
    return sorted(found, key=lambda tick: tick[0])


def _need(label: Text, is_across: bool) -> float:
    """The length of the axis that a label takes."""
    if not is_across:
        return thickness(label) + _GAP * _em(label) * ("\n" in label.get_text())
    if angle := label.get_rotation():
        return thickness(label) / abs(math.sin(math.radians(angle)))
    return length(label) + _GAP * _em(label)


def _crowding(ticks: list[tuple[float, float, Text]], is_across: bool) -> float:
    """The factor by which the axis is too short, if it is above 1."""
    ratios = (
        (_need(first, is_across) + _need(second, is_across)) / 2 / (there - here)
        for (here, _, first), (there, _, second) in pairwise(ticks)
        if there > here
    )
    return max(ratios, default=0.0)


def lack_of_height(ax: Axes) -> float:
    """The factor by which a panel must grow for the names of its rows."""
    if not has_names(ax.yaxis):
        return 1.0
    ticks = _shown(ax.yaxis)
    overhangs = (
        thickness(label) / 2 / gap
        for place, _, label in ticks
        if "\n" in label.get_text() and (gap := min(place - ax.bbox.y0, ax.bbox.y1 - place)) > 1
    )
    return max(1.0, _crowding(ticks, is_across=False), *overhangs)


def clear_title(ax: Axes, others: list[Axes]) -> bool:
    """Raise a wide title above the top tick's label of its own axes or a colour bar. Returns whether it moved."""
    if length(ax.title) <= ax.bbox.width:
        return False
    title = ax.title.get_window_extent()
    tops = (label.get_window_extent() for other in others for _, _, label in _shown(other.yaxis)[-1:])
    rise = max((box.y1 - title.y0 for box in tops if box.overlaps(title)), default=0)
    if rise > 1:
        shift = ScaledTranslation(0, rise / ax.figure.dpi, ax.figure.dpi_scale_trans)
        ax.title.set_transform(ax.title.get_transform() + shift)
    return rise > 1


def space_ticks(ax: Axes) -> bool:
    """Take one step towards ticks that do not touch. Returns whether one was needed."""
    changed = False
    for axis in (ax.xaxis,) if has_names(ax.yaxis) else (ax.xaxis, ax.yaxis):
        is_across = axis is ax.xaxis
        ticks, minor = _shown(axis), _shown(axis, minor=True)
        if minor and _crowding(sorted(ticks + minor, key=lambda tick: tick[0]), is_across) > 1:
            axis.set_minor_formatter(NullFormatter())
            changed = True
        if (factor := _crowding(ticks, is_across)) > 1:
            _make_room(axis, ticks, factor, is_across)
            changed = True
    return changed


def _make_room(axis: Axis, ticks: list[tuple[float, float, Text]], factor: float, is_across: bool) -> None:
    """Numbers are thinned while two are left. Names are turned upright, then shrunk, and only then thinned."""
    step = math.ceil(factor)
    label = ticks[0][2]
    points = 0.98 * label.get_fontproperties().get_size_in_points() / factor
    can_thin_numbers = not has_names(axis) and len(ticks) > step
    if not can_thin_numbers and is_across and label.get_rotation() != 90:
        _turn(axis, 90)
    elif not can_thin_numbers and points >= _LEAST_POINTS:
        axis.set_tick_params(labelsize=points)
    else:
        axis.set_major_locator(FixedLocator([value for _, value, _ in ticks[::step]]))


def fit_cells(ax: Axes) -> None:
    """The numbers in the cells of a heatmap shrink. If they cannot be read then, only their marks of doubt stay."""
    cells = [text for text in ax.texts if text.get_gid() == style.CELL]
    if not cells:
        return
    room = 0.92 * ax.bbox.width / np.ptp(ax.get_xlim())
    points = cells[0].get_fontproperties().get_size_in_points() * min(1, room / max(map(length, cells)))
    for text in cells:
        if points >= _LEAST_POINTS:
            text.set_fontsize(points)
        else:
            text.set(text="?" if text.get_text().endswith("?") else "", fontsize=_LEAST_POINTS)
