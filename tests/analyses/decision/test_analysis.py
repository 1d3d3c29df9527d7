"""Whole decisions, against the closed form for normal losses."""

import numpy as np
import pytest
from manual import DOCS, run_examples
from scipy.stats import norm
from support import algebraic, index, sir, write

import gsa

DECISION = {"cost": "c", "harm": "h", "willingness": 2}
NORMAL = {"dist": "normal", "mean": 0, "sd": 1}


def worth(mean, sd):
    return sd * norm.pdf(mean / sd) - abs(mean) * norm.cdf(-abs(mean) / sd)


def study_of(cost, harm, ranges, samples=20_000, **more):
    study = algebraic({"c": cost, "h": harm}, ranges, 0, decision=DECISION, scenarios={"old": {}, "new": {"u": 1}})
    study["model"]["parameters"]["u"] = 0
    return study | ({"uncertainty": {"samples": samples}} if samples else {}) | more


def evpi(result):
    return result.acceptability.query("willingness == 2").evpi.iloc[0]


@pytest.mark.parametrize("mean", [0, 1, -2.5])
def test_the_values_of_information(mean):
    study = study_of(f"1000*alike + u*({mean} + 3*a + b/2)", "u*d", dict.fromkeys(["a", "b", "d", "alike"], NORMAL))
    result = gsa.run(study)
    expected = {"a": worth(mean, 3), "b": worth(mean, 0.5), "d": worth(mean, 2), "alike": 0}
    assert index(result, "evppi").to_dict() == pytest.approx(expected, abs=0.002)
    assert index(result, "evppi").alike == 0
    assert evpi(result) == pytest.approx(worth(mean, 13.25**0.5), rel=0.03)
    assert result.decision.set_index("scenario").share_best.old == pytest.approx(norm.cdf(mean / 13.25**0.5), abs=0.01)


def test_a_parameter_is_worth_what_it_tells_of_a_correlated_one():
    study = study_of("u*(0.3 + a) + b", "0", dict.fromkeys("ab", NORMAL), correlations={"a, b": 0.6})
    expected = {"a": worth(0.3, 1), "b": worth(0.3, 2 * np.sin(np.pi * 0.1))}
    assert index(gsa.run(study), "evppi").to_dict() == pytest.approx(expected, abs=0.012)


def test_a_curve_a_choice_and_an_interaction():
    ranges = {
        "a": [-1, 1],
        "k": {"dist": "choice", "values": [-1, 0, 5], "weights": [5, 4, 1]},
        "x": NORMAL,
        "y": NORMAL,
    }
    found = index(gsa.run(study_of("u*(a^2 - 1/3 + k^2/10 - 0.3 + x*y)", "0", ranges)), "evppi")
    assert found.to_dict() == pytest.approx({"a": 2 / 3**2.5, "k": 0.22, "x": 0, "y": 0}, abs=0.012)


def test_the_intervals_cover_and_none_is_worth_more_than_all():
    study = gsa.load_study(study_of("u*(0.5 + a + x*y)", "0", dict.fromkeys("axy", NORMAL), 500))
    results = [gsa.run(study, seed=seed) for seed in range(30)]
    covers = [index(r, "evppi", column="low").a < worth(0.5, 1) < index(r, "evppi", column="high").a for r in results]
    assert np.mean(covers) >= 0.85
    assert all(index(r, "evppi").max() <= evpi(r) for r in results)


def test_a_run_that_fails_in_one_scenario_is_dropped_from_all():
    result = gsa.run(study_of("a + 0*sqrt(0.5 - u*a)", "u", {"a": [0, 1]}, 1000, on_failure="drop"))
    assert result.decision.cost.tolist() == pytest.approx([0.25, 0.25], abs=1e-3)
    assert any("drops them from all scenarios" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["local", "sobol", "morris"])
def test_beside_a_method_with_no_hypercube(method):
    result = gsa.run(study_of("u*(a + b)", "0", dict.fromkeys("ab", NORMAL), None, **{method: {}}))
    assert index(result, "evppi").tolist() == pytest.approx([worth(0, 1)] * 2, abs=0.03)


def test_with_no_ranges_the_baselines_are_compared_and_drawn(faults):
    result = gsa.run(study_of("3*u", "5 - 2*u", {}, None, reference="old"), "out")
    assert result.decision.drop(columns="icer").to_numpy().tolist() == [
        ["old", 0, 5, 10, "efficient", 0],
        ["new", 3, 3, 9, "efficient", 1],
    ]
    assert "choose 'new'" in repr(gsa.load("out")) and "from 1.5 upwards" in repr(result)
    assert faults["decision-plane"] == []


def test_control_strategies():
    model = sir(u=0)
    model["equations"] |= {"I": model["equations"]["I"] + " - u*I"}
    control = {"bounds": {"u": [0, 0.2]}, "cost": "I + 100*u^2", "strategies": "all"}
    outputs = {"c": "integral(100*u^2)", "h": "integral(I)"}
    study = {"model": model, "time": {"end": 30}, "control": control, "outputs": outputs}
    result = gsa.run(study | {"decision": DECISION | {"willingness": 1}})
    assert result.decision.loss.tolist() == pytest.approx(result.strategies.cost.tolist(), rel=1e-4)


def test_after_a_fit():
    fit = {"data": write("y.csv", "t,y\n1,0.6\n"), "observe": {"y": {"model": "a", "sd": 1}}, "samples": 4000}
    result = gsa.run(study_of("u*a", "0", {"a": NORMAL}, 4000, fit=fit))
    assert index(result, "evppi").a == pytest.approx(worth(0.3, 0.5**0.5), abs=0.02)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"scenarios": {"only": {}}}, "at least two scenarios"),
        ({"outputs": {"c": "a*t", "h": "a"}, "time": {"end": 1}}, "decision.cost: the output 'c' is a series"),
        ({"decision": DECISION | {"willingness": -1}}, "decision.willingness: the willingness may not be negative"),
        ({"decision": DECISION | {"harm": "H"}}, "Did you mean 'h'"),
    ],
)
def test_a_refusal(change, words):
    with pytest.raises(gsa.GsaError, match=words):
        gsa.load_study(study_of("a", "u", {"a": [0, 1]}) | change)


def test_the_example_of_the_manual(cli, capsys, faults):
    run_examples(DOCS / "decisions.md", cli, capsys)
    assert index(gsa.load("results/kenya_decision"), "evppi").idxmax() == "resistance"
    assert [faults[f"decision-{name}"] for name in ("plane", "acceptability", "information")] == [[]] * 3


def test_with_a_map_the_choice_comes_first_and_says_that_it_is_not_for_the_places():
    study = study_of("a + u", "1 - u*a", {"a": "±10%"}, 50, map={"grid": {"a": {"min": 1, "max": 2, "points": 2}}})
    study["model"]["parameters"]["a"] = 1
    said = str(gsa.run(study))
    assert said.index("not for the places of the map") < said.index("\nMap\n")
