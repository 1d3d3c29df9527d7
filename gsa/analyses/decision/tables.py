"""From the runs of all scenarios to the tables of a decision."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gsa.analyses.decision.frontier import acceptability, frontier
from gsa.execution.plan import Plan
from gsa.methods.trust import Z
from gsa.model.graph import Array
from gsa.results.stored_runs import independent_rows
from gsa.results.tables import Layout, Tables

LAYOUTS = {
    "decision": Layout("scenario cost harm loss icer status share_best"),
    "acceptability": Layout("willingness scenario share_best evpi"),
}
_STEPS = 60  # of the willingness
_REACH, _MOST_REACH = 3.0, 12.0  # of that axis, in times the willingness; the second, to show the last ICER


@dataclass(frozen=True)
class Draws:
    """The runs that succeeded in every scenario. `cost` and `harm` are (scenarios, runs)."""

    scenarios: list[str]
    cost: Array
    harm: Array
    inputs: dict[str, Array]
    joints: list[list[int]]  # among the inputs
    worth: float  # of a run, as a share of an independent one
    dropped: int


def gather(plan: Plan, cost: str, harm: str) -> Draws:
    design, columns = plan.main if plan.study.sampled else plan.baseline, plan.study.columns
    wanted = [list(columns.name).index(name) for name in (cost, harm)]

    def of(scenario: str) -> Iterator[Array]:
        for outcome in plan.outcomes(scenario, design):
            yield outcome.values[:, wanted][independent_rows(design, len(outcome.values) // design.block_rows)]

    values = np.array([np.concatenate(list(of(scenario))).T for scenario in plan.scenarios])
    kept = np.isfinite(values).all(axis=(0, 1))

    # A parameter has one quantile in all scenarios, so the sum of its values there tells each of them.
    spaces = [scenario.space for scenario in plan.scenarios.values()]
    inputs: dict[str, Array] = {}
    for space in {str(list(map(str, space.distributions.items()))): space for space in spaces}.values():
        drawn = design.independent_values(space, 0, design.blocks)
        inputs |= {name: inputs.get(name, 0.0) + drawn[name][kept] for name in space.distributions}
    inputs = {name: inputs[name] for name in plan.study.sampled if name in inputs}

    joints = [[i for i, name in enumerate(inputs) if name in joint.names] for joint in spaces[0].joints]
    worth = min(space.worth(int(kept.sum())) for space in spaces)
    both = values.compress(kept, axis=2)
    return Draws(list(plan.scenarios), both[:, 0], both[:, 1], inputs, joints, worth, int((~kept).sum()))


def decide(draws: Draws, willingness: float) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables, with the rows for indices.csv; and the manifest's entry."""
    cost, harm, losses = draws.cost.mean(axis=1), draws.harm.mean(axis=1), draws.cost + willingness * draws.harm
    status, icer = frontier(cost, harm)
    levels = _levels(willingness, icer)
    shares, evpi = acceptability(draws.cost, draws.harm, levels)
    (chosen,) = np.flatnonzero(levels == willingness)

    columns = (draws.scenarios, cost, harm, cost + willingness * harm, icer, status, shares[chosen])
    decision = pd.DataFrame(dict(zip(LAYOUTS["decision"].columns, columns, strict=True)))
    count = len(draws.scenarios)
    columns_of_curves = (levels.repeat(count), draws.scenarios * len(levels), shares.ravel(), evpi.repeat(count))
    tables = {
        "decision": decision.sort_values(["cost", "harm"], kind="stable", ignore_index=True),
        "acceptability": pd.DataFrame(dict(zip(LAYOUTS["acceptability"].columns, columns_of_curves, strict=True))),
    }
    if draws.inputs:
        tables["indices"] = _index_rows(draws, losses, evpi[chosen])

    best, second = np.argsort(decision.loss.to_numpy(), kind="stable")[:2]
    lead, runs = losses[second] - losses[best], losses.shape[1]
    summary = {
        "runs": runs if draws.inputs else 0,
        "dropped": draws.dropped,
        "evpi": float(evpi[chosen]),
        "best": draws.scenarios[best],
        "second": draws.scenarios[second],
        "lead": float(lead.mean()),
        "lead_error": float(Z * lead.std() / np.sqrt(max(runs * draws.worth - 1, 1))),
    }
    return tables, summary


def values_of_information(result: Tables) -> pd.DataFrame:
    """Its rows of indices.csv, the largest first."""
    indices = result.indices
    return indices[indices.method == "decision"].sort_values("value", ascending=False, kind="stable")


def _levels(willingness: float, icer: Array) -> Array:
    last = np.nan_to_num(icer).max()
    top = np.clip(1.5 * last, _REACH * willingness, _MOST_REACH * willingness) if willingness else 2 * last or 1.0
    levels = np.array([float(f"{level:.12g}") for level in np.linspace(0, top, _STEPS + 1)])
    return np.unique(np.append(levels[~np.isclose(levels, willingness, rtol=1e-9, atol=0)], willingness))


def _index_rows(draws: Draws, losses: Array, evpi: float) -> pd.DataFrame:
    from gsa.analyses.decision.information import partial_values

    found = np.minimum(
        partial_values(losses, list(draws.inputs.values()), draws.joints, draws.worth), [evpi, evpi, np.inf]
    )
    runs = losses.shape[1]
    note = f"conditional on the {runs:,} of {runs + draws.dropped:,} runs that succeeded in every scenario"
    labels = {"scenario": "all", "output": "loss", "time": np.nan, "method": "decision", "index": "evppi"}
    numbers = dict(zip(("value", "low", "high"), found.T, strict=True)) | {"p_value": np.nan, "p_adjusted": np.nan}
    return pd.DataFrame(labels | {"parameter": list(draws.inputs)} | numbers | {"note": note if draws.dropped else ""})
