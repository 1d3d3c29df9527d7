"""MathML means what Python's math means, however it is nested and whatever ids the model has."""

import math
import random

import pytest
from sbml_files import function, parameter, rule, sbml
from scipy.special import gamma
from support import model_refusal

import gsa
from gsa.model.numeric import evaluate


def value(formula, *more, **values):
    elements = [parameter(name, repr(number)) for name, number in values.items()]
    model = gsa.load_model(sbml(*elements, parameter("y"), rule("y", formula), *more))._equations
    return float(evaluate([model.definitions["y"]], model.parameters)[0])


UNARY = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "floor", "ceil")},
    **{f"arc{name}": getattr(math, f"a{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ln": math.log,
    "log10": math.log10,
    "sqrt": math.sqrt,
    "abs": abs,
}
for name, other in {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}.items():
    UNARY[name] = lambda x, f=UNARY[other]: 1 / f(x)
    UNARY[f"arc{name}"] = lambda x, f=UNARY[f"arc{other}"]: f(1 / x)


@pytest.mark.parametrize("name", UNARY)
def test_functions_of_one_argument(name):
    compared = 0
    for x in (-300.0, -2.5, -0.3, 1e-9, 0.7, 1.5, 4.0):
        try:
            expected = UNARY[name](x)
        except (ValueError, OverflowError):
            continue
        assert value(f"{name}(x)", x=x) == pytest.approx(expected, rel=1e-10, abs=0)
        compared += 1
    assert compared >= 2


@pytest.mark.parametrize(("a", "b"), [(7.5, 2), (-7.5, 2), (7.5, -2), (-7.5, -2), (6, 3)])
def test_the_remainder_has_the_sign_of_the_dividend(a, b):
    assert value("rem(a, b)", a=a, b=b) == math.fmod(a, b)
    assert value("quotient(a, b)", a=a, b=b) == math.trunc(a / b)


def test_the_factorial_is_exact_for_small_whole_numbers_and_else_the_gamma_function():
    assert [value("factorial(n)", n=n) for n in range(13)] == [math.factorial(n) for n in range(13)]
    for n in (0.5, 2.25, 40, 170):
        assert value("factorial(n)", n=n) == pytest.approx(gamma(n + 1), rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("lt(1, a, 3)", 1),
        ("lt(1, 3, a)", 0),
        ("eq(a, 2, a)", 1),
        ("(a > 1) + (a > 0)", 2),
        ("gt(gt(3, a), 1)", 0),
        ("and(a, 5)", 1),
        ("or(0, a)", 1),
        ("xor(a, 3, true)", 1),
        ("xor(a, 3)", 0),
        ("implies(a, 0) + implies(0, 0)", 1),
        ("not(a)", 0),
        ("and() + or() + plus() + times()", 2),
        ("piecewise(1, a < 0, 2, a < 5, 3, a < 9, 4)", 2),
        ("max(a) + min(9, a, 5)", 4),
        ("root(3, 4*a)", 2),
        ("log(a, 8)", 3),
        ("avogadro", 6.02214179e23),
        ("a < INF", 1),
        ("pi*exponentiale", math.pi * math.e),
        ('<cn type="rational">1<sep/>3</cn>', 1 / 3),
        ('<cn type="e-notation">1.1<sep/>-23</cn>', 1.1e-23),
        ("<cn>0.30000000000000004</cn>", 0.1 + 0.2),
    ],
)
def test_exact_values(formula, expected):
    assert value(formula, a=2) == expected


def test_a_piecewise_with_no_piece_that_holds_is_undefined():
    assert math.isnan(value("piecewise(1, a < 0)", a=2))


def random_formula(rng, depth):
    """As MathML, and its value."""
    if depth == 0:
        return rng.choice([("<ci>a</ci>", 1.7), ("<cn>-2</cn>", -2.0), ("<cn>10</cn>", 10.0), ("<cn>3</cn>", 3.0)])
    (left, a), (right, b) = (random_formula(rng, rng.randrange(depth)) for _ in range(2))
    choices = {"plus": a + b, "minus": a - b, "times": a * b, "lt": a < b, "neq": a != b, "eq": a == b}
    choices |= {"and": bool(a and b), "or": bool(a or b), "negate": -a}
    if b:
        choices["divide"] = a / b
    if abs(b) < 4 and (0.1 < a < 100 or (a == -2 and b % 1 == 0)):
        choices["power"] = a**b
    name = rng.choice(list(choices))
    inside = f"<minus/>{left}" if name == "negate" else f"<{name}/>{left}{right}"
    return f"<apply>{inside}</apply>", float(choices[name])


def test_brackets_are_kept_wherever_they_matter():
    rng = random.Random(1)
    formulas = {f"y{i}": random_formula(rng, 5) for i in range(600)}
    elements = [element for name, (text, _) in formulas.items() for element in (parameter(name), rule(name, text))]
    model = gsa.load_model(sbml(parameter("a", 1.7), *elements))._equations
    values = evaluate([model.definitions[name] for name in formulas], model.parameters)
    assert values == pytest.approx([expected for _, expected in formulas.values()], rel=1e-12)


def apply(name, *args):
    return f"<apply><{name}/>{''.join(args)}</apply>"


@pytest.mark.parametrize(
    ("name", "formula", "expected"),
    [
        ("floor", apply("floor", "<ci>x</ci>"), -2),
        ("ceil", apply("ceiling", "<ci>x</ci>"), -1),
        ("tan", apply("tan", "<ci>x</ci>"), math.tan(-1.5)),
        ("sinh", apply("sinh", "<ci>x</ci>"), math.sinh(-1.5)),
        ("cosh", apply("cosh", "<ci>x</ci>"), math.cosh(-1.5)),
        ("exp", apply("exp", "<ci>x</ci>"), math.exp(-1.5)),
        ("ln", apply("ln", "<cn>2</cn>"), math.log(2)),
        ("not", apply("not", "<ci>x</ci>"), 0),
        ("and", apply("and", "<ci>x</ci>", "<cn>2</cn>"), 1),
        ("or", apply("or", "<cn>0</cn>", "<ci>x</ci>"), 1),
        ("if", "<piecewise><piece><cn>4</cn><true/></piece></piecewise>", 4),
        ("pi", "<pi/>", math.pi),
        *((name, "<cn>1</cn>", 1) for name in ("t", "sum", "for", "in", "cumulative", "peak", "lambda", "_")),
    ],
)
def test_an_id_may_be_a_word_of_gsas(name, formula, expected):
    total = apply("plus", formula, f"<ci>{name}</ci>")
    assert value(total, **{"x": -1.5, name: 7}) == pytest.approx(expected + 7, rel=1e-14)


def test_an_id_that_hides_a_function_with_no_substitute_is_refused():
    file = sbml(parameter("atan", 1), parameter("y"), rule("y", "arctan(2)"))
    assert "the id 'atan' hides the function" in model_refusal(file)


def test_the_arguments_of_a_function_hide_ids_and_are_not_confused():
    functions = [function("g", "lambda(b, a, f(b, a) * 10)"), function("f", "lambda(a, b, a - 2*b)")]
    assert value("g(a, b) + f(b, a)", *functions, a=5, b=1) == (5 - 2) * 10 + (1 - 10)


def test_formulas_beyond_the_limits_of_one_expression():
    name = "x" * 40
    assert value(apply("plus", f"<ci>{name}</ci>" * 2000), **{name: 0.5}) == 1000

    pieces = "".join(f"<piece><cn>{i}</cn>{apply('lt', '<ci>x</ci>', f'<cn>{i}</cn>')}</piece>" for i in range(300))
    assert value(f"<piecewise>{pieces}</piecewise>", x=250.5) == 251

    doubling = [function(f"f{i + 1}", f"lambda(x, f{i}(x + x))") for i in range(50)]
    assert value("f50(x)", function("f0", "lambda(x, x)"), *doubling, x=3) == 3 * 2**50
