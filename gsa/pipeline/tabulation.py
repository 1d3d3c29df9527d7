"""From a plan whose runs are all stored to its `Result`."""

from dataclasses import replace

import pandas as pd

from gsa.analyses import ANALYSES
from gsa.analyses.base import analyses_of
from gsa.execution.plan import Plan
from gsa.methods.base import Method
from gsa.pipeline.result import Result
from gsa.progress import tracked
from gsa.results.comparison import compare
from gsa.results.failures import design_labels
from gsa.results.indices import IndexTables
from gsa.results.manifest import study_manifest
from gsa.results.stored_runs import StoredRuns
from gsa.results.summaries import Summaries

_MOST_ON_ACCURACY = 3  # warnings; any more would say the same of other outputs


class Tabulation:
    def __init__(self, plan: Plan, failures: pd.DataFrame, warnings: list[str]) -> None:
        self.plan = plan
        self.failures = failures
        self.warnings = list(warnings)
        self.stored = StoredRuns(plan)
        self.indices = IndexTables()

    def apply_methods(self) -> Method | None:
        """Compute the indices. If a method needs more runs, stop there and return its larger version."""
        study = self.plan.study
        labels = design_labels(self.plan)
        for method in tracked(study.methods, "Analysing"):
            design = self.plan.designs[method.name]
            runs = self.stored.runs(design)
            # Each method gets a copy, so that the values that it reads are freed with the copy.
            findings = {scenario: method.analyse(replace(runs[scenario])) for scenario in tracked(runs)}

            refined = method.refined(findings)
            if isinstance(refined, Method):
                return refined
            if refined:
                self.warnings.append(refined)
            failures = self.failures[self.failures.method == labels.get(design)]
            self.indices.add(method, runs, findings, failures, study.differences)
        return None

    def result(self) -> Result:
        summaries = Summaries(self.stored)
        result = Result(study_manifest(self.plan) | dict.fromkeys(ANALYSES), {})
        self._add_tables(result, summaries)

        warnings = list(self.warnings)
        for analysis in analyses_of(self.plan.study):
            warnings += analysis.add_results(self.plan, result)
        warnings += self.stored.warnings[:_MOST_ON_ACCURACY] + summaries.warnings + self.indices.warnings

        result.manifest["warnings"] = list(dict.fromkeys(warnings))
        result.manifest["solver_check"] = self.stored.accuracy
        result.manifest["diagnostics"] = self.indices.diagnostics
        return result

    def _add_tables(self, result: Result, summaries: Summaries) -> None:
        result.tables |= self.indices.tables()

        spaces = {name: scenario.space for name, scenario in self.plan.scenarios.items()}
        at_centre = self.indices.diagnostics.pop("effect_at_centre", {})
        comparison, agreement = compare(result.indices, summaries.uncertainty, spaces, at_centre)
        result.manifest["agreement"] = agreement

        tables = {
            "comparison": comparison,
            "uncertainty": summaries.uncertainty,
            "samples": summaries.samples(),
            "trajectories": summaries.trajectories(),
            "ranking": summaries.ranking(),
            "failures": None if self.failures.empty else self.failures,
        }
        result.tables |= {name: table for name, table in tables.items() if table is not None}
