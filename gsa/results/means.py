"""Where Student's interval for the mean of an output is falsely narrow: a better one, or a note."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gsa.errors import listed
from gsa.methods import trust
from gsa.model.graph import Array

# The runs that must hold the variance. A mean needs fewer than an index does: at this limit, over 90% of the
# intervals of lognormals and ratios are right or noted, from 100 runs on.
_LEAST_RUNS = 10
_BLOCK = 1 << 16  # values, which fit the cache
_NOISE = 1e-6  # relative: a mean that is known this closely needs no interval
_DOUBT = f"the interval of the mean {trust.UNTRUSTED}"
HEAVY_TAIL = f"{_DOUBT}, as a few runs dominate it: report the median, or take many more samples"
RARE_EVENT = f"{_DOUBT}, as too few runs differ from the rest (a rare event): take more samples"


def in_blocks(values: Array) -> Iterator[tuple[slice, Array]]:
    """Some columns at a time, each copied as a row."""
    width = max(1, _BLOCK // len(values))
    for start in range(0, values.shape[1], width):
        columns = slice(start, start + width)
        yield columns, np.array(values[:, columns].T, float, order="C")


def paired_interval(differences: Array, worth: float = 1.0) -> tuple[Array, Array]:
    """The 95% limits of the mean of each column, whose runs are -1, 0 or 1: the difference of two conditions.

    Bonett and Price (2012) add one run of each sign, so that the interval has a width when few runs differ, or none.
    """
    runs = worth * len(differences) + 2
    up = (worth * (differences > 0).sum(axis=0) + 1) / runs
    down = (worth * (differences < 0).sum(axis=0) + 1) / runs
    half_width = trust.Z * np.sqrt((up + down - (up - down) ** 2) / runs)
    return np.maximum(up - down - half_width, -1), np.minimum(up - down + half_width, 1)


def mean_doubts(values: Array, worth: float = 1.0) -> Array:
    """The note, or "", for each column of `values`, which are (runs, columns) with no failed run."""
    notes = np.full(values.shape[1], "", object)
    if len(values) < 2:
        return notes
    for columns, rows in in_blocks(values):
        largest = np.abs(rows).max(axis=1, keepdims=True)
        scaled = rows / np.where(largest == 0, 1.0, largest)  # so that no fourth power overflows
        kurtosis = trust.kurtosis(scaled - scaled.mean(axis=1, keepdims=True))
        is_dominated = trust.few_runs_dominate(worth * len(values), kurtosis, _LEAST_RUNS)
        is_doubtful = (np.ptp(scaled, axis=1) > _NOISE) & is_dominated

        doubtful = rows[is_doubtful]
        most_are_equal = (doubtful == np.median(doubtful, axis=1, keepdims=True)).mean(axis=1) > 0.5
        notes[columns][is_doubtful] = [RARE_EVENT if are_equal else HEAVY_TAIL for are_equal in most_are_equal]
    return notes


def mean_warnings(uncertainty: pd.DataFrame) -> list[str]:
    """For the scalar outputs of the table. A series has its notes alone, since most have a tail that few runs reach."""
    scalars = uncertainty[uncertainty.time.isna()]
    has_scenarios = uncertainty.scenario.nunique() > 1
    warnings = []
    for doubt in (HEAVY_TAIL, RARE_EVENT):
        rows = scalars[scalars.note.str.contains(doubt, regex=False)].itertuples()
        names = [f"'{row.output}' in '{row.scenario}'" if has_scenarios else f"'{row.output}'" for row in rows]
        if names:
            warnings.append(f"For {listed(names, 4)}, {doubt}.")
    return warnings
