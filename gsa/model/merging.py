"""Finding a model file, and merging it with those that it extends."""

import datetime
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import Field

from gsa.errors import InputError, refuse, suggest
from gsa.files.bundled import bundled
from gsa.files.document import Document, Key, Table
from gsa.files.names import respelt
from gsa.model import sbml
from gsa.model.groups import array_name
from gsa.model.keys import is_whole, pattern
from gsa.model.parser import Constant

NAMING = ("parameters", "equations", "definitions", "series")  # the tables whose keys are the model's names
_TABLES = ("parameters", "initial", "definitions", "equations", "r0", "dimensions", "series", "events")
_INTERCHANGEABLE = ("parameters", "definitions", "series")  # each may replace another in a model that it extends
_QUOTED_PATH = 200  # characters of a path that a message repeats


class ModelFile(Table):
    format: int = 1
    title: str = ""
    source: str = ""
    time_unit: str = ""
    origin: Any = None
    extends: str = ""
    function: str = ""
    vectorized: bool = False
    timeout: Constant | None = Field(default=None, gt=0)
    parameters: dict[str, Any] = {}
    initial: dict[str, Any] = {}
    definitions: dict[str, Any] = {}
    equations: dict[str, Any] = {}
    r0: dict[str, Any] = {}
    dimensions: dict[str, Any] = {}
    series: dict[str, Any] = {}
    events: dict[str, Any] = {}


def open_model(name: str, folder: Path, reserved: tuple[str, ...] = ()) -> Document:
    """The model file at a path, or the bundled model of that name. SBML's ids give way to the `reserved` names."""
    path = folder / name
    models = bundled("models")
    if name in models and not path.is_file():
        return Document.read(models[name])
    if name.isidentifier() and not os.path.exists(path):
        raise refuse(name, "there is no such file or bundled model", suggest(name, models))
    if path.suffix.lower() in sbml.SUFFIXES:
        return sbml.translated(path, reserved).document
    return Document.read(path)


def referred_model(document: Document, key: str) -> Document:
    """The model file that `key` of `document` names. It reports to the same list."""
    name = document.data[key]
    models = bundled("models")
    if name not in models and not os.path.isfile(document.folder / name):
        remedy = f"Give a path relative to this file, or a bundled model: {', '.join(models)}."
        document.report((key,), f"there is no model '{name[:_QUOTED_PATH]}'", suggest(name, models, remedy))
        document.check()

    model = open_model(name, document.folder, ("R0",) if "r0" in document.data else ())
    document.warnings.extend(model.warnings)
    model.problems = document.problems
    model.warnings = document.warnings
    model.readings = document.readings
    return model


@dataclass
class Merged:
    """The entries of a model and of those it extends, and the document that each came from."""

    top: Document
    text: dict[str, Any] = field(default_factory=lambda: {table: {} for table in _TABLES})
    origins: dict[Key, Document] = field(default_factory=dict)

    @property
    def declared(self) -> dict[str, None]:
        return dict.fromkeys(array_name(key) for table in NAMING for key in self.text[table])

    def at(self, key: Key) -> Document:
        """The document that gave the entry at `key`, or else its table."""
        return self.origins.get(key[:2]) or self.origins.get(key[:1]) or self.top

    def report(self, key: Key, message: str, remedy: str) -> None:
        self.at(key).report(key, message, remedy)

    def reporter(self, *table: str | int) -> Callable[[str, str, str], None]:
        """For the keys of one table."""
        return lambda key, message, remedy: self.report((*table, key), message, remedy)

    def refusal(self, key: Key, message: str, remedy: str) -> InputError:
        """For a fault after which reading cannot go on."""
        return InputError(*self.top.problems, self.at(key).problem(key, message, remedy))


def merge(document: Document) -> Merged:
    merged = Merged(document)
    _add(merged, document, extended_by=())
    for table in ("initial", "r0", "events"):
        merged.text[table] = respelt(merged.text[table], set(merged.declared))
    return merged


def _add(merged: Merged, document: Document, extended_by: tuple[Path, ...]) -> None:
    document.check_format()
    entries = document.validate_rest(ModelFile, document.data).model_dump(exclude_unset=True)
    if extended := entries.pop("extends", ""):
        base = referred_model(document, "extends")
        path = Path(base.name).resolve()
        if path in extended_by:
            raise InputError(document.problem(("extends",), "this model extends itself", "Break the circle."))
        _add(merged, base, (*extended_by, path))
    entries = respelt(entries, set(merged.declared))
    for key in ("origin", "series", "events"):
        if key in entries:
            entries[key] = _with_dates_as_text(entries[key])
    if extended:
        _drop_replaced(merged, entries)

    for key, value in entries.items():
        merged.origins[(key,)] = document
        if key in _TABLES:
            merged.text[key].update(value)
            merged.origins.update({(key, name): document for name in value})
        else:
            merged.text[key] = value


def _drop_replaced(merged: Merged, entries: dict[str, Any]) -> None:
    """An entry replaces that of the same elements, however its key is spelt, and one of its name in another table."""
    if any(isinstance(entry, dict) and "infected" in entry for entry in entries.get("r0", {}).values()):
        for key in ("infected", "new_infections", "formula"):  # several infections take the place of one
            merged.text["r0"].pop(key, None)
    for table in ("equations", "initial", *_INTERCHANGEABLE):
        own = entries.get(table, {})
        others = set(_INTERCHANGEABLE) - {table} if table in _INTERCHANGEABLE else set()
        taken = {array_name(key) for other in others for key in entries.get(other, ())}
        if table != "initial":  # where a plain name stands for a whole array, and gives it no new shape
            taken |= {key for key in own if array_name(key) == key}
        whole = {array_name(key) for key in own if is_whole(key)}
        patterns = set(map(pattern, own))

        for key in list(merged.text[table].keys() - own.keys()):
            name = array_name(key)
            is_plain_and_whole = name in whole and is_whole(key) and (key == name or name in own)
            if name in taken or pattern(key) in patterns or is_plain_and_whole:
                del merged.text[table][key]


def _with_dates_as_text(data: Any) -> Any:
    """So that the model can be stored as JSON."""
    if isinstance(data, dict):
        return {key: _with_dates_as_text(value) for key, value in data.items()}
    if isinstance(data, list):
        return [item if type(item) is float else _with_dates_as_text(item) for item in data]
    return data.isoformat() if isinstance(data, datetime.date | datetime.time) else data
