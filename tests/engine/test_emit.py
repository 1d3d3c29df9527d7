import ctypes
import math

import numpy as np
import pytest
from fuzzing import ANY_EXPRESSION
from hypothesis import given
from support import evaluate, ode

from gsa.engine.elementary import FUNCTIONS
from gsa.engine.emit import Routine
from gsa.engine.schedule import Place, X
from gsa.engine.solver.lanes import LANES
from gsa.model.graph import symbol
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


def compiled(text, a, b=0):
    """The values of `text`, an expression of x and y, straight from its machine code."""
    a, b = np.broadcast_arrays(np.asarray(a, float), b)
    memory = np.zeros(4 * LANES + 8)
    rows = memory[-memory.ctypes.data % 64 // 8 :][: 3 * LANES].reshape(3, LANES)
    routine = Routine([parse(text).node], {symbol("x"): Place(X, 0), symbol("y"): Place(X, 1)})
    call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 4)(routine.address)
    found = []
    for first in range(0, len(a), LANES):
        count = len(a[first : first + LANES])
        rows[:2, :count] = a[first : first + count], b[first : first + count]
        call(rows.ctypes.data, None, rows[2].ctypes.data, None)
        found += rows[2, :count].tolist()
    return np.array(found)


def test_logarithms_and_powers_are_right_to_two_units_in_the_last_place():
    rng = np.random.default_rng(0)
    x = np.concatenate([10 ** rng.uniform(-320, 308, 3000), rng.uniform(0.5, 2, 3000), 1 + rng.normal(0, 1e-9, 99)])
    np.testing.assert_array_max_ulp(compiled("log(x)", x), list(map(math.log, x)), 2)
    np.testing.assert_array_max_ulp(compiled("log10(x)", x), list(map(math.log10, x)), 2)
    y = rng.uniform(-1, 1, len(x)) * np.minimum(700 / np.abs(np.log(x)), 100)
    np.testing.assert_array_max_ulp(compiled("x^y", x, y), list(map(math.pow, x, y)), 2)
    whole = np.arange(-22, 23)
    assert (compiled("log10(x)", [float(f"1e{n}") for n in whole]) == whole).all()


EDGES = [0, 1, -1, 2, -2, 3, -3, 0.5, -0.5, 1e-310, 1e308, -1e308, 800, -800, math.inf, -math.inf, math.nan]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_functions_are_right_at_zero_infinity_and_nan(name):
    x, y = (grid.ravel() for grid in np.meshgrid(EDGES, EDGES))
    if name in ("sin", "cos", "tan"):  # beyond 1e15, no double is near enough to the next for a wave to mean anything
        x = x[np.abs(x) != 1e308]
    text = "x^y" if name == "pow" else f"{name}(x)"
    expected = numeric([parse(text).node], {"x": x, "y": y[: len(x)]})[0]
    np.testing.assert_allclose(compiled(text, x, y[: len(x)]), expected, rtol=2e-15, atol=1e-320)
