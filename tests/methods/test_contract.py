"""What every method in METHODS must do."""

import numpy as np
import pytest
from support import algebraic, index, ode, python_study, study_refusal

import gsa
from benchmarks.coverage import OUTPUTS, study_of
from gsa.methods import METHODS
from gsa.methods.base import CONSTANT, TOO_FEW
from gsa.results.indices import HELD

# A small table for each method that gives indices from a sample.
SMALL = {name: {"samples": 128} for name in METHODS.keys() - {"local", "uncertainty"}}
SMALL |= {"morris": {"trajectories": 30}, "efast": {"samples": 129}, "shapley": {"samples": 256}}
UNIT = {name: [0, 1] for name in "abc"}
LINEAR = "3*a + b + 0*c"

every_method = pytest.mark.parametrize("method", sorted(SMALL))


def run(method, study):
    return gsa.run(study | {method: SMALL[method]})


def sizes(result, method, output=None, scenario=None, column="value"):
    return index(result, METHODS[method].ranks_by, output, column, scenario)


@pytest.mark.parametrize("output", OUTPUTS)
def test_closed_forms(output):
    tables = {"sobol": {"samples": 4096}, "efast": {"samples": 2049}, "dgsm": {"samples": 2048}, "delta": {}}
    tables |= {"surrogate": {"samples": 1500}}
    indices = gsa.run(study_of(output, **tables)).indices
    truths = OUTPUTS[output][2]
    for (method, name), rows in indices[indices["index"].isin(truths)].groupby(["method", "index"]):
        assert rows.value.to_numpy() == pytest.approx(truths[name], rel=0.02, abs=0.05, nan_ok=True), (method, name)


def test_closed_forms_of_the_other_methods():
    result = gsa.run(algebraic(LINEAR, UNIT, local={}, morris={}, shapley={}, prcc={}))
    assert index(result, "derivative").tolist() == pytest.approx([3, 1, 0])
    assert index(result, "mu_star").tolist() == pytest.approx([3, 1, 0])
    assert index(result, "shapley").tolist() == pytest.approx([0.9, 0.1, 0], abs=0.02)
    assert sizes(result, "prcc").c == pytest.approx(0, abs=0.1)


@every_method
def test_the_scale_of_an_output_does_not_matter(method):
    scales = {"plain": 1, "tiny": 1e-200, "huge": 1e200}
    result = run(method, algebraic({name: f"{scale}*({LINEAR} + a*b)" for name, scale in scales.items()}, UNIT))
    plain = sizes(result, method, "plain")
    assert plain.a > plain.b and plain.a > abs(plain.c)
    for name, scale in scales.items():
        unit = scale if method == "morris" else 1
        for column in ("value", "low", "high"):
            found, expected = (sizes(result, method, each, column=column).to_numpy() for each in (name, "plain"))
            assert found / unit == pytest.approx(expected, abs=1e-3, nan_ok=True)


@every_method
def test_what_is_constant_or_varies_only_by_rounding_or_solver_noise_gets_no_index(method):
    model = ode({"a": 1, "b": 1}, x=(700, "b*y - a*x"), y=(300, "a*x - b*y"), z=(0, "a*(5 - z)"))
    outputs = {"total": "final(x + y)", "gap": "final(x + y - 1000)", "zero": "(a + b) - a - b", "limit": "final(z)"}
    outputs |= {"n": "x + y", "seven": "7"}
    indices = run(method, {"model": model, "ranges": {"*": [1, 2]}, "time": {"end": 100}, "outputs": outputs}).indices
    assert indices.value.isna().all() and (indices.note == CONSTANT).all()


@every_method
def test_failed_runs_are_noted_and_spoil_no_other_output(method):
    outputs = {"whole": LINEAR, "some": f"{LINEAR} + 0*sqrt(1.85 - b - c)", "none": "sqrt(-1 - a)"}
    study = algebraic(outputs, UNIT, 0, on_failure="drop")
    result = run(method, study)
    whole, some = (sizes(result, method, output) for output in ("whole", "some"))
    assert whole.tolist() == pytest.approx(sizes(run(method, algebraic(LINEAR, UNIT)), method).tolist(), abs=1e-6)
    assert some.a == pytest.approx(whole.a, rel=0.2)
    assert sizes(result, method, "some", column="note").str.contains("conditional").all()
    assert sizes(result, method, "none").isna().all()
    assert sizes(result, method, "none", column="note").str.contains(TOO_FEW).all()


@every_method
def test_held_parameters_and_differences_of_scenarios(method):
    result = run(method, algebraic(LINEAR, UNIT, scenarios={"free": {}, "held": {"a": 0.5}}, reference="free"))
    _, _, difference = result.indices.scenario.unique()
    held = sizes(result, method, scenario="held")
    assert np.isnan(held.a) and held.abs().idxmax() == "b"
    assert sizes(result, method, scenario="held", column="note").a == HELD
    assert sizes(result, method, scenario=difference).abs().idxmax() == "a"


@every_method
def test_each_time_of_a_series_is_as_a_scalar(method):
    outputs = {"series": "t*(a + t*b + 0*c)", "last": "2*(a + 2*b + 0*c)"}
    result = run(method, algebraic(outputs, UNIT, time={"end": 2, "step": 1}))
    rows = result.indices[(result.indices["index"] == METHODS[method].ranks_by) & (result.indices.output == "series")]
    assert (rows[rows.time == 0].note == CONSTANT).all()
    assert rows[rows.time == 2].value.tolist() == pytest.approx(sizes(result, method, "last").tolist(), abs=1e-3)


@every_method
def test_discrete_and_skewed_parameters(method):
    ranges = {"a": {"dist": "choice", "values": [0, 1, 2]}, "b": {"dist": "gamma", "shape": 2, "scale": 0.2}}
    found = sizes(run(method, algebraic("3*a + 2*b + 0*c", UNIT | ranges)), method)
    assert min(found.a, found.b) > abs(found.c)


@every_method
def test_a_noisy_function(method):
    study = python_study("def f(a, b, rng):\n    return {'y': 5*a + 0.3*rng.normal()}")
    del study["uncertainty"]
    found = sizes(run(method, study), method)
    assert found.a > 2 * abs(found.b)


@every_method
def test_too_few_samples_are_refused_with_the_number_needed(method):
    (key,) = SMALL[method]
    assert any(words in study_refusal({method: {key: 1}}) for words in ("at least", "or equal to"))


@every_method
def test_dependent_parameters_are_allowed_for_or_refused(method):
    study = algebraic("a + 0*b + 0*c", UNIT, correlations={"a, b": 0.8})
    if method == "sobol" or not METHODS[method].accepts_dependence:
        with pytest.raises(gsa.GsaError, match="needs independent parameters"):
            run(method, study)
    else:
        assert sizes(run(method, study), method).idxmax() == "a"
