"""The study file, read in stages. Every stage goes on after a fault, so that all of them are reported at once."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, create_model

from gsa.engine.outputs import Output
from gsa.engine.settings import Solver, Time
from gsa.errors import InputError, listed, suggest
from gsa.files.document import Document, Table, Whole
from gsa.files.fonts import can_draw
from gsa.files.names import respelt
from gsa.methods import METHODS
from gsa.methods.base import Method
from gsa.methods.hypercube import Uncertainty
from gsa.model.equations import Equations
from gsa.model.merging import referred_model
from gsa.model.parser import constant
from gsa.model.reader import read_model, starting_at
from gsa.model.series import is_date, read_time
from gsa.study.checks import check_study
from gsa.study.correlations import read_correlations
from gsa.study.draws import Drawn, read_drawn
from gsa.study.extension import Extension, Supplier, supplied_by
from gsa.study.figures import check_figures, names_in
from gsa.study.outputs import default_outputs, read_outputs
from gsa.study.parameter_space import elements_named
from gsa.study.range_table import ranges_from_table
from gsa.study.ranges import Range, Relative, read_ranges
from gsa.study.scenarios import read_scenarios, unchecked_scenarios
from gsa.study.study import Study

Extensions = Mapping[str, type[Extension[Study]]]  # by their key in the study file

_TABLES = ("set", "time", "solver", "outputs", "scenarios", "combinations", "correlations", "figures")
_KEYED_BY_ONE_PARAMETER = (("map", "grid"), ("map", "rasters"), ("control", "bounds"))
_ANY_TIME = 1e200  # the ends of a horizon that holds whatever time an output may ask for


class _Heading(Table):
    format: int = 1
    title: str = ""
    model: Any = None
    seed: Whole = Field(default=0, ge=0, lt=2**63)
    on_failure: Literal["stop", "drop"] = "stop"
    reference: str = ""
    ranges: Any = {}
    draws: Any = None


def is_study(document: Document) -> bool:
    return "model" in document.data or not document.data.keys().isdisjoint({"ranges", "draws", "outputs", *METHODS})


def study_of_model(model: Equations, text: dict[str, Any]) -> Study:
    return read_study(Document(model.name, Path(), text), {}, model)


def read_study(
    document: Document, known: Extensions, model: Equations | None = None, drawn: Drawn | None = None
) -> Study:
    """`drawn` takes the place of the files that `draws` names."""
    heading = _heading(document, known)
    model = model or _model(document)
    text = _respelt(heading.model_dump(exclude_unset=True), model)  # only the keys that were written
    tables = _respelt(heading.model_dump(), model)  # every table, empty if it was left out

    time, horizon = _time(document, text, model)
    model = starting_at(model, time.start if time else 0.0)
    solver = document.validate(Solver, tables["solver"], ("solver",)) or Solver()
    extensions = _extensions(document, known, text, model, horizon)
    supplied = supplied_by(extensions.values())
    for extension in extensions.values():
        model = _with_parameters(model, added) if (added := extension.parameters()) else model
        if horizon is None:
            time = horizon = extension.horizon()

    if "draws" in text:
        drawn = drawn or read_drawn(document, text["draws"], model)
    ranges = _ranges(document, text, model, supplied, drawn.names if drawn else [])
    variation = read_scenarios(document, tables, model, ranges, supplied)
    if drawn and drawn.columns:
        variation = variation.with_draws(drawn.joint(), drawn.constants)
    copulas = read_correlations(document, tables["correlations"], model, variation)
    variation = replace(variation, joints=(*variation.joints, *copulas))
    scenarios = unchecked_scenarios(variation) if document.problems else variation.scenarios
    entries, outputs = _outputs(document, tables["outputs"], model, horizon, extensions)
    _spell_out_groups(text, model, scenarios[0].space.names)
    methods = _methods(document, text, has_ranges=bool(scenarios[0].space.names))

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
        variation=variation,
        scenarios=scenarios,
        methods=tuple(methods),
        extensions=extensions,
        warnings=(*dict.fromkeys(document.warnings), *_font_warnings(model, [*entries, *tables["scenarios"]])),
        drawn=drawn,
        readings=tuple(document.readings),
    )

    check_study(document, study)
    study = replace(study, differences=_differences(document, study, heading.reference))
    if "figures" in text:
        _check_figures(document, study)
    document.check()
    return study


def _with_parameters(model: Equations, added: dict[str, float]) -> Equations:
    function = model.function and replace(model.function, withheld=(*model.function.withheld, *added))
    return replace(model, parameters=model.parameters | added, function=function)


def _heading(document: Document, known: Extensions) -> _Heading:
    """The top level of the file, with each table still unread."""
    document.check_format()
    tables: dict[str, Any] = dict.fromkeys((*_TABLES, *known, *METHODS), (dict[str, Any], {}))
    return document.validate_rest(create_model("StudyFile", __base__=_Heading, **tables), document.data)


def _model(document: Document) -> Equations:
    entry = document.data.get("model")
    if isinstance(entry, str):
        return read_model(referred_model(document, "model"))
    if isinstance(entry, dict):
        return read_model(document.inside("model"))

    remedy = 'Write model = "path/to/model.toml" above the first table.'
    if "parameters" in document.data:
        document.problems.clear()
        remedy = f'This looks like a model file. Run a study that says model = "{Path(document.name).name}".'
    document.report(("model",), "the study names no model", remedy)
    raise InputError(*document.problems)


def _time(document: Document, text: dict[str, Any], model: Equations) -> tuple[Time | None, Time | None]:
    """The [time] table, and the horizon against which the rest is checked. After a fault in [time], any will serve."""
    for key, entry in text.get("time", {}).items():
        if key in ("start", "end") and is_date(entry):
            text["time"][key] = read_time(document, ("time", key), entry, model.text)
    time = document.validate(Time, text["time"], ("time",)) if "time" in text else None
    if time is None and "time" in document.data:
        return None, Time(start=-_ANY_TIME, end=_ANY_TIME)
    return time, time


def _extensions(
    document: Document, known: Extensions, text: dict[str, Any], model: Equations, horizon: Time | None
) -> dict[str, Extension[Study]]:
    extensions = {key: known[key].read(document, text[key], model, horizon) for key in known if key in text}
    return {key: extension for key, extension in extensions.items() if extension is not None}


def _outputs(
    document: Document,
    entries: dict[str, Any],
    model: Equations,
    horizon: Time | None,
    extensions: Mapping[str, Extension[Study]],
) -> tuple[dict[str, Any], list[Output]]:
    """The entries of [outputs], or their defaults; and their outputs, followed by those that the analyses add."""
    in_time = {name: supplier for name, supplier in supplied_by(extensions.values()).items() if supplier.in_time}
    if not entries and not model.function:
        entries = default_outputs(model, horizon, in_time)

    outputs = read_outputs(document, entries, model, horizon, in_time)
    for extension in extensions.values():
        outputs.extend(output for output in extension.outputs() if output.name not in entries)
    return entries, outputs


def _respelt(tables: dict[str, Any], model: Equations) -> dict[str, Any]:
    """With the model's own spelling of its names. Outputs and scenarios are the study's to name."""
    declared = set(model.names)
    for key in tables.keys() - {"model", "outputs", "scenarios", "figures"}:
        tables[key] = respelt(tables[key], declared)
    for name, changes in tables.get("scenarios", {}).items():
        tables["scenarios"][name] = respelt(changes, declared)
    for key, inner in _KEYED_BY_ONE_PARAMETER:
        if isinstance(entries := tables.get(key, {}).get(inner), dict):
            tables[key][inner] = _by_element(entries, model)
    return tables


def _by_element(entries: dict[str, Any], model: Equations) -> dict[str, Any]:
    """An entry for each element that a key with brackets covers. Keys that overlap are left to be refused."""
    pairs = [
        (name, entry)
        for key, entry in entries.items()
        for name in (elements_named(model, key) if "[" in key else []) or [key]
    ]
    return dict(pairs) if len(dict(pairs)) == len(pairs) else entries


def _check_figures(document: Document, study: Study) -> None:
    """A fault elsewhere may have cost an output its place, and a Python model may name its own when it runs."""
    outputs = dict.fromkeys(name for output in study.outputs for name in (output.name, output.array) if name)
    groups = (name for method in study.methods for name in getattr(method, "groups", None) or ())
    of_analyses = (name for extension in study.extensions.values() for name in extension.labelled())
    others = [*names_in(study.model), *study.scenario_names, *study.differences, *groups, *of_analyses]
    are_known = not document.problems and (outputs or not study.model.function)
    check_figures(document, study.text["figures"], outputs if are_known else None, others)


def _font_warnings(model: Equations, names: list[str]) -> list[str]:
    words = [*model.names, *names]
    for entry in model.text.get("parameters", {}).values():
        if isinstance(entry, dict):
            words += [entry.get("label", ""), entry.get("unit", "")]

    undrawable = [word for word in dict.fromkeys(map(str, words)) if not can_draw(word)]
    if not undrawable:
        return []
    return [
        f"No font that was found can draw {listed(undrawable)}. Figures give a parameter's name for such a label, and "
        "boxes for other words. Install a font such as Noto Sans CJK, and delete Matplotlib's cache of fonts."
    ]


def _files(model: Equations, extensions: Mapping[str, Extension[Study]]) -> dict[tuple[str, ...], Path]:
    files = {}
    for key, extension in extensions.items():
        for inner_keys, path in extension.files().items():
            files[key, *inner_keys] = path
    if model.function:
        files["model", "function"] = Path(model.function.path)
    return files


def _ranges(
    document: Document, text: dict[str, Any], model: Equations, supplied: Mapping[str, Supplier], drawn: list[str]
) -> dict[str, Range]:
    """If `text` names a file of ranges, the entries of that file take the place of its name."""
    exempt = [*supplied, *drawn]
    if isinstance(text.get("ranges"), str):
        text["ranges"] = ranges_from_table(document, text["ranges"], model, _baseline(text, model), exempt)

    entries = text.get("ranges", {})
    if not isinstance(entries, dict):
        remedy = 'Write a [ranges] table, or ranges = "table.csv".'
        document.report(("ranges",), "this is not a table of ranges", remedy)
        return {}

    ranges = read_ranges(document, entries, model, exempt)
    for name in drawn:
        if name in ranges:
            remedy = "Remove the range, or the column."
            document.report(("ranges", name), f"'{name}' has a range, and also a column in the draws", remedy)
        elif name in supplied:
            message = f"'{name}' has a column here, but takes its values from [{supplied[name].key}]"
            document.report(("draws",), message, "Remove it from one of the two.")
    for name, entry in ranges.items():
        supplier = supplied.get(name)
        if supplier and supplier.in_time:
            message = f"'{name}' is a {supplier.noun}, so it cannot have a range"
            document.report(("ranges", name), message, "Remove the range.")
        elif supplier and not isinstance(entry, Relative):
            remedy = 'Remove the range, or make it relative to each of those values: "±5%".'
            document.report(("ranges", name), f"'{name}' takes its value from the {supplier.noun}", remedy)
    return ranges


def _baseline(text: dict[str, Any], model: Equations) -> dict[str, float]:
    """The model's values after [set], whose faults are reported with the scenarios."""
    baseline = dict(model.parameters)
    for name, entry in text.get("set", {}).items():
        if name in baseline:
            with suppress(ValueError):
                baseline[name] = constant(entry)
    return baseline


def _spell_out_groups(text: dict[str, Any], model: Equations, sampled: Collection[str]) -> None:
    """In a group of [sobol], an array or a row of one stands for all that is sampled of it."""

    def members(key: Any) -> list[Any]:
        named = [key, *elements_named(model, key)] if isinstance(key, str) else []
        return [name for name in dict.fromkeys(named) if name in sampled] or [key]

    groups = text.get("sobol", {}).get("groups")
    for group, keys in groups.items() if isinstance(groups, dict) else ():
        if isinstance(keys, list):
            groups[group] = [name for key in keys for name in members(key)]


def _methods(document: Document, text: dict[str, Any], has_ranges: bool) -> list[Method]:
    requested = [name for name in METHODS if name in text]
    if has_ranges and not requested:
        return [Uncertainty()]

    for name in requested:
        ranges_may_be_faulty = document.problems and document.data.keys() & {"ranges", "draws"}
        if METHODS[name].needs_ranges and not has_ranges and not ranges_may_be_faulty:
            document.report((name,), f"[{name}] needs parameters that vary", 'Add [ranges], such as "*" = "±10%".')

    methods = [document.validate(METHODS[name], text[name], (name,)) for name in requested]
    return [method for method in methods if method]


def _differences(document: Document, study: Study, reference: str) -> dict[str, tuple[str, str]]:
    if not reference:
        return {}
    names = study.scenario_names
    if reference not in names:
        document.report(("reference",), f"there is no scenario '{reference}'", suggest(reference, names))

    differences = {f"{name} - {reference}": (name, reference) for name in names if name != reference}
    for name in differences.keys() & set(names):
        document.report(("scenarios", name), "this is also the name of a difference", "Rename the scenario.")
    return differences
