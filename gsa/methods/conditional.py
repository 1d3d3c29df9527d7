"""Dependent parameters, drawn again given some of them.

Each block has two independent samples of the levels, `a` and `b`, and an `order` of the parameters. Stage m keeps the
first m of them from `a`. It draws the rest given those, with the chance that made `b`, so that successive stages differ
little. The stages have the shape (blocks, parameters kept, parameters). What they hold for a kept parameter is unused.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincinv, ndtr, ndtri

from gsa.methods.gaussians import Gaussians, chances
from gsa.methods.smoothed_draws import Smoothed, between_draws, has_steps, smoothed
from gsa.model.graph import Array
from gsa.sampling.dependence import Copula, Draws, Empirical, Joint
from gsa.sampling.distributions import TAIL, Distribution
from gsa.sampling.shares import Dirichlet

_NUGGET = 1e-12  # lets a correlation be 1
_HALVINGS = 40  # that find the levels at which a discrete value begins and ends
_RETRIES = 4  # of a point that falls outside the range of the draws
_SWEEPS = 24  # of Gibbs's sampler over several discrete parameters. One parameter needs one


class Pairs(NamedTuple):
    """The first three have the shape (blocks, parameters)."""

    a: Array
    b: Array
    order: Array
    random: np.random.Generator

    def in_order(self, values: Array) -> Array:
        return np.take_along_axis(values, self.order, axis=-1)

    def out_of_order(self, stages: Array) -> Array:
        return np.take_along_axis(stages, self.order.argsort(axis=1)[:, None], axis=2)

    def factors(self, covariance: Array) -> Array:
        """Cholesky's, in each block's order. Those of several matrices have one more axis in front."""
        return np.linalg.cholesky(covariance[..., self.order[:, :, None], self.order[:, None]])


def stages(joint: Joint, members: list[int], pairs: Pairs, discrete: Mapping[str, Distribution]) -> Array:
    """For those `members` of the joint that vary. The others are never given."""
    if isinstance(joint, Copula):
        laws = {j: discrete[joint.names[member]] for j, member in enumerate(members) if joint.names[member] in discrete}
        levels = _of_copula(joint.correlation[np.ix_(members, members)], pairs, laws)
    elif isinstance(joint, Dirichlet):
        levels = _of_shares(joint.alpha, members, pairs)
    else:
        assert isinstance(joint, Draws)
        levels = _of_draws(smoothed(joint, members), pairs)
    return levels


def quantiles(law: Distribution, levels: Array) -> Array:
    if isinstance(law, Empirical) and not has_steps(law.values):
        return between_draws(law.values, levels)
    return law.quantile(levels.ravel()).reshape(levels.shape)


def _scores(levels: Array) -> Array:
    return ndtri(np.clip(levels, TAIL, 1 - TAIL))


def _whitened(factors: Array, points: Array) -> Array:
    """By forward substitution, so each entry depends only on those before it."""
    white = np.zeros_like(points)
    for i in range(points.shape[-1]):
        white[..., i] = (points[..., i] - np.einsum("...j,...j->...", factors[..., i, :], white)) / factors[..., i, i]
    return white


def _spliced(first: Array, rest: Array) -> Array:
    """For each m, the first m entries of one and the rest of the other."""
    return np.where(np.tri(first.shape[-1], k=-1, dtype=bool), first, rest)


def _of_copula(correlation: Array, pairs: Pairs, discrete: Mapping[int, Distribution]) -> Array:
    factors = pairs.factors(correlation + _NUGGET * np.eye(len(correlation)))
    white_a, white_b = (_whitened(factors, pairs.in_order(_scores(levels))) for levels in (pairs.a, pairs.b))
    given = _within_steps(factors, white_a, pairs, discrete) if discrete else white_a[:, None]
    return ndtr(pairs.out_of_order(_spliced(given, white_b[:, None]) @ factors.transpose(0, 2, 1)))


def _within_steps(factors: Array, white: Array, pairs: Pairs, discrete: Mapping[int, Distribution]) -> Array:
    """A discrete value tells only between which limits its normal score lies. So each stage draws that score again."""
    blocks, count = white.shape
    is_kept = np.tri(count, k=-1)
    inverse = np.linalg.inv(factors)
    white = np.repeat(white[:, None], count, axis=1)
    scores = {j: np.repeat(_scores(pairs.a[:, j, None]), count, axis=1) for j in discrete}
    limits = {j: _scores(_step(law, pairs.a[:, j]))[:, :, None] for j, law in discrete.items()}
    places = pairs.order.argsort(axis=1)

    for _ in range(_SWEEPS if len(discrete) > 1 else 1):
        for j, score in scores.items():
            slopes = inverse[np.arange(blocks), :, places[:, j]][:, None] * is_kept
            is_given = places[:, j, None] < np.arange(count)
            sd = np.where(is_given, np.einsum("bmi,bmi->bm", slopes, slopes), 1) ** -0.5
            mean = score - sd**2 * np.einsum("bmi,bmi->bm", slopes, white)
            low, high = ndtr((limits[j] - mean) / sd)
            drawn = np.clip(mean + sd * _scores(low + (high - low) * pairs.random.random((blocks, 1))), *limits[j])
            change = np.where(is_given, drawn - score, 0)
            score += change
            white += slopes * change[:, :, None]
    return white


def _step(law: Distribution, levels: Array) -> Array:
    """The least and the greatest level that give the same value as each of these."""
    value = law.quantile(levels)
    inside = np.array([levels, levels])
    outside = np.array([np.zeros_like(levels), np.ones_like(levels)])
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        is_same = law.quantile(middle.ravel()).reshape(middle.shape) == value
        inside, outside = np.where(is_same, middle, inside), np.where(is_same, outside, middle)
    return inside


def _of_shares(alpha: Array, members: list[int], pairs: Pairs) -> Array:
    """What the kept shares leave is divided as in `b`. That division is independent of the kept shares."""
    own, others = alpha[members], alpha.sum() - alpha[members]
    a, b = (betaincinv(own, others, levels) for levels in (pairs.a, pairs.b))

    def left(shares: Array) -> Array:
        of_members = pairs.in_order(shares)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return of_members if len(members) == len(alpha) else of_members + np.maximum(1 - of_members[:, :1], 0)

    division = b[:, None] / np.maximum(left(b), np.finfo(float).tiny)[:, :, None]
    return betainc(own, others, np.minimum(division * left(a)[:, :, None], 1))


def _of_draws(law: Smoothed, pairs: Pairs) -> Array:
    """A point beyond the draws' range may break a prior's bound, and would leave a ridge if it were clipped.

    So it is drawn again with another block's chance, and in the end stays at `a`.
    """
    a, b = law.points(pairs.a), law.points(pairs.b)
    points = _of_mixture(law.mixture, pairs._replace(a=a, b=b))
    outside = law.is_outside(points)
    for attempt in range(1, _RETRIES + 1):
        blocks = np.flatnonzero(outside.any(axis=1))
        if not len(blocks):
            break
        again = _of_mixture(law.mixture, Pairs(a[blocks], b[blocks - attempt], pairs.order[blocks], pairs.random))
        points[blocks] = np.where(outside[blocks, :, None], again, points[blocks])
        outside[blocks] = law.is_outside(points[blocks])
    return law.levels(np.where(outside[:, :, None], a[:, None], points))


def _of_mixture(mixture: Gaussians, pairs: Pairs) -> Array:
    """The scatter about a component is that of `b`, which is a real draw. So it need not be normal."""
    blocks, count = pairs.a.shape
    for_b, within = pairs.random.random((2, blocks))
    component_of_b = _chosen(chances(mixture.log_densities(pairs.b))[0], for_b)
    # A uniform number that would choose b's component, were nothing given.
    choice = mixture.weights.cumsum()[component_of_b] - within * mixture.weights[component_of_b]

    factors = pairs.factors(mixture.covariances)
    means = mixture.means[:, pairs.order]
    block = np.arange(blocks)
    own = component_of_b, block
    white_b = _whitened(factors[own], pairs.in_order(pairs.b) - means[own])
    white_a = _whitened(factors, pairs.in_order(pairs.a) - means)

    evidence = -0.5 * white_a**2 - np.log(np.diagonal(factors, axis1=2, axis2=3))
    log_densities = np.log(mixture.weights)[:, None, None] + evidence @ np.tri(count, k=-1).T
    chosen = _chosen(chances(log_densities)[0], choice[:, None])
    white = _spliced(white_a[chosen, block[:, None]], white_b[:, None])
    points = [
        means[chosen[:, m], block] + np.einsum("bij,bj->bi", factors[chosen[:, m], block], white[:, m])
        for m in range(count)
    ]
    return pairs.out_of_order(np.stack(points, axis=1))


def _chosen(probabilities: Array, uniform: Array) -> Array:
    return (probabilities.cumsum(axis=0)[:-1] < uniform).sum(axis=0)
