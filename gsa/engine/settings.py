"""The [time] and [solver] tables."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gsa import limits
from gsa.files.document import Count, Table
from gsa.model.graph import Array
from gsa.model.parser import Constant


class Time(Table):
    start: Constant = 0.0
    end: Constant
    step: Constant | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1e-9 * abs(self.start) < self.span < 1e300:
            raise ValueError("end must come after start", "Raise end.")
        if self.step and self.span / self.step > limits.SERIES_POINTS:
            raise ValueError(f"a series may have at most {limits.SERIES_POINTS:,} points", "Raise step.")
        return self

    @property
    def span(self) -> float:
        return self.end - self.start

    @property
    def points(self) -> Array:
        """The times of a series. The last is always `end`."""
        step = self.step or self.span / 100
        inner = self.start + step * np.arange(1, np.ceil(self.span / step - 1e-9))
        return np.array([self.start, *(float(f"{time:.15g}") for time in inner), self.end])


class Solver(Table):
    method: Literal["auto", "explicit", "stiff"] = "auto"
    rtol: Constant = Field(default=1e-6, ge=1e-14, le=0.1)
    atol: Constant | None = Field(default=None, ge=1e-100)  # by default each state has its own: see tolerances.py
    max_steps: Count = Field(default=100_000, le=10**9)

    def tightened(self, factor: float) -> "Solver":
        """A solver with tolerances `factor` times smaller, and the steps that those need."""
        rtol = min(self.rtol, max(self.rtol / factor, 1e-13))
        steps = int(self.max_steps * factor**0.25)
        return self.model_copy(update={"rtol": rtol, "atol": self.atol and self.atol / factor, "max_steps": steps})
