"""The role of each column in a table of ranges, from its heading."""

import re

from gsa.errors import listed, refuse
from gsa.files.names import split_unit
from gsa.files.numbers import usual_characters
from gsa.files.sheet import Sheet
from gsa.study.ranges import ARGUMENT_NAMES
from gsa.study.symbols import Symbols, has_multiplier

NUMERIC = (*ARGUMENT_NAMES, "meanlog", "range", "value")

# The first of these that fits a heading, with or without its _FILLERS, is its role.
_ROLES = {
    "parameter": "(parameter|param|par|symbol|sym|name|notation|variable|factor|input)s?( (name|symbol)s?)?",
    "dist": "(prior )?(dist|distr|distribution|pdf|law)s?( type| range)?|priors?",
    "min": "(range )?(min|minimum|lower|low|lowest|lo|lb|from)( range)?",
    "max": "(range )?(max|maximum|upper|high|highest|hi|ub|to)( range)?",
    "range": "(prior |reference )?(range|interval|bound|limit|variation)s?"
    "|(min|minimum|low|lower)( to)? (max|maximum|high|upper)",
    "value": "(values?|base ?(line|case)?|default|nominal|estimates?|central|typical|best|point|reference value)"
    "( estimates?)?( ranges?)?",
    "mode": "mode|peak|most likely|likeliest",
    "mean": "mean|average",
    "sd": "sd|s d|std|stdev|(st|std|standard) dev(iation)?",
    **{name: name for name in ("median", "sdlog", "meanlog", "shape", "scale", "a", "b")},
    "unit": "(unit|dimension)s?( measure(ment)?)?",
    "remark": "(description|definition|meaning|interpretation|source|reference|ref|citation|label|note|comment|remark"
    "|rationale)s?( (?!range).*)?|no|s n",
}
_FILLERS = re.compile(
    r"\b(values?|bounds?|limits?|parameters?|model|of|the|and|or|used|for|in|sampling|sampled|plausible|possible|"
    r"explored|considered|tested|assumed|estimated|fitted|probability|uncertainty|sensitivity|analysis|lhs|prcc|"
    r"biological|literature|data|textbf|(per )?(day|week|month|year))\b"
)
_NOT_THE_ENDS = re.compile(r"\b(CI|CrI|UI|IQR|confidence|credible)\b", re.IGNORECASE)
_PURPOSES = {
    "parameter": "names the parameter",
    "dist": "gives the distribution",
    "range": "gives the range",
    "value": "is compared with the model's value",
    "unit": "is compared with the model's unit",
}


def role_of(heading: str) -> str | None:
    """None for a heading that is not known."""
    outside, inside = split_unit(usual_characters(heading))
    role = _role(outside)
    return _role(inside) if role == "range" and _role(inside) in ("min", "max") else role


def _role(text: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()))
    essence = " ".join(_FILLERS.sub("", words).split())
    if not essence and "value" in words:
        return "value"
    for form in (words, essence or words.rpartition(" ")[2], words.replace(" ", "")):
        if role := next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, form)), None):
            return role
    if not words:
        return "remark"
    return "range" if re.match("ranges? (?!.*(min|max|low|high|upper))", essence) else None


def role_in_header(heading: str) -> str | None:
    """Remarks do not mark a row as the header: a title or a footnote may start with the same words."""
    role = role_of(heading)
    return None if role == "remark" else role


def find_columns(sheet: Sheet, symbols: Symbols) -> dict[str, int]:
    """The columns that are read, by role."""
    roles = [role_of(heading) for heading in sheet.headings]
    columns = {"parameter": _column_of_names(sheet, symbols, roles)}
    for role in (*NUMERIC, "dist", "unit"):
        found = [i for i, own in enumerate(roles) if own == role]
        if len(found) > 1 and role in ("value", "unit"):
            continue
        if len(found) > 1 and (exact := sheet.find(role)) is not None:
            found = [exact]
        if len(found) > 1:
            message = f"more than one column could be '{role}': {listed(sheet.headings[i] for i in found)}"
            raise refuse(sheet.name, message, "Keep one of them.")
        if found:
            columns[role] = found[0]
    for role in (role for role in NUMERIC if role in columns):
        fault = _qualification(sheet, columns[role])
        if fault and role == "value" and not columns.keys().isdisjoint(("range", "min")):
            del columns[role]  # the ranges stand without it
        elif fault:
            raise refuse(f"{sheet.name}: column '{sheet.headings[columns[role]]}'", *fault)
    return columns


def unused_columns(sheet: Sheet, columns: dict[str, int]) -> list[str]:
    """The headings of the columns that are not read, and may have been meant to be."""
    others = [heading for i, heading in enumerate(sheet.headings) if i not in columns.values()]
    return [heading for heading in others if role_of(heading) not in ("remark", "parameter")]


def purposes(columns: dict[str, int]) -> dict[int, str]:
    return {column: _PURPOSES.get(role, f"gives {role}") for role, column in columns.items()}


def _column_of_names(sheet: Sheet, symbols: Symbols, roles: list[str | None]) -> int:
    """Papers put "Parameter" as often over the descriptions as over the symbols, so the cells decide."""

    def count(column: int) -> int:
        return sum(bool(symbols.named(str(cells[column]))) for _, cells in sheet.rows)

    headed = [i for i, role in enumerate(roles) if role == "parameter"]
    others = [i for i, role in enumerate(roles) if role in (None, "remark") and count(i)]
    if not headed and not others:
        return sheet.require("parameter")
    candidates = headed if any(map(count, headed)) else [*headed, *others]
    return max(candidates, key=lambda i: (count(i), sheet.headings[i].casefold() == "parameter"))


def _qualification(sheet: Sheet, column: int) -> tuple[str, str] | None:
    """A message and a remedy, if the heading or the unit says that the numbers are not simply the values."""
    words = sheet.words_over(column)
    if _NOT_THE_ENDS.search(words):
        remedy = "To sample between its ends, call it 'range'. Otherwise give a dist, with its mean and sd."
        return "an interval of confidence is not the whole of a range", remedy
    if has_multiplier(words) and not all("%" in str(cells[column]) for _, cells in sheet.rows):
        return scaled_or_not(sheet.unit(column) or words)
    return None


def scaled_or_not(unit: str) -> tuple[str, str]:
    message = f"'{unit}' is ambiguous: the model could take the numbers as they stand, or converted"
    return message, "Write the numbers as the model takes them, with no multiplier above or beside them."
