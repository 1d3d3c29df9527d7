import numpy as np
import pytest
from SALib.analyze.dgsm import calc_dgsm
from support import algebraic, index, ode, python_study

import gsa
from benchmarks.coverage import coverage_of_method

UNIT = {name: [0, 1] for name in "ab"}
LAWS = [
    {"dist": "loguniform", "min": 0.01, "max": 1},
    {"dist": "triangular", "min": 0, "mode": 0, "max": 1},
    {"dist": "pert", "min": 0, "mode": 1, "max": 5},
    {"dist": "normal", "mean": 1, "sd": 2, "min": 0},
    {"dist": "lognormal", "median": 1, "sdlog": 0.5},
    {"dist": "gamma", "shape": 0.7, "scale": 2},
    {"dist": "weibull", "shape": 2, "scale": 5},
    {"dist": "beta", "a": 0.1, "b": 0.1},
]


def test_a_uniform_parameters_bound_is_salibs():
    x = 1 + 2 * (np.arange(4000) + 0.5) / 4000
    theirs, _ = calc_dgsm(x**3, (x + 1e-6) ** 3, np.full(len(x), 1e-6), [1, 3], 2, 0.95)
    assert index(gsa.run(algebraic("a^3", {"a": [1, 3]}, dgsm={})), "ST_bound").a == pytest.approx(theirs, rel=0.005)


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["dist"])
def test_the_bound_holds_and_nu_is_in_natural_units(law):
    result = gsa.run(algebraic({"y": "1000 + 3*a", "root": "sqrt(a)"}, {"a": law}, dgsm={"samples": 2048}))
    assert index(result, "nu", "y").a == pytest.approx(9, rel=1e-3)
    assert all(0.99 < index(result, "ST_bound", output).a < 4 for output in ("y", "root"))  # ST is 1


@pytest.mark.parametrize("output", ["Ishigami", "step", "condition"])
def test_intervals_cover(output):
    assert all(covered >= 0.9 for _, covered, *_ in coverage_of_method("dgsm", output, 20))


def test_a_discrete_parameter_gets_st_itself():
    result = gsa.run(algebraic("a + b", UNIT | {"a": {"dist": "integer", "min": 0, "max": 1}}, dgsm={}))
    assert index(result, "ST_bound").a == pytest.approx(3 / 4, abs=0.02)
    assert np.isnan(index(result, "nu").a) and "discrete" in index(result, "nu", column="note").a


def test_an_event_that_may_fall_after_the_end_is_a_jump():
    model = ode({"a": 0.5, "b": 0.5}, x=(0, "b")) | {"events": {"dose": {"at": "2*a", "set": {"x": "x + 1"}}}}
    result = gsa.run({"model": model, "ranges": UNIT, "time": {"end": 1}, "outputs": {"y": "final(x)"}, "dgsm": {}})
    assert index(result, "ST_bound").a == pytest.approx(3 / 4, abs=0.02)
    assert "jumps" in index(result, "ST_bound", column="note").a
    assert index(result, "nu").b == pytest.approx(1, rel=1e-3)


def test_noise_that_the_steps_do_not_share_gives_no_derivative():
    source = "own = np.random.default_rng(0)\ndef f(a, b):\n    return {'y': a + 0.001*own.normal()}"
    result = gsa.run(python_study(source, dgsm={}))
    assert index(result, "nu").isna().all() and index(result, "nu", column="note").str.contains("noisy").all()
    assert index(result, "ST_bound").tolist() == pytest.approx([1, 0], abs=0.03)


def test_nu_of_a_difference_is_by_the_parameter_that_is_sampled():
    scenarios = {"free": {}, "held": {"a": 0.5}, "wider": {"a": [0, 2]}}
    result = gsa.run(algebraic("3*a + b", UNIT, scenarios=scenarios, reference="free", dgsm={}))
    *_, held, wider = result.indices.scenario.unique()
    assert index(result, "nu", scenario=held).a == pytest.approx(9)
    assert "different ranges" in index(result, "nu", column="note", scenario=wider).a
