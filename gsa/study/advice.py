"""What is allowed, but probably not what the user meant."""

from collections.abc import Iterable, Iterator

import numpy as np

from gsa.engine.outputs import R0
from gsa.engine.r0 import disease_free_state, next_generation, reproduction_number
from gsa.engine.settings import Solver
from gsa.engine.status import REASONS, REMEDIES, Status
from gsa.errors import listed, refuse
from gsa.model.equations import Equations
from gsa.model.graph import Node, names_in
from gsa.model.numeric import evaluate_rows
from gsa.study.study import Study

FORMULA_DISAGREES = "THE STATED R0 FORMULA DISAGREES with the equations"


def formula_warning(model: Equations, baseline: dict[str, float]) -> Iterator[str]:
    """Compares at the baseline and around it, since a wrong factor may be 1 while a control is 0."""
    infection, rows = model.infection, 17
    if not infection or not infection.formula or model.system.uses_time:
        return
    rng = np.random.default_rng(0)
    values = {
        name: np.append(value, (value or 0.1) * rng.uniform(0.7, 1.1, rows - 1)) for name, value in baseline.items()
    }
    derived, _ = reproduction_number(model.system, infection, values, rows, Solver())
    matrices = next_generation(model.system, infection)
    state, _ = disease_free_state(matrices, values, rows, Solver())
    stated = evaluate_rows(matrices.without_infection([infection.formula]), {**values, **state, "t": np.nan}, rows)[0]
    wrong = np.flatnonzero(np.isfinite(derived) & ~np.isclose(stated, derived, rtol=1e-6, atol=1e-12))
    if len(wrong):
        where = "at the baseline" if wrong[0] == 0 else "it agrees at the baseline, but at a point nearby"
        yield (
            f"{FORMULA_DISAGREES}: {where} it gives {stated[wrong[0]]:.8g}, and the next-generation matrix "
            f"gives {derived[wrong[0]]:.8g}. gsa uses the derived R0. Correct r0.formula, or check the equations."
        )


def unused_parameters(model: Equations, roots: Iterable[Node] | None = None) -> list[str]:
    """Those in no equation, initial value or output. With no `roots`, every definition counts as an output."""
    stated = [node for _, node in model.infection.disease_free] if model.infection else []
    outputs = model.definitions.values() if roots is None else roots
    used = set(names_in([*model.system.rates, *model.system.initial, *stated, *outputs]))
    return [] if model.function else [name for name in model.parameters if name not in used]


def uses_r0(study: Study) -> bool:
    return R0.name in names_in(output.node for output in study.outputs)


def require_disease_free_state(study: Study) -> None:
    """A closed population whose disease-free state cannot be told is a fault of the model, not of a sample."""
    model = study.model
    for scenario in study.scenarios if model.infection and uses_r0(study) else ():
        matrices = next_generation(model.system, model.infection)
        if disease_free_state(matrices, scenario.space.baseline, 1, study.solver)[1][0] == Status.CLOSED_POPULATION:
            reason = REASONS[Status.CLOSED_POPULATION].removeprefix("R0: ")
            raise refuse(f"{model.name}: r0.disease_free", reason, REMEDIES[Status.CLOSED_POPULATION])


def advise(study: Study) -> list[str]:
    model, warnings = study.model, list(study.warnings)
    warnings[:0] = formula_warning(model, study.scenarios[0].space.baseline)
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
