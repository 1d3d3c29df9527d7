"""What is allowed, but probably not what the user meant."""

from collections.abc import Iterable

import numpy as np

from gsa.engine.outputs import R0
from gsa.engine.r0 import reproduction_number
from gsa.engine.status import Status
from gsa.errors import listed
from gsa.model.equations import Equations
from gsa.model.graph import Node, names_in
from gsa.study.r0_review import Review, review
from gsa.study.study import Study


def unused_parameters(model: Equations, roots: Iterable[Node] | None = None) -> list[str]:
    """Those in no equation, initial value or output. With no `roots`, every definition counts as an output."""
    stated = [node for _, node in model.infection.disease_free] if model.infection else []
    outputs = model.definitions.values() if roots is None else roots
    used = set(names_in([*model.system.rates, *model.system.initial, *stated, *outputs]))
    return [] if model.function else [name for name in model.parameters if name not in used]


def uses_r0(study: Study) -> bool:
    return R0.name in names_in(output.node for output in study.outputs)


def require_sound_r0(study: Study) -> None:
    """Some failures of R0 are faults of the model, and not of a sample."""
    model = study.model
    for scenario in study.scenarios if model.infection and uses_r0(study) else ():
        assert model.infection
        (status,) = reproduction_number(model.system, model.infection, scenario.space.baseline, 1, study.solver)[1]
        if status in (Status.CLOSED_POPULATION, Status.INFECTED_LEFT_OUT):
            raise Review(model, scenario.space.baseline).refusal()


def advise(study: Study) -> list[str]:
    model, warnings = study.model, list(study.warnings)
    if model.infection and (uses_r0(study) or model.infection.formula):
        found = review(model, study.scenarios[0].space.baseline)
        warnings[:0] = found.warnings() if found else ()
    function = model.function
    if function and function.random and function.vectorized and study.text.keys() & {"sobol", "morris"}:
        warnings.append(
            "A vectorised function draws new random numbers for every run, so Sobol's ST and Morris's effects "
            "count its noise as an effect of every parameter. Remove vectorized, and runs that are compared share them."
        )
    roots = [output.node for output in study.outputs]
    if idle := [name for name in unused_parameters(model, roots) if name in study.sampled]:
        warnings.append(f"These parameters have a range but are unused, in the model and the outputs: {listed(idle)}.")
    if model.infection and model.system.uses_time:
        warnings.append("The model depends on t, so it has no R0 of the next-generation kind.")
    for name in study.sampled:
        spaces = [scenario.space for scenario in study.scenarios if name in scenario.space.distributions]
        if not spaces:
            warnings.append(f"'{name}' never varies: a relative range about 0 is fixed. Give it [min, max].")
            continue
        value, law = spaces[0].baseline[name], spaces[0].distributions[name]
        low, high = law.support
        if not low <= value <= high:
            warnings.append(f"The baseline of '{name}', {value:g}, is outside its range, {low:g} to {high:g}.")
        is_implied = law.dist == "normal" or name in study.scenarios[0].relative  # no bound below 0 was written
        if is_implied and value > 0 and law.quantile(np.array([1e-5]))[0] < 0:
            remedy = "Add min = 0, or use a lognormal" if law.dist == "normal" else "Narrow it"
            warnings.append(f"The {law.dist} distribution of '{name}' reaches below zero. {remedy}.")
    return warnings
