"""Each strategy's optimal schedule, computed once and kept with the saved runs."""

from functools import partial
from typing import Any

import numpy as np

from gsa.analyses.control.settings import Problem
from gsa.analyses.control.sweep import Sweep
from gsa.errors import RunError
from gsa.execution.chunks import fingerprint
from gsa.execution.store import Store
from gsa.model.graph import flatten
from gsa.progress import Progress, tracked
from gsa.study.study import Study
from gsa.study.variation import Scenario

Solved = dict[str, dict[str, Any]]  # by strategy, the fields of its `Schedule` as plain data


def optimal_schedules(study: Study, problem: Problem, scenario: Scenario, store: Store, progress: Progress) -> Solved:
    """At the scenario's baseline. The strategy "none" is among them if it can be solved, for the figures."""
    key = fingerprint(
        study.evaluator(scenario).identity(),
        list(scenario.space.baseline.items()),
        flatten([problem.cost]),
        list(problem.bounds.items()),
        list(problem.strategies),
    )
    return store.remember("control", key, partial(_solve, study, problem, scenario, progress))


def _solve(study: Study, problem: Problem, scenario: Scenario, progress: Progress) -> Solved:
    assert study.time
    names = list(problem.bounds)
    low, high = np.array(list(problem.bounds.values())).T
    sweep = Sweep(study.model.system, problem.cost, names, scenario.baseline, study.time, study.solver)

    solved: Solved = {}
    for strategy, controls in tracked(({"none": ()} | problem.strategies).items()):
        is_on = np.isin(names, controls)
        # The strategies within this one are among its starting points, so it cannot end above them.
        guesses = [np.array(other["controls"]) for other in solved.values()]
        try:
            schedule = sweep.solve(low * is_on, high * is_on, guesses)
        except RunError:
            if strategy in problem.strategies:
                raise
            continue

        arrays = {"controls": schedule.controls.tolist(), "states": schedule.states.tolist()}
        solved[strategy] = vars(schedule) | arrays
        if controls:
            progress.say(f"Optimal control, {strategy}: cost {schedule.cost:.6g} after {schedule.iterations} sweep(s)")
    return solved
