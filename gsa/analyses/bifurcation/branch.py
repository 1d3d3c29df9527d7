"""One branch of steady states, with its stability and its special points."""

from typing import NamedTuple

import numpy as np

from gsa.engine.thresholds.continuation import End, Path, follow, inserted, locate, within
from gsa.engine.thresholds.curve import PARAMETER, Corrected, Curve, length, weights
from gsa.model.graph import Array

_LONGEST = 0.2  # step: shorter than for a threshold, since the whole of the branch is shown
_SPACING = 0.01  # of the points that are drawn, and between which the stability may change unseen
_MOST_PARTS = 12  # of one step
_UPRIGHT = 1e-7  # of the range
_NEUTRAL = 1e-13  # of the largest eigenvalue: a real part that is only rounding
_TURNING = 1e-6  # of the largest eigenvalue: a frequency above the rounding of a double root


class Branch(NamedTuple):
    value: Array
    state: Array  # (points, states)
    is_stable: Array
    kinds: Array  # of bifurcation at each point, or ""
    ends: tuple[End, End]


def traced(curve: Curve, start: Corrected, low: Array, high: Array, from_threshold: bool) -> tuple[Path, Branch]:
    """The branch through one point of a curve that has one sample."""
    path = follow(curve, start, low, high, _LONGEST)
    first_end = End.DISEASE_FREE if from_threshold else End.CLOSED
    if not from_threshold and path.end[0] != End.CLOSED:
        back = follow(curve, Corrected(start.z, -start.tangent), low, high, _LONGEST)
        rows, z, is_fold = (np.concatenate([a[:0:-1], b]) for a, b in zip(back[:3], path[:3], strict=True))
        path, first_end = Path(rows, z, is_fold, path.end), End(back.end[0])

    path, is_hopf = _with_changes_of_stability(curve, _filled(curve, path))
    points = curve.only(path.rows)
    kinds = np.where(_are_distinct_folds(path), "fold", np.where(is_hopf, "hopf", "")).astype(object)
    is_stable = (_growth(points.eigenvalues(path.z))[:, 0] < 0) & (kinds == "")
    value = np.clip(points.value(path.z), low, high)
    return path, Branch(value, points.state(path.z), is_stable, kinds, (first_end, End(path.end[0])))


def _are_distinct_folds(path: Path) -> Array:
    """Where a branch is upright, as it is at a death rate of 0, rounding alone turns it back and forth."""
    folds = np.flatnonzero(path.is_fold)
    swings = np.abs(np.diff(path.z[[0, *folds, -1], PARAMETER])) > _UPRIGHT
    if path.end[0] == End.CLOSED:  # its ends are no turns
        swings[[0, -1]] = True
    return np.isin(np.arange(len(path.z)), folds[swings[:-1] & swings[1:]])


def _filled(curve: Curve, path: Path) -> Path:
    """With points between the steps, so that the branch is drawn as a curve."""
    chords = length(np.diff(path.z, axis=0), weights(path.z[:-1]))
    moved = np.concatenate([[True], chords > 0])  # a branch that starts on a bound takes a step of no length
    path, chords = Path(path.rows[moved], path.z[moved], path.is_fold[moved], path.end), chords[moved[1:]]

    parts = np.minimum(np.ceil(chords / _SPACING), _MOST_PARTS).astype(int)
    steps = np.repeat(path.steps, parts - 1)
    shares = np.concatenate([[], *(np.arange(1, count) / count for count in parts)])
    z = within(curve, path, steps, shares).z
    is_found = np.isfinite(z[:, PARAMETER])
    return inserted(path, steps[is_found], z[is_found])


def _growth(eigenvalues: Array) -> Array:
    """Their real parts, with 0 for those that are only rounding."""
    is_neutral = np.abs(eigenvalues.real) <= _NEUTRAL * np.abs(eigenvalues).max(axis=1, keepdims=True)
    return np.where(is_neutral, 0.0, eigenvalues.real)


def _with_changes_of_stability(curve: Curve, path: Path) -> tuple[Path, Array]:
    """With the points at which an eigenvalue crosses the imaginary axis, and whether each point is a Hopf point."""
    growth = _growth(curve.only(path.rows).eigenvalues(path.z))
    steps, which = np.nonzero(growth[:-1] * growth[1:] < 0)
    is_twin = (which > 0) & (growth[steps, which] == growth[steps, which - 1])
    is_twin &= growth[steps + 1, which] == growth[steps + 1, which - 1]
    steps, which = steps[~is_twin], which[~is_twin]

    def eigenvalues(z: Array) -> Array:
        return curve.only(np.zeros(len(z), int)).eigenvalues(z)

    def real_part(point: Corrected, at: Array) -> Array:
        found = eigenvalues(point.z)[np.arange(len(at)), which[at]].real
        return np.where(np.isfinite(point.z[:, PARAMETER]), found, np.nan)

    z = locate(curve, path, steps, np.array([growth[steps, which], growth[steps + 1, which]]), real_part)
    spectra = eigenvalues(z)
    crossing, largest = spectra[np.arange(len(z)), which], np.abs(spectra).max(axis=1)
    turns = np.abs(crossing.imag) * _TURNING > np.abs(crossing.real)
    turns &= np.abs(crossing.imag) > _TURNING**2 * largest

    is_beside_fold = path.is_fold[steps] | path.is_fold[steps + 1]
    kept = np.flatnonzero(np.isfinite(z[:, PARAMETER]) & (turns | ~is_beside_fold))
    kept = kept[np.unique(steps[kept], return_index=True)[1]]
    is_hopf = np.insert(np.zeros(len(path.z), bool), steps[kept] + 1, turns[kept])
    return inserted(path, steps[kept], z[kept]), is_hopf
