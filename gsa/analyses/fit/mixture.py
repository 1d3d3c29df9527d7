"""A mixture of Student's t distributions that is shaped like a cloud of points, from which to propose new ones."""

from typing import NamedTuple

import numpy as np

from gsa.model.graph import Array

_FREEDOM = 10.0  # tails a little heavier than a normal's
_ROUNDS = 4  # of expectation and maximisation
_RIDGE = 1e-12  # of the cloud's variance in each coordinate, which keeps a component from being flat
_LEAST_VARIANCE = 1e-24


class Mixture(NamedTuple):
    weights: Array
    means: Array  # (components, axes)
    roots: Array  # the Cholesky factor of each covariance

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        weights = np.append((1 - share) * self.weights, share * other.weights)
        return Mixture(weights, np.vstack([self.means, other.means]), np.vstack([self.roots, other.roots]))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        which = rng.choice(len(self.weights), count, p=self.weights)
        normal = rng.standard_normal((count, self.means.shape[1], 1))
        stretch = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        return self.means[which] + stretch * (self.roots[which] @ normal)[:, :, 0]

    def log_density(self, points: Array) -> Array:
        """Apart from a constant that depends only on the number of axes."""
        parts = self.log_parts(points)
        largest = parts.max(axis=0)
        return largest + np.log(np.exp(parts - largest).sum(axis=0))

    def log_parts(self, points: Array) -> Array:
        """Shape (components, points)."""
        standard = np.linalg.inv(self.roots) @ (np.ascontiguousarray(points.T) - self.means[:, :, None])
        log_volumes = np.log(self.roots.diagonal(axis1=1, axis2=2)).sum(axis=1)
        fall = (_FREEDOM + points.shape[1]) / 2 * np.log(1 + np.einsum("kip,kip->kp", standard, standard) / _FREEDOM)
        return (np.log(self.weights) - log_volumes)[:, None] - fall


def fit_mixture(points: Array, components: int) -> Mixture:
    points = np.asfortranarray(points)  # NumPy is slow along a short last axis
    mixture = _from_shares(points, _split(points, components))
    for _ in range(_ROUNDS if components > 1 else 0):
        parts = mixture.log_parts(points)
        shares = np.exp(parts - parts.max(axis=0))
        mixture = _from_shares(points, shares / shares.sum(axis=0))
    return mixture


def _split(points: Array, components: int) -> Array:
    """Cut the largest part in two, again and again, where that leaves the least variance along some direction."""
    labels = np.zeros(len(points), int)
    for new in range(1, components):
        members = np.flatnonzero(labels == np.bincount(labels).argmax())
        standard = _standardised(points.T.take(members, axis=1))
        longest = np.linalg.eigh(standard @ standard.T)[1][:, -1:].T @ standard
        lines = np.vstack([standard, _standardised(longest)])
        below = np.arange(1, len(members))
        explained = np.cumsum(np.sort(lines), axis=1)[:, :-1] ** 2 / (below * (len(members) - below))
        line, cut = np.unravel_index(explained.argmax(), explained.shape)
        labels[members[lines[line].argsort()[cut + 1 :]]] = new
    return (labels == np.arange(components)[:, None]).astype(float)


def _standardised(rows: Array) -> Array:
    centred = rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]
    return centred / np.sqrt((centred**2).sum(axis=1, keepdims=True) / rows.shape[1] + _LEAST_VARIANCE)


def _from_shares(points: Array, shares: Array) -> Mixture:
    sizes = shares.sum(axis=1)
    kept = sizes >= 0.5
    shares, sizes = shares[kept], sizes[kept]

    means = shares @ points / sizes[:, None]
    centred = points.T - means[:, :, None]
    covariances = (centred * shares[:, None]) @ centred.transpose(0, 2, 1) / sizes[:, None, None]
    # A few points cannot show their own shape, but may be all that is left of a mode. They borrow the largest's.
    borrowed = np.clip(1 - sizes / (2 * points.shape[1] + 2), 0, 1)[:, None, None]
    covariances += borrowed * covariances[sizes.argmax()]
    ridge = np.diag(_RIDGE * points.var(axis=0) + _LEAST_VARIANCE)
    diagonals = covariances * np.eye(points.shape[1])
    return Mixture(sizes / sizes.sum(), means, np.linalg.cholesky(covariances + _RIDGE * diagonals + ridge))
