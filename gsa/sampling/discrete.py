"""Distributions of separate values."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.distributions import Distribution


class _Discrete(Distribution):
    @property
    def is_discrete(self) -> bool:
        return True

    def _has_spread(self) -> bool:
        return self.support[0] < self.support[1]


@dataclass(frozen=True)
class Integer(_Discrete):
    def _check_values(self) -> None:
        if not all(float(end).is_integer() for end in self._limits):
            raise ValueError("min and max must be whole numbers for integer", "Round them, or use choice.")
        super()._check_values()

    @property
    def _count(self) -> float:
        return self.arguments["max"] - self.arguments["min"] + 1

    def quantile(self, u: Array) -> Array:
        return self.arguments["min"] + np.minimum(np.floor(u * self._count), self._count - 1)

    def log_density(self, x: Array) -> Array:
        return np.zeros(np.shape(x))

    @property
    def support(self) -> tuple[float, float]:
        return self._limits

    @property
    def tails(self) -> tuple[float, float]:
        return 0.5 / self._count, 0.5 / self._count

    @cached_property
    def moments(self) -> tuple[float, float]:
        return sum(self._limits) / 2, math.sqrt((self._count**2 - 1) / 12)


@dataclass(frozen=True)
class Choice(_Discrete):
    def _check_form(self) -> None:
        if not {"values"} <= self.arguments.keys() <= {"values", "weights"}:
            message = f"choice cannot be made from: {', '.join(self.arguments) or 'nothing'}"
            raise ValueError(message, "Give values = [1, 2, 5], and weights if they are not equally likely.")

    def _check_values(self) -> None:
        values = self.arguments["values"]
        weights = self.arguments.get("weights", [1.0] * len(values))
        if len(weights) != len(values):
            raise ValueError(f"there are {len(values)} values, but {len(weights)} weights", "Give each value one.")
        if min(weights, default=0) < 0:
            raise ValueError("a weight cannot be negative", "Correct it.")
        if len({value for value, weight in zip(values, weights, strict=True) if weight}) < 2:
            raise ValueError("a choice needs at least two different values", "To fix a parameter, put it in [set].")

    @cached_property
    def _masses(self) -> tuple[Array, Array]:
        """The values that can occur, in rising order, and the probability of each."""
        values, which = np.unique(self.arguments["values"], return_inverse=True)
        weights = np.bincount(which, self.arguments.get("weights"))
        return values[weights > 0].astype(float), weights[weights > 0] / weights.sum()

    def quantile(self, u: Array) -> Array:
        values, masses = self._masses
        return values[np.searchsorted(masses.cumsum()[:-1], u, side="right")]

    def log_density(self, x: Array) -> Array:
        values, masses = self._masses
        return np.log(masses)[np.searchsorted((values[1:] + values[:-1]) / 2, x)]

    @property
    def support(self) -> tuple[float, float]:
        values, _ = self._masses
        return float(values[0]), float(values[-1])

    @property
    def tails(self) -> tuple[float, float]:
        _, masses = self._masses
        return masses[0] / 2, masses[-1] / 2

    @property
    def choices(self) -> int:
        return len(self._masses[0])

    @cached_property
    def moments(self) -> tuple[float, float]:
        values, masses = self._masses
        mean = masses @ values
        return float(mean), math.sqrt(masses @ (values - mean) ** 2)


def distribution(dist: str, arguments: dict[str, Any]) -> Distribution:
    """Of any kind that has a name in a study."""
    return {"integer": Integer, "choice": Choice}.get(dist, Distribution)(dist, arguments)
