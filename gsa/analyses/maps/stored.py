"""A map's rasters in the results folder."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gsa.analyses.maps.rasters import Grid, read_bands, write_bands
from gsa.files.writing import FileNames
from gsa.model.graph import Array
from gsa.results.folder import reading
from gsa.results.tables import Tables


def write_rasters(result: Tables, folder: Path) -> None:
    """One file for each scenario and output. They are listed in the manifest, with their checksums."""
    manifest = result.manifest
    rasters = result.attachments["rasters"]
    if not rasters:
        return

    (folder / "maps").mkdir()
    names = FileNames()
    has_scenarios = len(manifest["scenarios"]) > 1
    legend = {f"top_parameter_{i}": name for i, name in enumerate(manifest["sampled"], 1)}
    layout = manifest["map"]
    layout["files"] = []
    layout["checksums"] = {}
    for (scenario, output), bands in rasters.items():
        file = f"maps/{names(output, scenario if has_scenarios else '')}.tif"
        layout["files"].append([scenario, output, file])
        layout["checksums"][file] = _checksum(bands)
        tags = {"scenario": scenario, "output": output, **legend}
        write_bands(folder / file, Grid(**layout["grid"]), bands, layout["bands"], tags)


def read_rasters(layout: dict[str, Any], folder: Path) -> dict[tuple[str, str], Array]:
    """Results of the first release have no checksums."""
    rasters = {}
    for scenario, output, file in layout.get("files", []):
        with reading(folder / file):
            bands = read_bands(folder / file)
            if "checksums" in layout and _checksum(bands) != layout["checksums"][file]:
                raise ValueError("its cells were changed")
        rasters[scenario, output] = bands
    return rasters


def _checksum(bands: Array) -> int:
    """Of the values alone, because a GIS may add overviews or statistics to the file."""
    return zlib.crc32(np.ascontiguousarray(bands, "<f8").data)
