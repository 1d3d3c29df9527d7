"""A few runs that stand for a study, so that advice can be given before any work is done."""

from functools import cached_property

import numpy as np

from gsa.errors import listed
from gsa.model.graph import Array
from gsa.study.study import Study

_SAMPLED = 128  # enough to give the share of the runs to about a tenth
_MANY_STATES = 200  # in a model whose runs are so costly that it gets a quarter as many


class Trials:
    """Each scenario's baseline, and then points of a Latin hypercube, which the scenarios take in turn."""

    def __init__(self, study: Study) -> None:
        self.scenarios = study.scenarios
        share = 4 if len(study.model.system.states) > _MANY_STATES else 1
        self.sampled = _SAMPLED // share if study.sampled else 0
        self.rows = len(self.scenarios) + self.sampled

    @cached_property
    def values(self) -> dict[str, Array]:
        """As the equations see them."""
        count, first = len(self.scenarios), self.scenarios[0].space
        strata = np.tile(np.arange(self.sampled)[:, None], len(first.names))
        points = (np.random.default_rng(0).permuted(strata, axis=0) + 0.5) / max(self.sampled, 1)
        values = {name: np.empty(self.rows) for name in self.scenarios[0].baseline}
        for i, scenario in enumerate(self.scenarios):
            at_baseline, drawn = scenario.baseline, scenario.changed(scenario.space.at(points[i::count]))
            for name, column in values.items():
                column[i], column[count + i :: count] = at_baseline[name], drawn[name]
        return values

    def where(self, rows: Array) -> str:
        count, parts = len(self.scenarios), []
        if rows[:count].any():
            names = [repr(scenario.name) for scenario, applies in zip(self.scenarios, rows, strict=False) if applies]
            parts.append(f"at the baseline of {listed(names, 4)}" if count > 1 else "at the baseline")
        if rows[count:].any():
            share = rows[count:].mean()
            parts.append("in all of the runs tried" if share == 1 else f"in about {share:.0%} of the runs")
        return " and ".join(parts)
