"""The bifurcation diagram."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gsa.analyses.bifurcation.stored import Stored, stretches
from gsa.report.figures import style
from gsa.report.view import View

_LINES = {True: ("stable", "-", style.BLUE), False: ("unstable", "--", style.RED)}
_MARKERS = {"forward": "o", "backward": "o", "fold": "s", "hopf": "^"}
_TICK_GAP = 0.08  # of the axis: ticks of R0 that are nearer would overlap


def draw(figure: Figure, view: View, scenario: str) -> None:
    diagram = Stored(view, scenario)
    settings = diagram.settings
    low, high = settings["range"]
    ax = style.one_panel(figure, 4.0)

    legend = {}
    for part, is_stable in stretches(diagram.points):
        name, dashes, colour = _LINES[is_stable]
        (legend[name],) = ax.plot(part.value, part.shown, dashes, color=colour, linewidth=1.6)
    for kind, points in diagram.specials.groupby("kind", sort=False):
        name, face = kind.replace("hopf", "Hopf"), "white" if kind == "backward" else style.BLACK
        (legend[name],) = ax.plot(points.value, points.shown, _MARKERS[kind], color=style.BLACK, markerfacecolor=face)
    if low < (baseline := diagram.details["baseline"]) < high:
        legend["baseline"] = ax.axvline(baseline, color=style.GREY, linestyle=":", zorder=0)

    names = settings["label"].split(" + ")
    is_sum = len(names) <= 6 and all(name.isidentifier() or name in view.figures.labels for name in names)
    label = " + ".join(style.label(view, name) for name in names) if is_sum else style.text(settings["label"])
    ax.set(xlim=(low, high), xlabel=style.with_unit(view, settings["parameter"]), ylabel=label)
    if settings["has_r0"]:
        _mark_r0(ax, diagram.points[diagram.points.branch == 1], high - low)
    style.legend_beside(ax, list(legend.values()), list(legend))
    ax.set_title("Steady states" + (f", {style.scenario(view, scenario)}" if len(view.scenarios) > 1 else ""))


def _mark_r0(ax: Axes, free: pd.DataFrame, width: float) -> None:
    """Round values of R0 along the top, wherever it has them. It need not be monotone, or even bounded."""
    value, r0 = free.value.to_numpy(), free.R0.to_numpy()
    typical = np.quantile(r0, [0.05, 0.9])
    levels = [1.0, *MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(*typical)]
    ticks: dict[float, str] = {}
    for level in levels:
        gap = r0 - level
        steps = np.flatnonzero((gap[:-1] * gap[1:] <= 0) & (gap[:-1] != gap[1:]))
        for place in value[steps] + np.diff(value)[steps] * gap[steps] / (gap[steps] - gap[steps + 1]):
            if all(abs(place - other) > _TICK_GAP * width for other in ticks):
                ticks[place] = f"{level:.4g}"
    ticks = ticks or {value[len(value) // 2]: f"{r0[len(value) // 2]:.4g}"}

    top = ax.secondary_xaxis("top")
    top.set_xticks(list(ticks), list(ticks.values()))
    top.set_xlabel("$R_0$")
