"""An expression written out again, as plain text or in the dialect of a report."""

from collections.abc import Callable
from typing import NamedTuple

from gsa.model.graph import Node, fold


class Dialect(NamedTuple):
    """How each part is written. Apart from `name` and `times`, these are templates for `str.format`."""

    name: Callable[[str], str]
    number: str
    sign: str
    times: str
    bracket: str
    function: str
    power: str
    root: str
    fraction: str = ""


class _Written(NamedTuple):
    text: str
    precedence: int


TEXT = Dialect(str, "{}", " {} ", "*", "({})", "{}", "{}^{}", "sqrt({})")
_COMPARED, _SUM, _NEGATIVE, _PRODUCT, _POWER, _ATOM = range(6)  # precedence, loosest first
_PLAIN_SIGNS = {"add": "+", "sub": "-", "lt": "<", "le": "<="}
_MARKUP_SIGNS = {"add": "+", "sub": "−", "lt": "&lt;", "le": "≤"}
_STARTS_WITH_NUMBER = ("<mn>", "<msup><mrow><mn>")  # in MathML, where 2 3 would read as 23


def typeset(root: Node, dialect: Dialect) -> str:
    """The expression with its terms in the order written, and only the brackets that it needs."""
    return fold([root], _Writer(dialect).write)[root].text


class _Writer:
    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.plain = dialect is TEXT
        self.signs = _PLAIN_SIGNS if self.plain else _MARKUP_SIGNS
        self.minus = "-" if self.plain else dialect.sign.format("−")

    def write(self, node: Node, args: list[_Written]) -> _Written:
        dialect = self.dialect
        match node.op:
            case "number":
                digits = dialect.number.format(f"{abs(node.value):.10g}")
                return _Written(self.minus + digits, _NEGATIVE) if node.value < 0 else _Written(digits, _ATOM)
            case "name":
                return _Written(dialect.name(node.name), _ATOM)
            case "add" | "sub":
                return _Written(self._infix(node.op, args, _PRODUCT), _SUM)
            case "lt" | "le":
                return _Written(self._infix(node.op, args, _SUM), _COMPARED)
            case "neg":
                return _Written(self.minus + self._operand(args[0], _PRODUCT), _NEGATIVE)
            case "div" if not self.plain:
                return _Written(dialect.fraction.format(args[0].text, args[1].text), _PRODUCT)
            case "mul" | "div":
                return self._product(node.op, *args)
            case "pow":
                exponent = self._operand(args[1], _ATOM) if self.plain else args[1].text
                return _Written(dialect.power.format(self._operand(args[0], _ATOM), exponent), _POWER)
            case "sqrt":
                return _Written(dialect.root.format(args[0].text), _ATOM)

        comma = ", " if self.plain else dialect.sign.format(",")
        inside = comma.join(arg.text for arg in args)
        return _Written(dialect.function.format(node.op) + dialect.bracket.format(inside), _ATOM)

    def _operand(self, arg: _Written, least_precedence: int) -> str:
        return arg.text if arg.precedence >= least_precedence else self.dialect.bracket.format(arg.text)

    def _infix(self, op: str, args: list[_Written], right_precedence: int) -> str:
        left, right = args
        sign = self.dialect.sign.format(self.signs[op])
        return self._operand(left, _SUM) + sign + self._operand(right, right_precedence)

    def _product(self, op: str, left: _Written, right: _Written) -> _Written:
        if op == "div":
            rest = "/" + self._operand(right, _POWER)
        elif not self.plain and right.text.startswith(_STARTS_WITH_NUMBER):
            rest = self.dialect.sign.format("·") + self._operand(right, _PRODUCT)
        else:
            rest = self.dialect.times + self._operand(right, _PRODUCT)

        if left.precedence == _NEGATIVE:  # -a*b needs no brackets, and is itself negative
            return _Written(left.text + rest, _NEGATIVE)
        return _Written(self._operand(left, _PRODUCT) + rest, _PRODUCT)
