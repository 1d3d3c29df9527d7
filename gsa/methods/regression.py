"""Regression on ranks, and the signs that it fits badly.

Ranks are arrays of shape (variables, runs); coefficients are (inputs, outputs).
"""

import numpy as np

from gsa.methods import trust
from gsa.model.graph import Array

# Rounding leaves an exact fit with less than this share unexplained, and its absent inputs with smaller slopes.
_EXACT_FIT = 1e-20
_ZERO_SLOPE = 1e-9
SINGULAR = 1e-12  # of the largest eigenvalue. Inputs that move as one, such as two shares, leave only rounding

_LEAST_RUNS = 20  # that must differ from the rest: one for each group of PRCC's jackknife

# An effect turns if its means over bins of the input both rise and fall.
_BINS = 8
_LEAST_RUNS_PER_BIN = 5
_STANDARD_ERRORS = 4  # that a change must exceed, as many pairs of bins are compared
_LEAST_CHANGE = 0.1  # that matters, in sds of the output's ranks
_LEAST_VARIANCE = 0.25  # of a bin, as a share of that of all residuals: a small bin may show too little by chance


class Regression:
    """All outputs' ranks regressed on all inputs' ranks at once."""

    def __init__(self, x: Array, y: Array, worth: float = 1.0) -> None:
        self.worth = worth  # of each run, as a share of an independent one
        self.x = x - x.mean(axis=1, keepdims=True)
        self.y = y - y.mean(axis=1, keepdims=True)

        inverse_gram = np.linalg.pinv(self.x @ self.x.T, SINGULAR, hermitian=True)
        self.inverse_diagonal = np.diag(inverse_gram)[:, None]
        self.slopes = inverse_gram @ (self.x @ self.y.T)
        self.residuals = self.y - self.slopes.T @ self.x

        self.residual_squares = np.einsum("on,on->o", self.residuals, self.residuals)
        self.total_squares = np.einsum("on,on->o", self.y, self.y)

    def coefficients(self) -> Array:
        """The partial correlations. NaN where the other inputs leave nothing to explain, or this one is constant."""
        exact = self.residual_squares <= _EXACT_FIT * self.total_squares
        slopes = np.where(exact & (np.abs(self.slopes) < _ZERO_SLOPE), 0.0, self.slopes)
        unexplained = np.where(exact, 0.0, self.residual_squares)
        with np.errstate(all="ignore"):
            r = slopes / np.sqrt(slopes**2 + self.inverse_diagonal * unexplained)
        return np.where(self.x.any(axis=1, keepdims=True), r, np.nan)

    def inflation(self) -> Array:
        """Of the variance of each input's slope, by its dependence on the others."""
        spread = np.sqrt(np.einsum("in,in->i", self.x, self.x))
        unit = self.x / np.where(spread > 0, spread, 1.0)[:, None]
        return np.diag(np.linalg.inv(unit @ unit.T + SINGULAR * np.eye(len(unit))))

    def r_squared(self) -> Array:
        with np.errstate(invalid="ignore"):
            return 1 - self.residual_squares / self.total_squares

    def rare(self) -> Array:
        """Whether all but a few of an output's runs tie."""
        n = self.y.shape[1]
        squares_without_ties = (n**3 - n) / 12
        rare = self.total_squares < squares_without_ties / 2  # no others need a closer look
        rare[rare] = trust.few_runs_dominate(n * self.worth, trust.kurtosis(self.y[rare]), _LEAST_RUNS)
        return rare

    def turning(self) -> Array:
        """Whether an input's effect both rises and falls, each by more than chance and by enough to matter."""
        inputs, n = self.x.shape
        turning = np.zeros(self.slopes.shape, bool)
        if n < _LEAST_RUNS_PER_BIN * _BINS:
            return turning

        squares = self.residuals**2
        least_variance = _LEAST_VARIANCE * self.residual_squares / n
        least_change = _LEAST_CHANGE * np.sqrt(self.total_squares / n)
        for j in range(inputs):
            bin_of_run = ((self.x[j] / n + 0.5) * _BINS).astype(int)
            in_bin = (np.unique(bin_of_run)[:, None] == bin_of_run).astype(float)
            count = in_bin.sum(axis=1, keepdims=True)

            mean_residual = in_bin @ self.residuals.T / count
            variance_of_mean = np.maximum(in_bin @ squares.T / count - mean_residual**2, least_variance) / count
            effect = mean_residual + (in_bin @ self.x[j])[:, None] / count * self.slopes[j]

            lower, upper = np.triu_indices(len(in_bin), 1)
            change = effect[upper] - effect[lower]
            standard_error = np.sqrt((variance_of_mean[upper] + variance_of_mean[lower]) / self.worth)
            threshold = np.maximum(_STANDARD_ERRORS * standard_error, least_change)
            turning[j] = (change > threshold).any(axis=0) & (change < -threshold).any(axis=0)
        return turning
