"""The commands and their options."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gsa.version import __version__

_START = """\
To begin:
  gsa example seir .          copy a small study and its model here
  gsa run studies/seir.toml   run it, then open results/seir/report.html

Exit status: 0 done, 1 the run failed, 2 bad input."""


def _whole(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (re.fullmatch("[0-9]{1,19}", text) and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from {least} to {most:,}")
        return int(text)

    return read


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch("([0-9]{1,9})/([0-9]{1,9})", text)
    if not (match and 1 <= int(match[1]) <= int(match[2])):
        raise argparse.ArgumentTypeError(f"'{text}' is not I/N with I from 1 to N, such as 2/8")
    return int(match[1]), int(match[2])


def _names(text: str) -> list[str]:
    """A comma in square brackets is part of a name."""
    names = re.findall(r"""(?:\[(?:"[^"]*"|[^]["])*\]|[^,])+""", text)
    return [name.strip() for name in names if name.strip()]


def _command(commands: Any, name: str, text: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=text, description=text, allow_abbrev=False)


def _add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", type=Path, help="the study's TOML file")
    parser.add_argument("--out", metavar="DIR", type=Path, help="the results folder (default: results/<study name>)")


def _add_running(commands: Any) -> None:
    run = _command(commands, "run", "Run or resume a study, and write its tables, figures and report.")
    _add_study(run)
    run.add_argument("--jobs", metavar="N", type=_whole(1, 4096), help="cores to use (default: all that are allocated)")
    run.add_argument("--seed", metavar="N", type=_whole(0, 2**63 - 1), help="use this seed in place of the study's")
    run.add_argument("--fresh", action="store_true", help="discard the saved runs and compute them again")
    run.add_argument("--no-figures", action="store_true", help="write the tables only")
    run.add_argument("--quiet", action="store_true", help="print warnings and errors only")
    run.add_argument("--shard", metavar="I/N", type=_shard, help="compute share I of N only; a plain run then finishes")
    run.add_argument("--scheduler", metavar="ADDRESS", help="compute on this Dask scheduler, such as tcp://host:8786")

    submit = _command(commands, "submit", "Run a study as a Slurm array, with a job that finishes it.")
    _add_study(submit)
    submit.add_argument("--shards", metavar="N", type=_whole(1, 10**6), required=True, help="tasks in the array")
    submit.add_argument("--at-once", metavar="N", type=_whole(1, 10**6), help="the most shards that run at one time")
    submit.add_argument("--fresh", action="store_true", help="discard the saved runs and compute them again")
    submit.add_argument("--dry-run", action="store_true", help="show the script and the commands, and submit nothing")
    submit.epilog = "Options after -- go to sbatch: gsa submit s.toml --shards 20 -- --time=30 --cpus-per-task=8"

    status = _command(commands, "status", "Say which of a study's runs are done, failed and missing.")
    status.add_argument("folder", metavar="DIR", type=Path, help="the results folder")


def _add_others(commands: Any) -> None:
    purpose = "Show what gsa understands of a model or study, and every problem, without running it."
    check = _command(commands, "check", purpose)
    check.add_argument("file", metavar="FILE", help="a model (TOML or SBML), a study, or the name of a bundled model")

    convert = _command(commands, "convert", "Write an SBML model as a model file in TOML, to read or edit.")
    convert.add_argument("file", metavar="FILE", type=Path, help="the SBML file")
    convert.add_argument("--out", metavar="FILE", type=Path, help="the file to write (default: standard output)")

    example = _command(commands, "example", "List the bundled studies, or copy one with its model.")
    example.add_argument("name", metavar="NAME", nargs="?", help="the study to copy")
    where = "where to make studies/ and models/ (default: here)"
    example.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=Path(), help=where)

    report = _command(commands, "report", "Draw the figures and the report again from stored results.")
    report.add_argument("folder", metavar="DIR", type=Path, help="the results folder")
    report.add_argument("--figures", metavar="FILE", type=Path, help="a TOML file whose [figures] table to draw with")

    compare = _command(commands, "compare", "Put several studies' indices side by side, in tornado plots and heatmaps.")
    compare.add_argument("folders", metavar="DIR", type=Path, nargs="+", help="results folders")
    compare.add_argument("--out", metavar="DIR", type=Path, required=True, help="a new folder for the comparison")

    analyze = _command(
        commands, "analyze", "Compute sensitivity indices from a table of runs that were made elsewhere."
    )
    analyze.add_argument("table", metavar="TABLE", type=Path, help="CSV, TSV or xlsx, with a row for each run")
    analyze.add_argument("--outputs", metavar="a,b", type=_names, required=True, help="the columns to explain")
    analyze.add_argument("--inputs", metavar="a,b", type=_names, help="the parameters (default: the other columns)")
    choices = "any of prcc, pawn, delta, surrogate and shapley (default: prcc,pawn)"
    analyze.add_argument("--methods", metavar="a,b", type=_names, help=choices)
    analyze.add_argument("--out", metavar="DIR", type=Path, help="the results folder (default: results/<table name>)")
    analyze.add_argument("--no-figures", action="store_true", help="write the tables only")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "gsa",
        description="Uncertainty and global sensitivity analysis of models written in TOML.",
        epilog=_START,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"gsa {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    _add_running(commands)
    _add_others(commands)

    # What follows -- is for sbatch.
    split = argv.index("--") if "--" in argv and argv[0] == "submit" else len(argv)
    return parser.parse_args(argv[:split], argparse.Namespace(sbatch=argv[split + 1 :]))
