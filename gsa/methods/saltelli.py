"""SALib's design for Sobol indices, made chunk by chunk."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from gsa.methods.morris import unit_problem
from gsa.model.graph import Array
from gsa.sampling.design import Design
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

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        from scipy.stats import qmc

        # SALib fills every block in a Python loop, at a cost above that of the integrations. So it lays out one
        # block, and that is repeated on the sequence that it draws from. The rows are the same.
        axes = len(self.membership)
        sequence = qmc.Sobol(2 * axes, seed=self.seed)
        if start:
            sequence.fast_forward(start)
        # SciPy warns of a first draw that is no power of two, which a chunk need not be.
        pairs = np.concatenate([sequence.random(1), sequence.random(stop - start - 1)])

        values = space.at(pairs.reshape(-1, axes))
        for name, side in zip(space.names, _layout(self.membership, self.second_order), strict=True):
            if name in space.distributions:
                values[name] = np.take(values[name].reshape(-1, 2), side, axis=1).ravel()
        return values


@lru_cache(maxsize=8)
def _layout(membership: tuple[int, ...], second_order: bool) -> Array:
    """For each axis and each row of a block, 0 if SALib takes the value from A and 1 if from B."""
    from SALib.sample.sobol import sample

    problem = unit_problem(len(membership)) | {"groups": [f"g{group}" for group in membership]}
    block = sample(problem, 1, calc_second_order=second_order, seed=1)
    return (block != block[0]).T.astype(np.intp)
