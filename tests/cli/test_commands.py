import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from support import ROOT, command, ode, write

import gsa
from gsa import limits

STUDY = """\
[model]
extends = "seir"
parameters = { spare = 1 }
[ranges]
beta = [0.5, 0.7]
gamma = { dist = "normal", mean = 0.1, sd = 0.05 }
[sobol]
samples = 8
"""


def test_check_shows_what_it_understood_and_warns(cli):
    status, printed = cli("check", write("s.toml", STUDY))
    mu = 1 / (70 * 365)
    expected = ["dI/dt = sigma*E - (gamma + mu)*I", "S = 10000", "unstable to infection", "formula agrees", "32 runs"]
    expected += [f"R0 = {0.4 * 0.2 / (0.2 + mu) / (0.1 + mu):.8f}", "median 0.6, 95% interval 0.505 to 0.695"]
    expected += ["Unused parameter(s): spare", "'beta', 0.4, is outside its range", "'gamma' reaches below zero"]
    assert status == 0 and [words for words in expected if words not in printed] == []
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run nothing.toml", "no such file"),
        ("run .", "cannot be read"),
        ("run s.toml --jobs 0", "whole number"),
        ("run s.toml --shard 3/2", "I/N"),
        ("run s.toml --out s.toml", "need a folder"),
        ("check sier", "seir"),
        ("example kenya_prc", "Did you mean 'kenya_prcc'"),
        ("report .", "no results here"),
        ("status nowhere", "nowhere"),
        ("analyze s.toml --outputs y", "s.toml"),
    ],
)
def test_bad_arguments_exit_with_2(cli, line, words):
    write("s.toml", STUDY)
    status, printed = cli(*line.split())
    assert status == 2 and words in printed


def test_bad_input_leaves_earlier_results_untouched(cli):
    assert cli("run", write("s.toml", 'model = "seir"'), "--no-figures")[0] == 0
    before = {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}
    assert cli("run", write("s.toml", 'model = "seir"\nsed = 1'), "--fresh")[0] == 2
    assert before == {path: path.read_bytes() for path in Path("results").rglob("*") if path.is_file()}


def test_an_example_never_replaces_a_changed_file(cli):
    assert cli("example", "kenya_climate")[0] == 0 and Path("models/kenya.toml").exists()
    write("models/kenya.toml", "mine")
    assert cli("example", "kenya_prcc")[0] == 2 and Path("models/kenya.toml").read_text() == "mine"


@pytest.mark.parametrize(
    "load",
    [
        lambda: gsa.load_model(write("m.toml", "#" * (limits.TOML_BYTES + 1))),
        lambda: gsa.load_model(ode(**{f"x{i}": (0, 0) for i in range(limits.STATES + 1)})),
        lambda: gsa.load_model({"parameters": {"a": "1+" * limits.EXPRESSION_CHARACTERS + "1"}}),
        lambda: gsa.load_study({"model": "seir", "ranges": {"*": "±1%"}, "sobol": {"samples": 2**29}}),
        lambda: gsa.load_study({"model": "seir", "ranges": {"*": "±1%"}, "prcc": {"samples": 10**8}}),
        lambda: gsa.load_study({"model": "kenya", "combinations": gsa.load_model("kenya").parameters}),
        lambda: gsa.load_study({"model": "seir", "map": {"grid": {"mu": {"min": 0, "max": 1, "points": 10**9}}}}),
    ],
)
def test_input_past_a_limit_is_refused(load):
    with pytest.raises(gsa.GsaError, match="limit of"):
        load()


def test_greek_names_survive_redirection_on_a_western_code_page():
    model = write("m.toml", '[parameters]\n"β" = 2\n[initial]\nx = 1\n[equations]\nx = "-β*x"')
    western = os.environ | {"PYTHONIOENCODING": "cp1252"}
    assert "β*x" in command("check", model, env=western).stdout
    assert "γ.toml" in command("check", "γ.toml", env=western).stderr


def test_help_imports_no_numerical_library():
    done = command("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "gsa.cli" in loaded and loaded.isdisjoint({"numpy", "scipy", "pandas", "numba", "sympy", "matplotlib"})


def test_the_wheel_runs_its_own_example_with_no_cache_to_write():
    pytest.importorskip("build")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", ".", ROOT]
    subprocess.run(build, check=True, capture_output=True)
    zipfile.ZipFile(next(Path().glob("*.whl"))).extractall("site")
    environment = os.environ | {"PYTHONPATH": os.path.abspath("site"), "GSA_CACHE": write("file", "") + "/cache"}
    with open("site/gsa/bundled/models/kenya.toml", "a") as model:
        model.write("# from the wheel\n")
    assert command("example", "kenya_prcc", ".", env=environment).returncode == 0
    assert Path("models/kenya.toml").read_text(encoding="utf-8").endswith("# from the wheel\n")
    done = command("run", "studies/kenya_prcc.toml", env=environment)
    assert done.returncode == 0 and "0.48212" in done.stdout, done.stderr
    assert Path("results/kenya_prcc/figures/tornado-prcc-R0.pdf").exists()


@pytest.mark.parametrize("line", ["run N", "run long.toml", "run s.toml --out N", "check N", "report N", "status N"])
def test_a_name_too_long_for_the_system_is_explained(cli, line):
    write("s.toml", 'model = "seir"'), write("long.toml", f'model = "{"n" * 300}"')
    status, printed = cli(*line.replace("N", "n" * 300).split())
    assert status in (1, 2) and "n" * 100 in printed
