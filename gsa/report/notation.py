"""Names and expressions as plain text, LaTeX and MathML. Whatever is not mathematics is escaped."""

import html
import math
import re

from gsa.model.typesetting import Dialect

_ROUNDING = 1e-9  # relative: numbers that are this close are shown as equal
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
    letter = _SPELT.get(match[1], match[1]) if match else ""
    is_letter = letter in GREEK or (len(letter) == 1 and letter.isascii())
    return (letter, match[2] or match[3] or "") if match and is_letter else None


def latex_symbol(name: str) -> str | None:
    if (parts := _parts(name)) is None:
        return None
    letter, subscript = ("\\" + part if part in GREEK else part for part in parts)
    subscript = rf"\mathrm{{{subscript}}}" if len(subscript) > 2 and subscript.isalpha() else subscript
    return f"{letter}_{{{subscript}}}" if subscript else letter


def _mathml_name(name: str) -> str:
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
)


def figure(value: float, digits: int = 3) -> str:
    """A number as a reader wants it. One that does not exist is empty."""
    if value is None or value != value:
        return ""
    mark = "," if abs(value) >= 9999.5 else ""  # four figures may be a year
    whole = 10 ** (digits - 1) <= abs(value) < 1e7
    return f"{value:{mark}.0f}" if whole else f"{value:{mark}.{digits}g}"


def digits_between(low: float, high: float, least: int = 3) -> int:
    """The significant digits that show two of the distance between the limits, unless that is mere rounding."""
    size, gap = max(abs(low), abs(high)), abs(high - low)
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
    size, gap = max(map(abs, numbers)), high - low
    hidden = _ROUNDING * size < gap < 0.002 or size < 0.001
    if size >= 100 or (hidden and size > _ROUNDING * largest):
        digits = max(3 if size >= 100 else 2, digits_between(low, high, 0) - (size < 100))
        return [figure(number + 0, digits) for number in numbers]
    return [f"{round(number, 3) + 0:.3f}" for number in numbers]
