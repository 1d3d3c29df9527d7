"""The distribution of a rate, from that of its duration."""

import math
from dataclasses import dataclass

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.distributions import TAIL, Distribution

_NEGLIGIBLE = 1e-6  # the probability that is cut off a normal duration, so that it stays above 0
_NEVER_ZERO = ("lognormal", "gamma", "weibull", "beta")


@dataclass(frozen=True)
class Reciprocal(Distribution):
    duration: Distribution

    @classmethod
    def of(cls, duration: Distribution) -> "Reciprocal":
        return cls(f"1/{duration.dist}", duration.arguments, duration)

    def __post_init__(self) -> None:
        if self._shortest <= 0 and self.duration.dist not in _NEVER_ZERO:
            remedy = "Give it a min above 0, or use a lognormal."
            raise ValueError("this duration reaches 0, where its rate is infinite", remedy)

    @property
    def _least_level(self) -> float:
        low, _ = self.duration.support
        return 0.0 if low > 0 else _NEGLIGIBLE if math.isinf(low) else TAIL

    @property
    def _shortest(self) -> float:
        low, _ = self.duration.support
        return float(self.duration.quantile(np.array(_NEGLIGIBLE))) if math.isinf(low) else low

    def quantile(self, u: Array) -> Array:
        return 1 / self.duration.quantile(np.maximum(1 - u, self._least_level))

    @property
    def is_discrete(self) -> bool:
        return self.duration.is_discrete

    @property
    def is_logarithmic(self) -> bool:
        return self.duration.is_logarithmic

    def log_density(self, x: Array) -> Array:
        jacobian = 0.0 if self.is_discrete or self.is_logarithmic else -2 * np.log(x)
        return self.duration.log_density(1 / x) + jacobian

    @property
    def support(self) -> tuple[float, float]:
        return 1 / self.duration.support[1], 1 / self._shortest if self._shortest else math.inf

    @property
    def tails(self) -> tuple[float, float]:
        return self.duration.tails[::-1]

    @property
    def choices(self) -> int:
        return self.duration.choices
