"""Warnings of states and flows that are negative, with the share of the runs and where they lie."""

from typing import Any

import numpy as np

from gsa.engine.diagnosis import quoted
from gsa.engine.outputs import over_time
from gsa.engine.signs import moments_between
from gsa.engine.status import WENT_NEGATIVE
from gsa.errors import listed
from gsa.execution.plan import Plan
from gsa.model.graph import Array, Node, names_in
from gsa.model.numeric import Values, evaluate_rows, take_rows
from gsa.model.signs import coefficients_to_check, lower_bound
from gsa.results.regions import describe_box, describe_region
from gsa.results.stored_runs import independent_rows

_MOST_BLOCKS = 16384  # of the design, whose parameter values are looked at
_RUNS_SOLVED_AGAIN, _OUTPUTS_SOLVED_AGAIN = 32, 3  # to learn which states they are
_ROUNDING = 1e-12  # 1 - 0.7 - 0.3 is not negative
_MOMENTS = 1001  # at which a seasonal factor is looked at: enough to come within 1e-4 of a wave's trough
_RUNS_AT_ONCE = 1024  # with those moments, 8 MB


def negative_warning(plan: Plan, statuses: dict[str, Array]) -> list[str]:
    """One warning, for the scenario with most such runs. `statuses` are those of each scenario's draws."""
    coefficients = coefficients_to_check(plan.study.model.system)
    suspects = [name for name, status in statuses.items() if coefficients or (status & WENT_NEGATIVE).any()]
    found = [_Negatives(plan, name, statuses[name], coefficients) for name in suspects]
    worst = max(found, key=lambda negatives: negatives.share, default=None)
    return [worst.describe()] if worst and worst.share else []


class _Negatives:
    """The runs of one scenario in which a state, or the coefficient of a flow, is negative."""

    def __init__(self, plan: Plan, scenario: str, status: Array, recipients: dict[Node, list[str]]) -> None:
        self.plan = plan
        self.scenario = scenario
        self.model = plan.study.model
        self.space = plan.scenarios[scenario].space
        self.sampled = plan.main.preference > 0
        self.recipients = recipients
        self.values, self.runs = self._draws()
        self.flagged = (status & WENT_NEGATIVE) != 0  # (draws, outputs)

        known = {*self.values, "t"} if plan.study.time else set(self.values)
        below = {node: self._below_zero(node) for node in recipients if known.issuperset(names_in([node]))}
        self.coefficients = {node: runs for node, runs in below.items() if runs.any()}
        with_negative_flow = np.any(list(below.values()), axis=0)
        self.share = max(self.flagged.any(axis=1).mean(), with_negative_flow.mean())

    def _below_zero(self, coefficient: Node) -> Array:
        """Whether it is ever negative, in each run. A seasonal one is followed in time only where it could be."""
        values = self.plan.scenarios[self.scenario].changed(self.values)
        bound = lower_bound(coefficient) if "t" in names_in([coefficient]) else coefficient
        assert bound is not None
        below = evaluate_rows([bound], values, self.runs)[0] < -_ROUNDING
        if bound is coefficient or not below.any():
            return below

        time = self.plan.study.time
        assert time
        moments = moments_between(time.start, time.end, _MOMENTS)
        suspects = np.flatnonzero(below)
        for rows in np.split(suspects, range(_RUNS_AT_ONCE, len(suspects), _RUNS_AT_ONCE)):
            course = over_time([coefficient], take_rows(values, rows), {}, moments)[0]
            below[rows] = (course < -_ROUNDING).any(axis=-1)
        return below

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
            flow = f"the flow to {listed(self.recipients[node], 3)}"
            sentences.append(f"The factor {quoted(node, self.model)} makes {flow} negative{self._count(runs)}.")

        sentences += self._advice_on_flow() if self.coefficients else self._advice_on_state()
        return " ".join(filter(None, sentences))

    @property
    def _distributions(self) -> dict[str, Any]:
        return self.space.distributions if self.sampled else {}

    def _advice_on_flow(self) -> list[str]:
        coefficient, runs = next(iter(self.coefficients.items()))
        names = names_in([coefficient])
        box = {name: self.values[name][runs] for name in names if name in self._distributions}
        where = describe_box(box) if box else ""
        if "t" in names:
            return [where, "Keep the amplitude of the wave below its mean, or write the factor as max(..., 0)."]
        return [where, "Change the values or narrow the ranges, or write each share as a part of what is left."]

    def _advice_on_state(self) -> list[str]:
        runs = self.flagged[: self.runs].any(axis=1)
        where = ""
        if runs.any() and not runs.all():
            points = {name: self.values[name][runs] for name in self._distributions}
            where = describe_region(points, self._distributions)
        return [where, "Make each outflow stop when its state is empty, as in min(doses, S), or narrow the ranges."]

    def _count(self, runs: Array) -> str:
        return f" in {runs.sum():,} of {len(runs):,} runs ({100 * runs.mean():.3g}%)" if self.sampled else ""

    def _states(self) -> str:
        """Those that are negative most often come first."""
        evaluator = self.plan.evaluators[self.scenario]
        flagged = self.flagged[: self.runs]
        counts: dict[str, int] = {}
        for output in np.flatnonzero(flagged.any(axis=0))[:_OUTPUTS_SOLVED_AGAIN].tolist():
            rows = np.flatnonzero(flagged[:, output])[:_RUNS_SOLVED_AGAIN]
            for trajectory in evaluator.integrations(take_rows(self.values, rows), len(rows), output):
                for state, negative in zip(trajectory.system.states, trajectory.solution.negative, strict=True):
                    counts[state] = max(counts.get(state, 0), int(negative.sum()))

        states = sorted((state for state in counts if counts[state]), key=lambda state: -counts[state])
        if not states:
            return "A state"
        return f"The {'states' if len(states) > 1 else 'state'} {listed(states, 4)}"
