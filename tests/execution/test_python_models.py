from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import algebraic, index, write

import gsa


def study(source, model=None, **more):
    write("sim.py", "import os, time\nimport numpy as np\n" + source)
    model = {"function": "sim.py:f", "parameters": {"a": 0.5, "b": 1}, **(model or {})}
    return {"model": model, "ranges": {"a": [0, 1], "b": [1, 2]}, "uncertainty": {"samples": 40}, **more}


@pytest.mark.parametrize("vectorized", [False, True])
def test_every_method_gives_what_it_gives_for_the_same_formula(vectorized):
    methods = {
        "local": {},
        "prcc": {"samples": 40},
        "pawn": {},
        "sobol": {"samples": 32},
        "morris": {"trajectories": 5},
    }
    ours = study(
        "def f(a, b):\n    print('noise')\n    return {'y': np.exp(a)*b}", {"vectorized": vectorized}, **methods
    )
    formula = ours | {"model": {"parameters": ours["model"]["parameters"]}, "outputs": {"y": "exp(a)*b"}}
    np.testing.assert_allclose(gsa.run(ours).indices.value, gsa.run(formula).indices.value, rtol=1e-8)


def test_series_and_their_reductions_are_taken_on_the_studys_times():
    outputs = {"x": "x", "area": "integral(x)", "when": "peak_time(x)", "mid": "at(x, 0.5) + k + a", "last": "final(x)"}
    source = "def f(a, b, t):\n    return {'x': b*t*(4 - t), 'k': 10}"
    rows = gsa.run(study(source, time={"end": 4, "step": 1}, outputs=outputs)).uncertainty
    assert rows.baseline.tolist() == [0, 3, 4, 3, 0, 10, 2, 12, 0]


def test_each_run_has_its_own_seed_on_any_number_of_cores_and_in_every_scenario():
    noisy = study("def f(a, b, rng):\n    return {'y': rng.random()}", scenarios={"one": {}, "two": {"b": 3}})
    first, again, other = (gsa.run(noisy, jobs=jobs, seed=seed).samples.y for jobs, seed in ((1, 0), (2, 0), (2, 1)))
    assert first.equals(again) and first.nunique() == 40 and not first.isin(other).any()


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("raise ValueError('too big')", "ValueError: too big (sim.py:4)"),
        ("os._exit(3)", "crashed (exit status 3)"),
        ("os.abort()", "crashed"),
        ("time.sleep(60)", "timed out"),
        ("return {'z': a}", "did not return 'y'"),
    ],
)
def test_a_fault_fails_that_sample_only(fault, reason, vectorized):
    source = f"def f(a, b):\n    if np.any(a > 0.9): {fault}\n    return {{'y': a}}"
    settings = {"timeout": 1 if "sleep" in fault else 100, "vectorized": vectorized}
    result = gsa.run(study(source, settings, on_failure="drop", uncertainty={"samples": 10}))
    assert result.samples.y.isna().equals(result.samples.a > 0.9)
    assert len(result.failures) == 1 and reason in result.failures.reason[0]


def test_editing_the_file_or_a_module_beside_it_invalidates_the_runs():
    for constant, sign, expected in ((1, "+", 1.5), (20, "+", 20.5), (20, "*", 10)):
        write("helper.py", f"K = {constant}")
        edited = study(f"import helper\ndef f(a, b):\n    return {{'y': a {sign} helper.K}}")
        assert gsa.run(edited, "out", figures=False).uncertainty.baseline[0] == expected


def test_a_finished_study_never_calls_the_function_again():
    counted = study("def f(a, b):\n    open('calls', 'a').write('.')\n    return {'y': a}")
    gsa.run(counted, "out", figures=False)
    Path("calls").unlink()
    gsa.run(counted, "out", figures=False)
    assert not Path("calls").exists()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def g(a, b): pass", "has no function 'f'"),
        ("def f(a): pass", "does not take b"),
        ("def f(a, b, c): pass", "needs c"),
        ("def f(a, b) pass", "sim.py:3: this is not valid Python"),
        ("import absent\ndef f(a, b): pass", "No module named 'absent'"),
        ("def f(a, b): return a", "must return a dict"),
        ("def f(a, b): return {'yy': a}", "Did you mean 'yy'"),
        ("def f(a, b): return {'y': [a, b]}", "has the shape (2,)"),
    ],
)
def test_a_function_that_cannot_work_is_explained(source, words):
    with pytest.raises(gsa.GsaError) as error:
        gsa.run(study(source, outputs={"y": "y"}))
    assert words in str(error.value)


def test_failed_runs_stop_the_study_and_are_located(cli):
    text = 'model = { parameters = { a = 0, b = 0, c = 0 } }\nranges = { "*" = [0, 1] }\n'
    text += 'outputs = { y = "log(0.8 - b) + a" }\n[prcc]'
    status, message = cli("run", write("s.toml", text), "--out", "out")
    assert status == 1 and not Path("out/indices.csv").exists()
    for words in ("200 of 1,000 runs failed", "not finite", "They lie where b is between 0.80", 'on_failure = "drop"'):
        assert words in message
    failures = pd.read_csv("out/failures.csv")
    assert failures.columns.tolist() == ["scenario", "method", "run", "output", "reason", "a", "b", "c"]
    assert len(failures) == 200 and (failures.b >= 0.8).all() and "failed:  200" in cli("status", "out")[1]


def test_dropping_is_output_by_output_and_every_table_says_so():
    outputs = {"y": "a + c + 0*log(0.8 - b)", "z": "a + b"}
    result = gsa.run(algebraic(outputs, dict.fromkeys("abc", (0, 1)), 0.5, prcc={}, local={}, on_failure="drop"))
    assert result.uncertainty.runs.tolist() == [800, 1000]
    for table in (result.uncertainty, result.comparison, result.indices.query("method == 'prcc'")):
        assert table.note.str.contains("conditional").equals(table.output == "y")
    left = gsa.analyze(result.samples.dropna(), ["y"], list("abc"))
    np.testing.assert_allclose(index(result, "prcc", "y"), index(left, "prcc"), rtol=1e-12)


def test_a_models_noise_is_not_taken_for_the_effect_of_a_parameter():
    source = "def f(a, b, rng):\n    return {'y': a + rng.random(np.shape(a)), 'count': rng.poisson(2*a) + 1}"
    result = gsa.run(study(source, sobol={"samples": 512}, morris={"trajectories": 4}, local={}))
    assert index(result, "ST").b == index(result, "mu_star").b == 0
    assert [index(result, name).a for name in ("S1", "ST")] == pytest.approx([0.5, 0.5], abs=0.1)
    assert index(result, "derivative").a == pytest.approx(1) and np.isnan(index(result, "derivative", "count").a)
    assert "count its noise" in gsa.run(study(source, {"vectorized": True}, sobol={"samples": 8})).warnings[0]
