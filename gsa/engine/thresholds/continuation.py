"""Pseudo-arclength continuation (Keller 1977) of many branches at once, each with steps of its own."""

from collections.abc import Callable
from enum import IntEnum
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from gsa.engine.thresholds.critical import root_between
from gsa.engine.thresholds.curve import LEVEL, LEVEL_WEIGHT, PARAMETER, Corrected, Curve, axis, length, weights
from gsa.model.graph import Array

_LONGEST = 0.5  # step: a factor of e in the infection, or half the size of a state or of the parameter
_UNFELT = 1e-3  # while the infection changes nothing else by this much, the steps may be longer
_LONGEST_UNFELT = 5  # times _LONGEST
_BEND = 0.2  # of a step: the largest correction, beyond which Newton's method may have found another branch
_CORNER = 1e-4  # a step this short may turn a corner, such as min() makes
_SHORTEST = 1e-9
_MOST_STEPS = 1000
_DIP_MARGIN = 1.3  # on the test for two folds within one step, which takes the branch for a cubic
_FLAT = 1e-13  # a slope of the parameter that is only rounding
_NEAR_ZERO = 1e-9  # of its size: where a state is taken to reach 0, since two branches meet at 0 itself
_NEAR_END = 1e-5  # a branch that is lost this near to a bound has reached it, as where a rate of 0 is singular
_LEVELS_BELOW = 4  # the infection has vanished this far below the lower of its first level and _LOW_LEVEL
_LOW_LEVEL = -14
_HIGHEST_LEVEL, _LARGEST = 60, 1e15  # beyond these a branch has no bound
_LOCATED = 1e-10  # of a step


class End(IntEnum):
    LOST = 0
    LOW = 1
    HIGH = 2
    DISEASE_FREE = 3
    STATE_AT_ZERO = 4
    UNBOUNDED = 5
    CLOSED = 6  # it has come back to its start


class Path(NamedTuple):
    """The points of all branches, each branch in order. Between neighbours the parameter moves one way."""

    rows: Array  # the branch of each point, which is a sample of the curve
    z: Array
    is_fold: Array
    end: Array  # of each branch

    @property
    def steps(self) -> Array:
        """The points that have a next one."""
        return np.flatnonzero(self.rows[1:] == self.rows[:-1])


def follow(curve: Curve, start: Corrected, low: Array, high: Array, longest: float = _LONGEST) -> Path:
    """From each start along its tangent, while the parameter is between `low` and `high`."""
    end = np.full(len(start.z), End.LOST)
    bounds = np.column_stack([curve.coordinate(low), curve.coordinate(high)])
    floor = np.minimum(start.z[:, LEVEL], _LOW_LEVEL) - _LEVELS_BELOW
    rows = np.arange(len(end))
    z, tangent, step = start.z, start.tangent, np.full(len(end), np.inf)
    visited = [(rows, z, tangent[:, PARAMETER])]

    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        weight = weights(z)
        step = np.minimum(step, longest * _stretch(tangent, weight))
        step, normal, landing = _up_to_limits(curve, rows, z, tangent, step, bounds[rows], floor[rows])
        guess = z + step[:, None] * tangent
        new = curve.corrected(guess, normal, rows)

        bend = length(new.z - guess, weight) / np.minimum(step, longest)
        is_negative = (curve.frame.is_amount[rows] & (new.z[:, :LEVEL] < -_NEAR_ZERO)).any(axis=1)
        is_outside = (new.z[:, PARAMETER] < bounds[rows, 0] - _FLAT) | (new.z[:, PARAMETER] > bounds[rows, 1] + _FLAT)
        is_smooth = (bend < _BEND) & ~(_may_dip(z, tangent, new, weight) & (step <= longest))
        taken = (is_smooth | ((step < _CORNER) & (bend * step < _CORNER * 10))) & ~is_negative & ~is_outside
        closes = taken & _passes(start.z[rows], z, new.z, weight)
        new.z[closes], new.tangent[closes] = start.z[rows[closes]], start.tangent[rows[closes]]
        visited.append((rows[taken], new.z[taken], new.tangent[taken, PARAMETER]))

        z, tangent = np.where(taken[:, None], new.z, z), np.where(taken[:, None], new.tangent, tangent)
        reached = np.where(taken, landing, End.LOST)
        reached[closes] = End.CLOSED
        reached[(z[:, LEVEL] > _HIGHEST_LEVEL) | (np.abs(z[:, :LEVEL]) > _LARGEST).any(axis=1)] = End.UNBOUNDED
        is_over = (reached != End.LOST) | (step < _SHORTEST)
        over = rows[is_over]
        end[over] = _excused(reached[is_over], z[is_over], tangent[is_over], bounds[over], floor[over])

        # The correction is in proportion to the square of the step.
        step = step * np.where(taken, np.clip(0.6 * _BEND / bend, 0.5, 3), 0.4)
        if len(over):
            rows, z, tangent, step = (part[~is_over] for part in (rows, z, tangent, step))

    rows, z, slope = map(np.concatenate, zip(*visited, strict=True))
    order = np.argsort(rows, kind="stable")
    return _with_folds(curve, Path(rows[order], z[order], np.zeros(len(rows), bool), end), slope[order])


def _stretch(tangent: Array, weight: Array) -> Array:
    """A scarce infection has effects in proportion to its amount, so the tangent tells how far it can go unfelt."""
    others = tangent * weight
    others[:, LEVEL] = 0
    effect = reduce(np.maximum, np.abs(others).T) / np.abs(tangent[:, LEVEL])
    return np.clip(np.log(_UNFELT / effect), 1, _LONGEST_UNFELT)


def _up_to_limits(
    curve: Curve, rows: Array, z: Array, tangent: Array, step: Array, bounds: Array, floor: Array
) -> tuple[Array, Array, Array]:
    """The steps, cut short at the first limit; the normals of their planes; and the end at which each lands."""
    limit = np.where(curve.frame.is_amount[rows] & (z[:, :LEVEL] > 2 * _NEAR_ZERO), _NEAR_ZERO, -np.inf)
    room = np.where(tangent < 0, (np.column_stack([limit, floor, bounds[:, 0]]) - z) / tangent, np.inf)
    rises = tangent[:, PARAMETER] > 0
    room[rises, PARAMETER] = ((bounds[:, 1] - z[:, PARAMETER]) / tangent[:, PARAMETER])[rises]

    first = room.argmin(axis=1)
    least = np.maximum(room[np.arange(len(z)), first], 0)
    lands = least <= step
    from_last = first - z.shape[1]
    ends: list[Any] = [End.LOST, np.where(rises, End.HIGH, End.LOW), End.DISEASE_FREE]
    landing = np.select([~lands, from_last == PARAMETER, from_last == LEVEL], ends, End.STATE_AT_ZERO)
    normal = np.where(lands[:, None], axis(z, first), tangent * weights(z) ** 2)
    normal[lands] *= np.sign(tangent[lands])
    return np.minimum(step, least), normal, landing


def _may_dip(z: Array, tangent: Array, new: Corrected, weight: Array) -> Array:
    """Whether the parameter may turn back and forth within the step (Fritsch and Carlson 1980)."""
    before, after = tangent[:, PARAMETER], new.tangent[:, PARAMETER]
    secant = (new.z - z)[:, PARAMETER] / length(new.z - z, weight) * np.sign(before)
    least = (np.abs(before + after) - np.sqrt(before * after)) / 3
    return (secant < _DIP_MARGIN * least) & (least > _NEAR_ZERO / _CORNER)


def _passes(point: Array, z: Array, new: Array, weight: Array) -> Array:
    """Whether the step from `z` to `new` runs through `point`, which is not its own start."""
    behind, ahead, whole = (length(change, weight) for change in (point - z, new - point, new - z))
    return (behind > 0) & (behind + ahead < (1 + _BEND**2) * whole) & (behind > _BEND**2 * whole)


def _excused(reached: Array, z: Array, tangent: Array, bounds: Array, floor: Array) -> Array:
    """A branch that stops just short of a limit, on its way there, has reached it."""
    is_near = np.abs(z[:, [PARAMETER]] - bounds) < _NEAR_END / weights(z)[:, [PARAMETER]]
    is_near &= tangent[:, [PARAMETER]] * [-1, 1] > 0
    has_faded = (z[:, LEVEL] < floor + _LEVELS_BELOW) & (tangent[:, LEVEL] * LEVEL_WEIGHT < -0.5)
    is_short = np.isin(reached, (End.LOST, End.STATE_AT_ZERO, End.UNBOUNDED))
    return np.select([~is_short, has_faded, *is_near.T], [reached, End.DISEASE_FREE, End.LOW, End.HIGH], reached)


def _with_folds(curve: Curve, path: Path, slope: Array) -> Path:
    steps = path.steps
    before, after = slope[steps], slope[steps + 1]
    steps = steps[(before * after < 0) & (np.maximum(np.abs(before), np.abs(after)) > _FLAT)]
    heights = np.array([slope[steps], slope[steps + 1]])
    folds = locate(curve, path, steps, heights, lambda point, _: point.tangent[:, PARAMETER])

    is_found = np.isfinite(folds).all(axis=1)
    path.end[path.rows[steps[~is_found]]] = End.LOST
    return inserted(path, steps[is_found], folds[is_found], is_fold=True)


def inserted(path: Path, steps: Array, z: Array, is_fold: bool = False) -> Path:
    """With a further point within each of these steps."""
    pairs = ((path.rows, path.rows[steps]), (path.z, z), (path.is_fold, is_fold))
    rows, points, folds = (np.insert(old, steps + 1, new, axis=0) for old, new in pairs)
    return Path(rows, points, folds, path.end)


def within(curve: Curve, path: Path, steps: Array, share: Array) -> Corrected:
    """The points of the branches at a `share` of the way through these steps."""
    first, chord = path.z[steps], path.z[steps + 1] - path.z[steps]
    normal, rows = chord * weights(first) ** 2, path.rows[steps]
    z = curve.corrected(first + share[:, None] * chord, normal, rows).z
    return curve.corrected(z, normal, rows)  # a tangent is that of the point before Newton's last step


def locate(curve: Curve, path: Path, steps: Array, heights: Array, test: Callable[[Corrected, Array], Array]) -> Array:
    """Where `test(points, places in steps)` is 0, given its `heights` at both ends. NaN where that is not found."""
    places = np.arange(len(steps))
    ends = np.array([np.zeros(len(steps)), np.ones(len(steps))])
    share = root_between(lambda x, at: test(within(curve, path, steps[at], x), at), places, ends, heights, _LOCATED)
    return within(curve, path, steps, share).z


def crossings(curve: Curve, path: Path, value: Array) -> tuple[Array, Array]:
    """The points at which each branch has its `value` of the parameter: their branches, and the points themselves."""
    target = curve.coordinate(value)
    gap, steps = path.z[:, PARAMETER] - target[path.rows], path.steps
    steps = steps[(gap[steps] * gap[steps + 1] < 0) | (gap[steps + 1] == 0)]
    rows, heights = path.rows[steps], np.array([gap[steps], gap[steps + 1]])
    return rows, locate(curve, path, steps, heights, lambda point, at: point.z[:, PARAMETER] - target[rows[at]])
