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

SQUARE = (
    "The stated formula is its square, by the convention that counts a whole cycle as one generation. Both cross 1 "
    "together. For that one, use the output R0^2."
)

_MOST_DIFFERENCES = 4
_MOST_TIERS = 3  # groups of tied parameters in a sentence
_LARGE_TIER = 4  # parameters: a group of this many ends the sentence
_MOST_MOVES = 3  # parameters whose change of rank is explained
_SAME_SHARE = 1e-9  # shares of runs that differ only by rounding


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
    if output in view.r0s and view.manifest.get("formula_is_square"):
        yield SQUARE
    if view.is_conditional(output):
        yield "This is conditional on the runs that did not fail."


def _with_value(name: str, value: float, signed: bool, is_clear: bool) -> str:
    sign = "+" if signed else ""
    precision = ".2g" if abs(value) < 0.1 else ".2f"
    return f"{name} ({value:{sign}{precision}}{'' if is_clear else ', but perhaps 0'})"


def _in_words(ranked: pd.DataFrame, signed: bool) -> str:
    phrases = []
    for tier in tiers(ranked)[:_MOST_TIERS]:
        names = [_with_value(row.parameter, row.value, signed, row.clear) for row in tier.itertuples()]
        phrases.append(listed(names, _LARGE_TIER) + (", in no clear order" if len(names) > 1 else ""))
        if len(names) >= _LARGE_TIER:
            break
    return "; then ".join(phrases)


def _drivers(view: View, output: str) -> Iterator[str]:
    for method in view.methods:
        ranked = view.ranked(method, output)
        shown = measure(method)
        if ranked.empty:
            reason = view.indices(method, output).note.iloc[0]
            yield f"It has {reason}." if reason.startswith("no ") else f"It has no {shown.name}: {reason}."
        elif doubt := view.doubt(method, output):
            yield f"Its {shown.name} {doubt}."
        elif words := _in_words(ranked, shown.signed):
            yield f"By {shown.name}, it depends most on {words}."
        else:
            yield f"By {shown.name}, no parameter has a clear effect."

        not_monotone = ranked.parameter[ranked.note.str.contains("not monotone")]
        if len(not_monotone):
            yield f"The effect of {listed(not_monotone)} is not monotone, so PRCC understates it."
    yield from fit_of_methods(view, output)


def fit_of_methods(view: View, output: str) -> Iterator[str]:
    """What a reader needs in order to weigh the indices."""
    yield from _poor_fit(view, output)
    for key, fit in (("explained", "surrogate"), ("explained_shapley", "polynomial behind the Shapley effects")):
        if (explained := view.diagnostic(key, output)) is not None:
            share = np.floor(1000 * explained) / 1000  # so that no miss is rounded away
            yield f"The {fit} explains {share:.1%} of the variance out of sample."
    floors = {measure(method).name: view.noise_floor(method, output) for method in view.methods}
    if levels := [f"{floor:.2g} in {name}" for name, floor in floors.items() if floor]:
        yield f"A parameter with no effect can reach {listed(levels)} by chance."


def _poor_fit(view: View, output: str) -> Iterator[str]:
    explained = view.diagnostic("rank_r2", output)
    if explained is not None and explained < POOR_FIT and not view.doubt("prcc", output):
        better = "Shapley effects" if "shapley" in view.methods else "Sobol or PAWN"
        yield f"The rank fit is poor (rank R² = {explained:.2f}), so PRCC may miss what matters: use {better}."


def _disagreement(view: View, output: str) -> Iterator[str]:
    for row in view.agreement(output):
        first, second = row["methods"]
        if first == "local":
            yield f"The local and {measure(second).name} rankings have a top-down correlation of {row['value']:.2f}."

    rows = view.comparison(output)
    moved = rows[rows.note.astype(str).str.startswith("rank")]
    ranks = [column for column in ("rank_sobol", "rank_shapley", "rank_prcc") if column in moved]
    for row in moved.sort_values(ranks).head(_MOST_MOVES).itertuples():
        places, _, causes = row.note.partition(": ")
        yield f"{row.parameter} has {places} ({causes.replace(';', ',')})."


def best_scenario(view: View, output: str) -> Iterator[str]:
    yield from _extremes(view, output)
    yield from _differences(view, output)


def _extremes(view: View, output: str) -> Iterator[str]:
    table = view.result.ranking
    ranking = table[table.output == output].dropna(subset="share_lowest")
    if ranking.empty:
        return
    for extreme in ("lowest", "highest"):
        shares = ranking[f"share_{extreme}"]
        is_top = shares > shares.max() - _SAME_SHARE
        if is_top.all():
            continue
        names = listed(map(repr, ranking.scenario[is_top]), 3)
        tied = " (tied)" if is_top.sum() > 1 else ""
        how_often = f"in {shares[is_top].sum():.0%} of runs" if len(view.result.samples) else "at the baseline"
        yield f"Of all scenarios, it is {extreme} under {names}{tied} {how_often}."


def _differences(view: View, output: str) -> Iterator[str]:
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
        name = measure(method).name
        if doubt := view.doubt(method, output):
            yield f"Its {name} over the whole series {doubt}."
        elif words := _in_words(view.ranked(method, output), signed=False):
            yield f"By {name} over the whole series, it depends most on {words}."
        elif method == view.methods[0] and (sizes := _mean_sizes(view.indices(method, output, over_time=True))):
            yield f"Averaged over time, the size of its {name} is {sizes}."
    yield from fit_of_methods(view, output)


def _mean_sizes(rows: pd.DataFrame) -> str:
    """The parameters with the largest trusted indices over time."""
    rows = rows[~untrusted(rows)]
    if rows.value.isna().all():
        return ""
    means = rows.value.abs().groupby(rows.parameter).mean().nlargest(3).dropna()
    return listed(f"{size:.2f} for {name}" for name, size in means.items())


def of_sample(view: View) -> Iterator[str]:
    table = view.result.indices
    with_intervals = table[table.output.isin(view.scalars) & ~table["index"].isin(["S2", "nu"]) & table.low.notna()]
    for method in view.methods:
        yield from _precision(view, method, with_intervals[with_intervals.method == method])


def _precision(view: View, method: str, rows: pd.DataFrame) -> Iterator[str]:
    name = measure(method).family
    is_doubted = untrusted(rows)
    if is_doubted.any():
        outputs = dict.fromkeys(f"'{row.output}'{view.where(row.scenario)}" for row in rows[is_doubted].itertuples())
        yield f"The {name} indices of {listed(outputs, 4)} {UNTRUSTED}; the warnings say what to do."

    trusted = rows[~is_doubted]
    if trusted.empty or method == "morris":  # whose indices are in each output's units, so have no common precision
        return
    runs = view.manifest["methods"][method]["runs"]
    widest = ((trusted.high - trusted.low) / 2).max()
    which = "each other" if is_doubted.any() else "each"
    sentence = f"{runs:,} runs give {which} {name} index to ±{widest:.2g} or better."
    if any(f"too small for [{method}]" in warning for warning in view.result.warnings):
        sentence += " That is too few to tell the leading parameters apart."
    elif not is_doubted.any():
        sentence += " That is enough to name the leading parameters."
    yield sentence
