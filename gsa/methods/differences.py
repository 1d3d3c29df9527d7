"""Derivatives from finite differences over a ladder of steps, each half the one before, and when to trust them.

Values along a ladder have shape (rungs, columns), with the largest step first.
"""

from typing import NamedTuple

import numpy as np

from gsa.model.graph import Array

ACCURACY = 1e-4  # the relative error up to which a derivative is reported

_MAX_ORDER = 4  # of Richardson extrapolation. Each order amplifies the noise
_AGREEMENT = 30  # error estimates, within which a large step must agree with the smaller ones
_KINK = 100  # error estimates, by which the slopes on the two sides must differ to show a kink
_ONE_SIDED_PENALTY = 4  # on the error of a one-sided difference, so that the central one wins when they are close
_RUNGS_TO_REACH_NOISE = 20  # on a shorter ladder, the scatter of the smallest steps may still be curvature

# Halving the step leaves 1/2 of the change of a smooth output, and 1/4 of what its tangent misses.
# Well over these shares, the output is not smooth at that scale.
_SLOW_CHANGE = 0.55
_SLOW_REMAINDER = 0.4
_LARGE_REMAINDER = 0.1  # of the change over the smallest step
_LAST_RUNGS = 4  # over which those shares are taken
# The shares mean something only for changes far above the noise, and above rounding in the largest change.
_SIGNAL_TO_NOISE = 1e5
_NEGLIGIBLE_CHANGE = 1e-9


class Estimate(NamedTuple):
    value: Array
    error: Array


def slope(base: Array, up: Array, down: Array, steps: Array, noise: Array) -> tuple[Array, Array, Array]:
    """The derivative, its error, and whether the two sides disagree."""
    h = steps[:, None]
    scatter: Array | float = 0.0
    if len(steps) > _RUNGS_TO_REACH_NOISE:
        scatter = np.nan_to_num(np.fmax(_scatter(base, up), _scatter(base, down)))
    quotient_noise = np.fmax(noise, scatter) / h

    right = _extrapolate((up - base) / h, quotient_noise, power=1)
    left = _extrapolate((base - down) / h, quotient_noise, power=1)
    central = _extrapolate((up - down) / (2 * h), quotient_noise / 2, power=2)

    gap = np.abs(right.value - left.value)
    kink = (gap > _KINK * (right.error + left.error)) & (gap > ACCURACY * np.abs(right.value))

    best = np.argmin([central.error, _ONE_SIDED_PENALTY * right.error, _ONE_SIDED_PENALTY * left.error], axis=0)
    value = np.choose(best, [central.value, right.value, left.value])
    error = np.choose(best, [central.error, right.error, left.error])
    return value, error, kink


def saturates(changes: Array, steps: Array, derivative: Array, noise: Array) -> Array:
    """Whether the effect levels off within the smallest steps, and so looks flat from the larger ones."""
    remainder = changes - steps[:, None] * derivative
    is_large = np.abs(remainder[-1]) > _LARGE_REMAINDER * np.abs(changes[-1])
    return is_large & _falls_slowly(remainder, noise, _SLOW_REMAINDER)


def diverges(changes: Array, noise: Array) -> Array:
    """Whether the quotients keep growing as the step shrinks, as they do near an infinite slope or a jump."""
    return _falls_slowly(changes, noise, _SLOW_CHANGE)


def _scatter(base: Array, side: Array) -> Array:
    """Second differences over the smallest steps, which measure the noise of the solver or of a stochastic model."""
    return np.abs(side[-3:-1] - 2 * side[-2:] + base).max(axis=0)


def _extrapolate(quotients: Array, noise: Array, power: int) -> Estimate:
    """The limit of difference quotients whose error is a series in step^power."""
    values = quotients.copy()
    errors = np.full(quotients.shape, np.inf)
    fine = quotients
    for order in range(1, min(_MAX_ORDER + 1, len(quotients))):
        coarse = fine
        fine = coarse[1:] + np.diff(coarse, axis=0) / (2.0 ** (power * order) - 1)

        error = np.abs(fine - coarse[1:]) + 2 * noise[order:]
        error[1:] = np.maximum(error[1:], np.abs(np.diff(fine, axis=0)) / 2)

        better = error < errors[order:]
        values[order:][better] = fine[better]
        errors[order:][better] = error[better]
    return _best_rung(values, errors)


def _best_rung(values: Array, errors: Array) -> Estimate:
    """From the smallest step up. Large steps may agree by chance, so they must also agree with the small ones."""
    value = np.full(values.shape[1], np.nan)
    error = np.full(values.shape[1], np.inf)
    for rung in reversed(range(len(values))):
        disagrees = np.abs(values[rung] - value) > _AGREEMENT * error
        better = (errors[rung] < error) & ~disagrees
        value = np.where(better, values[rung], value)
        error = np.where(better, errors[rung], error)
    return Estimate(value, error)


def _falls_slowly(changes: Array, noise: Array, share: float) -> Array:
    """Whether each last halving of the step leaves over `share` of the change, which is well above the noise."""
    last = np.abs(changes[-_LAST_RUNGS:])
    before, after = last[:-1], last[1:]
    stands_out = (after > _SIGNAL_TO_NOISE * noise) & (after > _NEGLIGIBLE_CHANGE * np.abs(changes[0]))
    return ((after > share * before) & stands_out).all(axis=0)
