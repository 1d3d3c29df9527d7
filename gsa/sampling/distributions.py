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
_ALWAYS_POSITIVE = ("sd", "sdlog", "median", "shape", "scale", "a", "b")

_PERT_WEIGHT = 4  # of the mode in the mean: (min + 4 mode + max) / 6
TAIL = 1e-15  # the probability that is left off each end of a distribution with no bounds, whose ends are infinite
# The moments are integrals over normal scores, which reach far into both tails. Beyond 7.5 lies 3e-14 of the mass.
_LARGEST_SCORE = 7.5
_QUADRATURE_POINTS = 3001


@dataclass(frozen=True)
class Distribution:
    """Raises `ValueError(message, remedy)` if the arguments describe no distribution."""

    dist: str
    arguments: dict[str, float]

    def __post_init__(self) -> None:
        self._check_form()
        self._check_values()
        if not self._has_spread():
            remedy = "Check that min and max cover the distribution."
            raise ValueError("these arguments leave nothing to sample", remedy)

    def _check_form(self) -> None:
        forms = ARGUMENTS[self.dist]
        names = self.arguments.keys()
        if not any({*form} <= names <= {*form, "min", "max"} for form in forms):
            remedy = f"Give {'; or '.join(', '.join(form) for form in forms)}."
            raise ValueError(f"{self.dist} cannot be made from: {', '.join(names) or 'nothing'}", remedy)

    def _check_values(self) -> None:
        arguments = self.arguments
        low, high = self._limits
        if not low < high:
            raise ValueError("min must be below max", "Swap them; to fix a parameter, put it in [set].")
        if not low <= arguments.get("mode", low) <= high:
            raise ValueError("mode must lie between min and max", "Correct one of the three.")

        positive = list(_ALWAYS_POSITIVE)
        if self.dist == "loguniform":
            positive.append("min")
        elif self.dist != "normal":
            positive.append("mean")
        for name in positive:
            if name in arguments and arguments[name] <= 0:
                raise ValueError(f"{name} must be above 0 for {self.dist}", "Correct it, or choose another dist.")

        if self.dist == "beta" and "sd" in arguments:
            mean, sd = arguments["mean"], arguments["sd"]
            if sd**2 >= mean * (1 - mean):
                raise ValueError("no beta distribution has this mean and sd", "It needs sd^2 < mean*(1 - mean).")

    def _has_spread(self) -> bool:
        """Whether the first and the last percentile are finite and distinct."""
        try:
            with np.errstate(all="ignore"):
                low, high = self.quantile(np.array([0.01, 0.99]))
        except ArithmeticError:
            return False
        return math.isfinite(low) and math.isfinite(high) and low < high

    def __str__(self) -> str:
        return f"{self.dist}({', '.join(f'{name} = {value:.6g}' for name, value in self.arguments.items())})"

    @property
    def _limits(self) -> tuple[float, float]:
        return self.arguments.get("min", -math.inf), self.arguments.get("max", math.inf)

    @cached_property
    def _scipy(self) -> Any:
        """SciPy's distribution, before any truncation."""
        from scipy import stats

        low, high = self._limits
        match self.dist, self.arguments:
            case "loguniform", _:
                return stats.loguniform(low, high)
            case "triangular", {"mode": mode}:
                return stats.triang((mode - low) / (high - low), low, high - low)
            case "pert", {"mode": mode}:
                peak = (mode - low) / (high - low)
                return stats.beta(1 + _PERT_WEIGHT * peak, 1 + _PERT_WEIGHT * (1 - peak), low, high - low)
            case "normal", {"mean": mean, "sd": sd}:
                return stats.norm(mean, sd)
            case "lognormal", {"median": median, "sdlog": sdlog}:
                return stats.lognorm(sdlog, scale=median)
            case "lognormal", {"mean": mean, "sd": sd}:
                moment_ratio = 1 + (sd / mean) ** 2  # E[x²] / E[x]²
                return stats.lognorm(math.log(moment_ratio) ** 0.5, scale=mean / moment_ratio**0.5)
            case "gamma", {"shape": shape, "scale": scale}:
                return stats.gamma(shape, scale=scale)
            case "gamma", {"mean": mean, "sd": sd}:
                return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
            case "beta", {"a": a, "b": b}:
                return stats.beta(a, b)
            case "beta", {"mean": mean, "sd": sd}:
                concentration = mean * (1 - mean) / sd**2 - 1
                return stats.beta(mean * concentration, (1 - mean) * concentration)
        raise NotImplementedError(self.dist)

    def quantile(self, u: Array) -> Array:
        low, high = self._limits
        if self.dist == "uniform":
            return low + (high - low) * u
        if not self.bounded:
            u = np.clip(u, TAIL, 1 - TAIL)

        at_low, at_high = self._scipy.cdf([low, high])
        inverse = self._scipy.ppf
        if at_low > 0.5:  # far in the upper tail, 1 - cdf has no digits left
            at_low, at_high = self._scipy.sf([low, high])
            inverse = self._scipy.isf

        if at_low == at_high:
            return np.full(np.shape(u), np.nan)
        return np.clip(inverse(at_low + (at_high - at_low) * u), low, high)

    @property
    def is_discrete(self) -> bool:
        return False

    @property
    def is_logarithmic(self) -> bool:
        return self.dist in ("loguniform", "lognormal")

    def log_density(self, x: Array) -> Array:
        """Apart from a constant. If the distribution `is_logarithmic`, this is the density of log x."""
        if self.is_discrete or self.dist in ("uniform", "loguniform"):
            return np.zeros(np.shape(x))
        return self._scipy.logpdf(x) + (np.log(x) if self.is_logarithmic else 0.0)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._limits
        if self.dist == "uniform":
            return low, high
        natural_low, natural_high = self._scipy.support()
        return max(natural_low, low), min(natural_high, high)

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.support[1] - self.support[0])

    @cached_property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation, after truncation."""
        from scipy.special import ndtr

        scores = np.linspace(-_LARGEST_SCORE, _LARGEST_SCORE, _QUADRATURE_POINTS)
        values = self.quantile(ndtr(scores))
        weights = np.exp(-(scores**2) / 2)

        mean = np.average(values, weights=weights)
        variance = np.average((values - mean) ** 2, weights=weights)
        return float(mean), float(np.sqrt(variance))
