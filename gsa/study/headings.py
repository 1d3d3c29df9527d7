"""What the headings, symbols and units of a table mean for a model."""

import re
from collections import defaultdict

from gsa.files.names import as_declared, split_unit, spoken
from gsa.files.numbers import usual_characters
from gsa.model.equations import Equations

# The role of a column in a table of ranges, by what is left of its heading without the _FILLERS.
_ROLES = {
    "parameter": "(parameter|param|par|symbol|name|notation|variable|factor|input)s?( (name|symbol)s?)?",
    "dist": "(dist|distr|distribution|pdf|prior|law)s?( type)?",
    "min": "min|minimum|lower|low|lowest|lo|lb|from",
    "max": "max|maximum|upper|high|highest|hi|ub|to",
    "range": "(range|interval|bound|limit|variation)s?|(min|minimum|low|lower)( to)? (max|maximum|high|upper)",
    "value": "(values?|baseline|base ?(line|case)?|default|nominal|estimates?|central|typical|best|point)"
    "( estimates?)?( ranges?)?",
    "mode": "mode|peak|most likely|likeliest",
    "mean": "mean|average",
    "sd": "sd|s d|std|stdev|(st|std|standard) dev(iation)?",
    **{name: name for name in ("median", "sdlog", "meanlog", "shape", "scale", "a", "b")},
    "unit": "units?|dimensions?",
    "remark": "(description|definition|meaning|interpretation|source|reference|ref|citation|label|note|comment|remark)"
    "s?( .*)?|no|",
}
_FILLERS = re.compile(
    r"\b(values?|bounds?|limits?|parameters?|model|of|the|and|or|used|for|in|sampling|sampled|plausible|possible|"
    r"explored|considered|tested|assumed|estimated|fitted|probability|uncertainty|sensitivity|analysis|lhs|prcc|"
    r"biological|data|textbf)\b"
)
_MULTIPLIER = re.compile(
    r"%|‰|percent|10\s*[\^⁰¹²³⁴-⁹⁻−–*-]|[×x]\s*10|1[,. ]?000|\b100\b|1e|thousand|million|\blog|\bln\b"
)
_PERIOD = re.compile("hour|day|week|month|year")


def role_of(heading: str) -> str | None:
    """The role of a column of a table of ranges, or None for a heading that is not known."""
    outside, inside = split_unit(usual_characters(heading))
    role = _role(outside)
    return end if role == "range" and (end := _role(inside)) in ("min", "max") else role


def _role(text: str) -> str | None:
    words = re.findall(r"[^\W_]+", text.casefold())
    essence = " ".join(_FILLERS.sub("", " ".join(words)).split())
    # "Parameter values" has nothing but fillers, and "Range min" is not a whole range.
    for form in (" ".join(words), essence or "".join(words[-1:]), re.sub("^range | range$", "", essence), essence):
        if role := next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, form)), None):
            return role
    return "range" if re.match(r"ranges? (?!.*(min|max|low|high|upper))", essence) else None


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
        for text in (symbol, outside, *[inside] * bool(re.match(r"[Α-ωµ$\\]", inside) and len(outside) > 3)):
            if (name := as_declared(text, self.model.parameters)) in self.model.parameters:
                return [name]
            if names := self._by_name.get(spoken(text)) or self._by_label.get(spoken(text)):
                return names
        return []

    def unit_warnings(self, file: str, name: str, unit: str) -> list[str]:
        """A table's numbers are never converted, so say when its unit is plainly not the model's."""
        declared = self._attribute(name, "unit")
        periods = [set(_PERIOD.findall(text.casefold())) for text in (unit, declared)]
        if (has_multiplier(unit) and not has_multiplier(declared)) or (all(periods) and periods[0] != periods[1]):
            model = f"the model has '{declared}'" if declared else "the model states no unit"
            return [f"{file} gives '{name}' in '{unit}', and {model}. The numbers are used as they stand: check them."]
        return []
