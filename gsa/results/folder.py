"""A result as the files of its folder, and back."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from gsa.errors import refuse
from gsa.files.publishing import recover
from gsa.files.writing import MANIFEST
from gsa.results.csv_files import checksum, ends_with_line_end, read_csv, text_columns, write_csv
from gsa.results.tables import Layout, Tables

FORMAT = 1


def write_tables(result: Tables, folder: Path) -> None:
    manifest = result.manifest
    manifest["tables"] = {}
    for name, table in result.tables.items():
        path = folder / f"{name}.csv"
        write_csv(table, path)
        manifest["tables"][name] = {"text": text_columns(table), "rows": len(table), "checksum": checksum(path)}
    text = json.dumps(_finite(manifest), indent=1, ensure_ascii=False)
    (folder / MANIFEST).write_text(text + "\n", encoding="utf-8", errors="replace")


def _finite(data: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def has_table(folder: Path, name: str) -> bool:
    """Whether the results that are stored in `folder` include this table."""
    try:
        return name in json.loads((folder / MANIFEST).read_bytes())["tables"]
    except (OSError, ValueError, KeyError, TypeError):
        return False


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns whatever goes wrong with a stored file into advice."""
    try:
        yield
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        message = f"this result is damaged ({getattr(error, 'strerror', None) or error})"
        remedy = "Run the study again; its saved runs are reused. If you edited the file, keep a copy of it first."
        raise refuse(path, message, remedy) from None


def read_manifest(folder: Path) -> dict[str, Any]:
    recover(folder)
    path = folder / MANIFEST
    if not os.path.isfile(path):
        raise refuse(folder, f"there are no results here: {MANIFEST} is missing", "Give the folder of a finished run.")
    with reading(path):
        manifest = json.loads(path.read_bytes())
        if manifest["format"] != FORMAT:
            raise refuse(path, f"format {manifest['format']} is newer than this gsa reads", "Upgrade gsa.")
    return manifest


def read_tables(manifest: dict[str, Any], folder: Path, layouts: Mapping[str, Layout]) -> dict[str, pd.DataFrame]:
    tables = {}
    for name, stored in manifest["tables"].items():
        path = folder / f"{name}.csv"
        with reading(path):
            tables[name] = _read_table(path, stored, layouts[name].columns if name in layouts else [])
    return tables


def _read_table(path: Path, stored: dict[str, Any], columns: list[str]) -> pd.DataFrame:
    """Results of the first release have no checksum. There a cut shows as a missing line end, or as missing rows."""
    if not ends_with_line_end(path):
        raise ValueError("it was cut short")
    if "checksum" in stored and checksum(path) != stored["checksum"]:
        raise ValueError("it was cut short or changed, as when a spreadsheet saves it with rounded numbers")
    table = read_csv(path, stored["text"])
    if len(table) != stored["rows"] or not set(columns).issubset(table.columns):
        raise ValueError("rows or columns are missing")
    return table
