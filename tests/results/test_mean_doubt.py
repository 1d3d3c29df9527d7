import numpy as np
import pytest
from scipy import stats

from gsa.results.mean_doubt import mean_doubts


@pytest.mark.parametrize(
    ("law", "is_heavy"), [(stats.norm(5), False), (stats.expon(), False), (stats.lognorm(3), True)]
)
def test_students_interval_holds_the_mean_or_is_doubted(law, is_heavy):
    samples = law.rvs((1000, 200), random_state=1)
    low, high = stats.ttest_1samp(samples, 0).confidence_interval()
    held, doubted = (low < law.mean()) & (law.mean() < high), mean_doubts(samples * 1e200) != ""
    assert (held | doubted).mean() >= 0.9
    assert (held.mean() < 0.9) == is_heavy == (doubted.mean() > 0.02)


def test_a_constant_is_doubted_only_as_a_difference_of_conditions():
    never, twice = np.zeros((500, 1)), (np.arange(500)[:, None] < 2) * 1.0
    assert mean_doubts(never)[0] == mean_doubts(1 + 1e-12 * twice)[0] == ""
    assert "rare event" in mean_doubts(never, is_condition=True)[0] and "rare event" in mean_doubts(twice)[0]
