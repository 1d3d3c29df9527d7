"""Figures of optimal control."""

from collections.abc import Iterator
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from gsa.analyses.control.tables import LAYOUTS
from gsa.report.figures import style
from gsa.report.figures.scales import asked, set_log
from gsa.report.notation import figure as rounded
from gsa.report.sections import Entry
from gsa.report.view import View

_MOST_BARS = 64
_MOST_SCHEDULES = 16
_MOST_STATES = 11
_SOURCE = "By the forward-backward sweep at the baseline, with no sample."
_DASHES = ("-", "--", "-.")  # controls often lie on each other at a bound


def entries(view: View) -> Iterator[Entry]:
    strategies = view.result.tables["strategies"].sort_values("cost", kind="stable")
    if len(strategies) > 1:
        caption = f"The least cost of each strategy. {_SOURCE}"
        yield Entry(("strategies",), caption, partial(costs, view=view, table=strategies))

    for row in strategies[strategies.strategy != "none"].head(_MOST_SCHEDULES).itertuples():
        name = ("control", row.strategy, row.scenario if _has_scenarios(view) else "")
        caption = f"The controls and states under {row.strategy}, beside no control. {_SOURCE}"
        yield Entry(name, caption, partial(schedule, view=view, scenario=row.scenario, strategy=row.strategy))


def _has_scenarios(view: View) -> bool:
    return view.result.tables["strategies"].scenario.nunique() > 1


def _name(view: View, scenario: str, strategy: str) -> str:
    return f"{scenario}: {strategy}" if _has_scenarios(view) else strategy


def costs(figure: Figure, view: View, table: pd.DataFrame) -> None:
    rows = table.head(_MOST_BARS)
    names = [style.scenario(view, _name(view, row.scenario, row.strategy)) for row in rows.itertuples()]
    labels = [rounded(row.cost, 5) + ("" if row.converged else " (not converged)") for row in rows.itertuples()]

    ax = style.one_panel(figure, 1.1 + 0.26 * len(rows))
    bars = ax.barh(range(len(rows)), rows.cost, color=style.BLUE)
    ax.bar_label(bars, labels, padding=3, fontsize="small")
    ax.set_yticks(range(len(rows)), names)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    ax.set(xlabel="Least cost at the baseline", title="The strategies, each at its optimum")
    ax.margins(x=0.15 if rows.converged.all() else 0.4)


def schedule(figure: Figure, view: View, scenario: str, strategy: str) -> None:
    table = pd.concat([view.result.tables["control"], view.result.tables.get("uncontrolled")])
    table = table[table.scenario == scenario]
    controlled = table[table.strategy == strategy]
    uncontrolled = table[table.strategy == "none"]

    bounds = view.manifest["study"]["control"]["bounds"]
    curves = list(table.columns[len(LAYOUTS["control"].columns) :])
    controls = curves[: len(bounds)]
    states = curves[len(bounds) :][:_MOST_STATES]

    # Controls share a panel only if they share their bounds, and so their scale.
    scale_of = {name: str(pair) for name, pair in bounds.items() if name in strategy.split("+")}
    scales = list(dict.fromkeys(scale_of.values()))
    axes = style.panels(figure, len(scales) + len(states), across=4, height=2.0, extra=0.9, sharex=True)

    legend = {}
    for i, (name, column) in enumerate(zip(bounds, controls, strict=True)):
        if name in scale_of:
            ax = axes[scales.index(scale_of[name])]
            label = style.label(view, name)
            line = style.line_style(i + 1)
            line["linestyle"] = _DASHES[i % len(_DASHES)]
            (legend[label],) = ax.plot(controlled.time, controlled[column], **line)
            ax.set_title("Controls" if len(ax.lines) > 1 else label)

    for ax, state in zip(axes[len(scales) :], states, strict=True):
        (legend["with control"],) = ax.plot(controlled.time, controlled[state], color=style.BLUE)
        (legend["no control"],) = ax.plot(uncontrolled.time, uncontrolled[state], ":", color=style.BLACK)
        ax.set_title(style.label(view, state))
        if asked(view, state) and controlled[state].any():
            set_log(ax, "y", controlled[state])

    for ax in axes:
        if ax.xaxis.get_tick_params().get("labelbottom", True):
            ax.set_xlabel(style.time_label(view))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=6)
    figure.suptitle(f"Optimal schedule: {style.scenario(view, _name(view, scenario, strategy), 60)}", fontsize="medium")
