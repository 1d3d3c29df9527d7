import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import algebraic, index, ode, sir

import gsa


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ([2, "2*3"], stats.uniform(2, 4)),
        ("±25%", stats.uniform(-5, 2)),
        ("+-50%", stats.uniform(-6, 4)),
        ({"dist": "loguniform", "min": 1e-3, "max": 10}, stats.loguniform(1e-3, 10)),
        ({"dist": "triangular", "min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
        ({"dist": "pert", "min": 1, "mode": 2, "max": 5}, stats.beta(2, 4, 1, 4)),
        ({"dist": "normal", "mean": 1, "sd": 2, "min": 0}, stats.truncnorm(-0.5, np.inf, 1, 2)),
        ({"dist": "normal", "mean": 0, "sd": 1, "min": 9, "max": 10}, stats.truncnorm(9, 10)),
        ({"dist": "lognormal", "median": 3, "sdlog": 0.5}, stats.lognorm(0.5, scale=3)),
        ({"dist": "gamma", "shape": 1, "scale": 2, "max": 3}, stats.truncexpon(1.5, scale=2)),
        ({"dist": "beta", "a": 2, "b": 5}, stats.beta(2, 5)),
    ],
)
def test_each_stratum_of_each_distribution_gets_one_run(entry, law):
    samples = gsa.run(algebraic("x", {"x": entry}, -4, uncertainty={"samples": 200})).samples
    assert sorted((200 * law.cdf(samples.x)).astype(int)) == list(range(200))


@pytest.mark.parametrize("dist", ["normal", "lognormal", "gamma", "beta"])
def test_mean_and_sd_are_those_of_the_value_itself(dist):
    row = gsa.run(
        algebraic("x", {"x": {"dist": dist, "mean": 0.3, "sd": 0.1}}, uncertainty={"samples": 20000})
    ).uncertainty
    assert (row["mean"][0], row.sd[0]) == pytest.approx((0.3, 0.1), rel=2e-3)


def test_uncertainty_is_that_of_the_samples():
    result = gsa.run({"model": sir(), "ranges": {"beta": [0.05, 0.25]}})
    r0, (row, above) = result.samples.R0, (row for _, row in result.uncertainty.iterrows())
    expected = [
        r0.mean(),
        *stats.t.interval(0.95, 999, r0.mean(), stats.sem(r0)),
        r0.std(),
        *r0.quantile([0.025, 0.25, 0.5, 0.75, 0.975]),
    ]
    assert row["mean":"q975"].tolist() == pytest.approx(expected, rel=1e-12)
    assert (above.output, above["mean"], row.runs) == ("R0 > 1", 0.75, 1000)
    assert (above.mean_low, above.mean_high) == pytest.approx(
        stats.binomtest(750, 1000).proportion_ci(method="wilson"), abs=1e-4
    )


def test_defaults():
    assert gsa.run({"model": sir(), "time": {"end": 5}}).uncertainty.groupby("output", sort=False).size().to_dict() == {
        "R0": 1, "R0 > 1": 1, "S": 101, "I": 101, "R": 101
    }  # fmt: skip
    assert len(gsa.run({"model": sir(), "ranges": {"beta": "±5%"}, "sobol": {"samples": 8}}).samples) == 16
    assert (
        len(gsa.run({"model": sir(), "ranges": {"beta": "±5%"}, "prcc": {}, "pawn": {"samples": 1e2}}).samples) == 100
    )


def test_an_outputs_name_hides_nothing_and_fixed_columns_keep_their_names():
    model = {"parameters": {"run": 1, "k": 5}}
    samples = gsa.run({"model": model, "ranges": {"run": [0, 1]}, "outputs": {"k": "2*run", "scenario": "k"}}).samples
    assert samples.columns.tolist() == ["scenario", "run", "run_", "k", "scenario_"]
    assert (samples.k == 2 * samples.run_).all() and (samples.scenario_ == 5).all()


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
        ({"model": "nowhere.toml"}, "there is no model"),
        ({"sobel": {}}, "Did you mean 'sobol'"),
        ({"prcc": {"sample": 5}}, "Did you mean 'samples'"),
        ({"prcc": {"samples": "many"}}, "whole number"),
        ({"prcc": {"samples": 3}}, "too few"),
        ({"prcc": {"samples": 10**12}}, "limit"),
        ({"prcc": {"samples": 50}, "pawn": {"samples": 60}}, "one Latin hypercube"),
        ({"prcc": {}, "ranges": {}}, "needs parameters that vary"),
        ({"morris": {"levels": 3}}, "even"),
        ({"sobol": {"groups": {"g": ["gamma"]}}}, "has no range"),
        ({"seed": -1}, "greater than or equal to 0"),
        ({"on_failure": "skip"}, "'stop' or 'drop'"),
        ({"set": {"bta": 1}}, "Did you mean 'beta'"),
        ({"set": {"S": 1}}, "is a state"),
        ({"set": {"beta": "2*gamma"}}, "must be a constant"),
        ({"ranges": {"beta": [2, 1]}}, "min must be below max"),
        ({"ranges": {"beta": "25%"}}, "±25%"),
        ({"ranges": {"beta": {"dist": "gausian"}}}, "unknown distribution"),
        ({"ranges": {"beta": {"dist": "normal", "mean": 1}}}, "Give mean, sd"),
        ({"ranges": {"beta": {"dist": "loguniform", "min": 0, "max": 1}}}, "above 0"),
        ({"ranges": {"beta": {"dist": "beta", "mean": 0.5, "sd": 0.6}}}, "no beta distribution"),
        ({"ranges": {"beta": {"dist": "gamma", "mean": 1, "sd": 1, "max": -1}}}, "nothing to sample"),
        ({"ranges": {"beta": {"dist": "pert", "min": 0, "mode": 2, "max": 1}}}, "mode must lie"),
        ({"outputs": {"y": "peak(I)"}}, "[time]"),
        ({"outputs": {"y": "I"}}, "[time]"),
        ({"outputs": {"beta": "R0"}}, "sampled parameter has this name"),
        ({"outputs": {"y": "at(I, 11)"}, "time": {"end": 10}}, "outside [time]"),
        ({"time": {"end": 0}}, "after start"),
        ({"time": {"end": 1, "step": 1e-9}}, "at most 100,000 points"),
        ({"solver": {"rtol": 0}}, "greater than"),
        ({"scenarios": {"a": {}}, "reference": "b"}, "there is no scenario"),
        ({"scenarios": {"a": {}}, "combinations": {"beta": 1}}, "not both"),
        ({"map": {"grid": {"N": {"min": 1, "max": 2}}}, "scenarios": {"a": {"N": 3}}}, "would do nothing"),
        ({"model": {"initial": {"x": 1}, "equations": {"dx/dt": "-x"}}}, 'Write x = "..."'),
        ({"map": {}}, "exactly one of"),
        ({"map": {"grid": {"beta": {"min": 0, "max": 1}}}}, "takes its value from the map"),
        ({"control": {"bounds": {"gamma": [0, 1]}, "cost": "I"}}, "[time]"),
        ({"model": ode(x=(1, "-x")), "ranges": {}}, "nothing to compute"),
    ],
)
def test_bad_studies_are_refused(change, words):
    with pytest.raises(gsa.GsaError) as error:
        gsa.load_study({"model": sir(), "ranges": {"beta": [0.1, 0.5]}} | change)
    assert words in str(error.value) and error.value.exit_status == 2


FULL = {
    "model": sir(u=0),
    "set": {"N": 10},
    "ranges": {"beta": {"dist": "gamma", "mean": 1, "sd": 0.1, "min": 0.5}, "gamma": [0.1, 0.2], "*": "±1%"},
    "time": {"start": 0, "end": 3, "step": 1},
    "solver": {"rtol": 1e-4, "max_steps": 100},
    "outputs": {"y": "at(I, 2)"},
    "scenarios": {"a": {"N": 5}, "b": {}},
    "sobol": {"samples": 4, "groups": {"g": ["beta", "N"]}, "tolerance": 1},
    "prcc": {"samples": 20},
    "map": {"grid": {"I0": {"min": 1, "max": 2, "points": 2}}, "samples": 4},
}
JUNK = [
    0,
    -1,
    1e308,
    1e-320,
    2**70,
    float("nan"),
    True,
    "",
    "x",
    "1/0",
    "\0",
    [],
    [1],
    [[1, 2], 3],
    {},
    {"": {}},
    {"a": 1},
]


def mutated(data, draw):
    if not isinstance(data, dict | list) or not data or draw(st.integers(0, 4)) == 0:
        return draw(st.sampled_from(JUNK))
    key = draw(st.sampled_from(list(data) if isinstance(data, dict) else range(len(data))))
    copy = data.copy()
    copy[key] = mutated(data[key], draw)
    return copy


@settings(max_examples=400)
@given(st.data())
def test_any_damage_gives_a_study_or_our_error(data):
    try:
        assert gsa.load_study(mutated(FULL, data.draw)).scenarios
    except gsa.GsaError as error:
        assert error.exit_status == 2 and all(problem.remedy for problem in error.problems)
