import pytest
from scipy import stats
from support import sir

import gsa


def test_uncertainty_is_that_of_the_samples():
    result = gsa.run({"model": sir(), "ranges": {"beta": [0.05, 0.25]}})
    r0, (row, above) = result.samples.R0, (row for _, row in result.uncertainty.iterrows())
    expected = [
        r0.mean(),
        *stats.t.interval(0.95, 999, r0.mean(), stats.sem(r0)),
        r0.std(),
        *r0.quantile([0.025, 0.25, 0.5, 0.75, 0.975]),
    ]
    assert row["mean":"q975"].tolist() == pytest.approx(expected, rel=1e-12)
    assert (above.output, above["mean"], row.runs) == ("R0 > 1", 0.75, 1000)
    assert (above.mean_low, above.mean_high) == pytest.approx(
        stats.binomtest(750, 1000).proportion_ci(method="wilson"), abs=1e-4
    )
