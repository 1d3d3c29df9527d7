"""Optimal schedules as tables."""

import pandas as pd

from gsa.engine.control import grid
from gsa.execution.plan import Plan
from gsa.results.result import headings


def control_tables(plan: Plan) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The tables, and their warnings. "uncontrolled" is what the figures show beside each strategy."""
    study = plan.study
    if not (study.control and study.time):
        return {}, []
    columns = headings("control", [*study.control.bounds, *study.model.system.states]).values()
    strategies, frames = [], {"control": [], "uncontrolled": []}  # type: ignore[var-annotated]
    for (scenario, strategy), found in plan.schedules.items():
        curves = dict(zip(columns, [*found["controls"], *found["states"]], strict=True))
        frame = pd.DataFrame({"scenario": scenario, "strategy": strategy, "time": grid(study.time), **curves})
        frames["control" if strategy in study.control.strategies else "uncontrolled"].append(frame)
        if strategy in study.control.strategies:
            outcome = {key: found[key] for key in ("cost", "iterations", "converged")}
            strategies.append({"scenario": scenario, "strategy": strategy, **outcome})
    warnings = [
        f"The sweep did not converge for '{row['strategy']}': its cost is the best found, and may not be the least."
        for row in strategies
        if not row["converged"]
    ]
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in frames.items() if parts}
    return {"strategies": pd.DataFrame(strategies), **tables}, warnings
