"""How many independent draws a table is worth."""

import numpy as np

from gsa.model.graph import Array

_CHANCE = 3.5  # standard errors, within which the first autocorrelation counts as none
_BATCHES = 30
_BATCH_CHANCE = 2.2  # times the truth, which an estimate from so many batches exceeds once in 5,000 times
_LEAST_RESAMPLE = 20_000  # rows, so that rounding the weights to whole rows changes little


def effective_rows(table: Array) -> float:
    """Of the worst column. The chains lie end to end, so any that disagree count as one that mixes slowly."""
    return len(table) / max(map(_autocorrelation_time, table.T))


def _autocorrelation_time(column: Array) -> float:
    rows = len(column)
    x = column - column.mean()
    x /= np.abs(x).max()
    x /= x.std()
    correlation = np.fft.irfft(np.abs(np.fft.rfft(x, 2 * rows)) ** 2)[:rows] / rows

    time = 1.0
    if correlation[1:3].max() > _CHANCE / np.sqrt(rows):
        # The initial monotone sequence of Geyer (1992).
        pairs = correlation[: rows - rows % 2].reshape(-1, 2).sum(axis=1)
        time = max(1.0, 2 * np.minimum.accumulate(pairs).clip(0).sum() - 1)

    # The walkers of an ensemble take turns, so their memory shows only in batches of rows.
    size = rows // _BATCHES
    by_batches = size * x[: size * _BATCHES].reshape(_BATCHES, -1).mean(axis=1).var(ddof=1) if size else 0.0
    return float(by_batches if by_batches > _BATCH_CHANCE * time else time)


def resampled(table: Array, weights: Array) -> tuple[Array, float]:
    """Each row repeated in proportion to its weight; and the share of the rows that count, by Kish's formula."""
    masses = weights / weights.sum()
    size = max(len(table), _LEAST_RESAMPLE)
    rows = np.searchsorted(masses.cumsum(), (np.arange(size) + 0.5) / size)
    return table[rows], float(1 / (masses @ masses) / len(table))
