import numpy as np
import pytest
from scipy.stats import qmc

from gsa.sampling.sobol_sequence import sobol_points


@pytest.mark.parametrize(("axes", "seed"), [(1, 0), (2, 1), (36, 12345), (700, 2**40)])
@pytest.mark.parametrize(("start", "stop"), [(0, 1), (0, 1024), (5, 9), (1000, 3100), (70_000, 70_003)])
def test_the_points_are_scipys(axes, seed, start, stop):
    sequence = qmc.Sobol(axes, seed=seed)
    if start:
        sequence.fast_forward(start)
    expected = np.concatenate([sequence.random(1), sequence.random(stop - start - 1)])
    assert np.array_equal(sobol_points(axes, seed, start, stop), expected.T)
