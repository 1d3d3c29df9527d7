"""How far a study has come, from its folder alone."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from gsa.engine.status import FAILURE, NO_DATA
from gsa.errors import listed, refuse
from gsa.execution.store import count_killed, load_chunk, read_plan
from gsa.files.publishing import recover
from gsa.files.writing import MANIFEST

_LOG_LINES = 5
_MAY_FAIL = ("local-", "recheck-")  # chunks that may step outside the model's domain, so their failures do not count


@dataclass
class _Tally:
    runs: int = 0
    done: int = 0
    failed: int = 0
    missing: list[str] = field(default_factory=list)  # chunks

    def add(self, path: Path, key: str, rows: int, runs_per_row: int) -> None:
        self.runs += rows * runs_per_row
        outcome = load_chunk(path, key)
        if outcome is None and path.exists():
            self.missing.append(f"{path.name} (damaged)")
        elif outcome is None or len(outcome.values) < rows:
            self.missing.append(path.name)
        elif count_killed(outcome):
            self.missing.append(f"{path.name} (killed)")
        else:
            self.done += rows * runs_per_row
            if not path.name.startswith(_MAY_FAIL):
                failure = outcome.status[:rows] & FAILURE
                self.failed += int(((failure != 0) & (failure != NO_DATA)).any(axis=1).sum())


def describe_progress(out: Path) -> str:
    recover(out)
    plan = read_plan(out)
    queue = _describe_queue(out / "runs" / str(plan["jobs"])) if "jobs" in plan else ""
    try:
        chunks = [(out / "runs" / file, key, rows, runs_per_row) for file, key, rows, runs_per_row in plan["chunks"]]
    except (ValueError, KeyError, TypeError):
        if queue:
            return queue
        if os.path.isfile(out / MANIFEST):
            return "The results are complete. No runs are saved with them."
        raise refuse(out, "no study has been started in this folder", "Give the --out folder of a run.") from None

    tally = _Tally()
    for chunk in chunks:
        tally.add(*chunk)
    missing = tally.missing

    if not missing and _written_identity(out) == plan["identity"]:
        verdict = "The results are complete."
    elif queue:
        verdict = queue
    elif missing:
        verdict = "Unless jobs are still running, `gsa run` on the study computes the rest."
    else:
        verdict = "Every run is done, but the results are not written: `gsa run` on the study finishes it."

    lines = [
        plan["title"],
        f"done:    {tally.done:,} of {tally.runs:,} runs ({len(chunks) - len(missing)} of {len(chunks)} chunks)",
        f"failed:  {tally.failed:,} runs",
        f"missing: {len(missing):,} chunks" + (f" ({listed(missing, 3)})" if missing else ""),
        verdict,
    ]
    return "\n".join(lines)


def _describe_queue(folder: Path) -> str:
    """For a submitted study whose plan no job has yet replaced with its own."""
    logs = sorted(folder.glob("*.log"))
    if not logs:
        return "The study is submitted, and none of its jobs has started."
    ending = logs[0].read_text("utf-8", errors="replace").splitlines()[-_LOG_LINES:]
    lines = ["Jobs have started, but have saved no runs: they are still preparing, or have refused the study."]
    return "\n".join([*lines, f"{logs[0]} ends:", *ending] if ending else lines)


def _written_identity(out: Path) -> str | None:
    try:
        return json.loads((out / MANIFEST).read_bytes())["identity"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
