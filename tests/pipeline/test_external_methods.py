import numpy as np
import pandas as pd
import pytest
from SALib.sample import morris, sobol

import gsa
from gsa.cli import main
from gsa.pipeline.external_sample import dependent_pairs, families, worth


def frame(x, y=None):
    return pd.DataFrame(x).add_prefix("x").assign(y=x.sum(axis=1) if y is None else y)


def cube(k):
    return {"num_vars": k, "names": [f"x{j}" for j in range(k)], "bounds": [[0, 1]] * k}


def correlated(runs):
    return frame(np.random.default_rng(0).multivariate_normal(np.zeros(3), [[1, 0, 0], [0, 1, 1.8], [0, 1.8, 4]], runs))


def test_shapley_effects_of_correlated_inputs_meet_iooss_and_prieurs():
    found = gsa.analyze(correlated(2000).assign(fixed=1.5, flat=2.0), ["y", "flat"], methods="shapley").indices
    truth = [0.104167, 0.418229, 0.477604]
    assert list(found.value[:3]) == pytest.approx(truth, abs=0.03)
    assert ((found.low[:3] < truth) & (found.high[:3] > truth) & (found.high - found.low < 0.15)[:3]).all()
    assert found.value[3:].isna().all() and found.note[3:].all()


def test_shapley_effects_of_noise_are_not_trusted():
    x = np.random.default_rng(0).random((200, 3))
    result = gsa.analyze(frame(x[:, :2], x[:, 2]), "y", methods="shapley")
    assert any("fits poorly" in warning for warning in result.warnings)
    assert (result.indices.low < 0.05).all()


def test_the_command_takes_methods_and_each_keeps_its_own_noise_floor(tmp_path):
    x = np.random.default_rng(0).random((400, 2))
    frame(x, x @ [1, 2]).sort_values("y").to_csv(tmp_path / "runs.csv", index=False)
    options = ["--methods", "pawn,delta,surrogate", "--out", str(tmp_path / "out"), "--no-figures"]
    assert not main(["analyze", str(tmp_path / "runs.csv"), "--outputs", "y", *options])
    result = gsa.load(tmp_path / "out")
    assert list(result.indices.method.unique()) == ["pawn", "delta", "surrogate"]
    totals = result.indices.query("index == 'ST'")
    assert ((totals.low < [0.2, 0.8]) & (totals.high > [0.2, 0.8]) & (totals.high - totals.low < 0.15)).all()
    assert result.manifest["diagnostics"]["noise_floor"] != result.manifest["diagnostics"]["noise_floor_delta"]


@pytest.mark.parametrize(
    ("method", "runs", "words"),
    [
        ("surrogate", 300, "'x1' with 'x2'"),
        ("shapley", 60, "at least 100"),
        ("sobol", 60, "needs a study"),
        ("shaply", 60, "Did you mean 'shapley'"),
    ],
)
def test_a_method_that_does_not_suit_the_runs_is_refused(method, runs, words):
    with pytest.raises(gsa.GsaError, match=words):
        gsa.analyze(correlated(runs), "y", methods=[method])


def test_dependence_is_seen_without_a_correlation():
    a, b, c = np.random.default_rng(0).uniform(-1, 1, (3, 500))
    assert dependent_pairs(np.column_stack([a, b, c * a])) == [(0, 2)]


@pytest.mark.parametrize("k", [2, 3, 10])
def test_designs_and_replicates_count_for_about_their_base_samples(k):
    random = np.random.default_rng(k)
    designs = [
        sobol.sample(cube(k), 64, calc_second_order=False, seed=1),
        np.repeat(random.random((64, k)), 5, axis=0),
        *([morris.sample(cube(k), 64, seed=1), random.permutation(sobol.sample(cube(k), 64, seed=1))] if k > 2 else []),
    ]
    for x in designs:
        assert 32 <= len(x) * worth(families(x)) <= 150


@pytest.mark.parametrize("k", [1, 2, 3, 10])
def test_rounded_discrete_and_sorted_samples_are_not_taken_for_designs(k):
    x = np.random.default_rng(k).random((1000, k))
    grid = np.indices([2 if k > 3 else 5] * k).reshape(k, -1).T
    for table in (x, x.round(3), x.round(2), x.round(1), x.round(), grid):
        assert worth(families(table)) == worth(families(table[np.lexsort(table.T)])) == 1


def test_a_sobol_design_gets_a_warning_and_the_interval_of_its_base_samples():
    result = gsa.analyze(frame(sobol.sample(cube(6), 128, calc_second_order=False, seed=1)), "y")
    assert any("no random sample" in warning for warning in result.warnings)
    (row,) = result.uncertainty.itertuples()
    assert row.mean_high - row.mean == pytest.approx(1.96 * np.sqrt(6 / 12 / 128), rel=0.2)
