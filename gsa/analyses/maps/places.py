"""The [map] table: a grid, a table of sites, or rasters."""

import hashlib
import math
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from gsa.analyses.maps.rasters import Grid, grid_of, read_cells
from gsa.analyses.maps.sites import read_sites
from gsa.errors import InputError
from gsa.files.document import Count, Document, Table
from gsa.model.equations import Equations
from gsa.model.graph import Array
from gsa.model.parser import Constant
from gsa.study.ranges import not_a_parameter

MOST_PLACES = 50_000_000

_PLACES_PER_READ = 1 << 20  # so that a large raster is never in memory whole


class MapTable(Table):
    grid: dict[str, Any] = {}
    sites: str = ""
    rasters: dict[str, str] = {}
    samples: Count = Field(default=500, ge=2, le=1_000_000)


class Axis(Table):
    min: Constant
    max: Constant
    points: Count = Field(default=51, ge=2)


@dataclass(frozen=True, eq=False)
class Places:
    kind: str
    parameters: tuple[str, ...]
    samples: int
    columns: dict[str, Any] = field(default_factory=dict)  # of a grid or of sites, the carried ones included
    files: dict[str, Path] = field(default_factory=dict)
    grid: Grid | None = None
    sites: Path | None = None

    def __len__(self) -> int:
        return self.grid.height * self.grid.width if self.grid else len(self.columns[self.parameters[0]])

    def read(self, start: int, stop: int) -> dict[str, Array]:
        if self.grid:
            return {name: read_cells(path, start, stop) for name, path in self.files.items()}
        return {name: self.columns[name][start:stop] for name in self.parameters}

    @cached_property
    def digest(self) -> str:
        """Of the values, so that a scale or a mask kept beside a raster counts too."""
        digest = hashlib.sha256(repr(self.parameters).encode())
        for start in range(0, len(self), _PLACES_PER_READ):
            for values in self.read(start, min(start + _PLACES_PER_READ, len(self))).values():
                digest.update(values.tobytes())
        return digest.hexdigest()


def read_places(document: Document, entries: dict[str, Any], model: Equations) -> Places | None:
    earlier_problems = len(document.problems)
    table = document.validate(MapTable, entries, ("map",))
    if table is None:
        return None

    kinds = [kind for kind in ("grid", "sites", "rasters") if getattr(table, kind)]
    if len(kinds) != 1:
        document.report(("map",), "a map needs exactly one of grid, sites and rasters", 'Write, say, sites = "a.csv".')
        return None
    for name in (*table.grid, *table.rasters):
        if name not in model.parameters:
            document.report(("map", kinds[0], name), *not_a_parameter(model, name))

    try:
        if table.sites:
            columns = read_sites(document, table.sites, model)
            parameters = tuple(name for name in columns if name in model.parameters)
            places = Places("sites", parameters, table.samples, columns, sites=document.folder / table.sites)
        else:
            places = _grid(document, table) if table.grid else _rasters(document, table)
    except InputError as error:
        document.problems.extend(error.problems)
        return None
    return places if len(document.problems) == earlier_problems else None


def _within_limit(document: Document, count: int) -> None:
    if count > MOST_PLACES:
        message = f"{count:,} places are more than the limit of {MOST_PLACES:,}"
        raise InputError(document.problem(("map",), message, "Use a coarser map, or split it."))


def _grid(document: Document, table: MapTable) -> Places:
    if len(table.grid) > 2:
        document.report(("map", "grid"), "a grid has one or two parameters", "Put further ones in [scenarios].")
    validated = {name: document.validate(Axis, entry, ("map", "grid", name)) for name, entry in table.grid.items()}
    axes = {name: axis for name, axis in validated.items() if axis}
    for name, axis in axes.items():
        if not axis.min < axis.max:
            document.report(("map", "grid", name), "min must be below max", "Swap them.")
    _within_limit(document, math.prod(axis.points for axis in axes.values()))

    meshes = np.meshgrid(*map(_points, axes.values()), indexing="ij")
    columns = {name: mesh.ravel() for name, mesh in zip(axes, meshes, strict=True)}
    return Places("grid", tuple(columns), table.samples, columns)


def _points(axis: Axis) -> list[float]:
    """Rounded to 15 digits, so that 0.3 is not 0.30000000000000004."""
    return [float(f"{x:.15g}") for x in np.linspace(axis.min, axis.max, axis.points)]


def _rasters(document: Document, table: MapTable) -> Places:
    files = {name: document.folder / file for name, file in table.rasters.items()}
    for name, file in table.rasters.items():
        if not os.path.isfile(files[name]):
            problem = document.problem(("map", "rasters", name), f"there is no file '{file}'", "Check the path.")
            raise InputError(problem)

    (first, grid), *others = ((name, grid_of(path)) for name, path in files.items())
    for name, other in others:
        if difference := other.differs_from(grid):
            message = f"{table.rasters[name]} is not on the grid of {table.rasters[first]}: they differ in {difference}"
            document.report(("map", "rasters", name), message, "Resample one to the other, as with gdalwarp.")
    _within_limit(document, grid.height * grid.width)
    return Places("rasters", tuple(files), table.samples, files=files, grid=grid)
