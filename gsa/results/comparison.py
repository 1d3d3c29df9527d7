"""Local against global: the rankings side by side, how well they agree, and why a parameter moves."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from gsa.model.graph import Array
from gsa.results.indices import HELD
from gsa.results.tables import LAYOUTS
from gsa.results.ties import ROUNDING, by_size, untrusted
from gsa.results.uncertainty import join_notes
from gsa.sampling.space import Space

RANKED = {"local": "elasticity", "prcc": "prcc", "sobol": "ST", "shapley": "shapley"}
_OF_SHAPLEY = ["shapley", "rank_shapley"]  # further columns, in a study that has the method
_OF_VARIANCE = ("sobol", "surrogate", "efast")  # the methods that give S1 and ST, with the most direct first
SOURCE = "variance_method"  # the column that says which, in a study that has either of the last two
_NO_SHARE = "no local_share, since the variances of dependent parameters do not add up"

# Two estimates of a parameter's variance differ if both of these are passed, so that small differences get no cause.
_LEAST_RATIO = 1.5
_LEAST_DIFFERENCE = 0.005  # of the output's variance

# Likewise, ST - S1 counts as interaction if it is above both of these.
_INTERACTION_OF_TOTAL = 0.2  # of the parameter's ST
_INTERACTION_OF_VARIANCE = 0.01

Ranked = Mapping[Any, pd.DataFrame]  # for each index, the rows of `by_size`, labelled by parameter


def compare(
    indices: pd.DataFrame, uncertainty: pd.DataFrame, spaces: Mapping[str, Space], at_centre: Mapping[str, Any]
) -> tuple[pd.DataFrame | None, list[dict[str, Any]]]:
    """The table, if at least two of the ranked methods ran, and the agreement of each pair of rankings."""
    methods = set(indices.method.unique())
    if len({"sobol" if method in _OF_VARIANCE else method for method in methods} & RANKED.keys()) < 2:
        return None, []
    sd = uncertainty[uncertainty.time.isna()].set_index(["scenario", "output"]).sd
    columns = LAYOUTS["comparison"].columns + (_OF_SHAPLEY if "shapley" in methods else [])
    columns += [SOURCE] if methods.intersection(_OF_VARIANCE[1:]) else []

    frames = []
    agreement = []
    for (scenario, output), rows in indices[indices.time.isna()].groupby(["scenario", "output"], sort=False):
        if scenario not in spaces or (scenario, output) not in sd.index:
            continue
        space = spaces[scenario]
        rows = rows[rows.parameter.isin(space.distributions)]
        source = _variance_method(rows)
        rows = rows[~rows.method.isin(_OF_VARIANCE) | (rows.method == source)]
        effects = pd.Series(at_centre.get(scenario, {}).get(output, {}), dtype=float)
        frame = _side_by_side(rows, space, effects, variance=sd[scenario, output] ** 2)

        labels = {"scenario": scenario, "output": output}
        frames.append(frame.assign(**labels, **{SOURCE: source}).reset_index()[columns])
        agreement += [labels | pair for pair in _agreement(frame, source)]

    table = pd.concat(frames, ignore_index=True) if frames else None
    return table, agreement


def _variance_method(rows: pd.DataFrame) -> str:
    """The first whose indices can be trusted; or else the first that ran."""
    totals = rows[rows["index"] == "ST"]
    ran = {method: totals[totals.method == method] for method in _OF_VARIANCE if (totals.method == method).any()}
    trusted = [method for method, own in ran.items() if own.value.notna().any() and not untrusted(own).any()]
    return [*trusted, *ran, ""][0]


def _agreement(frame: pd.DataFrame, source: str) -> Iterator[dict[str, Any]]:
    for first, second in combinations(RANKED, 2):
        correlation = top_down_correlation(frame[f"rank_{first}"], frame[f"rank_{second}"])
        if np.isfinite(correlation):
            yield {"methods": [source if each == "sobol" else each for each in (first, second)], "value": correlation}


def top_down_correlation(first: pd.Series, second: pd.Series) -> float:
    """The correlation of Savage scores (Iman and Conover 1987), which weighs the top of the rankings most."""
    in_both = first.notna() & second.notna()
    a = _savage_scores(first[in_both].to_numpy())
    b = _savage_scores(second[in_both].to_numpy())
    if len(a) < 2 or np.ptp(a) == 0 or np.ptp(b) == 0:
        return np.nan
    return float(np.corrcoef(a, b)[0, 1])


def _savage_scores(ranks: Array) -> Array:
    """Tied ranks get the mean score of the places that they fill."""
    by_place = np.cumsum(1 / np.arange(len(ranks), 0, -1))[::-1]
    return np.array([by_place[(ranks < rank).sum() : (ranks <= rank).sum()].mean() for rank in ranks])


def _side_by_side(rows: pd.DataFrame, space: Space, at_centre: pd.Series, variance: float) -> pd.DataFrame:
    """A row for each parameter, from the indices of one output in one scenario."""
    ranked = {index: by_size(group).set_index("parameter") for index, group in rows.groupby("index")}
    frame = pd.DataFrame(index=pd.Index(space.names, name="parameter"))
    for index in ("elasticity", "derivative", "prcc", "S1", "ST", "shapley"):
        frame[index] = ranked[index].value if index in ranked else np.nan
    for method, index in RANKED.items():
        frame[f"rank_{method}"] = ranked[index].place if index in ranked else np.nan

    # The variance that each parameter would cause in a model linearised at the baseline, or at the ranges' centre.
    parameter_sd = pd.Series({name: law.moments[1] for name, law in space.distributions.items()})
    frame["baseline_variance"] = (frame.derivative * parameter_sd) ** 2
    frame["centre_variance"] = (at_centre**2).reindex(frame.index).fillna(frame.baseline_variance)
    frame["local_share"] = frame.baseline_variance / (frame.baseline_variance.sum() or np.nan)
    frame["rank_share"] = _ranks(frame.local_share)

    frame["is_dependent"] = frame.index.isin(space.dependent)

    doubts = _doubts(rows).reindex(frame.index).astype(object).fillna("")
    frame["note"] = doubts.where(frame.index.isin(space.distributions), HELD)
    _note_moves(frame, ranked, variance)
    _note_conditional(frame, rows)
    if space.dependent and "derivative" in ranked:
        frame["local_share"] = np.nan
        frame.loc[frame.is_dependent, "note"] = [join_notes(note, _NO_SHARE) for note in frame.note[frame.is_dependent]]
    return frame


def _ranks(sizes: pd.Series) -> pd.Series:
    """Sizes that are equal but for rounding share the better rank."""
    return sizes.map(lambda size: 1.0 + (sizes > size + ROUNDING * abs(size)).sum(), na_action="ignore")


def _doubts(rows: pd.DataFrame) -> pd.Series:
    """By parameter, why the first of its ranked indices is missing or cannot be trusted."""
    rows = rows[(rows.value.isna() | untrusted(rows)) & rows["index"].isin(RANKED.values())]
    with_method = "[" + rows.method + "] " + rows.note
    return rows.note.where(~untrusted(rows), with_method).groupby(rows.parameter).first()


def _note_moves(frame: pd.DataFrame, ranked: Ranked, variance: float) -> None:
    global_ranks = next(
        (ranks for ranks in (frame.rank_sobol, frame.rank_shapley) if ranks.notna().any()), frame.rank_prcc
    )
    for name, rank in global_ranks.dropna().items():
        row = frame.loc[name]
        if row.rank_local != rank and _changes_places(str(name), frame.rank_local, global_ranks):
            causes = "; ".join(_causes(str(name), row, ranked, variance)) or "it is displaced by others that move"
            frame.loc[name, "note"] = f"rank {row.rank_local:.0f} locally, {rank:.0f} globally: {causes}"


def _note_conditional(frame: pd.DataFrame, rows: pd.DataFrame) -> None:
    notes = rows[rows.note.str.contains("conditional")].groupby("parameter").note.first()
    for name, note in notes.items():
        if "conditional" not in frame.note[name]:
            condition = note[note.index("conditional") :]
            frame.loc[name, "note"] = join_notes(frame.note[name], condition)


def _changes_places(name: str, local_ranks: pd.Series, global_ranks: pd.Series) -> bool:
    """Whether it is clearly above or below another globally, where locally it is not. Both have ties."""
    overtakes = (global_ranks > global_ranks[name]) & (local_ranks <= local_ranks[name])
    falls_behind = (global_ranks < global_ranks[name]) & (local_ranks >= local_ranks[name])
    return bool((overtakes | falls_behind).any())


def _causes(name: str, row: pd.Series, ranked: Ranked, variance: float) -> list[str]:
    """Each cause is one step on the way from the elasticity to the total index."""

    def differ(a: float, b: float, sampling_error: float = 0.0) -> bool:
        in_ratio = max(a, b) > _LEAST_RATIO * min(a, b)
        in_size = abs(a - b) > max(sampling_error, _LEAST_DIFFERENCE * variance)
        return bool(in_ratio and in_size)

    def half_width(index: str) -> float:
        return float(ranked[index].most[name] - ranked[index]["size"][name])

    causes = []
    if row.rank_share != row.rank_local:
        causes.append("range width")
    if differ(row.baseline_variance, row.centre_variance):
        causes.append("an off-centre baseline")

    if np.isnan(row.rank_sobol) and not np.isnan(row.rank_shapley):
        if differ(row.shapley * variance, row.centre_variance, half_width("shapley") * variance):
            causes.append("dependence or non-linearity" if row.is_dependent else "non-linearity or interaction")
        return causes
    if np.isnan(row.rank_sobol):
        if "not monotone" in ranked["prcc"].note[name]:
            causes.append("non-linearity")
        if row.is_dependent:
            return causes or ["[shapley] could measure its share of the variance"]
        return causes or ["[sobol] could tell non-linearity from interaction"]

    # Variances are compared, not shares: a share moves whenever another parameter's does.
    if differ(row.S1 * variance, row.centre_variance, half_width("S1") * variance):
        causes.append("non-linearity")
    sampling_error = np.hypot(half_width("S1"), half_width("ST"))
    least_interaction = max(_INTERACTION_OF_TOTAL * row.ST, _INTERACTION_OF_VARIANCE, sampling_error)
    if least_interaction < row.ST - row.S1:
        causes.append("interaction")
    return causes
