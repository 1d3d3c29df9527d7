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
from gsa.errors import InputError, Problem, refuse, suggest
from gsa.files.numbers import decimal_or_thousands
from gsa.files.text import decode, encoding_of, encoding_warnings, read_bytes

Key = tuple[str | int, ...]
FORMAT = 1

_PART = r"""(?:"[^"\n]*"|'[^'\n]*'|[\w-]+)"""
_LINE_START = re.compile(rf"\s*(?:\[\s*({_PART}(?:\s*\.\s*{_PART})*)\s*\]|({_PART}(?:\s*\.\s*{_PART})*)\s*=)")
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
            return cls(
                str(path), path.parent, tomllib.loads(text), text, warnings=encoding_warnings(path, encoding, text)
            )
        except RecursionError:
            raise refuse(path, "brackets are nested too deeply", "Is this the right file?") from None
        except ValueError as error:
            raise InputError(_syntax_problem(path, text, str(error))) from None

    def inside(self, key: str) -> "Document":
        """The table at `key` as a document of its own, which reports to the same list."""
        return replace(self, data=self.data[key], prefix=(*self.prefix, key))

    def report(self, key: Key, message: str, remedy: str, text: str = "", span: tuple[int, int] | None = None) -> None:
        self.problems.append(self.problem(key, message, remedy, text, span))

    def problem(
        self, key: Key, message: str, remedy: str, text: str = "", span: tuple[int, int] | None = None
    ) -> Problem:
        """A problem at `key`. It shows `text` marked at `span`, or else the key's own line."""
        path = tuple(str(part) for part in (*self.prefix, *key) if not isinstance(part, int))
        line = next((self._lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self._lines), None)
        place = self.name + (f":{line}" if line else "") + (": " + ".".join(path) if path else "")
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
        """The sound keys of `data`, so that reading can go on to find more. Every key needs a default."""
        if (whole := self.validate(schema, data)) is not None:
            return whole
        sound = {}
        for name, value in data.items():
            try:
                schema.model_validate({name: value})
            except ValidationError:
                continue
            sound[name] = value
        return schema.model_validate(sound)

    def check_format(self) -> None:
        version = self.data.get("format", FORMAT)
        if version != FORMAT or isinstance(version, bool):
            remedy = f"This gsa reads format = {FORMAT}. Upgrade gsa if the file is newer."
            raise InputError(self.problem(("format",), f"format {version!r} is not known", remedy))

    @cached_property
    def _lines(self) -> dict[tuple[str, ...], int]:
        lines: dict[tuple[str, ...], int] = {}
        table: tuple[str, ...] = ()
        for number, line in enumerate(self.text.split("\n"), 1):
            if match := _LINE_START.match(line):
                parts = tuple(part.strip("\"'") for part in re.findall(_PART, match[1] or match[2]))
                table, path = (parts, parts) if match[1] else (table, table + parts)
                for n in range(1, len(path) + 1):
                    lines.setdefault(path[:n], number)
        return lines


def _explain(error: Mapping[str, Any], schema: type[Table]) -> tuple[str, str]:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key '{error['loc'][-1]}'", suggest(str(error["loc"][-1]), schema.model_fields)
    if kind == "missing":
        return "this key is required", f"Add {error['loc'][-1]} = ..."
    if kind == "value_error" and len(context["error"].args) == 2:
        return context["error"].args
    given = repr(error["input"])[:60]
    if kind in _EXPECTED:
        return f"{given} is the wrong kind of value", f"Write {_EXPECTED[kind]}."
    return f"{given} is not allowed", error["msg"].replace("Input should", "It should") + "."


def _without_comma(number: str) -> str:
    if re.fullmatch("-?[1-9][0-9]{0,2},[0-9]{3}", number):
        return "{}. {}".format(*decimal_or_thousands(number).args)
    if number.count(",") > 1 or "." in number:
        return "Write a number with no marks between thousands, and with a point before any decimals."
    return "Write decimals with a point: " + number.replace(",", ".")


def _syntax_problem(path: Path, text: str, message: str) -> Problem:
    lines = text.rstrip("\n").split("\n")
    found = re.search(r"\(at line (\d+), column (\d+)\)", message)
    number, column = (min(int(found[1]), len(lines)), int(found[2]) - 1) if found else (len(lines), 0)
    line = lines[number - 1]
    name, _, value = line.partition("=")
    if re.search("[“”‘’]", line):
        remedy = 'Replace the curly quotes with straight ones: "'
    elif odd := re.search("[\xa0\u2000-\u200f\u202f\u3000\ufeff]", line):
        remedy, column = "This is a special space or an invisible character. Type a plain space.", odd.start()
    elif "overwrite" in message or "twice" in message:
        remedy = "This name is already given above. Keep one of the two."
    elif "\\" in line:
        remedy = "Put text with a backslash in single quotes: label = '\\beta'"
    elif column < len(name) and value:
        remedy = f'Put a name that has symbols or Greek letters in quotes: "{name.strip()}" = ...'
    elif comma := re.search(r"=\s*(-?[0-9][0-9.]*,[0-9][0-9,.]*(?<!,)(?:[eE][-+]?[0-9]+)?)\s*(?:[,}#]|$)", line):
        remedy = _without_comma(comma[1])
    else:
        remedy = 'Write name = value. Expressions and text go in quotes, as in mu = "1/70"; a number looks like 0.5.'
    reason = re.sub(r" \(at .*\)", "", message)[:200]
    return Problem(f"{path}:{number}", f"this is not valid TOML: {reason}", remedy, line, (column, column + 1))
