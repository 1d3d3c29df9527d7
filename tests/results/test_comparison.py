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


def test_the_variances_come_from_the_surrogate_and_the_report_says_so():
    ranges = {"a": [0, 1], "b": [0, 1]}
    result = gsa.run(algebraic("a + 2*b", ranges, local={}, surrogate={"samples": 60}, pawn={}))
    assert list(result.comparison.ST) == pytest.approx([0.2, 0.8], abs=1e-3)
    assert set(result.comparison.variance_method) == {"surrogate"}
    assert [row["methods"] for row in result.manifest["agreement"]] == [["local", "surrogate"]]
    assert "of the variance out of sample" in repr(result) and "in PAWN by chance" in repr(result)

    both = gsa.run(algebraic("a + 2*b", ranges, local={}, surrogate={"samples": 60}, sobol={"samples": 64}))
    totals = both.indices.query("method == 'sobol' and index == 'ST'")
    assert list(both.comparison.ST) == list(totals.value) and set(both.comparison.variance_method) == {"sobol"}
