"""A result as the files of its folder, and back."""

import json
import os
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsa.errors import refuse
from gsa.files.publishing import recover
from gsa.files.rasters import Grid, read_bands, write_bands
from gsa.files.writing import MANIFEST, FileNames
from gsa.model.graph import Array
from gsa.results.csv_files import checksum, ends_with_line_end, read_csv, text_columns, write_csv
from gsa.results.result import COLUMNS, Result

FORMAT = 1


def write_tables(result: Result, folder: Path) -> None:
    manifest, names = result.manifest, FileNames()
    manifest["tables"] = {}
    for name, table in result.tables.items():
        path = folder / f"{name}.csv"
        write_csv(table, path)
        manifest["tables"][name] = {"text": text_columns(table), "rows": len(table), "checksum": checksum(path)}
    if result.rasters:
        (folder / "maps").mkdir()
        layout, several = manifest["map"], len(manifest["scenarios"]) > 1
        legend = {f"top_parameter_{i}": name for i, name in enumerate(manifest["sampled"], 1)}
        layout["files"] = [[s, o, f"maps/{names(o, s if several else '')}.tif"] for s, o in result.rasters]
        layout["checksums"] = {file: _cells_checksum(result.rasters[s, o]) for s, o, file in layout["files"]}
        for scenario, output, file in layout["files"]:
            tags = {"scenario": scenario, "output": output, **legend}
            write_bands(folder / file, Grid(**layout["grid"]), result.rasters[scenario, output], layout["bands"], tags)
    text = json.dumps(_finite(manifest), indent=1, ensure_ascii=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8", errors="replace")


def _finite(data: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and data - data != 0 else data


def _cells_checksum(bands: Array) -> int:
    """Of the values alone, because a GIS may add overviews or statistics to the file."""
    return zlib.crc32(np.ascontiguousarray(bands, "<f8").data)


def has_table(folder: Path, name: str) -> bool:
    """Whether the results that are stored in `folder` include this table."""
    try:
        return name in json.loads((folder / MANIFEST).read_bytes())["tables"]
    except (OSError, ValueError, KeyError, TypeError):
        return False


def load(folder: str | PathLike[str]) -> Result:
    """The result that a run stored in `folder`."""
    folder = Path(folder)
    recover(folder)
    if not os.path.isfile(folder / MANIFEST):
        raise refuse(folder, f"there are no results here: {MANIFEST} is missing", "Give the folder of a finished run.")
    place = folder / MANIFEST
    try:
        manifest = json.loads(place.read_bytes())
        if manifest["format"] != FORMAT:
            raise refuse(place, f"format {manifest['format']} is newer than this gsa reads", "Upgrade gsa.")
        tables = {}
        for name, stored in manifest["tables"].items():
            place = folder / f"{name}.csv"
            tables[name] = _read_table(place, stored)
        rasters, layout = {}, manifest["map"] or {}
        for scenario, output, file in layout.get("files", []):
            place = folder / file
            bands = rasters[scenario, output] = read_bands(place)
            if "checksums" in layout and _cells_checksum(bands) != layout["checksums"][file]:
                raise ValueError("its cells were changed")
        return Result(manifest, tables, rasters)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        message = f"this result is damaged ({getattr(error, 'strerror', None) or error})"
        remedy = "Run the study again; its saved runs are reused. If you edited the file, keep a copy of it first."
        raise refuse(place, message, remedy) from None


def _read_table(path: Path, stored: dict[str, Any]) -> pd.DataFrame:
    """Results of the first release have no checksum. There a cut shows as a missing line end, or as missing rows."""
    if not ends_with_line_end(path):
        raise ValueError("it was cut short")
    if "checksum" in stored and checksum(path) != stored["checksum"]:
        raise ValueError("it was cut short or changed, as when a spreadsheet saves it with rounded numbers")
    table = read_csv(path, stored["text"])
    if len(table) != stored["rows"] or not {*sum(COLUMNS.get(path.stem, ()), [])} <= {*table}:
        raise ValueError("rows or columns are missing")
    return table
