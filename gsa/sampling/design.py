"""A design: the rows of parameter values at which a model is run."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gsa.model.graph import Array
from gsa.model.numeric import take_rows
from gsa.sampling.space import Space


@dataclass(frozen=True)
class Design:
    """Rows of parameter values, in blocks that a chunk never splits. Equal designs are run once."""

    name: ClassVar[str]
    random: ClassVar[bool] = True  # a sample of the ranges, whose failures `on_failure` governs
    tightening: ClassVar[float] = 1.0  # of the solver's tolerances
    preference: ClassVar[int] = 0  # the design with the highest, if above 0, is summarised as the uncertainty

    blocks: int

    @property
    def block_rows(self) -> int:
        return 1

    @property
    def independent_rows(self) -> list[int]:
        """The rows of a block that are separate draws from the ranges."""
        return [0]

    @property
    def noise_rows(self) -> list[int]:
        """For each row of a block, the row whose random numbers it shares, in a model that draws any."""
        return [0] * self.block_rows

    def identity(self) -> object:
        """All that determines the rows. It leaves out `blocks` if a longer design extends a shorter one."""
        return repr(self)

    def values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        """The rows of the blocks from `start` to `stop`."""
        raise NotImplementedError

    def inputs(self, space: Space) -> Array:
        """All the rows, with a column for each axis."""
        values = self.values(space, 0, self.blocks)
        return np.column_stack([np.broadcast_to(values[name], self.blocks * self.block_rows) for name in space.names])

    def independent_values(self, space: Space, start: int, stop: int) -> dict[str, Any]:
        """Only the `independent_rows` of those blocks."""
        rows = np.arange(stop - start)[:, None] * self.block_rows + self.independent_rows
        return take_rows(self.values(space, start, stop), rows.ravel())
