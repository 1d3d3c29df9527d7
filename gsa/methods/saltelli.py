"""Saltelli's design for Sobol indices, made chunk by chunk. Its rows are those of SALib."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.design import Design
from gsa.sampling.sobol_sequence import sobol_points
from gsa.sampling.space import Space


@dataclass(frozen=True)
class Saltelli(Design):
    """A block is A, AB_1..AB_k, [BA_1..BA_k,] B. `membership` gives each axis's group."""

    name = "sobol"
    preference = 1

    membership: tuple[int, ...]
    groups: tuple[str, ...]
    second_order: bool
    seed: int

    @property
    def block_rows(self) -> int:
        mixtures_per_group = 2 if self.second_order else 1
        return mixtures_per_group * len(self.groups) + 2

    @property
    def independent_rows(self) -> list[int]:
        return [0, self.block_rows - 1]

    @property
    def noise_rows(self) -> list[int]:
        """The model's noise is one more input, which stays with A in each AB and with B in each BA."""
        with_a = len(self.groups) + 1
        return [0] * with_a + [self.block_rows - 1] * (self.block_rows - with_a)

    def identity(self) -> object:
        return repr(replace(self, blocks=0, groups=()))

    def independent_values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        axes = len(self.membership)
        a, b = sobol_points(2 * axes, self.seed, start, stop).reshape(2, axes, -1)
        return space.at(np.stack([a, b], axis=2).reshape(axes, -1).T)

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        values = self.independent_values(space, start, stop)
        for name, group in zip(space.names, self.membership, strict=True):
            if name in space.distributions:
                values[name] = self._mixed(values[name].reshape(-1, 2), group).ravel()
        return values

    def _mixed(self, pairs: Array, group: int) -> Array:
        """An axis's value in each row of each block, from those of A and B."""
        a, b = pairs.T
        with_a = len(self.groups) + 1
        blocks = np.empty((len(pairs), self.block_rows))
        blocks[:, :with_a] = a[:, None]
        blocks[:, with_a:] = b[:, None]
        blocks[:, 1 + group] = b
        if self.second_order:
            blocks[:, with_a + group] = a
        return blocks
