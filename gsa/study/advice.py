"""What is allowed, but probably not what the user meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from gsa.engine.outputs import numbers_in
from gsa.engine.r0 import reproduction_number
from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE, Status
from gsa.errors import listed
from gsa.model.equations import Equations
from gsa.model.graph import Node, names_in, walk
from gsa.model.groups import array_name
from gsa.model.next_generation import TIME_DEPENDENT
from gsa.model.numeric import Values, evaluate, take_rows
from gsa.model.parser import parse
from gsa.sampling.dependence import Empirical
from gsa.study.checks import SAME_TIME
from gsa.study.parameter_space import whole_names
from gsa.study.r0_meaning import Meaning
from gsa.study.r0_review import Review, of_infection, reviews
from gsa.study.shares import on_shares
from gsa.study.study import Scenario, Study
from gsa.study.trials import Trials
from gsa.study.units import conflicts

if TYPE_CHECKING:
    from gsa.study.r0_periodic import PeriodicMeaning

_FAR_TAIL = 1e-5  # a large sample reaches this quantile
_SWEEP = 3  # so many levels of one parameter are meant to be compared with each other


def unused_parameters(model: Equations, roots: Iterable[Node] | None = None) -> list[str]:
    """Those in no equation, initial value or output. With no `roots`, every definition counts as an output."""
    infections = [each.infection for each in model.by_infection if each.infection]
    stated = [node for each in infections for _, node in each.disease_free]
    stated += [each.period for each in infections if each.period]
    outputs = model.definitions.values() if roots is None else roots
    used = set(names_in([*model.course.roots, *model.course.initial, *stated, *outputs]))
    used_arrays = set(map(array_name, used))
    return [] if model.function else [name for name in whole_names(model) if name not in used_arrays]


def used_by(study: Study) -> list[Node]:
    """The study's own expressions."""
    changes = (node for scenario in study.scenarios for node in scenario.changes.values())
    return [*study.expressions, *changes]


def uses_r0(study: Study) -> bool:
    """Or another number that is taken at the disease-free state."""
    return bool(numbers_in((output.node for output in study.outputs), study.model.infection))


def kinds_of_numbers(study: Study) -> list[str]:
    """Those of `Infection.numbers` that the outputs use."""
    model = study.model
    if not model.infection:
        return []
    kinds = {kind for kind, _ in numbers_in((output.node for output in study.outputs), model.infection).values()}
    declared = model.scope(reductions=True, with_r0=True).declared
    written = {name for source in study.text["outputs"].values() for name in parse(source, True, declared).names}
    return sorted(kinds | {model.numbers[name][0] for name in written & model.numbers.keys()})


def require_sound_r0(study: Study) -> None:
    """A state that is left out of r0.infected is a fault of the model, and not of a sample."""
    if not uses_r0(study):
        return
    for model, scenario in product(study.model.by_infection, study.scenarios):
        assert model.infection
        (status,) = reproduction_number(model.system, model.infection, scenario.baseline, 1, study.solver)[1]
        if status == Status.INFECTED_LEFT_OUT:
            raise reviews(model, scenario.baseline)[0].refusal()


def disease_free_rules(study: Study) -> list[str]:
    """Which rule gives the disease-free state at the baseline, with the scenarios if they differ in that."""
    if not uses_r0(study):
        return []
    count = len(study.scenarios)
    meaning = _meaning(study.model.by_infection[0], take_rows(Trials(study).values, slice(count)), count, study.solver)
    scenarios = defaultdict(list)
    for row, scenario in enumerate(study.scenarios):
        if not meaning.status[row] & FAILURE:
            for clause in meaning.rules(row):
                scenarios[clause].append(repr(scenario.name))
    return [f"{clause}, in {listed(names, 4)}" if len(names) < count else clause for clause, names in scenarios.items()]


def states_the_square(study: Study) -> bool:
    """Whether r0.formula is the square of the R0 that the study computes."""
    infection = study.model.infection
    if not (infection and infection.formula and uses_r0(study)):
        return False
    found = reviews(study.model, study.scenarios[0].baseline)
    return any(isinstance(each, Review) and each.formula_is_square for each in found)


def _meaning(model: Equations, values: Values, rows: int, solver: Solver) -> "Meaning | PeriodicMeaning":
    if model.infection and model.infection.period:
        from gsa.study.r0_periodic import PeriodicMeaning

        return PeriodicMeaning(model, values, rows, solver)
    return Meaning(model, values, rows, solver)


def advise(study: Study) -> list[str]:
    return [
        *_on_r0(study),
        *study.warnings,
        *conflicts(study.model),
        *_on_model(study),
        *_on_ranges(study),
        *on_shares(study),
    ]


def events_left_out(model: Equations) -> Iterator[str]:
    if model.events and model.infection and model.infection.period:
        from gsa.study.r0_periodic import on_events

        yield from on_events(model)
    elif model.events:
        names = listed(dict.fromkeys(array_name(event.name) for event in model.events))
        remedy = " To count those that repeat, add a period to [r0]." if any(e.every for e in model.events) else ""
        yield f"R0 leaves out the events ({names}), and takes each parameter at its starting value.{remedy}"


def _on_r0(study: Study) -> Iterator[str]:
    model = study.model
    if uses_r0(study) or any(each.infection and each.infection.formula for each in model.by_infection):
        for found in reviews(model, study.scenarios[0].baseline):
            yield from of_infection(found.warnings(), found.model)
    if uses_r0(study):
        yield from events_left_out(model)
        trials = Trials(study)
        for each in model.by_infection:
            meaning = _meaning(each, trials.values, trials.rows, study.solver)
            yield from of_infection(meaning.caveats(trials.where), each)
            if isinstance(meaning, Meaning) and not _looks_past_r0(study):
                yield from of_infection(meaning.persistence(trials.where), each)


def _looks_past_r0(study: Study) -> bool:
    return any(node.op in ("elimination", "bistable") for node in walk(study.expressions))


def _on_model(study: Study) -> Iterator[str]:
    model = study.model
    function = model.function
    if function and function.random and function.vectorized and study.text.keys() & {"sobol", "morris"}:
        yield (
            "A vectorised function draws new random numbers for every run, so Sobol's ST and Morris's effects "
            "count its noise as an effect of every parameter. Remove vectorized, and runs that are compared share them."
        )
    unused = unused_parameters(model, used_by(study))
    # One that moves with a used one has its place, as the share does that is the remainder.
    tied = {name for joint in study.variation.joints if set(joint.names).difference(unused) for name in joint.names}
    if idle := [name for name in unused if name in set(study.sampled) - tied]:
        yield (
            f"These parameters have a range but are unused, in the model and the outputs: {listed(idle)}. "
            "That is as it should be for a dummy, whose indices show what chance alone gives."
        )
    yield from _on_event_times(study)
    if model.infection and not model.has_r0 and "Rt" not in kinds_of_numbers(study):
        yield f"The model depends on t, so it has no R0 of the next-generation kind. {TIME_DEPENDENT[1]}"


def _on_event_times(study: Study) -> Iterator[str]:
    """Of times that are the same in every run. One that a scenario moves may be meant to switch its event off."""
    model, time = study.model, study.time
    if not (time and model.events):
        return
    baseline = study.scenarios[0].baseline
    varying = {*study.sampled, *study.supplied, *(name for each in study.scenarios for name in each.changes)}
    varying |= {node.name for node in model.set_parameters}
    leeway = SAME_TIME * time.span
    ends = np.array([time.start - leeway, time.end + leeway])

    early, late = [], []
    for event in model.events:
        if event.before is not event.count:  # it has a condition
            continue
        names = set(names_in([event.count])) - {"t"}
        if not varying.isdisjoint({*names, *map(array_name, names)}):
            continue
        if any(each.baseline[name] != baseline[name] for each in study.scenarios[1:] for name in names):
            continue
        before, by_the_end = np.broadcast_to(evaluate([event.count], {**baseline, "t": ends})[0], 2)
        if before > 0:
            early.append(event.name)
        elif by_the_end == 0:
            late.append(event.name)

    if early:
        yield f"Times before the start of [time] are passed over, and change nothing, in the events: {listed(early)}."
    if late:
        yield f"These events have no time before the end of [time]: {listed(late)}."


def _on_ranges(study: Study) -> Iterator[str]:
    fixed = set()  # an array gets one such warning
    priors = {name for extension in study.extensions.values() for name in extension.drawn(study)}
    for name in study.sampled:
        sampling = [scenario for scenario in study.scenarios if name in scenario.space.distributions]
        if not sampling:
            is_relative = any(name in scenario.relative for scenario in study.scenarios)
            why = "a relative range about 0 is fixed. Give it [min, max]" if is_relative else "every scenario fixes it"
            yield f"'{name}' never varies: {why}."
            continue
        value, law = sampling[0].space.baseline[name], sampling[0].space.distributions[name]
        low, high = law.support
        if not low <= value <= high and name not in priors and law.dist != "posterior":
            what = "its draws" if isinstance(law, Empirical) else "its range"
            yield f"The baseline of '{name}', {value:g}, is outside {what}, {low:g} to {high:g}."
        is_implied = law.dist == "normal" or name in sampling[0].relative  # no bound below 0 was written
        if is_implied and value > 0 and law.quantile(np.array([_FAR_TAIL]))[0] < 0:
            remedy = "Add min = 0, or use a lognormal" if law.dist == "normal" else "Narrow it"
            yield f"The {law.dist} distribution of '{name}' reaches below zero. {remedy}."
        if array_name(name) not in fixed and (warnings := list(_on_fixing(study, name, sampling[0]))):
            fixed.add(array_name(name))
            yield from warnings


def _on_fixing(study: Study, name: str, sampling: Scenario) -> Iterator[str]:
    """A fixed value beside a sampled one makes a treatment look harmful wherever the sampled value is the better."""
    fixing = [s for s in study.scenarios if name in s.fixed and s.space.baseline[name]]
    is_a_sweep = len({scenario.space.baseline[name] for scenario in fixing}) >= _SWEEP and not study.differences
    if fixing and not is_a_sweep:
        value, usual = fixing[0].space.baseline[name], sampling.space.baseline[name]
        change = f"{value / usual:.6g}*{name}" if usual else f"{name} + {value:.6g}"
        key = name if array_name(name) == name else repr(name)
        yield (
            f"The scenario {listed((repr(scenario.name) for scenario in fixing), 4)} fixes '{name}', while "
            f"'{sampling.name}' samples it from its range, so their runs differ by more than the scenario's change. "
            f'To change each run\'s own value, write {key} = "{change}".'
        )
