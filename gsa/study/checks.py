"""The checks of a study as a whole, once each of its tables has been read."""

from gsa import limits
from gsa.engine.outputs import numbers_in
from gsa.errors import listed
from gsa.files.document import Document
from gsa.methods.base import Method
from gsa.model.graph import substitute, walk
from gsa.model.series import clock_of
from gsa.study.shares import check_shares
from gsa.study.study import Study

SAME_TIME = 1e-9  # of the horizon: dates in weeks or years are rounded


def check_study(document: Document, study: Study) -> None:
    _check_outputs(document, study)
    _check_series(document, study)
    _check_period(document, study)
    check_shares(document, study)
    for extension in study.extensions.values():
        extension.check(document, study)
    for method in study.methods:
        if study.sampled or not method.needs_ranges:
            for key, message, remedy in method.faults(study.setting):
                document.report((method.name, key), message, remedy)
            _check_dependence(document, study, method)
            _check_size(document, study, method)


def _check_outputs(document: Document, study: Study) -> None:
    if not (study.outputs or study.model.function or document.problems):
        if study.model.infection:
            remedy = "Add [time] for its series; or, if it repeats, a period to the model's [r0], as in period = 365."
            document.report((), "the model depends on t, so it has no R0 to compute", remedy)
        else:
            document.report((), "the study has nothing to compute", "Add [outputs], or [time] for the states' series.")
    for output in study.outputs:
        if output.name in study.sampled:
            document.report(("outputs", output.name), "a sampled parameter has this name", "Rename the output.")


def _check_period(document: Document, study: Study) -> None:
    """At the baseline of each scenario. Any other run without the period fails."""
    model = study.model
    if document.problems or not (model.infection and model.infection.period):
        return
    if numbers_in((output.node for output in study.outputs), model.infection):
        from gsa.study.r0_periodic import period_fault

        for scenario in study.scenarios:
            if fault := period_fault(model, scenario.baseline):
                where = f"in '{scenario.name}', " if len(study.scenarios) > 1 else ""
                document.report(("model",), where + fault[0], fault[1])
                return


def _check_series(document: Document, study: Study) -> None:
    """Of those that an output depends on."""
    model, time = study.model, study.time
    if not (model.series and time):
        return
    roots = study.expressions
    used = set(walk([*roots, *model.course.behind(roots).roots]))
    at_start = set(walk(model.initial_in_time))
    leeway = SAME_TIME * time.span
    for name, series in model.series.items():
        first, last = series.times[[0, -1]].tolist()
        is_used = substitute([series.node], model.set_parameters)[0] in used
        needed = [time.start, time.end] if is_used else [time.start] if series.node in at_start else []
        if series.is_bounded and not all(first - leeway <= each <= last + leeway for each in needed):
            start, end, first, last = map(clock_of(model.text).describe, (time.start, time.end, first, last))
            message = f"the study runs from {start} to {end}, but the series '{name}' only from {first} to {last}"
            remedy = 'Shorten [time]; or in the model give the series more rows, a repeat, or outside = "hold".'
            document.report(("time",), message, remedy)


def _check_dependence(document: Document, study: Study, method: Method) -> None:
    for names, source in () if method.accepts_dependence else study.dependent.items():
        message = f"[{method.name}] needs independent parameters, but {listed(names)} are dependent through {source}"
        document.report((method.name,), message, "Use [shapley], which allows for that.")


def _check_size(document: Document, study: Study, method: Method) -> None:
    design = method.design(study.setting)
    runs = design.blocks * design.block_rows * len(study.scenarios)

    # A design that may be summarised as the uncertainty has only its independent rows in memory.
    rows_in_memory = design.blocks * (len(design.independent_rows) if design.preference else design.block_rows)
    values = rows_in_memory * (len(study.columns) + len(study.sampled))

    if runs > limits.RUNS:
        document.report((method.name,), f"{runs:,} runs are more than the limit of {limits.RUNS:,}", "Use fewer.")
    elif values > limits.VALUES_IN_MEMORY:
        message = f"this needs {values:,} values in memory, more than the limit of {limits.VALUES_IN_MEMORY:,}"
        document.report((method.name,), message, "Use fewer samples, or a longer step in [time].")
