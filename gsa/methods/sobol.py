"""Sobol indices, with intervals that allow for rare events and dropped runs."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from gsa import limits
from gsa.errors import listed, suggest
from gsa.files.document import Count
from gsa.methods import trust
from gsa.methods.base import CONSTANT, TOO_FEW, Findings, Indices, Method, Runs, Setting
from gsa.methods.saltelli import Saltelli
from gsa.methods.sobol_sums import Sums, Survey, accumulate, survey
from gsa.model.graph import Array
from gsa.model.groups import array_name
from gsa.model.parser import Constant, is_name
from gsa.progress import listener

# The runs that must hold the variance. With about 10, the intervals of lognormal products and ratios cover under 90%.
LEAST_RUNS = 30
# An output is mostly flat if two independent runs tie this often, as they do for any with up to three values.
OFTEN_TIED = 0.25
_TIMES_DRAWS = 4  # base samples for each independent draw, beyond which the intervals hardly narrow


def _is_named_after(group: str, names: list[str], setting: Setting) -> bool:
    """Whether it holds nothing but the parameter of its name, or what is sampled of that array."""
    return set(map(array_name, names)) == {group} and (group in names or group not in setting.names)


class Sobol(Method):
    name: ClassVar[str] = "sobol"
    accepts_dependence: ClassVar[bool] = True  # inside a group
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
            if group in setting.spaces[0].baseline and not _is_named_after(group, names, setting):
                yield "groups", f"the group '{group}' has the name of a parameter", "Rename the group."
        for name in members:
            if name not in setting.names:
                yield "groups", f"'{name}' has no range", suggest(name, setting.names)
            if members.count(name) > 1:
                yield "groups", f"'{name}' is listed twice", "Put each parameter in one group."
        for together, source in setting.dependent.items():
            if not any(set(together) <= set(names) for names in self.groups.values()):
                message = f"[sobol] needs independent parameters, but {listed(together)} are dependent through {source}"
                yield "groups", message, "Use [shapley], or put them all in one of the groups of [sobol]."

        design = self.design(setting)
        if len(design.groups) == 1 and len(setting.names) > 1:
            yield "groups", "a single group has nothing to be compared with", "Make at least two groups."
        if self.tolerance and self.max_samples < self.samples and "max_samples" in self.model_fields_set:
            yield "max_samples", "max_samples is below samples", "Raise it."
        if self.tolerance and self.max_samples * design.block_rows > limits.RUNS:
            yield "max_samples", f"this is more than the limit of {limits.RUNS:,} runs", "Lower it."

    def design(self, setting: Setting) -> Saltelli:
        group_of = {name: group for group, names in self.groups.items() for name in names}
        labels = [group_of.get(name, name) for name in setting.names]
        groups = tuple(dict.fromkeys(labels))
        membership = tuple(groups.index(label) for label in labels)
        return Saltelli(self.samples, membership, groups, self.second_order, setting.seed)

    def refined(self, findings: Mapping[str, Findings]) -> Self | str | None:
        if self.tolerance is None:
            return None

        judged = [indices for scenario in findings.values() for indices in scenario.indices if indices.index != "S2"]
        half_widths = [(indices.high - indices.value)[:, _held_to_tolerance(indices)].ravel() for indices in judged]
        widest = np.nan_to_num(np.concatenate(half_widths)).max(initial=0)
        notes = {note for indices in judged for note in indices.note[0, np.isnan(indices.time)]}
        trusted = notes.isdisjoint(trust.DOUBTS)

        if widest <= self.tolerance and trusted:
            return None
        if any(scenario.has_used_all_draws for scenario in findings.values()):
            return f"Sobol has used all the draws, and the tolerance of {self.tolerance:g} is not met. Give more draws."
        if self.samples < self.max_samples:
            return self.model_copy(update={"samples": min(2 * self.samples, self.max_samples)})

        reached = f"Sobol reached max_samples ({self.samples:,})"
        if not trusted:
            return f"{reached} before every index could be trusted, so the tolerance of {self.tolerance:g} is not met."
        return (
            f"{reached} with intervals of up to ±{widest:.3g}, "
            f"wider than the tolerance of {self.tolerance:g}. Raise max_samples."
        )

    def analyse(self, runs: Runs) -> Findings:
        columns = runs.columns
        series = [span for span, output in zip(columns.spans, columns.outputs, strict=True) if output.series]
        with listener().stage(2) as advance:
            first_pass = survey(runs)
            advance(1)
            sums = accumulate(runs, first_pass, series)
        sample = _Sample(runs, series, first_pass, sums)

        return Findings(
            [sample.indices(index, runs.design.blocks, *ratio.estimate()) for index, ratio in sums.ratios.items()],
            [(samples, sample.indices("ST", samples, *estimate)) for samples, estimate in sums.checkpoints],
            has_used_all_draws=any(runs.design.blocks >= _TIMES_DRAWS * space.most_points for space in runs.spaces),
        )


class _Sample:
    """How far the sample supports an index. Arrays have an entry for each column, then one for each whole series."""

    def __init__(self, runs: Runs, series: list[slice], first_pass: Survey, sums: Sums) -> None:
        self.design = runs.design
        self.worth = runs.worth
        self.series = series
        self.output = self._with_series(runs.columns.name, lambda names: names[0])
        self.time = self._with_series(runs.columns.time, lambda times: np.nan)

        self.blocks = self._with_series(first_pass.complete, np.max)
        self.dropped = self._with_series(first_pass.mixture_failed, np.max)
        self.mostly_flat = self._with_series(first_pass.tied >= OFTEN_TIED * first_pass.complete, np.all)
        self.kurtosis = sums.ratios["ST"].kurtosis(self.blocks)
        self.total_order, _ = sums.ratios["ST"].estimate()

        too_few = first_pass.complete < 2
        varies = runs.varies(first_pass.mean, sums.sd)
        not_crossed = runs.thresholded & (first_pass.tied == first_pass.complete)
        why_none = np.select([too_few, varies, not_crossed], [TOO_FEW, "", trust.NOT_CROSSED], CONSTANT)
        why_none = self._with_series(why_none, lambda reasons: min(reasons, key=len))  # "" if any time has an index
        self.has_index = why_none == ""
        self.note = np.where(self.has_index, self._doubt(), why_none).astype(object)

    def indices(self, index: str, samples: int, value: Array, half_width: Array) -> Indices:
        """An estimate from the first `samples` blocks, with its interval widened for what they may have missed."""
        share = samples / self.design.blocks
        half_width = np.hypot(half_width * trust.widening(share * self.dropped), self._unseen(index, share))
        half_width = half_width / np.sqrt(self.worth(samples))

        groups = self.design.groups
        parameters = [f"{a}:{b}" for a, b in combinations(groups, 2)] if index == "S2" else groups
        indices = Indices.empty(index, parameters, self.output, self.time)
        indices.value = np.where(self.has_index, value, np.nan)
        indices.low = indices.value - half_width
        indices.high = indices.value + half_width
        indices.note[:] = self.note
        return indices

    def _with_series(self, of_columns: Array, summary: Callable[[Array], object]) -> Array:
        of_series = np.array([summary(of_columns[span]) for span in self.series], of_columns.dtype)
        return np.concatenate([of_columns, of_series])

    def _doubt(self) -> Array:
        dominated = trust.few_runs_dominate(2 * self.blocks, self.kurtosis, LEAST_RUNS)
        cause = np.where(self.mostly_flat, trust.RARE_EVENT, trust.HEAVY_TAIL)
        return np.where(dominated, cause, trust.dropping_note(self.dropped))

    def _unseen(self, index: str, share: float) -> Array:
        """What blocks that the sample lacks could add to an index.

        What moves a rare event or a far tail may do so in no block of the sample, and then shows no scatter.
        As in Wilson's interval, allow for Z² such blocks, each with one run's part of the variance.
        """
        unseen = trust.Z**2 * (self.kurtosis + 1) / (share * np.maximum(self.blocks, 1))
        heavy_tailed = self.kurtosis > trust.LIGHT_TAIL
        in_tail = np.where(heavy_tailed, np.minimum(unseen, _ceiling(index, self.total_order)), 0.0)
        return np.where(self.mostly_flat, unseen, in_tail)


def _ceiling(index: str, total_order: Array) -> Array | float:
    """The most that unseen blocks could add. S1 and S2 need two far runs in one block, and are at most ST."""
    if index == "S2":
        j, k = np.triu_indices(len(total_order), 1)
        return np.minimum(total_order[j], total_order[k])
    return total_order if index == "S1" else 0.0


def _held_to_tolerance(indices: Indices) -> Array:
    """The columns of scalar outputs; or, if there are none, of whole series."""
    timeless = np.isnan(indices.time)
    scalar = timeless & ~np.isin(indices.output, indices.output[~timeless])
    return scalar if scalar.any() else timeless
