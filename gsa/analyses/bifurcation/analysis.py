"""A bifurcation diagram, as the core sees it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from gsa.analyses.base import Analysis
from gsa.analyses.bifurcation import report
from gsa.analyses.bifurcation.settings import KEY, Settings, read_settings
from gsa.engine.outputs import Output
from gsa.engine.settings import Time
from gsa.execution.plan import Plan
from gsa.files.document import Document
from gsa.model.equations import Equations
from gsa.model.graph import apply
from gsa.model.numeric import evaluate_rows
from gsa.progress import tracked
from gsa.report.sections import Contribution
from gsa.report.view import View
from gsa.results.tables import Layout, Tables
from gsa.study.study import Scenario, Study


@dataclass(frozen=True)
class Bifurcation(Analysis):
    key = KEY
    stands_alone = True
    layouts = {"branches": Layout("scenario branch value R0 stable"), "bifurcations": Layout("scenario kind value R0")}

    settings: Settings
    lacks_outputs: bool  # as a study does that has no R0 and no [time]

    @classmethod
    def read(cls, document: Document, entries: dict[str, Any], model: Equations, time: Time | None) -> Self | None:
        settings = read_settings(document, entries, model)
        lacks_outputs = not (model.infection or time or document.data.get("outputs"))
        return None if settings is None else cls(settings, lacks_outputs)

    def outputs(self) -> list[Output]:
        """Every study computes something at its baseline. Here it is the state that the model's start leads to."""
        return [Output("steady", apply("equilibrium", self.settings.show), False)] if self.lacks_outputs else []

    def check(self, document: Document, study: Study) -> None:
        if supplier := next((supplier for supplier in study.supplied.values() if supplier.in_time), None):
            message = f"{supplier.noun}s vary in time, so there are no steady states to follow"
            document.report((KEY,), message, f"Ask for it in a study with no [{supplier.key}].")

    def describe(self, study: Study) -> Iterator[str]:
        parameter, low, high = self.settings.parameter, self.settings.low, self.settings.high
        yield f"a bifurcation diagram of {self.settings.label}, for {parameter} from {low:g} to {high:g}"

    def add_results(self, plan: Plan, result: Tables) -> list[str]:
        study = plan.study
        frames, scenarios, warnings = [], {}, []
        for scenario in tracked(study.scenarios, "Bifurcation diagrams"):
            points, scenarios[scenario.name] = self._diagram(study, scenario)
            frames += points
            where = f" of '{scenario.name}'" if len(study.scenarios) > 1 else ""
            warnings += [f"In the bifurcation diagram{where}: {words}" for words in scenarios[scenario.name]["gaps"]]

        states = list(study.model.system.states)
        table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=["#kind"])
        for name, rows in (("branches", table), ("bifurcations", table[table["#kind"] != ""])):
            layout = self.layouts[name]
            columns = {f"#{column}": column for column in layout.columns} | layout.headings(states)
            result.tables[name] = rows.reindex(columns=list(columns)).rename(columns=columns).reset_index(drop=True)

        settings = self.settings
        result.manifest[KEY] = {
            "parameter": settings.parameter,
            "range": [settings.low, settings.high],
            "label": settings.label,
            "has_r0": study.model.infection is not None,
            "scenarios": scenarios,
        }
        return warnings

    def _diagram(self, study: Study, scenario: Scenario) -> tuple[list[pd.DataFrame], dict[str, Any]]:
        """A frame for each branch; and what else the report needs, such as the height of each point in the figure."""
        from gsa.analyses.bifurcation.diagram import Diagram
        from gsa.engine.thresholds.endemic import Endemic

        settings, model = self.settings, study.model
        r0 = study.evaluator(scenario).r0
        endemic = Endemic(settings.system, model.system, model.infection, study.solver, r0) if model.infection else None
        diagram = Diagram(settings, scenario.baseline, endemic)
        diagram.run()

        frames, shown = [], []
        for number, branch in enumerate(diagram.branches, 1):
            states = dict(zip(settings.system.states, branch.state.T, strict=True))
            fixed = {"scenario": scenario.name, "branch": number, "value": branch.value, "R0": diagram.r0(branch.value)}
            fixed |= {"stable": branch.is_stable, "kind": branch.kinds}
            frames.append(pd.DataFrame({f"#{name}": column for name, column in fixed.items()} | states))

            values = {**scenario.baseline, settings.parameter: branch.value, **states}
            heights = evaluate_rows([settings.show], values, len(branch.value))[0]
            shown += [float(f"{height:.6g}") if np.isfinite(height) else None for height in heights]

        baseline = scenario.baseline[settings.parameter]
        return frames, {"baseline": baseline, "shown": shown, "notes": diagram.notes, "gaps": diagram.warnings}

    @classmethod
    def report(cls, view: View) -> Contribution:
        return report.contribution(view)
