"""An expression's text as tokens. What was pasted from a paper is read as the paper meant it, or refused."""

import re
from collections.abc import Collection
from typing import NamedTuple

from gsa.files import numbers
from gsa.files.names import as_declared
from gsa.files.numbers import NUMBER, SUPERSCRIPTS, Ambiguous

Span = tuple[int, int]

NAME = re.compile(r"[^\W\d][\w\u0300-\u036f]*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?)"
    rf"|(?P<superscript>[⁺⁻]?[{SUPERSCRIPTS}]+)|(?P<name>{NAME.pattern})"
    r"|(?P<operator>\*\*|<=|>=|\\times|\\cdot|[-+*/^(),<>≤≥−–×·])|(?P<other>\S)"
)
_PASTED = {"−": "-", "–": "-", "×": "*", "·": "*", r"\times": "*", r"\cdot": "*"}
_LAST_SUPERSCRIPT = re.compile(f"[{SUPERSCRIPTS}]+[^{SUPERSCRIPTS}]*$")
_GROUPED = re.compile(r"\s*-?[1-9][0-9]{0,2},[0-9]{3}\s*")
_DOTS_MULTIPLY = re.compile(r"\.[0-9]|[^0-9]·|·[^0-9]|·[0-9]+[·^]")  # as in 0.5, a·b, 2·3·4 and 2·3^n
_SUM_OF_DIGITS = re.compile(r"[0-9](?:(?: [-+−×] |·)[0-9]){2,}")


class ExpressionError(ValueError):
    def __init__(self, message: str, remedy: str, span: Span | None = None) -> None:
        super().__init__(message, remedy)
        self.message, self.remedy, self.span = message, remedy, span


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
    while match := _TOKEN.search(text, tokens[-1].span[1] if tokens else 0):
        kind = match.lastgroup or ""
        if kind == "number":
            tokens.append(_number(match, tokens, declared or ()))
        elif kind == "name" and match[0].isascii() and text.startswith("(", match.end()):
            tokens.append(Token(kind, match[0], match.span()))
        elif kind == "name":
            tokens.append(_name(source[match.start() : match.end()], match.start(), declared))
        elif kind == "superscript":
            tokens.append(Token(kind, match[0], match.span(), float(numbers.exponent_of(match[0]))))
        else:
            tokens.append(Token(kind, _PASTED.get(match[0], match[0]), match.span()))
    return tokens


def _name(word: str, start: int, declared: Collection[str] | None) -> Token:
    """A superscript ends the name, unless it is part of a declared one."""
    name = word
    while declared is not None and (name := as_declared(word, declared)) not in declared:
        if not (raised := _LAST_SUPERSCRIPT.search(word)):
            break
        word = word[: raised.start()]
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


def _is_arithmetic(number: re.Match[str], declared: Collection[str]) -> bool:
    """Whether the signs in what could be one number are operators."""
    digits, times = number["digits"] or number["mantissa"] or "", number["times"]
    if "·" in digits:
        return not times and not _is_decimal(digits) and _is_product(number)
    if lowered := number["lowered"]:
        is_spaced = lowered.count(" ") == 2
        if not times:
            return "-" in lowered or " " in lowered
        return is_spaced or "-" in lowered if times == "*" else is_spaced and "." not in digits
    if number["marked"]:
        return "{" not in number["marked"] and times not in ("x", "X")
    if number["joined"]:
        return times == "*"
    return number["letter"] in ("d", "D") and number["letter"] in declared


def _is_decimal(digits: str) -> bool:
    """Nobody writes the products 0·25 and 3·05."""
    return bool(re.match("0·|[0-9]+·0[0-9]", digits))


def _is_product(number: re.Match[str]) -> bool:
    """Whether the rest of the text shows that the dot between two digits is no decimal point."""
    text, (start, end) = number.string, number.span()
    before, after = text[:start].rstrip(), text[end:].lstrip()
    has_own_brackets = before[-2:] in ("/(", " (", "(") and after.startswith(")")
    return has_own_brackets or bool(_DOTS_MULTIPLY.search(text) or _SUM_OF_DIGITS.fullmatch(text))


def _refuse_doubtful(number: re.Match[str], before: list[Token]) -> None:
    digits, times = number["digits"] or number["mantissa"] or "", number["times"]
    if "·" in digits and not _is_decimal(digits) and times in (None, "·", "*"):
        raise Ambiguous(digits, digits.replace("·", "."), digits.replace("·", "*"))
    if number["lowered"] and not times:
        raise numbers.lowered_or_subtracted(number)
    operator = next((token.text for token in reversed(before) if token.text not in ("+", "-")), "")
    if times and operator in ("/", "^", "**"):
        whole, power = number[0], number.string[number.end("times") : number.end()].strip()
        raise Ambiguous(operator + whole, f"x{operator}({whole})", f"(x{operator}{digits})*{power}")
