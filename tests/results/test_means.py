import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import algebraic

import gsa
from gsa.results.means import HEAVY_TAIL, mean_doubts, mean_warnings, paired_interval


@pytest.mark.parametrize(
    ("law", "is_heavy"), [(stats.norm(5), False), (stats.expon(), False), (stats.lognorm(3), True)]
)
def test_students_interval_holds_the_mean_or_is_doubted(law, is_heavy):
    samples = law.rvs((1000, 200), random_state=1)
    low, high = stats.ttest_1samp(samples, 0).confidence_interval()
    held, doubted = (low < law.mean()) & (law.mean() < high), mean_doubts(samples * 1e200) != ""
    assert (held | doubted).mean() >= 0.9
    assert (held.mean() < 0.9) == is_heavy == (doubted.mean() > 0.02)


def test_a_rare_event_is_doubted_and_a_constant_is_not():
    twice = (np.arange(500)[:, None] < 2) * 1.0
    assert mean_doubts(0 * twice)[0] == mean_doubts(1 + 1e-12 * twice)[0] == ""
    assert "rare event" in mean_doubts(twice)[0]


@pytest.mark.parametrize(("down", "up"), [(0, 0.001), (0, 0.006), (0.002, 0.02), (0.1, 0.4), (0, 0.998)])
def test_the_difference_of_two_conditions_is_covered_however_rare(down, up):
    differences = np.random.default_rng(1).choice([-1, 0, 1], (500, 1000), p=[down, 1 - down - up, up])
    low, high = paired_interval(differences)
    assert ((low <= up - down) & (up - down <= high)).mean() >= 0.92
    assert (high - low).mean() < 4 * differences.std() / np.sqrt(500) + 0.012


def test_only_scalars_are_warned_of():
    table = pd.DataFrame({"scenario": "baseline", "output": ["load", "I", "R0"], "time": [np.nan, 9, np.nan]})
    (warning,) = mean_warnings(table.assign(note=[f"conditional; {HEAVY_TAIL}", HEAVY_TAIL, ""]))
    assert warning.startswith("For 'load', the interval of the mean cannot be trusted") and "median" in warning


UNIT = {name: [0, 1] for name in "ab"}


def test_the_mean_of_a_heavy_tail_is_noted_and_warned_of():
    result = gsa.run(algebraic({"heavy": "exp(40*a*b)", "light": "a + b"}, UNIT, uncertainty={}))
    assert result.uncertainty.note.str.contains("cannot be trusted").tolist() == [True, False]
    assert len(result.warnings) == 1 and "'heavy'" in result.warnings[0]


def test_conditions_that_differ_in_no_run_have_an_interval_that_holds_their_difference():
    study = algebraic("a > c", UNIT, uncertainty={}, scenarios={"one": {}, "other": {"c": 0.5}}, reference="one")
    study["model"]["parameters"]["c"] = 0.500001
    row = gsa.run(study).uncertainty.iloc[-1]
    assert row.mean_low < 1e-6 < row.mean_high < 0.01
