"""An expression written out again, as plain text or in the dialect of a report."""

import re
from collections.abc import Callable
from typing import NamedTuple

from gsa.model.graph import ONE, Node, fold


class Dialect(NamedTuple):
    """How each part is written. Apart from `name`, `subscript` and `times`, these are templates for `str.format`."""

    name: Callable[[str], str]
    number: str
    sign: str
    times: str
    bracket: str
    function: str
    power: str
    root: str
    fraction: str = ""
    element: str = "{}[{}]"
    subscript: Callable[[str], str] = str
    word: str = " {} "
    summation: str = ""  # of the loops, and the term


class _Written(NamedTuple):
    text: str
    precedence: int
    starts_with_word: bool = False  # two words side by side, as in "kill nets", would not read as a product
    ends_in_word: bool = False


TEXT = Dialect(str, "{}", " {} ", "*", "({})", "{}", "{}^{}", "sqrt({})")
_EITHER, _BOTH, _COMPARED, _SUM, _NEGATIVE, _PRODUCT, _POWER, _ATOM = range(8)  # precedence, loosest first
_PLAIN_SIGNS = {"add": "+", "sub": "-", "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_MARKUP_SIGNS = {"add": "+", "sub": "−", "lt": "&lt;", "le": "≤", "gt": "&gt;", "ge": "≥", "eq": "=", "ne": "≠"}
_WORD = re.compile("(?:<msub><mrow>)?<mi>[^<]{2}")  # a name in MathML that is no single letter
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
                text = dialect.name(node.name)
                is_word = bool(_WORD.match(text))
                return _Written(text, _ATOM, is_word, is_word)
            case "add" | "sub":
                return _Written(self._infix(node.op, args, _PRODUCT), _SUM)
            case "data":
                return _Written(dialect.subscript(node.data.decode(errors="replace")), _ATOM)
            case "element":
                return args[0]._replace(text=dialect.element.format(args[0].text, self._listed(args[1:])))
            case "for":
                return _Written(
                    args[0].text + (" in " if self.plain else dialect.sign.format("∈")) + args[1].text, _ATOM
                )
            case "sum_over" | "min_over" | "max_over":
                return self._loops(node, args)
            case "and" | "or":
                precedence = _BOTH if node.op == "and" else _EITHER
                left, right = (self._operand(arg, precedence) for arg in args)
                return _Written(left + dialect.word.format(node.op) + right, precedence)
            case "lt" | "le" | "gt" | "ge" | "eq" | "ne":
                return _Written(self._infix(node.op, args, _SUM), _COMPARED)
            case "neg":
                return _Written(self.minus + self._operand(args[0], _PRODUCT), _NEGATIVE, False, args[0].ends_in_word)
            case "div" if not self.plain:
                return _Written(dialect.fraction.format(args[0].text, args[1].text), _PRODUCT)
            case "mul" if node.args[0].op == "data":  # the d of a derivative, which takes no dot before a word
                return _Written(args[0].text + dialect.times + self._operand(args[1], _PRODUCT), _PRODUCT)
            case "mul" | "div":
                return self._product(node.op, *args)
            case "pow":
                exponent = self._operand(args[1], _ATOM) if self.plain else args[1].text
                return _Written(dialect.power.format(self._operand(args[0], _ATOM), exponent), _POWER)
            case "sqrt":
                return _Written(dialect.root.format(args[0].text), _ATOM)

        return _Written(dialect.function.format(node.op) + dialect.bracket.format(self._listed(args)), _ATOM)

    def _listed(self, args: list[_Written]) -> str:
        return (", " if self.plain else self.dialect.sign.format(",")).join(arg.text for arg in args)

    def _loops(self, node: Node, args: list[_Written]) -> _Written:
        dialect = self.dialect
        term, condition, *loops = args
        conditions = [] if node.args[1] is ONE else [condition]
        if node.op == "sum_over" and dialect.summation:
            text = dialect.summation.format(self._listed([*loops, *conditions]), self._operand(term, _PRODUCT))
            return _Written(text, _NEGATIVE)  # it needs brackets wherever a negative term does

        parts = [term.text, *(dialect.word.format("for") + loop.text for loop in loops)]
        parts += [dialect.word.format("if") + each.text for each in conditions]
        name = dialect.function.format(node.op.removesuffix("_over"))
        return _Written(name + dialect.bracket.format("".join(parts)), _ATOM)

    def _operand(self, arg: _Written, least_precedence: int) -> str:
        return arg.text if arg.precedence >= least_precedence else self.dialect.bracket.format(arg.text)

    def _infix(self, op: str, args: list[_Written], right_precedence: int) -> str:
        left, right = args
        sign = self.dialect.sign.format(self.signs[op])
        return self._operand(left, _SUM) + sign + self._operand(right, right_precedence)

    def _product(self, op: str, left: _Written, right: _Written) -> _Written:
        needs_dot = right.text.startswith(_STARTS_WITH_NUMBER) or left.ends_in_word or right.starts_with_word
        if op == "div":
            rest = "/" + self._operand(right, _POWER)
        elif needs_dot and not self.plain:
            rest = self.dialect.sign.format("·") + self._operand(right, _PRODUCT)
        else:
            rest = self.dialect.times + self._operand(right, _PRODUCT)

        if left.precedence == _NEGATIVE:  # -a*b needs no brackets, and is itself negative
            return _Written(left.text + rest, _NEGATIVE, False, right.ends_in_word)
        return _Written(self._operand(left, _PRODUCT) + rest, _PRODUCT, left.starts_with_word, right.ends_in_word)
