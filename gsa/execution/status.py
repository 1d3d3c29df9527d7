"""How far a study has come, from its folder alone."""

import json
import os
from collections import Counter
from pathlib import Path

from gsa.engine.status import FAILURE, NO_DATA
from gsa.errors import listed, refuse
from gsa.execution.store import count_killed, load_chunk, read_plan
from gsa.files.publishing import recover
from gsa.files.writing import MANIFEST

_LOG_LINES = 5


def describe_progress(out: Path) -> str:
    recover(out)
    plan = read_plan(out)
    queue = _describe_queue(out / "runs" / str(plan["jobs"])) if "jobs" in plan else ""
    try:
        chunks = [(out / "runs" / file, key, rows, weight) for file, key, rows, weight in plan["chunks"]]
    except (ValueError, KeyError, TypeError):
        if queue:
            return queue
        if os.path.isfile(out / MANIFEST):
            return "The results are complete. No runs are saved with them."
        raise refuse(out, "no study has been started in this folder", "Give the --out folder of a run.") from None
    count: Counter[str] = Counter()
    missing = []
    for path, key, rows, weight in chunks:
        outcome = load_chunk(path, key)
        count["runs"] += rows * weight
        if outcome is None or len(outcome.values) < rows:
            missing.append(path.name + (" (damaged)" if path.exists() and outcome is None else ""))
            continue
        if count_killed(outcome):
            missing.append(f"{path.name} (killed)")
            continue
        count["done"] += rows * weight
        if not path.name.startswith(("local-", "recheck-")):  # these may step outside the model's domain
            failure = outcome.status[:rows] & FAILURE
            count["failed"] += int(((failure != 0) & (failure != NO_DATA)).any(axis=1).sum())
    lines = [
        plan["title"],
        f"done:    {count['done']:,} of {count['runs']:,} runs ({len(chunks) - len(missing)} of {len(chunks)} chunks)",
        f"failed:  {count['failed']:,} runs",
        f"missing: {len(missing):,} chunks" + (f" ({listed(missing, 3)})" if missing else ""),
    ]
    if queue and (missing or _written(out) != plan["identity"]):
        return "\n".join([*lines, queue])
    if missing:
        return "\n".join([*lines, "Unless jobs are still running, `gsa run` on the study computes the rest."])
    return "\n".join([*lines, "The results are complete." if _written(out) == plan["identity"] else _UNFINISHED])


_UNFINISHED = "Every run is done, but the results are not written: `gsa run` on the study finishes it."


def _describe_queue(folder: Path) -> str:
    """For a submitted study whose plan no job has yet replaced with its own."""
    logs = sorted(folder.glob("*.log"))
    if not logs:
        return "The study is submitted, and none of its jobs has started."
    ending = logs[0].read_text("utf-8", errors="replace").splitlines()[-_LOG_LINES:]
    lines = ["Jobs have started, but have saved no runs: they are still preparing, or have refused the study."]
    return "\n".join([*lines, f"{logs[0]} ends:", *ending] if ending else lines)


def _written(out: Path) -> str | None:
    try:
        return json.loads((out / MANIFEST).read_bytes())["identity"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
