"""The value of a parameter at which R0 is 1, for all samples at once. The last axis of every array is the sample."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gsa.engine.status import CODE, FAILURE, R0_AT_START, Status, mark
from gsa.model.graph import Array
from gsa.model.numeric import Values, take_rows

Number = Callable[[Values, int], tuple[Array, Array]]  # R0 and its status, for rows of parameter values

_EVEN = np.linspace(0, 1, 17)
_NEAR_LOW = 3.0 ** -np.arange(3, 14)  # bounds such as 0 and 1000 hide their detail near the lower one
_GRID = np.sort(np.concatenate([_EVEN, _NEAR_LOW]))  # shares of the way between the bounds
_INSIDE = 1e-12  # of that way: where a bound is taken if R0 is undefined on it, as at a recovery rate of 0
_ABOVE_ZERO = 1e-24  # of that way: nearer than any root
_ROUNDING = 1e-14  # R0 is 1 if it is this near
JUMP = 1e-6  # R0 has jumped over 1 if it stays this far away: ten times the error of a settled disease-free state
_LAST_PLACES = 4e-16  # of a root
_MOST_STEPS = 120  # enough to bisect to a root that is 1e-20 of the first level
_GOLDEN = (3 - 5**0.5) / 2
_SECTIONS = 30  # leave a millionth of the interval, and so 1e-12 of the depth of a turn
_MOST_ROWS = 16_384  # in one call of R0, which then works in the processor's cache


class Critical(NamedTuple):
    value: Array
    status: Array
    rises: Array  # whether R0 rises with the parameter there


class Roots(NamedTuple):
    rows: Array  # the sample of each
    value: Array
    rises: Array
    remarks: Array


class Excess:
    """R0 - 1 as a function of one parameter. `status` keeps each sample's first failure."""

    def __init__(self, r0: Number, values: Values, rows: int, parameter: str) -> None:
        self.r0, self.values, self.parameter = r0, values, parameter
        self.status = np.zeros(rows, CODE)

    def tried(self, levels: Array, rows: Array) -> tuple[Array, Array]:
        excess, status = np.empty(len(rows)), np.empty(len(rows), CODE)
        for first in range(0, len(rows), _MOST_ROWS):
            part = slice(first, first + _MOST_ROWS)
            values = take_rows(self.values, rows[part]) | {self.parameter: levels[part]}
            excess[part], status[part] = self.r0(values, len(rows[part]))
        excess -= 1
        return np.where(np.abs(excess) <= _ROUNDING, 0.0, excess), status

    def __call__(self, levels: Array, rows: Array) -> Array:
        excess, status = self.tried(levels, rows)
        failed = (status & FAILURE != 0) & (self.status[rows] & FAILURE == 0)
        self.status[rows[failed]] = status[failed] & FAILURE
        return excess


def critical(r0: Number, values: Values, rows: int, parameter: str, low: Array, high: Array) -> Critical:
    excess = Excess(r0, values, rows, parameter)
    status = excess.status
    mark(status, ~(low < high), Status.NO_THRESHOLD)
    found = roots_of(excess, low, high)
    count = np.bincount(found.rows, minlength=rows)
    mark(status, count > 1, Status.SEVERAL_THRESHOLDS)
    mark(status, count == 0, Status.NO_THRESHOLD)

    value, rises = np.full(rows, np.nan), np.zeros(rows, bool)
    value[found.rows], rises[found.rows] = found.value, found.rises
    value[status != Status.OK] = np.nan
    status[found.rows] |= found.remarks & R0_AT_START
    return Critical(value, status, rises)


def roots_of(excess: Excess, low: Array, high: Array) -> Roots:
    """Every value between the bounds at which R0 is 1. A jump over 1 is none."""
    levels, heights = _scan(excess, low, high)
    has_root = (heights[:-1] * heights[1:] < 0) | (heights[:-1] == 0)
    has_root[-1] |= heights[-1] == 0
    left, rows = np.nonzero(has_root)
    ends = ([left, left + 1], rows)
    value = root_between(excess, rows, levels[ends], heights[ends])

    value, left, rows = (part[np.isfinite(value)] for part in (value, left, rows))
    left_over, remarks = excess.tried(value, rows)
    found = Roots(rows, value, heights[left + 1, rows] > heights[left, rows], remarks)
    return Roots(*(part[np.abs(left_over) < JUMP] for part in found))


def _scan(excess: Excess, low: Array, high: Array) -> tuple[Array, Array]:
    """Rising levels of the parameter, with at most one root between neighbours, and R0 - 1 at each."""
    rows = np.arange(len(low))
    levels = low * (1 - _GRID[:, None]) + high * _GRID[:, None]
    heights = np.empty_like(levels)
    for end, inward in ((0, 1), (-1, -1)):
        heights[end] = excess.tried(levels[end], rows)[0]
        if len(undefined := np.flatnonzero(np.isnan(heights[end]))):
            levels[end, undefined] += inward * _INSIDE * (high - low)[undefined]
            heights[end, undefined] = excess(levels[end, undefined], undefined)
    heights[1:-1] = excess(levels[1:-1].ravel(), np.tile(rows, len(_GRID) - 2)).reshape(-1, len(rows))

    # At 0 itself R0 may be far from its limit, as it is for a capacity. Bisection would be slow to find that jump.
    if len(jumps := np.flatnonzero((low == 0) & (heights[0] * heights[1] < 0))):
        levels[0, jumps] = _ABOVE_ZERO * high[jumps]
        heights[0, jumps] = excess(levels[0, jumps], jumps)
    _deepen_turns(excess, levels, heights)
    return levels, heights


def _deepen_turns(excess: Excess, levels: Array, heights: Array) -> None:
    """Where R0 comes towards 1 and turns back, it may cross twice unseen. The level moves to the turn itself."""
    distance = np.abs(heights)
    is_one_sided = (heights[:-2] * heights[1:-1] > 0) & (heights[2:] * heights[1:-1] > 0)
    is_nearest = (distance[1:-1] < distance[:-2] * (1 - JUMP)) & (distance[1:-1] <= distance[2:])
    before, rows = np.nonzero(is_one_sided & is_nearest)
    if not len(rows):
        return

    a, b, c = (levels[before + k, rows] for k in range(3))
    side, least = np.sign(heights[before + 1, rows]), distance[before + 1, rows]
    for _ in range(_SECTIONS):
        a, c = np.where(np.abs(c - b) > np.abs(b - a), [a, c], [c, a])
        trial = b + _GOLDEN * (c - b)
        height = side * excess(trial, rows)
        a, b, c, least = np.where(height < least, [b, trial, c, height], [a, b, trial, least])
    levels[before + 1, rows], heights[before + 1, rows] = b, side * least


def root_between(
    function: Callable[[Array, Array], Array], rows: Array, ends: Array, heights: Array, tolerance: float = 0.0
) -> Array:
    """Chandrupatla's (1997) method for `function(x, rows)`, whose `heights` at the two `ends` differ in sign."""
    root, places = np.full(len(rows), np.nan), np.arange(len(rows))
    (a, b), (fa, fb) = ends, heights
    share = np.clip(fa / (fa - fb), 0.1, 0.9)
    for _ in range(_MOST_STEPS):
        best = np.where(np.abs(fa) < np.abs(fb), a, b)
        least_share = (_LAST_PLACES * np.abs(best) + tolerance) / np.abs(b - a)
        is_done = (fa == 0) | (fb == 0) | ((least_share > 0.5) & ~np.isnan(fa))
        root[places[is_done]] = best[is_done]
        goes_on = ~is_done & ~np.isnan(fa)
        places, a, b, fa, fb, share, least_share = (x[goes_on] for x in (places, a, b, fa, fb, share, least_share))
        if not len(places):
            break

        x = a + np.clip(share, least_share, 1 - least_share) * (b - a)
        fx = function(x, rows[places])
        b, fb, c, fc = np.where(fx * fa > 0, [b, fb, a, fa], [a, fa, b, fb])
        a, fa = x, fx

        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
    return root
