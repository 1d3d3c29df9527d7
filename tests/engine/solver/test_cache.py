import errno
import os
from pathlib import Path

import numba
import pytest

from gsa.cli.terminal import TerminalProgress
from gsa.engine.solver.lanes import entry_point
from gsa.progress import heard_by


def cube(x):
    return x * x * x


def was_cached():
    """Whether a new process would find the function compiled. It gives the right answer in any case."""
    compiled = entry_point(cube)
    assert compiled(1.5) == 3.375
    return bool(compiled.stats.cache_hits)


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("GSA_CACHE", str(tmp_path / "cache"))


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc", "*.nb?"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:100], lambda data: data[:300] + bytes(50) + data[350:]],
    ids=["empty", "cut", "zeroed"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(files, damage):
    assert [was_cached(), was_cached()] == [False, True]
    for path in Path("cache").rglob(files):
        path.write_bytes(damage(path.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_a_cache_with_no_room_is_passed_over(monkeypatch):
    def over_quota(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "replace", over_quota)
    assert [was_cached(), was_cached()] == [False, False]


def test_code_that_was_saved_under_the_wrong_key_is_not_run():
    compiled = entry_point(cube)
    compiled(1.5), compiled(2)
    for_floats, for_integers = sorted(Path("cache").rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not was_cached()


def test_each_kind_of_cpu_has_its_own_folder(monkeypatch):
    for name, features in (("haswell", "+avx2"), ("haswell", "-avx2"), ("znver3", "+avx2"), ("haswell", "+avx2")):
        monkeypatch.setattr(numba.config, "CPU_NAME", name)
        monkeypatch.setattr(numba.config, "CPU_FEATURES", features)
        entry_point(cube)
    assert len(os.listdir("cache")) == 3


def test_compiling_is_announced_and_loading_is_not(capsys):
    with heard_by(TerminalProgress()):
        assert not was_cached() and "Compiling the solver" in capsys.readouterr().err
        assert was_cached() and not capsys.readouterr().err


def test_a_cache_that_cannot_be_written_is_named_when_compiling(capsys):
    Path("cache").touch()
    with heard_by(TerminalProgress()):
        assert not was_cached() and "set GSA_CACHE" in capsys.readouterr().err
