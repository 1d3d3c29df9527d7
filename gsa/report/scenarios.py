"""The scenarios side by side, with which a report opens."""

from collections.abc import Iterator
from itertools import zip_longest

import pandas as pd

from gsa.errors import listed
from gsa.report.notation import digits_between, estimate, figure, limits
from gsa.report.sections import Section, Table, table_of
from gsa.report.view import View
from gsa.results.summaries import THRESHOLD

_MOST_OUTPUTS = 6
_MOST_IN_TERMINAL = 20  # scenarios
_TERMINAL_WIDTH = 116


def scenario_section(view: View) -> Iterator[Section]:
    if len(view.scenarios) > 1:
        tables = list(_table(view))
        lines = [line for table in tables for line in _as_lines(table)]
        yield Section("Scenarios", _on_threshold(view), tables=tables, summary=lines)


def _columns(view: View) -> dict[str, pd.DataFrame]:
    """The rows of uncertainty.csv under each heading. A series is shown at its end, if there is little else."""
    table = view.result.uncertainty
    table = table[table.scenario.isin(view.scenarios)]
    outputs = list(view.single_scalars or view.scalars)
    if view.r0s and THRESHOLD not in outputs and len(view.result.samples):
        outputs.insert(outputs.index(view.r0s[0]) + 1 if view.r0s[0] in outputs else 0, THRESHOLD)
    outputs += view.single_series if len(view.scalars) < 2 else []

    columns = {}
    for output in outputs[:_MOST_OUTPUTS]:
        rows = table[table.output == output].drop_duplicates("scenario", keep="last").set_index("scenario")
        if len(rows):
            is_share = output == THRESHOLD or view.is_share(output)
            heading = f"{output} at the end" if output in view.series else output
            columns[f"P({heading})" if is_share and rows.runs.any() else heading] = rows.assign(is_share=is_share)
    return columns


def _cell(row: pd.Series) -> str:
    if not row.runs:
        return figure(row.baseline, 4)
    if row.is_share:
        return estimate(row["mean"])[0]
    median = figure(row["median"], digits_between(row.q025, row.q975))
    return median if row.q025 == row.q975 else f"{median} ({limits(row.q025, row.q975)})"


def _table(view: View) -> Iterator[Table]:
    columns = _columns(view)
    rows = [
        {"Scenario ": scenario} | {heading: _cell(rows.loc[scenario]) for heading, rows in columns.items()}
        for scenario in view.scenarios
    ]
    runs = max((int(rows.runs.max()) for rows in columns.values()), default=0)
    caption = f"The median, and the limits that hold 95% of {runs:,} runs." if runs else "At the baseline."
    if view.is_conditional():
        caption += " Runs that failed are left out."
    for table in table_of(("scenarios",), caption, rows if columns else []):
        yield table._replace(headings=["Scenario", *table.headings[1:]])  # the space kept it from an output's name


def _as_lines(table: Table) -> Iterator[str]:
    """As many columns as fit."""
    columns = list(zip(table.headings, *table.rows[:_MOST_IN_TERMINAL], strict=True))
    widths = [max(map(len, column)) + 3 for column in columns]
    count = max(2, sum(sum(widths[: i + 1]) <= _TERMINAL_WIDTH for i in range(len(widths))))
    for cells in zip_longest(*columns[:count]):
        yield "".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=False)).rstrip()
    is_cut = count < len(columns) or len(table.rows) > _MOST_IN_TERMINAL
    yield table.caption + (" uncertainty.csv has the rest." if is_cut else "")


def _on_threshold(view: View) -> Iterator[str]:
    table = view.result.uncertainty
    shares = table[(table.output == THRESHOLD) & table.scenario.isin(view.scenarios) & (table.runs > 0)]
    ends = [shares[shares["mean"] == end] for end in (shares["mean"].min(), shares["mean"].max())]
    words = [
        f"{estimate(rows['mean'].iloc[0])[0]} in {listed(map(repr, rows.scenario), 3)}" for rows in ends if len(rows)
    ]
    if len(set(words)) > 1:
        yield f"The probability that R0 is above 1 runs from {words[0]} to {words[1]}."
