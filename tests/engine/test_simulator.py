import os
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import index, posix_only, python_study, wait_for, write

import gsa

KILL = "os.kill(os.getpid(), signal.SIGKILL if os.name == 'posix' else signal.SIGTERM)"


def study(fault, when="a > 0.75", model="", more="[uncertainty]\nsamples = 8"):
    """A simulator that meets `fault` as long as the file `trouble` exists."""
    write("trouble", "")
    write(
        "sim.py",
        "import os, signal, subprocess, sys, time\nimport numpy as np\ndef f(a, rng):\n"
        f"    if np.any({when}) and os.path.exists('trouble'): {fault}\n"
        "    return {'y': a + rng.random(np.shape(a))}",
    )
    heading = f'model = {{ function = "sim.py:f", parameters.a = 0.5{model} }}\nranges.a = [0, 1]\n'
    return write("s.toml", heading + more)


@pytest.mark.parametrize(
    "fault",
    [
        KILL,
        "raise KeyboardInterrupt",
        "raise MemoryError",
        pytest.param("subprocess.run(['sh', '-c', 'kill -9 $$'], check=True)", marks=posix_only),
        pytest.param(f"time.sleep(100) if os.fork() == 0 else {KILL}", marks=posix_only),
    ],
    ids=["killed", "Ctrl-C", "no memory", "its program killed", "killed beside its fork"],
)
def test_a_killed_run_is_not_blamed_on_the_ranges_and_is_tried_again(cli, fault):
    status, message = cli("run", study(fault), "--no-figures", "--jobs", 1)
    assert status == 1 and "In 2 run(s), the simulator was killed" in message
    assert "ranges" not in message and "They lie" not in message
    progress = cli("status", "results/s")[1]
    assert "failed:  0" in progress and "(killed)" in progress
    os.remove("trouble")
    result = gsa.run("s.toml", "results/s", jobs=1, figures=False)
    assert result.manifest["runs"]["computed"] == 2 and result.samples.y.notna().all()


def test_a_study_that_drops_failures_retries_the_killed_runs_and_not_the_crashed():
    file = study(
        f"{KILL} if a > 0.5 else os._exit(3)",
        "abs(a - 0.5) > 0.375",
        more='on_failure = "drop"\nuncertainty.samples = 8',
    )
    first = gsa.run(file, "out", jobs=1, figures=False)
    assert len(first.failures) == 2 and "1 of 8 runs failed" in first.warnings[0] and "killed" in first.warnings[0]
    os.remove("trouble")
    assert gsa.run(file, "out", figures=False).failures.reason.tolist() == ["the simulator crashed (exit status 3)"]


def test_a_killed_baseline_does_not_pass_in_silence():
    with pytest.raises(gsa.GsaError, match=r"In 1 run\(s\), the simulator was killed"):
        gsa.run(study(KILL, "a == 0.5"), jobs=1)


def test_a_vectorised_call_that_is_killed_once_draws_the_same_numbers():
    file = study(f"os.remove('trouble'); {KILL}", model=", vectorized = true")
    assert gsa.run(file, jobs=1).samples.equals(gsa.run(file, jobs=1).samples) and not Path("trouble").exists()


def test_a_timeout_ends_the_programs_that_the_simulator_started():
    write("slow.py", "import os, time\nopen('pid', 'w').write(str(os.getpid()))\ntime.sleep(200)")
    file = study("subprocess.run([sys.executable, 'slow.py'])", "a > 0.875", ", timeout = 3")
    with pytest.raises(gsa.GsaError, match="timed out"):
        gsa.run(file, jobs=1)

    def has_ended():
        try:
            return psutil.Process(int(Path("pid").read_text())).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended, 30)


def test_a_simulator_may_print_greek_whatever_the_code_page(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert gsa.run(study("print('β')"), jobs=1).failures.empty


@pytest.mark.parametrize("vectorized", [False, True])
def test_every_method_gives_what_it_gives_for_the_same_formula(vectorized):
    methods = {
        "local": {},
        "prcc": {"samples": 40},
        "pawn": {},
        "sobol": {"samples": 32},
        "morris": {"trajectories": 5},
    }
    ours = python_study(
        "def f(a, b):\n    print('noise')\n    return {'y': np.exp(a)*b}", {"vectorized": vectorized}, **methods
    )
    formula = ours | {"model": {"parameters": ours["model"]["parameters"]}, "outputs": {"y": "exp(a)*b"}}
    np.testing.assert_allclose(gsa.run(ours).indices.value, gsa.run(formula).indices.value, rtol=1e-8)


def test_series_and_their_reductions_are_taken_on_the_studys_times():
    outputs = {"x": "x", "area": "integral(x)", "when": "peak_time(x)", "mid": "at(x, 0.5) + k + a", "last": "final(x)"}
    source = "def f(a, b, t):\n    return {'x': b*t*(4 - t), 'k': 10}"
    rows = gsa.run(python_study(source, time={"end": 4, "step": 1}, outputs=outputs)).uncertainty
    assert rows.baseline.tolist() == [0, 3, 4, 3, 0, 10, 2, 12, 0]


def test_each_run_has_its_own_seed_on_any_number_of_cores_and_in_every_scenario():
    noisy = python_study("def f(a, b, rng):\n    return {'y': rng.random()}", scenarios={"one": {}, "two": {"b": 3}})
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
    result = gsa.run(python_study(source, settings, on_failure="drop", uncertainty={"samples": 10}))
    assert result.samples.y.isna().equals(result.samples.a > 0.9)
    assert len(result.failures) == 1 and reason in result.failures.reason[0]


def test_a_models_noise_is_not_taken_for_the_effect_of_a_parameter():
    source = "def f(a, b, rng):\n    return {'y': a + rng.random(np.shape(a)), 'count': rng.poisson(2*a) + 1}"
    result = gsa.run(python_study(source, sobol={"samples": 512}, morris={"trajectories": 4}, local={}))
    assert index(result, "ST").b == index(result, "mu_star").b == 0
    assert [index(result, name).a for name in ("S1", "ST")] == pytest.approx([0.5, 0.5], abs=0.1)
    assert index(result, "derivative").a == pytest.approx(1) and np.isnan(index(result, "derivative", "count").a)
    assert "count its noise" in gsa.run(python_study(source, {"vectorized": True}, sobol={"samples": 8})).warnings[0]
