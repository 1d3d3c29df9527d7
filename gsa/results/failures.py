"""Which runs failed, why, and where in the ranges they lie."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gsa.engine.status import REASONS, REMEDIES
from gsa.errors import listed
from gsa.execution.plan import Plan
from gsa.methods.base import Design
from gsa.methods.distributions import Distribution
from gsa.model.graph import Array
from gsa.results.result import COLUMNS, headings


def design_labels(plan: Plan) -> dict[Design, str]:
    """The designs whose failures count, each with the first of its methods. The baseline counts if it stands alone."""
    labels: dict[Design, str] = {}
    for name, design in plan.designs.items():
        if design.random:
            labels.setdefault(design, name)
    return labels or ({} if plan.study.places else {plan.baseline: plan.baseline.name})


def find_failures(plan: Plan) -> pd.DataFrame:
    frames = [frame for design, label in design_labels(plan).items() for frame in _of_design(plan, design, label)]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=COLUMNS["failures"][0])


def _of_design(plan: Plan, design: Design, label: str) -> Iterator[pd.DataFrame]:
    study, size = plan.study, design.block_rows
    columns = headings("failures", list(study.sampled))
    for name, scenario in plan.scenarios.items():
        for chunk in filter(plan.store.may_have_failures, plan.chunks_of[name, design]):
            outcome = plan.store.read(chunk)
            rows, outputs = np.nonzero(outcome.failed)
            if len(rows):
                values = design.values(scenario.space, chunk.first // size, (chunk.first + chunk.rows) // size)
                yield pd.DataFrame(
                    {
                        "scenario": name,
                        "method": label,
                        "run": chunk.first + rows + 1,
                        "output": [study.outputs[j].name for j in outputs],
                        "reason": list(map(outcome.reason, rows.tolist(), outputs.tolist())),
                        **{column: np.broadcast_to(values[axis], chunk.rows)[rows] for axis, column in columns.items()},
                    }
                )


def count_runs(plan: Plan) -> int:
    return sum(design.blocks * design.block_rows for design in design_labels(plan)) * len(plan.scenarios)


def describe_failures(plan: Plan, failures: pd.DataFrame) -> list[str]:
    """How many, why and where, as sentences."""
    runs = failures.drop_duplicates(["scenario", "method", "run"])
    where = f", in the scenario(s) {listed(runs.scenario.unique(), 4)}" if len(plan.scenarios) > 1 else ""
    lines = [f"{len(runs):,} of {count_runs(plan):,} runs failed, for {listed(failures.output.unique(), 4)}{where}."]
    reasons = Counter(runs.reason).most_common()
    remedies = {REASONS[status]: f" {remedy}" for status, remedy in REMEDIES.items()}
    lines += [f"In {count:,}: {reason}.{remedies.get(reason, '')}" for reason, count in reasons[:3]]
    if len(reasons) > 3:
        lines.append(f"In {sum(count for _, count in reasons[3:]):,}: other reasons.")
    worst = runs[runs.scenario == runs.scenario.mode()[0]]
    laws = plan.scenarios[worst.scenario.iloc[0]].space.distributions if plan.main.random else {}
    columns = headings("failures", list(plan.study.sampled))
    gaps = {name: _gap(worst[columns[name]].to_numpy(), law) for name, law in laws.items()}
    leading = sorted(gaps, key=lambda name: -gaps[name])[:3]
    # 1.63/sqrt(n) is the 1% point of the Kolmogorov-Smirnov distance. A few failures get their most extreme axis.
    telling = [name for name in leading if gaps[name] > 1.63 / np.sqrt(len(worst))] or leading[: len(worst) < 6]
    if telling:
        regions = (f"{n} is between {worst[columns[n]].min():.4g} and {worst[columns[n]].max():.4g}" for n in telling)
        lines.append(f"They lie where {', and '.join(regions)}.")
    elif laws:
        lines.append("They are spread over the ranges, and follow no one parameter.")
    return lines


def _gap(values: Array, law: Distribution) -> float:
    """The Kolmogorov-Smirnov distance of the failed values from the whole distribution."""
    levels = np.linspace(0, 1, 1001)
    places, steps = np.interp(np.sort(values), law.quantile(levels), levels), np.linspace(0, 1, len(values) + 1)
    return float(max((steps[1:] - places).max(), (places - steps[:-1]).max()))
