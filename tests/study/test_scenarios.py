"""Scenarios and combinations: their shared points, and the values or ranges that each changes."""

import numpy as np
import pytest
from support import algebraic, index, sir, study_refusal, write

import gsa


def by_scenario(result):
    return {name: rows.reset_index(drop=True) for name, rows in result.samples.groupby("scenario")}


def test_an_expression_uses_each_runs_values_from_before_the_scenario():
    scenarios = {"none": {}, "swapped": {"beta": "2*gamma", "gamma": "beta/4"}}
    study = {"model": sir(), "ranges": {"beta": [0.2, 0.4], "gamma": [0.05, 0.2]}, "scenarios": scenarios}
    result = gsa.run(study | {"outputs": {"R0": "R0", "rate": "gamma"}, "local": {}, "prcc": {"samples": 50}})
    none, swapped = by_scenario(result).values()
    assert (swapped[["beta", "gamma"]] == none[["beta", "gamma"]]).all(axis=None)
    np.testing.assert_allclose(swapped.R0, 8 * none.gamma / none.beta, rtol=1e-12)
    assert index(result, "elasticity", "R0", scenario="swapped")[["beta", "gamma"]].tolist() == pytest.approx([-1, 1])
    assert index(result, "derivative", "rate", scenario="swapped")[["beta", "gamma"]].tolist() == [0.25, 0]
    assert not any("fixes" in warning for warning in result.warnings)


def test_a_range_of_one_scenario_shares_its_quantiles_with_the_others():
    scenarios = {"none": {}, "low": {"u": [0.2, 0.4]}, "high": {"u": {"dist": "loguniform", "min": 1, "max": 100}}}
    result = gsa.run({"model": {"parameters": {"u": 0}}, "scenarios": scenarios, "outputs": {"y": "2*u"}})
    runs = by_scenario(result)
    np.testing.assert_allclose(np.log10(runs["high"].u) / 2, (runs["low"].u - 0.2) / 0.2, atol=1e-12)
    assert (runs["none"].y == 0).all() and (runs["low"].y == 2 * runs["low"].u).all()
    assert result.uncertainty.baseline.tolist() == pytest.approx([0, 0.6, 20]) and result.warnings == []


def test_a_relative_range_replaces_the_studys():
    study = algebraic("a + b", {"a": [0, 2], "b": [0, 2]}, scenarios={"wide": {}, "narrow": {"a": "±10%"}})
    runs = by_scenario(gsa.run(study))
    np.testing.assert_allclose(runs["narrow"].a, 0.9 + 0.1 * runs["wide"].a)


def test_fixing_a_sampled_parameter_warns_and_switching_it_off_does_not():
    study = algebraic("a", {"a": [1, 3]}, baseline=2)
    (warning,) = gsa.run(study | {"scenarios": {"none": {}, "more": {"a": 3}}}).warnings
    assert "'more' fixes 'a'" in warning and 'a = "1.5*a"' in warning
    assert gsa.run(study | {"scenarios": {"on": {}, "off": {"a": 0}}}).warnings == []
    sweep = {"scenarios": {"all": {}, **{f"a = {a}": {"a": a} for a in (1, 2, 3)}}}
    assert gsa.run(study | sweep).warnings == [] and gsa.run(study | sweep | {"reference": "all"}).warnings


def test_editing_an_expression_makes_the_saved_runs_stale():
    study = algebraic("a", {"a": [1, 3]}, baseline=2)
    means = [
        gsa.run(study | {"scenarios": {"s": {"a": f"{k}*a"}}}, "out", figures=False).uncertainty["mean"][0]
        for k in (2, 3)
    ]
    assert means == pytest.approx([4, 6], rel=1e-3)


def test_a_python_model_gets_the_changed_values():
    write("sim.py", "def f(k):\n    return {'y': k + 1}\n")
    model = {"function": "sim.py:f", "parameters": {"k": 2}}
    assert gsa.run({"model": model, "scenarios": {"s": {"k": "k^3"}}}).uncertainty.baseline[0] == 9


@pytest.mark.parametrize(
    ("entry", "words"),
    [("2*I", "parameters only"), ("2*gama", "Did you mean 'gamma'"), ([2, 1], "min must be below"), ("1/0", "")],
)
def test_a_bad_entry_is_refused_with_its_place(entry, words):
    with pytest.raises(gsa.GsaError, match=f"(?s)scenarios.s.gamma.*{words}"):
        gsa.load_study({"model": sir(), "scenarios": {"s": {"gamma": entry}}})


def test_scenarios_share_their_points_and_differences_are_paired():
    scenarios = {"off": {"u": 0}, "on": {"u": 0.5}, "held": {"u": 0.5, "a": 3}}
    study = algebraic(
        "a*(1 - u) + b",
        {"a": [1, 2], "b": [0, 9], "u": "±20%"},
        scenarios=scenarios,
        reference="off",
        prcc={},
        sobol={},
    )
    result = gsa.run(study)
    off, on, held = (result.samples[result.samples.scenario == name].reset_index() for name in scenarios)
    assert off.a.equals(on.a) and (off.u == 0).all() and (held.a == 3).all()
    assert (on.u.min(), on.u.max()) == pytest.approx((0.4, 0.6), abs=1e-3)
    difference = result.uncertainty.set_index("scenario").loc["on - off"]
    assert (difference.baseline, difference.sd) == pytest.approx((-0.5, (on.a * on.u).std()))
    assert index(result, "ST", scenario="on - off").b == pytest.approx(0, abs=1e-12)
    assert index(result, "prcc", scenario="on - off").u < -0.9
    assert (
        np.isnan(index(result, "ST", scenario="off").u)
        and "held fixed" in index(result, "prcc", column="note", scenario="held").a
    )
    assert result.ranking.share_lowest.tolist() == pytest.approx([0, 1, 0], abs=0.06)


def test_combinations_keep_a_range_when_on_and_split_ties():
    result = gsa.run(algebraic("-u", {"u": [1, 2], "v": [1, 2]}, combinations={"u": 1.5, "v": 1.5}))
    assert result.samples.groupby("scenario", sort=False).u.mean().to_dict() == pytest.approx(
        {"none": 0, "u": 1.5, "v": 0, "u+v": 1.5}, abs=1e-3
    )
    assert result.ranking.share_lowest.tolist() == [0, 0.5, 0, 0.5]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"set": {"bta": 1}}, "Did you mean 'beta'"),
        ({"set": {"S": 1}}, "is a state"),
        ({"set": {"beta": "2*gamma"}}, "must be a constant"),
        ({"scenarios": {"a": {}}, "reference": "b"}, "there is no scenario"),
        ({"scenarios": {"a": {}}, "combinations": {"beta": 1}}, "not both"),
    ],
)
def test_bad_settings_and_scenarios_are_refused(change, words):
    assert words in study_refusal(change)
