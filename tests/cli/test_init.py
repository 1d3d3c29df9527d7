import os

import pytest
from support import command, write


def test_greek_names_survive_redirection_on_a_western_code_page():
    model = write("m.toml", '[parameters]\n"β" = 2\n[initial]\nx = 1\n[equations]\nx = "-β*x"')
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "β*x" in command("check", model, env=western).stdout
    assert "γ.toml" in command("check", "γ.toml", env=western).stderr


def test_help_imports_no_numerical_library():
    done = command("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "gsa.cli" in loaded and loaded.isdisjoint({"numpy", "scipy", "pandas", "numba", "sympy", "matplotlib"})


@pytest.mark.parametrize("line", ["run N", "run long.toml", "run s.toml --out N", "check N", "report N", "status N"])
def test_a_name_too_long_for_the_system_is_explained(cli, line):
    write("s.toml", 'model = "seir"'), write("long.toml", f'model = "{"n" * 300}"')
    status, printed = cli(*line.replace("N", "n" * 300).split())
    assert status in (1, 2) and "n" * 100 in printed
