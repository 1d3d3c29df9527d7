"""A checked study."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gsa.engine.evaluator import Evaluator
from gsa.engine.outputs import Columns, Output
from gsa.engine.settings import Solver, Time
from gsa.methods.base import Method, Setting
from gsa.model.equations import Equations
from gsa.model.graph import Node, substitute
from gsa.study.draws import Drawn
from gsa.study.extension import Extension, Supplier, supplied_by
from gsa.study.variation import Scenario, Variation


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
    variation: Variation
    scenarios: tuple[Scenario, ...]  # those of `variation`, until an analysis makes others
    methods: tuple[Method, ...]
    differences: dict[str, tuple[str, str]] = field(default_factory=dict)  # a scenario, and its reference
    extensions: dict[str, Extension["Study"]] = field(default_factory=dict)  # the settings of its analyses, by key
    warnings: tuple[str, ...] = ()
    drawn: Drawn | None = None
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
    def expressions(self) -> list[Node]:
        """Its outputs, and what its analyses compute."""
        of_analyses = (node for extension in self.extensions.values() for node in extension.expressions())
        return [*(output.node for output in self.outputs), *of_analyses]

    @property
    def dependent(self) -> dict[tuple[str, ...], str]:
        """The sets of parameters that are sampled together once the study is prepared, each with what makes them so."""
        sets = {joint.names: joint.source for joint in self.variation.joints}
        for key, extension in self.extensions.items():
            if names := extension.drawn(self):
                sets = {other: source for other, source in sets.items() if set(names).isdisjoint(other)}
                sets[names] = f"[{key}]"
        for scenario in self.scenarios:
            own = (joint for joint in scenario.space.joints if joint not in self.variation.joints)
            sets = {joint.names: joint.source for joint in own} | sets
        return {names: source for names, source in sets.items() if len(names) > 1}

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
        spaces = {scenario.name: scenario.space for scenario in self.scenarios}
        pairs = [pair for pair in self.differences.values() if spaces.keys() >= set(pair)]
        function = self.model.function
        stochastic = function is not None and function.random
        return Setting(
            list(spaces.values()),
            self.seed,
            self.methods,
            costly=function is not None,
            stochastic=stochastic,
            has_events=bool(self.model.events),
            dependent=self.dependent,
            differences=[(spaces[first], spaces[second]) for first, second in pairs],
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
