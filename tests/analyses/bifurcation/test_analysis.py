import numpy as np
import pytest
from bifurcating import leaky_vaccine, sis
from pandas.testing import assert_frame_equal
from support import Elements, aged, ode, sir, study_refusal

import gsa


def diagram(model, parameter, low, high, show=None, out=None, **study):
    table = {"parameter": parameter, "range": [low, high]} | ({"show": show} if show else {})
    return gsa.run({"model": model, "bifurcation": table, **study}, out)


def kinds(result):
    return dict(zip(result.bifurcations.kind, result.bifurcations.value, strict=True))


def test_the_references_in_two_scenarios_stored_and_drawn(tmp_path):
    scenarios = {"slow": {"gamma": 0.1}, "fast": {}}
    result = diagram(leaky_vaccine(closed=True), "beta", 0, 4, out=tmp_path / "out", scenarios=scenarios)
    points, branches = result.bifurcations, result.branches
    assert list(points.columns) == ["scenario", "kind", "value", "R0", "S", "V", "I", "cases"]
    assert list(branches.columns) == ["scenario", "branch", "value", "R0", "stable", "S", "V", "I", "cases"]
    assert points.kind.tolist() == ["forward", "backward", "fold"]
    assert not any("diagram" in warning for warning in result.warnings)
    expected = np.array([[0.605, 1, 0], [2.805, 1, 0], [2.25691287, 0.80460352, 0.25408887]])
    assert points[["value", "R0", "I"]].to_numpy() == pytest.approx(expected, rel=1e-7)

    free, endemic = (rows for _, rows in branches[branches.scenario == "fast"].groupby("branch"))
    assert (free.stable == (free.value < 2.805 - 1e-9)).all() and (free.I == 0).all()
    assert (endemic.stable == (endemic.I > 0.254089)).all() and endemic.I.is_monotonic_increasing
    assert (endemic.value * (endemic.S + 0.1 * endemic.V)).to_numpy() == pytest.approx(0.51, rel=1e-9)
    assert (endemic.S + endemic.V + endemic.I).to_numpy() == pytest.approx(1) and endemic.cases.isna().all()

    stored = gsa.load(tmp_path / "out")
    assert_frame_equal(stored.branches, branches, check_dtype=False)
    page = Elements(tmp_path / "out/report.html").text
    for words in ("beta from 2.2569 to 2.805", "past beta = 2.2569 (R0 = 0.8046", "R0 < 1 is enough"):
        assert words in page and words in " ".join(repr(stored).split())
    assert (tmp_path / "out/figures/bifurcation-fast.png").exists()


def test_the_hopf_point_of_the_brusselator_which_has_no_r0():
    model = ode({"a": 1.5, "b": 1}, x=(1, "a - (b + 1)*x + x^2*y"), y=(1, "b*x - x^2*y"))
    result = diagram(model, "b", 0.5, 6, "y")
    assert kinds(result) == pytest.approx({"hopf": 1 + 1.5**2}, rel=1e-9)
    branch = result.branches
    assert (branch.stable == (branch.value < 3.25 - 1e-8)).all() and branch.R0.isna().all()
    assert branch.y.to_numpy() == pytest.approx(branch.value / 1.5) and branch.branch.nunique() == 1


def test_the_hopf_point_of_an_infection_whose_hosts_grow_logistically():
    """The model of Rosenzweig and MacArthur: cycles start at K = h + 2*S, where S = h*m/(beta - m)."""
    new = "beta*S*I/(h + S)"
    r0 = {"infected": ["I"], "new_infections": {"I": new}}
    model = ode({"K": 1, "beta": 1, "h": 0.5, "m": 0.4}, r0, S=(1, f"S*(1 - S/K) - {new}"), I=(0.1, f"{new} - m*I"))
    assert kinds(diagram(model, "K", 0.1, 3)) == pytest.approx({"forward": 1 / 3, "hopf": 0.5 + 2 / 3}, rel=1e-9)


def test_states_of_either_sign_and_two_folds():
    result = diagram(ode({"r": 0}, x=(2, "r + x - x^3")), "r", -1, 1)
    assert sorted(result.bifurcations.value) == pytest.approx([-2 / 27**0.5, 2 / 27**0.5], rel=1e-9)
    assert result.branches.branch.nunique() == 1 and "two states are stable" in " ".join(repr(result).split())


def test_both_hopf_points_of_fitzhugh_s_model_whose_states_pass_through_zero():
    model = ode({"c": 0}, v=(1, "v - v^3/3 - w + c"), w=(1, "0.08*(v + 0.7 - 0.8*w)"))
    v = np.array([-1, 1]) * (1 - 0.08 * 0.8) ** 0.5
    points = diagram(model, "c", 0, 2).bifurcations
    assert points.value.to_numpy() == pytest.approx((v + 0.7) / 0.8 - v + v**3 / 3) and set(points.kind) == {"hopf"}


def test_a_range_that_ends_where_a_total_becomes_conserved():
    assert diagram(leaky_vaccine(), "mu", 0, 0.2).bifurcations.kind.tolist() == ["backward"]


def test_an_infection_with_no_r0_table():
    model = {key: table for key, table in leaky_vaccine().items() if key != "r0"}
    assert kinds(diagram(model, "beta", 1, 4, "I")) == pytest.approx({"backward": 2.805, "fold": 2.25691287}, rel=1e-7)


def test_a_load_that_is_far_above_its_first_dose():
    model = ode({"k": 2e-8}, T=(1e6, "1e4 - 0.01*T - k*T*V"), I=(0, "k*T*V - 0.7*I"), V=(1e-6, "100*I - 13*V"))
    assert kinds(diagram(model, "k", 0, 1e-6))["forward"] * 1e8 == pytest.approx(0.7 * 13, rel=1e-6)


def test_branches_that_meet_no_threshold_in_the_range():
    assert kinds(diagram(leaky_vaccine(), "beta", 2, 2.6)) == pytest.approx({"fold": 2.25691287}, rel=1e-8)
    island = diagram(sis("1 + 40*I*exp(-((beta - 0.6)/0.1)^2)"), "beta", 0.1, 0.95)
    assert island.bifurcations.kind.tolist() == ["fold", "fold"] and island.branches.branch.nunique() == 2


def test_one_branch_may_join_two_thresholds():
    points = diagram(sis("8*(1 - beta)"), "beta", 0, 1).bifurcations
    assert points.kind.tolist() == ["forward", "forward"]
    assert points.value.tolist() == pytest.approx([0.5 - 8**-0.5, 0.5 + 8**-0.5], rel=1e-12)


def test_a_branch_that_ends_early_says_so():
    result = diagram(sis("1", "1 + sqrt(0.25 - I)/100"), "beta", 0.5, 3)
    assert any("Branch 2 ends early, at beta = 1.333" in warning for warning in result.warnings)


@pytest.mark.parametrize(("model", "parameter"), [(sir(), "beta"), (aged(), "q")])
def test_a_closed_outbreak_has_no_endemic_branch(model, parameter):
    result = diagram(model, parameter, 0, 1)
    assert result.branches.branch.nunique() == 1 and "No endemic branch starts" in " ".join(repr(result).split())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"parameter": "betta"}, "Did you mean 'beta'"),
        ({"range": [1, 0]}, "not a range"),
        ({"range": [1]}, "not a range"),
        ({"show": "R"}, "'R' has no steady value"),
        ({"show": "J"}, "unknown name 'J'"),
        ({"model": aged(), "parameter": "gamma"}, "several parameters"),
        ({"model": ode({"beta": 1}, x=(1, "sin(t) - beta*x"))}, "depends on t"),
        ({"model": {"parameters": {"beta": 1}}}, "needs a model with [equations]"),
    ],
)
def test_refusals(change, words):
    table = {"parameter": "beta", "range": [0, 1], "model": sir()} | change
    assert words in study_refusal({"model": table.pop("model"), "ranges": {}, "bifurcation": table})


def test_a_branch_that_loses_one_of_two_infections_is_complete():
    model = ode(
        {"a": 0.3},
        {"first": {"infected": ["I", "C"]}, "second": {"infected": ["J", "C"]}},
        {"f": "a*(I + C)", "g": "0.2*(J + C)"},
        S=(0.98, "0.1*(I + J) - (f + g)*S"),
        I=(0.01, "f*S - g*I + 0.1*(C - I)"),
        J=(0.01, "g*S - f*J + 0.1*(C - J)"),
        C=(0, "g*I + f*J - 0.2*C"),
    )
    result = diagram(model, "a", 0.05, 0.5)
    stable = result.branches[result.branches.stable]
    assert (stable.I + stable.C).to_numpy() == pytest.approx(np.maximum(1 - 0.1 / stable.value, 0), abs=1e-6)
    assert not result.warnings
    notes = result.manifest["bifurcation"]["scenarios"]["baseline"]["notes"]
    assert "Branch 4 meets the states with no I, C at a = 0.1." in notes
