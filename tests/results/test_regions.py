import numpy as np

from gsa.results.regions import describe_region
from gsa.sampling.distributions import Distribution

LAWS = dict.fromkeys("ab", Distribution("uniform", {"min": 0, "max": 10}))
EVEN = np.linspace(0, 10, 50)


def test_only_the_parameter_that_sets_the_runs_apart_is_named():
    assert describe_region({"a": EVEN, "b": 8 + EVEN / 10}, LAWS) == "They lie where b is between 8 and 9."


def test_runs_that_follow_the_ranges_blame_no_parameter():
    assert "follow no one parameter" in describe_region({"a": EVEN, "b": EVEN[::-1]}, LAWS)


def test_a_single_run_gets_its_most_extreme_parameter():
    run = {"a": np.array([5.0]), "b": np.array([9.5])}
    assert describe_region(run, LAWS) == "They lie where b is between 9.5 and 9.5."
