"""The expression language. User text becomes a graph here, and is never run as code."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import reduce
from numbers import Real
from typing import Annotated

from pydantic import BeforeValidator

from gsa import limits
from gsa.errors import QUOTED, suggest
from gsa.model.graph import REDUCTIONS, Node, apply, number, substitute, symbol
from gsa.model.tokens import NAME, ExpressionError, Span, Token, tokenize

_ARITY = dict.fromkeys(("exp", "log", "log10", "sqrt", "abs", "sin", "cos", "tanh", *REDUCTIONS), 1)
_ARITY |= {"min": 2, "max": 2, "mod": 2, "at": 2, "if": 3}
_EXAMPLE_ARGUMENTS = {"min": "a, b", "max": "a, b", "mod": "a, b", "at": "x, time", "if": "condition, a, b"}
_OTHER_SPELLINGS = {
    "ln": "log(x)",
    "pow": "x^y",
    "ifelse": "if(condition, a, b)",
    "where": "if(condition, a, b)",
    "sum": "integral(x) for a total over time, or a + b",
}
_DELAY = (
    "Equations cannot look back in time. Write a delay tau as a chain of n stages, each left at the rate n/tau; "
    "the more stages, the nearer to a fixed delay."
)
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_COMPARE = {"<": "lt", "<=": "le", "≤": "le", ">": "lt", ">=": "le", "≥": "le"}
_GREATER = (">", ">=", "≥")  # held as lt and le, with the sides exchanged
_IN_ONE_BRACKET = re.compile(r"\s*\([^()]*\)\s*")
_HINTS = {
    "=": "Write only the right-hand side. The comparisons are < <= > >=.",
    "%": "Write 5% as 0.05, and a remainder as mod(a, b).",
    "&": "Multiply conditions to require both: (a > 0)*(b > 0).",
    "|": "Use max to require either condition: max(a > 0, b > 0).",
    ",": "Write decimals with a point, and no separator between thousands.",
    ")": "Remove it, or add the ( that it closes.",
    **dict.fromkeys("[]{}", "Group with round brackets."),
}


@dataclass(frozen=True)
class Parsed:
    """An expression, and the place in its text where each name first occurs."""

    node: Node
    text: str
    names: dict[str, Span]


def is_name(text: str) -> bool:
    return bool(NAME.fullmatch(text))


def parse(source: object, reductions: bool = False, declared: Collection[str] | None = ()) -> Parsed:
    """A number, or the text of an expression. `reductions` allows `peak` and its kin.

    Names get their `declared` spelling. None stands for a model whose names are not known yet.
    """
    if isinstance(source, bool) or not isinstance(source, str | Real):
        raise ExpressionError(f"{repr(source)[:QUOTED]} is not an expression", 'Write a number, or text such as "a*b".')
    text = str(source)
    if not isinstance(source, str) and text.lstrip("-") in ("nan", "inf"):
        raise ExpressionError(f"{text} is not a finite number", "Give a finite number.")
    if len(text) > limits.EXPRESSION_CHARACTERS:
        message = f"the expression is longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters"
        raise ExpressionError(message, "Move parts of it to [definitions].")

    parser = _Parser(text, reductions, declared)
    node = parser.comparison()
    parser.expect("")
    if not parser.names and text.count("–") == 1:
        _refuse_range(text)
    return Parsed(node, text, parser.names)


def _refuse_range(text: str) -> None:
    """The dash of 0.1–0.5 is not a minus sign, though that of 1–0.3 is."""
    ends = text.strip()[1:-1] if _IN_ONE_BRACKET.fullmatch(text) else text
    try:
        low, high = (parse(end).node.value for end in ends.split("–"))
    except ExpressionError:
        return
    if low < high:
        message = f"'{text[:QUOTED]}' is ambiguous: it could be the range {low:g} to {high:g}, or {low - high:g}"
        raise ExpressionError(message, f"Give one value here. A range goes in [ranges], as [{low:g}, {high:g}].")


def constant(source: object) -> float:
    """The value of a number, or of an expression of numbers such as "1/14"."""
    parsed = parse(source)
    for name, span in parsed.names.items():
        if name != "pi":
            remedy = "A value that is computed from others belongs in the model's [definitions]."
            raise ExpressionError(f"this must be a constant, but it names '{name}'", remedy, span)
    value = substitute([parsed.node], {symbol("pi"): number(math.pi)})[0].value
    if not math.isfinite(value):
        raise ExpressionError(f"{parsed.text[:QUOTED]} has no finite value", "Look for a division by 0, or a log of 0.")
    return value


Constant = Annotated[float, BeforeValidator(constant)]


class _Parser:
    """Recursive descent, with one method for each level of precedence, loosest first."""

    def __init__(self, text: str, reductions: bool, declared: Collection[str] | None) -> None:
        tokens = tokenize(text, declared)
        self.declared = declared or ()
        self.tokens = [Token("end", "", (len(text), len(text) + 1)), *reversed(tokens)]  # a stack, the next on top
        self.reductions = reductions
        self.names: dict[str, Span] = {}
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    def comparison(self) -> Node:
        """A chain such as a < x < b is the product of its links."""
        left = self.sum()
        links = []
        while self.next.text in _COMPARE:
            sign = self.tokens.pop().text
            right = self.sum()
            smaller, larger = (right, left) if sign in _GREATER else (left, right)
            links.append(apply(_COMPARE[sign], smaller, larger))
            left = right
        return reduce(lambda a, b: apply("mul", a, b), links) if links else left

    def sum(self) -> Node:
        node = self.product()
        while self.next.text in ("+", "-"):
            node = apply(_ARITHMETIC[self.tokens.pop().text], node, self.product())
        return node

    def product(self) -> Node:
        node = self.power()
        while self.next.text in ("*", "/"):
            node = apply(_ARITHMETIC[self.tokens.pop().text], node, self.power())
        return node

    def power(self) -> Node:
        self.depth += 1
        if self.depth > limits.EXPRESSION_DEPTH:
            message = f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH} levels"
            raise ExpressionError(message, "Move parts of it to [definitions].", self.next.span)

        if self.next.text in ("+", "-"):
            sign = self.tokens.pop().text
            node = self.power()
            if sign == "-":
                node = apply("neg", node)
        else:
            node = self.atom()
            if self.next.kind == "superscript":
                raised = self.tokens.pop()
                node = _not_too_large(apply("pow", node, number(raised.value)), raised.span)
            if self.next.text in ("^", "**"):
                span = self.tokens.pop().span
                node = _not_too_large(apply("pow", node, self.power()), span)
        self.depth -= 1
        return node

    def atom(self) -> Node:
        token = self.next
        if token.kind not in ("number", "name") and token.text != "(":
            if token.kind == "end":
                raise ExpressionError("the expression ends too early", "Add the missing number or name.", token.span)
            raise _unexpected(token, "A number, a name or ( belongs here.")
        self.tokens.pop()
        if token.kind == "number":
            return _not_too_large(number(token.value), token.span)
        if token.text == "(":
            node = self.comparison()
            self.expect(")")
            return node
        if self.next.text == "(":
            return self.call(token)
        self.names.setdefault(token.text, token.span)
        return symbol(token.text)

    def call(self, token: Token) -> Node:
        name = token.text
        if name in REDUCTIONS and not self.reductions:
            raise ExpressionError(f"{name}() cannot be used here", "Use it in a study's [outputs].", token.span)
        if name not in _ARITY:
            raise ExpressionError(f"unknown function '{name}'", self.instead_of_call(name), token.span)

        args: list[Node] = []
        while self.next.text == ("," if args else "("):
            self.tokens.pop()
            args.append(self.comparison())
        self.expect(")")

        if name in ("min", "max") and len(args) > 1:
            return reduce(lambda a, b: apply(name, a, b), args)
        _check_arity(token, len(args))
        return apply(name, *args)

    def instead_of_call(self, name: str) -> str:
        next_three = [token.text for token in reversed(self.tokens[-3:])]
        is_declared = name in self.declared
        looks_back = is_declared and next_three == ["(", "t", "-"]
        if looks_back or name in ("delay", "lag", "lagvalue"):
            return f"{_DELAY} To multiply, write {name}*(...)." if is_declared else _DELAY
        if name in _OTHER_SPELLINGS:
            return f"Write {_OTHER_SPELLINGS[name]}."

        remedy = f"To multiply, write {name}*(...); a state needs no (t). The functions are {', '.join(_ARITY)}."
        return remedy if is_declared else suggest(name, _ARITY, remedy)

    def expect(self, text: str) -> None:
        token = self.next
        if token.text == text:
            self.tokens.pop()
        elif token.kind == "end":
            raise ExpressionError("a ( is never closed", "Add the missing ).", token.span)
        elif token.kind in ("number", "name") or token.text == "(":
            message = f"an operator is missing before '{token.text}'"
            raise ExpressionError(message, "Write * for every multiplication.", token.span)
        else:
            raise _unexpected(token, "The operators are + - * / ^ < <= > >=.")


def _check_arity(function: Token, count: int) -> None:
    name = function.text
    if name == "first_time":
        if count > 2:
            remedy = "Write first_time(condition), or first_time(condition, otherwise)."
            raise ExpressionError(f"first_time takes 1 or 2 arguments, not {count}", remedy, function.span)
    elif count != _ARITY[name]:
        remedy = f"Write {name}({_EXAMPLE_ARGUMENTS.get(name, 'x')})."
        if name == "max":
            remedy += " The largest value over time is peak(x)."
        raise ExpressionError(f"{name} takes {_ARITY[name]} argument(s), not {count}", remedy, function.span)


def _unexpected(token: Token, otherwise: str) -> ExpressionError:
    return ExpressionError(f"unexpected {token.text!r}", _HINTS.get(token.text, otherwise), token.span)


def _not_too_large(node: Node, span: Span) -> Node:
    if math.isinf(node.value):
        raise ExpressionError("this number is too large", "The largest number is about 1e308.", span)
    return node
