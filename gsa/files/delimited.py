"""The cells of a text file, between commas, semicolons, tabs, bars or spaces, or in a LaTeX table."""

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path

from gsa.errors import InputError, Problem, refuse
from gsa.files.cells import HEAD_ROWS, Cells, Header, Recogniser, Rows, best_header, is_number, tidy
from gsa.files.text import decode, encoding_of, encoding_warnings

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "&": "ampersands", " ": "spaces"}
_SAMPLE_ROWS = 10 * HEAD_ROWS  # leaves room for empty lines
_SAMPLE_CHARACTERS = 20_000  # the same, where a row may have thousands of cells
_DIGIT = re.compile(r"\d")
# A tab that does more than line up the cell after a comma or a semicolon
_TAB_ALONE = re.compile(r"(?<![,;\t])\t")
# a & b \\
_LATEX_ROW = re.compile(r"&.*\\\\")
# The end of a LaTeX row, the rules, and the commands around the table
_LATEX_LAYOUT = re.compile(r"\\\\.*|\\(?:hline|toprule|midrule|bottomrule)|\\(?:begin|end|caption|label)\b.*")
# The line that opens or closes a block of code in Markdown
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
# A line drawn across a table, such as |---|:---:| or +===+
_RULE = re.compile(r"^[ |+:]*[-=]{3}[-=|+: ]*$", re.MULTILINE)
# The first line by which Excel is told the delimiter: sep=;
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)


def read_delimited(path: Path, data: bytes, recognise: Recogniser) -> Cells:
    """A table that has headings, which show where its cells end."""
    text, encoding = _text(path, data)
    warnings = encoding_warnings(path, encoding, text)

    text, delimiter = _choose_delimiter(path, text, recognise)
    rows = _split(path, text, delimiter)
    table = rows[best_header(rows, recognise).row :]
    if _has_row_names(table, text, delimiter):
        _, headings = table[0]
        headings.insert(0, "")
    if delimiter == " ":
        _refuse_ragged(path, table)
    return Cells(rows, _form(delimiter, encoding), delimiter, warnings)


def read_delimited_numbers(path: Path, data: bytes) -> Cells:
    """A table that may have no headings, so that its numbers must show where its cells end."""
    text, encoding = _text(path, data)
    warnings = encoding_warnings(path, encoding, text)

    text, delimiter = _delimiter_of_numbers(path, text)
    starts_quoted = text.rstrip().rpartition("\n")[2].startswith('"')
    return Cells(_split(path, text, delimiter), _form(delimiter, encoding), delimiter, warnings, starts_quoted)


def _text(path: Path, data: bytes) -> tuple[str, str]:
    encoding = encoding_of(data, path)
    text = decode(data, path, encoding)
    return _FENCE.sub("", text) if "```" in text else text, encoding


def _form(delimiter: str, encoding: str) -> str:
    form = f"text with {_DELIMITERS.get(delimiter, delimiter)} between cells"
    if not encoding.startswith("utf"):
        form += f", guessed to be in the encoding {encoding}"
    return form


def _split(path: Path, text: str, delimiter: str) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return tidy((reader.line_num, cells) for cells in reader)
    except csv.Error:
        raise refuse(f"{path}:{reader.line_num}", "a quote is never closed", 'Look for a stray ".') from None


def _choose_delimiter(path: Path, text: str, recognise: Recogniser) -> tuple[str, str]:
    """The text without the marks that only lay the table out, and the delimiter that gives the best header."""
    if hint := _EXCEL_HINT.match(text):
        return "\n" + text[hint.end() :], hint[1]
    head = "\n".join(text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS])

    def header(sample: str, delimiter: str) -> Header:
        return best_header(_split(path, sample, delimiter), recognise)

    headers = {delimiter: header(head, delimiter) for delimiter in ",;\t|"}
    delimiter = max(headers, key=lambda delimiter: headers[delimiter].merit)
    best = headers[delimiter]

    if _LATEX_ROW.search(head) and header(_LATEX_LAYOUT.sub("", head), "&").known > best.known:
        return _without_latex(text), "&"

    if best.known == 0 or best.width == 1:
        spaced = _spacing(path, head)
        rows = _split(path, spaced(head), " ")
        has_better_header = best_header(rows, recognise).known > best.known
        nothing_else_fits = best.width == 1 and best.known == 0
        if has_better_header or (nothing_else_fits and _raggedness(rows) == 0):
            return spaced(text), " "

    if delimiter == "|":
        text = _RULE.sub("", text)
    return text, delimiter


def _delimiter_of_numbers(path: Path, text: str) -> tuple[str, str]:
    """As `_choose_delimiter`, but the first that sets a number apart in most rows. A comma may be decimal."""
    if hint := _EXCEL_HINT.match(text):
        return "\n" + text[hint.end() :], hint[1]
    if "\t" in text and not _TAB_ALONE.search(text):
        text = text.replace("\t", " ")
    head = text[: text.find("\n", _SAMPLE_CHARACTERS) + 1 or None]

    def separates(sample: str, delimiter: str) -> bool:
        rows = [cells for _, cells in _split(path, sample, delimiter) if any(map(_DIGIT.search, cells))]
        parted = sum(len(cells) > 1 and any(map(is_number, cells)) for cells in rows)
        return parted > 0 and (2 * parted >= len(rows) or parted == sum(any(map(is_number, row)) for row in rows))

    if _LATEX_ROW.search(head):
        return _without_latex(text), "&"
    for delimiter in "\t;|,":
        if delimiter in head and separates(head, delimiter):
            return _RULE.sub("", text) if delimiter == "|" else text, delimiter

    spaced = _spacing(path, head)
    is_one_column = any(len(cells) == 1 and is_number(cells[0]) for _, cells in _split(path, spaced(head), " ")[1:])
    if not is_one_column and separates(spaced(head), " "):
        return spaced(text), " "
    return text, max(",;\t", key=head.count)


def _without_latex(text: str) -> str:
    return _LATEX_LAYOUT.sub("", text).replace(r"\%", "%").replace("--", "–")


def _spacing(path: Path, head: str) -> Callable[[str], str]:
    return min((_one_space, _wide_gaps), key=lambda layout: _raggedness(_split(path, layout(head), " ")))


def _one_space(text: str) -> str:
    """Every space ends a cell. NumPy puts # before the headings."""
    return re.sub(r"^# | +$", "", _RULE.sub("", text).replace("\t", " "), flags=re.MULTILINE)


def _wide_gaps(text: str) -> str:
    """Only two spaces or more end a cell, as in columns that were lined up by hand."""
    lines = (re.split(" {2,}|\t", line.strip().replace('"', '""')) for line in _RULE.sub("", text).split("\n"))
    return "\n".join(" ".join(f'"{cell}"' for cell in cells) for cells in lines)


def _raggedness(rows: Rows) -> int:
    """How many rows differ in width from the last; all of them, if that has one cell."""
    widths = [_width(cells) for _, cells in rows]
    return sum(width != widths[-1] or width == 1 for width in widths)


def _width(cells: list[str]) -> int:
    width = len(cells)
    while not cells[width - 1]:
        width -= 1
    return width


def _has_row_names(table: Rows, text: str, delimiter: str) -> bool:
    """R's write.table gives its row names no heading, not even an empty one."""
    if len(table) < 2:
        return False
    (_, headings), *body = table
    if any(len(cells) != len(headings) + 1 for _, cells in body):
        return False

    names = [cells[0] for _, cells in body]
    last_column_is_empty = not any(cells[-1] for _, cells in body)
    if len(set(names)) < len(names) or last_column_is_empty:
        return False

    are_quoted = f'\n"{names[0]}"{delimiter}' in text
    are_numbers = all(name.isdigit() for name in names)
    if delimiter == ",":  # one cell too many may also come of a decimal comma
        return are_quoted and are_numbers
    return are_quoted or are_numbers


def _refuse_ragged(path: Path, rows: Rows) -> None:
    """Between spaces an empty cell leaves no trace, and those after it would move to the wrong column."""
    for line, cells in rows:
        if _width(cells) != _width(rows[0][1]):
            message = f"this row has {_width(cells)} cells between spaces, for {_width(rows[0][1])} headings"
            raise InputError(Problem(f"{path}:{line}", message, "Separate the cells by commas or tabs."))
