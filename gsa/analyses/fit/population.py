"""The state of the sampler between two stages, and what it shows of its own convergence."""

import base64
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from gsa.methods.ranks import rank
from gsa.model.graph import Array

ISLANDS = 4
MOST_RHAT = 1.01

_ARRAYS = ("scores", "log_likelihood", "families")
_LEAST_FAMILIES = 100  # that give a steady estimate of the variance


@dataclass
class Population:
    """Points on islands that are resampled apart. The first two axes of each array are the island and the point."""

    scores: Array
    log_likelihood: Array
    families: Array  # each point's ancestor at some earlier stages, along a third axis
    runs: int  # in all attempts
    peaks: list[Any] = field(default_factory=list)  # the fields of a Mixture, as lists
    heat: float = 0.0  # the power of the likelihood
    first_heat: float = 0.0
    components: list[int] = field(default_factory=lambda: [1] * ISLANDS)  # of each island's mixture
    acceptance: list[float] = field(default_factory=lambda: [1.0] * ISLANDS)  # of its latest proposals
    levels: list[float] = field(default_factory=list)  # the mean log likelihood after each stage at the full heat
    is_settled: bool = False
    failed: int = 0  # runs in all
    proposed: int = 0  # runs in the latest stage,
    failures: Counter[str] = field(default_factory=Counter)  # and why those failed that did

    @property
    def size(self) -> int:
        return self.log_likelihood.size

    def to_plain(self) -> dict[str, Any]:
        plain = vars(self).copy()
        for name in _ARRAYS:
            plain[name] = [plain[name].shape, base64.b64encode(plain[name].astype("<f8").tobytes()).decode()]
        return plain

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Population":
        fields: dict[str, Any] = plain | {"failures": Counter(plain["failures"])}
        for name in _ARRAYS:
            shape, text = plain[name]
            fields[name] = np.frombuffer(base64.b64decode(text), "<f8").reshape(shape).copy()
        fields["families"] = fields["families"].astype(np.intp)
        return cls(**fields)

    def resample(self, parents: Array) -> None:
        island = np.arange(ISLANDS)[:, None]
        self.scores, self.log_likelihood = self.scores[island, parents], self.log_likelihood[island, parents]
        earlier = self.families[island, parents]
        are_many = [_effective_count(earlier[:, :, lag]) >= _LEAST_FAMILIES for lag in range(earlier.shape[2])]
        self.families = np.dstack([earlier[:, :, np.flatnonzero(are_many)], parents + island * parents.shape[1]])


def _effective_count(labels: Array) -> float:
    return float(labels.size**2 / (np.bincount(labels.ravel()) ** 2).sum())


def _normal_scores(values: Array) -> Array:
    """Of each parameter's ranks. Shape (parameters, islands, points)."""
    ranks = rank(np.ascontiguousarray(values.reshape(-1, values.shape[2]).T))
    return ndtri((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4)).reshape(-1, *values.shape[:2])


@np.errstate(all="ignore")
def rhat(values: Array) -> Array:
    """Of each parameter, from its ranks and those of its distance from the median (Vehtari and others 2021)."""

    def of(z: Array) -> Array:
        within = z.var(axis=2, ddof=1).mean(axis=1)
        return np.sqrt(1 - 1 / z.shape[2] + z.mean(axis=2).var(axis=1, ddof=1) / within)

    distances = np.abs(values - np.median(values, axis=(0, 1)))
    return np.nan_to_num(np.fmax(of(_normal_scores(values)), of(_normal_scores(distances))), nan=1.0, posinf=1e3)


@np.errstate(all="ignore")
def effective_size(scores: Array, families: Array) -> Array:
    """Points with one ancestor err together, so the scatter of the families' sums gives the variance of a mean.

    This is Olsson and Douc's (2019) estimate. Islands that disagree count as families too.
    """
    z = _normal_scores(scores).reshape(scores.shape[2], -1)
    z -= z.mean(axis=1, keepdims=True)
    count = z.shape[1]

    def by(labels: Array) -> Array:
        sums = np.array([np.bincount(labels.ravel(), row) for row in z])
        return count * (z**2).sum(axis=1) / (sums**2).sum(axis=1)

    copies = np.unique(scores.reshape(count, -1), axis=0, return_inverse=True)[1]
    sizes = np.full(len(z), _effective_count(copies))
    for lag in range(families.shape[2]):
        sizes = np.fmin(sizes, by(families[:, :, lag]))
    islands = by(np.arange(ISLANDS).repeat(count // ISLANDS))
    return np.where(rhat(scores) > MOST_RHAT, np.fmin(sizes, islands), sizes)
