import numpy as np
import pytest
from SALib.analyze import pawn
from support import algebraic, index

import gsa

UNIT = {name: [0, 1] for name in "abc"}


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
