import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from support import command, need, wait_for, write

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
    done = command("submit", study, "--shards", 3, "--out", out, "--", "--hold", "--cpus-per-task=1")
    assert done.returncode == 0, done.stderr
    array, finish = re.search(r"array (\d+) .* job (\d+)", done.stdout).groups()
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


def test_a_dry_run_shows_the_script_and_writes_nothing(cli):
    status, text = cli("submit", write("s.toml", 'model = "seir"'), "--shards", 4, "--dry-run", "--", "--time=5")
    assert status == 0 and os.listdir() == ["s.toml"]
    for words in ("#!/bin/sh", '"$SLURM_ARRAY_TASK_ID/4"', "--time=5 --array=1-4", "--dependency=afterany:"):
        assert words in text


def test_jobs_refuse_a_python_file_that_changed_while_they_waited(cli, monkeypatch):
    Path(write("bin/sbatch", "#!/bin/sh\necho 7")).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').resolve()}:{os.environ['PATH']}")
    write("sim.py", "def f(a): return {'y': a}")
    assert (
        cli("submit", write("s.toml", '[model]\nfunction = "sim.py:f"\nparameters = { a = 1 }'), "--shards", 1)[0] == 0
    )
    (frozen,) = Path().glob("results/s/runs/slurm-*/study.frozen")
    assert cli("run", frozen, "--no-figures")[0] == 0
    write("sim.py", "def f(a): return {'y': 2*a}")
    assert "changed after it was submitted" in cli("run", frozen)[1]
