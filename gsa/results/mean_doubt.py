"""Whether Student's interval for the mean of an output can be trusted."""

import numpy as np

from gsa.methods import trust
from gsa.model.graph import Array

# The runs that must hold the variance. A mean needs fewer than an index does: at this limit, 93% or more of the
# intervals of lognormals and ratios were right or noted, from 100 runs on.
_LEAST_RUNS = 10
_NOISE = 1e-6  # relative: a mean that is known this closely needs no interval
_DOUBT = f"the interval of the mean {trust.UNTRUSTED}"
HEAVY_TAIL = f"{_DOUBT}, as a few runs dominate it: report the median, or take many more samples"
RARE_EVENT = f"{_DOUBT}, as too few runs differ from the rest (a rare event): take more samples"


def mean_doubts(values: Array, is_condition: bool = False) -> Array:
    """The note, or "", for each column of `values`, which are (runs, columns) with no failed run.

    `is_condition` marks a difference of two conditions, which may differ in runs that were not drawn.
    """
    notes = np.full(values.shape[1], "", object)
    for j, column in enumerate(values.T) if len(values) > 1 else ():
        scaled = column / (np.abs(column).max() or 1.0)  # so that no fourth power overflows
        deviations = scaled - scaled.mean()
        if np.ptp(scaled) <= _NOISE:
            notes[j] = RARE_EVENT if is_condition else ""
        elif trust.few_runs_dominate(len(column), trust.kurtosis(deviations), _LEAST_RUNS):
            notes[j] = RARE_EVENT if (column == np.median(column)).mean() > 0.5 else HEAVY_TAIL
    return notes
