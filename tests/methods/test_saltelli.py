import numpy as np
import pytest
from SALib.sample.sobol import sample

from gsa.methods.saltelli import Saltelli
from gsa.sampling.distributions import Distribution
from gsa.sampling.space import Space


@pytest.mark.parametrize("second_order", [False, True])
@pytest.mark.parametrize("membership", [(0,), (0, 1, 2), (0, 1, 0, 2, 1)])
def test_the_rows_are_salibs(membership, second_order):
    names = tuple("abcde"[: len(membership)])
    groups = [f"g{group}" for group in membership]
    problem = {"num_vars": len(names), "names": list(names), "bounds": [[0, 1]] * len(names), "groups": groups}
    expected = sample(problem, 16, calc_second_order=second_order, seed=7).reshape(16, -1, len(names))[3:]

    unit = Distribution("uniform", {"min": 0, "max": 1})
    space = Space(names, dict.fromkeys(names, 0.5), dict.fromkeys(names, unit))
    design = Saltelli(16, membership, tuple(dict.fromkeys(groups)), second_order, 7)
    for rows, values in ((slice(None), design.values), ([0, -1], design.independent_values)):
        assert np.array_equal(np.column_stack(list(values(space, 3, 16).values())), np.vstack(expected[:, rows]))
