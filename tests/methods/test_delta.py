import numpy as np
import pandas as pd
import pytest
from SALib.analyze.delta import calc_delta
from support import algebraic, index

import gsa
from benchmarks.coverage import NORMAL, OUTPUTS, coverage_of_method, study_of
from gsa.methods.trust import RARE_EVENT

UNIT = {name: [0, 1] for name in "abc"}


def test_it_is_near_salibs_where_the_output_is_normal():
    result = gsa.run(study_of("linear", delta={"samples": 8000}))
    y = result.samples.y.to_numpy()
    grid, edges = np.linspace(y.min(), y.max(), 100), np.linspace(0, len(y), 21)
    theirs = [calc_delta(y, grid, result.samples[name].to_numpy(), edges) for name in ("x1", "x2", "x3")]
    assert index(result, "delta")[:3].tolist() == pytest.approx(theirs, abs=0.025)


@pytest.mark.parametrize("output", ["linear", "step"])
def test_intervals_cover(output):
    assert all(covered >= 0.9 for _, covered, *_ in coverage_of_method("delta", output, 20))


def test_a_long_tail_changes_nothing():
    result = gsa.run(algebraic({"y": "a + b*c", "tail": "exp(30*(a + b*c))"}, UNIT, delta={}))
    assert index(result, "delta", "tail").tolist() == pytest.approx(index(result, "delta", "y").tolist())


def test_a_parameter_that_fixes_the_output_has_1_and_one_with_no_effect_is_below_the_floor():
    result = gsa.run(algebraic("a + 0*b*c", UNIT, delta={}))
    assert index(result, "delta").a > 0.95 and index(result, "delta", column="high").a == 1
    assert index(result, "delta", column="note")[1:].str.contains("below the noise floor").all()


def test_a_correlated_parameter_has_the_delta_of_its_correlation():
    spearman = 6 / np.pi * np.arcsin(3 / 14**0.5 / 2)  # that of x1 and the linear output
    result = gsa.run(algebraic("a + 0*b", dict.fromkeys("ab", NORMAL), correlations={"a, b": spearman}, delta={}))
    assert index(result, "delta").b == pytest.approx(OUTPUTS["linear"][2]["delta"][0], abs=0.04)


def test_draws_that_are_used_again_do_not_look_like_an_effect():
    pd.DataFrame(np.random.default_rng(0).random((150, 3)), columns=list("abc")).to_csv("draws.csv", index=False)
    study = algebraic("a + 0*b*c", UNIT, draws="draws.csv", delta={"samples": 3000})
    del study["ranges"]
    assert index(gsa.run(study), "delta", column="low")[1:].max() == 0


def test_a_rare_event_is_doubted():
    assert gsa.run(algebraic("a + b + c > 2.65", UNIT, delta={})).indices.note.str.startswith(RARE_EVENT).all()


@pytest.mark.parametrize("levels", [2, 3, 6])
def test_the_interval_reaches_1_where_a_parameter_leaves_the_output_only_a_few_values(levels):
    result = gsa.run(algebraic(f"floor({levels}*a) + 1.5*b + 0*c", UNIT, delta={}))
    assert index(result, "delta", column="high").b == 1
