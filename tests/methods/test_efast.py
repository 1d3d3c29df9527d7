import numpy as np
import pytest
from SALib.analyze.fast import compute_orders
from support import algebraic, index, python_study, study_refusal

import gsa
from benchmarks.coverage import coverage_of_method
from gsa.methods.curves import Curves, least_samples
from gsa.methods.efast import partial_variances
from gsa.methods.trust import HEAVY_TAIL, RARE_EVENT

UNIT = {name: [0, 1] for name in "abc"}


def test_a_curves_shares_are_salibs():
    y = np.random.default_rng(0).normal(size=257).cumsum()
    found = np.array(partial_variances(np.fft.fft(y) / 257, 32)) / y.var()
    assert found == pytest.approx(compute_orders(y, 257, 4, 32))


@pytest.mark.parametrize("axes", [1, 2, 5, 18])
def test_no_two_parameters_of_a_curve_share_a_frequency(axes):
    frequencies, _ = Curves(least_samples(axes), axes, 3, 0).waves
    assert all(len(set(curve)) == axes for curve in frequencies)


def test_too_few_samples_for_the_parameters():
    assert "at least 129" in study_refusal({"ranges": {"*": "±10%", "N": "fixed"}, "efast": {"samples": 128}})


@pytest.mark.parametrize("output", ["Ishigami", "condition"])
def test_intervals_cover(output):
    assert all(covered >= 0.9 for _, covered, *_ in coverage_of_method("efast", output, 20))


def test_s1_has_the_harmonics_that_a_jump_puts_beyond_the_fourth():
    result = gsa.run(algebraic("(a > 0.9) + 0*b*c", UNIT, efast={}))
    assert index(result, "S1").a == pytest.approx(1, abs=0.06)  # the first four hold 0.68


def test_a_series_as_a_whole():
    result = gsa.run(algebraic("a + t*b + 0*c", UNIT, time={"end": 2, "step": 1}, efast={}))
    assert index(result, "S1").tolist() == pytest.approx([3 / 8, 5 / 8, 0], abs=0.01)


def test_a_models_noise_shows_in_the_floor_and_the_intervals_allow_for_it():
    result = gsa.run(python_study("def f(a, b, rng):\n    return {'y': a + rng.random()}", efast={}))
    assert "below the noise floor of 0.4" in index(result, "ST", column="note").b
    assert index(result, "ST", column="low").a < 0.5 < index(result, "ST", column="high").a


@pytest.mark.parametrize(("formula", "doubt"), [("exp(40*a*b*c)", HEAVY_TAIL), ("a + b + c > 2.7", RARE_EVENT)])
def test_few_runs_that_hold_the_variance_are_doubted(formula, doubt):
    assert gsa.run(algebraic(formula, UNIT, efast={})).indices.note.str.startswith(doubt).all()
