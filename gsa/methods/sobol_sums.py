"""SALib's estimators of Sobol indices, as sums that are taken for all outputs at once and chunk by chunk."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gsa.methods.base import Runs
from gsa.methods.trust import Z
from gsa.model.graph import Array

_IN_CACHE = 100_000  # values that are worked on at once


class Ratio:
    """mean(u)/mean(d) over blocks, with the interval that a bootstrap of the blocks tends to (the delta method)."""

    def __init__(self, weights: Array) -> None:
        self.weights = weights  # (columns, series): a whole series sums u and d over time before dividing
        self.sums: Any = 0.0

    def add(self, u: Array, d: Array) -> None:
        """`u` is (blocks, indices, columns) and `d` is (blocks, columns)."""
        whole = (u.reshape(-1, u.shape[2]) @ self.weights).reshape(*u.shape[:2], -1), d @ self.weights
        self.sums = self.sums + np.concatenate([self._sums(u, d), self._sums(*whole)], axis=2)

    @staticmethod
    def _sums(u: Array, d: Array) -> Array:
        of_u = u.sum(axis=0), np.einsum("nkc,nkc->kc", u, u), np.einsum("nkc,nc->kc", u, d)
        return np.array(np.broadcast_arrays(*of_u, d.sum(axis=0), (d * d).sum(axis=0)))

    def estimate(self) -> tuple[Array, Array]:
        u, uu, ud, d, dd = self.sums
        with np.errstate(all="ignore"):
            value = u / d
            return value, Z * np.sqrt(np.maximum(uu - 2 * value * ud + value**2 * dd, 0)) / d

    def kurtosis(self, blocks: Array) -> Array:
        """Of the output, from the sums of ST.

        Each d is the mean of two independent squares, so E[d²]/E[d]² is (kurtosis + 1)/2. The mixtures of A and B may
        meet a far value that both miss. E[u²]/E[d]² is (kurtosis + 3)/2 for a parameter that explains everything;
        averaged over the parameters, it seldom exceeds that unless they do.
        """
        _, uu, _, d, dd = self.sums
        with np.errstate(all="ignore"):
            return np.maximum(2 * blocks * dd[0] / d[0] ** 2 - 1, 2 * blocks * uu.mean(axis=0) / d[0] ** 2 - 3)


def terms(y: Array, groups: int, second_order: bool) -> dict[str, Array]:
    """What is averaged for each index. `y` is centred, with shape (blocks, rows of a block, columns)."""
    a, ab, ba, b = y[:, :1], y[:, 1 : groups + 1], y[:, groups + 1 : -1], y[:, -1:]
    change = ab - a
    first = b * change  # Saltelli et al. (2010), Table 2 (b)
    change *= change
    change *= 0.5  # Jansen's estimator: Table 2 (f)
    terms = {"S1": first, "ST": change}
    if second_order and groups > 1:
        j, k = np.triu_indices(groups, 1)
        terms["S2"] = ba[:, j] * ab[:, k] - a * b - first[:, j] - first[:, k]  # Saltelli (2002)
    return terms


def pieces(runs: Runs) -> Iterator[tuple[Array, Array]]:
    """Small pieces of the design, and the sum over each block, which is NaN if one of its runs failed."""
    shape = (runs.design.block_rows, len(runs.columns))
    step = 2 ** int(np.log2(max(1, _IN_CACHE // (shape[0] * shape[1]))))
    for chunk in runs.chunks():
        blocks = chunk.reshape(-1, *shape)
        for first in range(0, len(blocks), step):
            sums = blocks[first : first + step].sum(axis=1)
            yield blocks[first : first + step], sums


class Survey(NamedTuple):
    """What a first pass finds for each column. A block is whole if none of its runs failed."""

    whole: Array
    # Blocks in which A and B ran, and a mixture of them failed. There are none if the runs that succeed fill a box,
    # and only then are the A and B of whole blocks independent, as the estimators assume.
    torn: Array
    tied: Array  # whole blocks in which A and B give the same value
    centre: Array  # the mean of all rows
    mean: Array  # of A and B
    size: Array


def survey(runs: Runs) -> Survey:
    count, torn, tied, everything, ends, size = np.zeros((6, len(runs.columns)))
    for y, sums in pieces(runs):
        a, b, whole = y[:, 0], y[:, -1], ~np.isnan(sums)
        count += whole.sum(axis=0)
        tied += (whole & (a == b)).sum(axis=0)
        if not whole.all():
            torn += (~whole & ~np.isnan(a + b)).sum(axis=0)
            sums, a, b = (np.where(whole, part, 0) for part in (sums, a, b))
        everything += sums.sum(axis=0)
        ends += (a + b).sum(axis=0)
        size = np.maximum(size, np.maximum(np.abs(a), np.abs(b)).max(axis=0))
    blocks = np.maximum(count, 1)
    centre = everything / (blocks * runs.design.block_rows)
    return Survey(count, torn, tied, centre, ends / (2 * blocks), np.where(size > 0, size, 1.0))
