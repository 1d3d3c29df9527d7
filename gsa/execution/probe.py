"""What a Python model returns. That must be known before a study's chunks can be laid out."""

import uuid
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gsa.engine.outputs import Output
from gsa.engine.seeds import Seeds
from gsa.engine.status import REMEDIES, Status
from gsa.errors import InputError, Problem, RunError, refuse, suggest
from gsa.execution.chunks import fingerprint, space_identity
from gsa.execution.store import Store
from gsa.model.equations import Function
from gsa.model.graph import is_reduction, names_in, symbol
from gsa.sampling.hypercube import Hypercube
from gsa.study.study import Study

_TRIES = 8  # points of the ranges, for a function that fails at the baseline

Shapes = dict[str, list[int]]  # of each returned key, for one run


def with_returned_keys(study: Study, function: Function, store: Store | None) -> Study:
    """Learn from one call what the function returns, and so which outputs are series."""
    function = replace(function, session=uuid.uuid4().hex)
    space = study.scenarios[0].space
    times = study.columns.times.tolist()
    key = fingerprint(function.digest, function.name, function.vectorized, space_identity(space), times)
    shapes = store.remember("keys", key, lambda: _probe(study, function)) if store else _probe(study, function)

    outputs = study.outputs or tuple(Output(name, symbol(name), False) for name in shapes)
    if not outputs:
        raise refuse(function.path, "the dict is empty", "Return the outputs.")
    if problems := [problem for output in outputs for problem in _problems(study, function, output, shapes)]:
        raise InputError(*problems)

    in_time = {"t", *(name for name, shape in shapes.items() if shape)}
    outputs = tuple(output._replace(series=_is_series(output, in_time)) for output in outputs)
    returns = tuple((name, bool(shape)) for name, shape in shapes.items() if name not in study.model.names)
    model = replace(study.model, function=replace(function, returns=returns))
    return replace(study, outputs=outputs, model=model)


def _is_series(output: Output, in_time: set[str]) -> bool:
    """Whether it has one of these names outside every reduction over time."""
    return not in_time.isdisjoint(names_in([output.node], is_reduction))


def _problems(study: Study, function: Function, output: Output, shapes: Shapes) -> Iterator[Problem]:
    place = f"{study.origin}: outputs.{output.name}"
    declared = study.model.names
    times = len(study.columns.times)
    for name in names_in([output.node]):
        if name not in shapes and name not in declared:
            yield Problem(place, f"{function.name}() returns no '{name}'", suggest(name, shapes))
        elif name in shapes and name in declared:
            message = f"'{name}' is both a name of the model and a key that {function.name}() returns"
            yield Problem(place, message, "Rename the key, or leave it out of [outputs].")
        elif shapes.get(name) and shapes[name] != [times]:
            message = f"'{name}' has the shape {tuple(shapes[name])}, but the study has {times} times"
            yield Problem(place, message, "Return a number, or a value for each time t of [time].")


def _probe(study: Study, function: Function) -> Shapes:
    """At the baseline or, if the function fails there, at other points."""
    from gsa.engine.simulator import Killed, call

    scenario = study.scenarios[0]
    space = scenario.space
    points = Hypercube(_TRIES, len(space.names), 0).points if space.distributions else np.empty((0, 0))
    seeds = Seeds(study.seed, 0, np.zeros(1, int))

    reasons = []
    for values in [space.baseline, *(space.at(point[None]) for point in points)]:
        ((_, reply),) = call(function, scenario.changed(values), study.columns.times, seeds, {})
        if isinstance(reply, str):
            reasons.append(reply)
            continue
        if any(len(value) != 1 for value in reply.values()):
            remedy = "With vectorized = true, return arrays of shape (runs,) or (runs, times)."
            raise refuse(function.path, f"{function.name}() does not return one row for each run", remedy)
        return {name: list(value.shape[1:]) for name, value in reply.items()}

    message = f"{function.path}: {function.name}() failed at all {len(reasons)} points tried: {reasons[0]}"
    if isinstance(reasons[0], Killed):
        raise RunError(f"{message}\n{REMEDIES[Status.KILLED]}")
    form = "arrays, since vectorized = true" if function.vectorized else "floats; for arrays, set vectorized = true"
    raise RunError(f"{message}\nIts parameters arrive as {form}.")
