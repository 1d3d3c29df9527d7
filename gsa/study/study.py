"""A checked study."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gsa.engine.control import scheduled
from gsa.engine.evaluator import Evaluator
from gsa.engine.outputs import Columns, Output
from gsa.engine.settings import Solver, Time
from gsa.methods.base import Method, Setting, Space
from gsa.model.equations import Equations
from gsa.model.graph import Array, Node, substitute
from gsa.model.numeric import Values, with_changes
from gsa.study.places import Places

BASELINE = "baseline"


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    space: Space
    relative: frozenset[str] = frozenset()  # the parameters whose range follows the baseline
    schedule: Array | None = None  # the controls, as functions of time
    changes: dict[str, Node] = field(default_factory=dict)  # expressions of each run's own values
    fixed: frozenset[str] = frozenset()  # the parameters whose range [scenarios] replaces by one value

    def changed(self, values: Values) -> Values:
        """The parameters as the equations see them."""
        return with_changes(values, self.changes)

    @property
    def baseline(self) -> dict[str, float]:
        """As the equations see it. `space.baseline` is the one before `changes`."""
        return {name: float(value) for name, value in self.changed(self.space.baseline).items()}


@dataclass(frozen=True)
class Control:
    bounds: dict[str, tuple[float, float]]
    cost: Node
    strategies: dict[str, tuple[str, ...]]  # the controls that are on in each


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A study that has been read and checked. Make one with `gsa.load_study`, and pass it to `gsa.run`."""

    name: str
    origin: str
    title: str
    text: dict[str, Any]  # the study as one dict, with its model and its table of ranges inside
    files: dict[tuple[str, ...], Path]  # the files that `text` still names, by key
    model: Equations
    seed: int
    on_failure: str
    time: Time | None
    solver: Solver
    outputs: tuple[Output, ...]
    scenarios: tuple[Scenario, ...]
    methods: tuple[Method, ...]
    differences: dict[str, tuple[str, str]] = field(default_factory=dict)  # a scenario, and its reference
    places: Places | None = None
    control: Control | None = None
    warnings: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()  # how its tables were understood, for `gsa check`

    def __repr__(self) -> str:
        return f"<gsa.Study {self.title!r}: {len(self.sampled)} ranges, {len(self.scenarios)} scenario(s)>"

    @property
    def sampled(self) -> tuple[str, ...]:
        return self.scenarios[0].space.names

    @property
    def setting(self) -> Setting:
        spaces = [scenario.space for scenario in self.scenarios]
        function = self.model.function
        return Setting(spaces, self.seed, self.methods, function is not None, bool(function and function.random))

    @property
    def columns(self) -> Columns:
        return Columns(self.outputs, self.time.points if self.time else np.empty(0))

    def evaluator(self, scenario: Scenario) -> Evaluator:
        model, columns = self.model, self.columns
        evaluator = Evaluator(columns, self.time, self.solver, model.system, model.infection, model.function)
        evaluator = replace(evaluator, changes=scenario.changes)
        if scenario.schedule is None or not (self.control and self.time):
            return evaluator
        controls = scheduled(list(self.control.bounds), self.time)
        nodes = substitute(evaluator.roots, controls)
        outputs = tuple(output._replace(node=node) for output, node in zip(self.outputs, nodes, strict=True))
        system, table = model.system.replacing(controls), scenario.schedule.ravel()
        return replace(evaluator, columns=Columns(outputs, columns.times), system=system, table=table)
