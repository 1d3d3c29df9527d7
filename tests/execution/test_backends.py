import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import GSA, command, wait_for, write

import gsa
from gsa.execution.backends import available_cores


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed")


@pytest.fixture
def cluster(distributed):
    """A scheduler with no workers yet."""
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster:
        yield cluster


@pytest.fixture
def add_worker(cluster, tmp_path_factory):
    """Starts a worker process in a folder of its own. Nothing restarts it."""
    workers = []

    def add():
        options = [
            "--no-nanny",
            "--nthreads=1",
            "--host=127.0.0.1",
            "--no-dashboard",
            "--dashboard-address=127.0.0.1:0",
        ]
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, *options]
        workers.append(subprocess.Popen(start, cwd=tmp_path_factory.mktemp("worker"), stderr=subprocess.DEVNULL))
        return workers[-1]

    yield add
    for worker in workers:
        worker.kill()
        worker.wait()


def test_a_study_waits_for_workers_survives_losing_one_and_gives_the_same_bytes(shared_study, cluster, add_worker):
    start = [*GSA, "run", shared_study.file, "--out", "out", "--no-figures", "--scheduler", cluster.scheduler_address]
    with subprocess.Popen(start, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as run:
        try:
            assert "Waiting for Dask workers" in run.stderr.readline()
            victim = add_worker()
            wait_for(lambda: len(list(Path("out/runs").glob("*.chunk"))) >= 3)
            victim.kill()
            assert len(list(Path("out/runs").glob("*.chunk"))) < shared_study.chunks
            add_worker()
            assert run.wait(200) == 0
        finally:
            run.kill()
    assert shared_study.matches("out")


def test_a_python_model_needs_no_shared_disk_and_its_crash_spares_the_worker(distributed, cluster, add_worker):
    write("sim.py", "import os\ndef f(a, rng):\n    if a > 0.9: os._exit(1)\n    return {'y': a + rng.random()}")
    model = {"function": "sim.py:f", "parameters": {"a": 0}}
    study = gsa.load_study({"model": model, "ranges": {"a": [0, 1]}, "prcc": {"samples": 20}, "on_failure": "drop"})
    local, worker = gsa.run(study), add_worker()
    os.remove("sim.py")
    with distributed.Client(cluster) as client:
        remote = gsa.run(study, scheduler=client)
    assert remote.samples.equals(local.samples) and len(remote.failures) == 2 and worker.poll() is None


def test_a_fresh_run_loads_the_simulators_data_again_and_ends_the_old_process(distributed, cluster, add_worker):
    source = (
        "import os\nK = float(open(__file__ + '.data').read())\ndef f(a):\n    return {'y': K*a, 'pid': os.getpid()}"
    )
    study = gsa.load_study({"model": {"function": write("sim.py", source) + ":f", "parameters": {"a": 2}}})
    add_worker()
    found = []
    with distributed.Client(cluster) as client:
        for constant in ("3", "5"):
            write("sim.py.data", constant)
            found.append(gsa.run(study, "out", fresh=True, figures=False, scheduler=client).uncertainty.baseline)
    assert [baseline[0] for baseline in found] == [6, 10] and not psutil.pid_exists(int(found[0][1]))


def test_a_scheduler_that_has_gone_is_explained(cluster, cli, monkeypatch):
    monkeypatch.setattr("gsa.execution.backends._CONNECT_SECONDS", 0.5)
    address = cluster.scheduler_address
    cluster.close()
    status, message = cli("run", write("s.toml", 'model = "seir"'), "--scheduler", address)
    assert status == 1 and "Check that the scheduler runs" in message


def test_one_core_and_two_give_identical_bytes(shared_study):
    assert command("run", shared_study.file, "--out", "out", "--no-figures", "--jobs", 2).returncode == 0
    assert shared_study.matches("out")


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
