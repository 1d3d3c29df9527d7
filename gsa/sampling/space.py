"""The parameters of one scenario, and the map to them from the unit cube."""

from dataclasses import dataclass
from typing import Any

from gsa.model.graph import Array
from gsa.sampling.distributions import Distribution


@dataclass(frozen=True)
class Space:
    """A scenario's parameters. `names` are the axes of the unit cube, which all scenarios share."""

    names: tuple[str, ...]
    baseline: dict[str, float]
    distributions: dict[str, Distribution]  # of the parameters that vary in this scenario

    def at(self, points: Array) -> dict[str, Any]:
        """The parameter values at `points` of the unit cube, shape (rows, names)."""
        values: dict[str, Any] = dict(self.baseline)
        for axis, name in enumerate(self.names):
            if name in self.distributions:
                values[name] = self.distributions[name].quantile(points[:, axis])
        return values
