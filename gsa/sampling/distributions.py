"""The distributions of parameters, named in natural units."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gsa.model.graph import Array

# The sets of arguments that each distribution accepts. The last four may also be truncated by min and max.
ARGUMENTS: dict[str, tuple[tuple[str, ...], ...]] = {
    "uniform": (("min", "max"),),
    "loguniform": (("min", "max"),),
    "triangular": (("min", "mode", "max"),),
    "pert": (("min", "mode", "max"),),
    "normal": (("mean", "sd"),),
    "lognormal": (("mean", "sd"), ("median", "sdlog")),
    "gamma": (("mean", "sd"), ("shape", "scale")),
    "beta": (("mean", "sd"), ("a", "b")),
}


@dataclass(frozen=True)
class Distribution:
    """Raises `ValueError(message, remedy)` if the arguments describe no distribution."""

    dist: str
    arguments: dict[str, float]

    def __post_init__(self) -> None:
        given, forms = self.arguments, ARGUMENTS[self.dist]
        if not any(given.keys() in ({*form}, {*form, "min"}, {*form, "max"}, {*form, "min", "max"}) for form in forms):
            remedy = f"Give {'; or '.join(', '.join(form) for form in forms)}."
            raise ValueError(f"{self.dist} cannot be made from: {', '.join(given) or 'nothing'}", remedy)
        low, high = self._limits
        if not low < high:
            raise ValueError("min must be below max", "Swap them; to fix a parameter, put it in [set].")
        if not low <= given.get("mode", low) <= high:
            raise ValueError("mode must lie between min and max", "Correct one of the three.")
        positive = ["sd", "sdlog", "median", "shape", "scale", "a", "b"]
        positive += {"loguniform": ["min"], "normal": []}.get(self.dist, ["mean"])
        for name in positive:
            if given.get(name, 1) <= 0:
                raise ValueError(f"{name} must be above 0 for {self.dist}", "Correct it, or choose another dist.")
        if self.dist == "beta" and "sd" in given and given["sd"] ** 2 >= given["mean"] * (1 - given["mean"]):
            raise ValueError("no beta distribution has this mean and sd", "It needs sd^2 < mean*(1 - mean).")
        try:
            with np.errstate(all="ignore"):
                ends = self.quantile(np.array([0.01, 0.99]))
        except ArithmeticError:
            ends = np.array([np.nan, np.nan])
        if not (np.isfinite(ends).all() and ends[0] < ends[1]):
            raise ValueError(
                "these arguments leave nothing to sample", "Check that min and max cover the distribution."
            )

    def __str__(self) -> str:
        return f"{self.dist}({', '.join(f'{name} = {value:.6g}' for name, value in self.arguments.items())})"

    @property
    def _limits(self) -> tuple[float, float]:
        return self.arguments.get("min", -math.inf), self.arguments.get("max", math.inf)

    @cached_property
    def _scipy(self) -> Any:
        from scipy import stats

        given, (low, high) = self.arguments, self._limits
        mean, sd, peak = given.get("mean", 1.0), given.get("sd", 1.0), (given.get("mode", 0) - low) / (high - low)
        match self.dist:
            case "loguniform":
                return stats.loguniform(low, high)
            case "triangular":
                return stats.triang(peak, low, high - low)
            case "pert":
                return stats.beta(1 + 4 * peak, 1 + 4 * (1 - peak), low, high - low)
            case "normal":
                return stats.norm(mean, sd)
            case "lognormal":
                ratio = 1 + (sd / mean) ** 2
                return stats.lognorm(
                    given.get("sdlog", math.log(ratio) ** 0.5), scale=given.get("median", mean / ratio**0.5)
                )
            case "gamma":
                return stats.gamma(given.get("shape", (mean / sd) ** 2), scale=given.get("scale", sd**2 / mean))
        size = mean * (1 - mean) / sd**2 - 1
        return stats.beta(given.get("a", mean * size), given.get("b", (1 - mean) * size))

    def quantile(self, u: Array) -> Array:
        low, high = self._limits
        if self.dist == "uniform":
            return low + (high - low) * u
        law, u = self._scipy, u if self.bounded else np.clip(u, 1e-15, 1 - 1e-15)
        below, above = law.cdf([low, high])
        if below > 0.5:  # far in the upper tail, 1 - cdf has no digits left
            below, above = law.sf([low, high])
            values = law.isf(below + (above - below) * u)
        else:
            values = law.ppf(below + (above - below) * u)
        return np.clip(values, low, high) if above != below else np.full(np.shape(u), np.nan)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._limits if self.dist == "uniform" else self._scipy.support()
        return max(low, self._limits[0]), min(high, self._limits[1])

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.support[1] - self.support[0])

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation, after truncation."""
        from scipy.special import ndtr

        # Over normal scores the trapezoidal rule reaches far into both tails.
        scores = np.linspace(-7.5, 7.5, 3001)
        values, weights = self.quantile(ndtr(scores)), np.exp(-(scores**2) / 2)
        mean = np.average(values, weights=weights)
        return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
