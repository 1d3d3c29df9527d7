"""Figures of optimal control."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from gsa.report.figures import style
from gsa.report.notation import figure as rounded
from gsa.report.sections import Entry
from gsa.report.view import View

_MOST_STATES = 11


def entries(view: View) -> Iterator[Entry]:
    strategies = view.result.tables["strategies"]
    if len(strategies) > 1:
        yield Entry(("strategies",), "The least cost of each strategy.", partial(costs, view=view))
    several = strategies.scenario.nunique() > 1
    for row in strategies[strategies.strategy != "none"].sort_values("cost", kind="stable").head(16).itertuples():
        draw = partial(schedule, view=view, scenario=row.scenario, strategy=row.strategy)
        caption = f"The controls and states under {row.strategy}, beside no control."
        yield Entry(("control", row.strategy, row.scenario * several), caption, draw)


def _name(view: View, scenario: str, strategy: str) -> str:
    return f"{scenario}: {strategy}" if view.result.tables["strategies"].scenario.nunique() > 1 else strategy


def costs(figure: Figure, view: View) -> None:
    rows = view.result.tables["strategies"].sort_values("cost", kind="stable").head(64)
    ax = style.one_panel(figure, 1.1 + 0.26 * len(rows))
    bars = ax.barh(range(len(rows)), rows.cost, color=style.BLUE)
    ax.bar_label(
        bars,
        [rounded(r.cost, 5) + " (not converged)" * (not r.converged) for r in rows.itertuples()],
        padding=3,
        fontsize="small",
    )
    ax.set_yticks(range(len(rows)), [style.text(_name(view, row.scenario, row.strategy)) for row in rows.itertuples()])
    ax.set(
        ylim=(len(rows) - 0.4, -0.6), xlabel="Least cost at the baseline", title="The strategies, each at its optimum"
    )
    ax.margins(x=0.15 if rows.converged.all() else 0.4)


def schedule(figure: Figure, view: View, scenario: str, strategy: str) -> None:
    table = pd.concat([view.result.tables["control"], view.result.tables.get("uncontrolled")])
    own, none = (table[(table.scenario == scenario) & (table.strategy == name)] for name in (strategy, "none"))
    bounds = view.manifest["study"]["control"]["bounds"]
    controls, states = list(table.columns[3 : 3 + len(bounds)]), list(table.columns[3 + len(bounds) :][:_MOST_STATES])
    # Controls share a panel only if they share their bounds, and so their scale.
    panel = {name: str(pair) for name, pair in bounds.items() if name in strategy.split("+")}
    scales = list(dict.fromkeys(panel.values()))
    axes, legend = style.panels(figure, len(scales) + len(states), 4, 2.0, 0.9, sharex=True), {}
    for i, (name, column) in enumerate(zip(bounds, controls, strict=True)):
        if name in panel:
            ax, line = axes[scales.index(panel[name])], style.line_style(i + 1)
            line["linestyle"] = ("-", "--", "-.")[i % 3]  # controls often lie on each other at a bound
            (legend[style.label(view, name)],) = ax.plot(own.time, own[column], **line)
            ax.set_title("Controls" if len(ax.lines) > 1 else style.label(view, name))
    for ax, state in zip(axes[len(scales) :], states, strict=True):
        (legend["with control"],) = ax.plot(own.time, own[state], color=style.BLUE)
        (legend["no control"],) = ax.plot(none.time, none[state], ":", color=style.BLACK)
        ax.set_title(style.label(view, state))
    for ax in axes:
        if ax.xaxis.get_tick_params().get("labelbottom", True):
            ax.set_xlabel(style.time_label(view))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=6)
    figure.suptitle(f"Optimal schedule: {style.text(_name(view, scenario, strategy), 60)}", fontsize="medium")
