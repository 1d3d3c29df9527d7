from pathlib import Path

import pytest
from support import command, write

import gsa
from gsa.files.writing import FileNames


@pytest.mark.parametrize("room", [2000, 30_000], ids=["for a chunk", "for a table"])
def test_a_full_disk_is_explained_and_earlier_results_stay_whole(room):
    resource = pytest.importorskip("resource")
    write("s.toml", 'model = "seir"\n[ranges]\n"*" = "±10%"\n[prcc]')
    gsa.run("s.toml", "out", figures=False)
    before = {path: path.read_bytes() for path in Path("out").glob("*.*")}
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # noqa: E731
    done = command("run", "s.toml", "--out", "out", "--seed", 5, "--no-figures", preexec_fn=limit)
    assert done.returncode == 1 and "Free some space" in done.stderr and "Traceback" not in done.stderr
    assert {path: path.read_bytes() for path in Path("out").glob("*.*")} == before


def test_an_unwritable_folder_is_explained(cli):
    write("file", "")
    status, message = cli("run", write("s.toml", 'model = "seir"'), "--out", "file/out")
    assert status == 1 and "cannot write here" in message


def test_file_names_are_safe_and_distinct_on_any_system():
    names = FileNames()
    assert [names(text) for text in ("R0", "r0", "../up", "con", "?")] == ["R0", "r0-2", "up", "con_", "x"]
    assert len(names("感" * 99, "染" * 99, "率" * 99).encode()) < 250
