"""Morris's (1991) elementary effects, with the mu* of Campolongo, Cariboni and Saltelli (2007), through SALib."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from gsa.files.document import Count
from gsa.methods.base import Design, Findings, Method, Runs, Setting, Space
from gsa.model.graph import Array

_TAIL = 0.01  # left off each end of an unbounded distribution, since the grid includes 0 and 1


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
        unbounded = [name in space.distributions and not space.distributions[name].bounded for name in space.names]
        points = self.points[start * self.block_rows : stop * self.block_rows]
        return space.at(np.where(unbounded, _TAIL + (1 - 2 * _TAIL) * points, points))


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
            for column, y in zip(columns, values, strict=True):
                rng = np.random.default_rng(design.seed)
                found = analyze(unit_problem(design.axes), points, y, 200, num_levels=self.levels, seed=rng)
                value, half_width = np.asarray(found["mu_star"]), np.asarray(found["mu_star_conf"])
                mu_star.value[:, column], sigma.value[:, column] = value, found["sigma"]
                mu_star.low[:, column], mu_star.high[:, column] = value - half_width, value + half_width
            mu_star.note[:, columns] = sigma.note[:, columns] = ""
        return Findings([mu_star, sigma])
