"""Ranks, with ties averaged. Each row of an array is one variable."""

import numpy as np

from gsa.model.graph import Array


def rank(values: Array, noise: Array | None = None) -> Array:
    """Ranks from 1 along each row."""
    order = np.argsort(values, axis=1)
    return rank_sorted(np.take_along_axis(values, order, axis=1), order, noise)


def rank_sorted(ordered: Array, order: Array, noise: Array | None = None) -> Array:
    """The ranks of the values that `order` sorts into `ordered`.

    Many runs that end at one value differ by the solver's `noise` alone, and their order means nothing.
    So values tie where 1% of the sample, and at least 5, lie within the noise of each other.
    """
    n = ordered.shape[1]
    tied = ordered[:, 1:] == ordered[:, :-1]
    crowd = max(5, n // 100)
    if noise is not None and noise.any() and n > crowd:
        width = np.minimum(noise[:, None], 1e-4 * np.abs(ordered[:, crowd:]))
        dense = ordered[:, crowd:] - ordered[:, :-crowd] <= width
        some = np.flatnonzero(dense.any(axis=1))
        started = np.cumsum(np.pad(dense[some], ((0, 0), (crowd, crowd - 1))), axis=1)
        tied[some] |= started[:, crowd:] > started[:, :-crowd]
    places = np.arange(1.0, n + 1)
    sorted_ranks = np.broadcast_to(places, ordered.shape)
    if len(some := np.flatnonzero(tied.any(axis=1))):
        first = np.maximum.accumulate(np.where(np.pad(tied[some], ((0, 0), (1, 0))), 0, places), axis=1)
        last = np.minimum.accumulate(np.where(np.pad(tied[some], ((0, 0), (0, 1))), n, places)[:, ::-1], axis=1)
        sorted_ranks = sorted_ranks.copy()
        sorted_ranks[some] = (first + last[:, ::-1]) / 2
    ranks = np.empty(ordered.shape)
    np.put_along_axis(ranks, order, sorted_ranks, axis=1)
    return ranks


def rerank(ranks: Array, kept: Array | slice) -> Array:
    """The ranks within a part of the sample, with no new sort."""
    result = []
    for row in ranks:
        code = (2 * row[kept]).astype(np.intp)
        counts = np.bincount(code)
        result.append((np.cumsum(counts) - (counts - 1) / 2)[code])
    return np.array(result)
