"""The [bifurcation] table."""

from dataclasses import dataclass
from typing import Any

from gsa.files.document import Document, Table
from gsa.model.equations import Equations, System
from gsa.model.graph import Node, names_in, symbol, total
from gsa.model.groups import array_name
from gsa.model.scope import read_constant
from gsa.study.parameter_space import elements_named
from gsa.study.ranges import not_a_parameter
from gsa.study.thresholds import steady_state_faults

KEY = "bifurcation"


class BifurcationTable(Table):
    parameter: str
    range: list[Any]
    show: Any = None


@dataclass(frozen=True)
class Settings:
    parameter: str
    low: float
    high: float
    show: Node
    label: str  # of what is shown
    system: System  # without its counters


def read_settings(document: Document, entries: dict[str, Any], model: Equations) -> Settings | None:
    table = document.validate(BifurcationTable, entries, (KEY,))
    if table is None:
        return None
    system = _without_counters(model)
    if not system.states:
        document.report((KEY,), "[bifurcation] needs a model with [equations] that can settle", "Remove the table.")
        return None

    known = len(document.problems)
    for fault in steady_state_faults("[bifurcation]", model, system.states):
        document.report((KEY,), *fault)
    parameter = _read_parameter(document, table.parameter, model, system)
    ends = [read_constant(document, (KEY, "range"), end) for end in table.range]
    if len(ends) != 2 or ends[0] >= ends[1]:
        document.report((KEY, "range"), "this is not a range", "Write [low, high], such as [0.1, 0.6].")
    show, label = _read_show(document, table.show, model, system)
    return Settings(parameter, ends[0], ends[1], show, label, system) if len(document.problems) == known else None


def _without_counters(model: Equations) -> System:
    """A state on which no rate depends, not even its own, has no steady value."""
    system = model.system
    infected = set(model.infection.infected if model.infection else ())
    while len(kept := system.only({*names_in(system.rates), *infected}).states) < len(system.states):
        system = system.only(kept)
    return system


def _read_parameter(document: Document, written: str, model: Equations, system: System) -> str:
    named = elements_named(model, written)
    name, key = named[0] if len(named) == 1 else written, (KEY, "parameter")
    if len(named) > 1:
        remedy = f"Name one element, such as {named[0]}; or multiply them all by a parameter, and name that."
        document.report(key, f"'{written}' is several parameters", remedy)
    elif name not in model.parameters:
        document.report(key, *not_a_parameter(model, name))
    elif name not in names_in([*system.rates, *system.initial]):
        document.report(key, f"no steady state depends on '{name}'", "Name a parameter that is in the equations.")
    return name


def _read_show(document: Document, written: Any, model: Equations, system: System) -> tuple[Node, str]:
    if written is None:
        states = model.infection.infected if model.infection else system.states[:1]
        names = (array_name(state) for state in states)
        label = " + ".join(dict.fromkeys(name if name in states else f"sum({name})" for name in names))
        return total(map(symbol, states)), label if model.infection else states[0]

    show = model.scope().read(document, (KEY, "show"), written)
    if unsteady := [name for name in names_in([show]) if name not in system.rate and name not in model.parameters]:
        document.report((KEY, "show"), f"'{unsteady[0]}' has no steady value", "Show a state that settles, or a rate.")
    return show, str(written)
