"""What to tell someone whose file is not valid TOML."""

import re
from pathlib import Path

from gsa.errors import Problem
from gsa.files.numbers import decimal_or_thousands

_LONGEST_REASON = 200  # characters; tomllib may quote a whole key

_PLACE = re.compile(r"\(at line (\d+), column (\d+)\)")
_CURLY_QUOTE = re.compile("[“”‘’]")
_SPECIAL_SPACE = re.compile("[\xa0\u2000-\u200f\u202f\u3000\ufeff]")
# A value with a comma among its digits, as in = 0,5 or = 1,000,000
_NUMBER_WITH_COMMA = re.compile(r"=\s*(-?[0-9][0-9.]*,[0-9][0-9,.]*(?<!,)(?:[eE][-+]?[0-9]+)?)\s*(?:[,}#]|$)")
# 1,500
_COULD_BE_THOUSANDS = re.compile("-?[1-9][0-9]{0,2},[0-9]{3}")


def syntax_problem(path: Path, text: str, message: str) -> Problem:
    """`message` is tomllib's."""
    lines = text.rstrip("\n").split("\n")
    number, column = len(lines), 0
    if place := _PLACE.search(message):
        number = min(int(place[1]), len(lines))
        column = int(place[2]) - 1

    line = lines[number - 1]
    remedy, column = _remedy(line, column, message)
    reason = re.sub(r" \(at .*\)", "", message)[:_LONGEST_REASON]
    return Problem(f"{path}:{number}", f"this is not valid TOML: {reason}", remedy, line, (column, column + 1))


def _remedy(line: str, column: int, message: str) -> tuple[str, int]:
    """The remedy for the likeliest cause, and the column to mark."""
    name, _, value = line.partition("=")
    if _CURLY_QUOTE.search(line):
        remedy = 'Replace the curly quotes with straight ones: "'
    elif space := _SPECIAL_SPACE.search(line):
        remedy = "This is a special space or an invisible character. Type a plain space."
        column = space.start()
    elif "overwrite" in message or "twice" in message:
        remedy = "This name is already given above. Keep one of the two."
    elif "\\" in line:
        remedy = "Put text with a backslash in single quotes: label = '\\beta'"
    elif column < len(name) and value:
        remedy = f'Put a name that has symbols or Greek letters in quotes: "{name.strip()}" = ...'
    elif number := _NUMBER_WITH_COMMA.search(line):
        remedy = _without_comma(number[1])
    else:
        remedy = 'Write name = value. Expressions and text go in quotes, as in mu = "1/70"; a number looks like 0.5.'
    return remedy, column


def _without_comma(number: str) -> str:
    if _COULD_BE_THOUSANDS.fullmatch(number):
        message, remedy = decimal_or_thousands(number).args
        return f"{message}. {remedy}"
    if number.count(",") > 1 or "." in number:
        return "Write a number with no marks between thousands, and with a point before any decimals."
    return "Write decimals with a point: " + number.replace(",", ".")
