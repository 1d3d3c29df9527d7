"""The expression language. User text becomes a graph here, and is never run as code."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property, reduce
from numbers import Real
from typing import Annotated

from pydantic import BeforeValidator

from gsa import limits
from gsa.errors import QUOTED, suggest
from gsa.model.graph import REDUCTIONS, THRESHOLDS, Node, apply, data_of, fold, number, substitute, symbol
from gsa.model.shorthand import spelt_out
from gsa.model.tokens import NAME, ExpressionError, Span, Token, date_refusal, split_subscripts, tokenize

# The numbers of arguments that each function takes
_ARITY: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("exp", "log", "log10", "sqrt", "abs", "sin", "cos", "tanh", *REDUCTIONS), (1,)),
    **{"min": (2,), "max": (2,), "mod": (2,), "at": (2,), "if": (3,), "first_time": (1, 2)},
}
# These give way to a model that declares the same name.
_YIELDING: dict[str, tuple[int, ...]] = {
    **dict.fromkeys(("floor", "ceil", "round", "ln", "tan", "asin", "acos", "atan", "sinh", "cosh", "erf"), (1,)),
    **{"not": (1,), "sum": (1,), "cumulative": (1, 2), "critical": (3,), "elimination": (3,)},
}
_FUNCTIONS = _ARITY | _YIELDING
_EXAMPLES = {
    "min": "min(a, b)",
    "max": "max(a, b). The largest value over time is peak(x)",
    "mod": "mod(a, b)",
    "at": "at(x, time)",
    "if": "if(condition, a, b)",
    "first_time": "first_time(condition), or first_time(condition, otherwise)",
    "cumulative": "cumulative(x), or cumulative(x, window)",
    "critical": "critical(parameter, low, high)",
    "elimination": "elimination(parameter, low, high)",
    "sum": "a + b, or sum(I[i] for i in age)",
}
_OTHER_SPELLINGS = {"pow": "x^y", "ifelse": "if(condition, a, b)", "where": "if(condition, a, b)"}
_DELAY = (
    "Equations cannot look back in time. Write a delay tau as a chain of n stages, each left at the rate n/tau; "
    "the more stages, the nearer to a fixed delay."
)
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_COMPARE = {"<": "lt", "<=": "le", "≤": "le", ">": "gt", ">=": "ge", "≥": "ge", "==": "eq", "!=": "ne"}
_IN_ONE_BRACKET = re.compile(r"\s*\([^()]*\)\s*")
_HINTS = {
    "=": "Write only the right-hand side. The comparisons are < <= > >= == !=.",
    "%": "Write 5% as 0.05, and a remainder as mod(a, b).",
    "&": "To require both, write a > 0 and b > 0.",
    "|": "To require either, write a > 0 or b > 0.",
    "!": "Write not(a), or a != b.",
    ",": "Write decimals with a point, and no separator between thousands.",
    ")": "Remove it, or add the ( that it closes.",
    **dict.fromkeys("[]{}", "Group with round brackets."),
}


@dataclass(frozen=True)
class Parsed:
    """An expression as it was written.

    Its `syntax` has the operations of gsa.model.graph and gsa.model.shorthand, and these, for gsa.model.expansion:
    element(array, *subscripts); sum(x) over whole arrays; and sum_over, min_over and max_over(x, filter, *loops),
    in which each loop is for(index, dimension). Subscripts and quoted labels are "data".
    """

    syntax: Node
    text: str
    names: dict[str, Span]  # where each first occurs, apart from the indices of its loops
    spans: dict[Node, Span]  # likewise for names, elements, labels, loops and sums

    @cached_property
    def node(self) -> Node:
        """Of an expression that has no groups."""
        return fold([self.syntax], lambda node, args: spelt_out(node.op, *args) if args else node)[self.syntax]


def is_name(text: str) -> bool:
    return bool(NAME.fullmatch(text))


def parse(source: object, reductions: bool = False, declared: Collection[str] | None = ()) -> Parsed:
    """A number, or the text of an expression. `reductions` allows `peak` and its kin.

    Names get their `declared` spelling. None stands for a model whose names are not known yet.
    """
    if isinstance(source, bool) or not isinstance(source, str | Real | date):
        raise ExpressionError(f"{repr(source)[:QUOTED]} is not an expression", 'Write a number, or text such as "a*b".')
    text = str(source)
    if isinstance(source, date):
        raise date_refusal(text)
    if not isinstance(source, str) and text.lstrip("-") in ("nan", "inf"):
        raise ExpressionError(f"{text} is not a finite number", "Give a finite number.")
    if len(text) > limits.EXPRESSION_CHARACTERS:
        message = f"the expression is longer than the limit of {limits.EXPRESSION_CHARACTERS:,} characters"
        raise ExpressionError(message, "Move parts of it to [definitions].")

    parser = _Parser(text, reductions, declared)
    node = parser.either()
    parser.expect("")
    if not parser.names and text.count("–") == 1:
        _refuse_range(text)
    return Parsed(node, text, parser.names, parser.spans)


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
    if type(source) is float and math.isfinite(source):  # a table may have a million of them
        return source + 0.0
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
        self.spans: dict[Node, Span] = {}
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    def takes(self, keyword: str) -> bool:
        """Whether it comes next, in which case it is passed."""
        found = self.next.kind == "name" and self.next.text == keyword and keyword not in self.declared
        if found:
            self.tokens.pop()
        return found

    def marked(self, node: Node, span: Span) -> Node:
        self.spans.setdefault(node, span)
        return node

    def either(self) -> Node:
        node = self.both()
        while self.takes("or"):
            node = apply("or", node, self.both())
        return node

    def both(self) -> Node:
        node = self.comparison()
        while self.takes("and"):
            node = apply("and", node, self.comparison())
        return node

    def comparison(self) -> Node:
        """A chain such as a < x < b is the product of its links."""
        left = self.sum()
        links = []
        while self.next.text in _COMPARE:
            sign = self.tokens.pop()
            right = self.sum()
            links.append(self.marked(apply(_COMPARE[sign.text], left, right), sign.span))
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
        if token.kind not in ("number", "name", "label") and token.text != "(":
            if token.kind == "end":
                raise ExpressionError("the expression ends too early", "Add the missing number or name.", token.span)
            raise _unexpected(token, "A number, a name or ( belongs here.")
        self.tokens.pop()
        if token.kind == "number":
            return _not_too_large(number(token.value), token.span)
        if token.kind == "label":
            return self.marked(data_of(token.text), token.span)
        if token.text == "(":
            node = self.either()
            self.expect(")")
            return node
        if self.next.text == "(":
            return self.call(token)
        if token.text == "not" and "not" not in self.declared and self.next.kind in ("name", "number"):
            raise ExpressionError("not needs brackets", "Write not(condition).", token.span)

        self.names.setdefault(token.text, token.span)
        if self.next.kind != "subscripts":
            return self.marked(symbol(token.text), token.span)
        bracket = self.tokens.pop()
        subscripts = map(data_of, split_subscripts(bracket.text, 0)[0])
        return self.marked(apply("element", symbol(token.text), *subscripts), (token.span[0], bracket.span[1]))

    def call(self, token: Token) -> Node:
        name = token.text
        if name not in _FUNCTIONS or (name in _YIELDING and name in self.declared):
            raise ExpressionError(f"unknown function '{name}'", self.instead_of_call(name), token.span)
        if name in (*REDUCTIONS, *THRESHOLDS, "cumulative") and not self.reductions:
            raise ExpressionError(f"{name}() cannot be used here", "Use it in a study's [outputs].", token.span)

        known_outside = dict(self.names)
        args: list[Node] = []
        while self.next.text == ("," if args else "("):
            self.tokens.pop()
            args.append(self.either())
        if name in ("sum", "min", "max") and len(args) == 1 and self.takes("for"):
            return self.marked(self.loops(name, args[0], known_outside), token.span)
        self.expect(")")

        if name in ("min", "max") and len(args) > 1:
            return reduce(lambda a, b: apply(name, a, b), args)
        if len(args) not in _FUNCTIONS[name]:
            message = f"{name} takes {' or '.join(map(str, _FUNCTIONS[name]))} argument(s), not {len(args)}"
            raise ExpressionError(message, f"Write {_EXAMPLES.get(name, name + '(x)')}.", token.span)
        return self.marked(apply(name, *args), token.span)

    def loops(self, function: str, term: Node, known_outside: dict[str, Span]) -> Node:
        """What follows the first `for` of sum(x for i in age for p in patch if i > 1)."""
        loops = [self.loop()]
        while self.takes("for") or self.next.text == ",":
            if self.next.text == ",":
                self.tokens.pop()
                self.takes("for")
            loops.append(self.loop())

        condition = number(1)
        if self.next.text == "if":
            self.tokens.pop()
            condition = self.either()
        self.expect(")")

        for index in (loop.args[0].name for loop in loops):
            if index not in known_outside:
                self.names.pop(index, None)
        return apply(f"{function}_over", term, condition, *loops)

    def loop(self) -> Node:
        index = self.tokens.pop() if self.next.kind == "name" else None
        if not (index and self.takes("in") and self.next.kind == "name"):
            raise ExpressionError("this is not a loop", "Write sum(I[j] for j in age).", self.next.span)
        dimension = self.tokens.pop()
        node = apply("for", symbol(index.text), symbol(dimension.text))
        return self.marked(node, (index.span[0], dimension.span[1]))

    def instead_of_call(self, name: str) -> str:
        next_three = [token.text for token in reversed(self.tokens[-3:])]
        is_declared = name in self.declared
        looks_back = is_declared and next_three == ["(", "t", "-"]
        if looks_back or name in ("delay", "lag", "lagvalue"):
            return f"{_DELAY} To multiply, write {name}*(...)." if is_declared else _DELAY
        if name in _OTHER_SPELLINGS:
            return f"Write {_OTHER_SPELLINGS[name]}."
        if name in _YIELDING:
            return f"The model declares '{name}'. To multiply, write {name}*(...); to use the function, rename it."

        if is_declared and self.reductions and next_three[1:] != ["t", ")"]:
            when = next_three[1] if next_three[2:] == [")"] else "time"
            return f"For its value at a time, write at({name}, {when}). To multiply, write {name}*(...)."

        remedy = f"To multiply, write {name}*(...); a state needs no (t). The functions are {', '.join(_FUNCTIONS)}."
        return remedy if is_declared else suggest(name, _FUNCTIONS, remedy)

    def expect(self, text: str) -> None:
        token = self.next
        if token.text == text:
            self.tokens.pop()
        elif token.kind == "end":
            raise ExpressionError("a ( is never closed", "Add the missing ).", token.span)
        elif token.text in ("and", "or", "for") and token.text in self.declared:
            message = f"the model declares '{token.text}', so it is a name here"
            raise ExpressionError(message, "Rename it; or write * for a multiplication.", token.span)
        elif token.text == "for":
            remedy = "Write the mean of groups as sum(x[i] for i in age)/sum(1 for i in age)."
            raise ExpressionError("only sum, min and max take a loop", remedy, token.span)
        elif token.kind in ("number", "name") or token.text == "(":
            message = f"an operator is missing before '{token.text}'"
            raise ExpressionError(message, "Write * for every multiplication.", token.span)
        else:
            raise _unexpected(token, "The operators are + - * / ^ < <= > >= == !=.")


def _unexpected(token: Token, otherwise: str) -> ExpressionError:
    return ExpressionError(f"unexpected {token.text!r}", _HINTS.get(token.text, otherwise), token.span)


def _not_too_large(node: Node, span: Span) -> Node:
    if math.isinf(node.value):
        raise ExpressionError("this number is too large", "The largest number is about 1e308.", span)
    return node
