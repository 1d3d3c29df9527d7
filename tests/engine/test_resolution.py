"""Conditions and ratios are right after their states have sunk below the tolerance."""

import numpy as np
import pytest
from support import evaluate, ode

import gsa
from gsa.engine.status import UNRESOLVED

# J/I is exp(gap*t)/50. Where that is 1, both are below 1e-20 of their start.
STRAINS = ode({"gap": 0.04}, I=(500, "-0.5*I"), J=(10, "(gap - 0.5)*J"))
GAP = np.array([0.025, 0.03, 0.04])
CROSSING = np.log(50) / GAP
RATIO = np.exp(200 * GAP) / 50


def outcome_of(model, outputs, end=200, method="auto", **columns):
    study = {"model": model, "time": {"end": end}, "solver": {"method": method}, "outputs": {o: o for o in outputs}}
    return evaluate(study, **columns)


@pytest.mark.parametrize("method", ["explicit", "stiff"])
@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("first_time(J > I)", CROSSING),
        ("first_time(J/(I + J) > 0.5, 200)", CROSSING),
        ("first_time(I < 1e-30)", 2 * np.log(5e32)),
        ("integral(J > I)", 200 - CROSSING),
        ("mean(J/(I + J))", np.log((1 + RATIO) / 1.02) / (200 * GAP)),
        ("peak(J/I)", RATIO),
        ("J/I", RATIO),
        ("final(J > I)", 1),
        ("at(log(I), 150)", np.log(500) - 75),
    ],
)
def test_outputs_of_sunken_states_have_their_closed_forms(method, output, expected):
    outcome = outcome_of(STRAINS, [output], method=method, gap=GAP)
    np.testing.assert_allclose(outcome.values[:, -1], expected, rtol=1e-4)
    assert not (outcome.status & UNRESOLVED).any()


def test_states_that_start_empty_are_followed_with_those_that_feed_them():
    model = ode({"k": 1}, gut=(1, "-k*gut"), blood=(0, "k*gut - 3*blood"))
    found = outcome_of(model, ["first_time((t > 1)*(blood < 1e-40))"], k=[1]).values
    assert found[0, 0] == pytest.approx(np.log(0.5e40), rel=1e-5)


def test_a_condition_in_an_equation_switches_on_time():
    model = ode({"gap": 0.04}, I=(500, "-0.5*I"), J=(10, "(gap - 0.5)*J"), days=(0, "J > I"))
    np.testing.assert_allclose(outcome_of(model, ["final(days)"], gap=GAP).values[:, 0], 200 - CROSSING, rtol=1e-4)


def test_a_plain_amount_still_counts_as_zero_beside_a_ratio():
    assert (outcome_of(STRAINS, ["final(I)", "final(J/I)"], gap=GAP).values[:, 0] == 0).all()


@pytest.mark.parametrize(("end", "warned"), [(1000, False), (3000, True)])
def test_states_that_sink_beyond_reach_get_the_true_remedy(end, warned):
    study = {"model": STRAINS, "time": {"end": end}, "outputs": {"y": "first_time(J > 1e40*I, 0)"}}
    assert any("too small to follow" in w and "Shorten [time]" in w for w in gsa.run(study).warnings) == warned
