import random

import pytest
import sympy

from gsa.model.factoring import tidied
from gsa.model.parser import parse
from gsa.model.typesetting import TEXT, typeset


def shown(text):
    return typeset(tidied(parse(text).node), TEXT)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("beta*(L/mu)/(L/mu)/(gamma + mu)", "beta/(gamma + mu)"),
        ("-b*s/((-s - m)*(g + m))", "b*s/((s + m)*(g + m))"),
        ("a*x/(m + g) + a*y/(g + m)", "a*(x + y)/(m + g)"),
        ("a/b + c/d", "a/b + c/d"),
        ("(a - b)/(b - a)", "-1"),
        ("-x*(p - 1)", "x*(1 - p)"),
        ("p*x + (1 - p)*x", "x"),
        ("a - (a - b)", "b"),
        ("sqrt(a*a*b/(2*b))", "sqrt(a^2/2)"),
        ("exp(a)*b/exp(a)", "b"),
        ("a/(b*c - c*b)", "a/(b*c - c*b)"),
    ],
)
def test_formulas_come_out_as_one_would_write_them(text, expected):
    assert shown(text) == expected


def formula(rng, depth):
    if not depth:
        return rng.choice(["a", "b", "c", "a", "b", "c", "1", "2", "0.5"])
    left, right = formula(rng, depth - 1), formula(rng, rng.randrange(depth))
    return f"{rng.choice(['', '', '-'])}({left} {rng.choice('+-*/')} {right})"


def test_a_tidied_formula_has_the_same_value():
    rng = random.Random(1)
    point = {"a": sympy.Rational(3, 7), "b": sympy.Rational(-11, 5), "c": sympy.Rational(13, 17)}
    compared = 0
    for _ in range(300):
        text = formula(rng, 5)
        truth = sympy.sympify(text, point, rational=True)
        # A part that divides by 0 may vanish from the whole, as in 1/(1/0).
        if truth.is_finite and (value := sympy.sympify(shown(text), point, rational=True)).is_finite:
            assert float(value) == pytest.approx(float(truth), rel=1e-7, abs=1e-9), text
            compared += 1
    assert compared > 250
