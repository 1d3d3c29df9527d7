"""SIS with treatment that saturates: I' = beta*I*(1 - I) - I - 2*I/(1 + 20*I), so R0 = beta/3."""

import numpy as np
import pytest
from support import ode

import gsa


def warnings(start, **study):
    table = {"infected": ["I"], "new_infections": {"I": "beta*S*I"}}
    leaving = "I + 2*I/(1 + 20*I)"
    model = ode({"beta": 2.5}, table, S=(1 - start, f"{leaving} - beta*S*I"), I=(start, f"beta*S*I - ({leaving})"))
    return gsa.run({"model": model, **study}).warnings


def test_infection_that_persists_below_the_threshold_warns_with_the_share_of_runs():
    levels = np.linspace(0, 0.9, 10001)
    fold = ((1 + 2 / (1 + 20 * levels)) / (1 - levels)).min()  # the least beta that has an endemic state
    (warning,) = warnings(0.5, ranges={"beta": [1, 5]})
    assert warning.startswith("R0 < 1 does not ensure elimination here: at the baseline and in about")
    assert float(warning.split("about ")[1].split("%")[0]) == pytest.approx(100 * (3 - fold) / 4, abs=1.5)


def test_infection_that_dies_out_from_its_start_does_not_warn():
    assert warnings(0.001) == warnings(0.5, set={"beta": 1.2}) == []
