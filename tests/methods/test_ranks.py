import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gsa.methods.ranks import rank, rerank


@given(st.lists(st.integers(0, 6), min_size=2, max_size=30))
def test_ranks_average_ties_as_scipy_does(values):
    ranks = rank(np.array([values], float))
    assert ranks[0].tolist() == stats.rankdata(values).tolist()
    assert rerank(ranks, slice(1, None))[0].tolist() == stats.rankdata(values[1:]).tolist()
