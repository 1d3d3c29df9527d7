"""The Python interface."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gsa.analyses import ANALYSES
from gsa.engine.diagnosis import advice
from gsa.engine.simulator import stop_simulators
from gsa.engine.status import FAILURE
from gsa.errors import RunError, refuse
from gsa.execution.probe import with_returned_keys
from gsa.execution.slurm import FROZEN, thaw
from gsa.files.document import Document
from gsa.files.tables import read_table
from gsa.model.equations import Equations
from gsa.model.merging import open_model
from gsa.model.next_generation import TIME_DEPENDENT
from gsa.model.reader import read_model
from gsa.pipeline.external_runs import analyse_sheet, sheet_of
from gsa.pipeline.result import Result, save
from gsa.pipeline.run import Run
from gsa.study.advice import events_left_out, require_sound_r0
from gsa.study.r0_review import DOUBTS, of_infection, reviews
from gsa.study.reader import read_study, study_of_model
from gsa.study.study import Study

Source = str | PathLike[str] | Mapping[str, Any]

_SIMULATE_RTOL = 1e-9  # a single run costs little, so it is solved more tightly than a study's many


class Model:
    """A checked model. Make one with `gsa.load_model`; a study's dict may have it as its "model"."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations

    def __repr__(self) -> str:
        title = self._equations.text.get("title") or self._equations.name
        return f"<gsa.Model {title!r}: {len(self.states)} states, {len(self.parameters)} parameters>"

    @property
    def parameters(self) -> dict[str, float]:
        """The baseline values."""
        return dict(self._equations.parameters)

    @property
    def states(self) -> tuple[str, ...]:
        return self._equations.system.states

    def r0(self, /, **changes: float) -> float:
        """R0, with `changes` to the parameters: periodic if [r0] has a period, and the largest of several."""
        model = self._equations
        if model.infection is None:
            raise refuse(model.name, "the model has no R0", "Add an [r0] table to it.")
        if not model.has_r0:
            raise refuse(model.name, *TIME_DEPENDENT)

        study = study_of_model(model, _plain({"set": changes, "outputs": {"R0": "R0"}}))
        require_sound_r0(study)
        value = float(_at_baseline(study)["R0"][0])
        found = reviews(model, study.scenarios[0].baseline)
        doubts = [warning for each in found for warning in of_infection(each.at_baseline(), each.model)]
        for warning in (*doubts, *events_left_out(model)):
            warnings.warn(warning, stacklevel=2)
        return value

    def simulate(self, /, end: float, start: float = 0.0, step: float | None = None, **changes: float) -> pd.DataFrame:
        """A column `time`, and one for each state, with `changes` to the parameters."""
        time = {"start": start, "end": end}
        if step is not None:
            time["step"] = step
        outputs = {state: state for state in self.states}
        text = {"set": changes, "time": time, "outputs": outputs, "solver": {"rtol": _SIMULATE_RTOL}}
        study = study_of_model(self._equations, _plain(text))

        times = study.columns.times
        columns = {"time": times}
        for name, values in _at_baseline(study).items():
            columns["time_" if name == "time" else name] = np.broadcast_to(values, len(times))
        return pd.DataFrame(columns)


def _at_baseline(study: Study) -> dict[str, Any]:
    try:
        if study.model.function:
            study = with_returned_keys(study, study.model.function, None)
        evaluator = study.evaluator(study.scenarios[0])
        baseline = study.scenarios[0].space.baseline
        outcome = evaluator(baseline, 1)
    finally:
        stop_simulators()

    if outcome.failed.any():
        first = int(outcome.failed[0].argmax())
        remedy = advice(study.model, evaluator, baseline, first, outcome.status[0, first] & FAILURE)
        remedy = remedy or "Check the equations and these parameter values."
        raise RunError(f"{study.model.name}: {outcome.reason(0, first)}.\n{remedy}")
    return {
        output.name: outcome.values[0, span] for output, span in zip(study.outputs, study.columns.spans, strict=True)
    }


def _plain(data: Any) -> Any:
    """Python's and NumPy's ways of writing a value, as TOML would give it."""
    if isinstance(data, Model):
        function = data._equations.function
        return data._equations.text | ({"function": f"{function.path}:{function.name}"} if function else {})
    if isinstance(data, Mapping):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    if isinstance(data, np.ndarray | np.generic):
        return data.tolist()
    return fspath(data) if isinstance(data, PathLike) else data


def _path(source: object, what: str) -> Path:
    if not isinstance(source, str | PathLike):
        raise refuse(what, f"a {type(source).__name__} is not a {what}", "Give the path of its file.")
    return Path(source)


def load_model(source: Source) -> Model:
    """Read and check a model: a path, the name of a bundled model, or a dict of the file's shape."""
    if isinstance(source, Mapping):
        document = Document("<model>", Path(), _plain(source))
    else:
        document = open_model(str(_path(source, "model")), Path())
    equations = read_model(document)
    document.check()
    for warning in document.warnings:
        warnings.warn(warning, stacklevel=2)
    return Model(equations)


def load_study(source: Source) -> Study:
    """Read and check a study: a path, or a dict of the file's shape, whose paths start at the current folder."""
    if isinstance(source, Mapping):
        return read_study(Document("<study>", Path(), _plain(source)), ANALYSES)
    path = _path(source, "study")
    return thaw(path, ANALYSES) if path.suffix == FROZEN else read_study(Document.read(path), ANALYSES)


def run(
    study: Source | Study,
    out: str | PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    seed: int | None = None,
    fresh: bool = False,
    figures: bool = True,
    scheduler: Any = None,
) -> Result:
    """Run a study. Nothing is kept on disk unless `out` is given; runs already stored there are reused.

    `jobs` is the number of cores, all by default. `seed` replaces the study's. `fresh` discards stored runs.
    `figures=False` writes the tables only. `scheduler` is the address of a Dask scheduler, or a Dask `Client`.
    Raises `GsaError` for bad input and for failed runs.
    """
    for name, value, least in (("jobs", jobs, 1), ("seed", seed, 0)):
        if value is not None and not (isinstance(value, Integral) and value >= least):
            raise refuse(name, f"{value!r} is not allowed", f"Give a whole number, {least} or more.")
    if not isinstance(study, Study):
        study = load_study(study)
    if seed is not None:
        study = replace(study, seed=int(seed))

    result = Run(study, None if out is None else Path(out), jobs, scheduler, fresh).whole(figures)
    for warning in result.warnings:
        if warning.startswith(DOUBTS):
            warnings.warn(warning, stacklevel=2)
    return result


def analyze(
    runs: pd.DataFrame | str | PathLike[str],
    outputs: Sequence[str],
    inputs: Sequence[str] | None = None,
    out: str | PathLike[str] | None = None,
    *,
    figures: bool = True,
    methods: Sequence[str] | None = None,
) -> Result:
    """The indices of runs made elsewhere: a frame, or the path of a table, with a row for each run.

    `inputs` are by default all the other columns of numbers. `methods` are any of prcc, pawn, delta, surrogate and
    shapley, and by default the first two.
    """
    outputs = _names(outputs)
    inputs = _names(inputs)
    if isinstance(runs, pd.DataFrame):
        sheet = sheet_of(runs)
        name = "Given runs"
    else:
        sheet = read_table(_path(runs, "table"), [*outputs, *inputs])
        name = Path(runs).stem

    result = analyse_sheet(
        sheet,
        name,
        [str(output) for output in outputs],
        [str(column) for column in inputs],
        [str(method) for method in _names(methods)],
    )
    if out is not None:
        save(result, Path(out), figures)
    return result


def _names(names: Sequence[str] | None) -> list[str]:
    """A single name need not be in a list."""
    if names is None:
        return []
    return [names] if isinstance(names, str) else list(names)
