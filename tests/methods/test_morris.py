import numpy as np
import pytest
from scipy import stats
from support import algebraic, index

import gsa


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ({"dist": "beta", "a": 300, "b": 700}, stats.beta(300, 700)),
        ({"dist": "normal", "mean": 5, "sd": 0.1, "min": 0, "max": 50}, stats.norm(5, 0.1)),
        ({"dist": "normal", "mean": 0, "sd": 1, "min": 3, "max": 30}, stats.truncnorm(3, 30)),
        ({"dist": "gamma", "shape": 1, "scale": 2, "max": 500}, stats.expon(scale=2)),
        ({"dist": "lognormal", "median": 2, "sdlog": 0.3, "max": 99}, stats.lognorm(0.3, scale=2)),
        ({"dist": "pert", "min": 0, "mode": 0, "max": 1}, stats.beta(1, 5)),
    ],
)
def test_the_grid_ends_at_the_1_and_99_per_cent_points(given, law):
    result = gsa.run(algebraic("a", {"a": given, "b": [0, 1]}, morris={"levels": 2, "trajectories": 4}))
    assert index(result, "mu_star").a == pytest.approx(np.diff(law.ppf([0.01, 0.99]))[0])


def test_flat_ranges_are_used_to_their_ends():
    ranges = {"a": [2, 5], "b": {"dist": "loguniform", "min": 1, "max": 100}}
    result = gsa.run(algebraic("a + b", ranges, morris={"levels": 2, "trajectories": 4}))
    assert index(result, "mu_star").tolist() == pytest.approx([3, 99])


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
