"""GeoTIFFs, through rasterio."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gsa.errors import missing_extra, refuse

_MOST_DRIFT = 1e-3  # of a cell, over the whole grid: programs round origins and cell sizes differently


@dataclass(frozen=True)
class Grid:
    height: int
    width: int
    transform: tuple[float, ...]
    crs: str

    def differs_from(self, other: "Grid") -> str:
        """In what, or nothing."""
        from rasterio.crs import CRS

        if (self.height, self.width) != (other.height, other.width):
            return f"size ({self.width} x {self.height} against {other.width} x {other.height})"
        if self.crs != other.crs:
            are_equivalent = self.crs and other.crs and CRS.from_wkt(self.crs) == CRS.from_wkt(other.crs)
            if not are_equivalent:
                return "coordinate system"

        affine = np.reshape(self.transform, (2, 3))
        drift = np.abs(affine - np.reshape(other.transform, (2, 3))) @ [self.width, self.height, 1]
        cell_size = np.abs(affine[:, :2]).max(axis=1)
        return "origin or cell size" if (drift > _MOST_DRIFT * cell_size).any() else ""


@contextmanager
def _opened(path: Path, mode: str = "r", is_input: bool = True, **profile: Any) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError:
        raise missing_extra(path, "reading a raster", "rasters") from None
    warnings.filterwarnings("ignore", category=rasterio.errors.NotGeoreferencedWarning)
    try:
        with rasterio.open(path.resolve(), mode, driver="GTiff", **profile) as raster:
            yield raster
    except rasterio.errors.RasterioError as error:
        if not is_input:
            raise OSError(str(error)) from None
        raise refuse(path, "this is not a readable GeoTIFF", "Export it as a GeoTIFF with one band.") from None


def grid_of(path: Path) -> Grid:
    with _opened(path) as raster:
        if raster.count != 1:
            raise refuse(path, f"this raster has {raster.count} bands", "Save the band that you mean on its own.")
        return Grid(raster.height, raster.width, tuple(raster.transform)[:6], raster.crs.to_wkt() if raster.crs else "")


def read_cells(path: Path, start: int, stop: int) -> NDArray[Any]:
    """The cells from `start` to `stop`, counted row by row, with scale and offset applied and NaN for no data."""
    with _opened(path) as raster:
        top = start // raster.width
        bottom = math.ceil(stop / raster.width)
        window = raster.read(1, window=((top, bottom), (0, raster.width)), masked=True)
        cells = window.astype(float).filled(np.nan).ravel() * raster.scales[0] + raster.offsets[0]
        return cells[start - top * raster.width : stop - top * raster.width]


def write_bands(path: Path, grid: Grid, bands: NDArray[Any], names: Sequence[str], tags: Mapping[str, str]) -> None:
    from rasterio.transform import Affine

    place = {"height": grid.height, "width": grid.width, "transform": Affine(*grid.transform), "crs": grid.crs or None}
    cells = {"count": len(bands), "dtype": "float64", "nodata": np.nan}
    with _opened(path, "w", is_input=False, bigtiff="if_safer", **cells, **place) as raster:
        raster.write(bands)
        raster.descriptions = tuple(names)
        raster.update_tags(**tags)


def read_bands(path: Path) -> NDArray[Any]:
    """The bands that `write_bands` wrote. A damaged file raises OSError."""
    with _opened(path, is_input=False) as raster:
        return raster.read()
