"""The [time] and [solver] tables."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gsa import limits
from gsa.files.document import Count, Table
from gsa.model.graph import Array
from gsa.model.parser import Constant

_LEAST_SPAN = 1e-9  # of |start|: a shorter horizon would be resolved to only a few figures
_LONGEST_SPAN = 1e300  # its multiples must not overflow
_DEFAULT_INTERVALS = 100  # in a series
_SLIVER = 1e-9  # of a step: a last interval this short is only rounding
_TIGHTEST_RTOL = 1e-13  # below it, rounding outweighs the error of a step


class Time(Table):
    start: Constant = 0.0
    end: Constant
    step: Constant | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not _LEAST_SPAN * abs(self.start) < self.span < _LONGEST_SPAN:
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
        step = self.step or self.span / _DEFAULT_INTERVALS
        intervals = np.ceil(self.span / step - _SLIVER)
        inner = self.start + step * np.arange(1, intervals)
        rounded = [float(f"{time:.15g}") for time in inner]  # so that 3*0.1 reads as 0.3
        return np.array([self.start, *rounded, self.end])


class Solver(Table):
    method: Literal["auto", "explicit", "stiff"] = "auto"
    rtol: Constant = Field(default=1e-6, ge=1e-14, le=0.1)
    atol: Constant | None = Field(default=None, ge=1e-100)  # by default each state has its own: see tolerances.py
    max_steps: Count = Field(default=100_000, le=10**9)

    def tightened(self, factor: float) -> "Solver":
        """A solver with tolerances `factor` times smaller, and the steps that those need."""
        rtol = min(self.rtol, max(self.rtol / factor, _TIGHTEST_RTOL))
        atol = self.atol and self.atol / factor
        steps = int(self.max_steps * factor**0.25)  # no step falls faster than the fourth root of the tolerance
        return self.model_copy(update={"rtol": rtol, "atol": atol, "max_steps": steps})
