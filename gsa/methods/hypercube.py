"""The methods that share the study's one Latin hypercube, and the one that asks for nothing more."""

from collections.abc import Iterator
from typing import ClassVar

from pydantic import Field

from gsa.files.document import Count
from gsa.methods.base import Findings, Method, Runs, Setting
from gsa.sampling.hypercube import Hypercube

DEFAULT_SAMPLES = 1000


class OnHypercube(Method):
    """A method that shares the hypercube. Any of them may give its size."""

    samples: Count | None = Field(default=None, ge=2)

    def least_samples(self, axes: int) -> int:
        return 2

    def faults(self, setting: Setting) -> Iterator[tuple[str, str, str]]:
        size = self.design(setting).blocks
        least = self.least_samples(len(setting.names))
        if self.samples and self.samples != size:
            message = f"the study has one Latin hypercube, but its size is given as {size} and as {self.samples}"
            yield "samples", message, "Give samples once."
        elif size < least:
            yield "samples", f"{size} samples are too few for [{self.name}] here", f"Use at least {least}."

    def design(self, setting: Setting) -> Hypercube:
        sizes = (method.samples for method in setting.methods if isinstance(method, OnHypercube) and method.samples)
        return Hypercube(next(sizes, DEFAULT_SAMPLES), len(setting.names), setting.seed)


class Uncertainty(OnHypercube):
    name: ClassVar[str] = "uncertainty"
    accepts_dependence: ClassVar[bool] = True

    def analyse(self, runs: Runs) -> Findings:
        return Findings()
