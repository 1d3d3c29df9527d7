"""One number, in any spelling that a paper, a spreadsheet or a keyboard gives it. Tables and expressions share this."""

import re

from gsa.errors import QUOTED

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"

# One character for one, so that a place in the result is the same place in what the user wrote.
_LOOKALIKES = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width forms
_LOOKALIKES |= str.maketrans("٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹٫", "01234567890123456789.")
_LOOKALIKES |= str.maketrans("‐‑﹣‒—―∗⋅∙✕⨯〜∼\xa0\u2009\u202f\u3000", "---–––*··××~~    ")
_EXPONENT = str.maketrans(SUPERSCRIPTS + "⁺⁻−–", "0123456789+---", " (){}")

_DIGITS = r"[0-9]+·[0-9]+|[0-9]+\.?[0-9]*|\.[0-9]+"  # The Lancet raises its decimal points
_WHOLE = r"[-+−–]?\s?[0-9]+"
_LARGEST_LOWERED = 10  # 10−3 on its own is taken for a power, but 10–20 may well be a range
# Either a power of ten with an optional mantissa, whose exponent is raised (10⁻³), marked (10^-3), lowered (10−3) or
# joined (2×103); or plain digits with an optional exponent (1.5e-3).
NUMBER = re.compile(
    rf"""
    (?: (?P<mantissa>{_DIGITS}) \s* (?P<times>[×·*xX]|\\times|\\cdot) \s* )?
    10 (?:
        \s? (?P<raised>[⁺⁻−–-]?[{SUPERSCRIPTS}]+)
      | \s* (?:\^|\*\*) \s* (?P<marked>{_WHOLE} | \(\s*{_WHOLE}\s*\) | \{{\s*{_WHOLE}\s*\}})
      | (?P<lowered>\s?[-−–]\s?[0-9]{{1,3}})     # copying from a PDF turns 10⁻³ into 10−3,
      | (?(times) (?<!·10)(?P<joined>1[0-9]|[1-9]) | (?!))   # and 10³ into 103
    ) (?![0-9.]|[eE][-+−–]?[0-9])
    | (?P<digits>{_DIGITS}) (?: (?P<letter>[eEdD]) (?P<exponent>[-+−–]?[0-9]+) )?
    """,
    re.VERBOSE,
)


class Ambiguous(ValueError):
    """Text that has two readings. Like other faults of a value, its arguments are a message and a remedy."""

    def __init__(self, text: str, first: str, second: str, remedy: str = "Write the one that you mean.") -> None:
        super().__init__(f"'{text[:QUOTED]}' is ambiguous: it could be {first} or {second}", remedy)


def usual_characters(text: str) -> str:
    """With one form of each digit, sign and space. A hyphen, a minus sign and a dash stay apart."""
    return text if text.isascii() else text.translate(_LOOKALIKES)


def exponent_of(text: str) -> str:
    """The plain digits and sign of an exponent such as ⁻³ or {−3}."""
    return "".join(text.translate(_EXPONENT).split())


def value_of(number: re.Match[str]) -> float:
    """The value of a match of NUMBER, correctly rounded. Raises `Ambiguous` if it could as well be arithmetic."""
    digits = (number["digits"] or number["mantissa"] or "1").replace("·", ".")
    power = next(filter(None, number.group("exponent", "raised", "marked", "lowered", "joined")), "0")
    exponent = exponent_of(power)
    if number["joined"]:
        raise Ambiguous(number[0], f"{digits}e{exponent}", f"{digits}*10{exponent}")
    if number["lowered"] and not _is_lowered_power(number):
        raise lowered_or_subtracted(number)
    return float(f"{digits}e{exponent}")


def _is_lowered_power(number: re.Match[str]) -> bool:
    """A typed * or a spaced minus suggests a subtraction, and 10–20 alone a range."""
    power = number["lowered"]
    if number["times"]:
        return number["times"] != "*" and power.count(" ") < 2
    return "-" not in power and " " not in power and int(power[1:]) <= _LARGEST_LOWERED


def lowered_or_subtracted(number: re.Match[str]) -> Ambiguous:
    exponent = exponent_of(number["lowered"])
    factor = f"{number['mantissa']}*" if number["mantissa"] else ""
    return Ambiguous(number[0], f"{number['mantissa'] or 1}e{exponent}", f"{factor}10 - {exponent[1:]}")


def decimal_or_thousands(text: str, remedy: str = "Write the one that you mean.") -> Ambiguous:
    """For a number such as 1,500."""
    return Ambiguous(text, re.sub("[.,]", "", text), f"{float(text.replace(',', '.')):g}", remedy)


def read_number(text: str) -> float | None:
    """The value of text that is one number, with its sign and in `usual_characters`; otherwise None."""
    is_negative = text.startswith(("-", "−", "–"))
    unsigned = text[1:] if is_negative else text.removeprefix("+")
    number = NUMBER.fullmatch(unsigned.lstrip())
    if number is None:
        return None
    return -value_of(number) if is_negative else value_of(number)
