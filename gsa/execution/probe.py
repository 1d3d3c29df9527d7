"""What a Python model returns. That must be known before a study's chunks can be laid out."""

import uuid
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
