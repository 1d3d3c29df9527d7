"""The indices of runs that were made elsewhere."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from gsa.analyses import ANALYSES
from gsa.errors import listed, refuse
from gsa.files.sheet import Sheet
from gsa.methods.base import Method, Runs
from gsa.methods.ranks import rank
from gsa.model.graph import Array
from gsa.pipeline.external_columns import read_columns
from gsa.pipeline.external_methods import DEFAULT, chosen_methods, require_fit, runs_for
from gsa.pipeline.external_sample import families, worth
from gsa.pipeline.result import Result
from gsa.results.indices import HELD, IndexTables
from gsa.results.manifest import describe_methods, describe_output, new_manifest
from gsa.results.means import mean_warnings
from gsa.results.summaries import samples_frame
from gsa.results.tables import LAYOUTS
from gsa.results.uncertainty import Sample, uncertainty_rows
from gsa.study.variation import BASELINE

_SINGULAR = 1e-10  # an eigenvalue of a correlation matrix that is 0 but for rounding
_LEAST_LOADING = 1e-6  # a column with less in such an eigenvector takes no part in the collinearity
_MOST_INFLATION = 5  # the usual limit on the variance inflation factor


def sheet_of(frame: pd.DataFrame) -> Sheet:
    headings = [str(name).strip() for name in frame.columns]
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    rows = [[cell if isinstance(cell, int | float) else str(cell).strip() for cell in row] for row in cells]
    return Sheet("<frame>", headings, list(enumerate(rows, 1)))


def analyse_sheet(
    sheet: Sheet, name: str, outputs: Sequence[str], inputs: Sequence[str] | None, methods: Sequence[str]
) -> Result:
    chosen = chosen_methods(methods)
    warnings = list(sheet.warnings)
    if sheet.units:
        units = listed(sheet.units.values())
        warnings.append(f"The row under the headings is taken for units, not for a run: {units}.")
    sheet.refuse_summary_row()
    x, y = read_columns(sheet, outputs, inputs, warnings)
    family = _checked_families(sheet, x, y, warnings)
    count = len(family)
    applied = [(method, runs_for(method, x, y, family)) for method in chosen]
    for method, runs in applied if methods else ():
        require_fit(sheet.name, method, runs, count)
    if worth(family) < 1:
        warnings.append(_related_warning(family, applied))

    indices = IndexTables()
    no_failures = LAYOUTS["failures"].empty()
    with threadpool_limits(1):
        for method, runs in applied:
            indices.add(method, {BASELINE: runs}, {BASELINE: method.analyse(runs)}, no_failures, differences={})

    tables = indices.tables()
    tables["indices"]["note"] = tables["indices"].note.replace(HELD, "the column is constant")
    tables["uncertainty"] = _uncertainty(y, worth(family))
    tables["samples"] = samples_frame(BASELINE, np.arange(count), x | y)
    manifest = new_manifest(
        name,
        name,
        warnings=warnings + mean_warnings(tables["uncertainty"]) + indices.warnings,
        runs={"total": count, "computed": 0},
        methods=describe_methods((method, runs.design) for method, runs in applied),
        outputs=[describe_output(output) for output in runs.columns.outputs],
        sampled=list(x),
        diagnostics=indices.diagnostics,
    )
    return Result(manifest | dict.fromkeys(ANALYSES), tables)


def _related_warning(family: Array, applied: list[tuple[Method, Runs]]) -> str:
    warning = (
        "These runs are no random sample: many repeat the values of another, as in a Sobol or Morris design or in "
        f"replicates. Intervals, p-values and noise floors count the {len(family):,} runs as "
        f"{len(family) * worth(family):,.0f} separate draws."
    )
    if thinned := {method.name: runs.design.blocks for method, runs in applied if method.name not in DEFAULT}:
        warning += f" Only {max(thinned.values()):,} unrelated runs are used for {listed(thinned)}."
    return warning


def _checked_families(sheet: Sheet, x: dict[str, Array], y: dict[str, Array], warnings: list[str]) -> Array:
    """The inputs `x` and outputs `y` are refused if they cannot be analysed. Returns the family of each run."""
    points = np.array(list(x.values())).T
    varying = np.ptp(points, axis=0) > 0
    if constant := [name for name, numbers in (x | y).items() if np.ptp(numbers) == 0]:
        warnings.append(f"These columns are constant, so they get no indices: {listed(constant)}.")
    if not varying.any() or len(points) < varying.sum() + 3:
        message = f"{len(points)} runs of {varying.sum()} varying inputs cannot be analysed"
        raise refuse(sheet.name, message, "It needs an input that varies, and at least 3 more runs than inputs.")
    _check_collinear(sheet, list(compress(x, varying)), points.T[varying], warnings)

    return families(points[:, varying])


def _uncertainty(y: dict[str, Array], share: float) -> pd.DataFrame:
    missing = np.array([np.nan])  # for the baseline and the time
    frames = []
    for name, values in y.items():
        sample = Sample(missing, values[:, None], ["given runs have no baseline"], worth=share)
        frames.append(uncertainty_rows(BASELINE, name, missing, sample))
    return pd.concat(frames, ignore_index=True)


def _check_collinear(sheet: Sheet, names: list[str], x: Array, warnings: list[str]) -> None:
    """`x` is (inputs, runs)."""
    correlations = {"ranks": np.atleast_2d(np.corrcoef(rank(x))), "values": np.atleast_2d(np.corrcoef(x))}
    for kind, matrix in correlations.items():
        eigenvalues, eigenvectors = np.linalg.eigh(matrix)
        null_space = eigenvectors[:, eigenvalues < _SINGULAR]
        if tied := list(compress(names, (np.abs(null_space) > _LEAST_LOADING).any(axis=1))):
            message = f"the {kind} of these columns are collinear, so their effects cannot be told apart"
            remedy = "Leave one of them out, by naming the inputs (--inputs)."
            raise refuse(sheet.name, f"{message}: {listed(tied)}", remedy)

    inflation = np.diag(np.linalg.inv(correlations["ranks"]))
    if close := list(compress(names, inflation > _MOST_INFLATION)):
        warnings.append(f"These inputs are nearly collinear, so their indices are unreliable: {listed(close)}.")
