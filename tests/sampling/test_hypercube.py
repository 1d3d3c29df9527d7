import numpy as np
import pytest
from scipy.stats import qmc

from gsa.sampling.distributions import Distribution
from gsa.sampling.hypercube import Hypercube
from gsa.sampling.space import Space


def test_any_rows_are_those_of_the_whole_and_a_fixed_parameter_keeps_its_axis():
    design = Hypercube(blocks=20, axes=2, seed=3)
    space = Space(("a", "b"), {"a": 7, "b": 0}, {"b": Distribution("uniform", {"min": 0, "max": 20})})
    parts = [design.values(space, start, stop) for start, stop in ((0, 6), (6, 20))]
    b = np.concatenate([part["b"] for part in parts])
    np.testing.assert_array_equal(b, 20 * design.points[:, 1])
    assert sorted(b.astype(int)) == list(range(20)) and [part["a"] for part in parts] == [7, 7]


@pytest.mark.parametrize(("samples", "axes", "seed"), [(1, 1, 0), (20, 2, 3), (1000, 18, 2**40), (5, 0, 1)])
def test_the_points_are_those_of_scipy(samples, axes, seed):
    expected = qmc.LatinHypercube(axes, seed=seed).random(samples)
    np.testing.assert_array_equal(Hypercube(blocks=samples, axes=axes, seed=seed).points, expected)
