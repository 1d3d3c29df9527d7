"""Which file a results folder came from, so that a study does not replace another that has the same file name."""

import contextlib
import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

from gsa.errors import refuse
from gsa.execution.store import read_plan
from gsa.files.publishing import recover
from gsa.files.writing import MANIFEST
from gsa.methods import METHODS
from gsa.shell import quoted
from gsa.study.study import Study


class Source(NamedTuple):
    kind: str  # "study", or "table" for `gsa analyze`
    file: str | None  # relative to the results, so that a project can move; None if it is not known
    title: str
    digest: str  # of the content


def study_source(study: Study, out: Path) -> Source:
    file = None if study.origin == "<study>" else _relative(Path(study.origin), out)
    return Source("study", file, study.title, _digest(study.text))


def table_source(table: Path, out: Path) -> Source:
    content = table.read_bytes() if table.is_file() else b""  # a pipe cannot be read twice
    return Source("table", _relative(table, out), table.stem, hashlib.sha256(content).hexdigest())


def require_own_folder(source: Source, out: Path) -> None:
    """Refuse a folder that holds the results, or the unfinished runs, of another study or table."""
    for earlier in _sources_in(out):
        if not _is_same(earlier, source, out):
            where = f" ({os.path.normpath(out.resolve() / earlier.file)})" if earlier.file else ""
            message = f"this folder belongs to another {earlier.kind}, '{earlier.title}'{where}"
            remedy = f"Give this one a folder of its own with --out. To replace the other, give --out {quoted(out)}"
            raise refuse(out, message, remedy)


def _is_same(earlier: Source, source: Source, out: Path) -> bool:
    if earlier.kind != source.kind:
        return False
    same_title = earlier.title == source.title
    same_content = earlier.digest == source.digest
    if earlier.file is None or source.file is None:
        return same_title or same_content  # it may have been edited or given another title, but hardly both
    try:
        return os.path.samefile(out.resolve() / earlier.file, out.resolve() / source.file)
    except OSError:
        return same_title and same_content  # the earlier file has gone, and this may be it in a new place


def _sources_in(out: Path) -> list[Source]:
    recover(out)
    sources = []
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        manifest = json.loads((out / MANIFEST).read_bytes())
        sources.append(Source(**manifest["source"]) if manifest.get("source") else _unrecorded(manifest))
    with contextlib.suppress(KeyError, TypeError):
        unfinished = Source(**read_plan(out)["source"])
        # A table has no runs, so any that lie beside its results are left over.
        if not sources or sources[0].kind == "study":
            sources.append(unfinished)
    return sources


def _unrecorded(manifest: dict[str, Any]) -> Source:
    """What can be told of results whose manifest names no source, as in the first release."""
    text = manifest["study"] | {"model": manifest["model"]}
    return Source("study" if manifest["study"] else "table", None, manifest["title"], _digest(text))


def _digest(text: dict[str, Any]) -> str:
    """Of what is studied, whatever the title, the seed, the figures and the methods."""
    subject = {key: value for key, value in text.items() if key not in ("title", "seed", "figures", *METHODS)}
    return hashlib.sha256(json.dumps(subject, default=str, sort_keys=True).encode()).hexdigest()


def _relative(file: Path, out: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), out.resolve())).as_posix()
    except ValueError:  # they are on different drives
        return file.resolve().as_posix()
