"""Indices in order of size, with those that the sample cannot tell apart tied."""

import numpy as np
import pandas as pd

from gsa.methods.trust import UNTRUSTED
from gsa.model.graph import Array

ROUNDING = 1e-7  # relative: indices with no interval that are this close are equal
SIGNIFICANCE = 0.05


def untrusted(rows: pd.DataFrame) -> pd.Series:
    return rows.note.astype(str).str.contains(UNTRUSTED, regex=False)


def by_size(rows: pd.DataFrame, margin: float = 0.0) -> pd.DataFrame:
    """The rows that have a value, largest first. `margin` is the half-width of an index that has no interval.

    They gain `size`, the `least` and the `most` that it could be, whether the effect is `clear` of 0, and a `place`.
    Rows share the better place unless a gap between the intervals parts them, so any two places do differ.
    Indices that cannot be trusted, or are all 0, have no place.
    """
    rows = rows[rows.value.notna()]
    size, least, most = _sizes(rows, margin)

    is_insignificant = rows.p_adjusted.to_numpy(float) >= SIGNIFICANCE
    below_floor = rows.note.astype(str).str.contains("noise floor").to_numpy(bool)
    clear = (least > 0) & ~is_insignificant & ~below_floor
    least = np.where(clear, least, np.minimum(least, 0))

    order = np.argsort(-size, kind="stable")
    place = _places(least[order], most[order])
    if untrusted(rows).any() or not size.any():
        place = np.full(len(order), np.nan)
    return rows.assign(size=size, least=least, most=most, clear=clear).iloc[order].assign(place=place)


def _sizes(rows: pd.DataFrame, margin: float) -> Array:
    """The size of each effect whatever its sign, with the lower and upper limits of that size."""
    value = rows.value.to_numpy(float)
    low = rows.low.to_numpy(float)
    high = rows.high.to_numpy(float)
    half_width = margin + ROUNDING * np.abs(value)
    low = np.where(np.isnan(low), value - half_width, low)
    high = np.where(np.isnan(high), value + half_width, high)

    # A negative share of the variance is sampling error, and no large effect.
    mirrored = (value < 0) & ~rows["index"].isin(["S1", "ST", "shapley", "delta"]).to_numpy()
    return np.where(mirrored, [-value, -high, -low], [value, low, high])


def _places(least: Array, most: Array) -> Array:
    """Of sizes in falling order. A new place begins where all the intervals above are clear of all the rest."""
    least_above = np.minimum.accumulate(np.append(np.inf, least))[:-1]
    most_from_here = np.maximum.accumulate(most[::-1])[::-1]
    begins_place = most_from_here < least_above
    return np.maximum.accumulate(np.where(begins_place, np.arange(1.0, len(least) + 1), 1.0))


def tiers(ranked: pd.DataFrame) -> list[pd.DataFrame]:
    """The parameters down to the last with a clear effect, in the groups that share a place."""
    return [tier for _, tier in ranked[ranked.clear[::-1].cummax()[::-1]].groupby("place")]
