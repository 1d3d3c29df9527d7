"""The decision, as the core sees it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd
from pydantic import field_validator

from gsa.analyses.base import Analysis
from gsa.analyses.decision import report, tables
from gsa.engine.settings import Time
from gsa.errors import RunError, refuse, suggest
from gsa.execution.plan import Plan
from gsa.execution.store import Store
from gsa.files.document import Document, Table
from gsa.methods.hypercube import Uncertainty
from gsa.model.equations import Equations
from gsa.model.parser import Constant
from gsa.progress import Progress
from gsa.report.sections import Contribution
from gsa.report.view import View
from gsa.results.tables import Tables
from gsa.study.study import Study


class Settings(Table):
    cost: str
    harm: str
    willingness: Constant

    @field_validator("willingness")
    @classmethod
    def _is_not_negative(cls, willingness: float) -> float:
        if willingness < 0:
            remedy = "It is what one unit of harm averted is worth. For a benefit, give its negative as the harm."
            raise ValueError("the willingness may not be negative", remedy)
        return willingness


@dataclass(frozen=True)
class Decision(Analysis):
    key = "decision"
    layouts = tables.LAYOUTS

    settings: Settings

    @classmethod
    def read(cls, document: Document, entries: dict[str, Any], model: Equations, time: Time | None) -> Self | None:
        settings = document.validate(Settings, entries, (cls.key,))
        return None if settings is None else cls(settings)

    def check(self, document: Document, study: Study) -> None:
        if len(study.scenario_names) < 2:
            remedy = 'Add [scenarios], such as none = {} and nets = { u = 0.5 }; or strategies = "all" in [control].'
            document.report((self.key,), "a decision needs at least two scenarios to choose between", remedy)
        if study.outputs or not study.model.function:
            for key, message, remedy in self._faults(study):
                document.report((self.key, key), message, remedy)

    def _faults(self, study: Study) -> Iterator[tuple[str, str, str]]:
        outputs = {output.name: output for output in study.outputs}
        for key, name in (("cost", self.settings.cost), ("harm", self.settings.harm)):
            if name not in outputs:
                yield key, f"there is no output '{name}'", suggest(name, outputs, "Define it in [outputs].")
            elif outputs[name].series:
                remedy = "Make it one number for a run, with integral(...) or final(...)."
                yield key, f"the output '{name}' is a series, and the {key} must be a scalar", remedy

    def describe(self, study: Study) -> Iterator[str]:
        settings = self.settings
        yield f"[decision]: the least {settings.cost} + {settings.willingness:g}*{settings.harm}"

    def prepare(self, study: Study, store: Store, progress: Progress) -> Study:
        for key, message, remedy in self._faults(study):  # only now are the outputs of a Python model known
            raise refuse(f"{study.origin}: {self.key}.{key}", message, remedy)
        return self.provisional(study)

    def provisional(self, study: Study) -> Study:
        """With a sample of the ranges, if no method has one."""
        if not study.sampled or any(method.design(study.setting).preference for method in study.methods):
            return study
        return replace(study, methods=(*study.methods, Uncertainty()))

    def add_results(self, plan: Plan, result: Tables) -> list[str]:
        draws = tables.gather(plan, self.settings.cost, self.settings.harm)
        if not draws.cost.size:
            raise RunError(
                f"{plan.study.origin}: no run has a cost and a harm in every scenario, so none can be chosen."
            )
        found, result.manifest[self.key] = tables.decide(draws, self.settings.willingness)
        if "indices" in found and len(result.indices):
            found["indices"] = pd.concat([result.indices, found["indices"]], ignore_index=True)
        result.tables |= found
        result.manifest[self.key] |= self.settings.model_dump()
        return list(report.warnings(result.manifest[self.key]))

    @classmethod
    def report(cls, view: View) -> Contribution:
        return report.contribution(view)
