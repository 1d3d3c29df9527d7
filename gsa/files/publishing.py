"""Replacing a set of files, all or nothing.

New files are written in a hidden folder, the stage. A journal there lists the renames that take every old file
out and then bring every new one in, so the two sets never stand side by side. Deleting the journal commits them.
While it exists they can be undone: at once after an error, or by the next command after a kill.
"""

import contextlib
import itertools
import json
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from gsa.errors import RunError
from gsa.files.locking import lock
from gsa.files.writing import MANIFEST, NO_ROOM, TEMPORARY, move, temporary_beside, write_atomically, writing

Move = tuple[str, str]  # from and to, relative to the folder

_LEDGER = ".gsa-files"  # the files that gsa wrote here, and so may replace or delete
_JOURNAL = "journal.json"
# What a GIS saves beside a raster, and would show in place of the new one: overviews, statistics and masks.
_SIDECARS = (".tif.ovr", ".tif.aux.xml", ".tif.ovr.aux.xml", ".tif.msk", ".tif.aux", ".aux", ".rrd")


@contextlib.contextmanager
def publishing(folder: Path, outdates: Callable[[str], bool]) -> Iterator[Path]:
    """A folder to write in, whose files then move to `folder`. gsa's earlier files that this `outdates` are removed."""
    with writing(folder), _locked_ledger(folder) as ledger:
        stage = temporary_beside(folder / _LEDGER)
        try:
            (stage / "new").mkdir(parents=True)
            yield stage / "new"
            _move_in(stage, ledger, outdates)
        finally:
            _discard(stage, ledger)


def recover(folder: Path) -> None:
    """Bring back the earlier files, if a process was killed while it replaced them."""
    if os.path.isdir(folder) and any(folder.glob(f"{TEMPORARY}/{_JOURNAL}")):
        try:
            with _locked_ledger(folder):
                pass
        except OSError as error:
            message = f"{folder}: a run was interrupted here, and its files cannot be put back: {error.strerror}"
            raise RunError(f"{message}\nCopy the folder to a place where you may write.") from None


@contextlib.contextmanager
def _locked_ledger(folder: Path) -> Iterator[IO[str]]:
    """The ledger, once other writers have finished and the work of killed ones is undone."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / _LEDGER).open("a+", encoding="utf-8", errors="replace") as ledger:
        is_alone = lock(ledger)
        for stage in list(folder.glob(TEMPORARY)):
            if is_alone or (stage / _JOURNAL).exists():
                _discard(stage, ledger)
        yield ledger


def _move_in(stage: Path, ledger: IO[str], outdates: Callable[[str], bool]) -> None:
    folder = stage.parent
    ledger.seek(0)
    ours = {name for name in ledger.read().splitlines() if name and _is_inside(folder, name)}
    new = {path.relative_to(stage / "new").as_posix() for path in (stage / "new").rglob("*") if path.is_file()}
    stale = set(filter(outdates, ours - new))

    moves = _plan_moves(stage, ours, new, stale)
    write_atomically(stage / _JOURNAL, [json.dumps({"ledger": sorted(ours), "moves": moves}).encode()])

    for source, target in moves:
        (folder / target).parent.mkdir(parents=True, exist_ok=True)
        try:
            move(folder / source, folder / target)
        except OSError as error:
            if error.errno in NO_ROOM:
                raise
            place = folder / (target if source.startswith(stage.name) else source)
            raise _in_use(place, error, "Earlier results are unchanged.") from None

    _rewrite(ledger, sorted((ours | new) - stale))
    (stage / _JOURNAL).unlink()


def _plan_moves(stage: Path, ours: set[str], new: set[str], stale: set[str]) -> list[Move]:
    """The manifest leaves first and comes last, so a folder that has one is whole."""
    order = sorted(new | stale, key=lambda name: (name != MANIFEST, name))
    renamed = _same_but_for_case(stage.parent, new, stale)

    moves = []
    for name in order:
        if name not in renamed:
            moves += _clearing(stage, name, is_ours=name in ours)
    for name in reversed(order):
        if name in new:
            moves.append((f"{stage.name}/new/{name}", name))
    return moves


def _same_but_for_case(folder: Path, new: set[str], stale: set[str]) -> set[str]:
    """The new names under which Windows or macOS finds a stale file, as after an output `i` has become `I`."""
    old = {name.casefold(): folder / name for name in stale if (folder / name).exists()}
    alike = (name for name in new if name.casefold() in old and (folder / name).exists())
    return {name for name in alike if old[name.casefold()].samefile(folder / name)}


def _clearing(stage: Path, name: str, is_ours: bool) -> list[Move]:
    """The moves that free a name. A file that gsa did not write is kept under another, with its sidecars."""
    folder = stage.parent
    stem, suffix = os.path.splitext(name)
    is_our_file = is_ours and not (folder / name).is_dir()
    if is_our_file or not os.path.lexists(folder / name):
        aside = f"{stage.name}/old/{stem}"
    else:
        stems = (f"{stem}.kept{count or ''}" for count in itertools.count())
        aside = next(kept for kept in stems if not os.path.lexists(folder / (kept + suffix)))

    endings = (suffix, *_SIDECARS) if suffix == ".tif" else (suffix,)
    return [(stem + ending, aside + ending) for ending in endings if os.path.lexists(folder / (stem + ending))]


def _discard(stage: Path, ledger: IO[str]) -> None:
    """Undo the moves of a stage that was not committed, and delete it. This too may be interrupted and repeated."""
    if (stage / _JOURNAL).exists():
        journal = _read_journal(stage)
        for source, target in reversed(journal["moves"]):
            _undo(stage, source, target)
        _rewrite(ledger, journal["ledger"])
        (stage / _JOURNAL).unlink()
    shutil.rmtree(stage, ignore_errors=True)


def _read_journal(stage: Path) -> dict[str, Any]:
    try:
        return json.loads((stage / _JOURNAL).read_bytes())
    except ValueError:
        remedy = f"Delete the folder {stage}, and run the study again."
        raise RunError(f"{stage.parent}: a run was interrupted here, and its journal is damaged.\n{remedy}") from None


def _undo(stage: Path, source: str, target: str) -> None:
    folder = stage.parent
    was_made = os.path.lexists(folder / target) and not os.path.lexists(folder / source)
    if was_made and _is_inside(folder, source) and _is_inside(folder, target):
        try:
            move(folder / target, folder / source)
        except OSError as error:
            place = folder / (source if target.startswith(stage.name) else target)
            raise _in_use(place, error, "The results are incomplete until then.") from None


def _in_use(path: Path, error: OSError, consequence: str) -> RunError:
    remedy = "Close it if it is open in a spreadsheet or another program, or allow writing, and run the command again."
    return RunError(f"{path}: this file cannot be replaced: {error.strerror or error}\n{remedy} {consequence}")


def _is_inside(folder: Path, name: str) -> bool:
    """A results folder may be someone else's, so the names in its ledger and journal are not trusted."""
    return (folder / name).parent.resolve().is_relative_to(folder.resolve()) and ".." not in Path(name).parts


def _rewrite(ledger: IO[str], names: list[str]) -> None:
    ledger.seek(0)
    ledger.truncate()
    ledger.writelines(f"{name}\n" for name in names)
    ledger.flush()
