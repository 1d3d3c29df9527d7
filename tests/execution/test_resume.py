import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import GSA, command, posix_only, sir, wait_for, write

import gsa
from gsa.execution.backends import available_cores

SMALL = {
    "model": sir(),
    "ranges": {"beta": [0.2, 0.6], "gamma": "±20%"},
    "time": {"end": 50},
    "outputs": {"y": "peak(I)"},
}


def computed(study, **options):
    return gsa.run(study, "out", figures=False, **options).manifest["runs"]["computed"]


def chunks():
    return sorted(Path("out/runs").glob("*.chunk"))


def test_one_core_and_two_give_identical_bytes(shared_study):
    assert command("run", shared_study.file, "--out", "out", "--no-figures", "--jobs", 2).returncode == 0
    assert shared_study.matches("out")


def test_shards_may_run_at_once_in_any_order_or_twice(shared_study, cli):
    start = [*GSA, "run", shared_study.file, "--out", "out", "--quiet", "--shard"]
    assert [process.wait() for process in [subprocess.Popen([*start, f"{i}/3"]) for i in (3, 1, 3)]] == [0, 0, 0]
    assert not Path("out/indices.csv").exists() and "computes the rest" in cli("status", "out")[1]
    assert cli(*start[3:], "2/3")[0] == 0 and "missing: 0" in cli("status", "out")[1]
    assert computed(shared_study.file) == 0
    assert shared_study.matches("out") and "complete" in cli("status", "out")[1]


def test_a_run_killed_at_several_moments_resumes_to_the_same_bytes(shared_study):
    for count in sorted(np.random.default_rng(0).integers(1, shared_study.chunks - 5, 3)):
        process = subprocess.Popen([*GSA, "run", shared_study.file, "--out", "out", "--no-figures", "--jobs", "1"])
        wait_for(lambda count=count: len(chunks()) >= count)
        process.kill()
        assert process.wait() == (1 if os.name == "nt" else -signal.SIGKILL)
    assert computed(shared_study.file) < gsa.load("out").manifest["runs"]["total"]
    assert shared_study.matches("out")


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: data[:-999] + bytes([data[-999] ^ 1]) + data[-998:],
    ],
    ids=["truncated", "empty", "one bit"],
)
def test_a_damaged_chunk_is_found_and_redone(damage, cli):
    first = gsa.run(SMALL, "out", figures=False)
    victim = next(Path("out/runs").glob("lhs-*-0.chunk"))
    victim.write_bytes(damage(victim.read_bytes()))
    assert "damaged" in cli("status", "out")[1]
    assert computed(SMALL) == 512 and gsa.load("out").samples.equals(first.samples)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"set": {"N": 999}},
        {"ranges": {"beta": [0.2, 0.7], "gamma": "±20%"}},
        {"solver": {"rtol": 1e-7}},
        {"time": {"end": 51}},
        {"outputs": {"y": "peak(R)"}},
        {"model": sir() | {"initial": {"S": 500, "I": 1, "R": 0}}},
        {"model": sir() | {"equations": sir()["equations"] | {"S": "-2*beta*S*I/N"}}},
    ],
)
def test_stale_runs_are_never_reused(change):
    computed(SMALL)
    assert gsa.run(SMALL | change, "out", figures=False).samples.equals(gsa.run(SMALL | change).samples)


def test_titles_cost_nothing_and_fresh_costs_all():
    total = computed(SMALL)
    assert computed(SMALL | {"title": "New", "model": sir() | {"title": "Other"}, "prcc": {}}) == 0
    assert computed(SMALL, fresh=True) == total


def test_raising_sobols_samples_reuses_every_run():
    computed(SMALL | {"sobol": {"samples": 300}})
    assert computed(SMALL | {"sobol": {"samples": 1024}}) == 4 * (1024 - 300)
    assert gsa.load("out").indices.value.equals(gsa.run(SMALL | {"sobol": {"samples": 1024}}).indices.value)


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_no_worker_and_says_how_to_go_on(name):
    stop = signal.Signals[name]
    write(
        "sim.py", "import subprocess\ndef f(a):\n    if a != 1: subprocess.run(['sleep', '100'])\n    return {'y': a}"
    )
    write("s.toml", '[model]\nfunction = "sim.py:f"\nparameters = { a = 1 }\n[ranges]\na = [2, 3]')
    hears_ctrl_c = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    process = subprocess.Popen(
        [*GSA, "run", "s.toml", "--jobs", "2"], stderr=subprocess.PIPE, text=True, preexec_fn=hears_ctrl_c
    )
    wait_for(lambda: len(psutil.Process(process.pid).children(recursive=True)) >= 4)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(stop)
    message = process.communicate(timeout=30)[1]  # the workers hold this pipe too
    assert process.returncode and (stop == signal.SIGKILL or "to resume" in message) and "Traceback" not in message
    wait_for(lambda: all(not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE for worker in workers), 30)


@pytest.mark.parametrize(
    "library",
    [
        "try: stop()\nexcept BaseException: pass",
        "try: stop()\nexcept BaseException: raise ImportError",
        "weakref.finalize(set(), stop)",
    ],
    ids=["swallowed", "rewrapped", "in a finaliser"],
)
def test_a_signal_that_lands_in_an_import_still_stops_the_run(library):
    start = "import signal, time, weakref\nstop = lambda: signal.raise_signal(signal.SIGTERM)\n"
    wait = "for _ in range(1000): time.sleep(0.1)"  # on Windows SIGTERM does not cut a sleep short
    write("joblib.py", f"{start}{library}\n{wait}\nraise SystemExit('the signal was lost')")
    done = command("run", write("s.toml", 'model = "seir"'))
    assert done.returncode == 143 and "to resume" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.parametrize("room", [2000, 30_000], ids=["for a chunk", "for a table"])
def test_a_full_disk_is_explained_and_earlier_results_stay_whole(room):
    resource = pytest.importorskip("resource")
    write("s.toml", 'model = "seir"\n[ranges]\n"*" = "±10%"\n[prcc]')
    gsa.run("s.toml", "out", figures=False)
    before = {path: path.read_bytes() for path in Path("out").glob("*.*")}
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # noqa: E731
    done = command("run", "s.toml", "--out", "out", "--seed", 5, "--no-figures", preexec_fn=limit)
    assert done.returncode == 1 and "Free some space" in done.stderr and "Traceback" not in done.stderr
    assert {path: path.read_bytes() for path in Path("out").glob("*.*")} == before


def test_an_unwritable_folder_is_explained(cli):
    write("file", "")
    status, message = cli("run", write("s.toml", 'model = "seir"'), "--out", "file/out")
    assert status == 1 and "cannot write here" in message


def test_a_run_removes_its_own_stale_files_and_no_others():
    mine = [
        write(name, "mine") for name in ("out/notes.txt", "out/figures/mine.png", "out/runs/x.chunk", "out/ranking.csv")
    ]
    write("out/samples.csv", "mine")
    gsa.run(SMALL | {"prcc": {}}, "out")
    gsa.run(SMALL, "out", figures=False, fresh=True)
    assert [Path(name).read_text() for name in (*mine, "out/samples.kept.csv")] == ["mine"] * 5
    assert os.listdir("out/figures") == ["mine.png"] and not Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("name", "value", "most"),
    [("SLURM_CPUS_PER_TASK", "3", 3), ("SLURM_JOB_CPUS_PER_NODE", "24(x2),8", 24), ("SLURM_CPUS_ON_NODE", "junk", 64)],
)
def test_workers_follow_the_allocation(monkeypatch, name, value, most):
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    monkeypatch.setenv(name, value)
    assert available_cores() == most


@pytest.mark.parametrize("value", ["", " ", "all"])
def test_a_limit_on_cores_that_is_no_number_is_passed_over(monkeypatch, value):
    monkeypatch.delenv("LOKY_MAX_CPU_COUNT", raising=False)
    cores = available_cores()
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", value)
    assert available_cores() == cores
