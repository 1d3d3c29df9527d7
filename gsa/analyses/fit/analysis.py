"""The fit, as the core sees it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from gsa.analyses.base import Analysis
from gsa.analyses.fit import report, tables
from gsa.analyses.fit.fitting import digest, fitted
from gsa.analyses.fit.posterior import Posterior, fitted_names
from gsa.analyses.fit.settings import COLUMN, Problem, read_problem
from gsa.engine.outputs import Output
from gsa.engine.settings import Time
from gsa.errors import InputError, listed, refuse, suggest
from gsa.execution.plan import Plan
from gsa.execution.store import Store
from gsa.files.document import Document
from gsa.model.equations import Equations
from gsa.model.graph import Node, names_in
from gsa.model.series import clock_of
from gsa.progress import Progress
from gsa.report.sections import Contribution
from gsa.report.view import View
from gsa.results.tables import Tables
from gsa.sampling.dependence import Draws
from gsa.study.checks import SAME_TIME
from gsa.study.outputs import faults_of
from gsa.study.ranges import Relative
from gsa.study.study import Study

_MOST_PARAMETERS = 100


@dataclass(frozen=True)
class Fit(Analysis):
    key = "fit"
    layouts = tables.LAYOUTS

    problem: Problem
    found: dict[str, Any] = field(default_factory=dict)  # once the study is prepared
    summary: dict[str, Any] = field(default_factory=dict)  # likewise, for the manifest

    @classmethod
    def read(cls, document: Document, entries: dict[str, Any], model: Equations, time: Time | None) -> Self | None:
        problem = read_problem(document, entries, model)
        if problem is None:  # without its names and its horizon, the rest of the study would seem faulty too
            raise InputError(*document.problems)
        return cls(problem)

    def parameters(self) -> dict[str, float]:
        return dict.fromkeys(self.problem.undeclared, 1.0)

    def horizon(self) -> Time:
        last = float(self.problem.data.times.max())
        return Time(end=last if last > 0 else 1.0)

    def expressions(self) -> list[Node]:
        return self.problem.roots

    def drawn(self, study: Study) -> tuple[str, ...]:
        return () if self.found else fitted_names(self.problem, study)

    def check(self, document: Document, study: Study) -> None:
        for name, key in self.problem.undeclared.items():
            entry = study.variation.ranges.get(name)
            if (entry is None or isinstance(entry, Relative)) and name not in study.text.get("set", {}):
                known = [*(other for other in study.model.names if other != name), *self.problem.data.headings]
                remedy = suggest(name, known, "To fit it, give it a range of its own in [ranges], such as [0, 1].")
                document.report(key, f"'{name}' is not in the model or the data, and has no range", remedy)
        if study.time:
            self._check_times(document, study, study.time)
        if document.problems:
            return

        names = [name for name in self.drawn(study) if name in study.variation.common.space.distributions]
        if not names:
            message = "there is nothing to fit: no parameter on which the observations depend has a range"
            document.report(("fit",), message, "Give their priors in [ranges].")
        elif len(names) > _MOST_PARAMETERS:
            message = f"this fits {len(names):,} parameters, more than the limit of {_MOST_PARAMETERS}"
            document.report(("fit",), message, "Give fewer a range, or give an array one factor.")

    def _check_times(self, document: Document, study: Study, time: Time) -> None:
        for each in self.problem.observed:
            for message, remedy in faults_of(Output(each.column, each.model, True), study.model, time):
                document.report(("fit", "observe", each.column), message, remedy)

        times, leeway = self.problem.data.times, SAME_TIME * time.span
        start, end = map(clock_of(study.model.text).describe, (time.start, time.end))
        outside = (times < time.start - leeway) | (times > time.end + leeway)
        try:
            message = f"the time {{}} is outside the model's, which runs from {start} to {end}"
            self.problem.data.forbid(outside, "", message, "Give start and end in [time], or remove the row.")
        except InputError as error:
            document.report_inside(("fit", "data"), error)

    def labelled(self) -> list[str]:
        return [each.column for each in self.problem.observed]

    def files(self) -> dict[tuple[str, ...], Path]:
        return {("data",): self.problem.data.path}

    def digest(self) -> str:
        return digest(self.problem)

    def describe(self, study: Study) -> Iterator[str]:
        yield f"[fit]: {listed(Posterior(self.problem, study).space.names, 20)}, with the ranges as priors"
        for each in self.problem.observed:
            yield f"[fit]: {len(each.rows):,} values of '{each.column}', with {each.kind} noise"

    def prepare(self, study: Study, store: Store, progress: Progress) -> Study:
        self._require_returned_keys(study)
        found = fitted(self.problem, study, store)
        summary = tables.summary(Posterior(self.problem, study), found)
        study = self._with_posterior(study, found)
        return replace(study, extensions=study.extensions | {self.key: replace(self, found=found, summary=summary)})

    def _require_returned_keys(self, study: Study) -> None:
        if not (function := study.model.function):
            return
        known = ["t", *study.model.names, *dict(function.returns)]
        for each in self.problem.observed:
            for name in names_in([each.model]):
                if name not in known and not name.startswith(COLUMN):
                    remedy = suggest(name, known, "Return it, or make it a parameter of the model.")
                    place = f"{study.origin}: fit.observe.{each.column}"
                    raise refuse(place, f"{function.name}() returns no '{name}'", remedy)

    def provisional(self, study: Study) -> Study:
        posterior = Posterior(self.problem, study)
        draws = posterior.values(np.random.default_rng(0).standard_normal((20, len(posterior.space.names))))
        made_up = {"names": posterior.space.names, "draws": draws.T, "best": draws[0].tolist(), "ess": [len(draws)]}
        return self._with_posterior(study, made_up)

    def _with_posterior(self, study: Study, found: dict[str, Any]) -> Study:
        count = len(found["names"]) - len(self.problem.estimated)  # which come last, and are no part of the model
        names = tuple(found["names"][:count])
        draws = Draws(names, "[fit]", np.array(found["draws"][:count]).T, min(found["ess"]), "posterior")
        variation = study.variation.with_draws(draws, dict(zip(names, found["best"], strict=False)))
        return replace(study, variation=variation, scenarios=variation.scenarios)

    def add_results(self, plan: Plan, result: Tables) -> list[str]:
        result.tables |= tables.fit_tables(self.found)
        result.manifest[self.key] = self.summary
        return list(self.found["warnings"])

    @classmethod
    def report(cls, view: View) -> Contribution:
        return report.contribution(view)
