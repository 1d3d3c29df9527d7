import numpy as np
import pingouin
import pytest
from support import KENYA_RANGES, algebraic, index, ode

import gsa

UNIT = {name: [0, 1] for name in "abc"}


@pytest.mark.parametrize("formula", ["a^2 - 0.3*b + 0.2*sin(30*c)", "max(a + b*c, 0.7)", "a + b > 1"])
def test_coefficients_and_p_values_match_pingouin(formula):
    result = gsa.run(algebraic(formula, UNIT, prcc={"samples": 60}))
    truth = [pingouin.partial_corr(result.samples, x, "y", sorted({*UNIT} - {x}), method="spearman") for x in UNIT]
    p = [table.filter(regex="^p.val").iloc[0, 0] for table in truth]
    np.testing.assert_allclose(result.indices.value, [table.r.iloc[0] for table in truth], rtol=1e-10)
    np.testing.assert_allclose(result.indices.p_value, p, rtol=1e-8)
    np.testing.assert_allclose(result.indices.p_adjusted, pingouin.multicomp(p, method="holm")[1], rtol=1e-8)


def test_intervals_on_kenyas_r0_cover_the_truth(monkeypatch):
    monkeypatch.setattr("gsa.pipeline.run.advise", lambda study: [])  # the same in each of many runs
    study = {"model": "kenya", "ranges": KENYA_RANGES, "prcc": {"samples": 300}}
    truth = index(gsa.run(study | {"prcc": {"samples": 100_000}, "seed": 999}), "prcc").to_numpy()
    study = gsa.load_study(study)
    tables = [gsa.run(study, seed=seed).indices for seed in range(150)]
    covered = np.mean([(table.low <= truth) & (truth <= table.high) for table in tables], axis=0)
    assert covered.mean() >= 0.94
    assert covered.min() >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / 150)


def test_a_u_shape_is_flagged_by_prcc_and_found_by_sobol():
    result = gsa.run(algebraic("10*(a - 0.5)^2 + b^4 + 0.01*exp(c)", UNIT, prcc={}, sobol={}))
    notes = index(result, "prcc", column="note")
    assert "not monotone" in notes.a and "rank R²" in notes.a
    assert notes.b == notes.c == ""
    assert abs(index(result, "prcc").a) < 0.15 and index(result, "S1").a > 0.85


def test_monotone_effects_are_not_flagged():
    study = {"model": "kenya", "ranges": KENYA_RANGES, "outputs": {"R0": "R0", "above": "R0 > 1"}}
    for samples in (100, 5000):
        assert not gsa.run(study | {"prcc": {"samples": samples}}).indices.note.str.contains("monotone").any()


def test_an_exact_fit_gives_one_and_nothing():
    result = gsa.run(algebraic("-exp(a)", UNIT, prcc={"samples": 100}))
    assert index(result, "prcc").a == -1
    assert index(result, "prcc")[["b", "c"]].isna().all() and "exactly" in index(result, "prcc", column="note").b


def test_runs_that_die_out_or_saturate_are_ties():
    model = ode({"k": 1, "other": 1}, x=(1, "-k*x"), y=(0, "k*(5 - y)"), z=(1, "-other*z"))
    outputs = {"x": "final(x + 0*z)", "y": "final(y + 0*z)"}
    result = gsa.run(
        {
            "model": model,
            "ranges": {"k": [0.01, 1], "other": [1, 9]},
            "time": {"end": 100},
            "outputs": outputs,
            "prcc": {},
        }
    )
    assert (result.samples.x[result.samples.k > 0.4] == 0).all()
    assert "noise" in result.uncertainty.note[0]
    assert abs(index(result, "prcc", "x").other) < 0.1 and abs(index(result, "prcc", "y").other) < 0.1


def test_a_small_sample_is_called_small():
    study = algebraic("a + 0.9*b + sin(99*c)", UNIT)
    assert "too small" in gsa.run(study | {"prcc": {"samples": 30}}).warnings[0]
    assert not gsa.run(study | {"prcc": {"samples": 50_000}}).warnings


def test_a_poor_rank_fit_is_noted_where_no_one_parameter_is_to_blame():
    result = gsa.run(algebraic({"saddle": "(a - 0.5)*(b - 0.5) + 0.05*c", "plane": "a + b + c"}, UNIT, prcc={}))
    assert index(result, "prcc", "saddle", "note").str.contains("poor rank fit").all()
    assert (index(result, "prcc", "plane", "note") == "").all()
    assert repr(result).count("The rank fit is poor") == 1
