import numpy as np
import pytest
from support import index, ode, sir

import gsa


def local(formula, x, output=None):
    model = ode({"x": x}, z=(0, f"({formula}) - z"))
    return gsa.run({"model": model, "outputs": {"y": output or formula}, "local": {}})


@pytest.mark.parametrize("output", [None, "equilibrium(z)"], ids=["formula", "through the engine"])
@pytest.mark.parametrize(
    ("formula", "x", "slope"),
    [
        ("exp(3*x)", 0, 3),
        ("1/(x + 1e-6)", 0, -1e12),
        ("x^2 + 1", 1e8, 2e8),
        ("log(x)", 1e-9, 1e9),
        ("sin(50*x)", 1, 50 * np.cos(50)),
        ("2 + if(x >= 0, exp(2*x), log(-1))", 0, 2),
        ("2 + x*sqrt(1 - x)^2", 1, -1),
        ("sqrt(1 - x)", 0.999, -0.5 / np.sqrt(0.001)),
        ("max(x, 1.001) + x", 1, 1),
    ],
)
def test_derivatives_at_zero_at_edges_and_near_kinks(formula, x, slope, output):
    assert index(local(formula, x, output), "derivative").x == pytest.approx(slope, rel=1e-8)


@pytest.mark.parametrize(
    ("formula", "x", "words"),
    [("1 + abs(x - 1)", 1, "two sides differ"), ("1 + sqrt(x)", 0, "infinitely steep"), ("1 + (x > 1)", 1, "no deriv")],
)
def test_a_derivative_that_does_not_exist_is_empty(formula, x, words):
    indices = local(formula, x).indices
    assert indices.value.isna().all() and indices.note.str.contains(words).all()


@pytest.mark.parametrize("size", [1, 1e-2, 1e-5])
def test_an_effect_that_saturates_at_once_has_its_slope_or_none(size):
    scales = {f"y{i}": 10 ** (i / 2) for i in range(12, 31)}
    model = ode({"x": 0}, **{y: (0, f"10 + {size * k}*x/(1 + {k}*x) - {y}") for y, k in scales.items()})
    rows = gsa.run({"model": model, "outputs": {y: f"equilibrium({y})" for y in scales}, "local": {}}).indices
    found = rows[rows["index"] == "derivative"].dropna(subset="value")
    assert "y12" in set(found.output)
    np.testing.assert_allclose(found.value, size * found.output.map(scales), rtol=1e-4)


def test_an_output_of_zero_has_a_derivative_but_no_elasticity():
    result = local("x^1.5 + 2*x", 0)
    assert index(result, "derivative").x == 2 and np.isnan(index(result, "elasticity").x)


@pytest.mark.filterwarnings("ignore:R0 is 0")
def test_r0_with_a_control_at_either_end():
    model = sir(u=0)
    model["equations"]["I"], model["r0"]["new_infections"]["I"] = "(1 - u)*beta*S*I/N - gamma*I", "(1 - u)*beta*S*I/N"
    for u in (0, 1):
        assert index(gsa.run({"model": model, "set": {"u": u}, "local": {}}), "derivative").u == pytest.approx(
            -3, rel=1e-9
        )


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_integrated_outputs(method):
    model = ode({"a": 0.5, "b": 0.2, "c": 0, "day": 3}, x=(1, "-a*x"), y=(0, "a*x - b*y + c"), z=(0, "t > day"))
    outputs = {"when": "peak_time(y)", "end": "final(y)", "dose": "integral(z)", "x": "x"}
    result = gsa.run(
        {"model": model, "time": {"end": 10}, "solver": {"method": method}, "outputs": outputs, "local": {}}
    )
    assert index(result, "derivative", "when").a == pytest.approx((0.6 - np.log(2.5)) / 0.09, rel=1e-5)
    assert index(result, "derivative", "end").c == pytest.approx((1 - np.exp(-2)) / 0.2, rel=1e-6)
    assert index(result, "derivative", "dose").to_dict() == pytest.approx({"a": 0, "b": 0, "c": 0, "day": -7}, rel=1e-6)
    series = result.indices.query("output == 'x' and parameter == 'a' and index == 'elasticity'")
    np.testing.assert_allclose(series.value, -0.5 * series.time, rtol=1e-6)
