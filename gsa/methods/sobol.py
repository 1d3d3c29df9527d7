"""Sobol indices, with intervals that allow for rare events and dropped runs."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from gsa import limits
from gsa.errors import suggest
from gsa.files.document import Count
from gsa.methods import trust
from gsa.methods.base import CONSTANT, TOO_FEW, Findings, Indices, Method, Runs, Setting
from gsa.methods.saltelli import Saltelli
from gsa.methods.sobol_sums import Ratio, Survey, pieces, survey, terms
from gsa.model.graph import Array
from gsa.model.parser import Constant, is_name

# The runs that must hold the variance. With about 10, the intervals of lognormal products and ratios cover under 90%.
_LEAST_RUNS = 30
# An output is mostly flat if two independent runs tie this often, as they do for any with up to three values.
_OFTEN_TIED = 0.25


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
        widths = np.concatenate([(i.high - i.value)[:, _held_to_tolerance(i)].ravel() for i in every])
        notes = {note for i in every for note in i.note[0, np.isnan(i.time)]}
        widest = np.nan_to_num(widths).max(initial=0)
        if widest <= self.tolerance and notes.isdisjoint(trust.DOUBTS):
            return None
        if self.samples < self.max_samples:
            return self.model_copy(update={"samples": min(2 * self.samples, self.max_samples)})
        reached = f"Sobol reached max_samples ({self.samples:,})"
        if not notes.isdisjoint(trust.DOUBTS):
            return f"{reached} before every index could be trusted, so the tolerance of {self.tolerance:g} is not met."
        return (
            f"{reached} with intervals of up to ±{widest:.3g}, "
            f"wider than the tolerance of {self.tolerance:g}. Raise max_samples."
        )

    def analyse(self, runs: Runs) -> Findings:
        design, columns, seen = runs.design, runs.columns, survey(runs)
        series = [span for span, output in zip(columns.spans, columns.outputs, strict=True) if output.series]
        ratios, early, sd = _accumulate(runs, seen, series)

        def with_series(values: Array, of_series: Callable[[Array], object]) -> Array:
            """A value for each column, and then one for each whole series."""
            return np.concatenate([values, np.array([of_series(values[span]) for span in series], values.dtype)])

        varies = runs.varies(seen.mean, sd)
        not_crossed = runs.thresholded & (seen.tied == seen.whole)
        reason = np.select([seen.whole < 2, varies, not_crossed], [TOO_FEW, "", trust.NOT_CROSSED], CONSTANT)
        reason = with_series(reason, lambda reasons: min(reasons, key=len))
        blocks, torn = with_series(seen.whole, np.max), with_series(seen.torn, np.max)
        flat = with_series(seen.tied >= _OFTEN_TIED * seen.whole, np.all)
        kurtosis, total = ratios["ST"].kurtosis(blocks), ratios["ST"].estimate()[0]

        dominated = trust.few_runs_dominate(2 * blocks, kurtosis, _LEAST_RUNS)
        doubt = np.where(dominated, np.where(flat, trust.RARE_EVENT, trust.HEAVY_TAIL), trust.dropping_note(torn))
        output = with_series(columns.name, lambda names: names[0])
        time = with_series(columns.time, lambda times: np.nan)

        def indices(index: str, samples: int, value: Array, half_width: Array) -> Indices:
            share = samples / design.blocks
            # What moves a rare event or a far tail may do so in no block of the sample, and then shows no scatter.
            # As in Wilson's interval, allow for Z² such blocks, each with one run's part of the variance.
            unseen = trust.Z**2 * (kurtosis + 1) / (share * np.maximum(blocks, 1))
            in_tail = np.where(kurtosis > trust.LIGHT_TAIL, np.minimum(unseen, _ceiling(index, total)), 0.0)
            half_width = np.hypot(half_width * trust.widening(share * torn), np.where(flat, unseen, in_tail))
            pairs = [f"{a}:{b}" for a, b in combinations(design.groups, 2)] if index == "S2" else design.groups
            found = Indices.empty(index, pairs, output, time)
            found.value = np.where(reason == "", value, np.nan)
            found.low, found.high = found.value - half_width, found.value + half_width
            found.note[:] = np.where(reason == "", doubt, reason).astype(object)
            return found

        history = [(samples, indices("ST", samples, *estimate)) for samples, estimate in early]
        return Findings([indices(index, design.blocks, *ratio.estimate()) for index, ratio in ratios.items()], history)


def _ceiling(index: str, total: Array) -> Array | float:
    """The most that unseen blocks could add. S1 and S2 need two far runs in one block, and are at most ST."""
    if index == "S2":
        return np.minimum(*(total[side] for side in np.triu_indices(len(total), 1)))
    return total if index == "S1" else 0.0


def _held_to_tolerance(indices: Indices) -> Array:
    """The columns of scalar outputs; or, if there are none, of whole series."""
    timeless = np.isnan(indices.time)
    scalar = timeless & ~np.isin(indices.output, indices.output[~timeless])
    return scalar if scalar.any() else timeless


def _accumulate(
    runs: Runs, seen: Survey, series: list[slice]
) -> tuple[dict[str, Ratio], list[tuple[int, tuple[Array, Array]]], Array]:
    """The sums of each index, the estimates of ST at each power of two on the way, and each column's sd."""
    design, size = runs.design, seen.size.copy()
    weights = np.zeros((len(runs.columns), len(series)))
    for s, span in enumerate(series):
        size[span] = size[span].max()
        weights[span, s] = np.convolve(np.diff(runs.columns.times), [0.5, 0.5])
    mean = (seen.mean - seen.centre) / size

    ratios: dict[str, Ratio] = {}
    early, done, spread = [], 0, np.zeros(len(runs.columns))
    for y, sums in pieces(runs):
        y = y - seen.centre
        y /= size
        d = ((y[:, 0] - mean) ** 2 + (y[:, -1] - mean) ** 2) / 2
        if (broken := np.isnan(sums)).any():
            y, d = np.where(broken[:, None], 0.0, y), np.where(broken, 0.0, d)
        for index, u in terms(y, len(design.groups), design.second_order).items():
            ratios.setdefault(index, Ratio(weights)).add(u, d)
        done, spread = done + len(y), spread + d.sum(axis=0)
        if 16 <= done < design.blocks and done & (done - 1) == 0:
            early.append((done, ratios["ST"].estimate()))
    return ratios, early, size * np.sqrt(spread / np.maximum(seen.whole, 1))
