"""When an interval cannot be trusted, and the notes that say so.

Every interval here takes a mean over the runs to be normal, with the scatter that the sample shows. That fails when
a few runs hold the variance: a sample that happens to lack them has both a wrong estimate and a narrow interval.
"""

from collections.abc import Collection

import numpy as np

from gsa.engine.outputs import Output
from gsa.model.graph import COMPARISONS, Array, names_in, walk

Z = 1.959963984540054  # the normal quantile of a 95% interval

# Up to this kurtosis a tail is light, and a small sample shows in its own wide intervals. A normal has 3, an
# exponential 9, and a condition that holds in one run of 17 has 15.
LIGHT_TAIL = 15.0

# The third largest of 59 inputs with no effect is their 95% quantile: 57 / (59 + 1) = 0.95.
DUMMIES = 59
FLOOR_PLACE = -3

UNTRUSTED = "cannot be trusted"
_THRESHOLD_REMEDY = "take more samples, or analyse the quantity behind the threshold"
HEAVY_TAIL = (
    f"{UNTRUSTED}, as a few runs dominate the variance: "
    "analyse log(...) of the output, use PAWN or PRCC, or take many more samples"
)
RARE_EVENT = f"{UNTRUSTED}, as too few runs differ from the rest (a rare event): {_THRESHOLD_REMEDY}"
BIASED = (
    f"{UNTRUSTED}, as dropped runs bias it, and its interval is widened for them: "
    "narrow the ranges until no run fails, or use PAWN or PRCC"
)
MISFIT = (
    f"{UNTRUSTED}, as the smooth law that was fitted to the draws does not reproduce this output: "
    "use PAWN, which runs only the draws themselves, or give more draws, or fit the combinations that the data fix"
)
FEW_DRAWS = f"{UNTRUSTED}, as too few independent draws show how the parameters depend on each other: give more draws"
POOR_SURROGATE = f"{UNTRUSTED}, as the surrogate fits poorly: take more samples, or use [sobol]"
POOR_POLYNOMIAL = (
    f"{UNTRUSTED}, as the polynomial that stands in for the model fits poorly: give more runs, or use PAWN"
)
NOT_CROSSED = f"too few runs cross the threshold to give an index: {_THRESHOLD_REMEDY}"
WIDENED = "the interval is widened for the dropped runs"
DOUBTS = (HEAVY_TAIL, RARE_EVENT, BIASED, MISFIT, FEW_DRAWS, POOR_SURROGATE, POOR_POLYNOMIAL, NOT_CROSSED)


def below_floor(floor: float) -> str:
    return f"below the noise floor of {floor:.3g}"


def joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def kurtosis(deviations: Array) -> Array:
    """Of each row of deviations from the mean. NaN for a row of zeros."""
    squares = deviations * deviations
    with np.errstate(all="ignore"):
        return squares.shape[-1] * np.einsum("...n,...n->...", squares, squares) / squares.sum(axis=-1) ** 2


def few_runs_dominate(runs: Array | float, kurtosis: Array, least: float) -> Array:
    """Whether fewer than `least` runs hold the variance.

    Their number is runs/kurtosis, Kish's effective size of the squared deviations. For a rare condition it is
    the number of runs that pass.
    """
    return (kurtosis > LIGHT_TAIL) & (runs < least * kurtosis)


def widening(dropped: Array | int) -> Array:
    """The factor by which an interval grows to cover the bias from dropping blocks of runs that were not random.

    By Cauchy and Schwarz, leaving m terms out moves a mean by at most sqrt(m) standard errors, if the whole
    sample has the scatter of the part that is kept.
    """
    return 1 + np.sqrt(dropped) / Z


def dropping_note(dropped: Array | int) -> Array:
    """An estimate is not to be trusted once its bias could exceed its sampling error."""
    factor = widening(dropped)
    return np.select([factor > 2, factor > 1], [BIASED, WIDENED], "")


def has_threshold(output: Output, fixed: Collection[str]) -> bool:
    """Whether the output could be flat over most of the ranges, and not over all. `fixed` names do not vary."""
    thresholds = [node for node in walk([output.node]) if node.op in (*COMPARISONS, "min", "max")]
    return any(name != "t" and name not in fixed for name in names_in(thresholds))
