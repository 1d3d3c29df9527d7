"""Units as words for the reader. SBML converts none, and neither does gsa."""

import math
from typing import Any

import libsbml

from gsa.model.sbml.source import one_line

_SECONDS = {"millisecond": 1e-3, "second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_SECONDS["year"] = 365.25 * _SECONDS["day"]
_SAME_SPAN = 1e-3  # a year may have 365 days too


def time_unit(model: Any) -> str:
    """Level 2's default is the second, but a model that does not say so seldom means it."""
    name = model.getTimeUnits() if model.getLevel() > 2 else "time"
    definition = model.getUnitDefinition(name)
    if definition is None:
        return name if name == "second" else ""

    if definition.getNumUnits() == 1 and (unit := definition.getUnit(0)).isSecond() and unit.getExponent() == 1:
        seconds = unit.getMultiplier() * float(f"1e{unit.getScale()}")
        for word, span in _SECONDS.items():
            if math.isclose(seconds, span, rel_tol=_SAME_SPAN):
                return word
    words = _words(model, name)
    return "" if words == "time" else words


def unit_of(model: Any, element: Any) -> str:
    return _words(model, element.getUnits()) if isinstance(element, libsbml.Parameter | libsbml.Compartment) else ""


def _words(model: Any, name: str) -> str:
    definition = model.getUnitDefinition(name)
    return one_line((definition.getName() if definition else "") or name)
