"""What the symbols and units in a table mean for a model."""

import re
from collections import defaultdict

from gsa.files.names import as_declared, split_unit, spoken
from gsa.files.numbers import usual_characters
from gsa.model.equations import Equations
from gsa.model.groups import array_name
from gsa.study.parameter_space import whole_names

# A share, a power of ten, a hundred or thousand or million, or a logarithm
_MULTIPLIER = re.compile(
    r"%|‰|percent|10\s*[\^⁰¹²³⁴-⁹⁻−–*-]|[×x]\s*10|1[,. ]?000|\b100\b|1e|thousand|million|\blog|\bln\b"
)
_PERIOD = re.compile("hour|day|week|month|year")
_GREEK_OR_LATEX = re.compile(r"[Α-ωµ$\\]")
_RECIPROCAL = re.compile(r"1\s*/\s*(.+)|\\frac\{1\}\{(.+)\}|(.+?)(?:⁻¹|\^[{(]?[-−]1[})]?)")
_LONGEST_SYMBOL = 3  # characters. Longer text before a bracket is taken for words


def has_multiplier(unit: str) -> bool:
    """Whether the numbers under this unit are not the values themselves, as with % or ×10⁻³."""
    return bool(_MULTIPLIER.search(usual_characters(unit).casefold()))


class Symbols:
    """Finds a model's parameters by the symbols that a paper would give them."""

    def __init__(self, model: Equations) -> None:
        self.model = model
        self._by_name: dict[str, list[str]] = defaultdict(list)
        self._by_label: dict[str, list[str]] = defaultdict(list)
        for name in model.names:
            self._by_name[spoken(name)].append(name)
        for name in whole_names(model):
            if label := self._attribute(name, "label"):
                self._by_label[spoken(label)].append(name)

    def _attribute(self, name: str, key: str) -> str:
        entry = self.model.text.get("parameters", {}).get(array_name(name))
        return str(entry.get(key, "")) if isinstance(entry, dict) else ""

    def named(self, symbol: str) -> list[str]:
        """The names of the model that a symbol may stand for. It may have a unit after it, or words before it."""
        if array_name(symbol) != symbol:  # the brackets after an array hold no unit
            arrays = [name for name in self.named(array_name(symbol)) if name in self.model.groups.arrays]
            if arrays:
                return [name + symbol[symbol.index("[") :] for name in arrays]

        outside, inside = split_unit(symbol)
        spellings = [symbol, symbol.replace("(0)", "0"), outside]
        # In "Latent period (d)" the d is a unit, but in "Recovery rate (γ)" the Greek letter is the symbol.
        if _GREEK_OR_LATEX.match(inside) and len(outside) > _LONGEST_SYMBOL:
            spellings.append(inside)

        for text in spellings:
            if names := self._by_name.get(spoken(text)) or self._by_label.get(spoken(text)):
                name = as_declared(text, names)
                return [name] if name in names else names
        return []

    def rates_of(self, symbol: str) -> list[str]:
        """The names whose duration a symbol such as 1/γ or γ⁻¹ may be. It may have a unit after it, or words before."""
        outside, inside = split_unit(symbol)
        for text in (symbol, outside, inside if _GREEK_OR_LATEX.search(inside) else ""):
            if (match := _RECIPROCAL.fullmatch(text.strip("$ "))) and (
                names := self.named(match[match.lastindex or 0])
            ):
                return names
        return []

    def time_unit_of(self, name: str) -> str:
        """The parameter's own unit, or else the model's unit of time."""
        return self._attribute(name, "unit") or self.model.text.get("time_unit", "")

    def unit_warnings(self, file: str, name: str, unit: str) -> list[str]:
        """A table's numbers are never converted, so say when its unit is plainly not the model's."""
        declared = self._attribute(name, "unit")
        table_periods = set(_PERIOD.findall(unit.casefold()))
        model_periods = set(_PERIOD.findall(declared.casefold()))

        differs_in_time = table_periods and model_periods and table_periods != model_periods
        differs_in_scale = has_multiplier(unit) and not has_multiplier(declared)
        if not (differs_in_time or differs_in_scale):
            return []
        model = f"the model has '{declared}'" if declared else "the model states no unit"
        return [f"{file} gives '{name}' in '{unit}', and {model}. The numbers are used as they stand: check them."]
