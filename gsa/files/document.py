"""A TOML document that knows the line of each key, and gathers the problems and warnings found in it."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from gsa import limits
from gsa.errors import QUOTED, InputError, Problem, refuse, suggest
from gsa.files.text import decode, encoding_of, encoding_warnings, read_bytes
from gsa.files.toml_errors import syntax_problem

Key = tuple[str | int, ...]
FORMAT = 1

# One part of a key, bare or in quotes; and a key of parts with dots between
_PART = r"""(?:"[^"\n]*"|'[^'\n]*'|[\w-]+)"""
_KEY = rf"{_PART}(?:\s*\.\s*{_PART})*"
# [table], or key =
_LINE_START = re.compile(rf"\s*(?:\[\s*(?P<table>{_KEY})\s*\]|(?P<key>{_KEY})\s*=)")
_EXPECTED = {
    "int_type": "a whole number, such as 1000",
    "float_type": "a number, with no quotes",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "list_type": 'a list, such as ["a", "b"]',
    "dict_type": "a table, such as { a = 1 }",
    "model_type": "a table, such as { a = 1 }",
}


class Table(BaseModel):
    """A TOML table with fixed keys. A validator's `ValueError(message, remedy)` is shown to the user."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True)


def _whole(value: Any) -> Any:
    """1e4 and NumPy's integers are whole numbers too."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return int(value) if is_number and value % 1 == 0 else value


Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[int, Field(gt=0), BeforeValidator(_whole)]
T = TypeVar("T", bound=Table)


@dataclass
class Document:
    """Parsed TOML, or a dict of the same shape. Paths in it are relative to `folder`."""

    name: str
    folder: Path
    data: dict[str, Any]
    text: str = ""
    prefix: Key = ()
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)  # how the tables that it names were understood

    @classmethod
    def read(cls, path: Path) -> "Document":
        data = read_bytes(path, limits.TOML_BYTES)
        encoding = encoding_of(data, path)
        text = decode(data, path, encoding)
        try:
            tables = tomllib.loads(text)
        except RecursionError:
            raise refuse(path, "brackets are nested too deeply", "Is this the right file?") from None
        except ValueError as error:
            raise InputError(syntax_problem(path, text, str(error))) from None
        return cls(str(path), path.parent, tables, text, warnings=encoding_warnings(path, encoding, text))

    def inside(self, key: str) -> "Document":
        """The table at `key` as a document of its own, which reports to the same list."""
        return replace(self, data=self.data[key], prefix=(*self.prefix, key))

    def report(self, key: Key, message: str, remedy: str, text: str = "", span: tuple[int, int] | None = None) -> None:
        self.problems.append(self.problem(key, message, remedy, text, span))

    def report_inside(self, key: Key, error: InputError) -> None:
        """The faults of a file that `key` names."""
        named = self.problem(key, "", "").place
        self.problems.extend(replace(each, message=f"{each.message} (read for {named})") for each in error.problems)

    def problem(
        self, key: Key, message: str, remedy: str, text: str = "", span: tuple[int, int] | None = None
    ) -> Problem:
        """A problem at `key`. It shows `text` marked at `span`, or else the key's own line."""
        path = tuple(str(part) for part in (*self.prefix, *key) if not isinstance(part, int))
        line = self._line_of(path)
        place = self.name
        if line:
            place += f":{line}"
        if path:
            place += ": " + ".".join(path)

        if line and not text:
            text = self.text.split("\n")[line - 1].strip()
            word = re.search(rf"(?<!\w){re.escape(path[-1])}(?!\w)", text)
            span = word.span() if word else None
        return Problem(place, message, remedy, text, span)

    def check(self) -> None:
        if self.problems:
            raise InputError(*self.problems)

    def validate(self, schema: type[T], data: object, key: Key = ()) -> T | None:
        """`data` as a `schema`, or None once every fault in it is reported."""
        try:
            return schema.model_validate(data)
        except ValidationError as failure:
            for error in failure.errors():
                self.report((*key, *error["loc"]), *_explain(error, schema))
            return None

    def validate_rest(self, schema: type[T], data: Mapping[str, Any]) -> T:
        """The valid keys of `data`, so that reading can go on to find more. Every key needs a default."""
        if (whole := self.validate(schema, data)) is not None:
            return whole
        valid = {}
        for name, value in data.items():
            try:
                schema.model_validate({name: value})
            except ValidationError:
                continue
            valid[name] = value
        return schema.model_validate(valid)

    def check_format(self) -> None:
        version = self.data.get("format", FORMAT)
        if version != FORMAT or isinstance(version, bool):
            remedy = f"This gsa reads format = {FORMAT}. Upgrade gsa if the file is newer."
            raise InputError(self.problem(("format",), f"format {version!r} is not known", remedy))

    def _line_of(self, path: tuple[str, ...]) -> int | None:
        """The line of the key, or else of the nearest table that holds it."""
        while path and path not in self._lines:
            path = path[:-1]
        return self._lines.get(path)

    @cached_property
    def _lines(self) -> dict[tuple[str, ...], int]:
        """The line on which each key and each table first occurs."""
        lines: dict[tuple[str, ...], int] = {}
        table: tuple[str, ...] = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            match = _LINE_START.match(line)
            if not match:
                continue
            if match["table"]:
                table = _parts(match["table"])
                path = table
            else:
                path = table + _parts(match["key"])
            for length in range(1, len(path) + 1):
                lines.setdefault(path[:length], number)
        return lines


def _parts(key: str) -> tuple[str, ...]:
    return tuple(part.strip("\"'") for part in re.findall(_PART, key))


def _explain(error: Mapping[str, Any], schema: type[Table]) -> tuple[str, str]:
    """The message and the remedy for one of Pydantic's errors."""
    kind = error["type"]
    if kind == "extra_forbidden":
        return f"unknown key '{error['loc'][-1]}'", suggest(str(error["loc"][-1]), schema.model_fields)
    if kind == "missing":
        return "this key is required", f"Add {error['loc'][-1]} = ..."
    if kind == "value_error" and len(error["ctx"]["error"].args) == 2:
        return error["ctx"]["error"].args

    value = repr(error["input"])[:QUOTED]
    if kind in _EXPECTED:
        return f"{value} is the wrong kind of value", f"Write {_EXPECTED[kind]}."
    return f"{value} is not allowed", error["msg"].replace("Input should", "It should") + "."
