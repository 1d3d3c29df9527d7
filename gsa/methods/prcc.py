"""Partial rank correlation coefficients (Marino, Hogue, Ray and Kirschner 2008).

Ranks are arrays of shape (variables, runs); coefficients are (inputs, outputs).
"""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from gsa.methods import trust
from gsa.methods.base import TOO_FEW, Findings, Indices, Runs
from gsa.methods.hypercube import OnHypercube
from gsa.methods.ranks import rank, rerank
from gsa.methods.regression import Regression
from gsa.model.graph import Array
from gsa.progress import tracked
from gsa.sampling.shares import Dirichlet

_GROUPS = 20  # of runs, which the jackknife leaves out in turn
_JACKKNIFE_MARGIN = 1.1  # on the least sample, so that a fit can spare one group
_HALVINGS = 5  # of the sample, to show convergence
_BELOW_ONE = 1 - 1e-16  # the largest correlation whose Fisher's z is finite
_MOST_INFLATION = 10  # of a slope's variance: the other inputs then explain 90% of this one's ranks
_BOUND = "the other parameters nearly fix this one, so PRCC says little of it: use [shapley]"
POOR_FIT = 0.6  # of rank R². A condition that halves a linear model's runs has about 2/3, and is fitted well
POOR_FIT_NOTE = "poor rank fit"


def p_values(r: Array, runs: float) -> Array:
    """Two-sided, from Student's t with N - k - 1 degrees of freedom."""
    from scipy.special import stdtr

    freedom = runs - len(r) - 1
    with np.errstate(divide="ignore"):
        return 2 * stdtr(freedom, -np.abs(r) * np.sqrt(freedom / (1 - r**2)))


def holm(p: Array) -> Array:
    """Holm's (1979) adjustment within each column."""
    order = np.argsort(p, axis=0)
    remaining_tests = (~np.isnan(p)).sum(axis=0) - np.arange(len(p))[:, None]
    rising = np.maximum.accumulate(np.take_along_axis(p, order, axis=0) * remaining_tests, axis=0)

    adjusted = np.empty_like(p)
    np.put_along_axis(adjusted, order, np.minimum(rising, 1), axis=0)
    return adjusted


def _fisher_z(r: Array) -> Array:
    return np.arctanh(np.clip(r, -_BELOW_ONE, _BELOW_ONE))


def _textbook_half_width(runs: float, inputs: int) -> float:
    return trust.Z / np.sqrt(runs - inputs - 2)


def _coefficients_within(x: Array, y: Array, kept: Array | slice) -> Array:
    return Regression(rerank(x, kept), rerank(y, kept)).coefficients()


def jackknife_half_width(x: Array, y: Array) -> Array:
    """Half the 95% interval on Fisher's z, from leaving out each group of runs and ranking afresh."""
    from scipy.special import stdtrit

    group = np.arange(x.shape[1]) % _GROUPS
    z = np.array([_fisher_z(_coefficients_within(x, y, group != left_out)) for left_out in tracked(range(_GROUPS))])
    standard_error = np.sqrt((_GROUPS - 1) * z.var(axis=0))
    return stdtrit(_GROUPS - 1, 0.975) * standard_error


def _interval(r: Array, half_width: Array | float) -> tuple[Array, Array]:
    """The ends of an interval that is symmetric on Fisher's z."""
    z = _fisher_z(r)
    imperfect = np.abs(r) < 1
    return np.where(imperfect, np.tanh(z - half_width), r), np.where(imperfect, np.tanh(z + half_width), r)


class Prcc(OnHypercube):
    name: ClassVar[str] = "prcc"
    accepts_dependence: ClassVar[bool] = True
    ranks_by: ClassVar[str] = "prcc"

    def least_samples(self, axes: int) -> int:
        return axes + 3

    def analyse(self, runs: Runs) -> Findings:
        indices = runs.blank("prcc", runs.space.names)
        findings = Findings([indices], diagnostics={"rank_r2": {}})
        axes = np.flatnonzero(runs.varying)
        if not len(axes):
            return findings

        parameters = [runs.space.names[j] for j in axes]
        for succeeded, columns, values in runs.complete():
            cells = np.ix_(axes, columns)
            if succeeded.sum() < self.least_samples(len(axes)):
                indices.note[cells] = TOO_FEW
                continue

            x = rank(runs.inputs[succeeded].T[axes])
            y = rank(values, runs.noise[columns])
            is_scalar = np.isnan(runs.columns.time[columns])
            fit = Regression(x, y, runs.worth(len(succeeded)))
            _fill(indices, cells, fit, self._jackknife(x, y, is_scalar) / np.sqrt(fit.worth))
            _note_inputs(indices, cells, fit, runs)

            if is_scalar.any():
                scalars = runs.columns.name[columns[is_scalar]]
                findings.diagnostics["rank_r2"].update(zip(scalars, fit.r_squared()[is_scalar].tolist(), strict=True))
                findings.convergence.extend(_convergence(x, y[is_scalar], parameters, scalars, runs))
        return findings

    def _jackknife(self, x: Array, y: Array, is_scalar: Array) -> Array:
        """Half-widths on Fisher's z. NaN for the points of a series, which are too many, and in a small sample."""
        inputs, n = x.shape
        half_width = np.full((inputs, len(y)), np.nan)
        if is_scalar.any() and n >= max(_GROUPS, _JACKKNIFE_MARGIN * self.least_samples(inputs)):
            half_width[:, is_scalar] = jackknife_half_width(x, y[is_scalar])
        return half_width


def _fill(indices: Indices, cells: tuple[Array, ...], fit: Regression, jackknife: Array) -> None:
    inputs = len(fit.x)
    n = _effective(fit.x.shape[1] * fit.worth, inputs)
    r = fit.coefficients()
    half_width = np.nan_to_num(jackknife, nan=_textbook_half_width(n, inputs))

    indices.value[cells] = r
    indices.low[cells], indices.high[cells] = _interval(r, half_width)
    indices.p_value[cells] = p_values(r, n)
    indices.p_adjusted[cells] = holm(indices.p_value[cells])
    indices.note[cells] = _notes(r, fit, approximate=np.isnan(jackknife))


def _effective(points: float, inputs: int) -> float:
    """With at least the one degree of freedom that an interval needs."""
    return max(points, inputs + 3)


def _note_inputs(indices: Indices, cells: tuple[Array, ...], fit: Regression, runs: Runs) -> None:
    """A partial correlation holds the other inputs still, which may leave this one no room to move."""
    axes, columns = (each.ravel() for each in cells)
    names = np.array(runs.space.names, object)[axes]
    if dependent := [name for space in runs.spaces for name in space.dependent]:
        joints = (joint for space in runs.spaces for joint in space.joints)
        shares = [name for joint in joints if isinstance(joint, Dirichlet) for name in joint.names]
        is_bound = np.isin(names, shares) | (np.isin(names, dependent) & (fit.inflation() > _MOST_INFLATION))
        bound = np.ix_(axes[is_bound], columns)
        indices.note[bound] = np.where(indices.note[bound] == "", _BOUND, indices.note[bound] + f"; {_BOUND}")
    indices.note[np.ix_(axes[~fit.x.any(axis=1)], columns)] = "the parameter has one value in all these runs"


def _convergence(
    x: Array, y: Array, parameters: list[str], outputs: Array, runs: Runs
) -> Iterator[tuple[int, Indices]]:
    """The coefficients of the first half of the sample, of its first quarter and so on, smallest first."""
    inputs, n = x.shape
    least_size = 2 * inputs + 10  # below which the fit has too few degrees of freedom to show anything
    for halvings in range(_HALVINGS, 0, -1):
        size = n // 2**halvings
        if size >= least_size:
            indices = Indices.empty("prcc", parameters, outputs, np.full(len(outputs), np.nan))
            indices.value[:] = _coefficients_within(x, y, slice(size))
            half_width = _textbook_half_width(_effective(size * runs.worth(size), inputs), inputs)
            indices.low[:], indices.high[:] = _interval(indices.value, half_width)
            yield size, indices


def _notes(r: Array, fit: Regression, approximate: Array) -> Array:
    turning = fit.turning()
    rare = fit.rare()
    r_squared = fit.r_squared()
    poor = r_squared < POOR_FIT

    notes = np.where(approximate, "approximate interval", "").astype(object)
    for column in np.flatnonzero(turning.any(axis=0) | poor | rare):
        quality = f"rank R² = {r_squared[column]:.2f}"
        rows = np.ones(len(r), bool)
        if rare[column]:
            remark = trust.RARE_EVENT
        elif turning[:, column].any():
            rows = turning[:, column]  # the cause of a poor fit is known, so only its rows are noted
            if poor[column]:
                quality = f"{POOR_FIT_NOTE}, {quality}"
            remark = f"the effect is not monotone, so PRCC understates it ({quality})"
        else:
            remark = f"{POOR_FIT_NOTE} ({quality}), so PRCC may miss what matters: use Sobol or PAWN"
        notes[rows, column] = [f"{remark}; {note}" if note else remark for note in notes[rows, column]]

    notes[np.isnan(r)] = "the other parameters explain the output's ranks exactly"
    return notes
