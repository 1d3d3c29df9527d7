"""`gsa check`: what was understood of a model or a study."""

from collections.abc import Iterator
from itertools import chain, zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gsa.engine.newton import jacobian_at
from gsa.engine.r0 import Numbers
from gsa.engine.settings import Solver
from gsa.engine.status import FAILURE, REASONS, Status
from gsa.errors import listed
from gsa.model.equations import Equations
from gsa.model.groups import array_name
from gsa.model.merging import open_model
from gsa.model.next_generation import TIME_DEPENDENT
from gsa.model.other_infections import other_infections
from gsa.model.reader import read_model
from gsa.model.typesetting import TEXT, typeset
from gsa.report.findings import SQUARE
from gsa.report.notation import figure, printable
from gsa.report.parameters import dependence_sentences
from gsa.report.written import Written, found_infections
from gsa.results.manifest import describe_dependence, describe_ranges
from gsa.study.advice import advise, events_left_out, unused_parameters, used_by, uses_r0
from gsa.study.parameter_space import whole_names
from gsa.study.r0_review import Review, of_infection, reviews
from gsa.study.reader import Extensions, is_study, read_study
from gsa.study.study import Study
from gsa.study.units import conflicts

if TYPE_CHECKING:
    from gsa.study.r0_periodic import PeriodicReview

_NEUTRAL = 1e-11  # an eigenvalue this far below the largest rate is 0
_MOST_STATES = 32  # in a list


def check_file(name: str, extensions: Extensions) -> Iterator[str]:
    """Sections of text. A fault that only shows in the numbers is raised after the sections before it."""
    document = open_model(name, Path())
    study = read_study(document, extensions) if is_study(document) else None
    model = study.model if study else read_model(document)
    document.check()
    baseline = study.scenarios[0].baseline if study else model.parameters
    yield _section(
        model.text.get("title") or model.name, chain(_model(model, baseline), () if study else document.readings)
    )

    r0_reviews = reviews(model, baseline)
    if model.infection:
        where = f" in '{study.scenarios[0].name}'" if study and len(study.scenarios) > 1 else ""
        needs_r0 = study is None or (uses_r0(study) and not study.has_standalone_analysis)
        for each, r0_review in zip_longest(model.by_infection, r0_reviews):
            assert each.infection
            lines = chain(_new_infections(each), _r0(r0_review, baseline, fatal=needs_r0))
            yield _section(f"{each.infection.called('R0')}{where}", lines)
        if model.infection.parts and r0_reviews:
            yield _section(f"R0{where}", _together(model, baseline))
    if study:
        yield _section(f"Study: {study.title}", _study(study))

    warnings = dict.fromkeys([*_warnings(model, study, r0_reviews), *document.warnings])
    yield "\n".join(f"Warning: {printable(warning)}" for warning in warnings) or "No problems found."


def _warnings(model: Equations, study: Study | None, r0_reviews: "list[Review | PeriodicReview]") -> list[str]:
    if study:
        warnings = advise(study)
    else:
        warnings = [warning for each in r0_reviews for warning in of_infection(each.at_baseline(), each.model)]
        warnings += events_left_out(model) if r0_reviews else ()
        warnings += conflicts(model)

    unused = unused_parameters(model, used_by(study) if study else None)
    if unused := [name for name in unused if not (study and name in study.sampled)]:
        warnings.append(f"Unused parameter(s): {listed(unused, 20)}. No equation or output has them.")
    return warnings


def _section(title: str, lines: Iterator[str]) -> str:
    return "\n".join(map(printable, [title, *(f"  {line}" for line in lines)]))


def _model(model: Equations, baseline: dict[str, float]) -> Iterator[str]:
    text = model.text
    written = Written(text)
    starts = dict(text.get("initial", {}))

    if model.function:
        yield f"Python function {text['function']}. Running a study of it runs that code."
    for name, labels in written.dimensions():
        yield f"{name}: {labels}"
    for state, source in text.get("equations", {}).items():
        start = f",  from {written.plain(starts.pop(state))}" if state in starts else ""
        yield f"d{state}/dt = {written.plain(source)}{start}"
    for state, source in starts.items():
        yield f"{state} starts from {written.plain(source)}"
    for name, source in text.get("definitions", {}).items():
        yield f"{name} = {written.plain(source)}"
    for name, words in written.series():
        yield f"{name}: {words}"
    for words, changes in written.events():
        yield f"event {words}: " + ", ".join(f"{name} = {written.plain(source)}" for name, source in changes.items())
    yield "parameters: " + ", ".join(f"{name} = {_values(model, name, baseline)}" for name in whole_names(model))


def _values(model: Equations, name: str, baseline: dict[str, float]) -> str:
    if name not in model.groups.arrays:
        return f"{baseline[name]:.6g}"
    values = (f"{baseline[element]:.6g}" for element in model.groups.arrays[name].elements)
    return f"[{listed(values)}] over {model.groups.arrays[name].over}"


def _new_infections(model: Equations) -> Iterator[str]:
    terms, left_out = found_infections(model)
    for state, term in terms:
        yield f"new infections found in {state}: {typeset(term, TEXT)}"
    if left_out:
        yield f"and likewise in {left_out:,} more states"


def _together(model: Equations, baseline: dict[str, float]) -> Iterator[str]:
    assert model.infection
    numbers = Numbers(model.system, model.infection, baseline, 1, Solver())
    for name, (kind, infection) in model.infection.numbers.items():
        if name == "R0" or kind == "invasion":
            (value,), (status,) = numbers.of(kind, infection)
            meaning = "the largest of them" if name == "R0" else "where the other infections have settled"
            if status & FAILURE:
                yield f"{name} has no value: {REASONS[Status(status & FAILURE)].removeprefix('R0: ')}."
            else:
                yield f"{name} = {_digits(value)}, {meaning}"


def _digits(r0: float) -> str:
    return f"{r0:.8f}" if 0.01 < r0 < 1e6 else f"{r0:.8g}"


def _r0(r0_review: "Review | PeriodicReview | None", baseline: dict[str, float], fatal: bool) -> Iterator[str]:
    if r0_review is None:
        yield f"None: {TIME_DEPENDENT[0]}."
        yield TIME_DEPENDENT[1]
        return
    status = r0_review.status[0]
    if status and fatal:
        raise r0_review.refusal()
    if status:
        yield f"None at the baseline: {REASONS[Status(status)].removeprefix('R0: ')}."
        return

    called = r0_review.infection.called("R0")
    yield "infected: " + listed(r0_review.infection.infected, _MOST_STATES)
    if not isinstance(r0_review, Review):
        yield from r0_review.description(_MOST_STATES)
        return
    state = listed((f"{name} = {value:.8g}" for name, value in r0_review.meaning.state(0).items()), _MOST_STATES)
    yield f"disease-free state: {state or 'no infection'}"
    for rule in r0_review.meaning.rules(0):
        yield f"  {rule}"

    r0 = r0_review.r0[0]
    to_infection = f"unstable to infection ({called} > 1)" if r0 > 1 else f"stable to infection ({called} <= 1)"
    yield f"it is {_stability(r0_review, baseline)}{to_infection}"
    yield f"{called} = {_digits(r0)}"

    formulas = r0_review.formulas()
    for name, node in formulas:
        equation = f"{name} = {typeset(node, TEXT)}"
        yield equation if name == called else f"  where {equation}"
    if not formulas:
        yield "It has no short formula: it is computed as the spectral radius of the next-generation matrix."
    if r0_review.formula_is_square:
        yield SQUARE
    elif r0_review.infection.formula:
        yield f"The stated formula {'DISAGREES' if any(r0_review.disagreement()) else 'agrees'} with it."


def _stability(r0_review: Review, baseline: dict[str, float]) -> str:
    """Of the disease-free state when there is no infection. One that is not steady has none."""
    if not np.ravel(r0_review.meaning.found.is_steady())[0]:
        return ""
    matrices = r0_review.matrices
    system = matrices.needed.without(sum(other_infections(matrices), matrices.infection.absent))
    state = r0_review.meaning.state(0)
    jacobian = jacobian_at(system, baseline, np.array([[state[name] for name in system.states]]))[0]
    largest_rate = np.abs(jacobian).max(initial=0) or 1
    growth = np.linalg.eigvals(jacobian).real.max(initial=-np.inf) / largest_rate

    if growth > _NEUTRAL:
        words = "UNSTABLE"
    elif growth < -_NEUTRAL:
        words = "stable"
    else:
        words = "neutrally stable (a closed population)"
    return f"{words} with no infection, and "


def _study(study: Study) -> Iterator[str]:
    yield from study.readings
    yield from _ranges(study)
    yield from dependence_sentences(describe_dependence(study))
    for scenario in study.scenarios:
        firsts = {array_name(name): name for name in reversed(scenario.changes)}
        for array, name in reversed(firsts.items()):
            others = sum(array_name(other) == array for other in scenario.changes) - 1
            more = f", and {others:,} more of {array} change" if others else ""
            yield f"{name}: becomes {typeset(scenario.changes[name], TEXT)} in {scenario.name}{more}"

    series = {output.array or output.name for output in study.outputs if output.series}
    for name, source in study.text["outputs"].items():
        kind = f", a series of {len(study.columns.times):,} times" if {name, array_name(name)} & series else ""
        yield f"output {name} = {source}{kind}"
    if len(study.scenarios) > 1:
        yield f"{len(study.scenarios)} scenarios: {listed((scenario.name for scenario in study.scenarios), 16)}"
    yield from _runs(study)


def _ranges(study: Study) -> Iterator[str]:
    for row in describe_ranges(study):
        where = f" in {listed(row['scenarios'], 4)}" if len(row["scenarios"]) < len(study.scenarios) else ""
        if row["distribution"] == "fixed":
            yield f"{row['parameter']}: held fixed at {row['baseline']:.6g}{where}"
        else:
            median, low, high = (figure(row[key], 4) for key in ("median", "q025", "q975"))
            yield f"{row['parameter']}: {row['distribution']}, median {median}, 95% interval {low} to {high}{where}"


def _runs(study: Study) -> Iterator[str]:
    designs = {method.name: method.design(study.setting) for method in study.methods}
    for name, design in designs.items():
        yield f"[{name}]: {design.blocks * design.block_rows:,} runs"

    runs = sum(design.blocks * design.block_rows for design in set(designs.values()))
    for analysis in study.extensions.values():
        yield from analysis.describe(study)
        runs += analysis.runs(study)
    yield f"{runs * len(study.scenario_names):,} runs in all, besides the baseline; seed {study.seed}"
