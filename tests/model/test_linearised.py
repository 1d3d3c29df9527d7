import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gsa.model.graph import symbol, total
from gsa.model.linearised import Slopes
from gsa.model.numeric import evaluate_rows

STATES = [symbol(f"x{i}") for i in range(5)]
FACTORS = st.sampled_from([symbol("fixed"), symbol("a"), symbol("b"), symbol("a") + symbol("fixed")])


def alike(factors, shape):
    """A sum over the states, whose terms are all written in one way."""
    return total(shape(factor, x) for factor, x in zip(factors, STATES, strict=False))


SHAPES = [lambda c, x: c * x, lambda c, x: symbol("a") * c * x / (c + 1), lambda c, x: -(x / c)]
FORMS = st.recursive(
    st.sampled_from(STATES) | st.builds(alike, st.lists(FACTORS, min_size=2, max_size=5), st.sampled_from(SHAPES)),
    lambda forms: (
        st.builds(lambda x, y: x + y, forms, forms)
        | st.builds(lambda x, y: x - y * 3, forms, forms)
        | st.builds(lambda c, x: c * x, FACTORS, forms)
        | st.builds(lambda c, x: x / c, FACTORS, forms)
    ),
    max_leaves=6,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(FORMS, min_size=1, max_size=3))
def test_a_slope_is_the_value_of_its_form_where_one_state_is_1(forms):
    forms += [forms[0], forms[0] * symbol("b") + forms[-1]]
    values = {"fixed": 0.7, "a": np.array([1.3, 0.4, 2.0]), "b": np.array([0.2, 5.0, 1.1])}
    slopes = Slopes(forms, STATES)
    found = np.zeros((3, len(forms), len(STATES)))
    found[:, :, slopes.columns] = slopes.at(values, 3)
    for j, state in enumerate(STATES):
        unit = {x.name: float(x is state) for x in STATES}
        np.testing.assert_allclose(found[:, :, j], evaluate_rows(forms, values | unit, 3).T, rtol=1e-12, atol=1e-12)
