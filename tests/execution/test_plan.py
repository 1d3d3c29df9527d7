import subprocess
from pathlib import Path

from support import GSA, runs_computed


def test_shards_may_run_at_once_in_any_order_or_twice(shared_study, cli):
    start = [*GSA, "run", shared_study.file, "--out", "out", "--quiet", "--shard"]
    assert [process.wait() for process in [subprocess.Popen([*start, f"{i}/3"]) for i in (3, 1, 3)]] == [0, 0, 0]
    assert not Path("out/indices.csv").exists() and "computes the rest" in cli("status", "out")[1]
    assert cli(*start[3:], "2/3")[0] == 0 and "missing: 0" in cli("status", "out")[1]
    assert runs_computed(shared_study.file) == 0
    assert shared_study.matches("out") and "complete" in cli("status", "out")[1]
