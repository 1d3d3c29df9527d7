"""What one cell of a paper's table says: a value, a range, both, or a distribution."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from gsa.errors import suggest
from gsa.files.numbers import NUMBER, Ambiguous, read_number, usual_characters
from gsa.files.sheet import NotANumber, Sheet, is_missing, refuse_date
from gsa.model.parser import constant
from gsa.sampling.distributions import ARGUMENTS
from gsa.study.range_intervals import ANY_INTERVAL, as_interval, without_mark

# By key: "value", "min" and "max"; "percent" or "spread", for what follows a ±; or the ends of a 95% interval.
Numbers = dict[str, float]

FIXED = "fixed"
_LONGEST = 200  # characters; every way to split a cell in two is tried

_FIXED_WORDS = re.compile(r"fixed|const(ant)?\.?|not? (varied|sampled|applicable)|point( estimate)?", re.IGNORECASE)
# A footnote's mark, or a citation such as [12], after a number
_FOOTNOTE = re.compile(r"(?<=[0-9)\]%⁰¹²³⁴-⁹])\s*(?:[*†‡§ᵃᵇᶜᵈ]+|\s\[[0-9]+\])$")
# What may stand between the two ends of a range
_SEPARATOR = re.compile(r"[-−–~,;…]|\.{2,3}|to|\sand\s")
# A number with a point or a comma in it
_MARKED = re.compile("[0-9][0-9.,]*[.,][0-9]+")
# A number or a closing bracket, and then an operator
_ARITHMETIC = re.compile(r"[0-9)]\s*[*/^×]")
# 10–20, which as a lone number could be a power of ten that has lost its superscript
_RANGE_FROM_TEN = re.compile(r"10\s*[-−–]\s*[0-9]+")
# Text that was cut in the wrong place: inside 2×10−3, or with a list left in it
_BADLY_CUT = re.compile(r"[×·*]\s*10$|[,;]\s")
# The tail of 1,000 or of 1e-05
_LEADING_ZERO = re.compile(r"\s*0[0-9].*")
# An exponent, a fraction or a power of ten
_HAS_OWN_SCALE = re.compile("[eE/^]|10[^0-9.,]")
# (1, 5) or [1, 5]
_BRACKETED = re.compile(r"[\[(](.*)[\])]")
# (1–5)×10⁻³
_WITH_FACTOR = re.compile(r"([\[(].*[\])])\s*((?:[×·*xX]|\\times|\\cdot)\s*10.+)")
# 0.3 (0.1–0.5), or 0.3 [range: 0.1–0.5]
_VALUE_AND_RANGE = re.compile(r"(.+?)\s*[\[(](?:range:?\s*)?(.*)[\])]")
# U(0.1, 0.5), or ~ Log-uniform[1, 10]
_CALL = re.compile(r"~?\s*([^\W\d][\w -]*?)\s*[\[(](.*)[\])]")

_PLAIN_SPELLINGS = {
    r"\pm": "±",
    r"\sim": "~",
    r"\%": "%",
    r"\,": " ",
    r"\left": "",
    r"\right": "",
    "$": "",
    "+/-": "±",
    "+/−": "±",
    "+-": "±",
}
_OTHER_NAMES = {
    **dict.fromkeys(("u", "unif"), "uniform"),
    **dict.fromkeys(("logu", "logunif"), "loguniform"),
    **dict.fromkeys(("n", "norm", "gaussian", "truncatednormal"), "normal"),
    **dict.fromkeys(("tri", "triangle"), "triangular"),
    **dict.fromkeys(("discreteuniform", "uniformdiscrete", "du", "int"), "integer"),
    "lnorm": "lognormal",
    "betapert": "pert",
}

# What the numbers in brackets may be, for the distributions on which authors differ.
_CONVENTIONS = {
    "normal": ("a mean and an sd", "a mean and a variance"),
    "lognormal": ("the mean and sd of the values", "those of their logarithm"),
    "gamma": ("a shape and a scale", "a shape and a rate"),
    "weibull": ("a shape and a scale", "a scale and a shape"),
}


def _text(cell: Any) -> str:
    text = usual_characters(str(cell))
    for spelling, plain in _PLAIN_SPELLINGS.items():
        text = text.replace(spelling, plain)
    if not text.startswith("-"):  # after a negative number, the second hyphen is a sign
        text = text.replace("--", "–")
    if text.startswith("#"):
        raise ValueError(f"the cell holds the spreadsheet's error {text[:20]}", "Mend its formula, or empty it.")
    if len(text) > _LONGEST:
        raise NotANumber(text)
    return _FOOTNOTE.sub("", text.strip())


def says_fixed(cell: Any) -> bool:
    return bool(_FIXED_WORDS.fullmatch(str(cell)))


def read_value(sheet: Sheet, cell: Any) -> float:
    """A number, or a formula of numbers such as 1/14. NaN for an empty cell."""
    if not isinstance(cell, str):
        return float(cell)
    text = _text(cell)
    try:
        return sheet.number(text)
    except NotANumber:
        if (ends := _ends(sheet, text)) and ends[0] < ends[1]:
            raise ValueError(f"'{text}' is a range, where one number belongs", "Put it in a column 'range'.") from None
        return _formula(sheet, text)


def _formula(sheet: Sheet, text: str) -> float:
    if not _ARITHMETIC.search(text):
        raise NotANumber(text)
    # The table decides what a point or a comma means; the rest is an expression.
    return constant(_MARKED.sub(lambda number: np.format_float_positional(sheet.number(number[0])), text))


def read_numbers(sheet: Sheet, cell: Any) -> Numbers:
    """A cell of a column of values or of ranges."""
    if not isinstance(cell, str):
        return {"value": float(cell)}
    text = _text(cell)
    if is_missing(text) or says_fixed(text):
        return {}
    refuse_date(text)

    if (plain := without_mark(text)) is not None:
        return as_interval(read_numbers(sheet, plain))
    if ANY_INTERVAL.search(text):
        raise ValueError(
            f"'{text}' is not marked as a 95% interval", "Write 95% CI, or give a dist with its arguments."
        )
    if (factored := _WITH_FACTOR.fullmatch(text)) and (factor := read_number("1" + factored[2])):
        return _scaled(read_numbers(sheet, factored[1]), factor)
    if "±" in text:
        return _plus_or_minus(sheet, text)
    if numbers := _one_number(sheet, text) or _range(sheet, text) or _value_and_range(sheet, text):
        return numbers
    if _has_minus(text):
        raise ValueError(f"'{text}' is not a number or a range", "Write it as 0.1–0.5, with no unit or other mark.")
    return {"value": _formula(sheet, text)}


def _scaled(numbers: Numbers, factor: float) -> Numbers:
    """Rounded to the 15 digits that a float holds, so that 3×10⁻⁵ is the number 3e-5."""
    return {key: x if key == "percent" else float(f"{x * factor:.15g}") for key, x in numbers.items()}


def _one_number(sheet: Sheet, text: str) -> Numbers:
    try:
        return {"value": sheet.number(text)}
    except NotANumber:
        return {}
    except Ambiguous:
        if _RANGE_FROM_TEN.fullmatch(text):
            return {}
        raise


def _range(sheet: Sheet, text: str) -> Numbers:
    ends = _ends(sheet, text)
    return {"min": ends[0], "max": ends[1]} if ends else {}


def _value_and_range(sheet: Sheet, text: str) -> Numbers:
    parts = _VALUE_AND_RANGE.fullmatch(text)
    if not parts or not (ends := _range(sheet, parts[2])):
        return {}
    try:
        value = _end(sheet, parts[1])
    except NotANumber:
        return {}

    if not min(ends.values()) <= value <= max(ends.values()):
        raise ValueError(f"in '{text}' the value is outside the range", "Correct it, or remove a citation.")
    return {"value": value, **ends}


def _plus_or_minus(sheet: Sheet, text: str) -> Numbers:
    centre, _, spread = (part.strip(" ") for part in text.partition("±"))
    only_spread_in_brackets = centre.endswith(("(", "["))
    all_in_brackets = centre.startswith("(") and spread.endswith(")")
    if only_spread_in_brackets or all_in_brackets:
        centre = centre.strip("([ ")
        spread = spread[:-1]

    if spread.endswith("%"):
        numbers = {"percent": _end(sheet, spread.removesuffix("%"))}
    else:
        numbers = {"spread": _end(sheet, spread)}
        power = _power_of_ten(spread)
        if centre and power and not _power_of_ten(centre):
            raise Ambiguous(text, f"({centre} ± …){power}", f"{centre} ± ({spread})")

    if centre:
        numbers["value"] = _end(sheet, centre)
    return numbers


def _has_minus(text: str) -> bool:
    """Other than as a sign of the whole or of an exponent."""
    return bool(re.search("[-−–]", NUMBER.sub("", text.lstrip("-−–"))))


def _end(sheet: Sheet, text: str) -> float:
    """One end of a range. Raises `NotANumber` unless it is a number or a product or quotient of numbers."""
    text = text.strip()
    try:
        value = sheet.number(text)
    except NotANumber:
        if _has_minus(text) or _BADLY_CUT.search(text):
            raise
        try:
            value = _formula(sheet, text)
        except Ambiguous:
            raise
        except ValueError:
            raise NotANumber(text) from None
    if math.isnan(value):
        raise NotANumber(text)
    return value


def _power_of_ten(text: str) -> str:
    """The ×10³ with which a number ends, if any."""
    number = NUMBER.fullmatch(text.strip().lstrip("-−–").replace(",", "."))
    return number.string[number.start("times") :] if number and number["times"] else ""


def _ends(sheet: Sheet, text: str) -> tuple[float, float] | None:
    """The ends of a range. A dash may also be a sign and a comma a decimal mark, so every split is tried."""
    bodies = [text]
    if bracketed := _BRACKETED.fullmatch(text):
        bodies.append(bracketed[1])

    readings: set[tuple[float, float]] = set()
    doubts = []
    for body in bodies:
        for separator in _SEPARATOR.finditer(body):
            try:
                readings |= _readings(sheet, body[: separator.start()], body[separator.end() :])
            except NotANumber:
                continue
            except Ambiguous as doubt:
                doubts.append(doubt)

    rising = sorted(ends for ends in readings if ends[0] <= ends[1])
    if len(rising) > 1:
        raise Ambiguous(text, *(f"{low:g} to {high:g}" for low, high in rising[:2]))
    if doubts and not rising:
        raise doubts[0]
    return rising[0] if rising else min(readings, default=None)


def _readings(sheet: Sheet, left: str, right: str) -> set[tuple[float, float]]:
    """In 1–5×10³ the power of ten may be meant for both ends."""
    if _LEADING_ZERO.fullmatch(right):
        raise NotANumber(right)
    low, high = _end(sheet, left), _end(sheet, right)
    if (power := _power_of_ten(right)) and not _HAS_OWN_SCALE.search(left.strip()):
        with suppress(NotANumber):
            return {(low, high), (_end(sheet, left + power), high)}
    return {(low, high)}


def read_distribution(sheet: Sheet, cell: Any) -> tuple[str, Numbers]:
    """The name of a distribution, or FIXED, or "" if the cell is empty; and any arguments, as in U(0.1, 0.5)."""
    text = _text(cell)
    if says_fixed(text):
        return FIXED, {}
    if is_missing(text):
        return "", {}

    call = _CALL.fullmatch(text)
    name = re.sub("[ _–-]|distribution", "", (call[1] if call else text).casefold())
    name = _OTHER_NAMES.get(name, name)
    if name not in ARGUMENTS:
        raise ValueError(f"unknown distribution '{name}'", suggest(name, ARGUMENTS))
    arguments = _arguments(sheet, name, call[2], text) if call else {}
    return name, arguments


def is_distribution(cell: Any) -> bool:
    return bool(_CALL.fullmatch(str(cell)))


def _arguments(sheet: Sheet, name: str, inside: str, text: str) -> Numbers:
    if without_mark(inside) is not None:
        return read_numbers(sheet, inside)
    form = ARGUMENTS[name][-1]
    # A bare comma is the last choice, as it may be a decimal mark.
    separator = next((mark for mark in (";", ", ") if mark in inside), ",")
    parts = inside.split(separator)
    if all("=" in part for part in parts):
        pairs = (part.split("=", 1) for part in parts)
        return {key.strip().casefold(): _end(sheet, value) for key, value in pairs}

    if name in _CONVENTIONS:
        raise Ambiguous(text, *_CONVENTIONS[name], f"Name the numbers: {name}({form[0]} = ..., {form[1]} = ...).")
    values = _ends(sheet, inside) if form == ("min", "max") else [_end(sheet, part) for part in parts]
    if not values or len(values) != len(form):
        raise ValueError(f"'{text}' does not have the numbers of {name}", f"Write {name}({', '.join(form)}).")
    if "mode" in form:  # authors put the mode first, second or last, but it always lies between the others
        values = sorted(values)
    return dict(zip(form, values, strict=True))
