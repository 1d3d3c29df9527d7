"""What the symbols and units in a table mean for a model."""

import re
from collections import defaultdict

from gsa.files.names import as_declared, split_unit, spoken
from gsa.files.numbers import usual_characters
from gsa.model.equations import Equations

_MULTIPLIER = re.compile(
    r"%|‰|percent|10\s*[\^⁰¹²³⁴-⁹⁻−–*-]|[×x]\s*10|1[,. ]?000|\b100\b|1e|thousand|million|\blog|\bln\b"
)
_PERIOD = re.compile("hour|day|week|month|year")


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
        for name in model.parameters:
            if label := self._attribute(name, "label"):
                self._by_label[spoken(label)].append(name)

    def _attribute(self, name: str, key: str) -> str:
        entry = self.model.text.get("parameters", {}).get(name)
        return str(entry.get(key, "")) if isinstance(entry, dict) else ""

    def named(self, symbol: str) -> list[str]:
        """The names of the model that a symbol may stand for. It may have a unit after it, or words before it."""
        outside, inside = split_unit(symbol)
        # In "Latent period (d)" the d is a unit, but in "Recovery rate (γ)" the Greek letter is the symbol.
        is_symbol = re.match(r"[Α-ωµ$\\]", inside) and len(outside) > 3
        for text in (symbol, symbol.replace("(0)", "0"), outside, *([inside] if is_symbol else [])):
            if names := self._by_name.get(spoken(text)) or self._by_label.get(spoken(text)):
                name = as_declared(text, names)
                return [name] if name in names else names
        return []

    def unit_warnings(self, file: str, name: str, unit: str) -> list[str]:
        """A table's numbers are never converted, so say when its unit is plainly not the model's."""
        declared = self._attribute(name, "unit")
        periods = [set(_PERIOD.findall(text.casefold())) for text in (unit, declared)]
        if (has_multiplier(unit) and not has_multiplier(declared)) or (all(periods) and periods[0] != periods[1]):
            model = f"the model has '{declared}'" if declared else "the model states no unit"
            return [f"{file} gives '{name}' in '{unit}', and {model}. The numbers are used as they stand: check them."]
        return []
