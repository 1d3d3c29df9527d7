"""A table of draws as Stan, PyMC or R write it: which of its rows are draws, and what its headings say."""

import ast
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gsa import limits
from gsa.errors import InputError, Problem, refuse
from gsa.files.cells import Rows
from gsa.files.sheet import Sheet, plain_numbers
from gsa.files.tables import read_table
from gsa.files.text import decode, encoding_of, read_bytes
from gsa.files.workbook import is_workbook

_COMMENT = re.compile(r'^"?#.*', re.MULTILINE)
# NumPy writes the headings as a comment, straight above the numbers.
_NUMPY_HEADINGS = re.compile(r"\A((?:#.*\n)*)# ?(?=.*\n[-+.\d])")
_SETTING = re.compile(r"#\s*(\w+)\s*=\s*(\w+)")
_OTHER_GROUPS = re.compile(
    r"(warmup|unconstrained)_\w+|prior\w*|\w+_predictive|predictions|sample_stats\w*|log_likelihood|log_prior|\w+_data"
)
# beta[1] or C[a, b]; Stan's C.1.2, and R's C.1.2. or beta.child.; PyMC3's C__0_1
_ELEMENTS = (
    (re.compile(r"(.+?)\s*\[(.+)\]"), ","),
    (re.compile(r"([^.]+)\.(.+?)\.?"), "."),
    (re.compile(r"(.+)__(\d+(?:_\d+)*)"), "_"),
)
_CHAIN = ("chain", ".chain", "chain__", "walker")
_DRAW = ("draw", ".draw", "draw__", "iteration", ".iteration", "iter__")
_WARM_UP = ("tune", "warmup", "is_warmup", "('sample_stats', 'tune')")


class Heading(NamedTuple):
    name: str  # empty for a column that is not of the posterior
    subscripts: tuple[str, ...] = ()


def read_heading(text: str) -> Heading:
    if parts := _as_tuple(text):  # ArviZ: the group if there are several, the variable, and its coordinates
        if len(parts) > 1 and _OTHER_GROUPS.fullmatch(parts[0]):
            return Heading("")
        variable, *coordinates = parts[1:] if len(parts) > 1 and parts[0] == "posterior" else parts
        name, subscripts = read_heading(variable)
        return Heading(name, tuple(coordinates) or subscripts)

    for pattern, separator in _ELEMENTS:
        if match := pattern.fullmatch(text):
            return Heading(match[1], tuple(part.strip() for part in match[2].split(separator)))
    return Heading("" if text.endswith("__") else text)


def _as_tuple(text: str) -> list[str]:
    if text.startswith("("):
        with suppress(ValueError, SyntaxError, RecursionError, MemoryError):
            value = ast.literal_eval(re.sub(r"np\.\w+(?=\()", "", text))  # NumPy writes np.int64(0)
            return [str(part) for part in value] if isinstance(value, tuple) else []
    return []


@dataclass
class DrawsFile:
    sheet: Sheet  # with only the rows that are draws, chain after chain
    left_out: int  # rows, which were not

    @property
    def may_count_from_zero(self) -> bool:
        """Whether its headings show signs of Python."""
        headings = self.sheet.headings
        has_zero = any("0" in read_heading(heading).subscripts for heading in headings)
        has_marks = any(_as_tuple(heading) or re.search(r"__\d", heading) for heading in headings)
        return has_zero or has_marks or {"chain", "draw"} <= set(headings)

    def numbers(self, column: int, allowed: Callable[[float], bool] = math.isfinite) -> NDArray[np.float64]:
        sheet = self.sheet
        if values := plain_numbers([cells[column] for _, cells in sheet.rows]):
            return np.array(values)

        problems: list[Problem] = []
        for line, cells in sheet.rows:
            try:
                is_infinite = str(cells[column]).casefold() in ("inf", "-inf")
                values.append(float(cells[column]) if is_infinite else sheet.number(cells[column]))
                if not allowed(values[-1]):
                    raise ValueError("this draw has no finite value", "Remove its row.")
            except ValueError as error:
                problems.append(sheet.problem(line, column, *error.args))
        if problems:
            raise InputError(*problems[:3])
        return np.array(values)


def read_draws(path: Path, is_parameter: Callable[[str], bool]) -> DrawsFile:
    data = read_bytes(path, limits.TABLE_BYTES)
    comments: dict[int, str] = {}
    if b"#" in data and not is_workbook(path, data):
        text = _NUMPY_HEADINGS.sub(r"\1", decode(data, path, encoding_of(data, path)))
        comments = {line: row for line, row in enumerate(text.split("\n"), 1) if _COMMENT.match(row)}
        data = _COMMENT.sub("", text).encode()

    sheet = read_table(path, lambda heading: heading if is_parameter(heading) else None, data)
    sheet.refuse_summary_row()
    own = {heading: column for column, heading in enumerate(sheet.headings) if not is_parameter(heading)}
    own = {heading.casefold(): column for heading, column in own.items()}

    chains = _chains(sheet)
    rows = [row for chain in chains for row in _after_warm_up(chain, comments, own)]
    if len(rows) < 2:
        raise refuse(path, "the table has fewer than two draws after any warm-up", "Give the draws of a posterior.")
    if len(chains) == 1:
        rows = _by_chain(sheet, rows, own)
    return DrawsFile(replace(sheet, rows=rows), sum(map(len, chains)) - len(rows))


def _chains(sheet: Sheet) -> list[Rows]:
    """Files that were joined end to end repeat their headings."""
    chains: list[Rows] = [[]]
    for line, cells in sheet.rows:
        if cells == sheet.headings:
            chains.append([])
        else:
            chains[-1].append((line, cells))
    return [chain for chain in chains if chain]


def _after_warm_up(rows: Rows, comments: dict[int, str], columns: dict[str, int]) -> Rows:
    settings = {match[1]: match[2] for match in map(_SETTING.search, comments.values()) if match}
    if settings.get("method") == "variational":
        return rows[1:]  # the first row is the mean
    ends = [line for line, comment in comments.items() if "Adaptation terminated" in comment]
    if within := [line for line in ends if rows[0][0] < line < rows[-1][0]]:
        if len(within) == 1:
            return [row for row in rows if row[0] > within[0]]
    elif settings.get("save_warmup") in ("1", "true") and settings.get("algorithm") != "fixed_param":
        with suppress(ValueError, KeyError, ZeroDivisionError):
            warm_up = int(settings.get("num_warmup") or settings["warmup"])
            return rows[math.ceil(warm_up / int(settings.get("thin", 1))) :]

    for column in (columns[heading] for heading in _WARM_UP if heading in columns):
        rows = [row for row in rows if str(row[1][column]).casefold() not in ("true", "1", "1.0")]
    if "stepsize__" not in columns:
        return rows
    # Stan's step changes in every row of the warm-up, and never after it unless it is jittered.
    steps = [None, *(cells[columns["stepsize__"]] for _, cells in rows), None]
    return [row for i, row in enumerate(rows) if steps[i + 1] in (steps[i], steps[i + 2])] or rows


def _by_chain(sheet: Sheet, rows: Rows, columns: dict[str, int]) -> Rows:
    chain = [columns[heading] for heading in _CHAIN if heading in columns]
    draw = [columns[heading] for heading in _DRAW if heading in columns]
    labels = [tuple(cells[column] for column in (*chain, *draw)) for _, cells in rows]
    if (chain and draw or ".draw" in columns) and 2 * len(set(labels)) <= len(labels):
        remedy = "Give each draw one row and each element a column, as ArviZ's to_dataframe and R's as_draws_df do."
        raise refuse(sheet.name, "this table has several rows for each draw", remedy)
    return sorted(rows, key=lambda row: [str(row[1][column]) for column in chain])
