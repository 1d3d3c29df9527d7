"""Figures of a decision."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from gsa.analyses.decision.tables import values_of_information
from gsa.report.figures import style
from gsa.report.notation import figure as rounded
from gsa.report.sections import Entry
from gsa.report.view import View
from gsa.results.tables import LAYOUTS

_MOST_SCENARIOS = 14  # that are named
_MOST_POINTS = 300  # of each
_MOST_BARS = 15
_MARKERS = "os"


def entries(view: View) -> Iterator[Entry]:
    summary = view.manifest["decision"]
    dots = " From one run of each scenario at the baseline."
    if runs := summary["runs"]:
        dots = f" Large dots are the means of {runs:,} Monte Carlo runs. Small ones are {min(runs, _MOST_POINTS)} runs."
    caption = f"The cost-effectiveness plane. Below the dashed line, a scenario beats the cheapest.{dots}"
    yield Entry(("decision", "plane"), caption, partial(plane, view=view))
    if runs:
        caption = f"The share of {runs:,} Monte Carlo runs in which each scenario is the best, and the EVPI."
        yield Entry(("decision", "acceptability"), caption, partial(curves, view=view))
    if values_of_information(view.result).value.any():
        caption = f"What knowing one parameter would save, by regression on {runs:,} runs, with 95% intervals."
        yield Entry(("decision", "information"), caption, partial(information, view=view))


def _named(view: View) -> list[str]:
    """The efficient scenarios and those most often the best, in the order of their cost."""
    table = view.result.tables["decision"]
    merit = (table.status == "efficient") + table.share_best
    return list(table.scenario[merit.nlargest(_MOST_SCENARIOS).index.sort_values()])


def plane(figure: Figure, view: View) -> None:
    summary, table, named = view.manifest["decision"], view.result.tables["decision"], _named(view)
    ax, origin = style.one_panel(figure, 4.2), table.iloc[0]
    averted, added = origin.harm - table.harm, table.cost - origin.cost
    is_efficient = table.status == "efficient"
    ax.plot(averted[is_efficient], added[is_efficient], color=style.INK, label="frontier")
    ax.plot(averted, added, ".", color=style.GREY)

    for i, scenario in enumerate(named):
        colour, row = style.line_style(i)["color"], table.scenario == scenario
        if summary["runs"] and scenario != origin.scenario:
            cost, harm = (_runs(view, scenario) - _runs(view, origin.scenario))[:_MOST_POINTS].T
            ax.plot(-harm, cost, ".", color=colour, alpha=0.3, markersize=3, zorder=1)
        marker, name = _MARKERS[i // len(style.COLOURS)], style.scenario(view, scenario)
        ax.plot(averted[row], added[row], marker, color=colour, mec="white", markersize=8, label=name)

    ends = np.array(ax.get_xlim())
    ax.set(xlim=ends, ylim=ax.get_ylim())
    ax.plot(ends, summary["willingness"] * ends, "--", color=style.GREY, label="willingness", zorder=0)
    ax.set(
        xlabel=f"{style.label(view, summary['harm'])}, averted", ylabel=f"{style.label(view, summary['cost'])}, added"
    )
    ax.set_title(f"Against {style.scenario(view, origin.scenario)}")
    style.legend_beside(ax, *ax.get_legend_handles_labels())


def _runs(view: View, scenario: str) -> np.ndarray:
    samples, summary = view.result.samples, view.manifest["decision"]
    headings = LAYOUTS["samples"].headings([*view.manifest["sampled"], *view.scalars])
    return samples.loc[samples.scenario == scenario, [headings[summary["cost"]], headings[summary["harm"]]]].to_numpy()


def curves(figure: Figure, view: View) -> None:
    table, summary = view.result.tables["acceptability"], view.manifest["decision"]
    figure.set_size_inches(style.WIDTH, 4.8)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    lines = {}
    for i, scenario in enumerate(_named(view)):
        rows = table[table.scenario == scenario]
        (lines[scenario],) = above.plot(rows.willingness, rows.share_best, **style.line_style(i))
    below.plot(rows.willingness, rows.evpi, color=style.INK)
    for ax in (above, below):
        ax.axvline(summary["willingness"], color=style.GREY, linestyle="--", zorder=0)
    above.set(ylabel="Share of runs best", ylim=(-0.02, 1.02))
    below.set(xlabel=f"Willingness, for a unit of {style.label(view, summary['harm'])}", ylabel="EVPI", ylim=(0, None))
    style.legend_beside(above, list(lines.values()), [style.scenario(view, name) for name in lines])


def information(figure: Figure, view: View) -> None:
    rows, evpi = (
        values_of_information(view.result).head(view.figures.top or _MOST_BARS),
        view.manifest["decision"]["evpi"],
    )
    ax, places = style.one_panel(figure, 1.2 + 0.26 * len(rows)), np.arange(len(rows))
    ax.barh(places, rows.value, color=style.BLUE)
    ax.hlines(places, rows.low, rows.high, color=style.INK)
    ax.axvline(evpi, color=style.GREY, linestyle="--")
    ax.set_yticks(places, [style.label(view, name) for name in rows.parameter])
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel=f"Loss saved (dashed: by knowing all, {rounded(evpi)})")
    ax.set_title("The value of measuring each parameter")
