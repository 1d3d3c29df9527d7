"""The findings in plain sentences, made from the numbers."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gsa.errors import listed
from gsa.methods.prcc import POOR_FIT
from gsa.methods.trust import UNTRUSTED
from gsa.report.notation import digits_between, estimate, figure, limits
from gsa.report.view import View, measure
from gsa.results.summaries import THRESHOLD
from gsa.results.ties import tiers, untrusted

_MOST_DIFFERENCES = 4


def of_scalar(view: View, output: str) -> Iterator[str]:
    yield from spread(view, output)
    yield from _drivers(view, output)
    yield from _disagreement(view, output)
    yield from best_scenario(view, output)


def _centre_and_band(row: pd.Series) -> str:
    median = figure(row["median"], digits_between(row.q025, row.q975))
    return f"median is {median}, and 95% of runs lie between {limits(row.q025, row.q975, ' and ')}"


def _probability(row: pd.Series) -> str:
    return "{} (95% interval {} to {})".format(*estimate(row["mean"], row.mean_low, row.mean_high))


def spread(view: View, output: str) -> Iterator[str]:
    row = view.uncertainty(output).iloc[0]
    if not np.isnan(row.baseline):
        yield f"At the baseline it is {figure(row.baseline, digits_between(row.q025, row.q975, 5))}."
    if row.runs and view.is_share(output):
        yield f"It holds with probability {_probability(row)}."
    elif row.runs:
        yield f"Its {_centre_and_band(row)}."
    if output in view.r0s and row.runs and len(above := view.uncertainty(THRESHOLD)):
        yield f"P(R0 > 1) = {_probability(above.iloc[0])}."
    if view.is_conditional(output):
        yield "This is conditional on the runs that did not fail."


def _in_words(ranked: pd.DataFrame, signed: bool) -> str:
    phrases = []
    for tier in tiers(ranked)[:3]:
        names = [
            f"{row.parameter} ({row.value:{'+' * signed}.2{'g' if abs(row.value) < 0.1 else 'f'}})"
            for row in tier.itertuples()
        ]
        phrases.append(listed(names, 4) + (", in no clear order" if len(names) > 1 else ""))
        if len(names) > 3:
            break
    return "; then ".join(phrases)


def _drivers(view: View, output: str) -> Iterator[str]:
    for method in view.methods:
        ranked, shown = view.ranked(method, output), measure(method)
        if ranked.empty:
            reason = view.indices(method, output).note.iloc[0]
            yield f"It has {reason}." if reason.startswith("no ") else f"It has no {shown.name}: {reason}."
        elif doubt := view.doubt(method, output):
            yield f"Its {shown.name} {doubt}."
        elif words := _in_words(ranked, shown.signed):
            yield f"By {shown.name}, it depends most on {words}."
        else:
            yield f"By {shown.name}, no parameter has a clear effect."
        if len(turning := ranked.parameter[ranked.note.str.contains("not monotone")]):
            yield f"The effect of {listed(turning)} is not monotone, so PRCC understates it."
    yield from poor_fit(view, output)


def poor_fit(view: View, output: str) -> Iterator[str]:
    explained = view.diagnostic("rank_r2", output)
    if explained is not None and explained < POOR_FIT and not view.doubt("prcc", output):
        yield f"The rank fit is poor (rank R² = {explained:.2f}), so PRCC may miss what matters: use Sobol or PAWN."


def _disagreement(view: View, output: str) -> Iterator[str]:
    for row in view.manifest["agreement"]:
        if (row["scenario"], row["output"], row["methods"][0]) == (view.lead, output, "local"):
            other = measure(row["methods"][1]).name
            yield f"The local and {other} rankings have a top-down correlation of {row['value']:.2f}."
    table = view.result.comparison
    moved = table[
        (table.scenario == view.lead) & (table.output == output) & table.note.astype(str).str.startswith("rank")
    ]
    for row in moved.sort_values(["rank_sobol", "rank_prcc"]).head(3).itertuples():
        places, _, causes = row.note.partition(": ")
        yield f"{row.parameter} has {places} ({causes.replace(';', ',')})."


def best_scenario(view: View, output: str) -> Iterator[str]:
    ranking = view.result.ranking[view.result.ranking.output == output].dropna(subset="share_lowest")
    for column, word in (("share_lowest", "lowest"), ("share_highest", "highest")) if len(ranking) else ():
        top = ranking[ranking[column] > ranking[column].max() - 1e-9]
        share = f" in {top[column].sum():.0%} of runs" if len(view.result.samples) else " at the baseline"
        if len(top) < len(ranking):
            names = listed(map(repr, top.scenario), 3) + " (tied)" * (len(top) > 1)
            yield f"Of all scenarios, it is {word} under {names}{share}."
    for name in view.manifest["differences"][:_MOST_DIFFERENCES]:
        row = view.uncertainty(output, name).iloc[0]
        if row.runs:
            yield f"For the paired difference '{name}', the {_centre_and_band(row)}."
        elif not np.isnan(row.baseline):
            yield f"The difference '{name}' is {figure(row.baseline, 5)} at the baseline."


def of_series(view: View, output: str) -> Iterator[str]:
    last = view.uncertainty(output).iloc[-1]
    when = f"{view.time_unit or 'time'} {last.time:.10g}"
    if last.runs:
        yield f"At {when} its {_centre_and_band(last)}."
    elif not np.isnan(last.baseline):
        yield f"At {when} it is {figure(last.baseline, 5)}."
    for method in view.methods:
        whole, rows = view.ranked(method, output), view.indices(method, output, over_time=True)
        rows = rows[~untrusted(rows)]
        if doubt := view.doubt(method, output):
            yield f"Its {measure(method).name} over the whole series {doubt}."
        elif words := _in_words(whole, False):
            yield f"By {measure(method).name} over the whole series, it depends most on {words}."
        elif method == view.methods[0] and rows.value.notna().any():
            means = rows.value.abs().groupby(rows.parameter).mean().nlargest(3).dropna()
            sizes = listed(f"{size:.2f} for {name}" for name, size in means.items())
            yield f"Averaged over time, the size of its {measure(method).name} is {sizes}."


def of_sample(view: View) -> Iterator[str]:
    for method in view.methods:
        rows = view.result.indices
        rows = rows[
            (rows.method == method) & rows.output.isin(view.scalars) & (rows["index"] != "S2") & rows.low.notna()
        ]
        name = measure(method).name.split()[0]
        doubted, rows = rows[untrusted(rows)], rows[~untrusted(rows)]
        if len(doubted):
            outputs = dict.fromkeys(f"'{row.output}'{view.where(row.scenario)}" for row in doubted.itertuples())
            yield f"The {name} indices of {listed(outputs, 4)} {UNTRUSTED}; the warnings say what to do."
        if len(rows) and method != "morris":
            short = any(f"too small for [{method}]" in warning for warning in view.result.warnings)
            runs, widest = view.manifest["methods"][method]["runs"], ((rows.high - rows.low) / 2).max()
            which = "each other" if len(doubted) else "each"
            sentence = f"{runs:,} runs give {which} {name} index to ±{widest:.2g} or better."
            if short:
                sentence += " That is too few to tell the leading parameters apart."
            elif not len(doubted):
                sentence += " That is enough to name the leading parameters."
            yield sentence
