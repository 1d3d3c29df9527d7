import numpy as np
import pandas as pd
import pytest
from support import algebraic, index, ode, python_study

import gsa
from benchmarks.coverage import CASES, IOOSS, NORMAL, coverage, linear_effects, of_two
from gsa.methods import smoothed_draws
from gsa.methods.trust import BIASED, HEAVY_TAIL

IOOSS_AND_PRIEUR = [0.104167, 0.418229, 0.477604]


def correlated(formula="x1 + x2 + 2*x3", **more):
    ranges = dict.fromkeys(("x1", "x2", "x3"), NORMAL)
    return algebraic(formula, ranges, correlations={"x2, x3": 0.891456}, **({"shapley": {}} | more))


def assert_effects(result, truth, total=1, widest=0.06, **which):
    """Within four standard errors, which are small enough to mean something."""
    value, high = (index(result, "shapley", column=column, **which).dropna() for column in ("value", "high"))
    assert (np.abs(value - truth)[value.index] <= 2 * (high - value) + 1e-9).all() and (high - value).max() < widest
    assert value.sum() == pytest.approx(total, abs=1e-9 if total == 1 else widest)


def test_ishigami():
    formula, truth, _ = CASES["Ishigami"]
    result = gsa.run(algebraic(formula, {name: [-np.pi, np.pi] for name in ("x1", "x2", "x3")}, shapley={}))
    assert_effects(result, truth)
    assert result.manifest["methods"]["shapley"]["runs"] == 4096 * 4


def test_correlated_normals():
    assert linear_effects(np.ones(3), IOOSS) == pytest.approx(IOOSS_AND_PRIEUR, abs=1e-6)
    assert_effects(gsa.run(correlated()), IOOSS_AND_PRIEUR)


def test_forty_parameters():
    names = [f"x{j}" for j in range(40)]
    result = gsa.run(algebraic("3*x0 + 2*x1 + x2", dict.fromkeys(names, NORMAL), shapley={"samples": 2048}))
    assert_effects(result, np.r_[9, 4, 1, np.zeros(37)] / 14)


def test_a_fixed_parameter_is_never_given_and_a_difference_stays_paired():
    result = gsa.run(correlated(scenarios={"free": {}, "fixed": {"x2": 0}}, reference="free"))
    assert_effects(result, IOOSS_AND_PRIEUR, scenario="free")
    assert_effects(result, [0.2, 0.8], scenario="fixed")
    assert_effects(result, [0, *of_two(1, 0.81)], scenario="fixed - free")


def test_a_discrete_parameter_tells_only_its_value():
    ranges = {"coin": {"dist": "integer", "min": 0, "max": 1}, "x": NORMAL}
    result = gsa.run(algebraic("x", ranges, correlations={"coin, x": 0.891456}, shapley={}))
    assert_effects(result, of_two(0.81 * 2 / np.pi, 1))


def test_a_mix_of_every_kind():
    """The effects of a sum of independent parts are those of each part, times its share of the variance."""
    table = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 2000)
    np.savetxt("draws.csv", table, delimiter=",", header="d,e", comments="")
    coin = {"dist": "choice", "values": [-1, 1]}
    ranges = {"c1": coin, "c2": coin, "u": NORMAL, "p, q": {"dist": "dirichlet", "alpha": [1, 1]}}
    study = algebraic("c1 + u + sqrt(12)*p + d", dict.fromkeys(["c1", "c2", *"upqde"]), 0.5, shapley={})
    study |= {"ranges": ranges, "draws": "draws.csv", "correlations": {"c1, c2": 0.891456}}
    result = gsa.run(study | {"scenarios": {"free": {}, "fixed": {"c2": 1, "e": 0}}, "reference": "free"})

    parts = np.r_[of_two(1, (2 / np.pi * np.arcsin(0.9)) ** 2), 1, 0.5, 0.5, of_two(1, 0.64)]
    truth = pd.Series(parts / 4, ["c1", "c2", *"upqde"])
    assert_effects(result, truth, scenario="free")
    assert_effects(result, pd.Series({"c1": 2, "u": 2, "p": 1, "q": 1, "d": 2}) / 8, scenario="fixed")


def test_shares():
    """Each share's mean is linear in the others, so the effects are those of normals with the same covariance."""
    alpha = np.array([8.0, 3, 1])
    covariance = np.diag(alpha) * alpha.sum() - np.outer(alpha, alpha)
    study = algebraic({"y": "p + 3*r", "one": "p + q + r"}, dict.fromkeys("pqr"), 1 / 3, shapley={})
    result = gsa.run(study | {"ranges": {"p, q, r": {"dist": "dirichlet", "alpha": alpha.tolist()}}})
    assert_effects(result, linear_effects(np.array([1, 0, 3]), covariance), output="y")
    assert index(result, "shapley", "one").isna().all()


@pytest.mark.parametrize("case", ["copula", "normal draws"])
def test_intervals_cover(case):
    covered, _, _, doubted = coverage(case, repeats=60, samples=512, rows=200)
    assert 0.9 <= covered <= 0.99 and doubted < 0.05


@pytest.mark.parametrize("case", ["curved draws", "two modes", "thin ridge"])
def test_draws_that_are_far_from_normal(case):
    _, half_width, error, doubted = coverage(case, repeats=1)
    assert error < 2 * half_width < 0.12 and not doubted


def test_a_discrete_column_of_draws(monkeypatch):
    def table(random, rows):
        kind = random.integers(3, size=rows)
        return np.c_[kind, 2 * (kind == 1) + random.standard_normal(rows)]

    monkeypatch.setitem(CASES, "kinds", ("x2", of_two(8 / 17, 1), table))
    _, half_width, error, doubted = coverage("kinds", repeats=4)
    assert error < half_width < 0.04 and not doubted


def test_more_runs_do_not_make_a_small_table_large():
    few, many = (coverage("normal draws", 2, samples, rows=100)[1] for samples in (2048, 8192))
    assert many > 0.75 * few


def test_a_handful_of_draws_is_not_trusted():
    assert coverage("normal draws", 1, samples=256, rows=20)[3] == 1


def test_a_law_that_misses_the_ridge_is_noticed(monkeypatch):
    fit = smoothed_draws.fit_gaussians
    monkeypatch.setattr(smoothed_draws, "fit_gaussians", lambda points, effective, _: fit(points, effective, 0))
    monkeypatch.setattr(smoothed_draws, "_remembered", {})
    monkeypatch.setitem(CASES, "off", ("x2 - x1^2", *CASES["curved draws"][1:]))
    assert coverage("off", repeats=1, samples=1024)[3] == 1


def test_series():
    study = {"model": ode({"a": 1, "b": 1}, x=("a", "b")), "ranges": {"*": [0, 1]}, "time": {"end": 2}}
    table = gsa.run(study | {"outputs": {"x": "x"}, "shapley": {"samples": 1024}}).indices
    rows = table[table.parameter == "a"]
    truth = (1 / (1 + rows.time**2)).fillna(2 / (2 + 8 / 3))
    assert rows.time.isna().sum() == 1 and (abs(rows.value - truth) <= rows.high - rows.low + 1e-9).all()


def test_noise_is_no_parameters_share():
    source = "def f(a, b, rng):\n    return {'y': a + rng.uniform(size=np.shape(a))}"
    study = python_study(source, {"vectorized": True}, shapley={"samples": 1024})
    assert_effects(gsa.run(study, jobs=1), [0.5, 0], total=0.5, widest=0.12)


def test_long_tails_and_dropped_runs_are_not_trusted():
    outputs = {"tail": "a/b^2", "corner": "sqrt(1.5 - a - b)"}
    result = gsa.run(algebraic(outputs, {"a": [0, 1], "b": [0, 1]}, 0.5, shapley={"samples": 512}, on_failure="drop"))
    assert index(result, "shapley", "tail", "note").str.startswith(HEAVY_TAIL).all()
    assert index(result, "shapley", "corner", "note").str.startswith(BIASED).all()


def test_rows_do_not_depend_on_the_chunks():
    study = gsa.load_study(correlated())
    design, space = study.methods[0].design(study.setting), study.scenarios[0].space
    whole, part = design.values(space, 0, 600), design.values(space, 250, 520)
    assert (whole["x3"][250 * 4 : 520 * 4] == part["x3"]).all()
    assert (whole["x3"].reshape(-1, 4)[:, [0, 3]].ravel() == design.independent_values(space, 0, 600)["x3"]).all()


def test_the_comparison_gains_its_columns_at_the_end():
    gsa.run(correlated("x1 + 0.1*x2 + 2*x3", local={}), "out", figures=False)
    table = gsa.load("out").comparison.set_index("parameter")
    assert list(table.columns[-3:]) == ["note", "shapley", "rank_shapley"]
    assert (table.rank_local.x2, table.rank_shapley.x2) == (3, 2) and "dependence" in table.note.x2
