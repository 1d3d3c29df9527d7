import pytest
from support import SMALL_STUDY, runs_computed, sir

import gsa


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"set": {"N": 999}},
        {"ranges": {"beta": [0.2, 0.7], "gamma": "±20%"}},
        {"solver": {"rtol": 1e-7}},
        {"time": {"end": 51}},
        {"outputs": {"y": "peak(R)"}},
        {"model": sir() | {"initial": {"S": 500, "I": 1, "R": 0}}},
        {"model": sir() | {"equations": sir()["equations"] | {"S": "-2*beta*S*I/N"}}},
    ],
)
def test_stale_runs_are_never_reused(change):
    runs_computed(SMALL_STUDY)
    assert gsa.run(SMALL_STUDY | change, "out", figures=False).samples.equals(gsa.run(SMALL_STUDY | change).samples)


def test_titles_cost_nothing_and_fresh_costs_all():
    total = runs_computed(SMALL_STUDY)
    assert runs_computed(SMALL_STUDY | {"title": "New", "model": sir() | {"title": "Other"}, "prcc": {}}) == 0
    assert runs_computed(SMALL_STUDY, fresh=True) == total


def test_raising_sobols_samples_reuses_every_run():
    runs_computed(SMALL_STUDY | {"sobol": {"samples": 300}})
    assert runs_computed(SMALL_STUDY | {"sobol": {"samples": 1024}}) == 4 * (1024 - 300)
    assert gsa.load("out").indices.value.equals(gsa.run(SMALL_STUDY | {"sobol": {"samples": 1024}}).indices.value)
