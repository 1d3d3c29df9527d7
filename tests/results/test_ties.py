import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support import algebraic

import gsa
from gsa.results.ties import by_size

RANKS = ["rank_local", "rank_prcc", "rank_sobol"]


@pytest.mark.parametrize("seed", range(20))
def test_two_places_differ_only_if_the_intervals_part_and_every_gap_is_used(seed):
    rng = np.random.default_rng(seed)
    value, half_width = rng.uniform(0.2, 1, 8), rng.uniform(0, 0.06, 8)
    rows = pd.DataFrame({"value": value, "low": value - half_width, "high": value + half_width})
    ranked = by_size(rows.assign(index="ST", p_adjusted=np.nan, note=""))
    for first, second in combinations(ranked.itertuples(), 2):
        assert first.place == second.place or first.low > second.high
    gaps = [i + 1 for i in range(1, 8) if ranked.low.iloc[:i].min() > ranked.high.iloc[i:].max()]
    assert sorted(set(ranked.place)) == [1, *gaps]


@pytest.mark.parametrize("seed", range(3))
def test_parameters_that_matter_equally_are_tied_and_need_no_explanation(seed):
    study = algebraic("3*a + b - c + 1.001*d", dict.fromkeys("abcd", "±50%"), local={}, prcc={}, sobol={}, pawn={})
    result = gsa.run(study, seed=seed)
    assert result.comparison[RANKS].to_numpy().T.tolist() == [[1, 3, 3, 2], [1, 2, 2, 2], [1, 2, 2, 2]]
    assert (result.comparison.note == "").all()
    assert len(re.findall(r"2= [bcd]", repr(result))) == 9


def test_elasticities_that_are_all_zero_get_no_rank_and_no_explanation():
    result = gsa.run(algebraic("max(3, 2*a + b - 1)", {"a": [0, 4], "b": [0, 4]}, local={}, sobol={}))
    assert result.comparison.rank_local.isna().all() and result.comparison.rank_sobol.tolist() == [1, 2]
    assert (result.comparison.note == "").all() and "all are 0" in repr(result)


def test_indices_that_cannot_be_trusted_get_no_rank_and_explain_nothing():
    table = gsa.run(algebraic("a^2/b", {"a": [0.9, 1.1], "b": [1e-6, 2]}, local={}, prcc={}, sobol={})).comparison
    assert table.rank_sobol.isna().all() and table.rank_prcc.tolist() == [2, 1]
    assert table.note[1] == "rank 2 locally, 1 globally: range width"
