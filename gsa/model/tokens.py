"""An expression's text as tokens. What was pasted from a paper is read as the paper meant it, or refused."""

import re
from collections.abc import Collection
from typing import NamedTuple

from gsa.files import numbers
from gsa.files.names import as_declared
from gsa.files.numbers import NUMBER, SUPERSCRIPTS, Ambiguous

Span = tuple[int, int]

# A letter or _, and then letters, digits, _ and combining accents
NAME = re.compile(r"[^\W\d][\w\u0300-\u036f]*")
_QUOTED = r"""(?:"[^"]*"|'[^']*')"""
_IN_SUBSCRIPTS = re.compile(rf"{_QUOTED}|[][(),]")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)"
    rf"|(?P<superscript>[⁺⁻]?[{SUPERSCRIPTS}]+)"
    rf"|(?P<name>{NAME.pattern})"
    r"|(?P<operator>\*\*|<=|>=|==|!=|\\times|\\cdot|[-+*/^(),<>≤≥≠−–×·])"
    rf"|(?P<label>{_QUOTED})"
    r"|(?P<other>\S)"
)
_PASTED = {"≠": "!=", "−": "-", "–": "-", "×": "*", "·": "*", r"\times": "*", r"\cdot": "*"}
# The last run of raised digits in a word, and whatever follows it
_LAST_SUPERSCRIPT = re.compile(f"[{SUPERSCRIPTS}]+[^{SUPERSCRIPTS}]*$")
# 1,500, whose comma may mark decimals or thousands
_GROUPED = re.compile(r"\s*-?[1-9][0-9]{0,2},[0-9]{3}\s*")
# Signs that the writer's raised dots multiply: 0.5, a·b, 2·3·4 and 2·3^n
_DOTS_MULTIPLY = re.compile(r"\.[0-9]|[^0-9]·|·[^0-9]|·[0-9]+[·^]")
# Arithmetic on three or more single digits, as in 1 + 2·3
_SUM_OF_DIGITS = re.compile(r"[0-9](?:(?: [-+−×] |·)[0-9]){2,}")
# A day, as in 2021-03-01, which no one means as two subtractions
_DATE = re.compile(r"(?:1[6-9]|2[01])[0-9]{2}([-/])(?:0?[1-9]|1[0-2])\1(?:0?[1-9]|[12][0-9]|3[01])(?![.\w])")
_DATES = "Give its time since origin as a number. Dates go in [time], an event's at and until, and a series' times."


class ExpressionError(ValueError):
    def __init__(self, message: str, remedy: str, span: Span | None = None) -> None:
        super().__init__(message, remedy)
        self.message = message
        self.remedy = remedy
        self.span = span


class Token(NamedTuple):
    kind: str
    text: str
    span: Span
    value: float = 0.0  # of a number or a superscript


def tokenize(source: str, declared: Collection[str] | None) -> list[Token]:
    """With `declared` None, any name may exist, so each is taken whole and as it is spelt."""
    text = numbers.usual_characters(source)
    if _GROUPED.fullmatch(text):
        raise ExpressionError(*numbers.decimal_or_thousands(text.strip()).args)

    tokens: list[Token] = []
    position = 0
    while match := _TOKEN.search(text, position):
        kind = match.lastgroup or ""
        if kind == "number":
            _refuse_date(text, match.start())
            token = _number(match, tokens, declared or ())
        elif kind == "name" and match[0].isascii() and text.startswith("(", match.end()):  # a function
            token = Token(kind, match[0], match.span())
        elif kind == "name":
            token = _name(source[match.start() : match.end()], match.start(), declared)
        elif match[0] == "[" and tokens and tokens[-1].kind == "name":
            end = split_subscripts(text, match.start())[1]
            token = Token("subscripts", source[match.start() : end], (match.start(), end))
        elif kind == "label":
            token = Token(kind, source[match.start() : match.end()], match.span())
        elif kind == "superscript":
            token = Token(kind, match[0], match.span(), float(numbers.exponent_of(match[0])))
        else:
            token = Token(kind, _PASTED.get(match[0], match[0]), match.span())
        tokens.append(token)
        position = token.span[1]
    return tokens


def _refuse_date(text: str, start: int) -> None:
    if date := _DATE.match(text, start):
        is_division = date[1] == "/" and "/0" not in date[0]  # 2000/12/30 may be a rate
        if not is_division:
            raise date_refusal(date[0], date.span())


def date_refusal(date: str, span: Span | None = None) -> ExpressionError:
    return ExpressionError(f"the date {date} cannot stand for a number here", _DATES, span)


def split_subscripts(source: str, start: int) -> tuple[list[str], int]:
    """The subscripts in the square bracket that opens at `start`, and the place after it closes."""
    pieces = []
    depth = 0
    begin = start + 1
    for mark in _IN_SUBSCRIPTS.finditer(numbers.usual_characters(source), start):
        depth += (mark[0] in ("[", "(")) - (mark[0] in ("]", ")"))
        if depth == 0 or (depth == 1 and mark[0] == ","):
            pieces.append(source[begin : mark.start()].strip())
            begin = mark.end()
        if depth == 0:
            if mark[0] == "]":
                return pieces, begin
            break
    raise ExpressionError("a [ is never closed", "Add the missing ].", (start, start + 1))


def _name(word: str, start: int, declared: Collection[str] | None) -> Token:
    """A superscript ends the name, unless it is part of a declared one."""
    if declared is None:
        return Token("name", word, (start, start + len(word)))

    name = as_declared(word, declared)
    while name not in declared and (raised := _LAST_SUPERSCRIPT.search(word)):
        word = word[: raised.start()]
        name = as_declared(word, declared)
    return Token("name", name, (start, start + len(word)))


def _number(plain: re.Match[str], before: list[Token], declared: Collection[str]) -> Token:
    """`plain` is a number as a program would write it. A paper's number may go on further."""
    number = NUMBER.match(plain.string, plain.start())
    assert number
    if _is_arithmetic(number, declared):
        return Token("number", plain[0], plain.span(), float(re.sub("[−–]", "-", plain[0])))
    try:
        _refuse_doubtful(number, before)
        return Token("number", number[0], number.span(), numbers.value_of(number))
    except Ambiguous as error:
        raise ExpressionError(error.args[0], error.args[1], number.span()) from None


def _digits(number: re.Match[str]) -> str:
    return number["digits"] or number["mantissa"] or ""


def _is_arithmetic(number: re.Match[str], declared: Collection[str]) -> bool:
    """Whether the signs in what could be one number are operators."""
    digits = _digits(number)
    times = number["times"]
    if "·" in digits:  # 2·3
        return not times and not _is_decimal(digits) and _is_product(number)
    if number["lowered"]:  # 2×10−3
        return _is_subtraction(number["lowered"], times, digits)
    if number["marked"]:  # 2*10^3
        return "{" not in number["marked"] and times not in ("x", "X")
    if number["joined"]:  # 2*103
        return times == "*"
    return number["letter"] in ("d", "D") and number["letter"] in declared  # Fortran's 2d-3


def _is_subtraction(after_ten: str, times: str | None, digits: str) -> bool:
    """Whether the −3 after a 10 was typed, and is no exponent that a PDF has lowered."""
    has_hyphen = "-" in after_ten
    is_spaced = after_ten.count(" ") == 2
    if not times:
        return has_hyphen or " " in after_ten
    if times == "*":
        return has_hyphen or is_spaced
    return is_spaced and "." not in digits


def _is_decimal(digits: str) -> bool:
    """Nobody writes the products 0·25 and 3·05."""
    return bool(re.match("0·|[0-9]+·0[0-9]", digits))


def _is_product(number: re.Match[str]) -> bool:
    """Whether the rest of the text shows that the dot between two digits is no decimal point."""
    text = number.string
    before = text[: number.start()].rstrip()
    after = text[number.end() :].lstrip()
    has_own_brackets = before[-2:] in ("/(", " (", "(") and after.startswith(")")
    return has_own_brackets or bool(_DOTS_MULTIPLY.search(text) or _SUM_OF_DIGITS.fullmatch(text))


def _refuse_doubtful(number: re.Match[str], before: list[Token]) -> None:
    digits = _digits(number)
    times = number["times"]
    if "·" in digits and not _is_decimal(digits) and times in (None, "·", "*"):
        raise Ambiguous(digits, digits.replace("·", "."), digits.replace("·", "*"))
    if number["lowered"] and not times:
        raise numbers.lowered_or_subtracted(number)

    operator = next((token.text for token in reversed(before) if token.text not in ("+", "-")), "")
    if times and operator in ("/", "^", "**"):
        whole = number[0]
        power = number.string[number.end("times") : number.end()].strip()
        raise Ambiguous(operator + whole, f"x{operator}({whole})", f"(x{operator}{digits})*{power}")
