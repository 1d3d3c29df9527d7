"""The role of each column in a table of ranges, from its heading."""

import re

from gsa.errors import listed, refuse
from gsa.files.cells import is_number
from gsa.files.names import split_unit
from gsa.files.numbers import usual_characters
from gsa.files.sheet import Sheet
from gsa.study.range_intervals import ANY_INTERVAL, ENDS, without_mark
from gsa.study.range_lists import LIST_COLUMNS, names_a_list
from gsa.study.ranges import ARGUMENT_NAMES
from gsa.study.symbols import Symbols, has_multiplier

_OF_INTERVAL = ("ci95", *ENDS)
NUMERIC = (*ARGUMENT_NAMES, "meanlog", "range", *_OF_INTERVAL, "value")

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
# Words that say nothing of a column's role, as in "Range of values used for the sensitivity analysis"
_FILLERS = re.compile(
    r"\b(values?|bounds?|limits?|parameters?|model|of|the|and|or|used|for|in|sampling|sampled|plausible|possible|"
    r"explored|considered|tested|assumed|estimated|fitted|probability|uncertainty|sensitivity|analysis|lhs|prcc|"
    r"biological|literature|data|textbf|(per )?(day|week|month|year))\b"
)
# 2.5%, q97.5 or 2.5th percentile
_PERCENTILE = re.compile(r"[qp]?(?:(0?2[.,]5|025)|97[.,]?5)\s*(?:%|th)?\s*(?:percentile|quantile)?", re.IGNORECASE)
# The place between the words of lowerBound
_CAMEL_CASE = re.compile("(?<=[a-z]{2})(?=[A-Z])")
# "range" and then any words that do not name one of its ends
_RANGE_AND_MORE = re.compile("ranges? (?!.*(min|max|low|high|upper))")
_IN_INTERVAL = dict.fromkeys(("range", "value", "mean", "median"), "ci95") | {"min": ENDS[0], "max": ENDS[1]}
_PURPOSES = {
    "parameter": "names the parameter",
    "dist": "gives the distribution",
    "range": "gives the range",
    "ci95": "gives the 95% interval",
    "ci_low": "gives the 2.5% point",
    "ci_high": "gives the 97.5% point",
    "value": "is compared with the model's value",
    "unit": "is compared with the model's unit",
}


def role_of(heading: str) -> str | None:
    """None for a heading that is not known."""
    if (rest := without_mark(heading)) is not None:
        role = role_of(rest) if rest else "range"
        return _IN_INTERVAL.get(role or "")
    if not is_number(heading) and (percentile := _PERCENTILE.fullmatch(heading)):
        return ENDS[0 if percentile[1] else 1]

    outside, inside = split_unit(usual_characters(heading))
    role = _role(outside)
    if role == "range" and (end := _role(inside)) in ("min", "max"):  # as in "Range (lower)"
        return end
    return role


def _role(text: str) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", _CAMEL_CASE.sub(" ", text).casefold()))
    if not words:
        return "remark"
    without_fillers = " ".join(_FILLERS.sub("", words).split())
    if not without_fillers and "value" in words:
        return "value"

    last_word = words.rpartition(" ")[2]
    for form in (words, without_fillers or last_word, words.replace(" ", "")):
        for role, pattern in _ROLES.items():
            if re.fullmatch(pattern, form):
                return role
    return "range" if _RANGE_AND_MORE.match(without_fillers) else None


def role_in_header(heading: str) -> str | None:
    """Remarks do not mark a row as the header: a title or a footnote may start with the same words."""
    role = role_of(heading)
    return None if role == "remark" else role


def find_columns(sheet: Sheet, symbols: Symbols) -> dict[str, int]:
    """The columns that are read, by role."""
    roles = [role_of(heading) for heading in sheet.headings]
    columns = {"parameter": _column_of_names(sheet, symbols, roles)}
    for role in (*NUMERIC, "dist", "unit"):
        if (column := _column_with_role(sheet, roles, role)) is not None:
            columns[role] = column

    for role in NUMERIC:
        is_interval = role in _OF_INTERVAL and "dist" in columns
        if role in columns and (fault := _qualification(sheet, columns[role], is_interval)):
            if role in ("value", *_OF_INTERVAL) and ("range" in columns or "min" in columns):
                del columns[role]  # the ranges stand without it
            else:
                raise refuse(f"{sheet.name}: column '{sheet.headings[columns[role]]}'", *fault)

    if any(names_a_list(cell) for _, cells in sheet.rows for cell in cells):
        headings = [heading.casefold() for heading in sheet.headings]
        columns |= {LIST_COLUMNS[heading]: i for i, heading in enumerate(headings) if heading in LIST_COLUMNS}
    return columns


def _column_with_role(sheet: Sheet, roles: list[str | None], role: str) -> int | None:
    candidates = [i for i, its_role in enumerate(roles) if its_role == role]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates or role in ("value", "unit"):  # these two are only compared, so the table can do without
        return None
    if (exact := sheet.find(role)) is not None:
        return exact

    message = f"more than one column could be '{role}': {listed(sheet.headings[i] for i in candidates)}"
    raise refuse(sheet.name, message, "Keep one of them.")


def unused_columns(sheet: Sheet, columns: dict[str, int]) -> list[str]:
    """The headings of the columns that are not read, and may have been meant to be."""
    others = [heading for i, heading in enumerate(sheet.headings) if i not in columns.values()]
    return [heading for heading in others if role_of(heading) not in ("remark", "parameter")]


def purposes(columns: dict[str, int]) -> dict[int, str]:
    return {column: _PURPOSES.get(role, f"gives {role}") for role, column in columns.items()}


def _column_of_names(sheet: Sheet, symbols: Symbols, roles: list[str | None]) -> int:
    """Papers put "Parameter" as often over the descriptions as over the symbols, so the cells decide."""

    def symbols_in(column: int) -> int:
        return sum(bool(symbols.named(str(cells[column]))) for _, cells in sheet.rows)

    headed = [i for i, role in enumerate(roles) if role == "parameter"]
    others = [i for i, role in enumerate(roles) if role in (None, "remark") and symbols_in(i)]
    if not headed and not others:
        return sheet.require("parameter")
    candidates = headed if any(map(symbols_in, headed)) else [*headed, *others]
    return max(candidates, key=lambda i: (symbols_in(i), sheet.headings[i].casefold() == "parameter"))


def _qualification(sheet: Sheet, column: int, is_interval: bool) -> tuple[str, str] | None:
    """A message and a remedy, if the heading or the unit says that the numbers are not simply the values."""
    words = sheet.words_over(column)
    if is_interval:
        words = without_mark(words) or sheet.units.get(column, "")
    if ANY_INTERVAL.search(words) or (not is_interval and role_of(sheet.headings[column]) in _OF_INTERVAL):
        remedy = "To sample between its ends, call it 'range'. For a 95% CI, add a column dist, such as lognormal."
        return "an interval of confidence is not the whole of a range", remedy
    if has_multiplier(words) and not all("%" in str(cells[column]) for _, cells in sheet.rows):
        return scaled_or_not(sheet.unit(column) or words)
    return None


def scaled_or_not(unit: str) -> tuple[str, str]:
    message = f"'{unit}' is ambiguous: the model could take the numbers as they stand, or converted"
    return message, "Write the numbers as the model takes them, with no multiplier above or beside them."
