"""Shapley effects (Owen 2014): shares of the variance that add up to 1, whether or not parameters are dependent."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from gsa.files.document import Count
from gsa.methods import trust
from gsa.methods.base import Findings, Indices, Method, Runs, Setting
from gsa.methods.shapley_sums import Sums
from gsa.methods.sobol_sums import survey
from gsa.methods.support import Support, series_of
from gsa.methods.walks import Walks, discrete_laws
from gsa.model.graph import Array
from gsa.progress import listener
from gsa.sampling.dependence import Draws
from gsa.sampling.distributions import Distribution
from gsa.sampling.space import Space

# The law that is fitted to draws fails for an output if an effect drifts by more than both of these.
_HARMLESS_DRIFT = 0.03  # of the variance
_CHANCE_DRIFT = 2  # half-widths of its own interval, which is 3.9 standard errors
# Runs that leave a ridge are few and wild, so their drift is never significant. They show in its scatter.
_WILD_SCATTER = 3  # times the scatter that real draws could give
_DRAWS_FOR_A_COLUMN = 15  # with fewer, chance correlations seem to explain over 1/15 of the variance


def _dependent(space: Space, varying: Collection[str]) -> tuple[str, ...]:
    """Those that vary together with another."""
    of_joints = ([name for name in joint.names if name in varying] for joint in space.joints)
    return tuple(name for names in of_joints if len(names) > 1 for name in names)


def _discrete_in_all(spaces: Sequence[Space]) -> dict[str, Distribution]:
    """The correlated parameters that have one discrete law wherever they vary."""
    found = {name: law for space in spaces for name, law in discrete_laws(space).items()}
    return {
        name: law for name, law in found.items() if all(each.distributions.get(name, law) == law for each in spaces)
    }


class Shapley(Method):
    name: ClassVar[str] = "shapley"
    ranks_by: ClassVar[str] = "shapley"
    accepts_dependence: ClassVar[bool] = True

    samples: Count = Field(default=4096, ge=2)

    def design(self, setting: Setting) -> Walks:
        shared = []
        for first, second in setting.differences:
            either = _dependent(first, first.distributions | second.distributions)
            walk_alike = list(either) == first.dependent == second.dependent
            if not walk_alike or discrete_laws(first) != discrete_laws(second):
                shared.append(either)
        walks = tuple(dict.fromkeys(shared))
        discrete = _discrete_in_all(setting.spaces) if walks else {}
        return Walks(self.samples, len(setting.names), setting.seed, setting.stochastic, walks, discrete)

    def analyse(self, runs: Runs) -> Findings:
        varying = [name for name, varies in zip(runs.space.names, runs.varying, strict=True) if varies]
        outputs = [output.name for output in runs.columns.outputs]
        with np.errstate(all="ignore"):
            sample = _Sample(_own_walk(runs, varying), varying)
            return Findings(
                [sample.indices(runs.design.blocks, *sample.sums.effects.estimate())],
                [(blocks, sample.indices(blocks, *estimate)) for blocks, estimate in sample.sums.checkpoints],
                {"shapley_draws": dict.fromkeys(outputs, sample.points)} if sample.is_smoothed else {},
            )


def _own_walk(runs: Runs, varying: list[str]) -> Runs:
    """Without the rows that serve other scenarios."""
    design = runs.design
    if not design.shared:
        return runs
    rows = design.rows_of(_dependent(runs.space, varying) if runs.reference else None)

    def own(chunk: Array) -> Array:
        return chunk.reshape(-1, design.block_rows, chunk.shape[1])[:, rows].reshape(-1, chunk.shape[1])

    return replace(runs, design=replace(design, shared=()), chunks=lambda: map(own, runs.chunks()))


class _Sample:
    """The sums of the walks, and how far they and any tables of draws support the effects."""

    def __init__(self, runs: Runs, varying: list[str]) -> None:
        self.names = runs.space.names
        tables = [joint for joint in runs.space.joints if isinstance(joint, Draws) and set(joint.names) & set(varying)]
        with listener().stage(2) as advance:
            first_pass = survey(runs)
            advance(1)
            self.sums = Sums(runs, first_pass, series_of(runs), tables)
        self.support = Support(runs, first_pass, self.sums.sd(first_pass.complete), self.sums.kurtosis)
        self.error_of_tables = self.sums.error_of_tables()

        self.points = min((float(draws.points) for draws in tables), default=np.inf)
        widths = {draws: len(set(draws.names) & set(varying)) for draws in tables}
        self.is_smoothed = max(widths.values(), default=0) > 1
        self.doubt = self.support.doubt(self.points)
        if any(draws.points < _DRAWS_FOR_A_COLUMN * width for draws, width in widths.items() if width > 1):
            self.doubt = np.full(self.doubt.shape, trust.FEW_DRAWS)
        elif self.is_smoothed:
            self.doubt = np.where(self._misfits(), trust.MISFIT, self.doubt)

    def indices(self, blocks: int, value: Array, half_width: Array) -> Indices:
        """An estimate from the first `blocks`."""
        half_width = np.hypot(self.support.widened(half_width, blocks, np.abs(value)), self.error_of_tables)
        return self.support.table("shapley", self.names, value, half_width, self.doubt)

    def _misfits(self) -> Array:
        """Whether the output is distributed otherwise in the rows that were drawn again than in the real draws."""
        drift, half_width = self.sums.drift.estimate()
        drifts = np.abs(drift) > np.maximum(_HARMLESS_DRIFT, _CHANCE_DRIFT * np.hypot(half_width, self.error_of_tables))
        d, dd = self.sums.effects.sums[3:, 0]
        is_wild = half_width > np.maximum(_HARMLESS_DRIFT, _WILD_SCATTER * trust.Z * np.sqrt(dd) / d)
        return (drifts | is_wild).any(axis=0)
