"""Ranks, with ties averaged. Each row of an array is one variable."""

import numpy as np

from gsa.model.graph import Array

# Values tie if a crowd of them lies within the noise: one in this many of the sample, and at least a few.
_CROWD_ONE_IN = 100
_LEAST_CROWD = 5
_WIDEST_TIE = 1e-4  # relative to the values, so that small ones keep their order under a large absolute noise


def rank(values: Array, noise: Array | None = None) -> Array:
    """Ranks from 1 along each row."""
    order = np.argsort(values, axis=1)
    return rank_sorted(np.take_along_axis(values, order, axis=1), order, noise)


def rank_sorted(ordered: Array, order: Array, noise: Array | None = None) -> Array:
    """The ranks of the values that `order` sorts into `ordered`."""
    ranks = np.empty(ordered.shape)
    np.put_along_axis(ranks, order, _midranks(_ties(ordered, noise)), axis=1)
    return ranks


def _ties(ordered: Array, noise: Array | None) -> Array:
    """Whether each sorted value ties with the next.

    Many runs that end at one value differ by the solver's `noise` alone, and their order means nothing.
    """
    n = ordered.shape[1]
    tied = ordered[:, 1:] == ordered[:, :-1]
    crowd = max(_LEAST_CROWD, n // _CROWD_ONE_IN)
    if noise is None or not noise.any() or n <= crowd:
        return tied

    width = np.minimum(noise[:, None], _WIDEST_TIE * np.abs(ordered[:, crowd:]))
    starts_crowd = ordered[:, crowd:] - ordered[:, :-crowd] <= width
    rows = np.flatnonzero(starts_crowd.any(axis=1))

    # Two neighbours tie if a crowd started within the last `crowd` places.
    crowds_so_far = np.cumsum(np.pad(starts_crowd[rows], ((0, 0), (crowd, crowd - 1))), axis=1)
    tied[rows] |= crowds_so_far[:, crowd:] > crowds_so_far[:, :-crowd]
    return tied


def _midranks(tied: Array) -> Array:
    """The rank of each sorted value: the mean of the first and the last place among those that it ties with."""
    n = tied.shape[1] + 1
    places = np.arange(1.0, n + 1)
    ranks = np.broadcast_to(places, (len(tied), n))
    rows = np.flatnonzero(tied.any(axis=1))
    if not len(rows):
        return ranks

    ties_previous = np.pad(tied[rows], ((0, 0), (1, 0)))
    ties_next = np.pad(tied[rows], ((0, 0), (0, 1)))
    first = np.maximum.accumulate(np.where(ties_previous, 0, places), axis=1)
    last = np.minimum.accumulate(np.where(ties_next, n, places)[:, ::-1], axis=1)[:, ::-1]

    ranks = ranks.copy()
    ranks[rows] = (first + last) / 2
    return ranks


def rerank(ranks: Array, kept: Array | slice) -> Array:
    """The ranks within a part of the sample, with no new sort."""
    reranked = []
    for row in ranks:
        doubled = (2 * row[kept]).astype(np.intp)  # a midrank is a whole number or a half
        counts = np.bincount(doubled)
        midranks = np.cumsum(counts) - (counts - 1) / 2
        reranked.append(midranks[doubled])
    return np.array(reranked)
