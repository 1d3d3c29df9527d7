"""The Latin hypercube."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from gsa.model.graph import Array
from gsa.sampling.design import Design
from gsa.sampling.space import Space


@dataclass(frozen=True)
class Hypercube(Design):
    name = "lhs"
    preference = 2

    axes: int
    seed: int

    @property
    def points(self) -> Array:
        return _points(self.blocks, self.axes, self.seed)

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        return space.at(self.points[start:stop])


@lru_cache(maxsize=2)
def _points(samples: int, axes: int, seed: int) -> Array:
    from scipy.stats import qmc

    return qmc.LatinHypercube(axes, seed=seed).random(samples)
