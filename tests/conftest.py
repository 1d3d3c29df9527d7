import gc
from itertools import combinations

import matplotlib
import pytest
from hypothesis import settings
from matplotlib.figure import Figure

from gsa.cli import main

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _drawn_in_this_process(monkeypatch):
    """Where a test can look at the figures."""
    monkeypatch.setattr("gsa.report.figures.drawing._MOST_PROCESSES", 0)


@pytest.fixture(autouse=True)
def _drawn_cheaply(request, monkeypatch):
    """Unless a study says otherwise, or a test asks for `default_files`."""
    if "default_files" not in request.fixturenames:
        monkeypatch.setattr("gsa.study.figures.DPI", 30)
        monkeypatch.setattr("gsa.study.figures.FORMATS", ("png",))


@pytest.fixture
def default_files():
    """The formats and the resolution that users get."""


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its exit status and all that it printed."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


@pytest.fixture
def faults(monkeypatch):
    """The labels that overlap or leave the page, in each figure that is saved."""
    monkeypatch.setattr("gsa.study.figures.DPI", 200)  # at which figures are laid out, so that one drawing is enough
    found, save = {}, Figure.savefig

    def checked(figure, path, **options):
        save(figure, path, **options)
        if path.suffix == ".png":
            if options["dpi"] != figure.dpi:
                figure.draw_without_rendering()
            found[path.stem] = list(misplaced(figure))

    monkeypatch.setattr(Figure, "savefig", checked)
    return found


def misplaced(figure):
    axes = [*figure.axes, *(child for ax in figure.axes for child in ax.child_axes)]
    legends = [*figure.legends, *(ax.get_legend() for ax in axes if ax.get_legend())]
    texts = [*figure.texts, *(text for legend in legends for text in (*legend.texts, legend.get_title()))]
    for ax in axes:
        texts += [ax.title, *ax.texts]
        for axis in (axis for axis in (ax.xaxis, ax.yaxis) if axis.get_visible()):
            labels = [label for tick in axis._update_ticks() for label in (tick.label1, tick.label2)]
            texts += [axis.label, axis.offsetText, *labels]
    boxes = [(t, t.get_window_extent().padded(-2)) for t in texts if t.get_visible() and t.get_text()]
    yield from (t.get_text() for t, box in boxes if not all(figure.bbox.contains(*corner) for corner in box.corners()))
    level = [(t.get_text(), box) for t, box in boxes if t.get_rotation() % 90 == 0]  # slanted boxes always overlap
    yield from ((a, b) for (a, one), (b, other) in combinations(level, 2) if one.overlaps(other))


def pytest_collection_finish():
    """What is imported by now lives to the end, so the garbage collector need not visit it again and again."""
    gc.freeze()
    gc.set_threshold(20_000)
