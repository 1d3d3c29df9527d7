"""The distributions of parameters, named in natural units."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gsa.errors import listed
from gsa.model.graph import Array

if TYPE_CHECKING:
    from gsa.sampling.families import Family

# The sets of arguments that each distribution accepts. The last five may also be truncated by min and max.
ARGUMENTS: dict[str, tuple[tuple[str, ...], ...]] = {
    "uniform": (("min", "max"),),
    "loguniform": (("min", "max"),),
    "triangular": (("min", "mode", "max"),),
    "pert": (("min", "mode", "max"),),
    "integer": (("min", "max"),),
    "choice": (("values", "weights"),),
    "normal": (("mean", "sd"),),
    "lognormal": (("mean", "sd"), ("median", "sdlog")),
    "gamma": (("mean", "sd"), ("shape", "scale")),
    "weibull": (("shape", "scale"),),
    "beta": (("mean", "sd"), ("a", "b")),
}
FROM_INTERVAL = ("normal", "lognormal", "gamma", "weibull", "beta")  # these take ci95 in place of their arguments
_ALWAYS_POSITIVE = ("sd", "sdlog", "median", "shape", "scale", "a", "b")

GRID_TAIL = 0.01  # the probability that a grid leaves off each end, where there may be next to no mass
TAIL = 1e-15  # the probability that is left off each end of a distribution with no bounds, whose ends are infinite
# The moments are integrals over normal scores, which reach far into both tails. Beyond 7.5 lies 3e-14 of the mass.
_LARGEST_SCORE = 7.5
_QUADRATURE_POINTS = 3001


@dataclass(frozen=True)
class Distribution:
    """Raises `ValueError(message, remedy)` if the arguments describe no distribution."""

    dist: str
    arguments: dict[str, Any]  # numbers, or lists of them

    def __post_init__(self) -> None:
        self._check_form()
        self._check_values()
        if not self._has_spread():
            remedy = "Check that min and max cover the distribution."
            raise ValueError("these arguments leave nothing to sample", remedy)

    def _check_form(self) -> None:
        forms = [*ARGUMENTS[self.dist], *[("ci95",)] * (self.dist in FROM_INTERVAL)]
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

        if "ci95" in arguments:
            self._check_interval(arguments["ci95"])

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

    def _check_interval(self, ends: list[float]) -> None:
        if len(ends) != 2 or not ends[0] < ends[1]:
            raise ValueError("ci95 must be two numbers, the lower first", "Write ci95 = [4.1, 7].")
        if self.dist == "beta" and not 0 < ends[0] < ends[1] < 1:
            raise ValueError("ci95 must lie between 0 and 1 for beta", "Write shares, and not percentages.")
        if self.dist != "normal" and ends[0] <= 0:
            raise ValueError(f"ci95 must be above 0 for {self.dist}", "Correct it, or choose another dist.")

    def _has_spread(self) -> bool:
        """Whether the first and the last percentile are finite and distinct."""
        try:
            with np.errstate(all="ignore"):
                low, high = self.quantile(np.array([0.01, 0.99]))
        except ArithmeticError:
            return False
        return math.isfinite(low) and math.isfinite(high) and low < high

    def __str__(self) -> str:
        return f"{self.dist}({', '.join(f'{name} = {_written(value)}' for name, value in self.arguments.items())})"

    @property
    def _limits(self) -> tuple[float, float]:
        return self.arguments.get("min", -math.inf), self.arguments.get("max", math.inf)

    @cached_property
    def _family(self) -> "Family":
        from gsa.sampling.families import family

        return family(self.dist, self.arguments)

    @cached_property
    def _inverse(self) -> tuple[Any, float, float]:
        """The family's function from probabilities to values, and the probabilities at min and max."""
        law, ends = self._family, np.array(self.support)
        if not (law.cdf and law.sf):
            return law.ppf, 0.0, 1.0
        with np.errstate(all="ignore"):
            is_far = law.cdf(ends[0]) > 0.5  # in the upper tail, 1 - cdf has no digits left
            at_low, at_high = law.sf(ends) if is_far else law.cdf(ends)
        return law.isf if is_far else law.ppf, at_low, at_high

    def quantile(self, u: Array) -> Array:
        low, high = self._limits
        if self.dist == "uniform":
            return low + (high - low) * u
        if not self.bounded:
            u = np.clip(u, TAIL, 1 - TAIL)

        inverse, at_low, at_high = self._inverse
        if at_low == at_high or self.support[0] >= self.support[1]:
            return np.full(np.shape(u), np.nan)
        with np.errstate(divide="ignore"):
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
        with np.errstate(all="ignore"):
            return self._family.logpdf(x) + (np.log(x) if self.is_logarithmic else 0.0)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self._limits
        if self.dist == "uniform":
            return low, high
        natural_low, natural_high = self._family.support
        return max(natural_low, low), min(natural_high, high)

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.support[1] - self.support[0])

    @property
    def tails(self) -> tuple[float, float]:
        """The probability below and above the ends of a grid. One that is flat up to its ends is used to them."""
        return (0.0, 0.0) if self.dist in ("uniform", "loguniform") else (GRID_TAIL, GRID_TAIL)

    @property
    def choices(self) -> int:
        """How many values it has, if each may be a case of its own; otherwise 0."""
        return 0

    @property
    def centre(self) -> float:
        """The mean; or the median, where the mean may be no possible value."""
        return float(self.quantile(np.array(0.5))) if self.is_discrete else self.moments[0]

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


def _written(value: float | list[float]) -> str:
    return f"[{listed(map(_written, value), 12)}]" if isinstance(value, list) else f"{value:.6g}"
