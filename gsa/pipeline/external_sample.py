"""Whether given runs are what the methods take them for: separate draws, and for some, of independent inputs."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from gsa.methods.ranks import rank
from gsa.model.graph import Array

# Runs that agree in some columns are related if that would be far rarer with those columns shuffled.
_COMMON = 0.4  # matches or steps for each run
_LEAST_MATCHES = 20  # in the table. Fewer may be chance, and do no harm
_TIMES_CHANCE = 5
_TIMES_CHANCE_OF_STEPS = 1.5  # on a coarse grid, neighbours are common by chance too

_FALSE_ALARM = 1e-4  # the chance that independent inputs are called dependent
_HARMLESS_CORRELATION = 0.05


def families(x: Array) -> Array:
    """A number for each run, which it shares with those made from the same draw. `x` is (runs, inputs).

    Sobol's and Morris's designs make runs by changing part of another, and replicates change nothing.
    """
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in x.T])
    if (codes.max(axis=0) == len(x) - 1).all():  # no value is repeated
        return np.arange(len(x))
    links = _steps(codes)
    if not links.size:
        links = np.hstack([links, *_matches(codes)])

    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return connected_components(coo_array((np.ones(links.shape[1]), tuple(links)), (len(x), len(x))), directed=False)[1]


def _least_share(codes: Array) -> float:
    """Of the runs of a design, those that change any one input: one in each block, of at most this size."""
    return 1 / (2 * codes.shape[1] + 2)


def _steps(codes: Array) -> Array:
    """The pairs of successive runs that differ in one input, if the table is made of such steps."""

    def single(rows: Array) -> Array:
        return np.flatnonzero((rows[1:] != rows[:-1]).sum(axis=1) == 1)

    steps = single(codes)
    by_chance = len(single(np.random.default_rng(0).permutation(codes)))
    moves = np.diff(codes, axis=0)
    # In a design every input moves once in each block, and both ways. In a table that is merely sorted, one does not.
    is_sorted = (moves >= 0).all(axis=0) | (moves <= 0).all(axis=0) | ((moves != 0).mean(axis=0) < _least_share(codes))
    is_common = len(steps) > max(_COMMON * len(codes), _TIMES_CHANCE_OF_STEPS * by_chance)
    if not is_common or is_sorted.any():
        steps = steps[:0]
    return np.array([steps, steps + 1])


def _matches(codes: Array) -> Iterator[Array]:
    """The pairs of runs, in any order, that agree in all inputs but one or in two neighbouring ones."""
    random = np.random.default_rng(0)
    hashes = random.integers(2**63, size=codes.shape, dtype=np.uint64)
    hashes = np.take_along_axis(hashes, codes, axis=0)
    shuffled = random.permuted(hashes, axis=0)

    def keys(table: Array) -> Array:
        return np.hstack([table.sum(axis=1, keepdims=True) - table, table[:, 1:] + table[:, :-1]]).T

    def matches(key: Array) -> float:
        return (np.unique(key, return_counts=True)[1] ** 2).sum() / len(key) - 1

    least = max(_least_share(codes), _LEAST_MATCHES / len(codes))
    for key, chance in zip(keys(hashes), map(matches, keys(shuffled)), strict=True):
        if chance < _COMMON and matches(key) > max(least, _TIMES_CHANCE * chance):
            _, first, which = np.unique(key, return_index=True, return_inverse=True)
            yield np.array([np.arange(len(key)), first[which]])


def worth(family: Array) -> float:
    """The share of a separate draw that a run counts for, if those of a family tell no more than one (Kish's rule)."""
    return len(family) / (np.bincount(family) ** 2).sum()


def unrelated(family: Array) -> Array:
    """At most one run of each family. A small family is kept less often, so that each keeps its weight."""
    _, first, sizes = np.unique(family, return_index=True, return_counts=True)
    return np.sort(first[np.random.default_rng(0).random(len(first)) < sizes * worth(family)])


def dependent_pairs(x: Array) -> list[tuple[int, int]]:
    """The inputs whose ranks, or whose ranks' distances from the middle, correlate by more than chance."""
    from scipy.special import ndtri

    runs, inputs = x.shape
    centred = rank(x.T) - (runs + 1) / 2
    scores = np.vstack([centred, centred**2])
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1)
    strongest = np.abs(scores @ scores.T).reshape(2, inputs, 2, inputs).max(axis=(0, 2))

    tests = max(1, 2 * inputs * (inputs - 1))
    limit = max(_HARMLESS_CORRELATION, -ndtri(_FALSE_ALARM / tests / 2) / np.sqrt(runs))
    pairs = [pair for pair in combinations(range(inputs), 2) if strongest[pair] > limit]
    return sorted(pairs, key=lambda pair: -strongest[pair])
