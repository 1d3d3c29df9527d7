"""The rows of the uncertainty table for one output: its statistics, and the notes beside them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gsa.model.graph import Array
from gsa.results.means import in_blocks, mean_doubts, paired_interval

BASELINE_ONLY = "baseline only: nothing is sampled"
_QUANTILES = {"q025": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q975": 0.975}
_STATISTICS = ("mean", "mean_low", "mean_high", "sd", *_QUANTILES)


def join_notes(*notes: str) -> str:
    return "; ".join(note for note in notes if note)


def conditional(left: int, runs: int) -> str:
    return f"conditional on the runs that did not fail ({runs - left:,} of {runs:,} failed)" if left < runs else ""


def statistics(y: Array, is_share: bool = False, worth: float = 1.0) -> Array:
    """A row of the `_STATISTICS` for each column of `y`."""
    n = len(y)
    table = np.full((y.shape[1], len(_STATISTICS)), np.nan)
    if n == 0:
        return table

    positions = np.array(list(_QUANTILES.values())) * (n - 1)
    below = positions.astype(int)
    above = np.minimum(below + 1, n - 1)
    for columns, ordered in in_blocks(y):
        ordered.sort()
        mean, sd = _mean_and_sd(ordered)
        low, high = _mean_interval(mean, sd, max(2, n * worth), is_share) if n > 1 else (sd, sd)
        quantiles = ordered[:, below] + (positions - below) * (ordered[:, above] - ordered[:, below])
        table[columns] = np.column_stack([mean, low, high, sd, quantiles])
    return table


def _mean_and_sd(ordered: Array) -> tuple[Array, Array]:
    """Of each row. The sd of a single run is NaN."""
    n = ordered.shape[1]
    least, most = ordered[:, 0], ordered[:, -1]
    _, exponent = np.frexp(np.maximum(-least, most))
    scale = np.ldexp(0.5, exponent)  # so that no square overflows; a power of two changes no digit
    scaled = ordered / scale[:, None]

    mean = np.where(least == most, least, scaled.mean(axis=1) * scale)
    if n == 1:
        return mean, np.full(len(mean), np.nan)
    return mean, np.sqrt(np.sum((scaled - (mean / scale)[:, None]) ** 2, axis=1) / (n - 1)) * scale


def _mean_interval(mean: Array, sd: Array, n: float, is_share: bool) -> tuple[Array, Array]:
    """Student's 95% interval; or for a share Wilson's, which has a width even when no run crosses the threshold."""
    from scipy.special import stdtrit

    t = stdtrit(n - 1, 0.975)
    if not is_share:
        half_width = t * sd / np.sqrt(n)
        return mean - half_width, mean + half_width
    centre = (n * mean + t**2 / 2) / (n + t**2)
    half_width = t * np.sqrt(n * mean * (1 - mean) + t**2 / 4) / (n + t**2)
    return np.clip(centre - half_width, 0, 1), np.clip(centre + half_width, 0, 1)


class Sample(NamedTuple):
    """One output in one scenario."""

    baseline: Array  # (columns,)
    values: Array  # (runs, columns)
    notes: list[str]
    plateaus: int = 0  # runs that have no value, and yet did not fail
    worth: float = 1.0  # of each run, as a share of an independent one


def uncertainty_rows(
    scenario: str, name: str, times: Array, sample: Sample, is_share: bool = False, is_condition: bool = False
) -> pd.DataFrame:
    failed = np.isnan(sample.values[:, 0])
    values = sample.values[~failed] if failed.any() else sample.values

    frame = {"scenario": scenario, "output": name, "time": times, "baseline": sample.baseline, "runs": len(values)}
    frame |= dict(zip(_STATISTICS, statistics(values, is_share, sample.worth).T, strict=True))
    if is_condition and not is_share and len(values) > 1:
        frame["mean_low"], frame["mean_high"] = paired_interval(values, sample.worth)

    runs = len(sample.values)
    remark = conditional(len(values) + sample.plateaus, runs) if runs else BASELINE_ONLY
    doubts = [""] * len(times) if is_condition else mean_doubts(values, sample.worth)
    frame["note"] = [join_notes(*sample.notes, remark, doubt) for doubt in doubts]
    return pd.DataFrame(frame)
