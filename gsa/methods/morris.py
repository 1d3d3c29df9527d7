"""Morris's (1991) elementary effects, with the mu* of Campolongo, Cariboni and Saltelli (2007), through SALib."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from gsa.files.document import Count
from gsa.methods import trust
from gsa.methods.base import Findings, Method, Runs, Setting
from gsa.model.graph import Array
from gsa.sampling.design import Design
from gsa.sampling.distributions import Distribution
from gsa.sampling.space import Space

_MOST_LEVELS = 1000
_LEAST_EFFECTS = 20  # trajectories that must hold the effects, for their mean to be near normal
_FEW = 0.25  # of the trajectories. If more hold the effects, a small sample shows in its own wide intervals
_MOST_STEPS = 3  # values of an output that moves only in steps: a condition, or a difference of two
_RESAMPLES = 200  # of SALib's bootstrap, which gives the interval of mu*


def unit_problem(axes: int) -> dict[str, Any]:
    """SALib works in the unit cube only: the meaning of its `bounds` changes with its `dists`."""
    return {"num_vars": axes, "names": [f"x{j}" for j in range(axes)], "bounds": [[0.0, 1.0]] * axes}


@dataclass(frozen=True)
class Trajectories(Design):
    name = "morris"

    axes: int
    levels: int
    seed: int

    @property
    def block_rows(self) -> int:
        return self.axes + 1

    @property
    def points(self) -> Array:
        return _points(self)

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        laws = space.distributions
        below, above = np.array([laws[name].tails if name in laws else (0.0, 0.0) for name in space.names]).T
        points = self.points[start * self.block_rows : stop * self.block_rows]
        return space.at(below + (1 - (below + above)) * points)


@lru_cache(maxsize=2)
def _points(design: Trajectories) -> Array:
    from SALib.sample.morris import sample

    points = sample(unit_problem(design.axes), design.blocks, design.levels, seed=np.random.default_rng(design.seed))
    return np.round(points * (design.levels - 1)) / (design.levels - 1)


class Morris(Method):
    name: ClassVar[str] = "morris"
    ranks_by: ClassVar[str] = "mu_star"

    trajectories: Count = Field(default=100, ge=2, le=100_000)
    levels: Count = Field(default=4, ge=2, le=_MOST_LEVELS)

    def faults(self, setting: Setting) -> Iterator[tuple[str, str, str]]:
        if self.levels % 2:
            yield "levels", "an odd number of levels samples the grid unevenly", "Use an even number, such as 4."
        for name, law in (each for space in setting.spaces for each in space.distributions.items()):
            if not _meets_every_choice(law, self.levels):
                enough = (levels for levels in range(4, _MOST_LEVELS + 1, 2) if _meets_every_choice(law, levels))
                remedy = next((f"Use levels = {levels}." for levels in enough), "Use [sobol].")
                yield "levels", f"a grid of {self.levels} levels misses some of the values of '{name}'", remedy

    def design(self, setting: Setting) -> Trajectories:
        return Trajectories(self.trajectories, len(setting.names), self.levels, setting.seed)

    def analyse(self, runs: Runs) -> Findings:
        design = runs.design
        mu_star = runs.blank("mu_star", runs.space.names, design.block_rows)
        sigma = runs.blank("sigma", runs.space.names, design.block_rows)

        for succeeded, columns, values in runs.complete(design.block_rows):
            points = design.points[np.repeat(succeeded, design.block_rows)]
            dropped = int((~succeeded).sum())
            for column, y in zip(columns, values, strict=True):
                mean, sd, half_width = _elementary_effects(design, points, y)
                changes = np.abs(np.diff(y.reshape(-1, design.block_rows), axis=1))
                half_width = np.maximum(half_width, self._unseen_effect(y, changes)) * trust.widening(dropped)
                note = _doubt(changes.sum(axis=1)) or str(trust.dropping_note(dropped))

                mu_star.value[:, column] = mean
                mu_star.low[:, column] = mean - half_width
                mu_star.high[:, column] = mean + half_width
                mu_star.note[:, column] = note
                sigma.value[:, column] = sd
                sigma.note[:, column] = note if note in trust.DOUBTS else ""
        return Findings([mu_star, sigma])

    def _unseen_effect(self, y: Array, changes: Array) -> float:
        """The least half-width of mu*, for an output that moves only in steps.

        An effect that no trajectory met has no scatter. Wilson's interval allows for Z² of them.
        """
        if len(np.unique(y)) > _MOST_STEPS or changes.all():
            return 0.0
        grid_step = self.levels / (2 * (self.levels - 1))
        return trust.Z**2 * changes.max() / grid_step / len(changes)


def _meets_every_choice(law: Distribution, levels: int) -> bool:
    below, above = law.tails
    return not law.choices or len(np.unique(law.quantile(np.linspace(below, 1 - above, levels)))) == law.choices


def _elementary_effects(design: Trajectories, points: Array, y: Array) -> tuple[Array, Array, Array]:
    """mu*, sigma, and half the 95% interval of mu*."""
    from SALib.analyze.morris import analyze

    rng = np.random.default_rng(design.seed)
    unit = 2.0 ** np.frexp(np.abs(y).max())[1]  # so that no square overflows; and a power of two changes no digit
    effects = analyze(unit_problem(design.axes), points, y / unit, _RESAMPLES, num_levels=design.levels, seed=rng)
    mean, sd, half_width = (unit * np.asarray(effects[key]) for key in ("mu_star", "sigma", "mu_star_conf"))
    return mean, sd, half_width


def _doubt(movement: Array) -> str:
    """The note for an output that moves by this much along each trajectory, if a few of them hold all the effects."""
    share = movement / (movement.sum() or 1.0)
    effective = 1 / (share @ share) if share.any() else 0.0  # Kish's effective size
    if effective >= min(_LEAST_EFFECTS, _FEW * len(movement)):
        return ""
    return trust.RARE_EVENT if np.median(movement) == 0 else trust.HEAVY_TAIL
