"""SALib's estimators of Sobol indices, as sums that are taken for all outputs at once and chunk by chunk."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gsa.methods.base import Runs
from gsa.methods.trust import Z
from gsa.model.graph import Array
from gsa.progress import listener

_IN_CACHE = 100_000  # values that are worked on at once
FIRST_CHECKPOINT = 16  # blocks. An estimate from fewer says nothing of convergence


class Ratio:
    """mean(u)/mean(d) over blocks, with the interval that a bootstrap of the blocks tends to (the delta method)."""

    def __init__(self, weights: Array) -> None:
        self.weights = weights  # (columns, series): a whole series sums u and d over time before dividing
        self.sums: Any = 0.0

    def add(self, u: Array, d: Array) -> None:
        """The numerator `u` is (blocks, indices, columns) and the denominator `d` is (blocks, columns)."""
        blocks, indices, columns = u.shape
        u_of_series = (u.reshape(-1, columns) @ self.weights).reshape(blocks, indices, -1)
        d_of_series = d @ self.weights
        self.sums = self.sums + np.concatenate([self._sums(u, d), self._sums(u_of_series, d_of_series)], axis=2)

    @staticmethod
    def _sums(u: Array, d: Array) -> Array:
        """Of u, u², ud, d and d² over the blocks."""
        uu = np.einsum("nkc,nkc->kc", u, u)
        ud = np.einsum("nkc,nc->kc", u, d)
        return np.array(np.broadcast_arrays(u.sum(axis=0), uu, ud, d.sum(axis=0), (d * d).sum(axis=0)))

    def estimate(self) -> tuple[Array, Array]:
        """The ratio, and half its 95% interval."""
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
            from_a_and_b = 2 * blocks * dd[0] / d[0] ** 2 - 1
            from_mixtures = 2 * blocks * uu.mean(axis=0) / d[0] ** 2 - 3
            return np.maximum(from_a_and_b, from_mixtures)


def terms(y: Array, groups: int, second_order: bool) -> dict[str, Array]:
    """What is averaged for each index. `y` is centred, with shape (blocks, rows of a block, columns)."""
    f_a = y[:, :1]
    f_ab = y[:, 1 : groups + 1]
    f_ba = y[:, groups + 1 : -1]
    f_b = y[:, -1:]

    change = f_ab - f_a
    first = f_b * change  # Saltelli et al. (2010), Table 2 (b)
    total = np.square(change, out=change)  # in place, as these are the largest arrays
    total *= 0.5  # Jansen's estimator: Table 2 (f)

    by_index = {"S1": first, "ST": total}
    if second_order and groups > 1:
        j, k = np.triu_indices(groups, 1)
        by_index["S2"] = f_ba[:, j] * f_ab[:, k] - f_a * f_b - first[:, j] - first[:, k]  # Saltelli (2002)
    return by_index


def pieces(runs: Runs) -> Iterator[tuple[Array, Array]]:
    """Small pieces of the design, and the sum over each block, which is NaN if one of its runs failed."""
    rows, columns = runs.design.block_rows, len(runs.columns)
    blocks_in_cache = max(1, _IN_CACHE // (rows * columns))
    step = 2 ** int(np.log2(blocks_in_cache))
    with listener().stage(runs.design.blocks) as advance:
        for chunk in runs.chunks():
            blocks = chunk.reshape(-1, rows, columns)
            for start in range(0, len(blocks), step):
                piece = blocks[start : start + step]
                yield piece, piece.sum(axis=1)
            advance(len(blocks))


class Survey(NamedTuple):
    """What a first pass finds for each column."""

    complete: Array  # blocks in which no run failed
    # Blocks in which A and B ran, and a mixture of them failed. There are none if the runs that succeed fill a box,
    # and only then are the A and B of complete blocks independent, as the estimators assume.
    mixture_failed: Array
    tied: Array  # complete blocks in which A and B give the same value
    centre: Array  # the mean of all rows
    mean: Array  # of A and B
    scale: Array  # the largest size of A and B, or 1 if they are all 0


def survey(runs: Runs) -> Survey:
    complete, mixture_failed, tied, sum_of_all, sum_of_a_and_b, largest = np.zeros((6, len(runs.columns)))
    for y, block_sums in pieces(runs):
        f_a, f_b = y[:, 0], y[:, -1]
        succeeded = ~np.isnan(block_sums)
        complete += succeeded.sum(axis=0)
        tied += (succeeded & (f_a == f_b)).sum(axis=0)
        if not succeeded.all():
            mixture_failed += (~succeeded & ~np.isnan(f_a + f_b)).sum(axis=0)
            block_sums, f_a, f_b = (np.where(succeeded, part, 0) for part in (block_sums, f_a, f_b))

        sum_of_all += block_sums.sum(axis=0)
        sum_of_a_and_b += (f_a + f_b).sum(axis=0)
        largest = np.maximum(largest, np.maximum(np.abs(f_a), np.abs(f_b)).max(axis=0))

    blocks = np.maximum(complete, 1)
    return Survey(
        complete,
        mixture_failed,
        tied,
        centre=sum_of_all / (blocks * runs.design.block_rows),
        mean=sum_of_a_and_b / (2 * blocks),
        scale=np.where(largest > 0, largest, 1.0),
    )


class Sums(NamedTuple):
    """What the second pass finds."""

    ratios: dict[str, Ratio]  # by index
    checkpoints: list[tuple[int, tuple[Array, Array]]]  # the estimates of ST at each power of two on the way
    sd: Array  # of each column


def series_scales(runs: Runs, first_pass: Survey, series: list[slice]) -> tuple[Array, Array]:
    """The scale of each column, which the times of a series share; and the weights that integrate each series."""
    scale = first_pass.scale.copy()
    weights = np.zeros((len(runs.columns), len(series)))
    for s, span in enumerate(series):
        scale[span] = scale[span].max()
        weights[span, s] = np.convolve(np.diff(runs.columns.times), [0.5, 0.5])  # the trapezoidal rule
    return scale, weights


def accumulate(runs: Runs, first_pass: Survey, series: list[slice]) -> Sums:
    """`series` are the columns of each output that varies in time."""
    design = runs.design
    scale, weights = series_scales(runs, first_pass, series)
    mean = (first_pass.mean - first_pass.centre) / scale

    ratios: dict[str, Ratio] = {}
    checkpoints = []
    blocks = 0
    sum_of_squares = np.zeros(len(runs.columns))
    for y, block_sums in pieces(runs):
        y = y - first_pass.centre
        y /= scale
        squares = ((y[:, 0] - mean) ** 2 + (y[:, -1] - mean) ** 2) / 2
        failed = np.isnan(block_sums)
        if failed.any():
            y = np.where(failed[:, None], 0.0, y)
            squares = np.where(failed, 0.0, squares)

        for index, numerator in terms(y, len(design.groups), design.second_order).items():
            ratios.setdefault(index, Ratio(weights)).add(numerator, squares)
        sum_of_squares += squares.sum(axis=0)
        blocks += len(y)

        is_power_of_two = blocks.bit_count() == 1
        if is_power_of_two and FIRST_CHECKPOINT <= blocks < design.blocks:
            checkpoints.append((blocks, ratios["ST"].estimate()))

    sd = scale * np.sqrt(sum_of_squares / np.maximum(first_pass.complete, 1))
    return Sums(ratios, checkpoints, sd)
