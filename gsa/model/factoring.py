"""A formula made shorter for display. Nothing is multiplied out, so the work is in proportion to its length."""

import math
from fractions import Fraction
from functools import reduce
from typing import Any

from gsa.model.graph import ONE, ZERO, Node, apply, fold, number

_SMALL_WHOLE = 1000  # a whole number below this is kept exact, so that it can cancel

Coefficient = Any  # a Fraction, or a float
Powers = frozenset[tuple[Node, int]]  # the factors of a term, each with its exponent
Sum = dict[Powers, Coefficient]


def length(node: Node) -> int:
    """Its names, numbers and operations, written out."""
    return fold([node], lambda _, below: 1 + sum(below))[node]


def tidied(node: Node) -> Node:
    """With like terms collected and common factors cancelled, and over one denominator if that is no longer."""
    try:
        return min((_Algebra(factors).rewritten(node) for factors in (True, False)), key=length)
    except ArithmeticError:
        return node


class _Algebra:
    """Formulas as sums of products. Any other part, and a sum that is a factor, is a node of its own."""

    def __init__(self, takes_out_factors: bool) -> None:
        self.takes_out_factors = takes_out_factors
        self.order: dict[Node, int] = {}  # in which the factors were met
        self.sums: dict[Node, Sum] = {}

    def rewritten(self, node: Node) -> Node:
        return self._written(self._as_term(fold([node], self._converted)[node]))

    def _converted(self, node: Node, args: list[Sum]) -> Sum:
        match node.op:
            case "number" if math.isfinite(node.value):
                is_small = node.value.is_integer() and abs(node.value) < _SMALL_WHOLE
                return self._added({frozenset(): Fraction(node.value) if is_small else node.value})
            case "add":
                return self._added(*args)
            case "sub":
                return self._added(args[0], _scaled(args[1], -1))
            case "neg":
                return _scaled(args[0], -1)
            case "mul" | "div":
                left, right = map(self._as_term, args)
                return self._added(_product(left, right, 1 if node.op == "mul" else -1))
            case "sqrt":
                node = apply("sqrt", tidied(node.args[0]))
        return self._factor(node)

    def _factor(self, node: Node) -> Sum:
        self.order.setdefault(node, len(self.order))
        return {frozenset({(node, 1)}): Fraction(1)}

    def _added(self, *sums: Sum) -> Sum:
        """A term that is just a sum in brackets loses them."""
        total: Sum = {}
        for powers, coefficient in (term for each in sums for term in each.items()):
            factor, exponent = next(iter(powers)) if len(powers) == 1 else (ONE, 0)
            terms = self.sums[factor] if exponent == 1 and factor in self.sums else {powers: Fraction(1)}
            for key, part in terms.items():
                total[key] = total.get(key, 0) + coefficient * part
        return {powers: coefficient for powers, coefficient in total.items() if coefficient}

    def _as_term(self, terms: Sum) -> Sum:
        """One term, or none for 0. A longer sum is put in brackets."""
        if len(terms) < 2:
            return terms
        if self.takes_out_factors and (common := _common_factor(terms)) != {frozenset(): 1}:
            rest = self._added(*(_product({powers: value}, common, -1) for powers, value in terms.items()))
            return _product(common, self._as_term(rest), 1)

        for node, known in self.sums.items():
            for sign in (1, -1):
                if known == _scaled(terms, sign):
                    return _scaled(self._factor(node), sign)
        if max(terms.values()) < 0:
            return _scaled(self._as_term(_scaled(terms, -1)), -1)
        node = self._written(terms)
        self.sums[node] = terms
        return self._factor(node)

    def _written(self, terms: Sum) -> Node:
        """The terms that are added come before those that are taken away."""
        if not terms:
            return ZERO
        (powers, coefficient), *others = sorted(terms.items(), key=lambda term: term[1] < 0)
        node = self._written_term(powers, coefficient)
        for powers, coefficient in others:
            node = apply("sub" if coefficient < 0 else "add", node, self._written_term(powers, abs(coefficient)))
        return node

    def _written_term(self, powers: Powers, coefficient: Coefficient) -> Node:
        above: list[Node] = []
        below: list[Node] = []
        for factor, exponent in sorted(powers, key=lambda power: (power[0] in self.sums, self.order[power[0]])):
            if coefficient < 0 and exponent % 2 and min(self.sums.get(factor, {}).values(), default=0) < 0:
                factor = self._written(_scaled(self.sums[factor], -1))  # a difference can take the sign
                coefficient = -coefficient
            raised = factor if abs(exponent) == 1 else apply("pow", factor, number(abs(exponent)))
            (above if exponent > 0 else below).append(raised)

        size = abs(coefficient)
        whole, divisor = size.as_integer_ratio() if isinstance(size, Fraction) else (size, 1)
        node = _multiplied(whole, above)
        if below or divisor != 1:
            node = apply("div", node, _multiplied(divisor, below))
        return apply("neg", node) if coefficient < 0 else node


def _scaled(terms: Sum, factor: int) -> Sum:
    return {powers: factor * coefficient for powers, coefficient in terms.items()}


def _product(left: Sum, right: Sum, sign: int) -> Sum:
    """Of two single terms, or their quotient if `sign` is -1."""
    if sign < 0 and not right:
        raise ZeroDivisionError
    if not left or not right:
        return {}
    ((left_powers, a),), ((right_powers, b),) = left.items(), right.items()
    exponents = dict(left_powers)
    for factor, exponent in right_powers:
        exponents[factor] = exponents.get(factor, 0) + sign * exponent
    return {frozenset(power for power in exponents.items() if power[1]): a * b if sign > 0 else a / b}


def _common_factor(terms: Sum) -> Sum:
    """Each factor to its lowest power, which puts the terms over one denominator; and a number that all have."""
    exponents = [dict(powers) for powers in terms]
    lowest = {factor: min(each.get(factor, 0) for each in exponents) for term in exponents for factor in term}
    sizes = {abs(coefficient) for coefficient in terms.values()}
    return {frozenset(power for power in lowest.items() if power[1]): sizes.pop() if len(sizes) == 1 else Fraction(1)}


def _multiplied(coefficient: float, factors: list[Node]) -> Node:
    if coefficient != 1 or not factors:
        factors = [number(float(coefficient)), *factors]
    return reduce(lambda a, b: apply("mul", a, b), factors)
