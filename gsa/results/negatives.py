"""Warnings of states and flows that are negative, with the share of the runs and where they lie."""

import numpy as np

from gsa.engine.diagnosis import quoted
from gsa.engine.status import WENT_NEGATIVE
from gsa.errors import listed
from gsa.execution.plan import Plan
from gsa.model.graph import Array, names_in
from gsa.model.numeric import Values, evaluate_rows, take_rows
from gsa.model.signs import has_differences, signed_terms
from gsa.results.regions import describe_box, describe_region
from gsa.results.stored_runs import independent_rows

_MOST_BLOCKS = 16384  # of the design, whose parameter values are looked at
_SOLVED_AGAIN = 32  # runs, to learn which states they are
_ROUNDING = 1e-12  # 1 - 0.7 - 0.3 is not negative


def negative_warning(plan: Plan, statuses: dict[str, Array]) -> list[str]:
    """One warning, for the scenario with most such runs. `statuses` are those of each scenario's draws."""
    has_remainders = has_differences(plan.study.model.system) and signed_terms(plan.study.model.system).remainders
    suspects = [name for name, status in statuses.items() if has_remainders or (status & WENT_NEGATIVE).any()]
    found = [_Negatives(plan, name, statuses[name]) for name in suspects]
    worst = max(found, key=lambda negatives: negatives.share, default=None)
    return [worst.describe()] if worst and worst.share else []


class _Negatives:
    def __init__(self, plan: Plan, scenario: str, status: Array) -> None:
        self.plan, self.scenario, self.model = plan, scenario, plan.study.model
        self.space, self.sampled = plan.scenarios[scenario].space, plan.main.preference > 0
        self.values, self.runs = self._draws()
        self.flagged = (status & WENT_NEGATIVE) != 0  # (draws, outputs)

        self.remainders = signed_terms(self.model.system).remainders
        known = [node for node in self.remainders if self.values.keys() >= {*names_in([node])}]
        below = evaluate_rows(known, plan.scenarios[scenario].changed(self.values), self.runs) < -_ROUNDING
        self.coefficients = {node: runs for node, runs in zip(known, below, strict=True) if runs.any()}
        self.share = max(self.flagged.any(axis=1).mean(), below.any(axis=0).mean())

    def _draws(self) -> tuple[Values, int]:
        if not self.sampled:
            return self.space.baseline, 1
        blocks = min(self.plan.main.blocks, _MOST_BLOCKS)
        rows = independent_rows(self.plan.main, blocks)
        return take_rows(self.plan.main.values(self.space, 0, blocks), rows), len(rows)

    def describe(self) -> str:
        sentences = [f"In the scenario '{self.scenario}':"] if len(self.plan.scenarios) > 1 else []
        if (flagged := self.flagged.any(axis=1)).any():
            sentences.append(f"{self._states()} went negative{self._count(flagged)}.")
        for node, runs in list(self.coefficients.items())[:3]:
            flow = f"the flow to {listed(self.remainders[node], 3)}"
            sentences.append(f"The factor {quoted(node, self.model)} makes {flow} negative{self._count(runs)}.")

        laws = self.space.distributions if self.sampled else {}
        if self.coefficients:
            node, runs = next(iter(self.coefficients.items()))
            if box := {name: self.values[name][runs] for name in names_in([node]) if name in laws}:
                sentences.append(describe_box(box))
            sentences.append("Change the values or narrow the ranges, or write each share as a part of what is left.")
        else:
            if (runs := flagged[: self.runs]).any() and not runs.all():
                sentences.append(describe_region({name: self.values[name][runs] for name in laws}, laws))
            sentences.append(
                "Make each outflow stop when its state is empty, as in min(doses, S), or narrow the ranges."
            )
        return " ".join(filter(None, sentences))

    def _count(self, runs: Array) -> str:
        return f" in {runs.sum():,} of {len(runs):,} runs ({100 * runs.mean():.3g}%)" if self.sampled else ""

    def _states(self) -> str:
        """Those that are negative most often come first."""
        evaluator, flagged = self.plan.evaluators[self.scenario], self.flagged[: self.runs]
        counts: dict[str, int] = {}
        for output in np.flatnonzero(flagged.any(axis=0))[:3].tolist():
            rows = np.flatnonzero(flagged[:, output])[:_SOLVED_AGAIN]
            for solved in evaluator.integrations(take_rows(self.values, rows), len(rows), output):
                for state, negative in zip(solved.integrator.system.states, solved.solution.negative, strict=True):
                    counts[state] = max(counts.get(state, 0), int(negative.sum()))
        states = sorted(filter(counts.get, counts), key=lambda state: -counts[state])
        return f"The state{'s' * (len(states) > 1)} {listed(states, 4)}" if states else "A state"
