"""Rates and durations that are declared in another unit of time than the model's, and are never converted.

Units are free text, so anything that is not plainly a rate or a duration is passed over.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from gsa.model.equations import Equations
from gsa.model.terms import Expansion, Product

_DAYS = {
    "second": 1 / 86400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "month": 365.25 / 12,
    "year": 365.25,
}
_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day", "wk": "week"}
_SHORT |= {"mo": "month", "y": "year", "yr": "year", "annum": "year"}
_ADVERBS = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month", "yearly": "year", "annual": "year"}
_COUNTS = "1 person people individual human host capita mosquito mosquitoe vector birth death case dose bite contact"
_SAME_FACTOR = 0.1  # as a logarithm: 360, 365 and 365.25 days all make a year, and 4 weeks nearly make a month


class _Unit(NamedTuple):
    time: str
    power: int  # -1 for a rate, and 1 for a duration


def _singular(word: str) -> str:
    return word.removesuffix("s") or word


def _read(text: str) -> _Unit | None:
    plain = text.casefold().translate(str.maketrans("−⁻¹", "--1"))
    found, inverted = [], False
    for word, exponent in re.findall(r"([^\W\d]+|/|\d+)(\s*(?:\^|\*\*)?\s*[({]?-1[)}]?)?", plain):
        if word in ("/", "per"):
            inverted = True
        elif word in _ADVERBS:
            found.append(_Unit(_ADVERBS[word], -1))
        elif (time := _SHORT.get(_singular(word), _singular(word))) in _DAYS:
            found.append(_Unit(time, -1 if inverted or exponent else 1))
        elif _singular(word) not in _COUNTS.split():
            return None
    return found[0] if len(found) == 1 else None


def time_factor(unit: str, wanted: str) -> float:
    """What takes a rate or a duration in `unit` to the unit of time of `wanted`. It is 1 if either is not plain."""
    given, target = _read(unit), _read(wanted)
    return (_DAYS[given.time] / _DAYS[target.time]) ** given.power if given and target else 1.0


def is_same_amount(first: float, second: float) -> bool:
    """As nearly as a conversion of times can show."""
    return first > 0 and second > 0 and abs(math.log(first / second)) < _SAME_FACTOR


def conflicts(model: Equations) -> Iterator[str]:
    entries = {name: entry for name, entry in model.text.get("parameters", {}).items() if isinstance(entry, dict)}
    units = {name: unit for name, entry in entries.items() if (unit := _read(entry.get("unit", "")))}
    model_unit = _read(model.text.get("time_unit", ""))
    foreign = {name: unit for name, unit in units.items() if model_unit and unit.time != model_unit.time}
    if not (model_unit and foreign):
        return
    expansion = Expansion(model.system.rates)
    terms = [
        term
        for rate in model.system.rates
        for part in (expansion.gains, expansion.losses)
        for term in part(rate).items()
    ]
    for name, unit in foreign.items():
        factor = (_DAYS[unit.time] / _DAYS[model_unit.time]) ** unit.power
        in_value = [float(digits) for digits in re.findall(r"\d+\.?\d*", str(entries[name]["value"]))]
        if isinstance(entries[name]["value"], str) and any(_converts(number, factor) for number in in_value):
            continue
        if any(_sets_the_pace(model, expansion, term, name, units, factor) for term in terms):
            change = f"*{factor:.6g}" if factor > 1 else f"/{1 / factor:.6g}"
            wanted = f"1/{model_unit.time}" if unit.power < 0 else model_unit.time
            yield (
                f"'{name}' has the unit '{entries[name]['unit']}', but time_unit is '{model.text['time_unit']}', and "
                f'the equations use it as it is. Convert it and its range: value = "{model.parameters[name]:.6g}'
                f'{change}", unit = "{wanted}".'
            )


def _converts(number: float, factor: float) -> bool:
    return number > 0 and abs(abs(math.log(number)) - abs(math.log(factor))) < _SAME_FACTOR


def _sets_the_pace(
    model: Equations,
    expansion: Expansion,
    term: tuple[Product, float],
    name: str,
    units: dict[str, _Unit],
    factor: float,
) -> bool:
    """Whether the parameter alone gives the term its unit of time, and nothing in the term converts it."""
    product, coefficient = term
    if expansion.powers(product).get(name) != -units[name].power or not 0 < coefficient < math.inf:
        return False
    others = (expansion.names(product) & model.parameters.keys()) - {name}
    if any(other in units or _converts(model.parameters[other], factor) for other in others):
        return False
    needed = factor ** -units[name].power
    return abs(math.log(coefficient)) < abs(math.log(coefficient / needed))
