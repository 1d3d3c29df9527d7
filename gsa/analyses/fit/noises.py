"""How an observation scatters about what the model says. `m` is the model's value, and `a` the noise's argument."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from gsa.model.graph import Array

_LOG_ROOT_TAU = 0.5 * np.log(2 * np.pi)
_MOST_COUNT = 1e18  # that NumPy can draw


class Noise(NamedTuple):
    argument: str  # its key in the study file
    log_density: Callable[[Array, Array, Array], Array]  # of y, m and a
    draw: Callable[[np.random.Generator, Array, Array], Array]
    least: float = 0.0  # of m
    most: float = np.inf
    is_count: bool = True


def _normal(y: Array, m: Array, sd: Array) -> Array:
    return -0.5 * ((y - m) / sd) ** 2 - np.log(sd) - _LOG_ROOT_TAU


def _lognormal(y: Array, m: Array, sdlog: Array) -> Array:
    return _normal(np.log(y), np.log(m), sdlog) - np.log(y)


def _poisson(y: Array, m: Array, _: Array) -> Array:
    return xlogy(y, m) - m - gammaln(y + 1)


def _negative_binomial(y: Array, m: Array, k: Array) -> Array:
    return gammaln(y + k) - gammaln(k) - gammaln(y + 1) - k * np.log1p(m / k) + xlogy(y, m / (k + m))


def _binomial(y: Array, p: Array, n: Array) -> Array:
    density = gammaln(n + 1) - gammaln(y + 1) - gammaln(n - y + 1) + xlogy(y, p) + xlog1py(n - y, -p)
    return np.where(y > n, -np.inf, density)


def _counts(rng: np.random.Generator, mean: Array) -> Array:
    return rng.poisson(np.minimum(mean, _MOST_COUNT))


NOISES = {
    "normal": Noise("sd", _normal, lambda rng, m, sd: rng.normal(m, sd), least=-np.inf, is_count=False),
    "lognormal": Noise("sdlog", _lognormal, lambda rng, m, sd: m * rng.lognormal(0, sd), is_count=False),
    "poisson": Noise("", _poisson, lambda rng, m, _: _counts(rng, m)),
    "negative_binomial": Noise("dispersion", _negative_binomial, lambda rng, m, k: _counts(rng, rng.gamma(k, m / k))),
    "binomial": Noise("trials", _binomial, lambda rng, p, n: rng.binomial(np.rint(n).astype(np.int64), p), most=1.0),
}
