import math

import numpy as np
import pytest
from fuzzing import ANY_EXPRESSION
from hypothesis import given
from support import evaluate, ode

from gsa.model.numeric import evaluate as numeric
from gsa.model.parser import parse


@given(ANY_EXPRESSION)
def test_compiled_code_agrees_with_numpy(text):
    a, b = np.random.default_rng(0).uniform(-3, 3, (2, 40))
    model = ode({"a": 0, "b": 0}, x=("a", 0), y=("b", 0))
    study = {"model": model, "time": {"end": 1}, "outputs": {"out": f"peak({text})"}}
    expected = np.broadcast_to(numeric([parse(text).node], {"x": a, "y": b})[0], 40)
    found = evaluate(study, a=a, b=b).values[:, 0]
    np.testing.assert_allclose(found, np.where(np.isinf(expected), np.nan, expected), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "reach"),
    [
        ("exp", 700),
        ("sin", 1e5),
        ("cos", 1e5),
        ("tanh", 25),
        ("tanh", 1e-6),
        ("tan", 9),
        ("asin", 1),
        ("acos", 1),
        ("atan", 50),
        ("sinh", 700),
        ("cosh", 700),
        ("erf", 6),
    ],
)
def test_vector_functions_are_right_to_rounding(name, reach):
    x = np.random.default_rng(1).uniform(-reach, reach, 5000)
    study = {"model": ode({"a": 0}, x=("a", 0)), "time": {"end": 1}, "outputs": {"out": f"peak({name}(x))"}}
    np.testing.assert_allclose(evaluate(study, a=x).values[:, 0], [getattr(math, name)(each) for each in x], rtol=2e-15)
