"""Which runs failed, why, and where in the ranges they lie."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gsa.engine.diagnosis import advice
from gsa.engine.status import REASONS
from gsa.errors import listed
from gsa.execution.plan import Plan
from gsa.model.numeric import take_rows
from gsa.results.regions import describe_region
from gsa.results.stored_runs import has_plateau
from gsa.results.tables import LAYOUTS
from gsa.sampling.design import Design

_MOST_REASONS = 3  # that get a sentence each


def design_labels(plan: Plan) -> dict[Design, str]:
    """The designs whose failures count, each with the first of its methods. The baseline counts if it stands alone."""
    labels: dict[Design, str] = {}
    for name, design in plan.designs.items():
        if design.random:
            labels.setdefault(design, name)
    if not labels and not plan.study.has_standalone_analysis:
        labels[plan.baseline] = plan.baseline.name
    return labels


def find_failures(plan: Plan) -> pd.DataFrame:
    frames = [frame for design, label in design_labels(plan).items() for frame in _of_design(plan, design, label)]
    return pd.concat(frames, ignore_index=True) if frames else LAYOUTS["failures"].empty()


def _of_design(plan: Plan, design: Design, label: str) -> Iterator[pd.DataFrame]:
    headings = LAYOUTS["failures"].headings(list(plan.study.sampled))
    for name, scenario in plan.scenarios.items():
        for chunk in filter(plan.store.may_have_failures, plan.chunks_of[name, design]):
            outcome = plan.store.read(chunk)
            rows, outputs = np.nonzero(outcome.failed & ~has_plateau(outcome))
            if not len(rows):
                continue

            start = chunk.first // design.block_rows
            values = design.values(scenario.space, start, start + chunk.rows // design.block_rows)
            columns = {
                "scenario": name,
                "method": label,
                "run": chunk.first + rows + 1,
                "output": [plan.study.outputs[j].name for j in outputs],
                "reason": list(map(outcome.reason, rows.tolist(), outputs.tolist())),
            }
            for parameter, heading in headings.items():
                columns[heading] = np.broadcast_to(values[parameter], chunk.rows)[rows]
            yield pd.DataFrame(columns)


def count_runs(plan: Plan) -> int:
    return sum(design.blocks * design.block_rows for design in design_labels(plan)) * len(plan.scenarios)


def describe_failures(plan: Plan, failures: pd.DataFrame) -> list[str]:
    """How many, why and where, as sentences."""
    runs = failures.drop_duplicates(["scenario", "method", "run"])
    where = f", in the scenario(s) {listed(runs.scenario.unique(), 4)}" if len(plan.scenarios) > 1 else ""
    lines = [f"{len(runs):,} of {count_runs(plan):,} runs failed, for {listed(failures.output.unique(), 4)}{where}."]

    reasons = Counter(runs.reason).most_common()
    for reason, count in reasons[:_MOST_REASONS]:
        example = runs[runs.reason == reason].iloc[0]
        lines.append(f"In {count:,}: {reason}. {_advice(plan, example)}".rstrip())
    if others := sum(count for _, count in reasons[_MOST_REASONS:]):
        lines.append(f"In {others:,}: other reasons.")

    if region := _region(plan, runs):
        lines.append(region)
    return lines


def _region(plan: Plan, runs: pd.DataFrame) -> str:
    """In the scenario that has the most failed runs."""
    if not plan.main.random:
        return ""
    scenario = runs.scenario.mode()[0]
    runs = runs[runs.scenario == scenario]
    laws = plan.scenarios[scenario].space.distributions
    headings = LAYOUTS["failures"].headings(list(plan.study.sampled))
    return describe_region({name: runs[headings[name]].to_numpy() for name in laws}, laws)


def _advice(plan: Plan, failure: pd.Series) -> str:
    """For one row of the table of failures."""
    status = next((status for status, reason in REASONS.items() if reason == failure.reason), None)
    if status is None:
        return ""
    design = next(design for design, label in design_labels(plan).items() if label == failure.method)
    block, row = divmod(int(failure.run) - 1, design.block_rows)
    values = take_rows(design.values(plan.scenarios[failure.scenario].space, block, block + 1), [row])
    output = [output.name for output in plan.study.outputs].index(failure.output)
    return advice(plan.study.model, plan.evaluators[failure.scenario], values, output, status)
