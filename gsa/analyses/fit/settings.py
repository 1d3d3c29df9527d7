"""The [fit] table."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from gsa import limits
from gsa.analyses.fit.data import Data
from gsa.analyses.fit.noises import NOISES, Noise
from gsa.errors import InputError, refuse, suggest
from gsa.files.document import Count, Document, Key, Table
from gsa.model.equations import Equations
from gsa.model.graph import ONE, Array, Node, is_reduction, names_in, symbol, walk
from gsa.model.numeric import evaluate_rows
from gsa.model.parser import parse
from gsa.model.series import clock_of
from gsa.model.tokens import ExpressionError
from gsa.sampling.distributions import Distribution
from gsa.study.outputs import as_computed

COLUMN = "#column "  # before the name of a column of the data, in an expression

_ARGUMENTS = [noise.argument for noise in NOISES.values() if noise.argument]
_LEAST_SD, _MOST_SD, _MOST_SDLOG = 1e-6, 1e3, 10.0  # the first two are shares of the data's own sd


class FitTable(Table):
    data: str
    time: str = ""
    samples: Count = Field(default=2000, ge=20, le=1_000_000)
    max_runs: Count = Field(default=20_000_000, ge=100, le=limits.RUNS)
    observe: dict[str, Any] = Field(min_length=1)


class ObserveTable(Table):
    model: Any
    noise: str = "normal"
    sd: Any = None
    sdlog: Any = None
    dispersion: Any = None
    trials: Any = None


@dataclass(frozen=True, eq=False)
class Observed:
    """A column of the data, without its empty cells."""

    column: str
    kind: str
    model: Node
    argument: Node
    rows: Array  # of the data
    values: Array

    @property
    def noise(self) -> Noise:
        return NOISES[self.kind]


@dataclass(frozen=True, eq=False)
class Problem:
    table: FitTable
    data: Data
    observed: list[Observed]
    undeclared: dict[str, Key]  # the parameters that only the fit uses, each with a key that names it
    estimated: dict[str, Distribution]  # the priors of the standard deviations that were left out

    @property
    def roots(self) -> list[Node]:
        return [node for each in self.observed for node in (each.model, each.argument)]


def read_problem(document: Document, entries: dict[str, Any], model: Equations) -> Problem | None:
    table = document.validate(FitTable, entries, ("fit",))
    if table is None:
        return None
    if model.function and model.function.random:
        message = f"[fit] needs a model with no random numbers, and {model.function.name}() takes rng"
        document.report(("fit",), message, "Fit it elsewhere, and give draws.")
        return None

    problems_before = len(document.problems)
    try:
        data = Data(document.folder / table.data, table.time, list(table.observe), clock_of(model.text))
        problem = Problem(table, data, [], {}, {})
        for column, entry in table.observe.items():
            _observe(document, problem, model, column, entry if isinstance(entry, dict) else {"model": entry})
    except InputError as error:
        document.report_inside(("fit", "data"), error)
        return None
    document.readings.append(data.reading)
    document.warnings.extend(data.warnings)
    return problem if len(document.problems) == problems_before else None


def _observe(document: Document, problem: Problem, model: Equations, column: str, entry: dict[str, Any]) -> None:
    key = ("fit", "observe", column)
    table = document.validate(ObserveTable, entry, key)
    if table is None:
        return
    if faults := list(_faults(table)):
        for inner, message, remedy in faults:
            document.report((*key, inner), message, remedy)
        return

    values = problem.data.column(column)
    rows = np.flatnonzero(~np.isnan(values))
    name = NOISES[table.noise].argument
    node = _expression(document, problem, model, (*key, "model"), table.model)
    if not name:
        argument = ONE
    elif getattr(table, name) is None:
        argument = symbol(_estimate(problem, model, column, name, values[rows]))
    else:
        argument = _expression(document, problem, model, (*key, name), getattr(table, name))

    observed = Observed(column, table.noise, node, argument, rows, values[rows])
    _check_values(problem.data, observed)
    problem.observed.append(observed)


def _faults(table: ObserveTable) -> Iterator[tuple[str, str, str]]:
    if table.noise not in NOISES:
        yield "noise", f"unknown noise '{table.noise}'", suggest(table.noise, NOISES)
        return
    noise = NOISES[table.noise]
    for name in _ARGUMENTS:
        if name != noise.argument and getattr(table, name) is not None:
            remedy = f"Its argument is {noise.argument}." if noise.argument else "It has no argument."
            yield name, f"{table.noise} noise has no {name}", f"{remedy} Is noise the one that you mean?"
    if noise.is_count and noise.argument and getattr(table, noise.argument) is None:
        remedy = f"Add {noise.argument} = a number, a column of the data, or a name that has a range."
        yield "noise", f"{table.noise} noise needs {noise.argument}", remedy


def _estimate(problem: Problem, model: Equations, column: str, argument: str, values: Array) -> str:
    name = f"{argument}_{column}"
    while name in model.names or name in problem.undeclared:
        name += "_"
    scale = float(values.std(ddof=min(1, len(values) - 1)) or np.abs(values).max() or 1.0)
    low, high = (_LEAST_SD * scale, _MOST_SD * scale) if argument == "sd" else (_LEAST_SD, _MOST_SDLOG)
    problem.estimated[name] = Distribution("loguniform", {"min": low, "max": high})
    return name


def _expression(document: Document, problem: Problem, model: Equations, key: Key, source: object) -> Node:
    """A name that the model lacks is a column of the data, or else a parameter of the fit's own.

    In the value of a Python model, it is a returned key unless it is a column that is not observed.
    """
    scope = model.scope(reductions=True, with_r0=True)
    written: Collection[str] = ()
    with suppress(ExpressionError):  # it is reported below
        written = parse(source, True, scope.declared).names
    headings = problem.data.headings
    for name in written:
        if key[-1] != "model" and name in scope.declared and name in headings and name != key[-2]:
            document.report(key, f"'{name}' is both a name of the model and a column of the data", "Rename the column.")

    new = [name for name in written if name not in scope.declared]
    if model.function and key[-1] == "model":
        new = [name for name in new if name in headings and name not in problem.table.observe]
    columns = [name for name in new if name in headings]
    own = [name for name in new if name not in headings and not model.groups.is_label(name)]
    problem.undeclared.update(dict.fromkeys(own, key))
    for name in columns:
        problem.data.column(name)

    replacements = scope.replacements | {symbol(name): symbol(COLUMN + name) for name in columns}
    scope = replace(scope, declared=dict.fromkeys([*scope.declared, *columns, *own]), replacements=replacements)
    (node,) = as_computed([scope.read(document, key, source)], model)
    if columns_in([each for each in walk([node]) if is_reduction(each) or each.op == "cumulative"]):
        message = "a column of the data has values only at its own times, so it cannot be followed in time"
        document.report(key, message, "Move it outside the brackets, or make it a series of the model.")
    return node


def columns_in(roots: list[Node]) -> list[str]:
    return [name.removeprefix(COLUMN) for name in names_in(roots) if name.startswith(COLUMN)]


def _check_values(data: Data, observed: Observed) -> None:
    column, noise, argument = observed.column, observed.noise, observed.argument
    y = data.column(column)
    if noise.is_count:
        message = f"{{}} is not a count, which {observed.kind} noise needs"
        remedy = 'Give whole numbers from 0, and leave a missing one empty. For a rate or a mean, use noise = "normal".'
        data.forbid((y < 0) | (y % 1 > 0), column, message, remedy)
    elif observed.kind == "lognormal":
        remedy = "Leave a value that is below the limit of detection empty, or use a noise for counts."
        data.forbid(y <= 0, column, "{} is not above 0, which lognormal noise needs", remedy)

    is_present = ~np.isnan(y)
    for name in columns_in([observed.model, argument]):
        message = f"this cell is empty, but the value of '{column}' beside it needs it"
        data.forbid(is_present & np.isnan(data.column(name)), name, message, "Fill it in, or empty that one too.")

    given = {COLUMN + name: data.column(name) for name in columns_in([argument])}
    if not noise.argument or set(names_in([argument])) != given.keys():
        return
    (a,) = evaluate_rows([argument], given, len(y))
    if observed.kind == "binomial":
        message, remedy = "{} is more than its trials, or they are not whole", "Give the number that was tested."
        data.forbid(is_present & ~((y <= a) & (a % 1 == 0)), column, message, remedy)
    elif (faulty := is_present & ~(a > 0)).any():
        place = data.place(int(faulty.argmax()), column)
        raise refuse(place, f"the {noise.argument} of this value is not above 0", f"Correct {noise.argument}.")
