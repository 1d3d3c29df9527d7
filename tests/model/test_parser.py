import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import at_baseline, model_refusal

from gsa.model.numeric import evaluate as numeric
from gsa.model.parser import ExpressionError, constant, parse


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("10^3", 1000),
        ("2**-1", 0.5),
        ("8/4/2 - 3 - 1", -3),
        ("1 < 2 < 3", 1),
        ("3 > 2 > 2", 0),
        ("1 + 1 <= 2", 1),
        ("mod(-1, 3)", 2),
        ("mod(1, -3)", -2),
        ("if(0, 1, 2) + min(3, 4, 1) + max(1, 2)", 5),
        ("2 × 3 − 1·2", 4),
        ("log(exp(2)) + log10(1e3) + sqrt(abs(-4))", 7),
        ("cos(pi)", -1),
        ("floor(-1.5) + 10*ceil(-1.5) + 100*ceil(0.2)", 88),
        ("round(2.5) + 10*round(-2.5) + 100*round(0.49999999999999994) + 1000*round(-1.4)", -1027),
        ("ln(exp(2)) + tan(pi/4) + asin(1)/pi + acos(0)/pi + 4*atan(1)/pi", 5),
        ("cosh(2)^2 - sinh(2)^2 + erf(0.5)", 1.5204998778130465),
        ("(1 == 1) + 2*(1 != 1) + 4*(2 ≠ 1) + 8*(1 == 2)", 5),
        ("1 or 1 and 0", 1),
        ("2 > 1 and 3 > 2 + 1", 0),
        ("(2 and 3) + (0 or -4) + not(5) + not(0)", 3),
        ("0 > 1 and log(-1) > 0", 0),
    ],
)
def test_constants_follow_mathematical_convention(text, expected):
    assert constant(text) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["and", "or", "not", "for", "in", "sum", "floor", "round", "erf", "cumulative"])
def test_a_new_word_gives_way_to_a_declared_name(name):
    assert at_baseline({"parameters": {name: 3}}, f"2*{name} + {name}^2") == 15
    assert f"{name}*(...)" in model_refusal({"parameters": {name: 3}, "definitions": {"y": f"{name}(2)"}})


def test_any_identifier_is_a_name():
    names = {"E": 2, "I": 3, "lambda": 5, "β": 7, "exp": 11, "pi": 13, "__import__": 17}
    assert at_baseline({"parameters": names}, "E*I*lambda*β*exp*exp(0)*pi*__import__") == 510510


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2x", "operator is missing"),
        ("a b", "operator is missing"),
        ("(a + b", "never closed"),
        ("a +", "ends too early"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("pow(a, 2)", "x^y"),
        ("exp(a, b)", "takes 1"),
        ("0,5", "decimals with a point"),
        ("a = b", "comparisons"),
        ("a & b", " and "),
        ("not a", "not(condition)"),
        ("I[i", "never closed"),
        ("cumulative(a)", "[outputs]"),
        ("sum(a for i of age)", "not a loop"),
        ("peak(a)", "[outputs]"),
        ("9^9^9^9", "too large"),
        ("1e999", "too large"),
        ("(" * 5000 + "1" + ")" * 5000, "deeper than the limit"),
        ("-" * 5000 + "1", "deeper than the limit"),
        ("1+" * 30000 + "1", "longer than the limit"),
        ("__import__('os').system('true')", "unknown function"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_are_explained(text, words):
    with pytest.raises(ExpressionError) as error:
        parse(text)
    assert words in error.value.message + error.value.remedy


PIECES = [
    "x",
    "y",
    "1",
    "0",
    "2.5e3",
    "9",
    ".",
    "(",
    ")",
    ",",
    "+",
    "-",
    "*",
    "/",
    "^",
    "<",
    ">=",
    "if",
    "min",
    "log",
    "==",
    " and ",
    "round",
    " ",
]


@settings(max_examples=500)
@given(st.one_of(st.lists(st.sampled_from(PIECES), max_size=25).map("".join), st.text(max_size=30)))
def test_any_text_gives_an_expression_or_our_error(text):
    try:
        parsed = parse(text)
    except ExpressionError as error:
        assert error.message and error.remedy
    else:
        assert np.ndim(numeric([parsed.node], dict.fromkeys(parsed.names, 0.5))[0]) == 0
