"""Sobol indices on SALib's design, with SALib's estimators taken for all outputs at once and chunk by chunk."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from gsa import limits
from gsa.errors import suggest
from gsa.files.document import Count
from gsa.methods.base import CONSTANT, TOO_FEW, Design, Findings, Indices, Method, Runs, Setting, Space
from gsa.methods.morris import unit_problem
from gsa.model.graph import Array
from gsa.model.parser import Constant, is_name

_Z = 1.959963984540054
_IN_CACHE = 100_000  # values that are worked on at once


@dataclass(frozen=True)
class Saltelli(Design):
    """A block is A, AB_1..AB_k, [BA_1..BA_k,] B. `membership` gives each axis's group."""

    name = "sobol"
    preference = 1

    membership: tuple[int, ...]
    groups: tuple[str, ...]
    second_order: bool
    seed: int

    @property
    def block_rows(self) -> int:
        return len(self.groups) * (1 + self.second_order) + 2

    @property
    def independent_rows(self) -> list[int]:
        return [0, self.block_rows - 1]

    @property
    def noise_rows(self) -> list[int]:
        """The model's noise is one more input, which stays with A in each AB and with B in each BA."""
        with_a = len(self.groups) + 1
        return [0] * with_a + [self.block_rows - 1] * (self.block_rows - with_a)

    def identity(self) -> object:
        return repr(replace(self, blocks=0, groups=()))

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        from scipy.stats import qmc

        # SALib fills every block in a Python loop, at a cost above that of the integrations. So it lays out one
        # block, and that is repeated on the sequence that it draws from. The rows are the same.
        axes = len(self.membership)
        sequence = qmc.Sobol(2 * axes, seed=self.seed)
        # SciPy warns of a first draw that is no power of two, which a chunk need not be.
        pairs = [(sequence.fast_forward(start) if start else sequence).random(1), sequence.random(stop - start - 1)]
        values = space.at(np.concatenate(pairs).reshape(-1, axes))
        for name, side in zip(space.names, _layout(self.membership, self.second_order), strict=True):
            if name in space.distributions:
                values[name] = np.take(values[name].reshape(-1, 2), side, axis=1).ravel()
        return values


@lru_cache(maxsize=8)
def _layout(membership: tuple[int, ...], second_order: bool) -> Array:
    """For each axis and each row of a block, 0 if SALib takes the value from A and 1 if from B."""
    from SALib.sample.sobol import sample

    problem = unit_problem(len(membership)) | {"groups": [f"g{group}" for group in membership]}
    block = sample(problem, 1, calc_second_order=second_order, seed=1)
    return (block != block[0]).T.astype(np.intp)


class _Ratio:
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
            return value, _Z * np.sqrt(np.maximum(uu - 2 * value * ud + value**2 * dd, 0)) / d


def _terms(y: Array, groups: int, second_order: bool) -> dict[str, Array]:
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


def _blocks(runs: Runs) -> Iterator[tuple[Array, Array]]:
    """Small pieces of the design, and the sum over each block, which is NaN if one of its runs failed."""
    shape = (runs.design.block_rows, len(runs.columns))
    step = 2 ** int(np.log2(max(1, _IN_CACHE // (shape[0] * shape[1]))))
    for chunk in runs.chunks():
        blocks = chunk.reshape(-1, *shape)
        for first in range(0, len(blocks), step):
            sums = blocks[first : first + step].sum(axis=1)
            yield blocks[first : first + step], sums


def _survey(runs: Runs) -> tuple[Array, Array, Array, Array]:
    """For each column: the number of whole blocks, the mean of all their rows, the mean of A and B, and a scale."""
    count, everything, ends, size = np.zeros((4, len(runs.columns)))
    for y, sums in _blocks(runs):
        whole = ~np.isnan(sums)
        count += whole.sum(axis=0)
        everything += np.where(whole, sums, 0).sum(axis=0)
        ends += np.where(whole, y[:, 0] + y[:, -1], 0).sum(axis=0)
        size = np.maximum(size, np.where(whole, np.abs(y[:, 0]), 0).max(axis=0))
    blocks = np.maximum(count, 1)
    return count, everything / (blocks * runs.design.block_rows), ends / (2 * blocks), np.where(size > 0, size, 1.0)


class Sobol(Method):
    name: ClassVar[str] = "sobol"
    ranks_by: ClassVar[str] = "ST"

    samples: Count = Field(default=1024, ge=2)
    second_order: bool = False
    groups: dict[str, list[str]] = {}
    tolerance: Constant | None = Field(default=None, gt=0)
    max_samples: Count = 65536

    def faults(self, setting: Setting) -> Iterator[tuple[str, str, str]]:
        members = [name for group in self.groups.values() for name in group]
        for group, names in self.groups.items():
            if not names or not is_name(group.replace(" ", "_").replace("-", "_")):
                yield "groups", f"'{group}' needs a plain name and at least one parameter", 'Write name = ["a", "b"].'
            if group in setting.spaces[0].baseline and names != [group]:
                yield "groups", f"the group '{group}' has the name of a parameter", "Rename the group."
        for name in members:
            if name not in setting.names:
                yield "groups", f"'{name}' has no range", suggest(name, setting.names)
            if members.count(name) > 1:
                yield "groups", f"'{name}' is listed twice", "Put each parameter in one group."
        design = self.design(setting)
        if len(design.groups) == 1 < len(setting.names):
            yield "groups", "a single group has nothing to be compared with", "Make at least two groups."
        if self.tolerance and self.max_samples < self.samples and "max_samples" in self.model_fields_set:
            yield "max_samples", "max_samples is below samples", "Raise it."
        if self.tolerance and self.max_samples * design.block_rows > limits.RUNS:
            yield "max_samples", f"this is more than the limit of {limits.RUNS:,} runs", "Lower it."

    def design(self, setting: Setting) -> Saltelli:
        group_of = {name: group for group, names in self.groups.items() for name in names}
        labels = [group_of.get(name, name) for name in setting.names]
        groups = tuple(dict.fromkeys(labels))
        return Saltelli(self.samples, tuple(map(groups.index, labels)), groups, self.second_order, setting.seed)

    def refined(self, findings: Mapping[str, Findings]) -> Self | str | None:
        if self.tolerance is None:
            return None
        every = [indices for found in findings.values() for indices in found.indices if indices.index != "S2"]
        scalar = [np.isnan(i.time) & ~np.isin(i.output, i.output[~np.isnan(i.time)]) for i in every]
        widths = [
            (i.high - i.value)[:, own if own.any() else np.isnan(i.time)] for i, own in zip(every, scalar, strict=True)
        ]
        widest = max(np.nan_to_num(width).max(initial=0) for width in widths)
        if widest <= self.tolerance:
            return None
        if self.samples < self.max_samples:
            return self.model_copy(update={"samples": min(2 * self.samples, self.max_samples)})
        return (
            f"Sobol reached max_samples ({self.samples:,}) with intervals of up to ±{widest:.3g}, "
            f"wider than the tolerance of {self.tolerance:g}. Raise max_samples."
        )

    def analyse(self, runs: Runs) -> Findings:
        design, columns = runs.design, runs.columns
        count, centre, mean, size = _survey(runs)
        series = [span for span, output in zip(columns.spans, columns.outputs, strict=True) if output.series]
        weights = np.zeros((len(columns), len(series)))
        for s, span in enumerate(series):
            size[span] = size[span].max()
            weights[span, s] = np.convolve(np.diff(columns.times), [0.5, 0.5])
        ratios: dict[str, _Ratio] = {}
        early, seen, spread = [], 0, np.zeros(len(columns))
        for y, sums in _blocks(runs):
            y = y - centre
            y /= size
            d = ((y[:, 0] - (mean - centre) / size) ** 2 + (y[:, -1] - (mean - centre) / size) ** 2) / 2
            if (broken := np.isnan(sums)).any():
                y, d = np.where(broken[:, None], 0.0, y), np.where(broken, 0.0, d)
            for index, u in _terms(y, len(design.groups), design.second_order).items():
                ratios.setdefault(index, _Ratio(weights)).add(u, d)
            seen, spread = seen + len(y), spread + d.sum(axis=0)
            if 16 <= seen < design.blocks and seen & (seen - 1) == 0:
                early.append((seen, ratios["ST"].estimate()))
        varies = runs.varies(mean, size * np.sqrt(spread / np.maximum(count, 1)))
        reason = np.where(count < 2, TOO_FEW, np.where(varies, "", CONSTANT))
        reason = np.concatenate([reason, [min(reason[span], key=len) for span in series]])
        output = np.concatenate([columns.name, columns.name[[span.start for span in series]]])
        time = np.concatenate([columns.time, np.full(len(series), np.nan)])

        def indices(index: str, value: Array, half_width: Array) -> Indices:
            pairs = [f"{a}:{b}" for a, b in combinations(design.groups, 2)] if index == "S2" else design.groups
            found = Indices.empty(index, pairs, output, time)
            found.value, found.note[:] = np.where(reason == "", value, np.nan), reason
            found.low, found.high = found.value - half_width, found.value + half_width
            return found

        history = [(samples, indices("ST", *estimate)) for samples, estimate in early]
        return Findings([indices(index, *ratio.estimate()) for index, ratio in ratios.items()], history)
