"""The peaks of a density, from many starts at once. SciPy climbs from one, and its single runs would waste the lanes.

A *frame* is a matrix whose rows are steps along which the density curves about as a standard normal's does.
"""

from collections.abc import Callable

import numpy as np

from gsa.analyses.fit.mixture import Mixture
from gsa.model.graph import Array

Density = Callable[[Array], Array]  # the logarithm at each row, and -inf where there is none

STARTS = 24

_STEP = 1e-3  # of a frame, in a difference
_LENGTHS = 4.0 ** np.array([3, 1, 0, -1, -2, -4, -7])  # of the quasi-Newton step, which are tried together
_LONGEST = 1.5  # step, in scores
_LAST_STEPS = 6  # that start from the true curvature, where BFGS's own may have stalled
_CANDIDATES = 2000
_MOST_PEAKS = 8
_SAME_PEAK = 3.0  # the distance in a frame
_NEGLIGIBLE = 12.0  # in the logarithm of a peak's mass


def _at(density: Density, points: Array) -> Array:
    return density(points.reshape(-1, points.shape[-1])).reshape(points.shape[:-1])


@np.errstate(all="ignore")
def _slopes(density: Density, points: Array, frames: Array, step: float) -> Array:
    """Along each row of the frames."""
    above, below = _at(density, points[..., None, :] + step * np.array([frames, -frames]))
    return np.nan_to_num((above - below) / (2 * step), posinf=0.0, neginf=0.0)


@np.errstate(all="ignore")
def climb(density: Density, points: Array, frames: Array, iterations: int, gain: float) -> tuple[Array, Array, Array]:
    """By BFGS, until a step gains less than `gain`. Returns the points, their frames and their heights."""
    points, frames, heights = points.copy(), frames.copy(), density(points)
    going = np.arange(len(points))
    slopes = _slopes(density, points, frames, _STEP)
    for _ in range(iterations):
        full = np.linalg.norm(np.einsum("pi,pij->pj", slopes, frames[going]), axis=1, keepdims=True)
        lengths = np.minimum(_LENGTHS * np.minimum(1, _LONGEST / full), _LONGEST / full)
        steps = np.nan_to_num(lengths[:, :, None] * slopes[:, None])
        trials = points[going, None] + steps @ frames[going]
        found = _at(density, trials)
        best = np.arange(len(going)), found.argmax(axis=1)

        gains = found[best] - heights[going]
        points[going[gains > 0]], heights[going[gains > 0]] = trials[best][gains > 0], found[best][gains > 0]
        going, steps, before = going[gains > gain], steps[best][gains > gain], slopes[gains > gain]
        if not len(going):
            break
        slopes = _slopes(density, points[going], frames[going], _STEP)
        change = _change_of_frame(steps, before - slopes)
        frames[going], slopes = change @ frames[going], np.einsum("pij,pj->pi", change, slopes)
    return points, frames, heights


def _change_of_frame(s: Array, y: Array) -> Array:
    """The factor of BFGS's update, in a frame where the old inverse curvature is the identity or a multiple of it."""
    sy, yy = (s * y).sum(axis=1)[:, None, None], (y * y).sum(axis=1)[:, None, None]
    identity = np.eye(s.shape[1])
    scale = np.where((sy > yy) | (sy < 1e-4 * yy), sy / yy, 1.0)
    side = identity - s[:, :, None] * y[:, None] / sy
    inverse = scale * side @ side.transpose(0, 2, 1) + s[:, :, None] * s[:, None] / sy
    is_sound = (sy > 0) & np.isfinite(inverse).all(axis=(1, 2), keepdims=True)
    values, vectors = np.linalg.eigh(np.where(is_sound, inverse, identity))
    return (vectors * np.sqrt(np.maximum(values, 1e-12 * values[:, -1:]))[:, None]).transpose(0, 2, 1)


def find_peaks(density: Density, points: Array, heights: Array, iterations: int) -> Mixture:
    """Laplace's approximation at the peaks to which the best of these points of the priors lead."""
    points = _local_bests(points[:_CANDIDATES], heights[:_CANDIDATES])
    roots = np.tile(np.eye(points.shape[1]), (len(points), 1, 1))
    for steps in (iterations, _LAST_STEPS):
        tops = climb(density, points, roots.transpose(0, 2, 1), steps, gain=1e-3)
        masses, points, roots = map(np.array, zip(*_distinct(density, *tops), strict=True))
    kept = masses > masses.max() - _NEGLIGIBLE
    return Mixture(np.full(kept.sum(), 1 / kept.sum()), points[kept], roots[kept])


def _distinct(density: Density, points: Array, frames: Array, heights: Array) -> list[tuple[float, Array, Array]]:
    """The logarithm of each peak's mass, its place, and the root of its covariance."""
    peaks: list[tuple[float, Array, Array]] = []
    for i in np.argsort(-heights, kind="stable"):
        distances = (np.linalg.norm(np.linalg.solve(root, points[i] - mean)) for _, mean, root in peaks)
        if len(peaks) < _MOST_PEAKS and min(distances, default=np.inf) > _SAME_PEAK:
            root = _root_of_covariance(density, points[i], frames[i])
            peaks.append((heights[i] + np.log(root.diagonal()).sum(), points[i], root))
    return peaks


def _local_bests(points: Array, heights: Array) -> Array:
    """Those that are above their nearest neighbours, and so lie in different basins; and then the next best."""
    squares = (points**2).sum(axis=1)
    distances = squares[:, None] + squares - 2 * points @ points.T
    to_better = np.where(heights > heights[:, None], distances, np.inf).min(axis=1)
    nearer = (distances < to_better[:, None]).sum(axis=1)
    return points[np.argsort(-nearer, kind="stable")[:STARTS]]


@np.errstate(all="ignore")
def _root_of_covariance(density: Density, point: Array, frame: Array) -> Array:
    """From the curvature. It is lower triangular, and no wider than the priors."""
    step, frames = 0.1, np.tile(frame, (len(frame), 1, 1))
    above, below = (_slopes(density, point + sign * step * frame, frames, step) for sign in (1, -1))
    values, vectors = np.linalg.eigh((below - above + below.T - above.T) / (4 * step))
    _, widths, directions = np.linalg.svd((vectors / np.sqrt(np.clip(np.abs(values), 1e-4, 1e12))).T @ frame)
    root = np.linalg.qr(np.clip(widths, 1e-14, 1.0)[:, None] * directions)[1].T
    return root * np.sign(root.diagonal())
