"""Optimal control, as the core sees it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from gsa.analyses.base import Analysis
from gsa.analyses.control import report, tables
from gsa.analyses.control.schedule import scheduled
from gsa.analyses.control.settings import Problem, read_problem
from gsa.analyses.control.strategies import Solved, optimal_schedules
from gsa.engine.outputs import Output
from gsa.engine.settings import Time
from gsa.errors import listed
from gsa.execution.plan import Plan
from gsa.execution.store import Store
from gsa.files.document import Document
from gsa.model.equations import Equations
from gsa.model.graph import Array, apply
from gsa.progress import Progress, tracked
from gsa.report.sections import Contribution
from gsa.report.view import View
from gsa.results.tables import Tables
from gsa.study.extension import Supplier
from gsa.study.study import Study
from gsa.study.variation import Scenario


@dataclass(frozen=True)
class Control(Analysis):
    key = "control"
    layouts = tables.LAYOUTS

    problem: Problem
    solved: dict[str, Solved] = field(default_factory=dict)  # by scenario, once the study is prepared

    @classmethod
    def read(cls, document: Document, entries: dict[str, Any], model: Equations, time: Time | None) -> Self | None:
        problem = read_problem(document, entries, model, time)
        return None if problem is None else cls(problem)

    def supplied(self) -> dict[str, Supplier]:
        return dict.fromkeys(self.problem.bounds, Supplier(self.key, "control", in_time=True))

    def outputs(self) -> list[Output]:
        return [Output("cost", apply("integral", self.problem.cost), False)]

    def scenario_names(self, study: Study, names: list[str]) -> list[str]:
        return [_name(study, name, strategy) for name in names for strategy in self.problem.strategies]

    def describe(self, study: Study) -> Iterator[str]:
        yield f"{len(self.problem.strategies)} control strategies: {listed(self.problem.strategies, 16)}"

    def prepare(self, study: Study, store: Store, progress: Progress) -> Study:
        """Solve each strategy at each scenario's baseline, and make each schedule a scenario."""
        solved = {}
        scenarios = []
        for scenario in tracked(study.scenarios, "Optimal control"):
            solved[scenario.name] = optimal_schedules(study, self.problem, scenario, store, progress)
            for strategy in self.problem.strategies:
                schedule = np.array(solved[scenario.name][strategy]["controls"])
                scenarios.append(self._following(study, scenario, strategy, schedule))

        extensions = study.extensions | {self.key: replace(self, solved=solved)}
        return replace(study, scenarios=tuple(scenarios), extensions=extensions)

    def provisional(self, study: Study) -> Study:
        """Each schedule is made up, and differs from the others, so that no two share their chunks."""
        pairs = enumerate(itertools.product(study.scenarios, self.problem.strategies))
        scenarios = [self._following(study, scenario, strategy, np.array([i])) for i, (scenario, strategy) in pairs]
        return replace(study, scenarios=tuple(scenarios))

    def _following(self, study: Study, scenario: Scenario, strategy: str, schedule: Array) -> Scenario:
        assert study.time
        functions = scheduled(list(self.problem.bounds), study.time)
        name = _name(study, scenario.name, strategy)
        return replace(scenario, name=name, functions_of_time=functions, table=schedule.ravel())

    def add_results(self, plan: Plan, result: Tables) -> list[str]:
        result.tables |= tables.control_tables(plan.study, self.problem, self.solved)
        return tables.unconverged(result.tables["strategies"])

    @classmethod
    def report(cls, view: View) -> Contribution:
        return report.contribution(view)


def _name(study: Study, scenario: str, strategy: str) -> str:
    """Of the scenario that follows an optimal schedule."""
    has_scenarios = "scenarios" in study.text or "combinations" in study.text
    return f"{scenario}: {strategy}" if has_scenarios else strategy
