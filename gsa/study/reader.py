"""The study file, read in stages. Every stage goes on after a fault, so that all of them are reported at once."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, create_model

from gsa import limits
from gsa.engine.settings import Solver, Time
from gsa.errors import listed, suggest
from gsa.files.document import Document, Table, Whole
from gsa.files.fonts import can_draw
from gsa.files.names import respelt
from gsa.methods import METHODS
from gsa.methods.base import Method
from gsa.methods.hypercube import Uncertainty
from gsa.model.equations import Equations
from gsa.model.parser import constant
from gsa.model.reader import read_model, referred_model
from gsa.study.extension import Extension, Supplier
from gsa.study.outputs import default_outputs, read_outputs
from gsa.study.range_table import ranges_from_table
from gsa.study.ranges import Range, Relative, read_ranges
from gsa.study.scenarios import read_scenarios
from gsa.study.study import Study

Extensions = Mapping[str, type[Extension[Study]]]  # by their key in the study file

_TABLES = ("set", "time", "solver", "outputs", "scenarios", "combinations")


class _Heading(Table):
    format: int = 1
    title: str = ""
    model: Any = None
    seed: Whole = Field(default=0, ge=0, lt=2**63)
    on_failure: Literal["stop", "drop"] = "stop"
    reference: str = ""
    ranges: Any = {}


def is_study(document: Document) -> bool:
    return "model" in document.data or not document.data.keys().isdisjoint({"ranges", "outputs", *METHODS})


def study_of_model(model: Equations, text: dict[str, Any]) -> Study:
    return read_study(Document(model.name, Path(), text), {}, model)


def read_study(document: Document, known: Extensions, model: Equations | None = None) -> Study:
    document.check_format()
    fields: dict[str, Any] = dict.fromkeys((*_TABLES, *known, *METHODS), (dict[str, Any], {}))
    heading = document.validate_rest(create_model("StudyFile", __base__=_Heading, **fields), document.data)
    model = model or _model(document)
    text, tables = (_respelt(heading.model_dump(exclude_unset=given), model) for given in (True, False))
    time = document.validate(Time, text["time"], ("time",)) if "time" in text else None
    # After a fault in [time], any horizon serves to check the outputs.
    horizon = time or (Time(start=-1e200, end=1e200) if "time" in document.data else None)
    solver = document.validate(Solver, tables["solver"], ("solver",)) or Solver()
    read = {key: known[key].read(document, text[key], model, horizon) for key in known if key in text}
    extensions = {key: extension for key, extension in read.items() if extension is not None}
    supplied = {name: by for extension in extensions.values() for name, by in extension.supplied().items()}
    ranges = _ranges(document, text, model, supplied)
    scenarios = read_scenarios(document, tables, model, ranges, supplied)
    in_time = {name: by for name, by in supplied.items() if by.in_time}
    entries = tables["outputs"] or ({} if model.function else default_outputs(model, horizon, in_time))
    outputs = read_outputs(document, entries, model, horizon, in_time)
    outputs += [own for extension in extensions.values() for own in extension.outputs() if own.name not in entries]
    name = Path(document.name).stem if document.text else "study"
    study = Study(
        name=name,
        origin=document.name,
        title=heading.title or model.text.get("title") or name,
        text=text | {"model": model.text, "outputs": entries},
        files=_files(model, extensions),
        model=model,
        seed=heading.seed,
        on_failure=heading.on_failure,
        time=time,
        solver=solver,
        outputs=tuple(outputs),
        scenarios=tuple(scenarios),
        methods=tuple(_methods(document, text, bool(scenarios[0].space.names))),
        extensions=extensions,
        warnings=(*dict.fromkeys(document.warnings), *_font_warnings(model, [*entries, *tables["scenarios"]])),
        readings=tuple(document.readings),
    )
    _check_whole(document, study)
    study = replace(study, differences=_differences(document, study, heading.reference))
    document.check()
    return study


def _model(document: Document) -> Equations:
    given = document.data.get("model")
    if not isinstance(given, str | dict):
        remedy = 'Write model = "path/to/model.toml" above the first table.'
        if "parameters" in document.data:
            document.problems.clear()
            remedy = f'This looks like a model file. Run a study that says model = "{Path(document.name).name}".'
        document.report(("model",), "the study names no model", remedy)
        document.check()
    return read_model(referred_model(document, "model") if isinstance(given, str) else document.inside("model"))


def _respelt(tables: dict[str, Any], model: Equations) -> dict[str, Any]:
    """With the model's own spelling of its names. Outputs and scenarios are the study's to name."""
    declared = set(model.names)
    for key in tables.keys() - {"model", "outputs", "scenarios"}:
        tables[key] = respelt(tables[key], declared)
    for name, changes in tables.get("scenarios", {}).items():
        tables["scenarios"][name] = respelt(changes, declared)
    return tables


def _font_warnings(model: Equations, names: list[str]) -> list[str]:
    entries = [entry for entry in model.text.get("parameters", {}).values() if isinstance(entry, dict)]
    words = [*model.names, *names, *(entry.get(key, "") for entry in entries for key in ("label", "unit"))]
    if missing := [word for word in dict.fromkeys(map(str, words)) if not can_draw(word)]:
        return [
            f"No font that was found can draw {listed(missing)}. Figures give a parameter's name for such a label, and "
            "boxes for other words. Install a font such as Noto Sans CJK, and delete Matplotlib's cache of fonts."
        ]
    return []


def _files(model: Equations, extensions: Mapping[str, Extension[Study]]) -> dict[tuple[str, ...], Path]:
    files = {(key, *keys): path for key, own in extensions.items() for keys, path in own.files().items()}
    if model.function:
        files["model", "function"] = Path(model.function.path)
    return files


def _ranges(
    document: Document, text: dict[str, Any], model: Equations, supplied: Mapping[str, Supplier]
) -> dict[str, Range]:
    if isinstance(text.get("ranges"), str):
        baseline = dict(model.parameters)
        for name in baseline.keys() & text.get("set", {}).keys():
            with suppress(ValueError):  # reported with the scenarios
                baseline[name] = constant(text["set"][name])
        text["ranges"] = ranges_from_table(document, text["ranges"], model, baseline, supplied)
    if not isinstance(text.get("ranges", {}), dict):
        document.report(
            ("ranges",), "this is not a table of ranges", 'Write a [ranges] table, or ranges = "table.csv".'
        )
        return {}
    ranges = read_ranges(document, text.get("ranges", {}), model, supplied)
    for name, entry in ranges.items():
        by = supplied.get(name)
        if by and by.in_time:
            document.report(
                ("ranges", name), f"'{name}' is a {by.noun}, so it cannot have a range", "Remove the range."
            )
        elif by and not isinstance(entry, Relative):
            remedy = 'Remove the range, or make it relative to each of those values: "±5%".'
            document.report(("ranges", name), f"'{name}' takes its value from the {by.noun}", remedy)
    return ranges


def _methods(document: Document, text: dict[str, Any], has_ranges: bool) -> list[Method]:
    asked = [name for name in METHODS if name in text]
    for name in asked:
        if METHODS[name].needs_ranges and not has_ranges and not (document.problems and "ranges" in document.data):
            document.report((name,), f"[{name}] needs parameters that vary", 'Add [ranges], such as "*" = "±10%".')
    methods = [document.validate(METHODS[name], text[name], (name,)) for name in asked]
    return [method for method in methods if method] if asked or not has_ranges else [Uncertainty()]


def _differences(document: Document, study: Study, reference: str) -> dict[str, tuple[str, str]]:
    names = study.scenario_names
    if reference and reference not in names:
        document.report(("reference",), f"there is no scenario '{reference}'", suggest(reference, names))
    differences = {f"{name} - {reference}": (name, reference) for name in names if reference and name != reference}
    for name in differences.keys() & set(names):
        document.report(("scenarios", name), "this is also the name of a difference", "Rename the scenario.")
    return differences


def _check_whole(document: Document, study: Study) -> None:
    if not (study.outputs or study.model.function or document.problems):
        if study.model.infection:
            document.report((), "the model depends on t, so it has no R0 to compute", "Add [time] for its series.")
        else:
            document.report((), "the study has nothing to compute", "Add [outputs], or [time] for the states' series.")
    for output in study.outputs:
        if output.name in study.sampled:
            document.report(("outputs", output.name), "a sampled parameter has this name", "Rename the output.")
    for extension in study.extensions.values():
        extension.check(document, study)
    for method in study.methods:
        if study.sampled or not method.needs_ranges:
            for key, message, remedy in method.faults(study.setting):
                document.report((method.name, key), message, remedy)
            _check_size(document, study, method)


def _check_size(document: Document, study: Study, method: Method) -> None:
    design = method.design(study.setting)
    runs = design.blocks * design.block_rows * len(study.scenarios)
    width = len(study.columns) + len(study.sampled)
    held = design.blocks * width * (len(design.independent_rows) if design.preference else design.block_rows)
    if runs > limits.RUNS:
        document.report((method.name,), f"{runs:,} runs are more than the limit of {limits.RUNS:,}", "Use fewer.")
    elif held > limits.VALUES_IN_MEMORY:
        message = f"this needs {held:,} values in memory, more than the limit of {limits.VALUES_IN_MEMORY:,}"
        document.report((method.name,), message, "Use fewer samples, or a longer step in [time].")
