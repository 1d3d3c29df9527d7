"""Sobol indices, with intervals that allow for rare events and dropped runs."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from gsa import limits
from gsa.errors import listed, suggest
from gsa.files.document import Count
from gsa.methods import trust
from gsa.methods.base import Findings, Indices, Method, Runs, Setting
from gsa.methods.saltelli import Saltelli
from gsa.methods.sobol_sums import accumulate, survey
from gsa.methods.support import Support, series_of
from gsa.model.graph import Array
from gsa.model.groups import array_name
from gsa.model.parser import Constant, is_name
from gsa.progress import listener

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
        with listener().stage(2) as advance:
            first_pass = survey(runs)
            advance(1)
            sums = accumulate(runs, first_pass, series_of(runs))
        support = Support(runs, first_pass, sums.sd, sums.ratios["ST"].kurtosis)
        total_order, _ = sums.ratios["ST"].estimate()
        groups = runs.design.groups

        def indices(index: str, samples: int, value: Array, half_width: Array) -> Indices:
            """An estimate from the first `samples` blocks."""
            widened = support.widened(half_width, samples, _ceiling(index, total_order))
            parameters = [f"{a}:{b}" for a, b in combinations(groups, 2)] if index == "S2" else groups
            return support.table(index, parameters, value, widened / np.sqrt(runs.worth(samples)), support.doubt())

        return Findings(
            [indices(index, runs.design.blocks, *ratio.estimate()) for index, ratio in sums.ratios.items()],
            [(samples, indices("ST", samples, *estimate)) for samples, estimate in sums.checkpoints],
            has_used_all_draws=any(runs.design.blocks >= _TIMES_DRAWS * space.most_points for space in runs.spaces),
        )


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
