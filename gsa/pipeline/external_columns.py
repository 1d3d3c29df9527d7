"""Which columns of a table of runs are the inputs and the outputs, and their numbers."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from gsa.errors import InputError, Problem, listed, refuse
from gsa.files.sheet import Sheet
from gsa.model.graph import Array

_HEADS_ROW_NUMBERS = re.compile(
    r"(run|id|index|idx|sample|sim|simulation|row|unnamed|no|nr|num|number|iter|iteration|rep|replicate|trial|draw|obs"
    r"|seed)s?(id|no|num|number|index)?|#|№"
)
_PLACEHOLDER = re.compile(r"X(\.?1)?|V1|\.{3}1|Var1")  # what R and MATLAB put for an empty first heading


def read_columns(
    sheet: Sheet, outputs: Sequence[str], inputs: Sequence[str] | None, warnings: list[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The inputs and the outputs, by name. With no `inputs`, they are all the other columns of numbers."""
    output_columns = {sheet.require(name): name for name in outputs}
    input_columns = {sheet.require(name): name for name in inputs or ()}
    if not output_columns:
        raise refuse(sheet.name, "no output is named", f"Choose from: {listed(sheet.headings, 25)}.")
    if both := [output_columns[column] for column in output_columns.keys() & input_columns.keys()]:
        raise refuse(sheet.name, f"'{both[0]}' is both an input and an output", "Make it one or the other.")

    if not inputs:
        input_columns = _default_inputs(sheet, output_columns, warnings)
    if not input_columns:
        raise refuse(sheet.name, "no column of numbers is left to be an input", "Add the parameters' columns.")

    scenario_column = sheet.find("scenario")
    if scenario_column is not None and scenario_column not in input_columns:
        count = len({row[scenario_column] for _, row in sheet.rows})
        if count > 1:
            warnings.append(f"The runs of {count} scenarios are pooled, which blurs the indices. Analyse each alone.")

    numbers = _finite_numbers(sheet, [*input_columns, *output_columns])
    x = {name: numbers[column] for column, name in input_columns.items()}
    y = {name: numbers[column] for column, name in output_columns.items()}
    return x, y


def _default_inputs(sheet: Sheet, output_columns: Collection[int], warnings: list[str]) -> dict[int, str]:
    columns = {}
    for column, heading in enumerate(sheet.headings):
        if column in output_columns:
            continue
        if why := _not_an_input(sheet, column):
            name = heading or column + 1
            warnings.append(f"The column '{name}' {why}, so it is not taken as an input (see --inputs).")
            continue
        columns[sheet.require(heading)] = heading
        if _counts_up(sheet, column):
            warnings.append(f"The input '{heading}' counts up by 1. If it only numbers the rows, leave it out.")
    return columns


def _finite_numbers(sheet: Sheet, columns: Sequence[int]) -> dict[int, Array]:
    problems: list[Problem] = []
    numbers = {}
    for column in columns:
        earlier_problems = len(problems)
        numbers[column] = np.array(sheet.numbers(column, problems))
        gaps = [sheet.rows[i][0] for i in np.flatnonzero(~np.isfinite(numbers[column]))]
        if gaps and len(problems) == earlier_problems:
            message = f"a value is missing or not finite, in row(s) {listed(gaps)}"
            problems.append(sheet.problem(gaps[0], column, message, "Fill them in, or delete those rows."))
    if problems:
        raise InputError(*problems)
    return numbers


def _not_an_input(sheet: Sheet, column: int) -> str:
    if not sheet.headings[column]:
        return "has no heading"
    if sheet.is_text(column):
        return "holds text"
    return "numbers the rows" if _numbers_rows(sheet, column) else ""


def _whole_numbers(sheet: Sheet, column: int) -> Array | None:
    """The column, if it holds distinct whole numbers. Most show by their first cell that they do not."""
    _, first_row = sheet.rows[0]
    try:
        if sheet.number(first_row[column]) % 1:
            return None
    except ValueError:
        return None
    numbers = np.array(sheet.numbers(column, []))
    is_whole = np.isfinite(numbers).all() and (numbers % 1 == 0).all()
    return numbers if is_whole and len(np.unique(numbers)) == len(numbers) else None


def _counts_up(sheet: Sheet, column: int) -> bool:
    numbers = _whole_numbers(sheet, column)
    return numbers is not None and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _numbers_rows(sheet: Sheet, column: int) -> bool:
    """Runs may have been dropped or sorted since they were numbered, so the heading has a say."""
    numbers = _whole_numbers(sheet, column)
    if numbers is None:
        return False

    heading = sheet.headings[column]
    words = re.findall(r"[a-z]+|#|№", heading.casefold())
    are_labels = [bool(_HEADS_ROW_NUMBERS.fullmatch(word)) for word in words]
    if words and (all(are_labels) or words[-1] == "id"):
        return True

    if column == 0 and _PLACEHOLDER.fullmatch(heading):
        is_dense = np.ptp(numbers) < 2 * len(numbers)
        is_rising = (np.diff(numbers) > 0).all()
        return bool(is_dense or is_rising)

    is_first_of_several = column == 0 and len(sheet.headings) > 2
    return (is_first_of_several or any(are_labels)) and _counts_up(sheet, column)
