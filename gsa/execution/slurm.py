"""A study as a Slurm array, and the job that finishes it.

The jobs read a frozen copy of the study, so editing the original while they wait changes nothing.
"""

import copy
import json
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from gsa import limits
from gsa.errors import RunError, refuse
from gsa.execution.chunks import fingerprint
from gsa.execution.plan import Plan
from gsa.execution.store import Store
from gsa.files.document import Document
from gsa.files.text import read_bytes
from gsa.files.writing import write_atomically
from gsa.study.reader import read_study
from gsa.study.study import Study

FROZEN = ".frozen"

_SCRIPT = """\
#!/bin/sh
# A gsa study. Each task of the array computes one shard. Run with no array, this script computes
# whatever is still missing and writes the results. gsa uses the cores that Slurm allocates.
set -eu

python={python}
study={study}
out={out}

if [ "${{1:-}}" = finish ] || [ -z "${{SLURM_ARRAY_TASK_ID:-}}" ]; then
    exec "$python" -m gsa run "$study" --out "$out"
fi
exec "$python" -m gsa run "$study" --out "$out" --shard "$SLURM_ARRAY_TASK_ID/{shards}"
"""


def _outside(study: Study) -> list[str | None]:
    """Digests of the files that are too large, or too entangled, to copy."""
    return [part.digest if part else None for part in (study.model.function, study.places)]


def _freeze(study: Study) -> str:
    text = copy.deepcopy(study.text)
    for (*tables, key), path in study.files.items():
        table = text
        for name in tables:
            table = table[name]
        function = study.model.function
        table[key] = str(path.resolve()) + (f":{function.name}" if function and tables == ["model"] else "")
    return json.dumps({"name": study.name, "title": study.title, "study": text, "outside": _outside(study)}, indent=1)


def thaw(path: Path) -> Study:
    try:
        frozen = json.loads(read_bytes(path, limits.TABLE_BYTES))
        text, name, title, outside = (frozen[key] for key in ("study", "name", "title", "outside"))
    except (ValueError, KeyError, TypeError):
        raise refuse(path, "this frozen study is damaged", "Submit the study again.") from None
    study = read_study(Document(str(path), path.parent, text))
    if _outside(study) != outside:
        raise refuse(path, "the study's Python file or map changed after it was submitted", "Submit it again.")
    return replace(study, name=name, title=title)


@dataclass(frozen=True)
class Submission:
    study: Study
    out: Path
    shards: int
    options: Sequence[str]

    @property
    def folder(self) -> Path:
        return self.out.resolve() / "runs" / f"slurm-{fingerprint(_freeze(self.study), self.shards)[:12]}"

    @property
    def script(self) -> str:
        paths = {"python": sys.executable, "study": self.folder / f"study{FROZEN}", "out": self.out.resolve()}
        return _SCRIPT.format(shards=self.shards, **{name: shlex.quote(str(path)) for name, path in paths.items()})

    def commands(self, array_job: str = "ARRAY_JOB") -> tuple[list[str], list[str]]:
        """The array, and the job that waits for it. That one runs even if tasks failed, and makes up for them."""
        logs, script = str(self.folder).replace("%", "%%"), str(self.folder / "job.sh")
        start = ["sbatch", "--parsable", f"--job-name=gsa-{self.study.name}"]
        array = [*start, f"--output={logs}/shard-%a.log", *self.options, f"--array=1-{self.shards}", script]
        finish = [*start, f"--output={logs}/finish.log", *self.options, f"--dependency=afterany:{array_job}", script]
        return array, [*finish, "finish"]

    def __post_init__(self) -> None:
        if any(option.startswith(("--array", "-a")) for option in self.options):
            raise refuse("submit", "gsa sets --array itself", "Give the number of tasks with --shards.")

    def submit(self) -> tuple[str, str]:
        """The numbers of the two jobs."""
        if not shutil.which("sbatch"):
            raise RunError("sbatch is not on this machine. Submit from a Slurm login node, or look with --dry-run.")
        write_atomically(self.folder / f"study{FROZEN}", [_freeze(self.study).encode()])
        write_atomically(self.folder / "job.sh", [self.script.encode()])
        if not (self.study.model.function or self.study.control):  # these two cannot be planned without running them
            Plan(self.study, Store(self.out), {}).publish()
        array = _sbatch(self.commands()[0], "Nothing was submitted.")
        return array, _sbatch(self.commands(array)[1], f"The array is job {array}; run the study when it has ended.")


def _sbatch(command: list[str], consequence: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    if done.returncode or not done.stdout.strip():
        raise RunError(f"sbatch refused the job: {done.stderr.strip()}\n{consequence}")
    return done.stdout.strip().splitlines()[-1].split(";")[0]
