import pytest
import sympy
from fuzzing import SMOOTH_EXPRESSION
from hypothesis import given

from gsa.model.calculus import jacobian
from gsa.model.graph import symbol
from gsa.model.numeric import evaluate as numeric
from gsa.model.parser import parse


@given(SMOOTH_EXPRESSION)
def test_values_and_derivatives_equal_sympys(text):
    truth, point, node = sympy.sympify(text), {"x": 0.3, "y": -1.1}, parse(text).node
    slope = jacobian([node], [symbol("x")])[0].get(0, parse(0).node)
    expected = [float(form.subs(point)) for form in (truth, truth.diff("x"))]
    assert numeric([node, slope], point) == pytest.approx(expected, rel=1e-9, abs=1e-12)
