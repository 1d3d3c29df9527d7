import errno
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SMALL_STUDY, write

import gsa
from gsa.errors import RunError
from gsa.files.publishing import publishing, recover

OLD = dict.fromkeys(["a.csv", "b.csv", "gone.csv", "maps/m.tif", "manifest.json"], "old")
NEW = dict.fromkeys(["a.csv", "b.csv", "mine.csv", "figures/f.png", "maps/m.tif", "manifest.json"], "new")
# Dies, as under SIGKILL, just before its n-th rename.
KILLED = """
import itertools, json, os, sys
from pathlib import Path
from gsa.files.publishing import publishing

calls, replace = itertools.count(), os.replace
os.replace = lambda *paths: os._exit(9) if next(calls) == int(sys.argv[2]) else replace(*paths)
with publishing(Path(sys.argv[1]), lambda name: True) as stage:
    for name, text in json.loads(sys.argv[3]).items():
        (stage / name).parent.mkdir(exist_ok=True)
        (stage / name).write_text(text)
"""


def publish(folder, files):
    with publishing(Path(folder), lambda name: True) as stage:
        for name, text in files.items():
            write(stage / name, text)


def contents(folder, hidden=True):
    files = {path.relative_to(folder).as_posix(): path for path in Path(folder).rglob("*") if path.is_file()}
    return {name: path.read_text() for name, path in files.items() if hidden or not name.startswith(".")}


def earlier_results(folder):
    publish(folder, OLD)
    write(f"{folder}/mine.csv", "mine"), write(f"{folder}/maps/m.tif.ovr", "old")
    return contents(folder)


def test_a_process_killed_at_any_rename_never_mixes_the_sets_and_is_undone():
    for step in itertools.count():
        before = earlier_results(folder := Path(str(step)))
        if subprocess.run([sys.executable, "-c", KILLED, folder, str(step), json.dumps(NEW)]).returncode == 0:
            break
        left = contents(folder, hidden=False)
        assert not {"old", "new"} <= {*left.values()}
        assert "manifest.json" not in left or left.keys() == before.keys() - {".gsa-files"}
        recover(folder)
        assert contents(folder, hidden=False) | {".gsa-files": (folder / ".gsa-files").read_text()} == before
        publish(folder, NEW)
        assert not list(folder.glob("*.gsa-partial"))
    assert step > len(OLD) + len(NEW) and contents(folder, hidden=False) == NEW | {"mine.kept.csv": "mine"}


@pytest.mark.parametrize("name", [*OLD, "mine.csv", "maps/m.tif.ovr"])
def test_a_file_that_is_in_use_is_named_and_nothing_changes(name, monkeypatch):
    before, held, replace = earlier_results("out"), Path("out", name), os.replace

    def as_on_windows(*paths):
        if held in map(Path, paths):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        replace(*paths)

    if os.name != "nt":
        monkeypatch.setattr(os, "replace", as_on_windows)
    with held.open(), pytest.raises(RunError, match="Close it") as error:
        publish("out", NEW)
    assert str(error.value).startswith(f"{held}: ") and contents("out") == before


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sets(st.sampled_from(sorted(OLD | NEW))), st.integers(0, 20)), max_size=4))
def test_after_any_interrupted_publications_the_folder_holds_the_last_that_ended(tmp_path_factory, publications):
    folder, expected, replace = tmp_path_factory.mktemp("out"), {}, os.replace
    for number, (names, step) in enumerate(publications):
        countdown = itertools.count(step, -1)

        def interrupted(*paths, countdown=countdown):
            replace(*paths)
            if next(countdown) == 0:
                raise KeyboardInterrupt

        files = dict.fromkeys(names, str(number))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(os, "replace", interrupted)
            try:
                publish(folder, files)
                expected = files
            except KeyboardInterrupt:
                pass
        assert contents(folder, hidden=False) == expected and not list(folder.glob("*.gsa-partial"))


def test_a_raster_takes_its_overviews_and_statistics_with_it():
    publish("out", {"maps/again.tif": "old", "maps/gone.tif": "old"})
    write("out/maps/mine.tif", "mine"), write("out/maps/again.qml", "style")
    for stem, ending in itertools.product(("again", "gone", "mine"), (".tif.ovr", ".tif.aux.xml")):
        write(f"out/maps/{stem}{ending}", stem)
    publish("out", {"maps/again.tif": "new", "maps/mine.tif": "new"})
    kept = {f"mine.kept.tif{ending}": "mine" for ending in ("", ".ovr", ".aux.xml")}
    assert contents("out/maps") == kept | {"again.tif": "new", "mine.tif": "new", "again.qml": "style"}


def test_a_name_may_change_its_case():
    publish("out", {"figures/i.png": "old"})
    publish("out", {"figures/I.png": "new"})
    assert contents("out/figures") == {"I.png": "new"}


def test_a_journal_from_elsewhere_moves_nothing_outside_its_folder():
    write("thesis.tex", "mine")
    write("out/.1.gsa-partial/journal.json", json.dumps({"ledger": [], "moves": [["taken", "../thesis.tex"]]}))
    recover(Path("out"))
    assert Path("thesis.tex").exists() and os.listdir("out") == [".gsa-files"]


def test_a_run_removes_its_own_stale_files_and_no_others():
    mine = [
        write(name, "mine") for name in ("out/notes.txt", "out/figures/mine.png", "out/runs/x.chunk", "out/ranking.csv")
    ]
    write("out/samples.csv", "mine")
    gsa.run(SMALL_STUDY | {"prcc": {}}, "out")
    gsa.run(SMALL_STUDY, "out", figures=False, fresh=True)
    assert [Path(name).read_text() for name in (*mine, "out/samples.kept.csv")] == ["mine"] * 5
    assert os.listdir("out/figures") == ["mine.png"] and not Path("out/report.html").exists()
