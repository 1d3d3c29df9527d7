"""What must be computed before a study's chunks can be laid out: a function's keys, and optimal schedules."""

import itertools
import uuid
from dataclasses import replace
from typing import Any

import numpy as np

from gsa.engine.control import Sweep
from gsa.engine.evaluator import Seeds
from gsa.engine.outputs import Output
from gsa.engine.status import REMEDIES, Status
from gsa.errors import InputError, Problem, RunError, refuse, suggest
from gsa.execution.backends import Progress
from gsa.execution.chunks import fingerprint, space_identity
from gsa.execution.store import Store
from gsa.methods.hypercube import Hypercube
from gsa.model.equations import Function
from gsa.model.graph import flatten, is_reduction, names_in, symbol
from gsa.study.reader import strategy_scenario
from gsa.study.study import Control, Scenario, Study

Schedules = dict[tuple[str, str], dict[str, Any]]  # by scenario and strategy

_TRIES = 8


def with_returned_keys(study: Study, function: Function, store: Store | None) -> Study:
    """Learn from one call what the function returns, and so which outputs are series."""
    function = replace(function, session=uuid.uuid4().hex)
    space, times = study.scenarios[0].space, study.columns.times
    key = fingerprint(function.digest, function.name, function.vectorized, space_identity(space), times.tolist())
    shapes = store.remember("keys", key, lambda: _probe(study, function)) if store else _probe(study, function)
    declared, problems = study.model.names, []
    outputs = study.outputs or tuple(Output(name, symbol(name), False) for name in shapes)
    for output in outputs:
        place = f"{study.origin}: outputs.{output.name}"
        for name in names_in([output.node]):
            if name not in shapes and name not in declared:
                problems.append(Problem(place, f"{function.name}() returns no '{name}'", suggest(name, shapes)))
            elif name in shapes and name in declared:
                message = f"'{name}' is both a name of the model and a key that {function.name}() returns"
                problems.append(Problem(place, message, "Rename the key, or leave it out of [outputs]."))
            elif shapes.get(name) and shapes[name] != [len(times)]:
                message = f"'{name}' has the shape {tuple(shapes[name])}, but the study has {len(times)} times"
                problems.append(Problem(place, message, "Return a number, or a value for each time t of [time]."))
    if problems or not outputs:
        raise InputError(*problems) if problems else refuse(function.path, "the dict is empty", "Return the outputs.")
    moving = {"t", *(name for name, shape in shapes.items() if shape)}
    outputs = tuple(o._replace(series=not moving.isdisjoint(names_in([o.node], is_reduction))) for o in outputs)
    returns = tuple((name, bool(shape)) for name, shape in shapes.items() if name not in declared)
    return replace(study, outputs=outputs, model=replace(study.model, function=replace(function, returns=returns)))


def _probe(study: Study, function: Function) -> dict[str, list[int]]:
    """The shape of each key for one run: at the baseline or, if the function fails there, at other points."""
    from gsa.engine.simulator import Killed, call

    space, reasons = study.scenarios[0].space, []
    others = Hypercube(_TRIES, len(space.names), 0).points if space.distributions else np.empty((0, 0))
    for values in [space.baseline, *(space.at(point[None]) for point in others)]:
        ((_, reply),) = call(
            function,
            study.scenarios[0].changed(values),
            study.columns.times,
            Seeds(study.seed, 0, np.zeros(1, int)),
            {},
        )
        if not isinstance(reply, str):
            if any(len(value) != 1 for value in reply.values()):
                remedy = "With vectorized = true, return arrays of shape (runs,) or (runs, times)."
                raise refuse(function.path, f"{function.name}() does not return one row for each run", remedy)
            return {name: list(value.shape[1:]) for name, value in reply.items()}
        reasons.append(reply)
    message = f"{function.path}: {function.name}() failed at all {len(reasons)} points tried: {reasons[0]}"
    if isinstance(reasons[0], Killed):
        raise RunError(f"{message}\n{REMEDIES[Status.KILLED]}")
    given = "arrays, since vectorized = true" if function.vectorized else "floats; for arrays, set vectorized = true"
    raise RunError(f"{message}\nIts parameters arrive as {given}.")


def with_optimal_schedules(study: Study, control: Control, store: Store, progress: Progress) -> tuple[Study, Schedules]:
    """Solve each strategy at each scenario's baseline, and make each schedule a scenario."""
    schedules: Schedules = {}
    scenarios = []
    for scenario in study.scenarios:
        model, baseline = study.evaluator(scenario).identity(), list(scenario.space.baseline.items())
        key = fingerprint(
            model, baseline, flatten([control.cost]), list(control.bounds.items()), list(control.strategies)
        )
        solved = store.remember("control", key, lambda s=scenario: _solve(study, control, s, progress))  # type: ignore[misc]
        schedules |= {(scenario.name, strategy): found for strategy, found in solved.items()}
        for strategy in control.strategies:
            name, schedule = strategy_scenario(study, scenario.name, strategy), np.array(solved[strategy]["controls"])
            scenarios.append(replace(scenario, name=name, schedule=schedule))
    return replace(study, scenarios=tuple(scenarios)), schedules


def with_placeholders(study: Study) -> Study:
    """The study with made-up keys and schedules, so that its chunks can be counted before anything is run."""
    outputs, scenarios = study.outputs or (Output("y", symbol("y"), False),), study.scenarios
    if study.control:
        pairs = enumerate(itertools.product(scenarios, study.control.strategies))
        scenarios = tuple(replace(own, name=str(i), schedule=np.array([i])) for i, (own, _) in pairs)
    return replace(study, outputs=outputs, scenarios=scenarios)


def _solve(study: Study, control: Control, scenario: Scenario, progress: Progress) -> dict[str, Any]:
    assert study.time
    names, (low, high) = list(control.bounds), np.array(list(control.bounds.values())).T
    sweep = Sweep(study.model.system, control.cost, names, scenario.baseline, study.time, study.solver)
    solved: dict[str, Any] = {}
    for strategy, on in ({"none": ()} | control.strategies).items():
        used = np.isin(names, on)
        try:
            # The strategies within this one are among its starting points, so it cannot end above them.
            found = sweep.solve(low * used, high * used, [np.array(other["controls"]) for other in solved.values()])
        except RunError:
            if strategy in control.strategies:
                raise
            continue
        solved[strategy] = vars(found) | {"controls": found.controls.tolist(), "states": found.states.tolist()}
        if on:
            progress.say(f"Optimal control, {strategy}: cost {found.cost:.6g} after {found.iterations} sweep(s)")
    return solved
