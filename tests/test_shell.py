import os
import subprocess
import sys

import pytest

from gsa.shell import quoted


@pytest.mark.parametrize("name", [os.path.join("studies", "a.toml"), "my study.toml", "it's (a & b); c.toml"])
def test_the_systems_shell_gives_back_a_quoted_name(name):
    line = f'{quoted(sys.executable)} -c "import sys; print(sys.argv[1:])" {quoted(name)}'
    assert subprocess.run(line, shell=True, capture_output=True, text=True).stdout.strip() == str([name])


def test_windows_gets_double_quotes_and_only_where_needed(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "name", "nt")
        words = [quoted(name) for name in (r"C:\studies\é.toml", r"My Documents\a.toml", "epigsa[dask]")]
    assert words == [r"C:\studies\é.toml", r'"My Documents\a.toml"', '"epigsa[dask]"']
