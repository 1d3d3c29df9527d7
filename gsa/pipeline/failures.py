"""What a study does about runs that failed."""

from pathlib import Path

import pandas as pd

from gsa.engine.status import REASONS, REMEDIES, Status
from gsa.errors import RunError
from gsa.execution.plan import Plan
from gsa.files.publishing import publishing
from gsa.methods import METHODS
from gsa.results.csv_files import write_csv
from gsa.results.failures import count_runs, describe_failures
from gsa.results.folder import has_table


def stop_or_warn(plan: Plan, failures: pd.DataFrame, out: Path | None) -> list[str]:
    """Stop for failed runs, or return the warning that they are dropped."""
    study = plan.study
    killed = describe_killed(plan)
    of_model = failures[~failures.reason.str.startswith(REASONS[Status.KILLED])] if killed else failures
    lines = killed if of_model.empty else describe_failures(plan, of_model) + killed
    if not lines:
        return []

    some_are_left = failures.empty or len(failures) < count_runs(plan) * len(study.outputs)
    were_not_asked_for = study.has_standalone_analysis and study.text.keys().isdisjoint(METHODS)
    if were_not_asked_for or (study.on_failure == "drop" and some_are_left):
        return [" ".join([*lines, "They are dropped, so the results are conditional on the other runs."])]

    if out and not failures.empty:
        lines.append(f"{_write_list(failures, out)} lists them.")
    if study.sampled and some_are_left and not of_model.empty:
        lines.append('Narrow the ranges or mend the model; or put on_failure = "drop" at the top of the study.')
    raise RunError(f"{study.origin}: " + "\n".join(lines))


def describe_killed(plan: Plan) -> list[str]:
    """Unlike the model's own failures, these count in every design, and say nothing of the ranges."""
    count = sum(map(plan.store.killed_rows, plan.chunks))
    return [f"In {count:,} run(s), {REASONS[Status.KILLED]}. {REMEDIES[Status.KILLED]}"] if count else []


def _write_list(failures: pd.DataFrame, out: Path) -> Path:
    """The failures of a run that stopped must not replace a table of the earlier results."""
    with publishing(out, outdates=lambda name: False) as stage:
        name = "failures.stopped.csv" if has_table(out, "failures") else "failures.csv"
        write_csv(failures, stage / name)
    return out / name
