"""Figures of the uncertainty itself."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from gsa.report.figures import style
from gsa.report.notation import digits_between
from gsa.report.notation import figure as rounded
from gsa.report.view import View
from gsa.results.tables import LAYOUTS

MOST_SCENARIOS = 28


def fan(figure: Figure, view: View, output: str) -> None:
    """Bands for one scenario, or a trajectory for each of several."""
    scenarios = view.scenarios[:MOST_SCENARIOS]
    legend: dict[str, Any] = {}
    ax = style.one_panel(figure, max(3.6, 0.8 + 0.19 * len(scenarios)), style.WIDTH + (len(scenarios) > 4))
    for i, scenario in enumerate(scenarios):
        rows, line = view.uncertainty(output, scenario), style.line_style(i)
        sampled = rows.runs.iloc[0] > 0
        name = style.text(scenario, 30) if len(scenarios) > 1 else "median" if sampled else "baseline"
        (legend[name],) = ax.plot(rows.time, rows["median"] if sampled else rows.baseline, **line)
        if sampled and len(scenarios) == 1:
            legend["50% of runs"] = ax.fill_between(
                rows.time, rows.q25, rows.q75, color=style.BLUE, alpha=0.3, linewidth=0
            )
        if sampled and len(scenarios) <= 4:
            band = ax.fill_between(rows.time, rows.q025, rows.q975, color=line["color"], alpha=0.15, linewidth=0)
        if sampled and len(scenarios) == 1:
            legend["95% of runs"] = band
            (legend["baseline"],) = ax.plot(rows.time, rows.baseline, "--", color=style.BLACK, linewidth=1)
    what = "" if not sampled or len(scenarios) == 1 else ": median" + " and 95% of runs" * (len(scenarios) <= 4)
    ax.set(xlabel=style.time_label(view), ylabel=style.label(view, output))
    ax.set_title(style.title(view, f"{style.label(view, output)} over time{what}", output))
    ax.margins(x=0)
    ax.ticklabel_format(axis="x", useOffset=False)  # calendar years are read whole
    style.legend_beside(ax, list(legend.values()), list(legend))


def distribution(figure: Figure, view: View, output: str) -> None:
    ax, row = style.one_panel(figure, 3.4), view.uncertainty(output).iloc[0]
    values = view.result.samples[
        LAYOUTS["samples"].headings([*view.manifest["sampled"], *view.scalars])[output]
    ].dropna()
    # A long tail would squeeze the body of the distribution against the axis.
    far = 4 * (row.q975 - row.q025) or np.inf
    body = values[(values >= row["median"] - far) & (values <= row["median"] + far)]
    if output in view.r0s:
        step = np.ptp(body) / 50
        edges = 1 + step * np.arange(np.floor((body.min() - 1) / step), np.ceil((body.max() - 1) / step) + 1)
        for side, colour in ((body[body <= 1], style.BLUE), (body[body > 1], style.RED)):
            sns.histplot(x=side.to_numpy(), bins=edges.tolist(), color=colour, element="step", linewidth=0, ax=ax)
        legend = {f"threshold: P($R_0$ > 1) = {(values > 1).mean():.3f}": ax.axvline(1, color=style.BLACK)}
    else:
        sns.histplot(x=body.to_numpy(), bins=50, color=style.BLUE, element="step", linewidth=0, ax=ax)
        legend = {}
    if not np.isnan(row.baseline):
        legend[f"baseline: {rounded(row.baseline, digits_between(row.q025, row.q975))}"] = ax.axvline(
            row.baseline, color=style.BLACK, linestyle="--", linewidth=1
        )
    beyond = f" ({len(values) - len(body):,} far values not shown)" * (len(body) < len(values))
    ax.set(xlabel=style.label(view, output) + beyond, ylabel="Runs")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set_title(style.title(view, f"Distribution of {style.label(view, output)}", output))
    if legend:
        ax.legend(legend.values(), legend.keys(), fontsize="small", frameon=True, edgecolor="none")


def by_scenario(figure: Figure, view: View, output: str) -> None:
    """The scenarios in order of their medians, and below them their differences from the reference."""
    groups = [names for names in (view.scenarios, view.manifest["differences"]) if names]
    counts = [min(len(names), 64) + 1 for names in groups]
    figure.set_size_inches(style.WIDTH, 0.5 + 0.8 * len(groups) + 0.22 * sum(counts))
    for ax, names in zip(
        figure.subplots(len(groups), squeeze=False, height_ratios=counts).ravel(), groups, strict=True
    ):
        rows = (
            pd.concat([view.uncertainty(output, name) for name in names])
            .sort_values(["median", "mean", "baseline"])
            .head(64)
        )
        y, is_difference = np.arange(len(rows)), names is not view.scenarios
        legend = {"baseline": ax.plot(rows.baseline, y, "|", color=style.RED, ms=11, mew=1.5, zorder=4)[0]}
        if view.is_share(output) and rows.runs.any():
            legend = {"probability": ax.plot(rows["mean"], y, "o", color=style.BLUE, ms=4)[0], **legend}
            legend["95% interval"] = ax.hlines(y, rows.mean_low, rows.mean_high, style.BLUE, linewidth=1.2)
        elif rows.runs.any():
            legend["median"] = ax.plot(rows["median"], y, "o", color="white", mec=style.BLACK, ms=4, zorder=5)[0]
            legend["50% of runs"] = ax.hlines(y, rows.q25, rows.q75, style.BLUE, linewidth=6)
            legend["95% of runs"] = ax.hlines(y, rows.q025, rows.q975, style.BLUE, linewidth=1.2)
        ax.ticklabel_format(axis="x", useOffset=False)
        ends = rows[["baseline", "q025", "q975"]]
        if ends.min().min() > 0 and ends.max().max() > 30 * ends.min().min():
            ax.set_xscale("log")
            ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(0, 0)))
        if is_difference or output in view.r0s:
            ax.axvline(0 if is_difference else 1, color=style.BLACK, linewidth=0.8, linestyle="--")
        ax.set_yticks(y, [style.text(name, 36) for name in rows.scenario])
        ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Paired difference in " * is_difference + style.label(view, output))
        ax.grid(axis="y", color="#EEEEEE")
        ax.set_axisbelow(True)
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4, fontsize="small")
    figure.suptitle(style.title(view, f"{style.label(view, output)} by scenario", output), fontsize="medium")
