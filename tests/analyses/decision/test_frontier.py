import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from gsa.analyses.decision.frontier import acceptability, frontier

# Cost, harm, status and ICER, each worked out from the definitions
TABLE = [
    (0, 100, "efficient", np.nan),
    (0, 110, "dominated", np.nan),  # the same cost
    (100, 95, "extended", np.nan),  # 20 a unit, before a step at 10/3
    (150, 80, "efficient", 7.5),
    (150, 80, "efficient", 7.5),  # the same in both
    (200, 80, "dominated", np.nan),  # the same harm
    (350, 70, "efficient", 20),  # on the line between its neighbours
    (550, 60, "efficient", 20),
    (600, 65, "dominated", np.nan),
    (1550, 50, "efficient", 100),
]


@pytest.mark.parametrize("unit", [1, 1e-12 / 3])
def test_a_table_with_ties(unit):
    cost, harm, status, icer = map(np.array, zip(*TABLE[::-1], strict=True))
    found = frontier(cost * unit, harm * unit * (1 + 1e-15 * np.arange(len(TABLE))))
    assert found[0].tolist() == status.tolist()
    assert found[1] == pytest.approx(icer, nan_ok=True)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=2, max_size=6))
def test_a_scenario_is_efficient_unless_some_mix_beats_it(points):
    points = np.array(points, float)
    status, _ = frontier(*points.T)
    for point, found in zip(points, status, strict=True):
        mix = linprog(points.sum(axis=1), points.T, point, np.ones((1, len(points))), [1])
        assert (found == "efficient") == (mix.fun > point.sum() - 1e-7)


def test_tied_scenarios_share_a_run():
    cost, harm = np.array([[[0.0, 0, 4], [0, 0, 4], [1, 1, 1]], [[2, 0, 0], [2, 0, 0], [0, 0, 0]]])
    shares, evpi = acceptability(cost, harm, np.array([0.0, 1]))
    assert shares == pytest.approx(np.array([[2, 2, 2], [1, 1, 4]]) / 6)
    assert evpi == pytest.approx([2 / 3, 1 / 3])
