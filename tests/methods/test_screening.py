import numpy as np
import pytest
from SALib.analyze import pawn
from support import algebraic, index

import gsa

UNIT = {name: [0, 1] for name in "abc"}


def test_morris_effects_are_per_unit_of_the_cube():
    result = gsa.run(algebraic("3*a - b + c^2", {"a": [0, 2], "b": [5, 6], "c": [0, 1]}, morris={}))
    assert index(result, "mu_star")[["a", "b"]].tolist() == pytest.approx([6, 1])
    assert index(result, "sigma")[["a", "b"]].tolist() == pytest.approx([0, 0], abs=1e-12)
    # The effects of c^2 on four levels are 2/3 and 4/3, about equally often.
    assert (index(result, "mu_star").c, index(result, "sigma").c) == pytest.approx((1, 1 / 3), abs=0.08)


def test_morris_takes_unbounded_distributions_and_drops_whole_trajectories():
    ranges = {"a": {"dist": "normal", "mean": 0, "sd": 1}, "b": [0, 1], "c": [0, 1]}
    result = gsa.run(algebraic("a + 2*b + 0*log(c)", ranges, morris={}, on_failure="drop"))
    assert index(result, "mu_star").tolist() == pytest.approx([(2.3263479 + 0.4212) * 1.5, 2, 0], rel=1e-3)


def test_pawn_equals_salibs_and_marks_its_noise_floor():
    result = gsa.run(algebraic("a + max(b, 0.5)^2", UNIT, pawn={}))
    x, y = result.samples[list(UNIT)].to_numpy(), result.samples.y.to_numpy()
    truth = pawn.analyze({"num_vars": 3, "names": list(UNIT)}, x, y, S=10)
    np.testing.assert_allclose(index(result, "median"), truth["median"], atol=1e-12)
    assert index(result, "median", column="note").str.contains("noise floor").tolist() == [False, False, True]


@pytest.mark.parametrize("slices", [6, 9, 21])
def test_pawn_works_with_any_number_of_slices(slices):
    edges = np.arange(slices) / slices
    expected = np.median(np.maximum(edges, 1 - edges - 1 / slices))
    assert index(gsa.run(algebraic("a", UNIT, pawn={"slices": slices})), "median").a == pytest.approx(
        expected, abs=0.003
    )
