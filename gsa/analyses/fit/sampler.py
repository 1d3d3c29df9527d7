"""Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).

The likelihood is raised to a power, the *heat*, that goes from 0 to 1. At each stage the points are resampled, and
then moved by Metropolis steps until they have forgotten where they were. An island takes its proposals from its
partner alone, so they do not depend on the point that is moved, and the two pairs are independent of each other.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gsa.analyses.fit.climbing import STARTS, find_peaks
from gsa.analyses.fit.mixture import Mixture, fit_mixture
from gsa.analyses.fit.population import ISLANDS, MOST_RHAT, Population, effective_size, rhat
from gsa.analyses.fit.posterior import Scored
from gsa.model.graph import Array
from gsa.progress import listener

Remember = Callable[[int, Callable[[], Any]], Any]  # the saved result of a stage, which is computed if need be

LEAST_EFFECTIVE = 400

_PARTNER = (1, 0, 3, 2)
_LEAST_POINTS, _POINTS_AN_AXIS = 500, 100  # on an island
_LEAST_MOVES = 30  # that the runs must allow each point
_GROWTH = 3  # of the population, after an attempt that did not converge
_PRIOR_ROUNDS = 50  # in which to find points that have a likelihood
_FAILED_ROUNDS = 3  # the same, if every run fails
_KEPT = 0.5  # the effective share of the points that a rise in the heat leaves
_MEMORY, _LAST_MEMORY = 0.3, 0.1  # the correlation with a stage's start at which the moves end
_UNMOVED = 0.1  # the share of the points that may then be where they were
_MOST_MOVES = 48  # in a stage
_MOST_ROUNDS = 200  # of stages at the full heat. Data with no noise take some tens, as their sd falls
_PATIENCE = 4  # such stages, after which points that have settled without converging are given up
_REFIT = 6  # moves, after which the proposals are made anew
_GOOD_ACCEPTANCE = 0.5  # below which differences take every other move
_MOST_COMPONENTS = 32
_WORTH_A_SPLIT = 0.02  # the gain in mean log density
_EVEN_SHARE = 0.2  # of the proposals, which all components share alike, so that a light mode is not lost
_PEAKS_SHARE = 0.25  # of the proposals at the full heat
_CLIMBS, _CLIMBING_SHARE = 20, 0.1  # the iterations of a climb, apart from 5 for each axis; and its share of the runs
_DRIFT = 4.0  # standard errors, in the mean log likelihood


class NoLikelihood(Exception):
    """Too few points of the priors have one."""


@dataclass
class Sampler:
    score: Callable[[Array], Scored]
    axes: int
    samples: int
    max_runs: int
    seed: int
    remember: Remember = lambda stage, compute: compute()

    def run(self) -> Population:
        self._stages = itertools.count()
        points = max(_LEAST_POINTS, _POINTS_AN_AXIS * self.axes, math.ceil(self.samples / ISLANDS))
        points = max(min(points, self.max_runs // (ISLANDS * _LEAST_MOVES)), self.axes + 4)
        runs = 0
        while True:
            population = self._attempt(points, runs)
            if has_converged(population) or _GROWTH * (population.runs - runs) > self.max_runs - population.runs:
                return population
            points, runs = _GROWTH * points, population.runs

    def _attempt(self, points: int, runs: int) -> Population:
        with listener().stage(100, "Fitting again, with more points" if runs else "Fitting") as advance:
            population, shown = self._stage(partial(self._from_priors, points, runs)), 0
            while not self._is_over(population):
                population = self._stage(partial(self._advance, population))
                advance(_percent(population) - shown)
                shown = _percent(population)
        return population

    def _stage(self, step: Callable[[np.random.Generator], Population]) -> Population:
        stage = next(self._stages)
        rng = np.random.default_rng([self.seed, stage])
        return Population.from_plain(self.remember(stage, lambda: step(rng).to_plain()))

    def _from_priors(self, points: int, runs: int, rng: np.random.Generator) -> Population:
        """Those with no likelihood are drawn again, if they are so many that the rest would not serve."""
        size, failed, before = ISLANDS * points, 0, runs
        scores, values = np.empty((0, self.axes)), np.empty(0)
        for _ in range(_PRIOR_ROUNDS):
            drawn = rng.standard_normal((size, self.axes))
            found, failures = self.score(drawn)
            runs, failed = runs + size, failed + failures.total()
            scores, values = np.vstack([scores, drawn[found > -np.inf]]), np.append(values, found[found > -np.inf])
            is_hopeless = failed == runs - before >= _FAILED_ROUNDS * size
            if len(values) >= _KEPT * size or is_hopeless or runs + size > self.max_runs / 2:
                break
        if len(values) < ISLANDS * 2:
            raise NoLikelihood

        each = min(len(values) // ISLANDS, points)
        shape, rows = (ISLANDS, each), slice(ISLANDS * each)
        families = np.empty((*shape, 0), np.intp)
        population = Population(scores[rows].reshape(*shape, -1), values[rows].reshape(shape), families, runs)
        population.resample(np.tile(np.arange(points) * each // points, (ISLANDS, 1)))
        population.failed = failed
        self._find_peaks(population, scores, values)
        return population

    def _find_peaks(self, population: Population, scores: Array, log_likelihood: Array) -> None:
        """A narrow mode may lose all its points at a low heat. Proposals at its peak find it again."""

        def density(points: Array) -> Array:
            population.runs += len(points)
            return self.score(points).log_likelihood - (points**2).sum(axis=1) / 2

        affordable = (_CLIMBING_SHARE * (self.max_runs - population.runs) - 100 * self.axes**2) / STARTS
        iterations = min(int(affordable / (2 * self.axes + 8)), _CLIMBS + 5 * self.axes)
        if iterations >= _CLIMBS:
            peaks = find_peaks(density, scores, log_likelihood - (scores**2).sum(axis=1) / 2, iterations)
            population.peaks = [part.tolist() for part in peaks]

    def _advance(self, population: Population, rng: np.random.Generator) -> Population:
        left = (self.max_runs - population.runs) // population.size  # moves
        if population.heat < 1:
            heat = _next_heat(population.log_likelihood, population.heat) if left > 1 else 1.0
            population.resample(_parents(_weights(population.log_likelihood, heat - population.heat), rng))
            population.heat, population.first_heat = heat, population.first_heat or heat

        levels = population.levels
        most = min(_MOST_MOVES, left if population.heat == 1 else max(1, left // 8))
        self._mix(population, rng, _LAST_MEMORY if levels else _MEMORY, most)
        if population.heat == 1:
            levels.append(float(population.log_likelihood.mean()))
            error = population.log_likelihood.std() * math.sqrt(2 / population.size)
            is_level = abs(levels[-1] - levels[len(levels) // 2 - 1]) <= _DRIFT * error + 1e-9
            population.is_settled = bool(left and len(levels) > 1 and is_level)
        return population

    def _is_over(self, population: Population) -> bool:
        rounds = len(population.levels)
        is_spent = rounds >= _MOST_ROUNDS or (rounds and population.runs + population.size > self.max_runs)
        return bool(is_spent or (population.is_settled and rounds >= _PATIENCE) or has_converged(population))

    def _mix(self, population: Population, rng: np.random.Generator, memory: float, most: int) -> None:
        """Until the points have forgotten their start."""
        start = population.scores
        if most:
            population.proposed, population.failures = 0, Counter()
        for move in range(most):
            if move % _REFIT == 0:
                guides = population.scores[_PARTNER,]
                mixtures = [_mixture(population, island, guides[island]) for island in range(ISLANDS)]
            if (move + 1) % (2 if min(population.acceptance) < _GOOD_ACCEPTANCE else _REFIT) == 0:
                self._step(population, rng, population.scores + _differences(guides, rng), 0.0)
            else:
                proposed = np.array([mixture.draw(rng, start.shape[1]) for mixture in mixtures])
                odds = [
                    m.log_density(x) - m.log_density(y)
                    for m, x, y in zip(mixtures, population.scores, proposed, strict=True)
                ]
                population.acceptance = self._step(population, rng, proposed, np.array(odds))

            jumps = ((population.scores - start) ** 2).mean(axis=1)
            spread = population.scores.var(axis=1) + start.var(axis=1)
            has_forgotten = (jumps.sum(axis=0) >= (1 - memory) * spread.sum(axis=0)).all() and spread.all()
            if has_forgotten and (population.scores == start).all(axis=2).mean() <= _UNMOVED:
                return

    def _step(self, population: Population, rng: np.random.Generator, proposed: Array, log_odds: Any) -> list[float]:
        """One Metropolis-Hastings step of every point. Returns the share of each island that moved."""
        found, failures = self.score(proposed.reshape(-1, self.axes))
        found = found.reshape(population.log_likelihood.shape)
        prior = ((population.scores**2).sum(axis=2) - (proposed**2).sum(axis=2)) / 2
        gain = population.heat * (found - population.log_likelihood) + prior + log_odds
        accepted = -rng.standard_exponential(gain.shape) < gain

        population.scores = np.where(accepted[:, :, None], proposed, population.scores)
        population.log_likelihood = np.where(accepted, found, population.log_likelihood)
        population.runs += population.size
        population.proposed += population.size
        population.failed += failures.total()
        population.failures += failures
        return list(map(float, accepted.mean(axis=1)))


def has_converged(population: Population) -> bool:
    if not population.is_settled or rhat(population.scores).max() > MOST_RHAT:
        return False
    return bool(effective_size(population.scores, population.families).min() >= LEAST_EFFECTIVE)


def _percent(population: Population) -> int:
    """The heat rises by about the same factor in each stage."""
    if population.heat == 1:
        return 100 if population.is_settled else 85
    return int(10 + 75 * (1 - math.log(population.heat) / math.log(population.first_heat)))


def _weights(log_likelihood: Array, rise: float) -> Array:
    weights = np.exp(rise * (log_likelihood - log_likelihood.max(axis=1, keepdims=True)))
    return weights / weights.sum(axis=1, keepdims=True)


def _next_heat(log_likelihood: Array, heat: float) -> float:
    def is_gentle(rise: float) -> bool:
        return bool((_weights(log_likelihood, rise) ** 2).sum(axis=1).max() * _KEPT * log_likelihood.shape[1] <= 1)

    if is_gentle(1 - heat):
        return 1.0
    low, high = math.log(max(1e-3 * heat, 1e-300)), math.log(1 - heat)
    while high - low > 0.02:
        middle = (low + high) / 2
        low, high = (middle, high) if is_gentle(math.exp(middle)) else (low, middle)
    return min(heat + math.exp(low), 1.0)


def _parents(weights: Array, rng: np.random.Generator) -> Array:
    """Systematic resampling, on each island."""
    points = weights.shape[1]
    chosen = [np.searchsorted(row.cumsum(), (np.arange(points) + rng.random()) / points) for row in weights]
    return np.minimum(chosen, points - 1)


def _mixture(population: Population, island: int, guides: Array) -> Mixture:
    """With the number of components that best foretells the island's own points, which did not shape it."""
    count = population.components[island]
    most = min(_MOST_COMPONENTS, len(guides) // (5 * (guides.shape[1] + 1)))
    counts = {count} | {other for other in (count // 2, 2 * count) if 1 <= other <= most}
    mixtures = {count: fit_mixture(guides, count) for count in counts}
    merits = {
        count: mixture.log_density(population.scores[island]).mean() - _WORTH_A_SPLIT * math.log2(count)
        for count, mixture in mixtures.items()
    }
    population.components[island] = best = max(sorted(counts), key=merits.__getitem__)
    weights = mixtures[best].weights + _EVEN_SHARE / len(mixtures[best].weights)
    mixture = mixtures[best]._replace(weights=weights / weights.sum())
    if population.heat == 1 and population.peaks:
        return mixture.joined(Mixture(*map(np.array, population.peaks)), _PEAKS_SHARE)
    return mixture


def _differences(guides: Array, rng: np.random.Generator) -> Array:
    """The steps of differential evolution (ter Braak 2006), at many scales so that some suit a thin or curved cloud."""
    islands, points, axes = guides.shape
    first, second = (guides[np.arange(islands)[:, None], rng.integers(points, size=(islands, points))] for _ in "ab")
    scale = 2.38 / math.sqrt(2 * axes) * np.exp(-rng.standard_exponential((islands, points, 1)))
    return scale * (first - second) + 1e-12 * rng.standard_normal(guides.shape)
