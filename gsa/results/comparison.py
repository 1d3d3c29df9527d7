"""Local against global: the rankings side by side, how well they agree, and why a parameter moves."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from gsa.model.graph import Array
from gsa.results.indices import HELD
from gsa.results.tables import LAYOUTS
from gsa.results.ties import by_size, untrusted
from gsa.sampling.space import Space

_RANKED = {"local": "elasticity", "prcc": "prcc", "sobol": "ST"}
_FACTOR = 1.5  # two variances that differ by more than this differ


def compare(
    indices: pd.DataFrame, uncertainty: pd.DataFrame, spaces: Mapping[str, Space], at_centre: Mapping[str, Any]
) -> tuple[pd.DataFrame | None, list[dict[str, Any]]]:
    """The table, if at least two of the three methods ran, and the agreement of each pair of rankings."""
    if indices.method[indices.method.isin(_RANKED)].nunique() < 2:
        return None, []
    spread = uncertainty[uncertainty.time.isna()].set_index(["scenario", "output"]).sd
    frames, agreement = [], []
    for (scenario, output), rows in indices[indices.time.isna()].groupby(["scenario", "output"], sort=False):
        if scenario in spaces and (scenario, output) in spread.index:
            space = spaces[scenario]
            rows = rows[rows.parameter.isin(space.distributions)]
            effects = pd.Series(at_centre.get(scenario, {}).get(output, {}), dtype=float)
            frame = _side_by_side(rows, space, effects, spread[scenario, output] ** 2)
            frames.append(frame.assign(scenario=scenario, output=output).reset_index()[LAYOUTS["comparison"].columns])
            for first, second in combinations(_RANKED, 2):
                if np.isfinite(value := top_down_correlation(frame[f"rank_{first}"], frame[f"rank_{second}"])):
                    agreement.append(
                        {"scenario": scenario, "output": output, "methods": [first, second], "value": value}
                    )
    return pd.concat(frames, ignore_index=True) if frames else None, agreement


def top_down_correlation(first: pd.Series, second: pd.Series) -> float:
    """The correlation of Savage scores (Iman and Conover 1987), which weighs the top of the rankings most."""
    both = first.notna() & second.notna()
    a, b = (_savage_scores(ranks[both].to_numpy()) for ranks in (first, second))
    return float(np.corrcoef(a, b)[0, 1]) if both.sum() > 1 and np.ptp(a) and np.ptp(b) else np.nan


def _savage_scores(ranks: Array) -> Array:
    by_place = np.cumsum(1 / np.arange(len(ranks), 0, -1))[::-1]
    return np.array([by_place[(ranks < rank).sum() : (ranks <= rank).sum()].mean() for rank in ranks])


def _changes_places(name: str, local: pd.Series, wide: pd.Series) -> bool:
    """Whether it is clearly above or below another globally, where locally it is not. Both are ranks with ties."""
    above, below = wide > wide[name], wide < wide[name]
    return bool(((above & (local <= local[name])) | (below & (local >= local[name]))).any())


def _ranks(sizes: pd.Series) -> pd.Series:
    """Sizes that are equal but for rounding share the better rank."""
    return sizes.map(lambda size: 1.0 + (sizes > size + 1e-7 * abs(size)).sum(), na_action="ignore")


def _side_by_side(rows: pd.DataFrame, space: Space, at_centre: pd.Series, variance: float) -> pd.DataFrame:
    frame = pd.DataFrame(index=pd.Index(space.names, name="parameter"))
    sized = {index: by_size(own).set_index("parameter") for index, own in rows.groupby("index")}
    for index in ("elasticity", "derivative", "prcc", "S1", "ST"):
        frame[index] = sized[index].value if index in sized else np.nan
    frame["linear"] = (frame.derivative * pd.Series({n: law.moments[1] for n, law in space.distributions.items()})) ** 2
    frame["local_share"] = frame.linear / (frame.linear.sum() or np.nan)
    frame["at_centre"] = (at_centre**2).reindex(frame.index).fillna(frame.linear)
    frame["rank_share"] = _ranks(frame.local_share)
    for method, index in _RANKED.items():
        frame[f"rank_{method}"] = sized[index].place if index in sized else np.nan
    notes = rows[(rows.value.isna() | untrusted(rows)) & rows["index"].isin(_RANKED.values())]
    notes = _labelled(notes).groupby(notes.parameter).first()
    frame["note"] = (
        notes.reindex(frame.index).astype(object).fillna("").where(frame.index.isin(space.distributions), HELD)
    )
    wide = next((frame[rank] for rank in ("rank_sobol", "rank_prcc") if frame[rank].notna().any()), None)
    if wide is not None:
        for name, rank in wide.dropna().items():
            own = frame.loc[name]
            if own.rank_local != rank and _changes_places(str(name), frame.rank_local, wide):
                causes = "; ".join(_causes(own, variance, sized, str(name))) or "it is displaced by others that move"
                frame.loc[name, "note"] = f"rank {own.rank_local:.0f} locally, {rank:.0f} globally: {causes}"
    for name, remark in rows[rows.note.str.contains("conditional")].groupby("parameter").note.first().items():
        if "conditional" not in frame.note[name]:
            frame.loc[name, "note"] = "; ".join(filter(None, [frame.note[name], remark[remark.index("conditional") :]]))
    return frame


def _labelled(rows: pd.DataFrame) -> pd.Series:
    """The notes, with a doubt saying which method it is about."""
    return rows.note.where(~untrusted(rows), "[" + rows.method + "] " + rows.note)


def _causes(own: pd.Series, variance: float, sized: Mapping[Any, pd.DataFrame], name: str) -> list[str]:
    def differ(a: float, b: float, doubt: float = 0.0) -> bool:
        return bool(max(a, b) > _FACTOR * min(a, b) and abs(a - b) > max(doubt, 0.005 * variance))

    def half_width(index: str) -> float:
        return float(sized[index].most[name] - sized[index]["size"][name])

    causes = ["range width"] if own.rank_share != own.rank_local else []
    if differ(own.linear, own.at_centre):
        causes.append("an off-centre baseline")
    has_sobol = np.isfinite(own.rank_sobol)
    if has_sobol:
        # Variances are compared, not shares: a share moves whenever another parameter's does.
        if differ(own.S1 * variance, own.at_centre, half_width("S1") * variance):
            causes.append("non-linearity")
        if max(0.2 * own.ST, 0.01, np.hypot(half_width("S1"), half_width("ST"))) < own.ST - own.S1:
            causes.append("interaction")
    elif "not monotone" in sized["prcc"].note[name]:
        causes.append("non-linearity")
    return causes or ([] if has_sobol else ["[sobol] could tell non-linearity from interaction"])
