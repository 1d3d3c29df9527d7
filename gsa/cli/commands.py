"""One function for each command."""

import os
import shlex
import sys
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gsa.errors import refuse
from gsa.shell import quoted

if TYPE_CHECKING:
    from gsa.pipeline.result import Result
    from gsa.study import Study


def _results_folder(requested: Path | None, name: str) -> Path:
    out = requested or Path("results", name)
    if os.path.isfile(out):
        raise refuse(out, "this is a file, but results need a folder", "Give another with --out.")
    return out


def _study_folder(requested: Path | None, study: "Study") -> Path:
    """A folder that the user names is theirs to reuse. The default one must not be another study's."""
    from gsa.execution.source import require_own_folder, study_source

    out = _results_folder(requested, study.name)
    if requested is None:
        require_own_folder(study_source(study, out), out)
    return out


def _show(result: "Result", out: Path, figures: bool, quiet: bool = False) -> None:
    from gsa.pipeline.result import report_of
    from gsa.report.summary import as_text

    if not quiet:
        print(as_text(report_of(result), warnings=False), flush=True)
    for warning in result.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if not quiet:
        print(f"\nResults are in {out}" + (f"; open {out / 'report.html'}" if figures else ""))


def run(arguments: Namespace) -> None:
    from gsa.api import load_study
    from gsa.pipeline.run import Run

    study = load_study(arguments.study)
    if arguments.seed is not None:
        study = replace(study, seed=arguments.seed)
    out = _study_folder(arguments.out, study)
    work = Run(study, out, arguments.jobs, arguments.scheduler, arguments.fresh)

    if arguments.shard:
        index, count = arguments.shard
        work.shard(index, count)
        work.progress.say(f"Shard {index}/{count} is done: {work.computed:,} runs computed.")
    else:
        figures = not arguments.no_figures
        _show(work.whole(figures), out, figures, arguments.quiet)


def submit(arguments: Namespace) -> None:
    from gsa.api import load_study
    from gsa.execution.slurm import Submission
    from gsa.execution.store import Store
    from gsa.pipeline.planning import plan_without_running
    from gsa.study.advice import require_sound_r0

    study = load_study(arguments.study)
    require_sound_r0(study)
    out = _study_folder(arguments.out, study)
    plan, is_final = plan_without_running(study, Store(out))
    submission = Submission(
        study, plan, is_final, out, arguments.shards, arguments.sbatch, arguments.at_once, arguments.fresh
    )

    if submission.shards < arguments.shards:
        print(f"The study has work for only {submission.shards} shard(s).", file=sys.stderr)
    if arguments.dry_run:
        print(submission.script)
        for command in submission.commands():
            print(f"# {shlex.join(command)}")
        return

    array, finish = submission.submit()
    print(f"Submitted the array {array} of {submission.shards} shards, and the job {finish} that finishes the study.")
    print(f"The script and logs are in {submission.folder}\nFollow it with: gsa status {quoted(out)}")


def status(arguments: Namespace) -> None:
    from gsa.execution.status import describe_progress

    print(describe_progress(arguments.folder))


def check(arguments: Namespace) -> None:
    from gsa.analyses import ANALYSES
    from gsa.report.check import check_file

    for section in check_file(arguments.file, ANALYSES):
        print(section, end="\n\n", flush=True)


def convert(arguments: Namespace) -> None:
    from gsa.model import conversion

    text, warnings = conversion.convert(arguments.file)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    if arguments.out is None:
        print(text, end="")
    else:
        conversion.save(text, arguments.out)
        print(f"Wrote {arguments.out}")


def example(arguments: Namespace) -> None:
    from gsa.files.bundled import copy_example, example_titles

    if arguments.name is None:
        for name, title in example_titles().items():
            print(f"{name:20}{title}")
        print("\nCopy one with: gsa example NAME DIR")
    else:
        files = copy_example(arguments.name, arguments.folder)
        print(*files, f"\nRun it with: gsa run {quoted(files[0])}", sep="\n")


def report(arguments: Namespace) -> None:
    from gsa.pipeline.result import redraw

    redraw(arguments.folder, arguments.figures)
    print(f"Drew {arguments.folder / 'report.html'} and its figures.")


def compare(arguments: Namespace) -> None:
    from gsa.pipeline.compare import compare_studies

    compare_studies(arguments.folders, _results_folder(arguments.out, ""))
    print(f"Open {arguments.out / 'report.html'}")


def analyze(arguments: Namespace) -> None:
    from gsa import api
    from gsa.execution.source import require_own_folder, table_source
    from gsa.pipeline.result import save

    out = _results_folder(arguments.out, arguments.table.stem)
    figures = not arguments.no_figures
    result = api.analyze(arguments.table, arguments.outputs, arguments.inputs, methods=arguments.methods)

    source = table_source(arguments.table, out)
    if arguments.out is None:
        require_own_folder(source, out)
    result.manifest["source"] = source._asdict()
    save(result, out, figures)
    _show(result, out, figures)
