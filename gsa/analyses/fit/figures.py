"""Figures of a fit."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from gsa.analyses.fit.tables import LAYOUTS, PRIOR_LEVELS
from gsa.model.graph import Array
from gsa.report.figures import style
from gsa.report.sections import Entry
from gsa.report.view import View

_MOST_COLUMNS, _MOST_PARAMETERS, _MOST_PAIRED = 12, 24, 6
_MOST_POINTS = 1000
_BINS = 30
_PRIOR_HEIGHT = 0.4  # of the posterior's
_NARROWEST = 0.04  # the share of a panel that the posterior fills, even if the prior is then cut off
_WIDE = 10.0  # the ratio of an axis's ends above which it is logarithmic, if the prior is


def entries(view: View) -> Iterator[Entry]:
    draws = len(view.result.tables["posterior"])
    source = f"From {draws:,} draws of the posterior, by sequential Monte Carlo."
    caption = f"The data, the best fit, and the pointwise 95% band of a new observation. {source}"
    yield Entry(("fit",), caption, partial(data, view=view))
    caption = "Each observation's distance from the predictive median. The dashed lines are the ends of the 95% band."
    yield Entry(("fit", "residuals"), f"{caption} {source}", partial(residuals, view=view))
    caption = f"Each prior beside its posterior. Their heights are not to one scale. {source}"
    yield Entry(("fit", "posterior"), caption, partial(marginals, view=view))
    if len(view.result.tables["fit"]) > 1:
        caption = "Pairs of parameters in the posterior. A thin ridge is a combination that the data fix better."
        yield Entry(("fit", "pairs"), f"{caption} {source}", partial(pairs, view=view))


def _by_column(figure: Figure, view: View) -> Iterator[tuple[Axes, str, pd.DataFrame]]:
    groups = list(view.result.tables["fitted"].groupby("column", sort=False))[:_MOST_COLUMNS]
    for ax, (column, rows) in zip(style.panels(figure, len(groups), across=2), groups, strict=True):
        ax.set_xlabel(style.time_label(view))
        yield ax, str(column), rows


def _dots(rows: pd.DataFrame) -> dict[str, Any]:
    return {"color": style.BLACK, "markersize": 4 if len(rows) < 100 else 2}


def data(figure: Figure, view: View) -> None:
    for ax, column, rows in _by_column(figure, view):
        (points,) = ax.plot(rows.time, rows.observed, "o", zorder=3, **_dots(rows))
        (line,) = ax.plot(rows.time, rows.best, color=style.BLUE)
        band = ax.fill_between(rows.time, rows.q025, rows.q975, **style.band({"color": style.BLUE}))
        ax.set_ylabel(style.label(view, column))
        if view.manifest["fit"]["noises"].get(column) == "lognormal" and rows.q975.max() > _WIDE**2 * rows.q025.min():
            ax.set_yscale("log")
    figure.legend([points, line, band], ["data", "best fit", "95% predictive"], loc="outside lower center", ncols=3)


def residuals(figure: Figure, view: View) -> None:
    for ax, column, rows in _by_column(figure, view):
        distance = rows.observed - rows["median"]
        reach = np.where(distance > 0, rows.q975 - rows["median"], rows["median"] - rows.q025)
        ax.plot(rows.time, 1.96 * distance / np.where(reach > 0, reach, 0.5), "o", **_dots(rows))
        for level, dashes in ((-1.96, "--"), (0, "-"), (1.96, "--")):
            ax.axhline(level, color=style.GREY, linestyle=dashes, linewidth=0.8, zorder=0)
        ax.set(ylabel="Scaled residual", title=style.label(view, column))


def _draws(view: View) -> dict[str, Array]:
    headings = LAYOUTS["posterior"].headings(list(view.result.tables["fit"].parameter))
    return {name: view.result.tables["posterior"][heading].to_numpy() for name, heading in headings.items()}


def marginals(figure: Figure, view: View) -> None:
    draws = list(_draws(view).items())[:_MOST_PARAMETERS]
    for ax, (name, values) in zip(style.panels(figure, len(draws), height=1.8, extra=0.4), draws, strict=True):
        prior = view.manifest["fit"]["priors"][name]
        (_shares if prior["discrete"] else _densities)(ax, values, np.array(prior["quantiles"]), prior["logarithmic"])
        ax.set(xlabel=style.with_unit(view, name), yticks=[], ylim=(0, 1.08))
        ax.spines["left"].set_visible(False)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)


def _shares(ax: Axes, values: Array, prior: Array, _: bool) -> None:
    levels, counts = np.unique(prior[1:-1], return_counts=True)
    ax.plot(levels, counts / counts.max(), "o", color=style.GREY, label="prior")
    levels, counts = np.unique(values, return_counts=True)
    ax.vlines(levels, 0, counts / counts.max(), color=style.BLUE, linewidth=3, label="posterior")


def _densities(ax: Axes, values: Array, prior: Array, is_logarithmic: bool) -> None:
    forth, back = (np.log, np.exp) if is_logarithmic else (np.asarray, np.asarray)
    x, edges = forth(values), forth(prior)
    density = np.diff(PRIOR_LEVELS) / np.diff(edges)
    ax.stairs(_PRIOR_HEIGHT * density / density.max(), prior, fill=True, color=style.EMPTY, linewidth=0, label="prior")

    low, high = np.quantile(x, [0.001, 0.999])
    counts, bins = np.histogram(x, _BINS, (low, high) if high > low else None)
    ax.stairs(counts / counts.max(), back(bins), fill=True, color=style.BLUE, linewidth=0, label="posterior")

    reach = (bins[-1] - bins[0]) / _NARROWEST / 2
    ends = back([min(max(edges[0], low - reach), bins[0]), max(min(edges[-1], high + reach), bins[-1])])
    if is_logarithmic and ends[1] > _WIDE * ends[0]:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(3))
    ax.set_xlim(*ends)


def _most_correlated(draws: dict[str, Array]) -> list[str]:
    with np.errstate(all="ignore"):
        correlations = np.nan_to_num(np.corrcoef(pd.DataFrame(draws).rank().T)) - np.eye(len(draws))
    chosen = np.argsort(-np.abs(correlations).max(axis=1), kind="stable")[:_MOST_PAIRED]
    return [name for i, name in enumerate(draws) if i in chosen]


def pairs(figure: Figure, view: View) -> None:
    draws, priors = _draws(view), view.manifest["fit"]["priors"]
    names = _most_correlated(draws)
    side = len(names) - 1
    figure.set_size_inches(style.WIDTH, style.WIDTH * (0.6 if side == 1 else 0.85))
    cells = figure.add_gridspec(side, side)
    for (column, x), (row, y) in combinations(enumerate(names), 2):
        ax = figure.add_subplot(cells[row - 1, column])
        ax.plot(draws[x][:_MOST_POINTS], draws[y][:_MOST_POINTS], ".", color=style.BLUE, alpha=0.3, markersize=2.5)
        for axis, set_scale, name in ((ax.xaxis, ax.set_xscale, x), (ax.yaxis, ax.set_yscale, y)):
            if priors[name]["logarithmic"] and draws[name].max() > _WIDE * draws[name].min():
                set_scale("log")
                axis.set_minor_formatter(NullFormatter())
            else:
                axis.set_major_locator(MaxNLocator(3 if side > 2 else 5))
        ax.tick_params(labelsize="x-small" if side > 2 else "small", labelbottom=row == side, labelleft=column == 0)
        ax.set(xlabel=style.label(view, x) if row == side else "", ylabel="" if column else style.label(view, y))
