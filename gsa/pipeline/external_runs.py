"""PRCC and PAWN of runs that were made elsewhere."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from gsa.analyses import ANALYSES
from gsa.engine.outputs import Columns, Output
from gsa.errors import InputError, Problem, listed, refuse
from gsa.files.sheet import Sheet
from gsa.methods.base import Runs
from gsa.methods.pawn import Pawn
from gsa.methods.prcc import Prcc
from gsa.methods.ranks import rank
from gsa.model.graph import Array, symbol
from gsa.pipeline.result import Result
from gsa.results.indices import HELD, IndexTables
from gsa.results.manifest import describe_methods, describe_output, new_manifest
from gsa.results.means import mean_warnings
from gsa.results.summaries import Sample, samples_frame, uncertainty_rows
from gsa.results.tables import LAYOUTS
from gsa.sampling.design import Design
from gsa.sampling.space import Space
from gsa.study.study import BASELINE

_HEADS_ROW_NUMBERS = re.compile(
    r"(run|id|index|idx|sample|sim|simulation|row|unnamed|no|nr|num|number|iter|iteration|rep|replicate|trial|draw|obs"
    r"|seed)s?(id|no|num|number|index)?|#|№"
)


@dataclass(frozen=True, eq=False)
class Given(Design):
    name = "given"

    points: Array


def sheet_of(frame: pd.DataFrame) -> Sheet:
    headings = [str(name).strip() for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[cell if isinstance(cell, int | float) else str(cell).strip() for cell in row] for row in cells]
    return Sheet("<frame>", headings, list(enumerate(rows, 1)))


def analyse_sheet(sheet: Sheet, name: str, outputs: Sequence[str], inputs: Sequence[str] | None) -> Result:
    warnings = list(sheet.warnings)
    if sheet.units:
        warnings.append(
            f"The row under the headings is taken for units, not for a run: {listed(sheet.units.values())}."
        )
    sheet.refuse_summary_row()
    x, y = _read(sheet, outputs, inputs, warnings)
    points, values = np.array(list(x.values())).T, np.array(list(y.values())).T
    varying, count = np.ptp(points, axis=0) > 0, len(points)
    if constant := [column for column, numbers in (x | y).items() if np.ptp(numbers) == 0]:
        warnings.append(f"These columns are constant, so they get no indices: {listed(constant)}.")
    if not varying.any() or count < varying.sum() + 3:
        message = f"{count} runs of {varying.sum()} varying inputs cannot be analysed"
        raise refuse(sheet.name, message, "It needs an input that varies, and at least 3 more runs than inputs.")
    _check_collinear(sheet, {column: x[column] for column in np.array(list(x))[varying]}, warnings)
    columns = Columns(tuple(Output(output, symbol(output), False) for output in y), np.empty(0))
    design = Given(count, points)
    runs = Runs(design, Space(tuple(x), {}, {}), varying, columns, lambda: iter([values]), np.zeros(len(y)))
    methods, indices = (Prcc(), Pawn()), IndexTables()
    with threadpool_limits(1):
        for method in methods:
            indices.add(
                method,
                {BASELINE: runs},
                {BASELINE: method.analyse(runs)},
                LAYOUTS["failures"].empty(),
                {},
            )
    tables, blank = indices.tables(), np.array([np.nan])
    tables["indices"]["note"] = tables["indices"].note.replace(HELD, "the column is constant")
    samples = {
        output: Sample(blank, numbers[:, None], ["given runs have no baseline"]) for output, numbers in y.items()
    }
    tables["uncertainty"] = pd.concat(
        [uncertainty_rows(BASELINE, o, blank, s) for o, s in samples.items()], ignore_index=True
    )
    tables["samples"] = samples_frame(BASELINE, np.arange(count), x | y)
    manifest = new_manifest(
        name,
        name,
        warnings=warnings + mean_warnings(tables["uncertainty"]) + indices.warnings,
        runs={"total": count, "computed": 0},
        methods=describe_methods((method, design) for method in methods),
        outputs=[describe_output(output) for output in columns.outputs],
        sampled=list(x),
        diagnostics=indices.diagnostics,
    )
    return Result(manifest | dict.fromkeys(ANALYSES), tables)


def _read(
    sheet: Sheet, outputs: Sequence[str], inputs: Sequence[str] | None, warnings: list[str]
) -> tuple[dict[str, Array], dict[str, Array]]:
    of_outputs = {sheet.require(name): name for name in outputs}
    of_inputs = {sheet.require(name): name for name in inputs or ()}
    if not of_outputs:
        raise refuse(sheet.name, "no output is named", f"Choose from: {listed(sheet.headings, 25)}.")
    if both := [of_outputs[column] for column in of_outputs.keys() & of_inputs.keys()]:
        raise refuse(sheet.name, f"'{both[0]}' is both an input and an output", "Make it one or the other.")
    for column, heading in enumerate(sheet.headings) if not inputs else ():
        if column not in of_outputs and (why := _not_an_input(sheet, column)):
            warnings.append(
                f"The column '{heading or column + 1}' {why}, so it is not taken as an input (see --inputs)."
            )
        elif column not in of_outputs:
            of_inputs[sheet.require(heading)] = heading
            if _counts_up(sheet, column):
                warnings.append(f"The input '{heading}' counts up by 1. If it only numbers the rows, leave it out.")
    label = sheet.find("scenario")
    if label is not None and label not in of_inputs and (count := len({row[label] for _, row in sheet.rows})) > 1:
        warnings.append(f"The runs of {count} scenarios are pooled, which blurs the indices. Analyse each alone.")
    if not of_inputs:
        raise refuse(sheet.name, "no column of numbers is left to be an input", "Add the parameters' columns.")
    problems: list[Problem] = []
    numbers = {}
    for column in (*of_inputs, *of_outputs):
        before = len(problems)
        numbers[column] = np.array(sheet.numbers(column, problems))
        gaps = [sheet.rows[i][0] for i in np.flatnonzero(~np.isfinite(numbers[column]))]
        if gaps and len(problems) == before:
            message = f"a value is missing or not finite, in row(s) {listed(gaps)}"
            problems.append(sheet.problem(gaps[0], column, message, "Fill them in, or delete those rows."))
    if problems:
        raise InputError(*problems)
    return {n: numbers[c] for c, n in of_inputs.items()}, {n: numbers[c] for c, n in of_outputs.items()}


def _not_an_input(sheet: Sheet, column: int) -> str:
    heading = sheet.headings[column]
    if not heading:
        return "has no heading"
    if sheet.is_text(column):
        return "holds text"
    return "numbers the rows" if _numbers_rows(sheet, column) else ""


def _whole_numbers(sheet: Sheet, column: int) -> Array | None:
    """The column, if it holds distinct whole numbers. Most show by their first cell that they do not."""
    try:
        if sheet.number(sheet.rows[0][1][column]) % 1:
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
    if (numbers := _whole_numbers(sheet, column)) is None:
        return False
    heading = sheet.headings[column]
    words = re.findall(r"[a-z]+|#|№", heading.casefold())
    is_label = bool(words) and all(map(_HEADS_ROW_NUMBERS.fullmatch, words))
    if is_label or words[-1:] == ["id"]:
        return True
    if re.fullmatch(r"X(\.?1)?|V1|\.{3}1|Var1", heading) and column == 0:  # R's and MATLAB's for an empty heading
        return bool(np.ptp(numbers) < 2 * len(numbers) or (np.diff(numbers) > 0).all())
    is_marked = column == 0 and len(sheet.headings) > 2 or any(map(_HEADS_ROW_NUMBERS.fullmatch, words))
    return is_marked and _counts_up(sheet, column)


def _check_collinear(sheet: Sheet, x: dict[str, Array], warnings: list[str]) -> None:
    correlation = np.atleast_2d(np.corrcoef(rank(np.array(list(x.values())))))
    for name, matrix in (("ranks", correlation), ("values", np.atleast_2d(np.corrcoef(list(x.values()))))):
        sizes, directions = np.linalg.eigh(matrix)
        if tied := [
            column for column, row in zip(x, directions, strict=True) if (np.abs(row[sizes < 1e-10]) > 1e-6).any()
        ]:
            message = (
                f"the {name} of these columns are collinear, so their effects cannot be told apart: {listed(tied)}"
            )
            raise refuse(sheet.name, message, "Leave one of them out, by naming the inputs (--inputs).")
    if close := [
        column for column, inflation in zip(x, np.diag(np.linalg.inv(correlation)), strict=True) if inflation > 5
    ]:
        warnings.append(f"These inputs are nearly collinear, so their indices are unreliable: {listed(close)}.")
