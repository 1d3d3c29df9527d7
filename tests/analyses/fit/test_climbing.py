import numpy as np
import pytest
from scipy.optimize import rosen

from gsa.analyses.fit.climbing import climb, find_peaks


def test_every_start_climbs_rosenbrocks_ridge():
    starts = np.random.default_rng(0).normal(size=(8, 2))
    tops, _, _ = climb(lambda x: -rosen(x.T), starts, np.tile(np.eye(2), (8, 1, 1)), 200, 1e-14)
    assert tops == pytest.approx(np.ones((8, 2)), abs=1e-4)


def test_the_peak_of_a_normal_has_its_covariance():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(4, 4)) * [3, 30, 300, 3000]
    precision = design.T @ design + np.eye(4)

    def density(x):
        return -0.5 * np.einsum("pi,ij,pj->p", x - 0.5, precision, x - 0.5)

    points = rng.normal(size=(500, 4))
    (_,), (mean,), (root,) = find_peaks(density, points, density(points), 60)
    assert root.T @ precision @ root == pytest.approx(np.eye(4), abs=1e-3)
    assert density(mean[None]) > -0.01
