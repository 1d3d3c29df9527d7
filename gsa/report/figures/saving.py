"""One figure in each format, without the work that Matplotlib would repeat."""

import gc
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter
from PIL import Image

from gsa.report.figures import style
from gsa.report.figures.fitting import fit
from gsa.report.figures.shortcuts import shortcuts
from gsa.study.figures import Figures

_DPI = 200  # at which figures are laid out, so that they look the same at any other
_MOST_DPI_IN_PAGE = 300
_OBJECTS_BEFORE_COLLECTING = 150_000  # about ten figures
_METRES_IN_INCH = 0.0254
_COMPRESSION = 3  # zlib's level. Higher ones take twice as long

_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {},
    "tiff": {},
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}
_OF_PIXELS = ("png", "tiff")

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

    def print_tiff(self, filename_or_obj: Any, **_: Any) -> None:
        """Compressed and without transparency, as journals ask."""
        self.draw()
        image = Image.fromarray(np.asarray(self.buffer_rgba())).convert("RGB")
        image.save(filename_or_obj, "tiff", compression="tiff_lzw", dpi=(self.figure.dpi,) * 2)


@contextmanager
def saving(settings: Figures) -> Iterator[Callable[[Draw, Path], None]]:
    """Gives a function that saves a figure in each format, given the path that its PNG file would have."""
    with style.theme(settings), shortcuts(), _collecting_only_figures():
        yield partial(_save, settings)


def _picture(png: Path, settings: Figures) -> Path:
    """The file that the page shows: the PNG file, unless there is none or it is too heavy."""
    return png if "png" in settings.formats and settings.dpi <= _MOST_DPI_IN_PAGE else png.with_suffix(".page")


def take_picture(png: Path, settings: Figures) -> bytes:
    """What the page shows of a figure that is saved. A file that was made for the page alone is removed."""
    path = _picture(png, settings)
    picture = path.read_bytes()
    if path != png:
        path.unlink()
    return picture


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


def _save(settings: Figures, draw: Draw, png: Path) -> None:
    figure = Figure(dpi=_DPI, layout="constrained")
    _Canvas(figure)
    draw(figure)
    fit(figure, settings)
    _lay_out(figure)

    files = [(png.with_suffix(f".{kind}"), kind, settings.dpi) for kind in _OPTIONS if kind in settings.formats]
    if (picture := _picture(png, settings)) != png:
        files.append((picture, "png", _DPI))
    width, height = figure.get_size_inches()
    for path, kind, dpi in files:
        # Matplotlib drops a part of a pixel, where the nearest whole one is wanted.
        figure.set_size_inches((round(width * dpi) + 1e-6) / dpi if kind in _OF_PIXELS else width, height)
        figure.savefig(path, format=kind, dpi=dpi, **_OPTIONS[kind])
        if kind in _OF_PIXELS and dpi == _DPI:  # otherwise the labels' places are in another file's units
            for ax in figure.axes:
                _pin_title(ax)
                _pin_labels(ax, lambda text: True)


def _lay_out(figure: Figure) -> None:
    """Matplotlib measures every tick's label each time that it places a title or a label, even an empty one."""
    for ax in figure.axes:
        may_show_factor = isinstance(ax.yaxis.get_major_formatter(), ScalarFormatter)
        if not may_show_factor:  # such as 1e6, for which a title makes way
            _pin_title(ax)
        _pin_labels(ax, lambda text: not text)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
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
