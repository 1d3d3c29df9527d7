"""Optimal schedules as tables."""

import pandas as pd

from gsa.analyses.control.schedule import grid
from gsa.analyses.control.settings import Problem
from gsa.analyses.control.strategies import Solved
from gsa.results.tables import Layout
from gsa.study.study import Study

LAYOUTS = {
    "strategies": Layout("scenario strategy cost iterations converged"),
    "control": Layout("scenario strategy time"),
    "uncontrolled": Layout("scenario strategy time"),  # what the figures show beside each strategy
}


def control_tables(study: Study, problem: Problem, solved: dict[str, Solved]) -> dict[str, pd.DataFrame]:
    assert study.time
    columns = LAYOUTS["control"].headings([*problem.bounds, *study.model.system.states]).values()
    strategies = []
    courses: dict[str, list[pd.DataFrame]] = {"control": [], "uncontrolled": []}
    for scenario, schedules in solved.items():
        for strategy, schedule in schedules.items():
            labels = {"scenario": scenario, "strategy": strategy}
            curves = dict(zip(columns, [*schedule["controls"], *schedule["states"]], strict=True))
            course = pd.DataFrame({**labels, "time": grid(study.time), **curves})
            if strategy in problem.strategies:
                courses["control"].append(course)
                strategies.append(labels | {key: schedule[key] for key in ("cost", "iterations", "converged")})
            else:
                courses["uncontrolled"].append(course)

    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in courses.items() if parts}
    return {"strategies": pd.DataFrame(strategies), **tables}


def unconverged(strategies: pd.DataFrame) -> list[str]:
    return [
        f"The sweep did not converge for '{strategy}': its cost is the best found, and may not be the least."
        for strategy in strategies.strategy[~strategies.converged]
    ]
