import sys

import pytest
from support import write

from gsa.cli.terminal import TerminalProgress, duration
from gsa.progress import heard_by, tracked


class Watched:
    """Progress on a clock that the test moves."""

    def __init__(self, capsys):
        self.now = 0.0
        self.progress = TerminalProgress(lambda: self.now)
        self.capsys = capsys

    def after(self, seconds, advance=None, steps=1):
        self.now += seconds
        if advance:
            advance(steps)
        self.progress.show()
        return self.capsys.readouterr().err


@pytest.fixture
def watched(capsys):
    return Watched(capsys)


def test_a_log_gets_few_lines_and_each_has_the_time_left(watched):
    with watched.progress.stage(1000, "Running", "runs") as advance:
        lines = "".join(watched.after(1, advance) for _ in range(1000)).splitlines()
    assert lines[0] == "Running: 5 of 1,000 runs done (0%), 17 min left"
    assert lines[-1] == "Running: 640 of 1,000 runs done (64%), 6 min left"
    assert len(lines) == 8


def test_the_time_left_leaves_out_compiling(watched):
    with watched.progress.stage(100, "Running", "runs") as advance:
        watched.progress.pause("Compiling.")
        assert watched.after(60) == "Compiling.\n"
        watched.progress.resume()
        assert watched.after(6, advance, 10).endswith("(10%), 54 s left\n")


def test_a_slow_start_is_forgotten(watched):
    with watched.progress.stage(100, "Running") as advance:
        watched.after(8, advance)
        lines = "".join(watched.after(1, advance) for _ in range(9))
    assert lines == "Running: 9% done, 2 min left\n" and duration(91) == "2 min"


def test_a_stage_within_another_divides_its_step(watched):
    with heard_by(watched.progress):
        lines = [watched.after(5) for _ in tracked("ab", "Analysing") for _ in tracked(range(4))]
    assert lines[:2] == ["Analysing: 0% done\n", "Analysing: 12% done, 30 s left\n"]


def test_a_terminal_gets_a_bar_that_fits_and_is_wiped(watched, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "80")
    with watched.progress.stage(4, "Drawing", "figures") as advance:
        assert not watched.after(0.1)
        bar = watched.after(1.9, advance)
        assert bar == "\rDrawing [####------------] 1 of 4 figures done (25%), 6 s left\r"
        monkeypatch.setenv("COLUMNS", "40")
        assert watched.after(0) == "\r1 of 4 figures done (25%), 6 s left    \r"
    assert watched.after(0).isspace()


@pytest.mark.parametrize(("seconds", "words"), [(0.2, "1 s"), (89, "89 s"), (600, "10 min"), (7260, "2 h 1 min")])
def test_durations(seconds, words):
    assert duration(seconds) == words


def test_a_run_counts_only_what_is_left_to_do_and_quiet_hears_nothing(cli, monkeypatch):
    stages = {}
    stage = TerminalProgress.stage

    def noted(progress, steps, activity="", unit=""):
        stages[activity] = steps
        return stage(progress, steps, activity, unit)

    monkeypatch.setattr(TerminalProgress, "stage", noted)
    study = 'model = "seir"\nranges.beta = "±10%"\noutputs.R0 = "R0"\nsobol.samples = '
    assert cli("run", write("s.toml", study + "256"), "--no-figures", "--quiet")[0] == 0 and not stages
    assert cli("run", write("s.toml", study + "512"))[0] == 0
    assert stages["Running"] == 3 * 256 and {"Analysing", "Drawing"} < stages.keys()
