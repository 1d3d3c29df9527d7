"""What the report says of optimal control."""

from collections.abc import Iterator

import pandas as pd

from gsa.analyses.control.sweep import COST_RTOL
from gsa.errors import listed
from gsa.report.notation import figure
from gsa.report.sections import Contribution, Entry, Section, Table, table_of
from gsa.report.view import View

_METHOD = "Optimal controls were found by the forward-backward sweep at the baseline, then applied to every run."


def contribution(view: View) -> Contribution:
    strategies = view.result.tables["strategies"]
    section = Section("Optimal control", _sentences(strategies), _figures(view), _tables(strategies))
    return Contribution([section], [_METHOD], supplied=view.manifest["study"]["control"]["bounds"])


def _sentences(strategies: pd.DataFrame) -> Iterator[str]:
    for scenario, rows in strategies.groupby("scenario", sort=False):
        least = rows.cost.min()
        best = rows[rows.cost <= least + COST_RTOL * abs(least)]
        where = f" in '{scenario}'" if strategies.scenario.nunique() > 1 else ""
        yield f"The least cost{where} is {figure(best.cost.iloc[0], 5)}, by {listed(map(repr, best.strategy), 4)}."


def _figures(view: View) -> Iterator[Entry]:
    from gsa.analyses.control.figures import entries

    yield from entries(view)


def _tables(strategies: pd.DataFrame) -> Iterator[Table]:
    has_scenarios = strategies.scenario.nunique() > 1
    rows = [
        {
            "Scenario": row.scenario if has_scenarios else "",
            "Strategy": row.strategy,
            "Cost": figure(row.cost, 6),
            "Sweeps": str(row.iterations),
            "Converged": "yes" if row.converged else "no",
        }
        for row in strategies.itertuples()
    ]
    yield from table_of(("strategies",), "The least cost of each strategy, at the baseline.", rows)
