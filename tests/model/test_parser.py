import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import at_baseline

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
    ],
)
def test_constants_follow_mathematical_convention(text, expected):
    assert constant(text) == pytest.approx(expected)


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
        ("ln(a)", "log(x)"),
        ("exp(a, b)", "takes 1"),
        ("0,5", "decimals with a point"),
        ("a == b", "comparisons"),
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
