"""`gsa convert`: a translated model as the text of a model file."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gsa import limits
from gsa.errors import refuse
from gsa.files.writing import write_atomically, writing
from gsa.model.reader import read_model
from gsa.model.sbml import translated

if TYPE_CHECKING:
    from gsa.model.sbml.translation import Translation

_HEADINGS = {
    "parameters": "A study can give any of these a range.",
    "initial": "A species is a concentration, unless it has only substance units.",
    "definitions": "Rules, constants that are computed, and the rate of each reaction as an amount per time.",
    "equations": "The derivative of each state.",
}
_WIDTH = 120  # characters. What an event sets goes on one line if it fits
_LARGEST_WHOLE = 1e15  # a whole number below this is written with no point


def convert(path: Path) -> tuple[str, list[str]]:
    """The TOML of a model that has been checked, and the warnings."""
    translation = translated(path)
    document = translation.document
    read_model(document)
    document.check()

    text = "\n".join(_lines(translation, path)) + "\n"
    if len(text.encode()) > limits.TOML_BYTES:
        message = f"as TOML the model is larger than the limit of {limits.TOML_BYTES // 10**6} MB"
        raise refuse(path, message, "Use the SBML file as the model.")
    return text, document.warnings


def save(text: str, path: Path) -> None:
    """A file that the user may have edited is never replaced."""
    data = text.encode()
    with writing(path.parent):
        if path.exists() and not (path.is_file() and path.read_bytes() == data):
            raise refuse(path, "this exists, and differs from the converted model", "Move it, or give another --out.")
    write_atomically(path, [data])


def _lines(translation: "Translation", path: Path) -> Iterator[str]:
    data = translation.document.data
    descriptions = translation.descriptions
    yield _comment(f"Converted from {path.name} by gsa convert.")
    yield from map(_comment, translation.document.warnings)
    yield from (f"{key} = {_value(value)}" for key, value in data.items() if isinstance(value, str))

    for table, heading in _HEADINGS.items():
        if table in data:
            yield f"\n[{table}]\n{_comment(heading)}"
            yield from _entries(data[table], descriptions if table in ("initial", "definitions") else {})

    for name, event in data.get("events", {}).items():
        yield _described(f"\n[events.{name}]", descriptions.get(name))
        yield from _entries({key: value for key, value in event.items() if key != "set"}, {})
        changes = f"set = {_value(event['set'])}"
        if len(changes) <= _WIDTH:
            yield changes
        else:
            yield from (f"set.{entry}" for entry in _entries(event["set"], {}))


def _entries(table: Mapping[str, Any], descriptions: Mapping[str, str]) -> Iterator[str]:
    """An SBML id is always a bare key of TOML."""
    return (_described(f"{name} = {_value(value)}", descriptions.get(name)) for name, value in table.items())


def _described(line: str, description: str | None) -> str:
    return f"{line}  {_comment(description)}" if description else line


def _comment(text: str) -> str:
    return "# " + "".join(c if c.isprintable() else " " for c in text)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_entries(value, {})) + " }"
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_WHOLE:
        return str(int(value))
    return json.dumps(value, ensure_ascii=False)  # TOML writes printable text, numbers and booleans as JSON does
