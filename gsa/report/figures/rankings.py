"""Figures of how far the rankings can be trusted: across methods, and as the sample grows."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from gsa.report.figures import style
from gsa.report.view import View, measure

_LEADING = 5


def comparison(figure: Figure, view: View, output: str) -> None:
    table = view.result.comparison
    rows = table[(table.scenario == view.lead) & (table.output == output)].set_index("parameter")
    methods = [method for method in ("local", "prcc", "sobol") if rows[f"rank_{method}"].notna().any()]
    ranks = rows[[f"rank_{method}" for method in methods]].dropna(how="all")
    ranks = ranks.loc[ranks.min(axis=1).sort_values(kind="stable").index[:30]].sort_values(list(ranks.columns[::-1]))
    places = ranks.rank(method="first")  # tied parameters get a line each
    ax = style.one_panel(figure, 1.6 + 0.28 * len(ranks), 8)
    for name, place in places.iterrows():
        moves = rows.note[name].startswith("rank")
        colour = (
            style.GREY if not moves else style.RED if ranks.loc[name].iloc[-1] < ranks.loc[name].iloc[0] else style.BLUE
        )
        ax.plot(
            range(len(methods)), place, color=colour, linewidth=1.6 if moves else 0.9, marker="o", ms=14, mfc="white"
        )
        for x, (y, rank) in enumerate(zip(place, ranks.loc[name], strict=True)):
            if not np.isnan(rank):
                tie = "=" * bool((ranks.iloc[:, x] == rank).sum() > 1)
                ax.text(x, y, f"{rank:.0f}{tie}", ha="center", va="center_baseline", fontsize=7, in_layout=False)
    first, last = places.iloc[:, 0].dropna(), places.iloc[:, -1].dropna()
    reasons = rows.note.str.partition("globally: ")[2].str.replace(
        r"; conditional.*|it is | that move|\ban ", "", regex=True
    )
    ax.set_yticks(first, [style.label(view, name) for name in first.index], fontsize="large")
    right = ax.secondary_yaxis("right")
    right.set_yticks(last, [f"{style.label(view, name)}   {reasons[name].replace(';', ',')}" for name in last.index])
    ax.set_xticks(range(len(methods)), [measure(method).name for method in methods])
    ax.set(xlim=(-0.15, len(methods) - 0.85), ylim=(len(ranks) + 0.6, 0.4))
    for axes in (ax, right):
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    pairs = [row for row in view.manifest["agreement"] if (row["scenario"], row["output"]) == (view.lead, output)]
    scores = [f"{' and '.join(measure(method).name for method in row['methods'])} {row['value']:.2f}" for row in pairs]
    figure.supxlabel("Top-down agreement: " + "; ".join(scores) if scores else "", fontsize="small")
    figure.suptitle(
        style.title(view, f"Rank of each parameter for {style.label(view, output)}", output, view.lead),
        fontsize="medium",
    )


def convergence(figure: Figure, view: View, method: str, outputs: list[str]) -> None:
    table, shown = view.result.convergence, measure(method)
    leaders = {output: list(view.ranked(method, output).parameter[:_LEADING]) for output in outputs}
    lines = {name: style.line_style(i) for i, name in enumerate(dict.fromkeys(sum(leaders.values(), [])))}
    for ax, output in zip(style.panels(figure, len(outputs), extra=0.9, sharey=True), outputs, strict=True):
        rows = table[(table.scenario == view.lead) & (table.method == method) & (table.output == output)]
        for name in leaders[output]:
            own = rows[rows.parameter == name]
            sign = np.sign(own.value.iloc[-1]) if shown.signed else 1
            ax.plot(own.samples, sign * own.value, **lines[name])
            ax.fill_between(
                own.samples, sign * own.low, sign * own.high, color=lines[name]["color"], alpha=0.15, linewidth=0
            )
        title = style.label(view, output) + "\n(cannot be trusted)" * bool(view.doubt(method, output))
        ax.set(xscale="log", title=title, xlabel="Base samples" if method == "sobol" else "Samples")
        sizes = sorted(rows.samples.unique())
        ticks = sizes[::-1][:: -(-len(sizes) // 4)]
        ax.set_xticks(ticks, [f"{size:,}" for size in ticks])
        ax.xaxis.set_minor_locator(NullLocator())
        ax.set_ylim(0, min(1.0, 1.6 * max(view.ranked(method, name)["size"].max() for name in outputs)) * 1.05)
    handles = [Line2D([], [], **line) for line in lines.values()]
    labels = [style.label(view, name) for name in lines]
    longest = max((3 if label.startswith("$") else len(label) for label in labels), default=3)
    figure.legend(handles, labels, loc="outside lower center", ncols=min(5, 90 // (longest + 10)))
    figure.supylabel(f"|{shown.name}|" if shown.signed else shown.name, fontsize="medium")
    figure.suptitle(
        style.title(view, "Leading indices and their 95% intervals as the sample grows", None, view.lead),
        fontsize="medium",
    )
