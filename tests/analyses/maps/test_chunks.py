import pytest
from support import algebraic

import gsa


def test_a_scenario_changes_the_value_at_each_place_of_a_map():
    study = {"model": {"parameters": {"T": 20}}, "outputs": {"y": "T^2"}, "scenarios": {"warmer": {"T": "T + 2"}}}
    result = gsa.run(study | {"map": {"grid": {"T": {"min": 10, "max": 30, "points": 3}}}})
    assert result.map.baseline.tolist() == [144, 484, 1024]


def test_a_relative_range_follows_the_place():
    table = gsa.run(algebraic("x", {"x": "±10%"}, map={"grid": {"x": {"min": 10, "max": 20, "points": 2}}})).map
    assert table.q975.tolist() == pytest.approx([10.95, 21.9], rel=1e-3)
