"""The spectral radius of many non-negative matrices. The first axis of every array is the sample.

For such a matrix K and a positive vector x, the radius lies between the least and the greatest of (K x)_i / x_i
(Collatz 1942; Wielandt 1950). Power iteration brings those bounds together, so each answer is certified. Every
matrix takes its own number of steps, and so gives the same bits in any company.
"""

from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_FEWEST_ROWS = 9  # LAPACK is as quick on a smaller matrix
_GAP = 2e-14  # between the bounds, as a share: what rounding leaves in a sum of some hundred terms
_STEPS = 8  # of the iteration, between two looks at the bounds
_PLAIN_ROUNDS = 4  # enough where the second eigenvalue is under a third of the first
_SQUARINGS = 16  # enough where it is 0.01% below the first
_NUDGE = 1e-6  # of the largest entry, in a difference
_LEAST = 1e-200  # of the largest entry of x, which keeps x positive


@np.errstate(all="ignore")
def spectral_radius(matrices: Array) -> Array:
    """NaN for a matrix that is not finite."""
    matrices = np.ascontiguousarray(matrices)
    radius = np.full(len(matrices), np.nan)
    least = matrices.min(axis=(1, 2))
    is_finite = np.isfinite(least) & np.isfinite(matrices.max(axis=(1, 2)))
    if matrices.shape[1] >= _FEWEST_ROWS:
        rows = is_finite & (least >= 0)
        radius[rows] = _perron_root(_only(matrices, rows))
    rest = is_finite & np.isnan(radius)
    if rest.any():
        radius[rest] = np.abs(np.linalg.eigvals(matrices[rest])).max(axis=1)
    return radius


def radius_of_entries(*entries: Any) -> Any:
    """The entries, by rows, are numbers or arrays that broadcast together."""
    if len(entries) == 4:
        a, b, c, d = entries
        return (a + d) / 2 + np.hypot((a - d) / 2, np.sqrt(np.abs(b * c)))
    stacked, n = np.stack(np.broadcast_arrays(*entries), axis=-1), isqrt(len(entries))
    return spectral_radius(stacked.reshape(-1, n, n)).reshape(stacked.shape[:-1])[()]


def slope_of_radius(*entries_and_slopes: Any) -> Any:
    """By a central difference. The solver has an exact one, in gsa.engine.radius."""
    entries, slopes = np.split(np.array(np.broadcast_arrays(*entries_and_slopes)), 2)
    step = _NUDGE * np.abs(entries).max(axis=0) / np.maximum(np.abs(slopes).max(axis=0), _LEAST)
    return (radius_of_entries(*(entries + step * slopes)) - radius_of_entries(*(entries - step * slopes))) / (2 * step)


def _perron_root(k: Array) -> Array:
    """NaN where the bounds do not meet."""
    root, left = np.full(len(k), np.nan), np.arange(len(k))
    power, x = k, np.ones((*k.shape[:2], 1))
    for done in range(_PLAIN_ROUNDS + _SQUARINGS):
        if not len(left):
            break
        if done == _PLAIN_ROUNDS:
            power = _shifted(k, x)
        if done >= _PLAIN_ROUNDS:
            power = power @ power
            power /= power.max(axis=(1, 2), keepdims=True)
        for _ in range(_STEPS):
            x = power @ x
        x = np.maximum(x / x.max(axis=1, keepdims=True), _LEAST)

        lower, upper = _bounds(k, x)
        met = (lower >= upper * (1 - _GAP)) & np.isfinite(upper)
        root[left[met]] = (lower[met] + upper[met]) / 2
        going = ~met & np.isfinite(upper)
        is_plain = power is k
        left, k, x = left[going], _only(k, going), x[going]
        power = k if is_plain else _only(power, going)
    return root


def _bounds(k: Array, x: Array) -> tuple[Array, Array]:
    """The lower bound may leave out any groups, and must leave out those that the dominant ones do not infect."""
    ratios = (k @ x) / x
    upper = ratios.max(axis=1, keepdims=True)
    leads = ratios >= upper * (1 - _GAP)
    lower = np.where(leads, (k @ (x * leads)) / x, np.inf).min(axis=1)
    return lower[:, 0], upper[:, 0, 0]


def _shifted(k: Array, x: Array) -> Array:
    """K + r I, for r near the radius. Between hosts and vectors -r is an eigenvalue too, and this removes it."""
    growth = np.sqrt((k @ (k @ x)).max(axis=1, keepdims=True))
    return k / growth + np.eye(k.shape[1])


def _only(matrices: Array, rows: Array) -> Array:
    return matrices if rows.all() else matrices[rows]
