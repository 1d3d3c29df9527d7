import numpy as np
import pytest
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
from support import ROOT, algebraic, index

import gsa

ISHIGAMI = "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"
ANGLES = {name: ["-pi", "pi"] for name in "abc"}
V1, V2, V13 = 0.5 * (1 + 0.1 * np.pi**4 / 5) ** 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
V = V1 + V2 + V13


@pytest.mark.filterwarnings("ignore:The balance properties")
@pytest.mark.parametrize(("samples", "second", "groups"), [(4096, True, None), (1000, False, None), (512, True, "gbg")])
def test_every_index_equals_salibs(samples, second, groups):
    settings = {"samples": samples, "second_order": second} | ({"groups": {"g": ["a", "c"]}} if groups else {})
    result = gsa.run(algebraic(f"1000 + {ISHIGAMI}", ANGLES, sobol=settings, seed=5))
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[-np.pi, np.pi]] * 3, "groups": groups and list(groups)}
    a, b, c = sample(problem, samples, calc_second_order=second, seed=5).T
    y = 1000 + np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
    truth = analyze(problem, y, calc_second_order=second, num_resamples=1000, seed=1)
    for name in ("S1", "ST", "S2")[: 2 + second]:
        known = np.isfinite(truth[name])
        np.testing.assert_allclose(index(result, name), truth[name][known], rtol=0, atol=1e-10)
        half_width = index(result, name, column="high") - index(result, name)
        np.testing.assert_allclose(half_width, truth[name + "_conf"][known], rtol=0.1)


@pytest.mark.parametrize(("samples", "tolerance"), [(1024, 0.04), (32768, 0.003)])
def test_ishigami_converges_to_its_closed_form(samples, tolerance):
    result = gsa.run(algebraic(ISHIGAMI, ANGLES, sobol={"samples": samples, "second_order": True}))
    for name, variances in {"S1": [V1, V2, 0], "ST": [V1 + V13, V2, V13], "S2": [0, V13, 0]}.items():
        np.testing.assert_allclose(index(result, name), np.array(variances) / V, atol=tolerance)
    assert index(result, "S2").index.tolist() == ["a:b", "a:c", "b:c"]


def test_the_g_function_with_groups_converges_to_its_closed_form():
    weights = np.array([0, 1, 4.5, 9, 99])
    formula = "*".join(f"(abs(4*x{i} - 2) + {w})/(1 + {w})" for i, w in enumerate(weights))
    settings = {"samples": 16384, "second_order": True, "groups": {"pair": ["x0", "x2"]}}
    result = gsa.run(algebraic(formula, {f"x{i}": [0, 1] for i in range(5)}, sobol=settings))
    v = 1 / (3 * (1 + weights) ** 2)
    v = np.array([(1 + v[0]) * (1 + v[2]) - 1, v[1], v[3], v[4]])
    variance = np.prod(1 + v) - 1
    np.testing.assert_allclose(index(result, "S1"), v / variance, atol=0.003)
    np.testing.assert_allclose(index(result, "ST"), v / (1 + v) * (variance + 1) / variance, atol=0.003)
    assert index(result, "S2")["pair:x1"] == pytest.approx(v[0] * v[1] / variance, abs=0.003)


def test_a_series_gets_indices_at_each_time_and_weighted_for_the_whole():
    result = gsa.run(algebraic("t*(a + b*t)", {"a": [0, 1], "b": [0, 1]}, time={"end": 2}, sobol={"samples": 4096}))
    rows = result.indices.query("index == 'S1' and parameter == 'a'").dropna(subset="time")
    assert np.isnan(rows.value.iloc[0])
    np.testing.assert_allclose(rows.value[1:], 1 / (1 + rows.time[1:] ** 2), atol=0.002)
    assert index(result, "S1").a == pytest.approx((8 / 3) / (8 / 3 + 32 / 5), abs=0.002)


def test_tolerance_doubles_until_the_intervals_are_narrow():
    study = algebraic(ISHIGAMI, ANGLES, sobol={"samples": 64, "tolerance": 0.05})
    result = gsa.run(study)
    samples, runs = result.manifest["methods"]["sobol"]["samples"], result.manifest["runs"]
    assert (result.indices.high - result.indices.value).max() <= 0.05
    assert runs["computed"] == runs["total"] == 5 * samples + 1
    half = gsa.run(study | {"sobol": {"samples": samples // 2}}).indices
    assert (half.high - half.value).max() > 0.05
    assert (
        "max_samples" in gsa.run(study | {"sobol": {"samples": 64, "tolerance": 0.001, "max_samples": 256}}).warnings[0]
    )


def test_failed_blocks_are_dropped_whole_and_output_by_output():
    outputs = {"y": "a + 2*b + 0*sqrt(0.9 - c)", "whole": "a + 2*b"}
    result = gsa.run(
        algebraic(outputs, {name: [0, 1] for name in "abc"}, 0, sobol={"samples": 4096}, on_failure="drop")
    )
    np.testing.assert_allclose(index(result, "ST", "y"), [0.2, 0.8, 0], atol=0.01)
    assert result.indices.note.str.contains("conditional").tolist() == (result.indices.output == "y").tolist()


def test_one_parameter_explains_everything_and_one_group_is_refused():
    assert index(gsa.run(algebraic("a^2", {"a": [0, 1]}, sobol={})), "ST").a == pytest.approx(1, abs=0.01)
    with pytest.raises(gsa.GsaError, match="single group"):
        gsa.run(algebraic(ISHIGAMI, ANGLES, sobol={"groups": {"all": ["a", "b", "c"]}}))


def test_seed_zero_is_a_seed_and_numpys_global_generator_is_left_alone():
    state = np.random.get_state()[1].copy()
    first, again, other = (gsa.run(ROOT / "studies/ishigami.toml", seed=seed).indices for seed in (0, 0, 1))
    assert first.equals(again) and not first.equals(other)
    assert (np.random.get_state()[1] == state).all()
