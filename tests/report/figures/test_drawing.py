import os
import signal
import subprocess
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import psutil
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from support import GSA, posix_only, wait_for, write

import gsa
from gsa.execution.backends import available_cores
from gsa.pipeline.result import report_of
from gsa.report.figures import drawing, saving
from gsa.report.figures.drawing import Drawing
from gsa.study.figures import Figures

STUDY = 'model = "seir"\nranges = { beta = "±20%", gamma = "±20%" }\noutputs.R0 = "R0"\nprcc.samples = 100'


@pytest.fixture
def draws(default_files):
    report = report_of(gsa.run(write("s.toml", STUDY)))
    return [entry.draw for section in report.sections for entry in section.figures]


def saved(draws, folder, cores=1):
    os.mkdir(folder)
    with Drawing(cores) as several:
        several.save([(draw, Path(folder, f"{i}.png")) for i, draw in enumerate(draws)], Figures())
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def others_first(monkeypatch):
    """This process draws only what another gives back."""
    monkeypatch.setattr(drawing, "_MOST_PROCESSES", 1)
    monkeypatch.setattr(drawing._Board, "take", lambda board: board.returned.get(timeout=120))


def test_another_process_makes_the_same_files_with_the_users_settings(draws, request, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "axes.titleweight", "bold")
    here = saved(draws, "here")
    request.getfixturevalue("others_first")
    monkeypatch.setattr(saving, "_save", lambda *_: pytest.fail("drawn here"))
    before = psutil.Process().children()
    assert saved(draws, "there", cores=2) == here and len(here) == 2 * len(draws) > 0
    assert set(psutil.Process().children()) <= set(before)


def test_an_error_in_another_process_is_raised_here(others_first):
    with pytest.raises(AttributeError, match="absent"):
        saved([partial(matplotlib.artist.setp, absent=1)], "out", cores=2)


def test_a_figure_that_cannot_be_sent_is_drawn_here(monkeypatch, default_files):
    monkeypatch.setattr(drawing, "_MOST_PROCESSES", 1)
    assert saved([lambda figure: figure.subplots()], "out", cores=2).keys() == {"0.png", "0.pdf"}


def test_the_shortcuts_change_no_pixel(draws, monkeypatch):
    saved(draws, "quick")
    monkeypatch.setattr(saving, "shortcuts", nullcontext)
    monkeypatch.setattr(saving, "_Canvas", FigureCanvasAgg)
    monkeypatch.setattr(saving, "_pin_title", lambda ax: None)
    monkeypatch.setattr(saving, "_pin_labels", lambda ax, chosen: None)
    saved(draws, "plain")
    for i in range(len(draws)):
        with Image.open(f"quick/{i}.png") as quick, Image.open(f"plain/{i}.png") as plain:
            assert np.array_equal(quick, plain) and quick.info["dpi"] == plain.info["dpi"]


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_signal_leaves_no_process_that_draws(name):
    if available_cores() < 2:
        pytest.skip("one core")
    hears_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen(
        [*GSA, "run", write("s.toml", STUDY)], stderr=subprocess.PIPE, text=True, preexec_fn=hears_ctrl_c
    )
    others = []
    wait_for(lambda: others.extend(psutil.Process(process.pid).children()) or others)
    process.send_signal(signal.Signals[name])
    assert "Traceback" not in process.communicate(timeout=30)[1] and process.returncode
    wait_for(lambda: all(not other.is_running() or other.status() == psutil.STATUS_ZOMBIE for other in others), 60)
