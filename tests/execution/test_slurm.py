import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from support import assert_one_shard_for_each_chunk, command, need, posix_only, wait_for, write

import gsa

CONFIGURATION = """\
ClusterName=gsa
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MpiDefault=none
MailProg=/bin/true
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 State=UNKNOWN
PartitionName=main Nodes={host} Default=YES State=UP
"""
FORMULA = 'model.parameters.a = 1\nranges.a = [0, 2]\noutputs.y = "a"\nuncertainty.samples = 20'


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


def output_of(*arguments):
    return subprocess.run(arguments, capture_output=True, text=True, timeout=60).stdout.strip()


@pytest.fixture
def slurm(monkeypatch):
    """One real node, with its own key, socket and ports."""
    munged, controller, node = map(need, ("munged", "slurmctld", "slurmd"))
    if os.geteuid():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Slurm's daemons need root")
    folder = Path(tempfile.mkdtemp())  # a short path, since sockets live in it
    folder.chmod(0o755)
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    write(
        folder / "slurm.conf",
        CONFIGURATION.format(host=socket.gethostname().split(".")[0], ports=free_ports(), folder=folder),
    )
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "log", "seed")]
    daemons = [subprocess.Popen([munged, "--foreground", "--force", f"--socket={folder}/munge.socket", *files])]
    try:
        wait_for((folder / "munge.socket").exists, 30)
        daemons += [subprocess.Popen([program, "-D"]) for program in (controller, node)]
        wait_for(lambda: output_of("sinfo", "-h", "-o", "%t") == "idle", 90)
        yield
        output_of("scancel", "--partition=main")
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait(60)
        shutil.rmtree(folder)


def test_an_array_with_a_cancelled_task_and_an_edited_study_gives_the_same_bytes(slurm, shared_study):
    study, out = write("it's a $study.toml", shared_study.file.read_text("utf-8")), Path('100% "out" $(here)')
    options = ["--hold", "--quiet", "--cpus-per-task=1"]
    done = command("submit", study, "--shards", 3, "--at-once", 2, "--out", out, "--", *options)
    assert done.returncode == 0, done.stderr
    array, finish = re.search(r"array (\d+) .* job (\d+)", done.stdout).groups()
    assert "ArrayTaskThrottle=2" in output_of("scontrol", "show", "job", array)
    assert "done:    0 of" in command("status", out).stdout
    write(study, 'model = "seir"')
    output_of("scancel", f"{array}_2")
    output_of("scontrol", "release", f"{array}_1,{array}_3,{finish}")
    wait_for(lambda: not output_of("squeue", "-h"), 280)
    logs = {path.name: path.read_text() for path in out.glob("runs/slurm-*/*.log")}
    assert sorted(logs) == ["finish.log", "shard-1.log", "shard-3.log"] and "is done" in logs["shard-3.log"]
    assert shared_study.matches(out) and (out / "report.html").exists()
    refused = command("submit", study, "--shards", 2, "--", "--partition=absent")
    assert refused.returncode == 1 and "Nothing was submitted" in refused.stderr


@pytest.fixture
def sbatch(monkeypatch):
    """Puts an sbatch of this shell code on the path. It notes its arguments in the file `calls`."""

    def install(code="echo 7"):
        Path(write("bin/sbatch", f'#!/bin/sh\necho "$@" >> calls\n{code}')).chmod(0o755)

    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}:{os.environ['PATH']}")
    return install


def python_study_file(more=""):
    write("sim.py", "def f(a): return {'y': a}")
    return write("s.toml", f'{more}\n[model]\nfunction = "sim.py:f"\nparameters = {{ a = 1 }}')


def test_a_dry_run_shows_the_script_and_writes_nothing(cli):
    options = ["--shards", 4, "--at-once", 2, "--fresh", "--dry-run", "--", "--time=5"]
    status, text = cli("submit", write("s.toml", FORMULA.replace("20", "4000")), *options)
    assert status == 0 and os.listdir() == ["s.toml"]
    for words in ("#!/bin/sh", '"$SLURM_ARRAY_TASK_ID/4"', "--time=5 --array=1-4%2", "--dependency=afterany:"):
        assert words in text


@pytest.mark.parametrize("kind", ["formula", "Python"])
def test_there_are_no_more_shards_than_chunks(cli, kind):
    python_study_file("ranges.a = [0, 2]\nuncertainty.samples = 5")
    file = "s.toml" if kind == "Python" else write("s.toml", FORMULA)
    assert_one_shard_for_each_chunk(cli, file)


@posix_only
def test_jobs_refuse_a_python_file_that_changed_while_they_waited_and_status_says_so(cli, sbatch):
    sbatch()
    assert cli("submit", python_study_file(), "--shards", 1)[0] == 0
    (frozen,) = Path().glob("results/s/runs/slurm-*/study.frozen")
    assert "none of its jobs has started" in cli("status", "results/s")[1]
    write("sim.py", "def f(a): return {'y': 2*a}")
    write(frozen.with_name("finish.log"), cli("run", frozen)[1])
    progress = cli("status", "results/s")[1]
    assert "changed after it was submitted" in progress and "none of its jobs" not in progress


@posix_only
def test_a_submitted_study_owns_its_folder_before_and_after_its_jobs(cli, sbatch):
    sbatch()
    other = write("other/s.toml", FORMULA)
    assert [cli("submit", file, "--shards", 1)[0] for file in (python_study_file(), other)] == [0, 2]
    (frozen,) = Path().glob("results/s/runs/slurm-*/study.frozen")
    assert cli("run", frozen, "--out", "results/s", "--no-figures")[0] == 0
    assert [cli("run", file, "--no-figures")[0] for file in (other, python_study_file("seed = 2"))] == [2, 0]


@posix_only
def test_a_study_that_slurm_refused_is_not_called_submitted(cli, sbatch):
    sbatch("echo 'no such partition' >&2; exit 1")
    for file in (python_study_file(), write("f.toml", FORMULA)):
        assert "Nothing was submitted" in cli("submit", file, "--shards", 1, "--out", "out")[1]
        assert "no study has been started" in cli("status", "out")[1] and os.listdir("out/runs") == []


@posix_only
def test_fresh_discards_the_saved_runs_once_and_only_if_slurm_takes_the_array(cli, sbatch):
    gsa.run(write("s.toml", FORMULA), "results/s", figures=False)
    sbatch("exit 1")
    assert cli("submit", "s.toml", "--shards", 2, "--fresh")[0] == 1
    assert "The results are complete" in cli("status", "results/s")[1]
    sbatch()
    assert cli("submit", "s.toml", "--shards", 2, "--fresh")[0] == 0
    assert "done:    0 of" in cli("status", "results/s")[1]
    assert "--fresh" not in next(Path().glob("results/s/runs/slurm-*/job.sh")).read_text()


@posix_only
@pytest.mark.parametrize("option", ["--quiet", "-Q", "-HQ"])
def test_quiet_does_not_hide_the_number_of_the_array(cli, sbatch, option):
    sbatch('for word; do case $word in --quiet|-Q|-HQ) exit;; esac; done; echo "7;cluster"; echo Welcome')
    assert cli("submit", write("s.toml", FORMULA), "--shards", 2, "--", option)[0] == 0
    assert "--dependency=afterany:7 " in Path("calls").read_text()


@posix_only
def test_an_array_with_no_number_is_not_called_unsubmitted(cli, sbatch):
    sbatch("exit 0")
    message = cli("submit", write("s.toml", FORMULA), "--shards", 2)[1]
    assert "squeue" in message and "Nothing" not in message and any(Path().glob("results/s/runs/*/study.frozen"))
