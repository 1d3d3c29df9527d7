import math
import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import at_baseline, evaluate, ode

from gsa.model.calculus import jacobian
from gsa.model.graph import symbol
from gsa.model.numeric import evaluate as numeric
from gsa.model.parser import ExpressionError, constant, parse
from gsa.model.typesetting import TEXT, typeset


def value(text, **values):
    return float(numeric([parse(text).node], values)[0])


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


@pytest.mark.parametrize("text", ["sqrt(x) > 0", "min(sqrt(x), 1)", "max(1, log(x))", "0*log(x)", "if(log(x), 1, 2)"])
def test_undefined_stays_undefined(text):
    assert math.isnan(value(text, x=-1.0))


def test_the_branch_not_chosen_does_no_harm():
    assert value("if(x > 0, log(x), 7)", x=-1.0) == 7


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


def test_long_and_deep_models_cost_only_their_size():
    doubling = {f"d{i}": f"(d{i - 1} + d{i - 1})/2" for i in range(1, 400)} | {"d0": "+".join(["k*x/4000"] * 4000)}
    assert at_baseline(ode({"k": 1}, None, doubling, x=(1, "-d399")), "final(x)", 1) == pytest.approx(math.exp(-1))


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


def expressions(functions, operators):
    def grow(inner):
        calls = st.tuples(st.sampled_from(functions), inner).map(lambda p: p[0].format(p[1]))
        return calls | st.tuples(st.sampled_from(operators), inner, inner).map(lambda p: p[0].format(*p[1:]))

    return st.recursive(st.sampled_from(["x", "y", "2", "0.7"]), grow, max_leaves=8)


SMOOTH = ["sin({})", "cos({})", "tanh({})", "exp(sin({}))", "log(1+({})**2)", "sqrt(1+({})**2)", "-({})"]
ARITHMETIC = ["({})+({})", "({})-({})", "({})*({})", "({})/(3+cos({}))", "(2+sin({}))**cos({})"]
EVERYTHING = expressions(
    [*SMOOTH, "abs({})", "sqrt({})", "log10({})", "({})^-3", "({})^1.5"],
    [*ARITHMETIC, "min({},{})", "max({},{})", "({})<({})", "({})>=({})", "if(x>0,{},{})", "mod({},1.37+0*({}))"],
)


@given(expressions(SMOOTH, ARITHMETIC))
def test_values_and_derivatives_equal_sympys(text):
    truth, point, node = sympy.sympify(text), {"x": 0.3, "y": -1.1}, parse(text).node
    slope = jacobian([node], [symbol("x")])[0].get(0, parse(0).node)
    expected = [float(form.subs(point)) for form in (truth, truth.diff("x"))]
    assert numeric([node, slope], point) == pytest.approx(expected, rel=1e-9, abs=1e-12)


@given(EVERYTHING)
def test_typeset_and_pickled_expressions_mean_the_same(text):
    node = parse(text).node
    assert pickle.loads(pickle.dumps(node)) is node
    if "nan" not in (shown := typeset(node, TEXT)) and "inf" not in shown:
        assert value(shown, x=0.31, y=-1.13) == pytest.approx(value(text, x=0.31, y=-1.13), 1e-6, 1e-8, nan_ok=True)


@given(EVERYTHING)
def test_compiled_code_agrees_with_numpy(text):
    a, b = np.random.default_rng(0).uniform(-3, 3, (2, 40))
    model = ode({"a": 0, "b": 0}, x=("a", 0), y=("b", 0))
    study = {"model": model, "time": {"end": 1}, "outputs": {"out": f"peak({text})"}}
    expected = np.broadcast_to(numeric([parse(text).node], {"x": a, "y": b})[0], 40)
    found = evaluate(study, a=a, b=b).values[:, 0]
    np.testing.assert_allclose(found, np.where(np.isinf(expected), np.nan, expected), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("name", "reach"), [("exp", 700), ("sin", 1e5), ("cos", 1e5), ("tanh", 25), ("tanh", 1e-6)])
def test_vector_functions_are_right_to_rounding(name, reach):
    x = np.random.default_rng(1).uniform(-reach, reach, 5000)
    study = {"model": ode({"a": 0}, x=("a", 0)), "time": {"end": 1}, "outputs": {"out": f"peak({name}(x))"}}
    np.testing.assert_allclose(evaluate(study, a=x).values[:, 0], getattr(np, name)(x), rtol=2e-15)
