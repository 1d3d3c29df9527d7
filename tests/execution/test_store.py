import errno
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import GSA, SMALL_STUDY, runs_computed, wait_for

import gsa
from gsa.execution.store import Store


@pytest.mark.parametrize("has_links", [True, False])
def test_the_first_shard_to_find_a_schedule_gives_it_to_the_others(monkeypatch, has_links):
    def no_link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    def slow():
        assert Store(Path("out")).remember("control", "k", lambda: [0.3]) == [0.3]
        return [0.1 + 0.2]

    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    assert Store(Path("out")).remember("control", "k", slow) == [0.3]
    assert Store(Path("out")).remember("control", "k", list) == [0.3] and len(os.listdir("out/runs")) == 1


def test_a_damaged_schedule_is_replaced():
    store = Store(Path("out"))
    store.remember("control", "k", lambda: [1])
    os.truncate("out/runs/control-k.memo", 5)
    assert store.remember("control", "k", lambda: [2]) == store.remember("control", "k", list) == [2]


def chunks():
    return sorted(Path("out/runs").glob("*.chunk"))


def test_a_run_killed_at_several_moments_resumes_to_the_same_bytes(shared_study):
    for count in sorted(np.random.default_rng(0).integers(1, shared_study.chunks - 5, 3)):
        process = subprocess.Popen([*GSA, "run", shared_study.file, "--out", "out", "--no-figures", "--jobs", "1"])
        wait_for(lambda count=count: len(chunks()) >= count)
        process.kill()
        assert process.wait() == (1 if os.name == "nt" else -signal.SIGKILL)
    assert runs_computed(shared_study.file) < gsa.load("out").manifest["runs"]["total"]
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
    first = gsa.run(SMALL_STUDY, "out", figures=False)
    victim = next(Path("out/runs").glob("lhs-*-0.chunk"))
    victim.write_bytes(damage(victim.read_bytes()))
    assert "damaged" in cli("status", "out")[1]
    assert runs_computed(SMALL_STUDY) == 512 and gsa.load("out").samples.equals(first.samples)
