"""The study's one Latin hypercube, and the method that asks for nothing more."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

from pydantic import Field

from gsa.files.document import Count
from gsa.methods.base import Design, Findings, Method, Runs, Setting, Space
from gsa.model.graph import Array

DEFAULT_SAMPLES = 1000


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


class OnHypercube(Method):
    """A method that shares the hypercube. Any of them may give its size."""

    samples: Count | None = Field(default=None, ge=2)

    def least_samples(self, axes: int) -> int:
        return 2

    def _sizes(self, setting: Setting) -> list[int]:
        return [other.samples for other in setting.methods if isinstance(other, OnHypercube) and other.samples]

    def faults(self, setting: Setting) -> Iterator[tuple[str, str, str]]:
        size, least = self.design(setting).blocks, self.least_samples(len(setting.names))
        if self.samples and self.samples != size:
            message = f"the study has one Latin hypercube, but its size is given as {size} and as {self.samples}"
            yield "samples", message, "Give samples once."
        elif size < least:
            yield "samples", f"{size} samples are too few for [{self.name}] here", f"Use at least {least}."

    def design(self, setting: Setting) -> Hypercube:
        return Hypercube([*self._sizes(setting), DEFAULT_SAMPLES][0], len(setting.names), setting.seed)


class Uncertainty(OnHypercube):
    name: ClassVar[str] = "uncertainty"

    def analyse(self, runs: Runs) -> Findings:
        return Findings()
