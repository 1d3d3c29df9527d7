"""Runs that are solved again: past a pole, through a trough, or by the other method."""

import numpy as np
import pytest
from support import evaluate, ode

from gsa.engine.status import WENT_NEGATIVE


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_saturated_decay_stops_short_of_its_pole(method):
    """x + K log(x/100) = 100 - V t, so nothing is left soon after t = 100/V."""
    rng = np.random.default_rng(0)
    V, K = rng.uniform(3, 9, 60), 100 * 10 ** rng.uniform(-9, -4, 60)
    model = ode({"V": 1, "K": 1}, x=(100, "-V*x/(K + x)"), gone=(0, "V*x/(K + x)"))
    study = {"model": model, "time": {"end": 50}, "solver": {"method": method}, "outputs": {"y": "final(gone)"}}

    outcome = evaluate(study, V=V, K=K)
    np.testing.assert_allclose(outcome.values, 100, rtol=1e-5)
    assert not (outcome.status & WENT_NEGATIVE).any()
