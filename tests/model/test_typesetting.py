import pickle

import pytest
from fuzzing import ANY_EXPRESSION
from hypothesis import given
from support import value_of

from gsa.model.parser import parse
from gsa.model.typesetting import TEXT, typeset


@given(ANY_EXPRESSION)
def test_typeset_and_pickled_expressions_mean_the_same(text):
    node = parse(text).node
    assert pickle.loads(pickle.dumps(node)) is node
    if "nan" not in (shown := typeset(node, TEXT)) and "inf" not in shown:
        assert value_of(shown, x=0.31, y=-1.13) == pytest.approx(
            value_of(text, x=0.31, y=-1.13), 1e-6, 1e-8, nan_ok=True
        )
