"""The results folder. New files are made aside and then moved in, so a failure leaves the old results whole."""

import contextlib
import json
import os
import shutil
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from gsa.errors import refuse
from gsa.files.rasters import Grid, read_bands, write_bands
from gsa.files.writing import MANIFEST, FileNames, temporary_beside, writing
from gsa.results.csv_files import read_csv, text_columns, write_csv
from gsa.results.result import COLUMNS, Result

FORMAT = 1
_LEDGER = ".gsa-files"  # the files that gsa wrote here, and so may replace or delete


def write_tables(result: Result, folder: Path) -> None:
    manifest, names = result.manifest, FileNames()
    manifest["tables"] = {
        name: {"text": text_columns(table), "rows": len(table)} for name, table in result.tables.items()
    }
    for name, table in result.tables.items():
        write_csv(table, folder / f"{name}.csv")
    if result.rasters:
        (folder / "maps").mkdir()
        layout, several = manifest["map"], len(manifest["scenarios"]) > 1
        legend = {f"top_parameter_{i}": name for i, name in enumerate(manifest["sampled"], 1)}
        layout["files"] = [[s, o, f"maps/{names(o, s if several else '')}.tif"] for s, o in result.rasters]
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


@contextlib.contextmanager
def publishing(folder: Path, outdates: Callable[[str], bool]) -> Iterator[Path]:
    """A folder to write in, whose files then move to `folder`. gsa's earlier files that this `outdates` are removed."""
    stage = temporary_beside(folder / _LEDGER)
    with writing(folder):
        try:
            stage.mkdir(parents=True)
            yield stage
            _move_in(stage, folder, outdates)
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _move_in(stage: Path, folder: Path, outdates: Callable[[str], bool]) -> None:
    new = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
    with (folder / _LEDGER).open("a+", encoding="utf-8", errors="replace") as ledger:
        with contextlib.suppress(ImportError, OSError):  # some file systems have no locks
            import fcntl

            fcntl.flock(ledger, fcntl.LOCK_EX)
        ledger.seek(0)
        ours = {
            name
            for name in ledger.read().splitlines()
            if name and (folder / name).resolve().is_relative_to(folder.resolve())
        }
        for name in new:
            (folder / name).parent.mkdir(exist_ok=True)
            if name not in ours and (folder / name).exists():
                _set_aside(folder / name)
        ledger.writelines(f"{name}\n" for name in new)
        ledger.flush()
        stale = {name for name in ours.difference(new) if outdates(name)}
        for name in stale:
            (folder / name).unlink(missing_ok=True)
        for name in sorted(new, key=MANIFEST.__eq__):
            (stage / name).replace(folder / name)
        ledger.truncate(0)
        ledger.writelines(f"{name}\n" for name in sorted(ours.union(new) - stale))


def _set_aside(path: Path) -> None:
    """Keep a file that gsa did not write, but whose name it needs."""
    names = (path.with_name(f"{path.stem}.kept{count or ''}{path.suffix}") for count in range(10**6))
    path.rename(next(name for name in names if not name.exists()))


def load(folder: str | PathLike[str]) -> Result:
    """The result that a run stored in `folder`."""
    folder = Path(folder)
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
            tables[name] = read_csv(place, stored["text"])
            if len(tables[name]) != stored["rows"] or not {*sum(COLUMNS.get(name, ()), [])} <= {*tables[name]}:
                raise ValueError("rows or columns are missing")
        files = (manifest["map"] or {}).get("files", [])
        return Result(manifest, tables, {(s, o): read_bands(folder / file) for s, o, file in files})
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        message = f"this result is damaged ({getattr(error, 'strerror', None) or error})"
        raise refuse(place, message, "Run the study again; its saved runs are reused.") from None
