"""Correlations, shares and draws, and the methods under them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import algebraic, index, write

import gsa
from gsa.report.methods import methods_sentences
from gsa.report.parameters import parameter_tables
from gsa.report.view import View

UNIT = dict.fromkeys("abc", [0, 1])
SHARES = {
    "model": {"parameters": {"p": 0.6, "q": 0.3, "r": 0.1}},
    "ranges": {"p, q, r": {"dist": "dirichlet", "alpha": [8, 3, 1]}},
    "outputs": {"y": "p + 2*q", "total": "p + q + r"},
}


def refusal(study):
    with pytest.raises(gsa.GsaError) as error:
        gsa.load_study(study)
    return str(error.value)


def partial_correlations(frame):
    inverse = np.linalg.inv(frame.rank().corr())
    return -inverse[:-1, -1] / np.sqrt(np.diag(inverse)[:-1] * inverse[-1, -1])


def test_the_sample_has_the_correlations_and_prcc_uses_it():
    ranges = {"a": [0, 1], "1/b": [1, 5], "c": {"dist": "integer", "min": 1, "max": 3}}
    study = algebraic("a*b + sin(9*a) + c", UNIT, correlations={"a, 1/b": 0.7}, prcc={"samples": 4000})
    result = gsa.run(study | {"ranges": ranges})
    samples = result.samples[["a", "b", "c", "y"]]
    assert stats.spearmanr(samples.a, samples.b).statistic == pytest.approx(-0.7, abs=0.03)
    assert np.sort(1 / samples.b) == pytest.approx(np.linspace(1, 5, 4000), abs=0.1)
    assert index(result, "prcc").to_numpy() == pytest.approx(partial_correlations(samples), abs=1e-10)
    assert result.manifest["dependence"][0]["spearman"] == [["a", "b", -0.7]]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"correlations": {"a, b": 0.9, "b, c": 0.9, "c, d": 0.1}}, 'together: "a, b" = 0.9, "b, c" = 0.9\n'),
        ({"correlations": {"a, b": 1}}, "below 1"),
        ({"correlations": {"a, b": 0.1, "b, a": 0.2}}, "twice"),
        ({"correlations": {"a, x": 0.1}}, "'x' has no range"),
        ({"correlations": {"a, b": 0.5}, "morris": {}}, "[shapley]"),
        ({"correlations": {"a, b": 0.5}, "sobol": {"groups": {"g": ["a", "c"]}}}, "[shapley]"),
        ({"ranges": {"1/a": [0, 4]}}, "reaches 0"),
        ({"ranges": {"a": {"dist": "integer", "min": 0.5, "max": 4}}}, "whole"),
        ({"ranges": {"a": {"dist": "beta", "ci95": [4, 7]}}}, "between 0 and 1"),
        ({"ranges": {"a, b": {"dist": "dirichlet", "alpha": [1, 2, 3]}}}, "2 shares"),
        ({"ranges": {"a": {"dist": "choice", "values": [1, 2, 5], "weights": [8, 1, 1]}}, "morris": {}}, "levels = 6"),
    ],
)
def test_refusals(more, message):
    assert message in refusal(algebraic("a + b + c + d", UNIT | {"d": [0, 1]}) | more)


def test_sobol_takes_a_dependent_group():
    ranges = dict.fromkeys("abc", {"dist": "normal", "mean": 0, "sd": 1})
    study = algebraic("a + b + c", ranges, correlations={"a, b": 0.6}, sobol={"groups": {"g": ["a", "b"]}})
    variance = 2 + 4 * np.sin(np.pi * 0.1)
    assert index(gsa.run(study), "ST")["g"] == pytest.approx(variance / (variance + 1), abs=0.01)


@pytest.mark.parametrize("change", [{"p": 0.2}, {"p": "0.5*p"}, {"p": [0, 1]}, {"p": "±5%"}])
def test_a_scenario_may_not_break_the_sum_of_shares(change):
    assert "no longer add up" in refusal(SHARES | {"scenarios": {"s": change}})


def test_scenarios_that_keep_the_sum_of_shares():
    scenarios = {
        "none": {},
        "moved": {"p": "0.5*p", "q": "q + 0.5*p"},
        "fixed": {"p": 0.2, "q": 0.3, "r": 0.5},
        "other": {"p, q, r": {"dist": "dirichlet", "alpha": [1, 1, 30]}},
    }
    result = gsa.run(SHARES | {"scenarios": scenarios, "prcc": {}, "reference": "none"})
    rows = result.uncertainty.set_index(["output", "scenario"])
    assert rows["mean"]["y"][list(scenarios)].tolist() == pytest.approx([14 / 12, 1.5, 0.8, 3 / 32], abs=0.005)
    assert rows.baseline["total"][list(scenarios)].tolist() == pytest.approx([1] * 4)
    assert result.samples.total.to_numpy() == pytest.approx(1, abs=1e-10)
    assert index(result, "prcc", "y", "note").str.contains("nearly fix").all()


def test_a_difference_ranks_a_parameter_that_only_its_reference_samples():
    study = algebraic("a + 0.1*b", UNIT, scenarios={"x": {}, "y": {"a": 0.5}}, reference="x", prcc={"samples": 50})
    assert index(gsa.run(study), "prcc", scenario="y - x")["a"] == pytest.approx(-1)


def test_running_each_draw_many_times_narrows_nothing():
    table = pd.DataFrame(np.random.default_rng(1).random((200, 3)), columns=list("abc"))
    study = {"model": {"parameters": dict.fromkeys("abc", 0.5)}, "outputs": {"y": "a + sin(40*b)", "high": "a > 0.7"}}
    study |= {"draws": write("d.csv", table.to_csv()), "pawn": {}}
    once, often = (gsa.run(study | {"prcc": {"samples": samples}}) for samples in (200, 4000))

    y = table.a + np.sin(40 * table.b)
    assert often.uncertainty.mean_low[0] == pytest.approx(stats.ttest_1samp(y, 0).confidence_interval().low, abs=1e-3)
    assert often.uncertainty.mean_high[1] == pytest.approx(once.uncertainty.mean_high[1])
    p_values = [index(result, "prcc", "y", "p_value").tolist() for result in (once, often)]
    assert p_values[1] == pytest.approx(p_values[0], rel=1e-6)
    widths = [(index(r, "prcc", "y", "high") - index(r, "prcc", "y", "low")).mean() for r in (once, often)]
    assert widths[1] == pytest.approx(widths[0], rel=0.3)
    assert "below the noise floor" in index(often, "median", "y", "note")["c"]


def test_pawn_gives_a_rare_value_a_floor_of_its_own():
    ranges = {f"k{i}": {"dist": "choice", "values": [0, 1], "weights": [99, 1]} for i in range(40)}
    notes = index(gsa.run(algebraic("a", ranges | {"a": [0, 1]}, pawn={})), "median", column="note")
    assert notes.drop("a").str.contains("below").mean() > 0.85 and notes["a"] == ""


def test_morris_spreads_its_grid_evenly_over_whole_numbers():
    study = algebraic("a", {"a": {"dist": "integer", "min": 1, "max": 4}, "b": [0, 1]}, morris={"trajectories": 10})
    assert index(gsa.run(study), "mu_star")["a"] == pytest.approx(3)


def test_a_choice_that_took_one_value_has_no_prcc():
    ranges = UNIT | {"b": {"dist": "choice", "values": [1, 2], "weights": [1e9, 1]}}
    result = gsa.run(algebraic("a*b + sin(20*c)", ranges, prcc={"samples": 100}))
    prcc = index(result, "prcc")
    assert np.isnan(prcc["b"]) and "one value" in index(result, "prcc", column="note")["b"]
    assert prcc.drop("b").to_numpy() == pytest.approx(partial_correlations(result.samples[["a", "c", "y"]]))


def test_the_comparison_and_the_report_do_not_assume_independence():
    result = gsa.run(algebraic("a + 2*b + c", UNIT, correlations={"a, b": -0.8}, local={}, prcc={"samples": 50}))
    assert result.comparison.local_share.isna().all()
    assert result.comparison.note.str.contains("no local_share").tolist() == [True, True, False]
    view = View(result)
    ranges, correlations = parameter_tables(view, ())
    assert "independently" not in ranges.caption and correlations.rows == [["a", "b", "-0.80"]]
    assert "Gaussian copula" in " ".join(methods_sentences(view, ()))
