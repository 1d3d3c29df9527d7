"""The continuous families before any truncation. They use `scipy.special`, as `scipy.stats` is slow to import."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

_PERT_WEIGHT = 4  # of the mode in the mean: (min + 4 mode + max) / 6
_ENDS = np.array([0.025, 0.975])
_LOG_SHAPES = (-5.0, 35.0)  # between which the shape of a gamma or a beta is sought
_MATCH = 1e-6  # relative, within which the ends of an interval must be met

Function = Callable[[Any], Any]


class Family(NamedTuple):
    """With the names of `scipy.stats`. A family that its min and max define is never truncated, and has no cdf."""

    support: tuple[float, float]
    ppf: Function
    logpdf: Function  # apart from a constant
    cdf: Function | None = None
    sf: Function | None = None
    isf: Function | None = None


def family(dist: str, arguments: Mapping[str, Any]) -> Family:
    match dist, arguments:
        case _, {"ci95": [low, high]}:
            return _from_interval(dist, low, high)
        case "loguniform", {"min": low, "max": high}:
            start, width = math.log(low), math.log(high) - math.log(low)
            return Family((low, high), lambda u: np.exp(start + u * width), lambda x: -np.log(x))
        case "triangular", {"min": low, "mode": mode, "max": high}:
            return _stretched(_triangle((mode - low) / (high - low)), low, high)
        case "pert", {"min": low, "mode": mode, "max": high}:
            peak = (mode - low) / (high - low)
            return _stretched(_beta(1 + _PERT_WEIGHT * peak, 1 + _PERT_WEIGHT * (1 - peak)), low, high)
        case "normal", {"mean": mean, "sd": sd}:
            return _normal(mean, sd)
        case "lognormal", {"median": median, "sdlog": sdlog}:
            return _lognormal(median, sdlog)
        case "lognormal", {"mean": mean, "sd": sd}:
            moment_ratio = 1 + (sd / mean) ** 2  # E[x²] / E[x]²
            return _lognormal(mean / moment_ratio**0.5, math.log(moment_ratio) ** 0.5)
        case "gamma", {"shape": shape, "scale": scale}:
            return _gamma(shape, scale)
        case "gamma", {"mean": mean, "sd": sd}:
            return _gamma((mean / sd) ** 2, sd**2 / mean)
        case "weibull", {"shape": shape, "scale": scale}:
            return _weibull(shape, scale)
        case "beta", {"a": a, "b": b}:
            return _beta(a, b)
        case "beta", {"mean": mean, "sd": sd}:
            concentration = mean * (1 - mean) / sd**2 - 1
            return _beta(mean * concentration, (1 - mean) * concentration)
    raise NotImplementedError(dist)


def _stretched(unit: Family, low: float, high: float) -> Family:
    width = high - low
    return Family((low, high), lambda u: unit.ppf(u) * width + low, lambda x: unit.logpdf((x - low) / width))


def _triangle(peak: float) -> Family:
    return Family(
        (0.0, 1.0),
        ppf=lambda u: np.where(u < peak, np.sqrt(peak * u), 1 - np.sqrt((1 - peak) * (1 - u))),
        logpdf=lambda x: np.log(np.fmin(np.divide(x, peak), np.divide(1 - x, 1 - peak))),
    )


def _normal(mean: float, sd: float) -> Family:
    return Family(
        (-math.inf, math.inf),
        ppf=lambda u: mean + sd * special.ndtri(u),
        logpdf=lambda x: -(((x - mean) / sd) ** 2) / 2,
        cdf=lambda x: special.ndtr((x - mean) / sd),
        sf=lambda x: special.ndtr((mean - x) / sd),
        isf=lambda u: mean - sd * special.ndtri(u),
    )


def _lognormal(median: float, sdlog: float) -> Family:
    def score(x: Any) -> Any:
        return np.log(x / median) / sdlog

    return Family(
        (0.0, math.inf),
        ppf=lambda u: median * np.exp(sdlog * special.ndtri(u)),
        logpdf=lambda x: -(score(x) ** 2) / 2 - np.log(x),
        cdf=lambda x: special.ndtr(score(x)),
        sf=lambda x: special.ndtr(-score(x)),
        isf=lambda u: median * np.exp(-sdlog * special.ndtri(u)),
    )


def _gamma(shape: float, scale: float) -> Family:
    return Family(
        (0.0, math.inf),
        ppf=lambda u: scale * special.gammaincinv(shape, u),
        logpdf=lambda x: special.xlogy(shape - 1, x / scale) - x / scale,
        cdf=lambda x: special.gammainc(shape, x / scale),
        sf=lambda x: special.gammaincc(shape, x / scale),
        isf=lambda u: scale * special.gammainccinv(shape, u),
    )


def _weibull(shape: float, scale: float) -> Family:
    return Family(
        (0.0, math.inf),
        ppf=lambda u: scale * (-np.log1p(-u)) ** (1 / shape),
        logpdf=lambda x: special.xlogy(shape - 1, x / scale) - (x / scale) ** shape,
        cdf=lambda x: -np.expm1(-((x / scale) ** shape)),
        sf=lambda x: np.exp(-((x / scale) ** shape)),
        isf=lambda u: scale * (-np.log(u)) ** (1 / shape),
    )


def _beta(a: float, b: float) -> Family:
    return Family(
        (0.0, 1.0),
        ppf=lambda u: special.betaincinv(a, b, u),
        logpdf=lambda x: special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x),
        cdf=lambda x: special.betainc(a, b, x),
        sf=lambda x: special.betaincc(a, b, x),
        isf=lambda u: special.betainccinv(a, b, u),
    )


def _from_interval(dist: str, low: float, high: float) -> Family:
    """The one whose 2.5% and 97.5% points these are."""
    width_in_sds = 2 * special.ndtri(_ENDS[1])
    match dist:
        case "normal":
            return _normal((low + high) / 2, (high - low) / width_in_sds)
        case "lognormal":
            found = _lognormal(low**0.5 * high**0.5, math.log(high / low) / width_in_sds)
        case "weibull":
            first, last = -np.log1p(-_ENDS)
            shape = math.log(last / first) / math.log(high / low)
            found = _weibull(shape, high / last ** (1 / shape))
        case "gamma":
            shape = _shape_at(lambda shape: np.divide(*special.gammaincinv(shape, _ENDS)) - low / high)
            found = _gamma(shape, high / special.gammaincinv(shape, _ENDS[1]))
        case _:
            a = _shape_at(lambda a: _ENDS[0] - special.betainc(a, special.btdtrib(a, _ENDS[1], high), low))
            found = _beta(a, special.btdtrib(a, _ENDS[1], high))

    if not np.allclose(found.ppf(_ENDS), [low, high], rtol=_MATCH, atol=0):
        raise ValueError(f"no {dist} distribution was found with this ci95", "Check its ends, or use a lognormal.")
    return found


def _shape_at(rising: Function) -> float:
    """Its root, by bisection: SciPy's root finders take longer to import than a small study takes to run."""
    low, high = _LOG_SHAPES
    for _ in range(np.finfo(float).nmant + 4):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(math.exp(middle)) < 0 else (low, middle)
    return math.exp(low)
