"""A checked study."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from gsa.engine.evaluator import Evaluator
from gsa.engine.outputs import Columns, Output
from gsa.engine.settings import Solver, Time
from gsa.methods.base import Method, Setting
from gsa.model.equations import Equations, System
from gsa.model.graph import Array, Node, names_of, substitute, symbol
from gsa.model.numeric import Values, with_changes
from gsa.sampling.space import Space
from gsa.study.extension import Extension, Supplier, supplied_by

BASELINE = "baseline"


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    space: Space
    relative: frozenset[str] = frozenset()  # the parameters whose range follows the baseline
    changes: dict[str, Node] = field(default_factory=dict)  # expressions of each run's own values
    fixed: frozenset[str] = frozenset()  # the parameters whose range [scenarios] replaces by one value
    functions_of_time: dict[Node, Node] = field(default_factory=dict)  # that take the place of some parameters
    table: Array | None = None  # in which those functions look up their values
    elements: dict[str, Node] = field(default_factory=dict)  # of the arrays, from their factors in `space`

    @cached_property
    def inputs(self) -> dict[str, Node]:
        """The parameters that the equations see otherwise than `space` has them."""
        elements = {symbol(name): node for name, node in self.elements.items()}
        return self.elements | dict(zip(self.changes, substitute(list(self.changes.values()), elements), strict=True))

    def with_elements(self, system: System) -> System:
        """With each element's number in its place, so that the compiled code can share a matrix among its lanes."""
        names = {name: node for name, node in self.inputs.items() if name in self.elements}
        given = {symbol(name): node for name, node in names.items() if self.inputs.keys().isdisjoint(names_of(node))}
        return system.replacing(given) if given else system

    def changed(self, values: Values) -> Values:
        """The parameters as the equations see them."""
        return with_changes(values, self.inputs)

    @cached_property
    def baseline(self) -> dict[str, float]:
        """As the equations see it. `space.baseline` is the one before `changes`."""
        return {name: float(value) for name, value in self.changed(self.space.baseline).items()}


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
    extensions: dict[str, Extension["Study"]] = field(default_factory=dict)  # the settings of its analyses, by key
    warnings: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()  # how its tables were understood, for `gsa check`

    def __repr__(self) -> str:
        return f"<gsa.Study {self.title!r}: {len(self.sampled)} ranges, {len(self.scenarios)} scenario(s)>"

    @property
    def sampled(self) -> tuple[str, ...]:
        return self.scenarios[0].space.names

    @property
    def supplied(self) -> dict[str, Supplier]:
        """The parameters that take their values from an analysis."""
        return supplied_by(self.extensions.values())

    @property
    def scenario_names(self) -> list[str]:
        """As the results will have them, for a study that is not yet prepared."""
        names = [scenario.name for scenario in self.scenarios]
        for extension in self.extensions.values():
            names = extension.scenario_names(self, names)
        return names

    @property
    def has_standalone_analysis(self) -> bool:
        return any(extension.stands_alone for extension in self.extensions.values())

    @property
    def setting(self) -> Setting:
        spaces = [scenario.space for scenario in self.scenarios]
        function = self.model.function
        stochastic = function is not None and function.random
        return Setting(
            spaces,
            self.seed,
            self.methods,
            costly=function is not None,
            stochastic=stochastic,
            has_events=bool(self.model.events),
        )

    @property
    def columns(self) -> Columns:
        return Columns(self.outputs, self.time.points if self.time else np.empty(0))

    def evaluator(self, scenario: Scenario) -> Evaluator:
        outputs = self.outputs
        system = scenario.with_elements(self.model.course)
        if functions := scenario.functions_of_time:
            nodes = substitute([output.node for output in outputs], functions)
            outputs = tuple(output._replace(node=node) for output, node in zip(outputs, nodes, strict=True))
            system = system.replacing(functions)
        return Evaluator(
            columns=Columns(outputs, self.columns.times),
            time=self.time,
            solver=self.solver,
            system=system,
            without_events=self.model.system,
            infection=self.model.infection,
            function=self.model.function,
            table=scenario.table,
            changes=scenario.inputs,
        )
