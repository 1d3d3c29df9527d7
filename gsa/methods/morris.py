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
from gsa.sampling.space import Space

# The grid includes 0 and 1, where a distribution may have next to no mass, whether or not it has bounds.
# So this much is left off each end, except of those that are flat up to their ends.
_TAIL = 0.01
_FLAT = ("uniform", "loguniform")
_LEAST_EFFECTS = 20  # trajectories that must hold the effects, for their mean to be near normal
_FEW = 0.25  # of the trajectories. If more hold the effects, a small sample shows in its own wide intervals
_MOST_STEPS = 3  # values of an output that moves only in steps: a condition, or a difference of two


def unit_problem(axes: int) -> dict[str, Any]:
    """SALib works in the unit cube only: the meaning of its `bounds` changes with its `dists`."""
    return {"num_vars": axes, "names": [f"x{j}" for j in range(axes)], "bounds": [[0.0, 1.0]] * axes}


@dataclass(frozen=True)
class Trajectories(Design):
    name = "morris"

    axes: int
    levels: int
    seed: int
    tail: float = _TAIL

    @property
    def block_rows(self) -> int:
        return self.axes + 1

    @property
    def points(self) -> Array:
        return _points(self)

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        cut = [name in space.distributions and space.distributions[name].dist not in _FLAT for name in space.names]
        points = self.points[start * self.block_rows : stop * self.block_rows]
        return space.at(np.where(cut, self.tail + (1 - 2 * self.tail) * points, points))


@lru_cache(maxsize=2)
def _points(design: Trajectories) -> Array:
    from SALib.sample.morris import sample

    points = sample(unit_problem(design.axes), design.blocks, design.levels, seed=np.random.default_rng(design.seed))
    return np.round(points * (design.levels - 1)) / (design.levels - 1)


class Morris(Method):
    name: ClassVar[str] = "morris"
    ranks_by: ClassVar[str] = "mu_star"

    trajectories: Count = Field(default=100, ge=2, le=100_000)
    levels: Count = Field(default=4, ge=2, le=1000)

    def faults(self, setting: Setting) -> Iterator[tuple[str, str, str]]:
        if self.levels % 2:
            yield "levels", "an odd number of levels samples the grid unevenly", "Use an even number, such as 4."

    def design(self, setting: Setting) -> Trajectories:
        return Trajectories(self.trajectories, len(setting.names), self.levels, setting.seed)

    def analyse(self, runs: Runs) -> Findings:
        from SALib.analyze.morris import analyze

        design = runs.design
        mu_star, sigma = (runs.blank(index, runs.space.names, design.block_rows) for index in ("mu_star", "sigma"))
        for sound, columns, values in runs.complete(design.block_rows):
            points = design.points[np.repeat(sound, design.block_rows)]
            dropped = int((~sound).sum())
            for column, y in zip(columns, values, strict=True):
                rng = np.random.default_rng(design.seed)
                found = analyze(unit_problem(design.axes), points, y, 200, num_levels=self.levels, seed=rng)
                value, half_width = np.asarray(found["mu_star"]), np.asarray(found["mu_star_conf"])
                changes = np.abs(np.diff(y.reshape(-1, design.block_rows), axis=1))
                in_steps = len(np.unique(y)) <= _MOST_STEPS
                if in_steps and not changes.all():
                    # An effect that no trajectory met has no scatter. Wilson's interval allows for Z² of them.
                    step = self.levels / (2 * (self.levels - 1))
                    half_width = np.maximum(half_width, trust.Z**2 * changes.max() / step / len(changes))
                half_width = half_width * trust.widening(dropped)
                mu_star.value[:, column], sigma.value[:, column] = value, found["sigma"]
                mu_star.low[:, column], mu_star.high[:, column] = value - half_width, value + half_width
                note = _doubt(changes.sum(axis=1)) or str(trust.dropping_note(dropped))
                mu_star.note[:, column] = note
                sigma.note[:, column] = note if note in trust.DOUBTS else ""
        return Findings([mu_star, sigma])


def _doubt(movement: Array) -> str:
    """The note for an output that moves by this much along each trajectory, if a few of them hold all the effects."""
    share = movement / (movement.sum() or 1.0)
    effective = 1 / (share @ share) if share.any() else 0.0  # Kish's effective size
    if effective >= min(_LEAST_EFFECTS, _FEW * len(movement)):
        return ""
    return trust.RARE_EVENT if np.median(movement) == 0 else trust.HEAVY_TAIL
