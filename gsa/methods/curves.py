"""eFAST's design: search curves, along each of which one parameter swings much faster than the others.

SALib gives all the parameters of a curve one phase, so that its points are no sample of the ranges. Here each has
its own, and the slow frequencies are drawn anew for each curve. The curves are then independent.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.design import Design
from gsa.sampling.space import Space

HARMONICS = 4  # the interference factor M of Saltelli, Tarantola and Chan (1999)


def least_samples(axes: int) -> int:
    """That give the slow parameters of a curve distinct frequencies."""
    return (2 * HARMONICS) ** 2 * max(axes - 1, 1) + 1


@dataclass(frozen=True)
class Curves(Design):
    """A block is one point of every curve. Each repeat has a curve for each axis, and then one for a dummy."""

    name = "efast"

    axes: int
    repeats: int
    seed: int

    @property
    def block_rows(self) -> int:
        return self.repeats * (self.axes + 1)

    @property
    def noise_rows(self) -> list[int]:
        return list(range(self.block_rows))

    @property
    def fast(self) -> int:
        """The highest frequency whose harmonics the samples resolve, and which never comes back to a value."""
        highest = (self.blocks - 1) // (2 * HARMONICS)
        return next((each for each in range(highest, 1, -1) if math.gcd(each, self.blocks) == 1), 1)

    @property
    def waves(self) -> tuple[Array, Array]:
        """The frequencies and the phases, each of shape (curves, axes)."""
        return _waves(self)

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        frequencies, phases = self.waves
        angles = 2 * np.pi / self.blocks * np.arange(start, stop)[:, None, None] * frequencies + phases
        return space.at(np.abs(angles / np.pi % 2 - 1).reshape(-1, self.axes))


@lru_cache(maxsize=2)
def _waves(design: Curves) -> tuple[Array, Array]:
    random = np.random.default_rng(design.seed)
    # Slow frequencies interfere less with each other if spread, and less with the fast one if low.
    room = design.fast // (2 * HARMONICS)
    highest = max(design.axes, math.ceil(math.sqrt(design.axes * room)))
    frequencies = np.array([1 + random.permutation(highest)[: design.axes] for _ in range(design.block_rows)])
    frequencies[np.tile(np.eye(design.axes + 1, design.axes, dtype=bool), (design.repeats, 1))] = design.fast
    return frequencies, random.uniform(0, 2 * np.pi, frequencies.shape)
