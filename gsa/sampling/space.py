"""The parameters of one scenario, and the map to them from the unit cube."""

import math
from dataclasses import dataclass
from typing import Any

from gsa.model.graph import Array
from gsa.sampling.dependence import Joint
from gsa.sampling.distributions import Distribution


@dataclass(frozen=True)
class Space:
    """A scenario's parameters. `names` are the axes of the unit cube, which all scenarios share."""

    names: tuple[str, ...]
    baseline: dict[str, float]
    distributions: dict[str, Distribution]  # of the parameters that vary in this scenario
    joints: tuple[Joint, ...] = ()  # no two have a parameter in common

    def axes_of(self, joint: Joint) -> list[int]:
        return [self.names.index(name) for name in joint.names]

    def levels(self, points: Array) -> Array:
        """The quantile of each parameter at `points` of the unit cube. Both have the shape (rows, names)."""
        levels = points.copy() if self.joints else points
        for joint in self.joints:
            levels[:, self.axes_of(joint)] = joint.levels(points[:, self.axes_of(joint)])
        return levels

    def at(self, points: Array) -> dict[str, Any]:
        """The parameter values at `points` of the unit cube."""
        return self.at_levels(self.levels(points))

    def at_levels(self, levels: Array) -> dict[str, Any]:
        values: dict[str, Any] = dict(self.baseline)
        for axis, name in enumerate(self.names):
            if name in self.distributions:
                values[name] = self.distributions[name].quantile(levels[:, axis])
        return values

    @property
    def joints_in_use(self) -> list[Joint]:
        return [joint for joint in self.joints if not self.distributions.keys().isdisjoint(joint.names)]

    @property
    def dependent(self) -> list[str]:
        """The parameters that vary together with another in this scenario."""
        varying = ([name for name in joint.names if name in self.distributions] for joint in self.joints)
        return [name for names in varying if len(names) > 1 for name in names]

    @property
    def most_points(self) -> float:
        """A sample that is larger than this repeats draws, and tells no more."""
        return min((joint.points for joint in self.joints_in_use), default=math.inf)

    def worth(self, runs: int) -> float:
        """The share of an independent point that each of so many runs counts for."""
        return min((joint.effective(runs) / runs for joint in self.joints_in_use if runs), default=1.0)
