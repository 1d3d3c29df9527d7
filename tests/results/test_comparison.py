import numpy as np
import pytest
from support import algebraic

import gsa


@pytest.mark.parametrize(
    ("formula", "ranges", "cause"),
    [
        ("2*a + b", {"a": [0.9, 1.1], "b": [0, 2]}, "range width"),
        ("a + max(b - 1.5, 0)*9", {"a": [0, 2], "b": [0.9, 9]}, "an off-centre baseline"),
        ("a + 9*(b - 1)^2", {"a": [0, 2], "b": [0, 2]}, "non-linearity"),
        ("a + 9*(b - 1)*(c - 1)", {"a": [0, 2], "b": [0, 2], "c": [0, 2]}, "interaction"),
    ],
)
def test_the_comparison_names_the_one_reason_for_a_move(formula, ranges, cause):
    table = gsa.run(algebraic(formula, ranges, local={}, prcc={}, sobol={"samples": 4096})).comparison
    row = table[table.rank_sobol == 1].iloc[0]
    assert row.rank_sobol < row.rank_local
    assert row.note.split(": ")[1] == cause


def test_a_linear_model_agrees_with_itself():
    result = gsa.run(algebraic("3*a + 2*b + c", dict.fromkeys("abc", "±10%"), local={}, prcc={}, sobol={}))
    np.testing.assert_allclose(result.comparison.local_share, np.array([9, 4, 1]) / 14, rtol=1e-9)
    assert (result.comparison.note == "").all()
    assert [row["value"] for row in result.manifest["agreement"]] == pytest.approx([1, 1, 1])
