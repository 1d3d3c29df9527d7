"""The cost-effectiveness frontier, and how often each scenario is the best. The first axis is the scenario."""

import numpy as np

from gsa.model.graph import Array

_ROUNDING = 1e-11  # of the largest value: closer ones are tied
_IN_CACHE = 4096  # runs


def frontier(cost: Array, harm: Array) -> tuple[Array, Array]:
    """The status of each scenario, and its ICER against the next cheaper efficient one. Equal ones share both."""
    cost, harm = _tied(cost), _tied(harm)
    no_worse = (cost <= cost[:, None]) & (harm <= harm[:, None])
    is_dominated = (no_worse & ~no_worse.T).any(axis=1)

    corners: list[tuple[float, float]] = []
    for point in sorted(set(zip(cost[~is_dominated], harm[~is_dominated], strict=True))):
        while len(corners) > 1 and _icer(*corners[-2:]) > _icer(corners[-1], point) * (1 + 100 * _ROUNDING):
            corners.pop()
        corners.append(point)
    icers = {corners[0]: np.nan} | {b: _icer(a, b) for a, b in zip(corners, corners[1:], strict=False)}

    points = list(zip(cost, harm, strict=True))
    status = np.select(
        [is_dominated, np.array([point in icers for point in points])], ["dominated", "efficient"], "extended"
    )
    return status, np.array([icers.get(point, np.nan) for point in points])


def _icer(cheaper: tuple[float, float], dearer: tuple[float, float]) -> float:
    return (dearer[0] - cheaper[0]) / (cheaper[1] - dearer[1])


def _tied(values: Array) -> Array:
    is_close = np.abs(values - values[:, None]) <= _ROUNDING * np.abs(values).max()
    return values[is_close.argmax(axis=1)]


def acceptability(cost: Array, harm: Array, willingness: Array) -> tuple[Array, Array]:
    """For each willingness, the share of the runs in which each scenario is the best, and the EVPI.

    Scenarios that tie in a run share it.
    """
    wins, regrets = np.zeros((2, len(willingness), len(cost)))
    for first in range(0, cost.shape[1], _IN_CACHE):
        c, h = (np.ascontiguousarray(each[:, first : first + _IN_CACHE]) for each in (cost, harm))
        size_of_cost, size_of_harm = np.abs(c).max(axis=0), np.abs(h).max(axis=0)
        for i, price in enumerate(willingness):
            regret = c + price * h
            regret -= regret.min(axis=0)
            is_best = regret <= _ROUNDING * (size_of_cost + price * size_of_harm)
            wins[i] += is_best @ (1 / is_best.sum(axis=0))
            regrets[i] += np.einsum("sn,sn->s", regret, ~is_best)
    return wins / cost.shape[1], regrets.min(axis=1) / cost.shape[1]
