"""Names that are the same to a reader though not to a computer, and headings that carry a unit."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any

from gsa.files.numbers import SUPERSCRIPTS

# A name, and then its unit in round or square brackets or after a comma
_WITH_UNIT = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\]|,\s(.*))")
# LaTeX and HTML that only choose a typeface, and the \( \) around a formula
_MARKUP = re.compile(r"\\(?:math[a-z]+|text[a-z]*|rm|it|boldsymbol|var)|</?(?:sub|i|em)>|\\[()]")
# What is not pronounced: spaces, the punctuation of LaTeX and Markdown, footnote marks and joiners
_SILENT = re.compile(r"[\s_$\\{}`†‡\u200c\u200d]")
_KEEP_RAISED = {ord(digit): f"^{digit}" for digit in SUPERSCRIPTS}
_LIKE_GREEK = str.maketrans("∆ɛɑɣ", "Δεαγ")


def _look(name: str) -> str:
    """The same for the micro sign and mu, or for ϕ and φ; not for R² and R2."""
    return name if name.isascii() else unicodedata.normalize("NFKC", name.translate(_KEEP_RAISED))


def as_declared(name: str, declared: Collection[str]) -> str:
    """The one declared name that looks the same as `name`; otherwise `name` itself."""
    if name in declared:
        return name
    look = _look(name)
    alike = {other for other in declared if _look(other) == look}
    return alike.pop() if len(alike) == 1 else name


def respelt(data: Any, declared: Collection[str]) -> Any:
    """Parsed TOML in which keys and lists of names have the declared spelling."""
    if isinstance(data, list):
        return [as_declared(item, declared) if _has_symbols(item) else item for item in data]
    if not isinstance(data, dict):
        return data
    result: dict[Any, Any] = {}
    for key, value in data.items():
        name = as_declared(key, declared) if _has_symbols(key) else key
        if name in data or name in result:  # two keys must not become one
            name = key
        result[name] = respelt(value, declared)
    return result


def _has_symbols(item: object) -> bool:
    return isinstance(item, str) and not item.isascii()


def spoken(symbol: str) -> str:
    r"""A symbol as it is read aloud: the same for beta_h, β_h, βₕ and $\beta_{h}$. Letter case counts."""
    text = _look(_MARKUP.sub("", symbol)).translate(_LIKE_GREEK)
    return "".join(map(_spelt, _SILENT.sub("", text)))


def _spelt(character: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(character, ""))
    if not greek:
        return character
    name = greek[2].lower().replace("lamda", "lambda")
    return name if greek[1] == "SMALL" else name.title()


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading such as `T (°C)`, `T [°C]` or `T, °C`."""
    match = _WITH_UNIT.fullmatch(heading.replace("（", "(").replace("）", ")"))
    if not match:
        return heading, ""
    unit = match[2] or match[3] or match[4] or ""
    return match[1], unit.strip()
