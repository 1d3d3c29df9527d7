"""From a checked study to its chunks."""

from dataclasses import replace

from gsa.analyses.base import analyses_of
from gsa.engine.outputs import Output
from gsa.execution.plan import Plan
from gsa.execution.probe import with_returned_keys
from gsa.execution.store import Store
from gsa.model.graph import symbol
from gsa.progress import Progress
from gsa.study.study import Study


def prepared(study: Study, store: Store, progress: Progress) -> Study:
    """With all that must be computed before the chunks can be laid out."""
    if study.model.function:
        study = with_returned_keys(study, study.model.function, store)
    for analysis in analyses_of(study):
        study = analysis.prepare(study, store, progress)
    return study


def plan_of(study: Study, store: Store) -> Plan:
    return Plan(study, store, [chunk for analysis in analyses_of(study) for chunk in analysis.chunks(study)])


def plan_without_running(study: Study, store: Store) -> tuple[Plan, bool]:
    """A plan with the right number of chunks, and whether they are the very chunks that the study will have."""
    provisional = study
    if study.model.function:
        provisional = replace(study, outputs=study.outputs or (Output("y", symbol("y"), False),))
    for analysis in analyses_of(study):
        provisional = analysis.provisional(provisional)
    return plan_of(provisional, store), provisional is study
