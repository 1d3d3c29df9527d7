"""The text of an XML file, screened for what would make libsbml crash, hang, misread or read other files."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from gsa import limits
from gsa.errors import QUOTED, InputError, refuse
from gsa.files.text import decode, encoding_of, read_bytes

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
_UTF8 = '<?xml version="1.0" encoding="UTF-8"?>'
_MATHML = "http://www.w3.org/1998/Math/MathML "
# libsbml reads as much of a number as it can, so it would take 1,5 for 1.
_WHOLE = r"\s*[-+]?[0-9]+(\.0*)?\s*"
_REAL = r"\s*[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|(?i:inf|nan))\s*"
_NUMBERS = {"integer": _WHOLE, "rational": f"{_WHOLE}<sep/>{_WHOLE}", "e-notation": f"{_REAL}<sep/>{_WHOLE}"}
_PACKAGE_REQUIRED = re.compile(r"(?:http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/\S*|(\S+)) required")


@dataclass(frozen=True)
class Screened:
    text: str  # declared as UTF-8, with the lines of the file
    required_packages: list[str]


def screened(path: Path) -> Screened:
    text = _text(path)
    scan = _Scan(path)
    try:
        scan.parser.Parse(text, True)
    except expat.ExpatError as error:
        message = f"this is not valid XML: {expat.ErrorString(error.code)}"
        raise refuse(f"{path}:{error.lineno}", message, "Export or download the SBML file again.") from None
    return Screened(text, scan.required_packages)


def _text(path: Path) -> str:
    data = read_bytes(path, limits.SBML_BYTES)
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise refuse(path, "this is an archive, not XML", "Unpack it, and give the SBML file that is in it.")

    text = decode(data, path, _encoding(data, path))
    declaration = _DECLARATION.match(text)
    if not declaration:
        return _UTF8 + text
    return _UTF8 + "\n" * declaration[0].count("\n") + text[declaration.end() :]


def _encoding(data: bytes, path: Path) -> str:
    """An editor changes the encoding and leaves the declaration, so that counts only if the bytes fit it."""
    if declared := _DECLARED_ENCODING.match(data):
        for encoding in ("utf-8", declared[1].decode()):
            try:
                if data.decode(encoding).lstrip().startswith("<?xml"):
                    return encoding
            except (UnicodeError, LookupError):
                continue
    return encoding_of(data, path)


@dataclass
class _Open:
    """An element whose end has not come yet."""

    tag: str  # empty if it is not MathML
    attributes: dict[str, str]
    children: list[str] = field(default_factory=list)
    height: int = 0  # of the tallest child
    text: str = ""  # of a number


class _Scan:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.required_packages: list[str] = []
        self.open: list[_Open] = []
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters
        self.parser.buffer_text = True

    def _refusal(self, message: str, remedy: str) -> InputError:
        return refuse(f"{self.path}:{self.parser.CurrentLineNumber}", message, remedy)

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: int) -> None:
        self._require_sbml(name.rpartition(":")[2])
        if system or public or has_subset:
            message = "this DOCTYPE can declare entities, which gsa never reads"
            raise self._refusal(message, "SBML needs no DOCTYPE. Remove it, and write out what its entities stand for.")

    def _require_sbml(self, root: str) -> None:
        if root != "sbml":
            message = f"this is not SBML: its first element is <{root[:QUOTED]}>, not <sbml>"
            raise self._refusal(message, "Give the model's SBML file.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if not self.open:
            self._require_sbml(name.rpartition(" ")[2])
            for key, value in attributes.items():
                if (package := _PACKAGE_REQUIRED.fullmatch(key)) and value.strip() in ("true", "1"):
                    self.required_packages.append(package[1] or package[2])

        tag = name.removeprefix(_MATHML) if name.startswith(_MATHML) else ""
        if tag == "sep":
            self._characters("<sep/>")
        self.open.append(_Open(tag, attributes))
        if len(self.open) > limits.SBML_DEPTH:
            message = f"elements are nested deeper than the limit of {limits.SBML_DEPTH:,} levels"
            raise self._refusal(message, "Move parts of the formula to assignment rules.")

    def _characters(self, text: str) -> None:
        if self.open[-1].tag == "cn":
            self.open[-1].text += text

    def _end(self, name: str) -> None:
        element = self.open.pop()
        if element.tag == "cn":
            self._check_number(element)
        self._check_order(element.children)

        # libsbml holds a sum of n terms as a tree that is n levels high, and goes through it by recursion.
        height = element.height + len(element.children) if element.tag else 0
        if height > limits.SBML_TERMS:
            message = f"this formula has more than the limit of {limits.SBML_TERMS:,} terms in a row"
            raise self._refusal(message, "Move parts of it to assignment rules.")
        if self.open:
            parent = self.open[-1]
            parent.children.append(element.tag)
            parent.height = max(parent.height, height)

    def _check_number(self, element: _Open) -> None:
        kind = element.attributes.get("type", "real")
        if not re.fullmatch(_NUMBERS.get(kind, _REAL), element.text) or element.attributes.get("base", "10") != "10":
            message = f"'{element.text.strip()[:QUOTED]}' is not a decimal number of the type '{kind[:QUOTED]}'"
            raise self._refusal(message, "Write it as in <cn> 1.5 </cn>.")

    def _check_order(self, children: list[str]) -> None:
        """libsbml tells these from the other arguments by their position alone."""
        if "otherwise" in children[:-1]:
            raise self._refusal("<otherwise> is not the last part of its <piecewise>", "Move it to the end.")
        if "degree" in children[2:] or "logbase" in children[2:]:
            raise self._refusal("a <degree> or <logbase> comes after the argument", "Put it before the argument.")
