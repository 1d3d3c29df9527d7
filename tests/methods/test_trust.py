"""Every interval holds the truth, or says that it cannot be trusted."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import algebraic, index, sir

import gsa
from gsa.methods.base import Runs
from gsa.methods.trust import UNTRUSTED, kurtosis
from gsa.results.indices import IndexTables

UNIT = {name: [0, 1] for name in "ab"}


def of_product(means, squares):
    """S1 and ST of a product of independent factors, from the mean and the mean square of each."""
    spread = np.array(squares) / np.array(means) ** 2 - 1
    variance = np.prod(1 + spread) - 1
    return np.array([spread / variance, spread / (1 + spread) * (variance + 1) / variance])


def doubts(result):
    return [warning for warning in result.warnings if "indices of" in warning and UNTRUSTED in warning]


def test_kurtosis_is_scipys():
    values = np.random.default_rng(1).lognormal(size=(3, 200))
    found = kurtosis(values - values.mean(axis=1, keepdims=True))
    np.testing.assert_allclose(found, stats.kurtosis(values, axis=1, fisher=False))


def test_over_100_seeds_sobols_intervals_hold_the_truth_or_carry_a_warning():
    rates = np.array([14, 6])
    truths = {
        "(1 + a)*b": of_product([3 / 2, 1 / 2], [7 / 3, 1 / 3]),
        "exp(2*a + b)": of_product(np.expm1([2, 1]) / [2, 1], np.expm1([4, 2]) / [4, 2]),
        "exp(14*a + 6*b)": of_product(np.expm1(rates) / rates, np.expm1(2 * rates) / (2 * rates)),
        "a/(b + 0.0005)": of_product([1 / 2, np.log(2001)], [1 / 3, 2000 - 1 / 1.0005]),
        "(a < 0.1)*(b < 0.3)": of_product([0.1, 0.3], [0.1, 0.3]),
        "(a < 0.02)*(b < 0.05)": of_product([0.02, 0.05], [0.02, 0.05]),
    }
    study = gsa.load_study(algebraic({formula: formula for formula in truths}, UNIT, sobol={}))
    (method,), (scenario,) = study.methods, study.scenarios
    evaluator, no_failures = study.evaluator(scenario), gsa.run(study).failures
    held, warned = [], []
    for seed in range(100):
        design = method.design(replace(study.setting, seed=seed))
        y = evaluator(design.values(scenario.space, 0, design.blocks), design.blocks * design.block_rows).values
        runs = Runs(design, scenario.space, np.ones(2, bool), study.columns, [y].__iter__, np.zeros(len(truths)))
        found, tables = method.analyse(runs), IndexTables()
        tables.add(method, {"": runs}, {"": found}, no_failures, {})
        truth = np.stack(list(truths.values()), axis=-1)
        held.append([(i.low <= exact) & (exact <= i.high) for i, exact in zip(found.indices, truth, strict=True)])
        words = " ".join(warning for warning in tables.warnings if UNTRUSTED in warning or "threshold" in warning)
        warned.append([f"'{formula}'" in words for formula in truths])
    held, warned = np.mean(held, axis=(1, 2)), np.array(warned)
    assert np.maximum(held, warned).mean(axis=0).min() >= 0.9
    assert not warned[:, :2].any()
    assert warned[:, 4].mean() < 0.1  # 60 runs pass, which is enough
    assert held.mean(axis=0).min() < 0.9  # so the warnings are needed


@pytest.mark.parametrize(
    ("table", "formula", "words"),
    [
        ({"sobol": {}}, "1e-200*exp(40*a*b)", "log(...)"),
        ({"sobol": {"second_order": True}}, "max(0, a + b - 1.9)", "rare event"),
        ({"prcc": {}}, "a + b > 1.88", "rare event"),
        ({"morris": {"levels": 20}}, "a + b > 1.85", "rare event"),
    ],
)
def test_the_note_the_warning_and_the_sentences_all_give_the_doubt(table, formula, words):
    result = gsa.run(algebraic(formula, UNIT, **table))
    assert result.indices.note.str.startswith(UNTRUSTED).all() and words in result.indices.note[0]
    assert len(doubts(result)) == 1 and words in doubts(result)[0]
    page = result._repr_html_()
    assert "enough" not in page and "±" not in page and "depends most" not in page
    assert "not to be trusted" in repr(result)


def test_a_rare_difference_of_common_conditions_is_doubted_alone():
    study = algebraic("a + b > c", UNIT, sobol={}, scenarios={"one": {}, "other": {"c": 1.004}}, reference="one")
    study["model"]["parameters"]["c"] = 1
    indices = gsa.run(study).indices
    assert (indices.note.str.contains("rare event") == ~indices.scenario.isin(["one", "other"])).all()
    assert indices.scenario.nunique() == 3


def test_a_parameter_that_never_tips_a_condition_has_an_interval_with_room_for_its_effect():
    result = gsa.run(algebraic("a + 0.0001*b > 0.5", UNIT, sobol={"samples": 256}, morris={}))
    # b tips the condition in a third of 0.0001 of pairs; half of that over a variance of 1/4 is its ST.
    assert index(result, "ST").b == 0 and 0.0002 / 3 < index(result, "ST", column="high").b < 0.05
    assert index(result, "mu_star").b == 0 < index(result, "mu_star", column="high").b
    assert not doubts(result)


@pytest.mark.parametrize("formula", ["a + b > 2.5", "if(a + b < 2.5, 7, 3)", "max(0, a + b - 2.5)"])
def test_a_threshold_that_no_run_crosses_is_not_called_noise_and_does_not_meet_the_tolerance(formula):
    result = gsa.run(algebraic(formula, UNIT, prcc={}, sobol={"samples": 64, "tolerance": 0.1, "max_samples": 256}))
    assert result.indices.value.isna().all() and result.indices.note.str.contains("too few runs cross").all()
    assert result.manifest["methods"]["sobol"]["samples"] == 256
    assert "is not met" in result.warnings[0] and sum("threshold" in warning for warning in result.warnings) == 2


def test_tolerance_goes_on_until_enough_runs_have_passed():
    result = gsa.run(algebraic("(a < 0.04)*(b < 0.1)", UNIT, sobol={"samples": 16, "tolerance": 5}))
    assert 30 <= result.samples.y.sum() < 90 and not doubts(result)
    truth = of_product([0.04, 0.1], [0.04, 0.1]).ravel()
    assert ((result.indices.low < truth) & (truth < result.indices.high)).all()


@pytest.mark.parametrize("edge", [0.7, 1.2, 1.5, 1.9])
def test_dropped_blocks_widen_the_interval_to_hold_the_truth(edge):
    study = algebraic(f"a + 0*sqrt({edge} - a - b)", UNIT, 0, on_failure="drop", sobol={"samples": 16384})
    result = gsa.run(study)
    own = result.indices[result.indices.parameter == "a"]  # in every run that is kept, y is a
    assert ((own.low < 1) & (own.high > 1)).all() and own.note.str.contains("widened").all()
    assert "dropped runs" in doubts(result)[0]


def test_failures_that_only_shorten_a_range_cost_sobol_no_trust():
    result = gsa.run(algebraic("a + b + 0*sqrt(0.75 - a)", UNIT, 0, on_failure="drop", sobol={}, morris={}))
    np.testing.assert_allclose(index(result, "ST"), [0.36, 0.64], atol=0.02)
    assert len(doubts(result)) == 1 and "[morris]" in doubts(result)[0]


def test_an_epidemics_tail_is_noted_with_no_warning_and_a_heavy_series_is_warned_of():
    study = {"model": sir(), "ranges": {"*": "±40%"}, "time": {"end": 600}, "prcc": {}, "sobol": {"samples": 512}}
    result = gsa.run(study | {"outputs": {"I": "I"}})
    noted = result.indices[result.indices.note.str.contains(UNTRUSTED)]
    assert noted.time.notna().all() and noted.time.max() == 600 and not doubts(result)
    result = gsa.run(algebraic("exp(40*a*b*t)", UNIT, time={"end": 1}, sobol={}))
    assert UNTRUSTED in index(result, "ST", column="note").a and len(doubts(result)) == 1
