import pytest
from support import ode

import gsa


def test_an_optimal_control_is_found_for_the_changed_values():
    """The control pays for itself only where k is above 0.4."""
    study = {"model": ode({"u": 0, "k": 0.2}, x=(0, "u")), "time": {"end": 1}, "scenarios": {"s": {"k": "3*k"}}}
    result = gsa.run(study | {"control": {"bounds": {"u": [0, 1]}, "cost": "u*(0.4 - k)"}})
    assert result.strategies.cost[0] == pytest.approx(-0.2) and (result.control.u == 1).all()
