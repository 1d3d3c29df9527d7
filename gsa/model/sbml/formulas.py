"""MathML's functions in terms of gsa's.

A formula is a `Node` whose operations are spelt as they will be written: "+", ">=", "and", "exp()". The graph does
not know these, so it folds no constant, and 1/3 stays 1/3.
"""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial, reduce
from itertools import pairwise

from gsa.model.graph import ONE, ZERO, Node, apply, as_node, number

Operand = Node | float
COMPARISONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
NEGATIVE = "-x"
UNDEFINED = number(math.nan)

_CONDITIONS = (*COMPARISONS.values(), "and", "or", "not()")
_NEARLY_LINEAR = 1e-5  # below this, arcsinh x and arctanh x are nearer to x than their logarithms can be computed
_LARGEST_FACTORIAL = 170  # that is finite
_STIRLING = (12, -360, 1260, -1680, 1188)  # the series of log Gamma(z) has the terms 1/(12 z), -1/(360 z^3), ...
_STIRLING_FROM = 10  # those terms give 13 figures from this z on


class Unavailable(Exception):
    """The model has an id that hides this function of gsa's, and no formula can replace it."""


def operation(op: str, *args: Operand) -> Node:
    return apply(op, *map(as_node, args))


def call(function: str, *args: Operand) -> Node:
    return operation(f"{function}()", *args)


plus, minus, times, over, power = (partial(operation, op) for op in "+-*/^")
negative = partial(operation, NEGATIVE)
choice = partial(call, "if")


def truth(x: Node) -> Node:
    """1 or 0. Any number but 0 is true."""
    return x if x.op in _CONDITIONS or x in (ZERO, ONE) else operation("!=", x, 0)


def _chain(op: str, empty: Node, *args: Node) -> Node:
    return reduce(partial(operation, op), args) if args else empty


def _piecewise(*args: Node) -> Node:
    """Values and conditions by turns, and then perhaps the value otherwise."""
    result = args[-1] if len(args) % 2 else UNDEFINED
    for value, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
        result = choice(condition, value, result)
    return result


def _odd(function: Callable[[Node], Node], x: Node) -> Node:
    return choice(operation("<", x, 0), negative(function(negative(x))), function(x))


def _linear_near_zero(x: Node, elsewhere: Node) -> Node:
    return choice(operation("<", call("abs", x), _NEARLY_LINEAR), x, elsewhere)


def _arcsinh(x: Node) -> Node:
    return _linear_near_zero(x, _odd(lambda y: call("log", plus(y, call("sqrt", plus(power(y, 2), 1)))), x))


def _arccosh(x: Node) -> Node:
    return call("log", plus(x, call("sqrt", minus(power(x, 2), 1))))


def _arctanh(x: Node) -> Node:
    return _linear_near_zero(x, over(call("log", over(plus(1, x), minus(1, x))), 2))


def _root(degree: Node, x: Node) -> Node:
    return call("sqrt", x) if degree.value == 2 else power(x, over(1, degree))


def _logarithm(base: Node, x: Node) -> Node:
    return call("log10", x) if base.value == 10 else over(call("log", x), call("log", base))


def _remainder(a: Node, b: Node) -> Node:
    """It has the sign of the dividend, where gsa's mod has that of the divisor."""
    divisor = b if b.value > 0 else call("abs", b)
    return _odd(lambda dividend: call("mod", dividend, divisor), a)


def _gamma_after(n: Node) -> Node:
    """Gamma(n + 1), by Stirling's series at a larger argument and the recurrence back from it."""
    z = plus(n, _STIRLING_FROM)
    series = [over(1, times(divisor, power(z, 2 * k + 1))) for k, divisor in enumerate(_STIRLING)]
    leading = minus(times(minus(z, 0.5), call("log", z)), z)
    factors = [plus(n, k) for k in range(1, _STIRLING_FROM)]
    logarithm = reduce(plus, series, minus(leading, call("log", reduce(times, factors))))
    return times(math.sqrt(math.tau), call("exp", logarithm))


_WITHOUT: dict[str, Callable[[Node], Node]] = {
    "floor": lambda x: minus(x, call("mod", x, 1)),
    "ceil": lambda x: plus(x, call("mod", negative(x), 1)),
    "tan": lambda x: over(call("sin", x), call("cos", x)),
    "sinh": lambda x: _linear_near_zero(x, over(minus(call("exp", x), call("exp", negative(x))), 2)),
    "cosh": lambda x: over(plus(call("exp", x), call("exp", negative(x))), 2),
    "not": lambda x: operation("==", x, 0),
}
_SAME = {name: name for name in ("abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh", "not")}
_SAME |= {"ln": "log", "ceiling": "ceil", "arcsin": "asin", "arccos": "acos", "arctan": "atan"}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_GIVING_WAY = (*_WITHOUT, "asin", "acos", "atan")  # to a model that declares the same name


class Functions:
    """By their names in MathML. `table` has each one's numbers of arguments, or None for any, and its formula."""

    def __init__(self, declared: Collection[str]) -> None:
        self.declared = declared
        unary: dict[str, Callable[[Node], Node]] = {name: partial(self._call, own) for name, own in _SAME.items()}
        unary |= {"arcsinh": _arcsinh, "arccosh": _arccosh, "arctanh": _arctanh, "factorial": self._factorial}
        for name, other in _RECIPROCALS.items():
            unary[name] = partial(lambda f, x: over(1, f(x)), unary[other])
            unary[f"arc{name}"] = partial(lambda f, x: f(over(1, x)), unary[f"arc{other}"])

        binary: dict[str, Callable[..., Node]] = {
            "divide": over,
            "power": power,
            "root": _root,
            "log": _logarithm,
            "rem": _remainder,
            "quotient": lambda a, b: _odd(partial(self._call, "floor"), over(a, b)),
            "implies": lambda a, b: choice(a, truth(b), 1),
        }
        any_number: dict[str, Callable[..., Node]] = {
            "plus": partial(_chain, "+", ZERO),
            "times": partial(_chain, "*", ONE),
            "min": partial(_chain, "min()", number(math.inf)),
            "max": partial(_chain, "max()", number(-math.inf)),
            "piecewise": _piecewise,
            "and": lambda *args: self._all(args),
            "or": lambda *args: self._any(args),
            "xor": lambda *args: _chain("!=", ZERO, *map(truth, args)),
            **{name: partial(self._relation, op) for name, op in COMPARISONS.items()},
        }

        self.table: dict[str, tuple[tuple[int, ...] | None, Callable[..., Node]]] = {}
        for counts, group in (((1,), unary), ((2,), binary), (None, any_number)):
            self.table |= {name: (counts, formula) for name, formula in group.items()}
        self.table["minus"] = ((1, 2), lambda *args: minus(*args) if args[1:] else negative(*args))

    def _call(self, function: str, x: Node) -> Node:
        if function not in _GIVING_WAY or function not in self.declared:
            return call(function, x)
        if function not in _WITHOUT:
            raise Unavailable(function)
        return _WITHOUT[function](x)

    def _all(self, args: Sequence[Node]) -> Node:
        if "and" in self.declared:
            return reduce(lambda a, b: choice(a, truth(b), 0), args, ONE)
        return _chain("and", ONE, *map(truth, args))

    def _any(self, args: Sequence[Node]) -> Node:
        if "or" in self.declared:
            return reduce(lambda a, b: choice(a, 1, truth(b)), args, ZERO)
        return _chain("or", ZERO, *map(truth, args))

    def _relation(self, op: str, *args: Node) -> Node:
        links = [operation(op, a, b) for a, b in pairwise(args)]
        return links[0] if len(links) == 1 else self._all(links)

    def _factorial(self, n: Node) -> Node:
        if n.value.is_integer() and 0 <= n.value <= _LARGEST_FACTORIAL:
            return number(math.factorial(int(n.value)))
        gamma = _gamma_after(n)
        is_whole = operation("==", n, self._call("floor", n))
        return choice(is_whole, self._call("floor", plus(gamma, 0.5)), gamma)
