"""One figure as PNG and PDF, without the work that Matplotlib would repeat."""

import gc
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from gsa.report.figures import style
from gsa.report.figures.shortcuts import shortcuts

_DPI = 200
_OBJECTS_BEFORE_COLLECTING = 150_000  # about ten figures
_METRES_IN_INCH = 0.0254
_COMPRESSION = 3  # zlib's level. Higher ones take twice as long

Draw = Callable[[Figure], None]


class _Canvas(FigureCanvasAgg):
    def print_png(self, filename_or_obj: Any, **_: Any) -> None:
        """Pillow tries five filters on each row, which is slow and gains little on flat colour."""
        self.draw()
        pixels = np.asarray(self.buffer_rgba())
        height, width, _channels = pixels.shape
        rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each begins with 0, for no filter
        per_metre = round(self.figure.dpi / _METRES_IN_INCH)
        chunks = (
            b"IHDR" + struct.pack(">II5B", width, height, 8, 6, 0, 0, 0),  # 8 bits each of red, green, blue and alpha
            b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
            b"IDAT" + zlib.compress(rows.data, _COMPRESSION),
            b"IEND",
        )
        framed = [struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks]
        Path(filename_or_obj).write_bytes(b"".join([b"\x89PNG\r\n\x1a\n", *framed]))


@contextmanager
def saving() -> Iterator[Callable[[Draw, Path], None]]:
    """Gives a function that saves a figure in a PNG file, and in a PDF file beside it."""
    with style.theme(), shortcuts(), _collecting_only_figures():
        yield _save


@contextmanager
def _collecting_only_figures() -> Iterator[None]:
    """Only the garbage collector frees a figure's pixels. It need not look at all that was there before."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_OBJECTS_BEFORE_COLLECTING)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()


def _save(draw: Draw, png: Path) -> None:
    figure = Figure(dpi=_DPI, layout="constrained")
    _Canvas(figure)
    draw(figure)
    _lay_out(figure)
    figure.savefig(png, dpi=_DPI)

    for ax in figure.axes:
        _pin_title(ax)
        _pin_labels(ax, lambda text: True)
    figure.savefig(png.with_suffix(".pdf"), dpi=_DPI, metadata={"CreationDate": None})


def _lay_out(figure: Figure) -> None:
    """Matplotlib measures every tick's label each time that it places a title or a label, even an empty one."""
    for ax in figure.axes:
        may_show_factor = isinstance(ax.yaxis.get_major_formatter(), ScalarFormatter)
        if not may_show_factor:  # such as 1e6, for which a title makes way
            _pin_title(ax)
        _pin_labels(ax, lambda text: not text)
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine(None)  # or each file would be drawn twice, to lay it out again


def _pin_title(ax: Axes) -> None:
    ax._autotitlepos = False  # type: ignore[attr-defined]


def _pin_labels(ax: Axes, chosen: Callable[[str], bool]) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        label = axis.label
        if chosen(label.get_text()):
            on_page = label.get_transform().transform(label.get_position())
            place = ax.transAxes.inverted().transform(on_page) if label.get_text() else (0.5, 0.5)
            axis.set_label_coords(*place)
