"""Formulas as the text of gsa's expressions, with only the brackets that they need."""

import math
from typing import NamedTuple

from gsa import limits
from gsa.errors import refuse
from gsa.model.graph import Node, walk
from gsa.model.sbml.formulas import COMPARISONS, NEGATIVE
from gsa.model.sbml.source import Source

_OR, _AND, _COMPARED, _SUM, _NEGATED, _PRODUCT, _POWER, _ATOM = range(8)  # precedence, loosest first
# Each operator's precedence, and the least that its left and right sides may have without brackets
_INFIX = {
    "or": (_OR, _OR, _AND),
    "and": (_AND, _AND, _COMPARED),
    **dict.fromkeys(COMPARISONS.values(), (_COMPARED, _SUM, _SUM)),
    **dict.fromkeys("+-", (_SUM, _SUM, _PRODUCT)),
    **dict.fromkeys("*/", (_PRODUCT, _NEGATED, _POWER)),
    "^": (_POWER, _ATOM, _ATOM),
}
# A part beyond one of these becomes a definition. An operation joins up to three parts, and adds up to two levels.
_LONGEST = limits.EXPRESSION_CHARACTERS // 10
_DEEPEST = limits.EXPRESSION_DEPTH // 2 - 2


class _Written(NamedTuple):
    text: str
    precedence: int = _ATOM
    depth: int = 0


def number_text(value: float) -> str:
    """The shortest text that is read as exactly this finite number."""
    return repr(value).removesuffix(".0")


class Writer:
    """`parts` are the definitions that it has made of what was too long or too deep for one expression."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.parts: dict[str, str] = {}
        self._names: dict[Node, _Written] = {}
        self._characters = 0

    def write(self, formula: Node, owner: str) -> str | float:
        if math.isfinite(formula.value):
            return formula.value

        written: dict[Node, _Written] = {}
        for node in walk([formula], self._names.__contains__):
            part = self._names.get(node) or _written(node, [written[arg] for arg in node.args])
            if node is not formula and node.args and (len(part.text) > _LONGEST or part.depth > _DEEPEST):
                name = self.source.new_name(f"{owner}_part{len(self.parts) + 1}")
                self.parts[name] = self._counted(part.text)
                part = self._names[node] = _Written(name)
            written[node] = part
        return self._counted(written[formula].text)

    def _counted(self, text: str) -> str:
        self._characters += len(text)
        if self._characters > limits.SBML_CHARACTERS:
            message = f"written out, the formulas have more than the limit of {limits.SBML_CHARACTERS:,} characters"
            raise refuse(self.source.path, message, "Use a smaller model.")
        return text


def _written(node: Node, args: list[_Written]) -> _Written:
    if node.op == "name":
        return _Written(node.name)
    if node.op == "number":
        return _number(node.value)
    if node.op in _INFIX:
        return _infix(node.op, *args)

    depth = 1 + max(arg.depth for arg in args)
    if node.op == NEGATIVE:
        return _Written("-" + _operand(args[0], _PRODUCT), _NEGATED, depth)
    return _Written(f"{node.op.removesuffix('()')}({', '.join(arg.text for arg in args)})", _ATOM, depth)


def _number(value: float) -> _Written:
    if math.isnan(value):
        return _Written("0/0", _PRODUCT)
    text = number_text(value).replace("inf", "1/0")
    return _Written(text, _NEGATED if value < 0 else _PRODUCT if math.isinf(value) else _ATOM)


def _infix(op: str, left: _Written, right: _Written) -> _Written:
    precedence, least_left, least_right = _INFIX[op]
    sign = op if precedence >= _PRODUCT else f" {op} "
    text = _operand(left, least_left) + sign + _operand(right, least_right)
    depth = max(left.depth + (left.precedence < least_left), right.depth + 1)
    if precedence == _PRODUCT and left.precedence == _NEGATED:  # -a*b starts with a sign too
        precedence = _NEGATED
    return _Written(text, precedence, depth)


def _operand(arg: _Written, least_precedence: int) -> str:
    return arg.text if arg.precedence >= least_precedence else f"({arg.text})"
