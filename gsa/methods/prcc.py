"""Partial rank correlation coefficients (Marino, Hogue, Ray and Kirschner 2008).

Ranks are arrays of shape (variables, runs); coefficients are (inputs, outputs).
"""

from typing import ClassVar

import numpy as np

from gsa.methods import trust
from gsa.methods.base import TOO_FEW, Findings, Indices, Runs
from gsa.methods.hypercube import OnHypercube
from gsa.methods.ranks import rank, rerank
from gsa.model.graph import Array

_GROUPS = 20
_BINS = 8
_LEAST_RUNS = 20  # that must differ from the rest: one for each group of the jackknife
POOR_FIT = 0.6  # of rank R². A condition that halves a linear model's runs has about 2/3, and is fitted well
POOR_FIT_NOTE = "poor rank fit"


class Regression:
    """All outputs' ranks regressed on all inputs' ranks at once."""

    def __init__(self, x: Array, y: Array) -> None:
        self.x, self.y = x - x.mean(axis=1, keepdims=True), y - y.mean(axis=1, keepdims=True)
        inverse = np.linalg.pinv(self.x @ self.x.T, hermitian=True)
        self.slopes = inverse @ (self.x @ self.y.T)
        self.residuals = self.y - self.slopes.T @ self.x
        self.unexplained = np.einsum("on,on->o", self.residuals, self.residuals)
        self.total = np.einsum("on,on->o", self.y, self.y)
        self.spread = np.diag(inverse)[:, None]

    def coefficients(self) -> Array:
        """NaN where the other inputs leave nothing to explain."""
        exact = self.unexplained <= 1e-20 * self.total
        slopes = np.where(exact & (np.abs(self.slopes) < 1e-9), 0.0, self.slopes)
        with np.errstate(all="ignore"):
            return slopes / np.sqrt(slopes**2 + self.spread * np.where(exact, 0.0, self.unexplained))

    def rare(self) -> Array:
        """Whether all but a few of an output's runs tie."""
        n = self.y.shape[1]
        rare = self.total < (n**3 - n) / 24  # ties have taken half the variance of the ranks; no others need a look
        rare[rare] = trust.few_runs_dominate(n, trust.kurtosis(self.y[rare]), _LEAST_RUNS)
        return rare

    def turning(self) -> Array:
        """Whether an input's effect both rises and falls, each by more than chance and by enough to matter."""
        (k, n), turning = self.x.shape, np.zeros(self.slopes.shape, bool)
        squares = self.residuals**2
        for j in range(k if n >= 5 * _BINS else 0):
            place = ((self.x[j] / n + 0.5) * _BINS).astype(int)
            member = (np.unique(place)[:, None] == place).astype(float)
            count = member.sum(axis=1, keepdims=True)
            mean = member @ self.residuals.T / count
            scatter = np.maximum(member @ squares.T / count - mean**2, 0.25 * self.unexplained / n) / count
            effect = mean + (member @ self.x[j])[:, None] / count * self.slopes[j]
            early, late = np.triu_indices(len(member), 1)
            change = effect[late] - effect[early]
            least = np.maximum(4 * np.sqrt(scatter[late] + scatter[early]), 0.1 * np.sqrt(self.total / n))
            turning[j] = (change > least).any(axis=0) & (change < -least).any(axis=0)
        return turning


def p_values(r: Array, runs: int) -> Array:
    """Two-sided, from Student's t with N - k - 1 degrees of freedom."""
    from scipy.special import stdtr

    freedom = runs - len(r) - 1
    with np.errstate(divide="ignore"):
        return 2 * stdtr(freedom, -np.abs(r) * np.sqrt(freedom / (1 - r**2)))


def holm(p: Array) -> Array:
    """Holm's (1979) adjustment within each column."""
    order = np.argsort(p, axis=0)
    remaining = (~np.isnan(p)).sum(axis=0) - np.arange(len(p))[:, None]
    adjusted = np.empty_like(p)
    rising = np.maximum.accumulate(np.take_along_axis(p, order, axis=0) * remaining, axis=0)
    np.put_along_axis(adjusted, order, np.minimum(rising, 1), axis=0)
    return adjusted


def _fisher_z(r: Array) -> Array:
    return np.arctanh(np.clip(r, -1 + 1e-16, 1 - 1e-16))


def _textbook_half_width(runs: int, inputs: int) -> float:
    return trust.Z / np.sqrt(runs - inputs - 2)


def jackknife_half_width(x: Array, y: Array) -> Array:
    """Half the 95% interval on Fisher's z, from leaving out each of 20 groups of runs and ranking afresh."""
    from scipy.special import stdtrit

    group = np.arange(x.shape[1]) % _GROUPS
    z = np.array(
        [_fisher_z(Regression(rerank(x, group != g), rerank(y, group != g)).coefficients()) for g in range(_GROUPS)]
    )
    return stdtrit(_GROUPS - 1, 0.975) * np.sqrt((_GROUPS - 1) * z.var(axis=0))


def _fill(indices: Indices, cells: tuple[Array, ...], r: Array, half_width: Array | float) -> None:
    indices.value[cells] = r
    indices.low[cells] = np.where(np.abs(r) < 1, np.tanh(_fisher_z(r) - half_width), r)
    indices.high[cells] = np.where(np.abs(r) < 1, np.tanh(_fisher_z(r) + half_width), r)


class Prcc(OnHypercube):
    name: ClassVar[str] = "prcc"
    ranks_by: ClassVar[str] = "prcc"

    def least_samples(self, axes: int) -> int:
        return axes + 3

    def analyse(self, runs: Runs) -> Findings:
        indices, axes = runs.blank("prcc", runs.space.names), np.flatnonzero(runs.varying)
        findings = Findings([indices], diagnostics={"rank_r2": {}})
        for sound, columns, values in runs.complete() if len(axes) else ():
            n, cells, scalar = int(sound.sum()), np.ix_(axes, columns), np.isnan(runs.columns.time[columns])
            if n < len(axes) + 3:
                indices.note[cells] = TOO_FEW
                continue
            x, y = rank(runs.design.points[sound].T[axes]), rank(values, runs.noise[columns])
            fit = Regression(x, y)
            r, half_width = fit.coefficients(), np.full((len(axes), len(columns)), np.nan)
            if scalar.any() and n >= max(_GROUPS, 1.1 * (len(axes) + 3)):
                half_width[:, scalar] = jackknife_half_width(x, y[scalar])
            _fill(indices, cells, r, np.nan_to_num(half_width, nan=_textbook_half_width(n, len(axes))))
            indices.p_value[cells] = p_values(r, n)
            indices.p_adjusted[cells] = holm(indices.p_value[cells])
            with np.errstate(invalid="ignore"):
                explained = 1 - fit.unexplained / fit.total
            indices.note[cells] = _notes(r, fit.turning(), np.isnan(half_width), explained, fit.rare())
            names = runs.columns.name[columns[scalar]]
            findings.diagnostics["rank_r2"] |= dict(zip(names, explained[scalar].tolist(), strict=True))
            for size in (n // 2**halvings for halvings in range(5, 0, -1)):
                if size >= 2 * len(axes) + 10 and scalar.any():
                    early = Indices.empty(
                        "prcc", [runs.space.names[j] for j in axes], names, np.full(len(names), np.nan)
                    )
                    r = Regression(rerank(x, slice(size)), rerank(y[scalar], slice(size))).coefficients()
                    _fill(early, np.ix_(range(len(axes)), range(len(names))), r, _textbook_half_width(size, len(axes)))
                    findings.convergence.append((size, early))
        return findings


def _notes(r: Array, turning: Array, approximate: Array, explained: Array, rare: Array) -> Array:
    notes = np.where(approximate, "approximate interval", "").astype(object)
    everyone = np.ones(len(r), bool)
    for column in np.flatnonzero(turning.any(axis=0) | (explained < POOR_FIT) | rare):
        fit = f"rank R² = {explained[column]:.2f}"
        rows = turning[:, column]
        if rare[column]:
            rows, remark = everyone, trust.RARE_EVENT
        elif rows.any():  # the cause of a poor fit is known, so only its rows are noted
            fit = f"{POOR_FIT_NOTE}, {fit}" if explained[column] < POOR_FIT else fit
            remark = f"the effect is not monotone, so PRCC understates it ({fit})"
        else:
            rows, remark = everyone, f"{POOR_FIT_NOTE} ({fit}), so PRCC may miss what matters: use Sobol or PAWN"
        notes[rows, column] = [f"{remark}; {note}" if note else remark for note in notes[rows, column]]
    notes[np.isnan(r)] = "the other parameters explain the output's ranks exactly"
    return notes
