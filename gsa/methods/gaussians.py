"""A mixture of normal distributions, fitted to points by splitting its components for as long as that pays."""

from typing import NamedTuple

import numpy as np

from gsa.model.graph import Array

_STEPS = 30  # of expectation and maximisation, after a split
_SETTLED = 1e-3  # the gain of a step in the mean log density, below which the fit is done
_PRICE = 1.5  # of a free number, in log likelihood. Akaike's is 1, and lets a few chance components through
_THINNEST = 1e-12  # a variance, of standardised points. It lets one column be a function of the others
_SPARE_POINTS = 8  # that a component must have, beyond two for each axis


class Gaussians(NamedTuple):
    weights: Array  # (components,)
    means: Array  # (components, axes)
    covariances: Array  # (components, axes, axes)

    def log_densities(self, points: Array) -> Array:
        """Of each component times its weight, apart from a constant. Shape (components, points)."""
        factors = np.linalg.cholesky(self.covariances)
        white = np.linalg.inv(factors) @ (points.T - self.means[:, :, None])
        heights = np.log(self.weights) - np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        return heights[:, None] - 0.5 * np.einsum("can,can->cn", white, white)


def chances(log_densities: Array) -> tuple[Array, Array]:
    """Of each component, along the first axis; and the log density of the mixture."""
    highest = log_densities.max(axis=0)
    densities = np.exp(log_densities - highest)
    total = densities.sum(axis=0)
    return densities / total, highest + np.log(total)


def fit_gaussians(points: Array, effective: float, splits: int) -> tuple[Gaussians, float]:
    """The mixture, and its mean log density less the price of its size.

    `effective` points are independent. Each of the `splits` can double the components.
    """
    axes = points.shape[1]
    price = _PRICE * (axes + 1) * (axes + 2) / 2 / effective
    least = (2 * axes + _SPARE_POINTS) * len(points) / effective

    best, shares, density = _settled(points, np.ones((1, len(points))), least)
    score = density - price
    for _ in range(splits):
        halves = np.concatenate([_halves(points, share, least) for share in shares])
        mixture, shares, density = _settled(points, halves, least)
        if density - price * len(shares) <= score:
            break
        best, score = mixture, density - price * len(shares)
    return best, score


def _moments(points: Array, shares: Array) -> Gaussians:
    counts = shares.sum(axis=1)
    means = shares @ points / counts[:, None]
    deviations = points.T - means[:, :, None]
    covariances = (deviations * shares[:, None]) @ deviations.transpose(0, 2, 1) / counts[:, None, None]
    return Gaussians(counts / counts.sum(), means, covariances + _THINNEST * np.eye(points.shape[1]))


def _settled(points: Array, shares: Array, least: float) -> tuple[Gaussians, Array, float]:
    """`shares` says how far each point belongs to each component. One that dwindles is dropped."""
    density = -np.inf
    for _ in range(_STEPS):
        counts = shares.sum(axis=1)
        kept = counts >= min(least / 2, counts.max())
        mixture = _moments(points, shares[kept])
        shares, densities = chances(mixture.log_densities(points))
        gain, density = densities.mean() - density, densities.mean()
        if kept.all() and gain < _SETTLED:
            break
    return mixture, shares, float(density)


def _halves(points: Array, share: Array, least: float) -> Array:
    """A component cut through its mean, across the axis that leaves the thinnest parts."""
    mean = share @ points / share.sum()
    above = (points > mean).T * share
    below = share - above
    possible = np.minimum(above.sum(axis=1), below.sum(axis=1)) >= least
    if not possible.any():
        return share[None]

    def spread(cut: Array) -> float:
        parts = _moments(points, cut)
        return parts.weights @ (np.linalg.slogdet(parts.covariances)[1] / 2 - np.log(parts.weights))

    return min(np.stack([above, below], axis=1)[possible], key=spread)
