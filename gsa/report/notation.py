"""Names and expressions as plain text, LaTeX and MathML. Whatever is not mathematics is escaped."""

import html
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from gsa.model.groups import array_name, unquoted
from gsa.model.typesetting import Dialect

_ROUNDING = 1e-9  # relative: numbers that are this close are shown as equal
_LEAST_WITH_COMMA = 9999.5  # what rounds to five figures, since four may be a year
_LEAST_WITH_EXPONENT = 1e7
_THIRD_DECIMAL = 0.001
_LEAST_WITHOUT_DECIMALS = 100

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip(_LETTERS.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_SIGNS_IN_LATEX = {"<": "<", ">": ">", "|": "|", "−": "-", "²": "^2", "°": r"^\circ"}
_SIGNS_IN_LATEX |= {"±": r"\pm", "×": r"\times", "≤": r"\le", "≥": r"\ge"}
_SPELT = {letter: name for name, letter in GREEK.items()} | {"µ": "mu"}
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{letter: f"$\\{name}$" for letter, name in _SPELT.items()},
    **{sign: f"${code}$" for sign, code in _SIGNS_IN_LATEX.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "[": "{[}",
    "*": "{*}",
    '"': "''",
}


def printable(text: object) -> str:
    return "".join(character if character.isprintable() else " " for character in str(text))


def latex_text(text: object) -> str:
    return "".join(_LATEX.get(character, character) for character in printable(text))


def _parts(name: str) -> tuple[str, str] | None:
    """The letter and the subscript of a name such as beta_h, N0 or β; None for a word."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_([A-Za-z0-9]{1,6})|([0-9]+))?", name)
    if not match:
        return None
    letter = _SPELT.get(match[1], match[1])
    subscript = match[2] or match[3] or ""
    is_letter = letter in GREEK or (len(letter) == 1 and letter.isascii())
    return (letter, subscript) if is_letter else None


def split_element(name: str) -> tuple[str, str]:
    """The array and the subscript of a name such as C[child,adult]. Any other name has no subscript."""
    array = array_name(name)
    return array, name.rstrip().partition("[")[2][:-1] if array != name else ""


def with_subscript(symbol: str, labels: str) -> str | None:
    """The LaTeX of an element, which Matplotlib can draw too; None if its labels are better left as text."""
    if not labels:
        return symbol
    labels = labels.replace('"', "").replace("–", "-")
    if not re.fullmatch(r"[-+<>.,/ _A-Za-z0-9]{1,24}", labels):
        return None
    # Braces keep a sign from being spaced as an operator.
    upright = re.sub(r"[-+<>,]", r"{\g<0>}", labels).replace("_", r"\_").replace(" ", r"\ ")
    if "_" not in symbol:
        return rf"{symbol}_{{\mathrm{{{upright}}}}}"
    if last := re.fullmatch(r"([^_]+)_(?:(\w|\\[A-Za-z]+)|\{([^{}]*|\\mathrm\{\w*\})\})", symbol):
        return rf"{last[1]}_{{{last[2] or last[3]}{{,}}\mathrm{{{upright}}}}}"
    return rf"{{{symbol}}}_{{\mathrm{{{upright}}}}}"


def latex_symbol(name: str) -> str | None:
    name, labels = split_element(name)
    if (parts := _parts(name)) is None:
        return None
    letter, subscript = ("\\" + part if part in GREEK else part for part in parts)
    if len(subscript) > 2 and subscript.isalpha():
        subscript = rf"\mathrm{{{subscript}}}"
    return with_subscript(f"{letter}_{{{subscript}}}" if subscript else letter, labels)


_ELEMENT = "<msub><mrow>{}</mrow><mrow>{}</mrow></msub>"


def _mathml_subscript(text: str) -> str:
    text = html.escape(unquoted(text))
    return f"<mi>{text}</mi>" if len(text) == 1 and text.isalpha() else f"<mtext>{text}</mtext>"


def _mathml_name(name: str) -> str:
    if (array := array_name(name)) != name:
        return _ELEMENT.format(_mathml_name(array), _mathml_subscript(name[name.index("[") + 1 : -1]))
    letter, subscript = (html.escape(GREEK.get(part, part)) for part in _parts(name) or (name, ""))
    below = f"<mn>{subscript}</mn>" if subscript.isdigit() else f"<mi>{subscript}</mi>"
    return f"<msub><mi>{letter}</mi>{below}</msub>" if subscript else f"<mi>{letter}</mi>"


MATHML = Dialect(
    _mathml_name,
    "<mn>{}</mn>",
    "<mo>{}</mo>",
    '<mspace width="0.17em"></mspace>',
    '<mrow><mo stretchy="false">(</mo>{}<mo stretchy="false">)</mo></mrow>',
    "<mi>{}</mi>",
    "<msup><mrow>{}</mrow><mrow>{}</mrow></msup>",
    "<msqrt>{}</msqrt>",
    "<mfrac><mrow>{}</mrow><mrow>{}</mrow></mfrac>",
    _ELEMENT,
    _mathml_subscript,
    "<mtext>&nbsp;{}&nbsp;</mtext>",
    "<munder><mo>∑</mo><mrow>{}</mrow></munder>{}",
)


def labelled_mathml(parameters: Mapping[str, Any]) -> Dialect:
    """A parameter is shown by its label, if that is a letter with or without a subscript."""

    def name(text: str) -> str:
        array = array_name(text)
        entry = parameters.get(array)
        label = str(entry.get("label", "")) if isinstance(entry, dict) else ""
        plain = re.sub(r"\\(?:mathrm|text)|[$\\{}]", "", label)
        return _mathml_name(plain + text.removeprefix(array) if _parts(plain) else text)

    return MATHML._replace(name=name)


def figure(value: float, digits: int = 3) -> str:
    """A number as a reader wants it. One that does not exist is empty."""
    if value is None or math.isnan(value):
        return ""
    comma = "," if abs(value) >= _LEAST_WITH_COMMA else ""
    is_whole = 10 ** (digits - 1) <= abs(value) < _LEAST_WITH_EXPONENT
    return f"{value:{comma}.0f}" if is_whole else f"{value:{comma}.{digits}g}"


def place_label(place: float, places: Iterable[float]) -> str:
    """A place among all the `places`. "2=" is a tie for the second, and "?" is no place."""
    if math.isnan(place):
        return "?"
    is_tied = list(places).count(place) > 1
    return f"{place:.0f}=" if is_tied else f"{place:.0f}"


def digits_between(low: float, high: float, least: int = 3) -> int:
    """The significant digits that show two of the distance between the limits, unless that is mere rounding."""
    size = max(abs(low), abs(high))
    gap = abs(high - low)
    if not _ROUNDING * size < gap < math.inf:
        return least
    return max(least, 2 + math.floor(math.log10(size)) - math.floor(math.log10(gap)))


def limits(low: float, high: float, joint: str = " to ") -> str:
    """Two limits that can be told apart. Empty if they do not exist."""
    digits = digits_between(low, high)
    return "" if math.isnan(low) else figure(low, digits) + joint + figure(high, digits)


def estimate(value: float, low: float = math.nan, high: float = math.nan, largest: float = 0.0) -> list[str]:
    """An index or a probability and its limits: to three decimals, or as many more as tell them apart.

    `largest` is the size of the largest index beside it, against which mere rounding is shown as 0.
    """
    numbers = [value] if math.isnan(low) else [value, low, high]
    size = max(map(abs, numbers))
    is_narrow = _ROUNDING * size < high - low < 2 * _THIRD_DECIMAL
    needs_more_decimals = (is_narrow or size < _THIRD_DECIMAL) and size > _ROUNDING * largest

    # Adding 0 turns -0.0 into 0.0.
    if size >= _LEAST_WITHOUT_DECIMALS:
        digits = digits_between(low, high, least=3)
    elif needs_more_decimals:
        digits = digits_between(low, high, least=3) - 1
    else:
        return [f"{round(number, 3) + 0:.3f}" for number in numbers]
    return [figure(number + 0, digits) for number in numbers]
