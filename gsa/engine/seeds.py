"""Where a Python model gets its random numbers."""

from typing import NamedTuple

from gsa.model.graph import Array


class Seeds(NamedTuple):
    """Row i of a Python model draws its random numbers from the seed (seed, stream, runs[i])."""

    seed: int
    stream: int
    runs: Array
