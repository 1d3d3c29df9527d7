"""Shares that add up to 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gsa.model.graph import Array
from gsa.sampling.dependence import Joint
from gsa.sampling.distributions import Distribution


@dataclass(frozen=True, eq=False)
class Dirichlet(Joint):
    """Each share in turn takes its part of what is left, so the last axis has no effect."""

    alpha: Array

    def identity(self) -> object:
        return [self.names, self.alpha.tolist()]

    @cached_property
    def laws(self) -> dict[str, "Share"]:
        pairs = zip(self.names, self.alpha.tolist(), self._others.tolist(), strict=True)
        return {name: Share("beta", {"a": a, "b": b}, self) for name, a, b in pairs}

    @property
    def _others(self) -> Array:
        return self.alpha.sum() - self.alpha

    def levels(self, points: Array) -> Array:
        from scipy.special import betainc, betaincinv

        later = self.alpha[::-1].cumsum()[-2::-1]
        parts = betaincinv(self.alpha[:-1], later, points[:, :-1])
        ones = np.ones((len(points), 1))
        shares = np.hstack([parts, ones]) * np.hstack([ones, np.cumprod(1 - parts, axis=1)])
        return betainc(self.alpha, self._others, shares)

    def log_density(self, levels: Array) -> Array:
        """The joint density over the product of the shares' own."""
        from scipy.special import betaincinv, xlog1py

        return -xlog1py(self._others - 1, -betaincinv(self.alpha, self._others, levels)).sum(axis=1)


@dataclass(frozen=True)
class Share(Distribution):
    joint: Dirichlet

    def __post_init__(self) -> None:
        pass

    def __str__(self) -> str:
        return f"dirichlet(alpha = {self.arguments['a']:.6g} of {self.joint.alpha.sum():.6g})"
