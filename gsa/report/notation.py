"""Names and expressions as plain text, LaTeX and MathML. Whatever is not mathematics is escaped."""

import html
import math
import re
from collections.abc import Callable
from typing import NamedTuple

from gsa.model.graph import COMPARISONS, Node, fold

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


class Dialect(NamedTuple):
    name: Callable[[str], str]
    number: str
    sign: str
    times: str
    bracket: str
    function: str
    power: str
    root: str
    fraction: str = ""


TEXT = Dialect(str, "{}", " {} ", "*", "({})", "{}", "{}^{}", "sqrt({})")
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
_COMPARED, _SUM, _NEGATIVE, _PRODUCT, _POWER, _ATOM = range(6)
_SIGNS = {"add": ("+", "+"), "sub": ("-", "−"), "lt": ("<", "&lt;"), "le": ("<=", "≤")}


def typeset(root: Node, dialect: Dialect) -> str:
    """The expression with its terms in the order written, and only the brackets that it needs."""
    plain = dialect is TEXT
    minus = "-" if plain else dialect.sign.format("−")

    def rule(node: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
        def arg(i: int, level: int) -> str:
            leads = i == 0 and level == _PRODUCT and args[0][1] == _NEGATIVE and node.op != "neg"
            return args[i][0] if args[i][1] >= level or leads else dialect.bracket.format(args[i][0])

        if node.op == "number":
            digits = dialect.number.format(f"{abs(node.value):.10g}")
            return (minus + digits, _NEGATIVE) if node.value < 0 else (digits, _ATOM)
        if node.op == "name":
            return dialect.name(node.name), _ATOM
        if node.op in _SIGNS:
            level, right = (_COMPARED, _SUM) if node.op in COMPARISONS else (_SUM, _PRODUCT)
            return arg(0, _SUM) + dialect.sign.format(_SIGNS[node.op][not plain]) + arg(1, right), level
        if node.op == "neg":
            return minus + arg(0, _PRODUCT), _NEGATIVE
        if node.op == "div" and not plain:
            return dialect.fraction.format(args[0][0], args[1][0]), _PRODUCT
        if node.op in ("mul", "div"):
            before_number = not plain and args[1][0].startswith(("<mn>", "<msup><mrow><mn>"))
            times = dialect.sign.format("·") if before_number else dialect.times
            rest = times + arg(1, _PRODUCT) if node.op == "mul" else "/" + arg(1, _POWER)
            return arg(0, _PRODUCT) + rest, _NEGATIVE if args[0][1] == _NEGATIVE else _PRODUCT
        if node.op == "pow":
            return dialect.power.format(arg(0, _ATOM), arg(1, _ATOM if plain else _COMPARED)), _POWER
        if node.op == "sqrt":
            return dialect.root.format(args[0][0]), _ATOM
        inside = (", " if plain else dialect.sign.format(",")).join(text for text, _ in args)
        return dialect.function.format(node.op) + dialect.bracket.format(inside), _ATOM

    return fold([root], rule)[root][0]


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
