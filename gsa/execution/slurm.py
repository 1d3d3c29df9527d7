"""A study as a Slurm array, and the job that finishes it.

The jobs read a frozen copy of the study, so editing the original while they wait changes nothing.
"""

import copy
import itertools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from gsa import limits
from gsa.errors import RunError, refuse
from gsa.execution.chunks import fingerprint
from gsa.execution.plan import Plan
from gsa.execution.source import study_source
from gsa.files.document import Document
from gsa.files.text import read_bytes
from gsa.files.writing import write_atomically
from gsa.study.draws import Drawn
from gsa.study.reader import Extensions, read_study
from gsa.study.study import Study

FROZEN = ".frozen"

_JOB_NUMBER = re.compile(r"^(?:Submitted batch job )?([0-9]+)(?:;\S+| on cluster \S+)?\s*$", re.MULTILINE)
_NO_NUMBER = "sbatch took the job but did not give its number, so look for it with squeue."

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
    of_function = study.model.function.digest if study.model.function else None
    of_analyses = [digest for analysis in study.extensions.values() if (digest := analysis.digest())]
    return [of_function, *of_analyses] if of_analyses else [of_function, None]  # as studies already frozen have it


def _freeze(study: Study) -> str:
    text = copy.deepcopy(study.text)
    function = study.model.function
    for (*tables, key), path in study.files.items():
        table = text
        for name in tables:
            table = table[name]
        table[key] = str(path.resolve())
        if function and tables == ["model"]:
            table[key] += f":{function.name}"

    heading = {"name": study.name, "title": study.title, "origin": str(Path(study.origin).resolve())}
    draws = {"drawn": study.drawn.plain()} if study.drawn else {}
    return json.dumps(heading | draws | {"study": text, "outside": _outside(study)}, indent=1)


def thaw(path: Path, extensions: Extensions) -> Study:
    try:
        frozen = json.loads(read_bytes(path, limits.TABLE_BYTES))
        text, name, title, outside = (frozen[key] for key in ("study", "name", "title", "outside"))
        drawn = Drawn(**frozen["drawn"]) if "drawn" in frozen else None
    except (ValueError, KeyError, TypeError):
        raise refuse(path, "this frozen study is damaged", "Submit the study again.") from None
    study = read_study(Document(str(path), path.parent, text), extensions, drawn=drawn)
    if _outside(study) != outside:
        raise refuse(path, "a file that the study reads changed after it was submitted", "Submit it again.")
    return replace(study, name=name, title=title, origin=frozen.get("origin", study.origin))


@dataclass(frozen=True)
class Submission:
    study: Study
    plan: Plan
    is_final: bool  # whether the jobs will have the very chunks of `plan`, and not only as many
    out: Path
    most_shards: int
    options: Sequence[str]  # for sbatch
    at_once: int | None = None
    fresh: bool = False

    def __post_init__(self) -> None:
        if any(option.startswith(("--array", "-a")) for option in self.options):
            remedy = "Give the number of tasks with --shards, and the most that run together with --at-once."
            raise refuse("submit", "gsa sets --array itself", remedy)

    @property
    def shards(self) -> int:
        return min(self.most_shards, len(self.plan.chunks))

    @cached_property
    def folder(self) -> Path:
        """A new one, so that it holds the logs of these jobs alone."""
        frozen = _freeze(self.study)
        runs = self.out.resolve() / "runs"
        paths = (runs / f"slurm-{fingerprint(frozen, self.shards, count)[:12]}" for count in itertools.count())
        return next(path for path in paths if not os.path.exists(path))

    @property
    def script(self) -> str:
        paths = {"python": sys.executable, "study": self.folder / f"study{FROZEN}", "out": self.out.resolve()}
        return _SCRIPT.format(shards=self.shards, **{name: shlex.quote(str(path)) for name, path in paths.items()})

    def commands(self, array_job: str = "ARRAY_JOB") -> tuple[list[str], list[str]]:
        """The array, and the job that waits for it. That one runs even if tasks failed, and makes up for them."""
        logs = str(self.folder).replace("%", "%%")
        script = str(self.folder / "job.sh")
        start = ["sbatch", "--parsable", f"--job-name=gsa-{self.study.name}"]
        options = _without_quiet(self.options)
        tasks = f"--array=1-{self.shards}" + (f"%{self.at_once}" if self.at_once else "")
        dependency = f"--dependency=afterany:{array_job}"

        array = [*start, f"--output={logs}/shard-%a.log", *options, tasks, script]
        finish = [*start, f"--output={logs}/finish.log", *options, dependency, script, "finish"]
        return array, finish

    def submit(self) -> tuple[str, str]:
        """The numbers of the two jobs. If Slurm refuses the array, the results folder is left as it was."""
        if not shutil.which("sbatch"):
            raise RunError("sbatch is not on this machine. Submit from a Slurm login node, or look with --dry-run.")
        # The jobs get no --fresh, or the last would discard the work of the others.
        with self.plan.store.replanning(clear=self.fresh):
            self._write_files()
            try:
                array = _sbatch(self.commands()[0], "Nothing was submitted.")
            except RunError:
                shutil.rmtree(self.folder, ignore_errors=True)
                raise
        if array is None:
            raise RunError(f"{_NO_NUMBER} No job will finish the study: run it when the array has ended.")

        consequence = f"The array is job {array}; run the study when it has ended."
        finish = _sbatch(self.commands(array)[1], consequence)
        if finish is None:
            raise RunError(f"{_NO_NUMBER} {consequence}")
        return array, finish

    def _write_files(self) -> None:
        study = self.study
        write_atomically(self.folder / f"study{FROZEN}", [_freeze(study).encode()])
        write_atomically(self.folder / "job.sh", [self.script.encode()])
        if self.is_final:
            self.plan.publish(jobs=self.folder.name)
        else:
            self.plan.store.write_plan(source=study_source(study, self.out)._asdict(), jobs=self.folder.name)


def _without_quiet(options: Sequence[str]) -> list[str]:
    """--quiet, or -Q among other flags, makes sbatch keep back the number of the job."""
    flags = (option.replace("Q", "") if re.fullmatch("-[HOQWsv]+", option) else option for option in options)
    return [option for option in flags if option not in ("-", "--qui", "--quie", "--quiet")]


def _sbatch(command: list[str], consequence: str) -> str | None:
    """The number of the job, or None if sbatch took it and gave none."""
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", stdin=subprocess.DEVNULL)
    # With --wait, the exit status is the job's own. A site's wrapper may print lines before or after the number.
    if numbers := _JOB_NUMBER.findall(done.stdout):
        return numbers[-1]
    if done.returncode or "--test-only" in command:
        verb = "refused" if done.returncode else "tested"
        raise RunError(f"sbatch {verb} the job: {done.stderr.strip()}\n{consequence}")
    return None
