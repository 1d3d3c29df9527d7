"""What the report says of a decision."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gsa.analyses.decision.tables import values_of_information
from gsa.errors import listed
from gsa.report.notation import digits_between, figure, limits
from gsa.report.sections import Contribution, Entry, Section, Symbol, Table, table_of
from gsa.report.view import View

_STATUS = {"efficient": "efficient", "dominated": "dominated", "extended": "dominated by a mix"}
_TIED = 1e-11  # of the loss


def warnings(summary: dict[str, Any]) -> Iterator[str]:
    if summary["dropped"]:
        yield (
            f"{summary['dropped']:,} run(s) have no cost or no harm in some scenario. [decision] drops them from all "
            "scenarios, so its results are conditional on the other runs."
        )
    if summary["lead"] < summary["lead_error"]:
        yield (
            f"The sample is too small to tell whether '{summary['best']}' or '{summary['second']}' has the lower "
            "expected loss. Raise samples in [uncertainty]; if they stay this close, either will do."
        )


def contribution(view: View) -> Contribution:
    summary = view.manifest["decision"]
    loss = f"{summary['cost']} + {figure(summary['willingness'], 6)} × {summary['harm']}"
    method = f"Scenarios were compared by the loss {loss}"
    method += (
        ", on shared random points. The value of information on each parameter was found by regression (Strong, "
        "Oakley and Brennan 2014)."
        if summary["runs"]
        else ", at the baseline."
    )
    section = Section("Decision", _sentences(view), _figures(view), _tables(view))
    return Contribution([section], [method], is_answer=True)


def _sentences(view: View) -> Iterator[str]:
    summary, table = view.manifest["decision"], view.result.tables["decision"]
    least = table.loss.min()
    best = table[table.loss <= least + _TIED * table.loss.abs().max()]
    rival = table.drop(best.index).nsmallest(1, "loss")

    choice = repr(summary["best"]) if len(best) == 1 else f"any of {listed(map(repr, best.scenario))}, which tie"
    yield f"At a willingness of {figure(summary['willingness'], 6)} for a unit of {summary['harm']}, choose {choice}."
    if "map" in view.manifest["study"]:
        yield "That is for the model's own values, and not for the places of the map."
    for row in rival.itertuples():
        loss = "expected loss" if summary["runs"] else "loss at the baseline"
        yield f"Its {loss} is {figure(least, 4)}, which is {figure(row.loss - least)} below that of '{row.scenario}'."
    yield from _span(table, summary["best"])
    if not summary["runs"]:
        yield "The study has no ranges, so it cannot say how sure that is."
        return

    yield f"It is the best in {100 * best.share_best.sum():.3g}% of {summary['runs']:,} runs."
    if not summary["evpi"]:
        yield "No run favours another choice, so within these ranges no measurement would change it."
        return
    yield f"Knowing every parameter would save {figure(summary['evpi'])} on average (the EVPI)."
    first, *others = values_of_information(view.result).itertuples()
    if not first.value:
        yield "No single parameter is seen to change the choice, so only several together are worth measuring."
        return
    close = [row.parameter for row in others if row.value and row.high > first.low]
    yield (
        f"The one most worth measuring is {first.parameter}: knowing it would save {figure(first.value)} "
        f"(95% interval {limits(first.low, first.high)}){f', with {listed(close, 3)} close behind' if close else ''}."
    )


def _span(table: pd.DataFrame, best: str) -> Iterator[str]:
    own = table[table.scenario == best].iloc[0]
    low, high = np.nan_to_num(own.icer), table.icer[table.icer > np.nan_to_num(own.icer)].min()
    if own.status == "efficient":
        span = f"from {figure(low)} upwards" if np.isnan(high) else f"from {limits(low, high)}"
        yield f"It is the choice at any willingness {span}."


def _figures(view: View) -> Iterator[Entry]:
    from gsa.analyses.decision.figures import entries

    yield from entries(view)


def _tables(view: View) -> Iterator[Table]:
    summary, table = view.manifest["decision"], view.result.tables["decision"]
    digits = {name: digits_between(table[name].min(), table[name].max(), 4) for name in ("cost", "harm", "loss")}
    rows = [
        {
            "Scenario": row.scenario,
            **{name.capitalize(): figure(getattr(row, name), count) for name, count in digits.items()},
            "ICER": figure(row.icer),
            "Status": _STATUS[row.status],
            "Best in": f"{row.share_best:.1%}" if summary["runs"] else "",
        }
        for row in table.itertuples()
    ]
    source = f"Means of {summary['runs']:,} runs" if summary["runs"] else "The baselines"
    caption = f"{source}. An ICER is the cost of a unit of harm averted, against the next cheaper efficient scenario."
    yield from table_of(("decision",), caption, rows)

    rows = [
        {"Parameter": Symbol(row.parameter), "EVPPI": figure(row.value), "95% interval": limits(row.low, row.high)}
        for row in values_of_information(view.result).itertuples()
    ]
    yield from table_of(("evppi",), "The loss that knowing one parameter would save on average.", rows)
