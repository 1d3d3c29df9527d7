"""The expected value of perfect information on each parameter, by regression (Strong, Oakley and Brennan 2014).

What is regressed is each scenario's loss less that of the best, since noise that they share would look like value.
So would the effects of the other parameters, and those of the independent ones are taken out first.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtri

from gsa.methods.trust import Z
from gsa.model.graph import Array

_MOST_KNOTS = 16
_RUNS_A_COEFFICIENT = 4  # with fewer, the other parameters' effects stay in
_MOST_SWEEPS, _SETTLED = 10, 1e-9
_CHANCE = 0.001  # with which a parameter that has no effect is given one
_NEGLIGIBLE = 1e-7  # of the differences' size


class Value(NamedTuple):
    value: float
    low: float
    high: float


class _Smoother:
    """Least squares by a broken line, with its knots closer together in the tails."""

    def __init__(self, x: Array) -> None:
        count = int(np.clip(0.7 * len(x) ** (1 / 3), 2, _MOST_KNOTS))
        ordered = np.sort(x)
        values = ordered[np.append(True, ordered[1:] > ordered[:-1])]
        places = np.rint((len(x) - 1) * (1 - np.cos(np.linspace(0, np.pi, count))) / 2).astype(int)
        knots = values if len(values) <= max(count, min(_MOST_KNOTS, len(x) // 20)) else np.unique(ordered[places])
        knots = knots if len(knots) > 1 else np.array([knots[0], np.inf])

        self._left = left = np.minimum(np.searchsorted(knots, x, "right") - 1, len(knots) - 2)
        self._share = share = (x - knots[left]) / np.diff(knots)[left]
        entries = np.column_stack([1 - share, share]).ravel(), np.column_stack([left, left + 1]).ravel()
        self._basis: Any = csr_array((*entries, np.arange(0, 2 * len(x) + 1, 2)), shape=(len(x), len(knots)))
        own = np.bincount(entries[1], entries[0] ** 2)
        beside = np.bincount(left, share * (1 - share), len(knots) - 1)
        self._inverse = np.linalg.pinv(np.diag(own) + np.diag(beside, 1) + np.diag(beside, -1))
        self.freedom = len(knots) - 1

    def coefficients(self, y: Array) -> Array:
        return self._inverse @ (self._basis.T @ y)

    def line(self, coefficients: Array) -> Array:
        return self._basis @ coefficients

    def leverages(self) -> Array:
        left, share, own = self._left, self._share, self._inverse.diagonal()
        beside = self._inverse.diagonal(1)[left]
        return (1 - share) ** 2 * own[left] + 2 * share * (1 - share) * beside + share**2 * own[left + 1]


def partial_values(
    losses: Array, inputs: Sequence[Array], joints: Sequence[Sequence[int]], worth: float
) -> list[Value]:
    """`losses` are (scenarios, runs). `joints` are the sets of inputs that depend on each other."""
    best = losses.mean(axis=1).argmin()
    differences = np.delete(losses - losses[best], best, axis=0)
    scale = np.abs(differences).max() or 1.0
    means = differences.mean(axis=1) / scale
    residual = np.ascontiguousarray(differences.T / scale - means)

    smoothers = [_Smoother(x) for x in inputs]
    effects = _take_out(smoothers, residual)
    spent = sum(smoother.freedom for smoother in smoothers) if effects else 0
    together = {member: joint for joint in joints for member in joint}

    values = []
    for i, smoother in enumerate(smoothers):
        own = sum((smoothers[j].line(effects[j]) for j in together.get(i, [i]) if effects), residual)
        values.append(Value(*(scale * each for each in _value(smoother, own, means, spent, worth))))
    return values


def _take_out(smoothers: Sequence[_Smoother], residual: Array) -> list[Array]:
    """The coefficients of an additive model, by backfitting. What it leaves stays in `residual`."""
    if _RUNS_A_COEFFICIENT * sum(smoother.freedom for smoother in smoothers) > len(residual):
        return []
    effects = [np.zeros((smoother.freedom + 1, residual.shape[1])) for smoother in smoothers]
    for _ in range(_MOST_SWEEPS):
        moved = 0.0
        for smoother, effect in zip(smoothers, effects, strict=True):
            effect += (step := smoother.coefficients(residual))
            residual -= smoother.line(step)
            moved = max(moved, np.abs(step).max())
        if moved < _SETTLED + 0.01 * np.sqrt(np.einsum("ns,ns->s", residual, residual).min()) / len(residual):
            break
    return effects


def _value(smoother: _Smoother, y: Array, means: Array, spent: int, worth: float) -> Value:
    """`y` is (runs, rivals), about a mean of 0. `spent` degrees of freedom have gone from it already."""
    runs, rivals = y.shape
    line = smoother.line(smoother.coefficients(y))
    squares, explained = (y - line) ** 2, np.einsum("ns,ns->s", line, line)
    of_chance = np.maximum(smoother.freedom / runs * np.ones(runs) @ squares, smoother.leverages() @ squares)
    of_chance = of_chance * runs / max(runs - max(spent, smoother.freedom) - 1, 1) / worth

    is_real = explained > of_chance * chdtri(smoother.freedom, _CHANCE / rivals) / smoother.freedom
    is_real &= explained > runs * _NEGLIGIBLE**2
    shrinking = np.sqrt(np.where(is_real, 1 - of_chance / np.where(is_real, explained, 1.0), 0.0))

    expected = np.ascontiguousarray((line + means).T)
    gains = np.maximum(-expected.min(axis=0), 0.0)
    value = np.maximum(-((expected - means[:, None]) * shrinking[:, None] + means[:, None]).min(axis=0), 0.0).mean()

    # Its error is that of the mean of what the changes of choice would really have saved.
    changed = np.flatnonzero(gains)
    rival = expected[:, changed].argmin(axis=0)
    saved = -(y[changed, rival] + means[rival])
    half_width = Z * np.sqrt(max(saved @ saved / runs - (saved.sum() / runs) ** 2, 0.0) / (runs * worth))
    return Value(float(value), max(value - half_width, 0.0), max(value, gains.mean()) + half_width)
