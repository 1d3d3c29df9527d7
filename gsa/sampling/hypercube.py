"""The Latin hypercube."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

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
    """One point in each of `samples` equal strata of every axis.

    They are those of SciPy's `LatinHypercube`, whose import would take a quarter of a small study's time.
    """
    random = np.random.default_rng(seed)
    offsets = random.uniform(size=(samples, axes))
    strata = np.tile(np.arange(1, samples + 1), (axes, 1))
    for axis in strata:
        random.shuffle(axis)
    return (strata.T - offsets) / samples
